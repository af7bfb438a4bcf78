"""What a history match says of its own data and ensemble."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ...errors import InputError, warn
from ...forward.flow.production import Production
from ...priors.model import Parameters

if TYPE_CHECKING:
    from .result import HistoryMatch

#: An ensemble that keeps less of its prior's spread than this has collapsed, unless it is large
#: enough to need no localisation. Sound matches of waterfloods keep 0.7 to 1.
_COLLAPSED = 0.3
#: The data may rightly fix all of a prior that varies in fewer ways than this.
_FEWEST_WAYS = 2.5
#: Cells on which the spread is measured.
_CELLS_SAMPLED = 20_000
#: In σ beyond all of the prior's models: a measurement that they do not explain.
_UNEXPLAINED = 3
#: The same, in standard deviations of the ensemble and the error together. The limit doubles for so
#: few models, whose spread is unsure.
_DISTANT, _FEW_MODELS = 4, 8
#: In standard deviations: a spike that no gauge's noise or model's error would give.
_GROSS_SPIKE = 8
_CURVES_NAMED = 4


def correlation_times(given: Any, production: Production) -> np.ndarray:
    """Each measurement's, in days: as given for all or by quantity, or else estimated."""
    times = engine.MeasurementErrors(production.native).CorrelationTimes().copy()
    if isinstance(given, Mapping):
        for quantity, days in given.items():
            checks.choice("a key of correlation_time", quantity, production.quantities)
            rows = (production.table["quantity"] == quantity).to_numpy()
            times[rows] = checks.number(f"correlation_time[{quantity!r}]", days, 0)
    elif given is not None:
        times[:] = checks.number("correlation_time", given, 0)
    return times


def cube_variance(cubes: Parameters) -> np.ndarray:
    """Of each block of latent values, the mean over cells of the variance between models."""
    return np.array([np.square(_anomalies(block)).mean() for block in cubes.values()], float)


def varies_freely(cubes: Parameters) -> bool:
    """Whether a prior's ensemble varies in several ways, by its eigenvalues' participation."""
    grams = [own @ own.T for own in map(_anomalies, cubes.values())]
    return any(np.trace(gram) ** 2 > _FEWEST_WAYS * np.square(gram).sum() for gram in grams)


def _anomalies(block: np.ndarray) -> np.ndarray:
    cells = block.reshape(len(block), -1)
    sample = np.nan_to_num(cells[:, :: (cells.shape[1] // _CELLS_SAMPLED) | 1]).astype(float)
    return (sample - sample.mean(axis=0)) * np.sqrt(len(block) / (len(block) - 1))


def outliers(production: Production, simulated: xr.Dataset) -> pd.DataFrame:
    """The measurements that lie far from an ensemble, the furthest first."""
    residuals, errors = _sound(production, simulated), engine.MeasurementErrors(production.native)
    table = production.table
    if len(residuals) < 2:
        raise InputError("the ensemble has one realization; outliers are judged by its spread")
    table["simulated"] = table["value"] + table["sigma"] * residuals.mean(axis=0)
    table["weight"] = 1 / errors.Inflations(residuals)
    return table[table["weight"] < 1].sort_values("weight")


def sensitivities(
    production: Production, simulated: xr.Dataset, scalars: pd.DataFrame
) -> pd.DataFrame:
    """The rank correlation of each scalar with the mean of each observed curve that varies."""
    residuals = pd.DataFrame(production.residuals(simulated).T)
    means = residuals.groupby([production.table[key] for key in ("well", "quantity")], sort=False)
    curves = means.mean().T.dropna()
    curves = curves.loc[:, curves.std() > 1e-6].rank()
    ranks = scalars.reset_index(drop=True).loc[curves.index].rank()
    return pd.DataFrame({name: curves.corrwith(own) for name, own in ranks.items()})


def warn_of_doubts(result: HistoryMatch, production: Production, can_collapse: bool) -> None:
    """An ensemble ``can_collapse`` if it is too small for a regression on all the data."""
    last, n = result.history.iloc[-1], len(result.misfits)
    if can_collapse and last.get("spread", 1) < _COLLAPSED:
        places = "" if result.well_places is not None else "give wells={name: (x, y)}, "
        warn(
            f"the ensemble has collapsed: its {n} models keep {last['spread']:.0%} of the prior's "
            f"spread, so its P10 to P90 is too narrow. To widen it, {places}raise n, localise "
            "more tightly, or give sigma and correlation_time the simulator's error too"
        )
    _warn_if_unexplained(result, production)
    spikes = engine.MeasurementErrors(production.native).Spikes(
        _sound(production, result.production)
    )
    if (count := int((spikes > _GROSS_SPIKE).sum())) > 0:
        well, quantity, time, value = production.table.iloc[int(spikes.argmax())].iloc[:4]
        warn(
            f"{count} of the observations are spikes that no model shows, such as {well}'s "
            f"{quantity} of {value:g} on day {time:g}. They were weighed down; see result.outliers"
        )


def _warn_if_unexplained(result: HistoryMatch, production: Production) -> None:
    """By chance a sound prior misses a curve or two, but the match then reaches them."""
    errors, table = engine.MeasurementErrors(production.native), production.table
    prior = _sound(production, result.prior_production)
    beyond = np.maximum(prior.min(axis=0), -prior.max(axis=0)) > _UNEXPLAINED
    limit = _DISTANT * (1 + (_FEW_MODELS / len(prior)) ** 3)
    table["outside"] = beyond & (np.abs(errors.Distances(prior)) > limit)
    table["missed"] = np.abs(errors.Distances(_sound(production, result.production))) > _DISTANT
    telling = table["outside"] | (prior.std(axis=0) > 0.1)
    shares = table[telling].groupby(["well", "quantity"], sort=False)[["outside", "missed"]].mean()
    is_outside = shares["outside"] > 0.5
    if is_outside.mean() < 0.25 and not (is_outside & (shares["missed"] > 0.5)).any():
        return
    curves = shares[is_outside].sort_values("missed", ascending=False).index
    if named := [f"{well}'s {quantity}" for well, quantity in curves[:_CURVES_NAMED]]:
        more = f" and {len(curves) - len(named)} more curves" if len(curves) > len(named) else ""
        warn(
            f"the prior cannot explain the observations: most of {', '.join(named)}{more} lies "
            f"far outside all {len(prior)} of its models, so the match is an extrapolation. Check "
            "the units and the wells' controls, widen the prior, or add parameters"
        )


def _sound(production: Production, simulated: xr.Dataset) -> np.ndarray:
    residuals = production.residuals(simulated)
    return residuals[np.isfinite(residuals).all(axis=1)]
