"""Vp, Vs and density from angle stacks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Union

import numpy as np
import pandas as pd
import xarray as xr

from ...._core import checks
from ...._core.progress import Progress, progress_bar
from ...._core.seeds import derived_seed
from ...._core.types import Ensemble, Executor, FilePath, Numbers, Table
from ....errors import InputError, already_warned
from ....forward.rock.samples import ELASTIC
from ....forward.seismic.angles import Stacks, Wavelets, checked_stacks, elastic_parts
from ....grids.cells import Cells
from ....grids.grid import Grid
from ....priors.abilities import realization_count, require
from ....priors.ensemble import as_prior
from ....priors.prior import Prior
from ....wells.angle_ties import AngleTies
from ... import stepper
from ..bayesian import BayesianInversion
from ..calibration import Tied
from ..impedance import ImpedanceInversion
from ..on_survey import OnSurvey, Velocity
from .joint_data import checked_logs
from .joint_prior import JointPrior
from .result import ElasticInversionResult
from .stacks import MOST_ANGLES, CalibratedStacks

#: A component with more noise than this, as a share of its signal, is drawn from its prior. The
#: seismic would explain under 4% of it; and a search, which has no model of noise, would fit that.
_LOUDEST = {"bayesian": 5.0, "gsi": 2.0}
#: With more noise than signal, a small error in its level would pass for much rougher rock.
_LOUDEST_TO_ADAPT = 1.0

ElasticPriors = Union[Mapping[str, Union[Prior, Ensemble]], xr.Dataset, ElasticInversionResult]


def invert_elastic(
    priors: ElasticPriors,
    stacks: Stacks,
    wavelet: Wavelets | AngleTies,
    n: int = 32,
    iterations: int = 6,
    seed: int | None = None,
    method: str = "bayesian",
    *,
    data: Table | None = None,
    correlations: Numbers | None = None,
    noise: float | Numbers | Mapping[float, float] | None = None,
    noise_correlation: float | Numbers | None = None,
    keep_histogram: bool = True,
    adapt: bool | None = None,
    segment: int | None = None,
    criterion: str | None = None,
    max_correlation: float | None = None,
    scale_wavelet: bool = False,
    margin: bool | None = None,
    calibrate: bool = True,
    velocity: Velocity = None,
    executor: Executor | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
) -> ElasticInversionResult:
    """Find models of Vp, Vs and density that honour the wells, and explain angle stacks.

    The arguments that are not described here are those of :func:`invert_impedance`.

    Parameters
    ----------
    priors : dict, Dataset or result
        A prior or an ensemble of "vp", "vs" and "density", on one grid. They may have any units,
        if the two velocities have the same.
    stacks : dict or DataArray
        ``(z, y, x)`` amplitudes for each angle of incidence, in degrees.
    wavelet : Wavelet, array or ties
        One for all angles, a dict or a list with one for each, or :func:`tie_angles`' result.
    method : {"bayesian", "gsi"}
        Samples of the posterior, or global stochastic inversion, whose spread is too narrow.
    data : DataFrame, optional
        Logs of the three, whose cross-plots are kept. By default they are the priors' wells.
    correlations : (3, 3) array, optional
        Of the three properties' normal scores, in place of any cross-plots.
    noise : float, or one for each angle, optional
        Its standard deviation as a share of the signal's. By default the wells or ties show it.
    noise_correlation : float or matrix, optional
        Between neighbouring angles, or between each pair. By default the wells show it; with none
        it is 0.
    keep_histogram : bool
        Whether each realization gets the priors' histograms and bounds and the cross-plots back.

    Returns
    -------
    ElasticInversionResult

    Examples
    --------
    >>> field = sl.datasets.elastic_reservoir(nx=24, ny=24, nz=30)
    >>> names = "vp", "vs", "density"
    >>> priors = {name: sl.DSS(field.grid, field.variogram, field.wells, name) for name in names}
    >>> result = sl.invert_elastic(priors, field.stacks, field.wavelets, n=8, seed=1)
    >>> list(result.realizations), bool(result.correlations.min() > 0.8)
    (['vp', 'vs', 'density'], True)
    """
    inversion = ElasticInversion(
        priors,
        stacks,
        wavelet,
        n,
        seed,
        method,
        data=data,
        correlations=correlations,
        noise=noise,
        noise_correlation=noise_correlation,
        keep_histogram=keep_histogram,
        adapt=adapt,
        segment=segment,
        criterion=criterion,
        max_correlation=max_correlation,
        scale_wavelet=scale_wavelet,
        margin=margin,
        calibrate=calibrate,
        velocity=velocity,
    )
    iterations = checks.count("iterations", iterations) if method == "gsi" else 1
    return stepper.run(inversion, "Inverting", iterations, executor, progress, checkpoint)


class ElasticInversion(stepper.Stepper):
    """The stepper of :func:`invert_elastic`, whose arguments it takes.

    It turns the problem into three acoustic ones that are independent, and steps each.

    Examples
    --------
    >>> field = sl.datasets.elastic_reservoir(nx=16, ny=16, nz=30)
    >>> names = "vp", "vs", "density"
    >>> priors = {name: sl.DSS(field.grid, field.variogram, field.wells, name) for name in names}
    >>> inversion = sl.ElasticInversion(priors, field.stacks, field.wavelets, 8, 1, "gsi")
    >>> inversion.components["inverted"].tolist()
    [True, True, False]
    """

    _headline = "correlation"

    def __init__(
        self,
        priors: ElasticPriors,
        stacks: Stacks,
        wavelet: Wavelets | AngleTies,
        n: int = 32,
        seed: int | None = None,
        method: str = "bayesian",
        *,
        data: Table | None = None,
        correlations: Numbers | None = None,
        noise: float | Numbers | Mapping[float, float] | None = None,
        noise_correlation: float | Numbers | None = None,
        keep_histogram: bool = True,
        adapt: bool | None = None,
        segment: int | None = None,
        criterion: str | None = None,
        max_correlation: float | None = None,
        scale_wavelet: bool = False,
        margin: bool | None = None,
        calibrate: bool = True,
        velocity: Velocity = None,
    ) -> None:
        searching = {"segment": segment, "criterion": criterion, "max_correlation": max_correlation}
        options = checks.method_options(method, {"bayesian": {"adapt": adapt}, "gsi": searching})
        cubes, self._method = checked_stacks(stacks), method
        if len(cubes) > MOST_ANGLES:
            raise InputError(f"there are {len(cubes)} stacks; expected at most {MOST_ANGLES}")
        own = _checked_priors(priors, next(iter(cubes.values())) if velocity is None else None)
        self._n = min(realization_count(n, prior, 1 + (method == "gsi")) for prior in own.values())
        self._seed, self._keeps = checks.seed(seed), checks.flag("keep_histogram", keep_histogram)

        grid, tied = own["vp"].grid, None
        if isinstance(wavelet, AngleTies):
            tied, wavelet = checked_logs(wavelet.logs, own, None), wavelet.ties
        logs = None if data is None else checked_logs(data, own, grid)
        has_wells = any(prior.data is not None for prior in own.values())
        if logs is None and tied is not None and not has_wells:
            logs = tied if velocity is None else tied[list(ELASTIC)]
        self._joint = JointPrior(
            own, logs, correlations, self._n, derived_seed(self._seed, "prior")
        )
        if tied is None and logs is not None and velocity is None and "z" in logs:
            tied = logs
        errors = (
            noise,
            noise_correlation,
            scale_wavelet,
            margin,
            checks.flag("calibrate", calibrate),
        )
        self._stacks = CalibratedStacks(self._joint, cubes, wavelet, tied, velocity, *errors)
        super().__init__(
            priors=own,
            stacks=[each.inputs for each in self._stacks.calibrations],
            components=self._stacks.components.Exponents,
            angles=self._stacks.angles,
            link=self._stacks.link,
            n=self._n,
            seed=self._seed,
            method=method,
            keep_histogram=self._keeps,
            calibrate=calibrate,
            **options,
        )
        inverted = np.flatnonzero(self.components["inverted"]).tolist()
        self._priors = [
            self._joint.component(row, k > 0, method == "gsi" and k in inverted)
            for k, row in enumerate(self._exponents)
        ]
        if self._stacks.link is not None:
            self._priors = [OnSurvey(prior, self._stacks.link) for prior in self._priors]
        self._parts = [self._part(k, options, noise is not None, calibrate) for k in inverted]
        self._gathered: tuple[int, ElasticInversionResult] | None = None

    @property
    def components(self) -> pd.DataFrame:
        """The powers of each property in the three components, and their seismic's noise."""
        noises = self._stacks.components.Noises
        powers = self._exponents / np.abs(self._exponents).max(axis=1, keepdims=True)
        table = pd.DataFrame(powers, pd.RangeIndex(1, 4, name="component"), list(ELASTIC))
        return table.assign(noise=noises, inverted=noises <= max(noises[0], _LOUDEST[self._method]))

    @property
    def finished(self) -> bool:
        """Whether the Bayesian update is done."""
        return self._parts[0].finished

    def result(self) -> ElasticInversionResult:
        self._gather(None, progress=False)
        assert self._gathered is not None
        return self._gathered[1]

    @property
    def _exponents(self) -> np.ndarray:
        return self._stacks.components.Exponents.reshape(3, 3)

    def _part(self, k: int, options: dict[str, Any], is_given: bool, calibrate: bool) -> Any:
        """The acoustic inversion of one component."""
        noise, stacks = float(self._stacks.components.Noises[k]), self._stacks
        own = {
            "noise": noise if is_given else None,
            "margin": stacks.margin,
            "calibrate": calibrate,
        }
        kind: Any = BayesianInversion if self._method == "bayesian" else ImpedanceInversion
        if kind is BayesianInversion:
            adapts = checks.flag("adapt", options.get("adapt", True))
            own.update(adapt=adapts and noise < _LOUDEST_TO_ADAPT)
            own.update(keep_histogram=False)
        else:
            # The truth itself fits no better than the noise lets it.
            cap = checks.number("max_correlation", options.get("max_correlation", 0.95), 0, 1)
            own.update(options, max_correlation=min(cap, float(1 / np.hypot(1, noise))))
        tied = Tied(stacks.wavelet * float(np.hypot(1, noise)), noise)
        with already_warned():
            seed = derived_seed(self._seed, k)
            return kind(self._priors[k], stacks.seismic_of(k), tied, self._n, seed, **own)

    def _step(self, executor: Executor | None, progress: Progress) -> None:
        before = self._state()
        try:
            for part in self._parts:
                part._step(executor, progress.part(1 / len(self._parts)))
        except BaseException:
            self._restore(before)
            raise
        names = ("correlation", "correlation_2", "correlation_3")
        self._rows.append({n: part._rows[-1]["correlation"] for n, part in zip(names, self._parts)})

    def _gather(self, executor: Executor | None, progress: bool) -> None:
        self._require_an_iteration()
        if self._gathered is None or self._gathered[0] != self.iteration:
            with progress_bar("Collecting", progress) as bar, already_warned():
                self._gathered = self.iteration, self._combined(executor, bar)

    def _combined(self, executor: Executor | None, bar: Progress) -> ElasticInversionResult:
        joint, stacks, results = self._joint, self._stacks, []
        for part in self._parts:
            part._gather(executor, False)
            results.append(part.result())
        parts = [result.realizations.values for result in results]
        in_time = [result.on_survey.realizations.values for result in results if result.on_survey]
        for k, prior in list(enumerate(self._priors))[len(results) :]:
            seed = derived_seed(self._seed, k)
            parts.append(prior.draw_ensemble(self._n, seed, executor, bar.part(0.15)))
            if isinstance(prior, OnSurvey):
                in_time.append(parts.pop())
                parts.append(prior.in_model(range(self._n), seed, Progress()))

        rock = joint.properties(parts, stacks.components.Inverse, bar.part(0.1))
        if self._keeps:
            joint.restore(rock, bar.part(0.3))
        joint.data.impose(rock)
        seen = joint.properties(in_time, stacks.components.Inverse, Progress()) if in_time else rock
        labelled = zip(joint.priors.items(), rock)
        return ElasticInversionResult(
            realizations=xr.Dataset({n: p.labelled(v, seed=self._seed) for (n, p), v in labelled}),
            **stacks.judged(seen, bar.part(0.3)),
            stacks=stacks.table,
            noise_correlation=pd.DataFrame(stacks.noise_correlation, stacks.index, stacks.index),
            components=self.components,
            diagnostics=results[0].diagnostics,
            history=self.history,
            wells=None if joint.wells is None else joint.wells[joint.wells["logged"]],
            variogram=getattr(joint.priors["vp"], "variogram", None),
            seed=self._seed,
        )

    def _state(self) -> dict[str, Any]:
        return {"parts": [{"rows": list(own._rows), "state": own._state()} for own in self._parts]}

    def _restore(self, state: dict[str, Any]) -> None:
        for part, own in zip(self._parts, state["parts"]):
            part._rows = list(own["rows"])
            part._restore(own["state"])


def _checked_priors(given: Any, stack: Any) -> dict[str, Prior]:
    parts = dict(zip(ELASTIC, elastic_parts("priors", given)))
    grid: Cells | None = next((p.grid for p in parts.values() if isinstance(p, Prior)), None)
    is_plain = isinstance(parts["vp"], np.ndarray)
    if grid is None and is_plain and isinstance(stack, xr.DataArray) and "x" in stack.coords:
        grid = Grid.from_array(stack)
    priors = {name: as_prior(name, value, name, grid) for name, value in parts.items()}
    columns = {*ELASTIC, *(prior.column for prior in priors.values()), None}
    for name, prior in priors.items():
        require(name, prior, "an elastic inversion", "continuous")
        if prior.grid != priors["vp"].grid:
            raise InputError(f"{name}'s grid is {prior.grid}; expected vp's, {priors['vp'].grid}")
        if prior.given not in columns:
            raise InputError(f"{name} is given {prior.given!r}; expected one of the three, or none")
    return priors
