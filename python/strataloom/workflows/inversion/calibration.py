"""What wells and ties say of the seismic: its wavelet, its noise and its margin."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Union

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ..._core.types import Numbers
from ...errors import InputError, warn
from ...forward.seismic.wavelet import Wavelet
from ...grids import tables
from ...grids.grid import Grid
from ...priors.prior import Prior
from ...storage.checkpoints import Checkpoint
from ...wells.tie import WellTie
from ...wells.ties import WellTies
from ...wells.wavelets import impedance_logs
from .survey import Survey


@dataclass(frozen=True)
class Tied:
    """What ties would give, if it is known without them: the wavelet has the seismic's energy."""

    wavelet: Wavelet
    noise: float


@dataclass(frozen=True)
class Logs:
    """Impedance in some cells of a grid in time, and the wells that every realization holds."""

    grid: Grid
    wells: Any
    in_cells: tuple[np.ndarray, np.ndarray]
    are_data: bool


WaveletOrTies = Union[Wavelet, Numbers, WellTie, WellTies, Sequence[WellTie], Tied]

#: A tie that leaves more noise than signal is poor.
_POOR = 1


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Frozen):
    """A survey as it was given, beside logs that test it. Build it with :func:`calibrated`."""

    given: Survey
    #: The cells and impedances of the prior's wells, or failing those of the ties' logs.
    logs: tuple[np.ndarray, np.ndarray]
    logs_are_data: bool
    refit: bool
    given_noise: float | None
    tied_noise: float | None
    given_margin: bool | None
    #: The wavelet as it came, if it was then scaled to a realization.
    unscaled: Wavelet | None = None

    @property
    def inputs(self) -> dict[str, Any]:
        """What a checkpoint knows it again by."""
        return {
            "seismic": self.given.seismic,
            "wavelet": self.given.wavelet if self.unscaled is None else self.unscaled,
            "scale_wavelet": self.unscaled is not None,
            "noise": self.given_noise or self.tied_noise,
            "margin": self.given_margin,
        }

    @property
    def source(self) -> str:
        """Where :attr:`noise` is from."""
        if self.given_noise or self.tied_noise:
            return "given" if self.given_noise else "tie"
        return "assumed" if self.measured_noise is None else "wells"

    @property
    def measured_noise(self) -> float | None:
        return self.tied_noise or (None if np.isnan(self.native.Noise) else self.native.Noise)

    @functools.cached_property
    def noise(self) -> float:
        return self.given_noise or self.measured_noise or self.noise_model.Cautious

    @functools.cached_property
    def margin(self) -> bool:
        return self.native.Margin if self.given_margin is None else self.given_margin

    @functools.cached_property
    def survey(self) -> Survey:
        """With the wavelet that the wells call for."""
        if (self.native.Gain, self.native.Phase) == (1, 0):
            return self.given
        pulse = self.native.Wavelet
        dt = self.given.wavelet.dt and self.given.seismic_grid.dz
        return self.given.replace(wavelet=Wavelet(pulse.Samples, dt, pulse.Zero))

    @property
    def noise_model(self) -> engine.SeismicNoise:
        survey = self.survey
        return engine.SeismicNoise(survey.grid.native, survey.native, survey.wavelet.native)

    @functools.cached_property
    def predictions(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Once known: the logs by the seismic alone, and by the trend. An update leaves them."""
        return []

    def plain(self) -> Calibration:
        """With the wavelet as given and no margin, as a run from an older checkpoint goes on."""
        return self.replace(refit=False, given_margin=False)

    def judge(self, sample: np.ndarray, searching: bool = False) -> Survey:
        """The survey that models are compared with: less what rock outside them reflects.

        A poor tie weakens the wavelet, so that a posterior stays near the prior. A method that is
        ``searching`` for a fit keeps the wavelet as it came.
        """
        survey = self.survey
        if searching and (self.measured_noise or 0) > _POOR:
            strength = np.hypot(1, self.tied_noise or 0)
            survey = self.given.replace(wavelet=self.given.wavelet * strength)
        if not self.margin:
            return survey
        pulse = survey.wavelet.native
        outside = engine.OutsideRock.Seismic(survey.native, pulse, sample.ravel(), self.noise)
        return survey.replace(outside=outside.reshape(survey.seismic.shape))

    def problem(
        self, prior: Prior, adapt: bool, keep_histogram: bool, doubt: bool
    ) -> engine.BayesianProblem:
        """``doubt`` is whether to allow for more than the textbook's errors."""
        data = self.survey.native, self.noise_model, self.noise
        problem = engine.BayesianProblem(log_prior(prior), *data, adapt, keep_histogram)
        estimated = self.given_noise is None
        errors = self.native.Errors(self.noise, estimated, self.logs_are_data) if doubt else None
        return problem.With(errors, self.margin)

    def warn_if_unsure(self) -> None:
        if self.source == "assumed":
            warn(
                f"no well or tie can tell the seismic's noise, so a cautious {self.noise:.2g} of "
                "the signal is assumed. Pass a tie from sl.tie_well for the wavelet, or noise="
            )
        elif self.source == "wells" and self.noise > _POOR:
            warn(
                f"the wells tie poorly: their synthetics explain {1 / (1 + self.noise**2):.0%} of "
                "the seismic's power, so the result stays near the prior. Check the wavelet and "
                "the wells' times with sl.tie_wells"
            )

    @functools.cached_property
    def native(self) -> engine.WellCalibration:
        given = self.given
        return engine.WellCalibration(
            given.grid.native, given.native, given.wavelet.native, self.logs, self.refit
        )


def calibrated(
    prior: Prior,
    seismic: Any,
    wavelet: WaveletOrTies,
    sample: np.ndarray,
    scale_wavelet: bool,
    noise: float | None,
    margin: bool | None,
    calibrate: bool,
    zeros_are_dead: bool = True,
) -> Calibration:
    """Check the seismic and its wavelet against ``sample``, a realization of impedance."""
    grid, logs, ties = in_time(prior), _logs_of(prior, sample), as_ties(wavelet)
    own = len(logs[0]) > 0
    if not own and isinstance(ties, WellTies):
        logs = _tied_logs(prior, ties)
    options = scale_wavelet, noise, margin, calibrate, zeros_are_dead
    return against_logs(Logs(grid, prior.data, logs, own), seismic, wavelet, sample, *options)


def against_logs(
    logs: Logs,
    seismic: Any,
    wavelet: WaveletOrTies,
    sample: np.ndarray,
    scale_wavelet: bool,
    noise: float | None,
    margin: bool | None,
    calibrate: bool,
    zeros_are_dead: bool = True,
) -> Calibration:
    """As :func:`calibrated`, with no prior."""
    noise = None if noise is None else checks.positive("noise", noise)
    margin = None if margin is None else checks.flag("margin", margin)
    ties = as_ties(wavelet)
    survey = Survey(logs.grid, seismic, wavelet if ties is None else ties.wavelet)
    unscaled, survey = survey.wavelet, survey.in_scale_with(sample, scale_wavelet)
    unscaled = unscaled if scale_wavelet else None
    survey.warn_if_reversed(sample, logs.wells)
    if not zeros_are_dead:
        survey = survey.replace(zeros_are_dead=False)
    if ties is None:
        refit = checks.flag("calibrate", calibrate)
        return Calibration(
            survey, logs.in_cells, logs.are_data, refit, noise, None, margin, unscaled
        )
    # A tie's wavelet has all the seismic's energy, and the signal's is less.
    survey = survey.replace(wavelet=survey.wavelet / np.hypot(1, ties.noise))
    return Calibration(
        survey, logs.in_cells, logs.are_data, False, noise, ties.noise, margin, unscaled
    )


def in_time(prior: Prior) -> Grid:
    """The prior's grid, whose layers are the seismic's samples."""
    if not isinstance(prior.grid, Grid):
        raise InputError(
            "the prior lies on corner points, whose cells are not the seismic's samples; pass "
            "velocity= to invert_impedance, invert_facies or match_history"
        )
    return prior.grid


def with_unscaled_wavelet(found: Checkpoint, ours: Mapping[str, str]) -> Checkpoint:
    """A checkpoint of 0.1.0 knows a scaled wavelet only by its values after scaling. Those depend
    on a realization, and so on the release, which leaves the wavelet's length to compare.
    """
    name = "wavelet.values"
    if ours.get("scale_wavelet") != "True" or "scale_wavelet" in found.inputs:
        return found
    theirs = found.inputs.get(name, "")
    if theirs == ours[name] or theirs.partition("digest")[0] != ours[name].partition("digest")[0]:
        return found
    return found.replace(inputs=found.inputs | {name: ours[name], "scale_wavelet": "True"})


def log_prior(prior: Prior) -> engine.LogPrior:
    return engine.LogPrior(prior.linearised.Conditioning, prior.linearised.Distribution)


def as_ties(wavelet: Any) -> WellTies | Tied | None:
    if isinstance(wavelet, (WellTie, WellTies, Tied)):
        return WellTies([wavelet]) if isinstance(wavelet, WellTie) else wavelet
    listed = isinstance(wavelet, (list, tuple)) and any(isinstance(w, WellTie) for w in wavelet)
    return WellTies(wavelet) if listed else None


def _logs_of(prior: Prior, sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Wells of facies have the impedance that the sample gives them."""
    if prior.codes is None:
        data = prior.linearised.Conditioning.Data
        return data.Cells, data.Values
    places = np.empty((0, 3)) if prior.data is None else tables.places(prior.data)
    cells = engine.CellData.Average(prior.grid.native, places, np.zeros(len(places))).Cells
    return cells, sample.ravel()[cells].astype(float)


def _tied_logs(prior: Prior, ties: WellTies) -> tuple[np.ndarray, np.ndarray]:
    rows = [impedance_logs(tie.log, tie.column, in_time(prior)) for tie in ties]
    places = np.concatenate([tables.places(log) for log in rows])
    values = np.concatenate([log["value"].to_numpy() for log in rows])
    data = engine.CellData.Average(prior.grid.native, places, values)
    return data.Cells, data.Values
