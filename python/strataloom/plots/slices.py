"""Maps and sections of a cube."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .. import _checks, _tables
from ..errors import InputError
from ..grid import Grid
from . import colours
from .axes import axes, text


def plot_slice(
    cube: xr.DataArray,
    *,
    i: int | None = None,
    j: int | None = None,
    k: int | None = None,
    wells: Any = None,
    kind: str | None = None,
    limits: tuple[float, float] | None = None,
    names: Mapping[int, str] | None = None,
    cmap: Any = None,
    title: str | None = None,
    z_unit: str = "m",
    legend: bool = True,
    ax: Any = None,
) -> Any:
    """Draw a map or a section of a cube.

    Parameters
    ----------
    cube : DataArray
        A labelled cube or map; ``grid.label`` makes one. Of an ensemble, pick a realization.
    i, j, k : int, optional
        The cell index along x, y or z at which to cut. By default the middle layer is drawn, or
        the section of a grid that is one line.
    wells : DataFrame, optional
        Point data. A map shows every well; a section shows those that lie in it.
    kind : {"property", "seismic", "facies"}, optional
        Seismic is centred on zero, and facies get a legend. By default integers are facies, and a
        cube named "seismic" or "synthetic" is seismic.
    limits : (low, high), optional
        The ends of the colour scale. By default, the slice's 1st and 99th percentiles.
    names : dict, optional
        The legend's name for each facies code.
    z_unit : str
        "m", or "ms" for a grid in time.
    legend : bool
        Whether to draw the colour bar or the legend.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> grid = sl.Grid(nx=4, ny=3, nz=2)
    >>> sl.plot_slice(grid.label(np.random.rand(2, 3, 4), "porosity"), j=1).get_ylabel()
    'z (m)'
    """
    _checks.instance("cube", cube, xr.DataArray, "a DataArray; label an array with grid.label")
    if cube.sizes.get("realization", 1) > 1:
        raise InputError("cube is an ensemble; pick one realization, or .mean('realization')")
    grid = Grid.from_array(cube)
    cube = cube.squeeze("realization") if "realization" in cube.dims else cube
    values = grid.label(cube).values
    axis, index = _cut(grid, k=k, j=j, i=i)
    up, across = (name for name in "zyx" if name != "zyx"[axis])
    image = np.take(values, index, axis)

    kind = colours.kind_of(cube, kind)
    ax = axes(ax)
    corners = _corners(grid, across, up)
    if kind == "facies":
        codes, palette = colours.facies_colours(values, names or {})
        _draw_facies(ax, corners, image, codes, palette, names or {}, legend)
    else:
        low, high = colours.scale(image, kind, limits)
        cmap = colours.colour_map(kind, cmap)
        mesh = ax.pcolormesh(*corners, image, cmap=cmap, vmin=low, vmax=high, rasterized=True)
        if legend:
            label = text(colours.scale_label(cube))
            ax.figure.colorbar(mesh, cax=ax.inset_axes((1.02, 0, 0.03, 1)), label=label)

    place = f"{'zyx'[axis]} = {getattr(grid, 'zyx'[axis])[index]:.10g}"
    ax.set(xlabel=f"{across} (m)", ylabel=f"{up} ({z_unit if up == 'z' else 'm'})")
    ax.set_title(text(title) if title is not None else place if grid.shape[axis] > 1 else "")
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(axis="x", nbins=5)
    if up == "z":
        ax.set_ylim(corners[1].max(), corners[1].min())
    else:
        ax.set_aspect("equal")
    if wells is not None:
        _draw_wells(ax, grid, wells, axis, index)
    return ax


def _cut(grid: Grid, **indices: int | None) -> tuple[int, int]:
    """The axis of the cube that is cut, and the index along it."""
    given = [(axis, n, v) for axis, (n, v) in enumerate(indices.items()) if v is not None]
    if len(given) > 1:
        raise InputError("more than one of i, j and k is given; a slice takes one")
    if given:
        axis, name, index = given[0]
        size = grid.shape[axis]
        return axis, _checks.count(name, index, -size, size - 1) % size
    axis = grid.shape.index(1) if 1 in grid.shape else 0
    return axis, grid.shape[axis] // 2


def _corners(grid: Grid, across: str, up: str) -> list[np.ndarray]:
    """Cell corners: in world coordinates on a map, and along the grid's axis on a section."""
    u, v = np.meshgrid(
        *(np.arange(getattr(grid, f"n{a}") + 1) * getattr(grid, f"d{a}") for a in (across, up))
    )
    if up == "y":
        sin, cos = np.sin(np.radians(grid.rotation)), np.cos(np.radians(grid.rotation))
        u, v = u * cos + v * sin, v * cos - u * sin
    return [u + grid.origin["xyz".index(across)], v + grid.origin["xyz".index(up)]]


def _draw_facies(
    ax: Any, corners: Any, image: Any, codes: np.ndarray, palette: Any, names: Any, legend: bool
) -> None:
    from matplotlib import colors, patches

    ranks = np.ma.masked_where(~(image >= 0), np.searchsorted(codes, image))
    cmap = colors.ListedColormap(palette)
    ax.pcolormesh(*corners, ranks, cmap=cmap, vmin=-0.5, vmax=cmap.N - 0.5, rasterized=True)
    if legend and len(codes) <= colours.MOST_IN_LEGEND:
        handles = [
            patches.Patch(color=colour, label=text(names.get(code, code)))
            for code, colour in zip(codes, palette)
        ]
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_wells(ax: Any, grid: Grid, wells: Any, axis: int, index: int) -> None:
    table = _tables.frame("wells", wells)
    if not _tables.has_column(table, "z"):
        table = table.assign(z=grid.z[0])
    table = _tables.samples(table, grid=grid, inside=False)
    ax.autoscale_view()
    ax.autoscale(False)
    if axis == 0:
        heads = table.drop_duplicates(["x", "y"])
        ax.plot(heads["x"], heads["y"], "o", ms=4, mfc="white", mec="black")
        return
    cells = np.unique(grid._engine.CellsAt(_tables.places(table)))
    k, j, i = np.unravel_index(cells[cells >= 0], grid.shape)
    inside, along = (j == index, grid.x[i]) if axis == 1 else (i == index, grid.y[j])
    depth = grid.z[k[inside]]
    ax.vlines(along[inside], depth - grid.dz / 2, depth + grid.dz / 2, color="black", lw=1)
