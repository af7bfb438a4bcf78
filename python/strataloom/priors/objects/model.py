"""The object model as a prior."""

from __future__ import annotations

import functools
import itertools
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Sequence, cast

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress, progress_bar
from ..._core.seeds import derived_seed
from ..._core.types import Executor, Table
from ...errors import InputError, already_warned, warn
from ...grids import boxes, tables
from ...grids.cells import Cells, checked_geometry
from ..boxed import in_boxes
from ..prior import Prior, SearchState
from .families import MOST_FRACTION, Family

if TYPE_CHECKING:
    from .realization import ObjectRealization

_NOTABLE_MISS = 0.02
#: Room, in the order of erosion, for the families of one facies.
_LAYERS_PER_RANK = 2**10


@dataclass(frozen=True, eq=False, repr=False)
class ObjectModel(Prior):
    """Bodies in a background facies, conditioned exactly to wells.

    Parameters
    ----------
    grid : Grid or CornerPointGrid
    families : list of Channels, Bars, Lobes, Ellipses and Fractures
        In order of erosion: a later family erodes an earlier one.
    data : DataFrame, optional
        Facies along vertical or deviated wells. A ``well`` column names them in reports.
    column : str, optional
        The column of facies codes.
    background : int
        The facies of cells in no body.

    Examples
    --------
    >>> grid = sl.Grid(nx=60, ny=60, nz=10, dx=25, dy=25, dz=2)
    >>> wells = pd.DataFrame({"x": 510, "y": 760, "z": [7, 9, 11, 13], "facies": [0, 1, 1, 0]})
    >>> channels = sl.Channels(facies=1, fraction=0.25, width=(150, 30), thickness=(8, 2))
    >>> model = sl.ObjectModel(grid, [channels], data=wells, column="facies")
    >>> model.realize(seed=1, progress=False).facies.values[3:7, 30, 20].tolist()
    [0, 1, 1, 0]
    """

    grid: Cells
    families: Sequence[Family]
    data: Table | None = None
    column: str | None = None
    _: KW_ONLY
    background: int = 0
    _dtype = np.int16

    def __post_init__(self) -> None:
        checked_geometry(self.grid).warn_if_counting_cells("an object model")
        self._set(background=checks.count("background", self.background, 0, 2**15 - 1))
        self._set(families=self._checked_families(self.families))
        if self.data is not None:
            self._set(data=self._checked_data(self.data, self.column, self.families))
        elif self.column is not None:
            raise InputError(f"column is {self.column!r} but data is missing; expected a table")

    @property
    def codes(self) -> tuple[int, ...]:
        """The facies codes, rising."""
        return self._codes(self.families)

    def realize(self, seed: int | None = None, *, progress: bool = True) -> ObjectRealization:
        """Draw one realization that keeps its objects, and so can be updated.

        Its facies are those of ``simulate``'s first realization with the same seed.

        Examples
        --------
        >>> model = sl.ObjectModel(sl.Grid(80, 80), [sl.Channels(1, 0.3, width=6)])
        >>> round(float(model.realize(seed=1, progress=False).facies.mean()), 1)
        0.3
        """
        from .realization import ObjectRealization

        seed = checks.seed(seed)
        checks.memory(f"a grid of {self.grid.size:,} cells", 10 * self.grid.size)
        with progress_bar("ObjectModel", progress) as bar:
            drawn = self.native.Realize(self._wells(self.data, self.column), seed, 0, bar)
        self._warn_of_misses(self.families, drawn.Fractions())
        return ObjectRealization._of(drawn, self.native, self, self.data, self.column, (), seed)

    def simulate(
        self,
        n: int = 1,
        seed: int | None = None,
        *,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> xr.DataArray:
        """Draw the facies of ``n`` realizations: int16 ``(realization, z, y, x)``.

        Realization ``i`` depends on the seed and ``i`` alone. Inactive cells are -1.

        Examples
        --------
        >>> model = sl.ObjectModel(sl.Grid(80, 80), [sl.Channels(1, 0.3, width=6)])
        >>> model.simulate(n=3, seed=1, progress=False).shape
        (3, 1, 80, 80)
        """
        return self._simulate(n, seed, executor, progress)

    def within(self, grid: Cells, name: str) -> Prior:
        data = tables.rows_in(cast("pd.DataFrame | None", self.data), grid)
        with already_warned():
            return self.replace(grid=grid, data=data, column=None if data is None else self.column)

    @functools.cached_property
    def box(self) -> boxes.SameBox:
        """Where the bodies lie. It spans all zones; :class:`ByZone` keeps bodies within them."""
        return boxes.of_all(self.grid)

    def search_state(self, number: int, seed: int) -> SearchState:
        """The realization's bodies."""
        wells = self._wells(self.data, self.column)
        return _state(self.native.Realize(wells, seed, number, Progress()))

    def nearby(
        self, facies: np.ndarray, state: SearchState, change: np.ndarray, number: int, seed: int
    ) -> tuple[np.ndarray, SearchState]:
        """Each body is drawn anew with the probability ``change`` at its reference point."""
        old = engine.ObjectSet(self.native, state["table"], state["fields"], state["next_id"])
        wells, own_seed = self._wells(self.data, self.column), derived_seed(seed, number)
        new = self.native.Perturb(old, self.box.into(change), wells, own_seed, Progress())
        cube = np.empty(self.box.grid.shape, np.int16)
        new.Facies(cube)
        return self.box.back(cube), _state(new)

    def _draw(
        self, out: np.ndarray, first: int, seed: int, progress: Progress, **conditions: Any
    ) -> None:
        wells = self._wells(self.data, self.column)
        for _, _, cubes, _, bar in in_boxes(self.grid, out, seed, progress, {0: self.box}):
            fractions = self.native.Simulate(cubes, first, wells, seed, bar)
            self._warn_of_misses(self.families, fractions)

    @staticmethod
    def _warn_of_misses(families: Sequence[Family], fractions: np.ndarray) -> None:
        for family, found in zip(families, fractions.reshape(-1, len(families)).T):
            worst = found[np.abs(found - family.fraction).argmax()]
            if abs(worst - family.fraction) > _NOTABLE_MISS:
                warn(
                    f"{type(family).__name__} of facies {family.facies} reached a fraction of "
                    f"{worst:.3f}, not {family.fraction:g}: the wells, the intensity or the size "
                    "of one object did not let it come nearer"
                )

    def _codes(self, families: Sequence[Family]) -> tuple[int, ...]:
        return tuple(sorted({self.background, *(family.facies for family in families)}))

    def _checked_families(self, families: Any) -> tuple[Family, ...]:
        expected = "a list of sl.Channels, sl.Bars, sl.Lobes, sl.Ellipses or sl.Fractures"
        families = [families] if isinstance(families, Family) else families
        if not checks.instance("families", families, (list, tuple), expected):
            raise InputError(f"families is empty; expected {expected}")
        codes = [checks.instance("a family", f, Family, expected).facies for f in families]
        if self.background in codes:
            raise InputError(
                f"a family has facies {self.background}, which is the background; expected "
                "another code, or another background="
            )
        if len(list(itertools.groupby(codes))) > len(set(codes)):
            raise InputError(
                f"families have facies {codes}; expected those of one facies next to each other, "
                "since the list is the order of erosion"
            )
        if (total := sum(family.fraction for family in families)) > MOST_FRACTION + 1e-9:
            raise InputError(
                f"the families' fractions sum to {total:g}; expected at most {MOST_FRACTION}"
            )
        for family in families:
            family._on(self.grid, self.box)
        return tuple(families)

    def _checked_data(self, data: Any, column: Any, families: Sequence[Family]) -> pd.DataFrame:
        table = tables.samples(data, column, grid=self.grid)
        codes = self._codes(families)
        values = table[column].to_numpy()
        unknown = ~np.isin(values, codes)
        if unknown.any():
            first = int(unknown.argmax())
            wells, names = _well_names(table)
            x, y, z = tables.places(table).T
            named = wells[first] >= 0
            same = wells == wells[first] if named else (x == x[first]) & (y == y[first])
            run = np.cumprod((same & (values == values[first]))[first:]).astype(bool)
            well = names[wells[first]] if named else f"at ({x[first]:.10g}, {y[first]:.10g})"
            raise InputError(
                f"data's well {well} has facies {values[first]:g} in the interval from z = "
                f"{z[first:][run].min():.10g} to {z[first:][run].max():.10g}, which no family "
                f"makes; expected one of {', '.join(map(str, codes))}"
            )
        return table

    def _wells(self, data: pd.DataFrame | None, column: Any) -> engine.ObjectWells:
        """The engine's ObjectWells for checked data, or for none."""
        if data is None:
            data, column = pd.DataFrame({name: [] for name in "xyzf"}), "f"
        facies = data[column].to_numpy(np.int16)
        places = self.box.at_centres(tables.places(data))[1]
        return engine.ObjectWells(self.box.grid.native, places, facies, *_well_names(data))

    def _prior(self, zones: Sequence[tuple[np.ndarray, Sequence[Family]]]) -> engine.ObjectPrior:
        """The engine's ObjectPrior, with other families in some regions. Later regions prevail."""
        groups = [self.families, *(families for _, families in zones)]
        ranks = list(dict.fromkeys(family.facies for group in groups for family in group))
        families = [
            engine.ObjectFamily(
                rank=ranks.index(family.facies),
                layer=_LAYERS_PER_RANK * ranks.index(family.facies)
                + sum(other.facies == family.facies for other in group[: index + 1]),
                zone=zone,
                **family._on(self.grid, self.box),
            )
            for zone, group in enumerate(groups)
            for index, family in enumerate(group)
        ]
        if not zones:
            return engine.ObjectPrior(self.box.grid.native, families, self.background)
        cube = np.zeros(self.grid.shape, np.uint8)
        for zone, (region, _) in enumerate(zones, 1):
            cube[region] = zone
        return engine.ObjectPrior(
            self.box.grid.native, families, self.background, self.box.into(cube)
        )

    @functools.cached_property
    def native(self) -> engine.ObjectPrior:
        return self._prior(())


def _state(bodies: engine.ObjectSet) -> dict[str, Any]:
    return {"table": bodies.Table(), "fields": bodies.Fields(), "next_id": bodies.NextId}


def _well_names(table: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Each sample's index among the names of wells, or -1, and those names."""
    label = tables.well_column(table)
    if label is None and not tables.has_column(table, "name"):
        return np.full(len(table), -1, np.int32), []
    indices, names = pd.factorize(table[label or tables.find_column(table, "name")])
    return indices.astype(np.int32), [str(name) for name in names]
