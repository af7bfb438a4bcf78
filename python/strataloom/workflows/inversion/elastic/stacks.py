"""Angle stacks checked against the wells, and turned into the seismic of three components."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...._core import checks
from ...._core.bridge import engine
from ...._core.progress import Progress
from ....errors import InputError, already_warned, warn
from ....forward.rock.samples import ELASTIC
from ....forward.seismic.angles import by_angle, each_angle, refuse_past_critical
from ....forward.seismic.link import SurveyLink
from ....forward.seismic.wavelet import Wavelet
from ....grids import tables
from ....grids.grid import Grid
from ..calibration import Calibration, Logs, against_logs
from ..on_survey import Velocity, seen_by
from .joint_data import vertical_pairs
from .joint_prior import JointPrior
from .joint_scores import correlation_matrix

#: The engine keeps which stacks are live at a sample in the bits of one number.
MOST_ANGLES = 64
#: Where more of the interfaces are past critical, the linear model says too little of a stack.
_MOST_PAST_CRITICAL = 0.01
#: Realizations whose synthetics are held at once.
_AT_ONCE = 4


class CalibratedStacks:
    """Each stack with its wavelet, noise and margin, as the wells' elastic impedance shows them.

    Attributes
    ----------
    link : SurveyLink or None
        Of a prior in depth, to the part of the survey that holds it.
    wavelet : Wavelet
        That of the middle angle, which all the stacks are given before they are added.
    """

    def __init__(
        self,
        joint: JointPrior,
        stacks: Mapping[float, Any],
        wavelet: Any,
        logs: pd.DataFrame | None,
        velocity: Velocity,
        noise: Any,
        noise_correlation: Any,
        scale_wavelet: bool,
        margin: bool | None,
        calibrate: bool,
    ) -> None:
        """``logs`` are in time, and stand in for the prior's wells if it has none."""
        self.angles = np.array(sorted(stacks))
        wavelets = dict(zip(stacks, each_angle("wavelet", wavelet, stacks)))
        noises = dict(zip(stacks, _noises(noise, list(stacks))))
        self.link, self.grid, stacks, sample = _in_time(joint, stacks, velocity)
        wells = None if joint.wells is None else joint.wells[joint.wells["logged"]]
        if wells is not None and self.link is not None:
            wells = self.link.to_survey(wells)
        cells, rock = _in_cells(self.grid, logs if wells is None else wells)
        self._check_critical(cells, rock[:, 0], sample)

        exponents = [engine.AngleStacks.Exponents(angle, joint.ratio) for angle in self.angles]
        self.calibrations: list[Calibration] = []
        for angle, own in zip(self.angles.tolist(), exponents):
            impedance = joint.product(rock, own)
            cube = _like(sample, (joint.sample @ own).std() / (joint.sample[:, 0].std() + 1e-9))
            cube.flat[cells] = impedance
            places = None if wells is None else tables.rows_in(wells, self.grid)
            known = Logs(self.grid, places, (cells, impedance), wells is not None)
            options = scale_wavelet, noises[angle], margin, calibrate
            try:
                found = against_logs(known, stacks[angle], wavelets[angle], cube[None], *options)
            except InputError as error:
                raise InputError(f"the stack at {angle:g}°: {error}") from None
            self.calibrations.append(found)
        clearest = min(self.calibrations, key=lambda own: own.noise)
        clearest.warn_if_unsure()
        self.margin = 2 * sum(own.margin for own in self.calibrations) >= len(self.angles)

        surveys = [own.survey for own in self.calibrations]
        self.wavelet: Wavelet = surveys[len(surveys) // 2].wavelet
        pulses = [survey.wavelet.native for survey in surveys]
        matched = engine.MatchedStacks(
            [s.native for s in surveys], pulses, self.wavelet.native, Progress()
        )
        tied = np.column_stack([clearest.native.Tied(log.copy()) for log in rock.T])
        misses = matched.Misses(
            self.grid.native, cells, [joint.product(tied, e) for e in exponents]
        )
        self.noise_correlation = self._correlations(
            noise_correlation, misses, calibrate, list(stacks)
        )
        shares = np.array([own.noise for own in self.calibrations])
        is_measured = all(own.given_noise is None for own in self.calibrations)
        self.components = engine.ElasticComponents(
            joint.cross_plots,
            matched,
            self.angles,
            joint.ratio,
            shares,
            self.noise_correlation.ravel(),
            misses if is_measured else np.empty(0),
            _continuity(sample, joint.sample[:, 0].var()),
        )

    def seismic_of(self, component: int) -> xr.DataArray:
        grid = self.calibrations[0].survey.seismic_grid
        return grid.label_cells(self.components.Seismic(component), "seismic")

    def judged(self, rock: list[np.ndarray], progress: Progress) -> dict[str, Any]:
        """The fields of a result that compare ensembles on the survey with the stacks."""
        judges = [
            own.replace(given_margin=self.margin) if own.margin != self.margin else own
            for own in self.calibrations
        ]
        surveys = [own.judge(rock[0][:1]) for own in judges]
        models, samples = [survey.native.Forward for survey in surveys], len(surveys[0].seismic)

        def synthetic(first: int, count: int) -> list[np.ndarray]:
            some = [cubes[first : first + count] for cubes in rock]
            out = [np.empty((len(some[0]), *s.seismic.shape), np.float32) for s in surveys]
            bar = progress.part(count / (len(rock[0]) + 1))
            engine.AngleStacks.Synthesize(some, self.angles, models, "Zoeppritz", out, bar)
            return out

        fits, whole = [], (np.array([0, samples], np.int32),)
        for first in range(0, len(rock[0]), _AT_ONCE):
            pairs = zip(surveys, synthetic(first, _AT_ONCE))
            ranked = [s.native.Rank(own, whole, "similarity", Progress(), True) for s, own in pairs]
            fits.append([[fit.Correlation for fit in each.Fits] for each in ranked])
        table = pd.DataFrame(np.hstack(fits).T, columns=self.index).rename_axis("realization")
        best = synthetic(int(table.mean(axis=1).argmax()), 1)
        label = surveys[0].seismic_grid.label
        made = [own[0] + (0 if s.outside is None else s.outside) for s, own in zip(surveys, best)]
        return {
            "fits": table,
            "synthetic": by_angle([label(own, "synthetic") for own in made], self.angles),
            "seismic": by_angle([label(s.seismic, "seismic") for s in surveys], self.angles),
            "wavelets": {a: s.wavelet for a, s in zip(self.angles.tolist(), surveys)},
        }

    @property
    def index(self) -> pd.Index:
        return pd.Index(self.angles, name="angle")

    @property
    def table(self) -> pd.DataFrame:
        """What was found of each stack."""
        rows = [(c.noise, c.source, c.native.Gain, c.native.Phase) for c in self.calibrations]
        return pd.DataFrame(rows, self.index, ["noise", "source", "gain", "phase"])

    def _check_critical(self, cells: np.ndarray, vp: np.ndarray, sample: np.ndarray) -> None:
        """At the wells' interfaces, or with none, at those of a realization."""
        above, below = vertical_pairs(cells, self.grid)
        rises = vp[below] / vp[above] if len(above) else (sample[1:] / sample[:-1]).ravel()
        try:
            refuse_past_critical(self.angles, rises, ": leave that stack out")
        except InputError as error:
            past = rises * np.sin(np.radians(self.angles[-1])) >= 1
            if past.mean() > _MOST_PAST_CRITICAL:
                raise
            warn(f"{str(error).partition(';')[0]}; the stack is noisier there than is allowed for")

    def _correlations(self, given: Any, misses: np.ndarray, calibrate: bool, order: Any) -> Any:
        count = len(self.angles)
        if given is not None and checks.ndim(given):
            rising = np.argsort(order)
            return correlation_matrix("noise_correlation", given, count)[np.ix_(rising, rising)]
        if given is None and calibrate and len(misses):
            covariance = misses.reshape(count, count) + 1e-30 * np.eye(count)
            return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
        step = checks.number("noise_correlation", 0 if given is None else given, -0.99, 0.99)
        return step ** np.abs(np.arange(count) - np.arange(count)[:, None])


def _noises(noise: Any, angles: list[float]) -> list[Any]:
    if isinstance(noise, pd.Series):
        noise = noise.to_dict()
    if isinstance(noise, Mapping) or not checks.ndim(noise):
        return each_angle("noise", noise, angles)
    if len(noise) != len(angles):
        raise InputError(f"noise has {len(noise)} values; expected one, or {len(angles)} by angle")
    return list(noise)


def _in_time(
    joint: JointPrior, stacks: Mapping[float, Any], velocity: Velocity
) -> tuple[SurveyLink | None, Grid, dict[float, Any], np.ndarray]:
    """The link, the grid in time, the stacks on it, and a cube of Vp there."""
    if velocity is None and isinstance(joint.grid, Grid):
        return None, joint.grid, dict(stacks), joint.stand_in()
    if isinstance(velocity, SurveyLink):
        velocity = velocity.velocity
    first = next(iter(stacks.values()))
    found: Any = seen_by(joint.lead, first, velocity)
    seen, window = found[0], {axis: found[1][axis].values for axis in "zyx"}
    for angle, cube in stacks.items():
        if not isinstance(cube, xr.DataArray) or Grid.from_array(cube) != Grid.from_array(first):
            raise InputError(f"the stack at {angle:g}° lies elsewhere; expected one survey")
    with already_warned():
        sample = seen.draw(range(1), 0, Progress())[0]
    return seen.link, seen.grid, {a: cube.sel(window) for a, cube in stacks.items()}, sample


def _in_cells(grid: Grid, wells: pd.DataFrame | None) -> tuple[np.ndarray, np.ndarray]:
    """The cells that have all three logs, and a row of those for each."""
    rows = None if wells is None else tables.rows_in(wells.dropna(subset=list(ELASTIC)), grid)
    if rows is None:
        return np.empty(0, np.int32), np.empty((0, 3))
    places = tables.places(rows)
    data = [engine.CellData.Average(grid.native, places, rows[n].to_numpy()) for n in ELASTIC]
    return data[0].Cells, np.column_stack([own.Values for own in data])


def _like(vp: np.ndarray, power: float) -> np.ndarray:
    """A cube about 1 whose logarithm varies so many times as much."""
    logs = np.log(vp)
    return np.exp((logs - np.nanmean(logs)) * np.float32(min(power, 100)))


def _continuity(vp: np.ndarray, variance: float) -> float:
    """The correlation of one layer with the next."""
    steps = np.diff(np.log(vp.reshape(len(vp), -1)[:, :: 1 + vp[0].size // 1000]), axis=0)
    steps = steps[~np.isnan(steps)]
    return float(np.clip(1 - steps @ steps / max(2 * len(steps) * variance, 1e-30), 0, 0.99))
