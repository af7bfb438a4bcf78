"""The tie of a well's synthetic to the seismic."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._core import checks
from .._core.bridge import engine
from .._core.frozen import Frozen
from .._core.progress import Progress
from .._core.types import Numbers, Table
from ..errors import InputError, warn
from ..forward.seismic.wavelet import Wavelet, checked_wavelet
from ..grids import tables
from ..grids.grid import Grid
from ..plots.axes import figure
from .wavelets import impedance_logs, samples, seismic_cube, statistical_wavelet

_SHIFTS_PER_SAMPLE = 4
_RANDOM_TRACES = 199
_DOUBTFUL = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class WellTie(Frozen):
    """What :func:`tie_well` found.

    Attributes
    ----------
    shift : float
        Added to the log's times, in ms.
    phase : float
        Added to the wavelet's phase, in degrees.
    scale : float
        The factor on the wavelet that gives the synthetic the seismic's energy.
    correlation, untied_correlation : float
        Of synthetic and seismic: at the tie, and with no shift or rotation.
    chance : float
        How often the same search fits a random trace as well. Above 0.05 there is a warning.
    wavelet : Wavelet
        Rotated and scaled.
    log : DataFrame
        The log given, with ``z`` shifted.
    traces : DataFrame
        ``z``, ``impedance``, ``synthetic`` and ``seismic`` at each sample.
    search : DataArray
        The correlation at each ``shift`` and ``phase``.

    Examples
    --------
    >>> field = sl.datasets.channel_reservoir(nx=20, ny=20, nz=40)
    >>> log = field.wells[field.wells["well"] == field.wells["well"][0]]
    >>> len(sl.tie_well(field.seismic, log, field.wavelet).plot().axes) > 3
    True
    """

    shift: float
    phase: float
    scale: float
    correlation: float
    untied_correlation: float
    chance: float
    wavelet: Wavelet
    log: pd.DataFrame
    traces: pd.DataFrame
    search: xr.DataArray

    def plot(self) -> Any:
        """Draw the log, both traces, the search and the wavelet, and return the figure."""
        fig, panels = figure(2, 3, (11, 6.5), gridspec_kw={"width_ratios": (2, 3, 4)})
        for ax in panels[:, :2].flat:
            ax.remove()
        cells = panels[0, 2].get_gridspec()
        left = fig.add_subplot(cells[:, 0])
        middle = fig.add_subplot(cells[:, 1], sharey=left)
        traces = self.traces
        left.plot(traces["impedance"], traces["z"], color="black", lw=1, drawstyle="steps-mid")
        logged = traces["z"][traces["impedance"].notna()]
        left.set(xlabel="impedance", ylabel="time (ms)", ylim=(logged.max(), logged.min()))
        for name, colour in (("seismic", "black"), ("synthetic", "#d55e00")):
            middle.plot(traces[name], traces["z"], color=colour, lw=1.2, label=name)
        middle.set(xlabel="amplitude")
        middle.tick_params(labelleft=False)
        middle.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=2, frameon=False)

        search, ax = self.search, panels[0, 2]
        colours = {"cmap": "RdBu", "vmin": -1, "vmax": 1, "shading": "nearest", "rasterized": True}
        if min(search.shape) > 1:
            mesh = ax.pcolormesh(search["shift"], search["phase"], search.values.T, **colours)
            fig.colorbar(mesh, ax=ax, label="correlation")
            ax.plot(self.shift, self.phase, "o", mfc="white", mec="black")
            ax.set(xlabel="shift (ms)", ylabel="phase (degrees)")
        else:
            along, unit = ("phase", "degrees") if search.sizes["phase"] > 1 else ("shift", "ms")
            ax.plot(search[along], search.values.ravel(), ".-")
            ax.set(xlabel=f"{along} ({unit})", ylabel="correlation")
        self.wavelet.plot(ax=panels[1, 2])
        fig.suptitle(
            f"Correlation {self.correlation:.2f} at {self.shift:+g} ms and {self.phase:+g}° "
            f"({self.untied_correlation:.2f} untied); chance of as good a fit {self.chance:.2f}"
        )
        return fig

    def _summary(self) -> dict[str, str]:
        shown = ("shift", "phase", "scale", "correlation", "untied_correlation", "chance")
        return {name: f"{getattr(self, name):.3g}" for name in shown}


def tie_well(
    seismic: xr.DataArray,
    log: Table,
    wavelet: Wavelet | Numbers | None = None,
    column: str = "ai",
    *,
    max_shift: float = 40,
    max_phase: int = 180,
) -> WellTie:
    """Find the time shift, and the wavelet's phase and scale, that best tie a well to the seismic.

    Parameters
    ----------
    seismic : DataArray
        A labelled cube in time. Cut it to the interval to be tied.
    log : DataFrame
        One well's impedance with ``x``, ``y``, and ``z`` in ms, as :func:`locate_logs` gives it.
    wavelet : Wavelet or array, optional
        By default the seismic's :func:`statistical_wavelet`.
    column : str
    max_shift : float
        In ms, each way. Shifts are tried every quarter of a sample.
    max_phase : int
        In degrees, each way; 180 includes reversed polarity, and 0 keeps the wavelet's phase.

    Examples
    --------
    >>> field = sl.datasets.channel_reservoir(nx=20, ny=20, nz=40)
    >>> log = field.wells[field.wells["well"] == field.wells["well"][0]]
    >>> sl.tie_well(field.seismic, log.assign(z=log["z"] - 8), field.wavelet).shift
    8.0
    """
    grid, cube = seismic_cube(seismic)
    wavelet = statistical_wavelet(seismic) if wavelet is None else checked_wavelet(wavelet, grid.dz)
    table = tables.frame("log", log)
    rows = impedance_logs(table, column)
    if rows["well"].nunique() > 1:
        raise InputError(f"log has {rows['well'].nunique()} wells; expected one")
    step = grid.dz / _SHIFTS_PER_SAMPLE
    reach = int(checks.number("max_shift", max_shift, 0, 250 * grid.dz) / step)
    turn = checks.count("max_phase", max_phase, 0, 180)
    shifts, phases = step * np.arange(-reach, reach + 1), np.arange(-turn, turn + 1.0)

    # A rotation spreads a wavelet beyond its ends.
    pad = len(wavelet) // 4 if turn else 0
    search = engine.TieSearch(
        grid.native, cube, *samples(rows), wavelet.native, shifts, turn, pad, Progress()
    )
    correlations = search.Correlations().reshape(len(shifts), len(phases))
    if np.isnan(correlations).all():
        raise InputError(
            f"log has fewer than {search.Fewest} samples with reflections on live traces of "
            f"{grid}; compare their x and y, and check that the log's z is in ms"
        )
    # A blocked log ties equally at several shifts; the middle one is a whole sample.
    best, angle = np.nonzero(correlations >= np.nanmax(correlations) - 1e-9)
    pick = np.argmin(np.abs(shifts[best] - grid.dz * np.rint(shifts[best] / grid.dz)))
    at, phase, correlation = best[pick], phases[angle[pick]], correlations[best[pick], angle[pick]]
    if reach and abs(at - reach) == reach:
        warn(f"the best shift is at the end of the search, {shifts[at]:g} ms; raise max_shift")

    chance = search.Chance(at, correlation, _RANDOM_TRACES, Progress())
    if chance > _DOUBTFUL:
        warn(
            f"the tie is doubtful: {chance:.0%} of random traces reach its correlation of "
            f"{correlation:.2f} in the same search; look at its plot()"
        )

    rotated = engine.WaveletEstimation.Rotated(wavelet.native, phase, pad)
    traces, scale = _traces(grid, search.Trace(at), rotated)
    z = tables.find_column(table, "z")
    return WellTie(
        shift=float(shifts[at]),
        phase=float(phase),
        scale=scale,
        correlation=float(correlation),
        untied_correlation=float(correlations[reach, turn]),
        chance=chance,
        wavelet=Wavelet(scale * rotated.Samples, grid.dz, rotated.Zero),
        log=table.assign(**{z: table[z] + shifts[at]}),
        traces=traces,
        search=xr.DataArray(correlations, {"shift": shifts, "phase": phases}, ("shift", "phase")),
    )


def _traces(grid: Grid, trace: Any, wavelet: Any) -> tuple[pd.DataFrame, float]:
    """The traces at the well, with the synthetic scaled to the seismic, and that scale."""
    synthetic, overlap = np.full(grid.nz, np.nan), trace.Overlap
    synthetic[overlap] = trace.Synthetic(wavelet)
    scale = float(trace.Seismic[overlap].std() / synthetic[overlap].std())
    columns = {
        "impedance": trace.Impedance,
        "synthetic": scale * synthetic,
        "seismic": trace.Seismic,
    }
    return pd.DataFrame({"z": grid.z, **columns}), scale
