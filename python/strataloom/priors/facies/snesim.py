"""Multiple-point simulation of facies from a training image."""

from __future__ import annotations

import functools
from dataclasses import KW_ONLY, dataclass
from typing import Any, Sequence

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.types import Cube, Shares, Table, Varying
from ...errors import InputError
from ...grids import boxes, on_grid
from ...grids.cells import Cells, checked_geometry
from ..boxed import in_boxes
from ..prior import SearchState
from . import facies_codes
from .prior import FaciesPrior

_MOST_FACIES = 64
_AFFINITY = (0.05, 20.0)


@dataclass(frozen=True, eq=False, repr=False)
class SNESIM(FaciesPrior):
    """Facies with the patterns of a training image (Strebelle, 2002), in 2D or 3D.

    Parameters
    ----------
    grid : Grid or CornerPointGrid
    training_image : array
        Facies codes, ``(z, y, x)`` or ``(y, x)``, of any size, with z down. Its cells count as
        the grid's. NaN or -1 leaves a cell out.
    data, column : DataFrame and str, optional
        Wells, and their column of facies codes.
    proportions : dict, optional
        Targets: for each code a number, a value a layer, a map or a cube. By default the image's.
    azimuth : float, map or cube, optional
        Turns the image until its y axis points this many degrees clockwise from north. By
        default its axes are the grid's.
    affinity : float, map, cube or tuple of them, optional
        Makes bodies this many times as large in plan. A tuple gives a factor along each of the
        image's x, y and, optionally, z axes.
    neighbours : int
        The most nodes in the template.
    template : (x, y, z) or (x, y), optional
        The semi-axes of the template's ellipsoid along the image's axes, in cells of the finest
        grid. By default it holds ``neighbours`` nodes, and is round in 2D and like the image's
        bodies in 3D, unless there are soft data.
    grids : int, optional
        The number of multiple grids: the coarsest takes every ``2 ** (grids - 1)``-th cell. By
        default it suits the image's size.
    min_replicates : int
        A datum is dropped if, with it and the nearer ones, the image has fewer replicates.
    servo : float
        How hard proportions are steered to their targets: 0 for not at all, up to 0.99.
    sweeps : int
        How many times each grid is searched for patterns that the image lacks, whose centres are
        then drawn again. This mends broken bodies. At 0, the loose ends of thin channels in 3D
        are not tied either.
    tau : float
        The weight of soft ``probabilities`` in :meth:`simulate`.

    Examples
    --------
    >>> y, x = np.mgrid[:80, :80]
    >>> image = (y + 3 * np.sin(x / 6)) % 16 < 5
    >>> wells = pd.DataFrame({"x": [10.5], "y": [20.5], "facies": [1]})
    >>> prior = sl.SNESIM(sl.Grid(nx=60, ny=40), image, data=wells, column="facies")
    >>> prior.simulate(n=3, seed=1).sel(x=10.5, y=20.5).values.ravel().tolist()
    [1, 1, 1]
    """

    grid: Cells
    training_image: Cube
    data: Table | None = None
    column: str | None = None
    proportions: Shares | None = None
    azimuth: Varying | None = None
    affinity: Varying | tuple[Varying, ...] | None = None
    _: KW_ONLY
    neighbours: int = 48
    template: Sequence[float] | None = None
    grids: int | None = None
    min_replicates: int = 1
    servo: float = 0.5
    sweeps: int = 1
    tau: float = 1.0

    def __post_init__(self) -> None:
        checked_geometry(self.grid)
        self._set(
            training_image=facies_codes.image("training_image", self.training_image),
            neighbours=checks.count("neighbours", self.neighbours, 1, 500),
            grids=None if self.grids is None else checks.count("grids", self.grids, 1, 10),
            min_replicates=checks.count("min_replicates", self.min_replicates),
            servo=checks.number("servo", self.servo, 0, 0.99),
            sweeps=checks.count("sweeps", self.sweeps, 0, 100),
        )
        codes = list(self._default_proportions())
        if len(codes) > _MOST_FACIES:
            raise InputError(
                f"training_image has {len(codes)} different values, so it looks continuous; "
                f"expected at most {_MOST_FACIES} facies codes"
            )
        if len(codes) < 2:
            found = f"only facies {codes[0]}" if codes else "no facies"
            raise InputError(f"training_image has {found}; expected at least two")
        self._check_template()
        self._check_facies(codes, "training_image")
        if self.azimuth is not None:
            self._set(azimuth=self._local("azimuth", self.azimuth, -720, 720))
        if isinstance(self.affinity, (tuple, list)):
            if len(self.affinity) not in (2, 3):
                raise InputError(
                    f"affinity has {len(self.affinity)} entries; expected (x, y) or (x, y, z)"
                )
            self._set(affinity=[self._local("affinity", a, *_AFFINITY) for a in self.affinity])
        elif self.affinity is not None:
            self._set(affinity=self._local("affinity", self.affinity, *_AFFINITY))

    def nearby(
        self, facies: np.ndarray, state: SearchState, change: np.ndarray, number: int, seed: int
    ) -> tuple[np.ndarray, SearchState]:
        """Only the cells that may change are drawn, and they see all the others as data."""
        return self.draw(range(number, number + 1), seed, Progress(), near=(facies, change))[0], {}

    def _local(self, name: str, value: Any, low: float, high: float) -> Any:
        if checks.floats(name, value).ndim == 0:
            return checks.number(name, value, low, high)
        return on_grid.number_or_cube(name, value, self.grid, low, high)

    def _check_template(self) -> None:
        if self.template is not None:
            radii = checks.vector("template", self.template).tolist()
            lengths = (2, 3) if self.grid.nz == 1 else (3,)
            if len(radii) not in lengths or min(radii) <= 0 or max(radii) < 1:
                raise InputError(
                    f"template is {checks.describe(self.template)}; expected positive semi-axes "
                    "(x, y, z) in cells, the longest at least 1"
                )
            self._set(template=radii)
        radii = (*self.template, 0)[:3] if self.template else (self._radius,) * 3
        spans = tuple(2 * int(r) + 1 if n > 1 else 1 for r, n in zip(radii[::-1], self.grid.shape))
        shape = self.training_image.shape
        if any(size < span for size, span in zip(shape, spans)):
            flat = shape[0] == 1 < spans[0]
            advice = "a 3D image for a 3D grid" if flat else "a larger image or a smaller template"
            raise InputError(
                f"training_image has shape (z, y, x) = {shape}, smaller than the template, which "
                f"spans {spans}; expected {advice}"
            )

    @property
    def _radius(self) -> float:
        """That of a ball that holds ``neighbours`` nodes, in cells."""
        axes, unit_volume = (2, np.pi) if 1 in self.grid.shape else (3, 4 * np.pi / 3)
        return (self.neighbours / unit_volume) ** (1 / axes) + 0.5

    def _default_proportions(self) -> dict[int, Any]:
        counts = np.bincount(self.training_image[self.training_image >= 0])
        return {int(code): counts[code] / counts.sum() for code in np.flatnonzero(counts)}

    def _draw(
        self,
        out: np.ndarray,
        first: int,
        seed: int,
        progress: Progress,
        probabilities: np.ndarray | None = None,
        **conditions: Any,
    ) -> None:
        for code, box, cubes, own_seed, bar in in_boxes(
            self.grid, out, seed, progress, self._boxes
        ):
            # Soft data place the bodies, and a round template follows them better: with the other,
            # an inversion of channels reached a correlation of 0.90, and not 0.92.
            is_shaped = probabilities is None and not self.template and 1 not in box.grid.shape
            if (key := (code, is_shaped)) not in self._simulators:
                self._simulators[key] = self._build(box, is_shaped, bar.part(0.2))
                bar = bar.part(0.8)
            if "near" in conditions:
                facies, change = box.into(conditions["near"])
                self._simulators[key].Redraw(facies, change, cubes[0], first, own_seed, bar)
            else:
                soft = box.into(probabilities)
                self._simulators[key].Simulate(cubes, first, own_seed, soft, self.tau, bar)

    @functools.cached_property
    def _boxes(self) -> dict[int, boxes.SameBox]:
        """The image's cells count as the grid's, however uneven those are."""
        return boxes.of_zones(self.grid, refined=False)

    @functools.cached_property
    def _simulators(self) -> dict[tuple[int, bool], engine.Snesim]:
        return {}

    def _build(self, box: boxes.SameBox, is_shaped: bool, progress: Progress) -> engine.Snesim:
        """The engine's simulator, with its pattern stores."""
        codes, cells = np.array(self.codes, np.int16), self.training_image
        nz, ny, nx = cells.shape
        image = engine.TrainingImage(cells, nx, ny, nz, codes)
        affinity = 1.0 if self.affinity is None else self.affinity
        factors = (*affinity, 1.0)[:3] if isinstance(affinity, tuple) else (affinity, affinity, 1.0)
        azimuth = box.grid.rotation if self.azimuth is None else self.azimuth
        fields = (np.asarray(field, np.float32).ravel() for field in box.into((azimuth, *factors)))
        zones = engine.Zones(box.grid.native, *fields)
        # Twice the default ball leaves room for `neighbours` nodes on grids of uneven spacing.
        radii: Any = (*self.template, 1.0)[:3] if self.template else (2 * self._radius,) * 3
        if is_shaped:
            radii = image.TemplateRadii(2 * self._radius)
        settings = (radii, self.neighbours, self.grids or 0, self.min_replicates, self.servo)
        targets, wells = self._in_box(box)
        parts = (image, wells, targets, zones, (*settings, self.sweeps))
        return engine.Snesim(box.grid.native, *parts, is_shaped, progress)
