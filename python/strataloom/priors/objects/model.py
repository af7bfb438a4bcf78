"""The object model as a prior."""

from __future__ import annotations

import contextlib
import functools
import itertools
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Sequence, cast

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import fields_of
from ..._core.progress import Progress, progress_bar
from ..._core.seeds import derived_seed
from ..._core.types import Cube, Executor, Shares, Table
from ...errors import InputError, already_warned, warn
from ...grids import boxes, on_grid, tables
from ...grids.cells import Cells, checked_geometry
from ..boxed import in_boxes
from ..facies import facies_codes
from ..prior import Prior, SearchState
from .families import MOST_FRACTION, Family
from .overbank import Levees

if TYPE_CHECKING:
    from .realization import ObjectRealization

_NOTABLE_MISS = 0.02
#: Room, in the order of erosion, for the families of one facies.
_LAYERS_PER_RANK = 2**10
_MOST_REGIONS = 255
#: The draws without wells on which the proportions are measured, as levees and splays state none.
_MEASURED_DRAWS = 4

#: Regions of the grid, each with the families that rule there.
Regions = Sequence[tuple[Cube, Sequence[Family]]]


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
    regions : list of (mask, families), optional
        Parts of the grid, as ``(y, x)`` or ``(z, y, x)`` arrays of bool, in which other families
        have their reference points and their fractions. A later region prevails.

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
    regions: Regions = ()
    _dtype = np.int16
    _is_guided_quickly = False

    def __post_init__(self) -> None:
        checked_geometry(self.grid).warn_if_counting_cells("an object model")
        self._set(background=checks.count("background", self.background, 0, 2**15 - 1))
        self._set(families=self._checked_families(self.families))
        self._set(regions=self._checked_regions(self.regions))
        if self.data is not None:
            self._set(data=self._checked_data(self.data, self.column, self._all_families))
        elif self.column is not None:
            raise InputError(f"column is {self.column!r} but data is missing; expected a table")

    @property
    def codes(self) -> tuple[int, ...]:
        """The facies codes, rising."""
        return self._codes(self._all_families)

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
            drawn = self.native.Realize(self._own_wells, seed, 0, bar)
        self._warn_of_misses(self._all_families, drawn.Fractions())
        return ObjectRealization._of(drawn, self.native, self, self.data, self.column, (), seed)

    def simulate(
        self,
        n: int = 1,
        seed: int | None = None,
        probabilities: Shares | None = None,
        *,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> xr.DataArray:
        """Draw the facies of ``n`` realizations: int16 ``(realization, z, y, x)``.

        Realization ``i`` depends on the seed and ``i`` alone. Inactive cells are -1.

        ``probabilities`` are soft data, as :class:`SIS` takes them: for each facies code a cube, a
        map, a value a layer or a number, which together sum to 1. Bodies then gather, and bend as
        far as they naturally can, where their facies is likelier than its proportion. Each
        fraction follows the mean probability. Wells overrule them.

        Examples
        --------
        >>> model = sl.ObjectModel(sl.Grid(80, 80), [sl.Channels(1, 0.3, width=6)])
        >>> model.simulate(n=3, seed=1, progress=False).shape
        (3, 1, 80, 80)
        """
        return self._simulate(n, seed, executor, progress, probabilities=probabilities)

    def can(self, ability: str) -> bool:
        return ability == "probabilities" or super().can(ability)

    def within(self, grid: Cells, name: str) -> Prior:
        data = tables.rows_in(cast("pd.DataFrame | None", self.data), grid)
        with already_warned():
            return self.replace(grid=grid, data=data, column=None if data is None else self.column)

    @functools.cached_property
    def box(self) -> boxes.SameBox:
        """Where the bodies lie. It spans all zones; :class:`ByZone` keeps bodies within them."""
        return boxes.of_all(self.grid)

    @property
    def hard_data(self) -> tuple[np.ndarray, np.ndarray]:
        cells = engine.CellData.MostFrequent(self.grid.native, *_samples(self.data, self.column))
        return cells.Cells, cells.Values

    @functools.cached_property
    def facies_targets(self) -> engine.FaciesTargets:
        """Its codes and their proportions: its fractions, or else those of draws without wells."""
        if self.regions or any(family._overbank for family in self.families):
            cubes = np.empty((_MEASURED_DRAWS, *self.box.grid.shape), np.int16)
            self.native.Simulate(cubes, 0, self._wells(None, None), 0, Progress())
            parts = [np.count_nonzero(cubes == code) + 1.0 for code in self.codes]
        else:
            parts = [sum(f.fraction for f in self.families if f.facies == c) for c in self.codes]
            parts[self.codes.index(self.background)] = 1 - sum(parts)
        shares = np.divide(parts, sum(parts)).astype(np.float32)
        return engine.FaciesTargets(self.grid.native, np.array(self.codes, np.int16), shares)

    def search_state(self, number: int, seed: int) -> SearchState:
        """The realization's bodies."""
        return state_of(self._bodies(number, seed))

    def draw_states(
        self, numbers: range, seed: int, probabilities: np.ndarray | None = None
    ) -> list[SearchState]:
        """The bodies of the realizations that ``draw`` gives for the same arguments."""
        return [state_of(self._bodies(number, seed, probabilities)) for number in numbers]

    def started(
        self, facies: np.ndarray, state: SearchState | None, number: int, seed: int
    ) -> tuple[np.ndarray, SearchState]:
        """Its own bodies are updated for its wells. To any other cube, new bodies are fitted."""
        bodies = None
        if state and {"table", "fields", "next_id"} <= set(state):
            with contextlib.suppress(InputError):
                bodies = bodies_of(self.native, state)
        if bodies is None or not np.array_equal(self._cube(bodies), facies):
            sure = np.array([facies == code for code in self.codes], np.float32)
            bodies = self._bodies(number, seed, sure)
        bodies = self.native.Update(bodies, self._own_wells, derived_seed(seed, number), Progress())
        return self._cube(bodies), state_of(bodies)

    def nearby(
        self, facies: np.ndarray, state: SearchState, change: np.ndarray, number: int, seed: int
    ) -> tuple[np.ndarray, SearchState]:
        """Bodies are gradually deformed by ``change``, and drawn anew with its square for a
        probability. Where it is 0 they are locked.
        """
        old, own_seed = bodies_of(self.native, state), derived_seed(seed, number)
        new = self.native.Perturb(old, self.box.into(change), self._own_wells, own_seed, Progress())
        return self._cube(new), state_of(new)

    def _conditions(self, n: Any, probabilities: Any = None) -> tuple[int, dict[str, Any]]:
        if probabilities is None:
            return checks.count("n", n), {}
        shares = facies_codes.shares("probabilities", probabilities, self.grid, self.codes)
        soft = np.broadcast_to(facies_codes.stacked(shares), (len(shares), *self.grid.shape))
        return checks.count("n", n), {"probabilities": soft}

    def _draw(
        self, out: np.ndarray, first: int, seed: int, progress: Progress, **conditions: Any
    ) -> None:
        wells, soft = self._own_wells, conditions.get("probabilities")
        for _, _, cubes, _, bar in in_boxes(self.grid, out, seed, progress, {0: self.box}):
            if soft is None:
                fractions = self.native.Simulate(cubes, first, wells, seed, bar)
                self._warn_of_misses(self._all_families, fractions)
            else:
                guide = self._guide(soft)
                engine.GuidedObjects.Simulate(self.native, cubes, first, wells, *guide, seed, bar)

    def _bodies(
        self, number: int, seed: int, probabilities: np.ndarray | None = None
    ) -> engine.ObjectSet:
        if probabilities is None:
            return self.native.Realize(self._own_wells, seed, number, Progress())
        given = self._own_wells, *self._guide(probabilities)
        return engine.GuidedObjects.Realize(self.native, *given, seed, number, Progress())

    def _guide(self, probabilities: np.ndarray) -> tuple[engine.FaciesTargets, np.ndarray]:
        return self.facies_targets, np.ascontiguousarray(self.box.into(probabilities), np.float32)

    def _cube(self, bodies: engine.ObjectSet) -> np.ndarray:
        cube = np.empty(self.box.grid.shape, np.int16)
        bodies.Facies(cube)
        return self.box.back(cube)

    @property
    def _all_families(self) -> tuple[Family, ...]:
        return (*self.families, *(family for _, group in self.regions for family in group))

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
        return tuple(sorted({self.background, *(code for f in families for code in f._codes)}))

    def _checked_families(self, families: Any) -> tuple[Family, ...]:
        expected = "a list of sl.Channels, sl.Bars, sl.Lobes, sl.Ellipses or sl.Fractures"
        families = [families] if isinstance(families, Family) else families
        if not checks.instance("families", families, (list, tuple), expected):
            raise InputError(f"families is empty; expected {expected}")
        codes = [checks.instance("a family", f, Family, expected).facies for f in families]
        if any(self.background in family._codes for family in families):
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

    def _checked_regions(self, regions: Any) -> Regions:
        expected = "a list of (mask, families) pairs"
        if len(checks.instance("regions", regions, (list, tuple), expected)) > _MOST_REGIONS:
            raise InputError(f"{len(regions)} regions have families; the most is {_MOST_REGIONS}")
        if not all(isinstance(pair, (list, tuple)) and len(pair) == 2 for pair in regions):
            raise InputError(f"regions is {checks.describe(regions)}; expected {expected}")
        return tuple(
            (np.asarray(on_grid.mask("a region", mask, self.grid)), self._checked_families(own))
            for mask, own in regions
        )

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
        places, facies = _samples(data, column)
        names = _well_names(pd.DataFrame() if data is None else data)
        centres = self.box.at_centres(places)[1]
        return engine.ObjectWells(self.box.grid.native, centres, facies, *names)

    @functools.cached_property
    def _own_wells(self) -> engine.ObjectWells:
        return self._wells(self.data, self.column)

    def _prior(self, later: Regions) -> engine.ObjectPrior:
        """The engine's ObjectPrior, with further regions after its own."""
        regions = [*self.regions, *later]
        groups = [self.families, *(families for _, families in regions)]
        ranks = list(dict.fromkeys(c for group in groups for f in group for c in f._codes))
        families = []
        for zone, group in enumerate(groups):
            for index, family in enumerate(group):
                rank = ranks.index(family.facies)
                place = sum(other.facies == family.facies for other in group[: index + 1])
                layer, shape = _LAYERS_PER_RANK * rank + place, family._on(self.grid, self.box)
                native = engine.ObjectFamily(rank=rank, layer=layer, zone=zone, **shape)
                for part in family._overbank:
                    sizes, rank = fields_of(part), ranks.index(part.facies)
                    rock = (sizes.pop("facies"), rank, _LAYERS_PER_RANK * rank)
                    kind = engine.Levees if isinstance(part, Levees) else engine.Splays
                    native = kind(rock=rock, **sizes).On(native)
                families.append(native)
        cube = np.zeros(self.grid.shape, np.uint8)
        for zone, (region, _) in enumerate(regions, 1):
            cube[region] = zone
        zones = self.box.into(cube) if regions else None
        return engine.ObjectPrior(self.box.grid.native, families, self.background, zones)

    @functools.cached_property
    def native(self) -> engine.ObjectPrior:
        return self._prior(())


def state_of(bodies: engine.ObjectSet) -> dict[str, Any]:
    return {"table": bodies.Table(), "fields": bodies.Fields(), "next_id": bodies.NextId}


def bodies_of(prior: engine.ObjectPrior, state: SearchState) -> engine.ObjectSet:
    return engine.ObjectSet(prior, state["table"], state["fields"], int(state["next_id"]))


def _samples(data: pd.DataFrame | None, column: Any) -> tuple[np.ndarray, np.ndarray]:
    if data is None:
        return np.empty((0, 3)), np.empty(0, np.int16)
    return tables.places(data), data[column].to_numpy(np.int16)


def _well_names(table: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Each sample's index among the names of wells, or -1, and those names."""
    label = tables.well_column(table)
    if label is None and not tables.has_column(table, "name"):
        return np.full(len(table), -1, np.int32), []
    indices, names = pd.factorize(table[label or tables.find_column(table, "name")])
    return indices.astype(np.int32), [str(name) for name in names]
