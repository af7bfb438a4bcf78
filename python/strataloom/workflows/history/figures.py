"""Figures of a history match."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..._core.types import Axes
from ...forward.flow.figures import quantity_label
from ...plots import axes
from ...plots.axes import text

_PANEL = (3.3, 2.6)


def match(result: Any, wells: list[str]) -> Any:
    rows = result.observed[result.observed["well"].isin(wells)]
    curves = list(rows.groupby(["quantity", "well"], sort=False))
    curves = [(key, rows) for key, rows in curves if _shows_something(result, rows)] or curves
    page, panels = axes.panels(1 + len(curves) + len(result.residuals or ()), _PANEL)
    _convergence(panels[0], result)
    for ax, (name, residuals) in zip(panels[1 + len(curves) :], (result.residuals or {}).items()):
        _residuals(ax, name, residuals, [test.name for test in result.tests or ()])
    for ax, ((quantity, well), rows) in zip(panels[1:], curves):
        for production, style in (
            (result.prior_production, {"color": "0.8", "lw": 0.7, "label": "prior"}),
            (result.production, {"color": "C0", "lw": 0.7, "alpha": 0.5, "label": "matched"}),
            (result.best_production, {"color": "navy", "lw": 1.5, "label": "best"}),
        ):
            values = production[quantity].sel(well=well).transpose("time", ...)
            label = style.pop("label")
            ax.plot(values["time"].values, values.values, **style)[0].set_label(label)
        times, values, sigma = (rows[name].to_numpy() for name in ("time", "value", "sigma"))
        ax.errorbar(times, values, sigma, fmt=".", color="C3", ms=3, lw=0.6, label="observed")
        name = quantity_label(result.production[quantity])
        ax.set(title=text(well), xlabel="time (days)", ylabel=name)
    panels[1].legend(fontsize="small")
    return page


def mds(maps: xr.DataArray) -> Any:
    page, panels = axes.panels(maps.sizes["well"], _PANEL)
    for ax, places in zip(panels, maps):
        ax.plot(*places.values[:-1].T, "o", ms=4, label="models")
        ax.plot(*places.values[-1], "*", ms=13, color="C3", label="observed")
        ax.set(title=text(places["well"].item()), xlabel="first axis", ylabel="second axis")
        ax.set_aspect("equal", "datalim")
    panels[0].legend(fontsize="small")
    return page


def _shows_something(result: Any, rows: Any) -> bool:
    """An injector's oil rate, for one, is zero in the history and in every model."""
    simulated = result.prior_production[rows["quantity"].iloc[0]].sel(well=rows["well"].iloc[0])
    return bool(rows["value"].any() or simulated.fillna(0).any())


def _residuals(ax: Axes, name: str, residuals: np.ndarray, tests: list[str]) -> None:
    ax.axhspan(-2, 2, color="C3", alpha=0.12, lw=0)
    ax.plot(residuals.T, ".", color="C0", ms=3, alpha=0.5)
    ax.set(title=text(name), ylabel="residual (σ)", xlim=(-0.5, residuals.shape[1] - 0.5))
    if name == "tests":
        ax.set_xticks(range(len(tests)), [text(test) for test in tests], rotation=90)
        ax.set_title("Well tests")


def _convergence(ax: Axes, result: Any) -> None:
    history = result.history
    runs = history["flow_runs"].to_numpy()
    ax.semilogy(runs, history["median_misfit"].to_numpy(), "o-", ms=3, label="ensemble median")
    ax.semilogy(runs, history["misfit"].to_numpy(), "o-", ms=3, color="navy", label="best so far")
    ax.axhline(len(result.observed) / 2, color="C3", ls="--", lw=1, label="within σ")
    ax.set(title="Convergence", xlabel="flow runs", ylabel="misfit")
    ax.legend(fontsize="small")
