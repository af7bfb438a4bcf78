"""The contract of a model: named parameters, and their latent values."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._core import checks
from .._core.frozen import Frozen, same
from .._core.progress import Progress
from .._core.seeds import derived_seed
from .._core.types import Executor
from ..analysis.distribution import Distribution
from ..errors import InputError
from ..grids import on_grid
from ..grids.grid import Grid, checked_grid
from .ensemble import as_prior, is_ensemble, variable_of
from .prior import Guide, Prior

#: Realizations of each parameter by its name, the realization first.
Parameters = dict[str, np.ndarray]
_NEVER_NEGATIVE = ("impedance", "porosity", "permeability")


@dataclass(frozen=True, eq=False, repr=False)
class Model(Frozen):
    """All that a history match adjusts: named cubes, each perhaps following another, and scalars.

    A prior with ``given`` keeps its cross-plot with the earlier parameter of that column, be it a
    prior, an ensemble or a fixed cube. Any other follows the prior before it, by the correlation
    in its wells. Properties by facies share one draw of them, which is the parameter "facies".

    Parameters
    ----------
    parameters : dict
        By name: a prior, an ensemble or a result; a number or a cube, which stays fixed; or for a
        scalar, a :class:`Distribution` or one of SciPy's.
    grid : Grid, optional
        That of plain arrays, if no parameter has one.

    Examples
    --------
    >>> grid = sl.Grid(nx=10, ny=10)
    >>> rock = sl.SGS(grid, sl.Spherical(4), distribution=[10, 100, 1000])
    >>> model = sl.Model({"porosity": 0.2, "permeability": rock, "skin": sl.Distribution([0, 5])})
    >>> {name: values.shape for name, values in model.to_latent(model.draw(4, seed=1)).items()}
    {'permeability': (4, 1, 10, 10), 'skin': (4,)}
    """

    parameters: Mapping[str, Any]
    grid: Grid = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        checks.instance("parameters", self.parameters, Mapping, "a dict by name")
        stated = (getattr(value, "grid", None) for value in self.parameters.values())
        grid = next(filter(None, stated), self.grid)
        checked: dict[str, Any] = {}
        for name, value in self.parameters.items():
            if isinstance(value, Prior) or _varies(variable_of(name, value, name)):
                checked[name] = as_prior(name, value, name, grid)
                grid = grid or checked[name].grid
                if checked[name].grid != grid:
                    raise InputError(f"{name}'s grid is {checked[name].grid}; expected {grid}")
            elif isinstance(value, Distribution) or hasattr(value, "ppf"):
                checked[name] = value if isinstance(value, Distribution) else Distribution(value)
        if not checked:
            names = " nor ".join(self.parameters)
            raise InputError(f"neither {names} is a prior or an ensemble to adjust")
        labelled = [v for v in self.parameters.values() if isinstance(v, xr.DataArray)]
        if grid is None and not labelled:
            raise InputError("no parameter tells the grid; label a cube with grid.label")
        self._set(grid=checked_grid(grid or Grid.from_array(labelled[0])))
        fixed = {n: self._fixed(n, v) for n, v in self.parameters.items() if n not in checked}
        self._set(parameters={name: (checked | fixed)[name] for name in self.parameters})
        self._parents, self.priors

    @functools.cached_property
    def priors(self) -> dict[str, Prior]:
        """The cubes that are adjusted, each after those that it follows."""
        own = {name: value for name, value in self.parameters.items() if isinstance(value, Prior)}
        return {"facies": self._facies, **own} if isinstance(self._facies, Prior) else own

    @property
    def scalars(self) -> dict[str, Distribution]:
        """The numbers that are adjusted."""
        return {n: value for n, value in self.parameters.items() if isinstance(value, Distribution)}

    @property
    def follows_a_fixed_cube(self) -> bool:
        """Whether a prior keeps its cross-plot with a cube that is not adjusted."""
        return any(parent not in self.priors for parent in self._parents.values())

    @property
    def lateral_range(self) -> float:
        """The longest of its priors', in metres."""
        return max((prior.lateral_range for prior in self.priors.values()), default=0)

    @property
    def most_realizations(self) -> int | None:
        """As many as its smallest ensemble has; None if it has none."""
        return min(filter(None, (p.most_realizations for p in self.priors.values())), default=None)

    def draw(
        self,
        n: int,
        seed: int,
        executor: Executor | None = None,
        progress: Progress = Progress(),
        guides: Mapping[str, Guide] | None = None,
        known: Parameters | None = None,
    ) -> Parameters:
        """``n`` realizations of each parameter, but for those that are ``known`` already."""
        values = self._with_facies(n, known or {})
        for name, prior in self.priors.items():
            if name not in values:
                conditions = self._conditions(name, values)
                conditions |= {"guide": guides[name]} if guides and name in guides else {}
                own, bar = derived_seed(seed, name), progress.part(1 / len(self.priors))
                values[name] = prior.draw_ensemble(n, own, executor, bar, **conditions)
        for name, distribution in self.scalars.items():
            scores = np.random.default_rng(derived_seed(seed, name)).standard_normal(n)
            values[name] = distribution.from_scores(scores)
        return self._completed(values, n)

    def to_latent(self, values: Parameters, only: str | None = None) -> Parameters:
        """The latent values of what is adjusted: blocks of one matrix, a row for each realization.

        A block that ends in ``(z, y, x)`` has its cells' places, and any other has none. Blocks of
        floats may be combined freely; a block of integers must go back as it is. ``only``
        names the one cube that is wanted.
        """
        latent = {"facies": values["facies"]} if isinstance(self._facies, xr.DataArray) else {}
        for name, prior in self.priors.items():
            if only in (None, name):
                latent[name] = prior.to_latent(values[name], **self._conditions(name, values))
        for name, distribution in self.scalars.items():
            latent[name] = distribution.to_scores(values[name]).astype(np.float32)
        return latent

    def from_latent(self, latent: Parameters) -> Parameters:
        """The inverse of :meth:`to_latent`. Wells, bounds and cross-plots hold."""
        values = {"facies": latent["facies"]} if isinstance(self._facies, xr.DataArray) else {}
        for name, prior in self.priors.items():
            if name in latent:
                values[name] = prior.from_latent(latent[name], **self._conditions(name, values))
        for name in self.scalars.keys() & latent.keys():
            values[name] = self.scalars[name].from_scores(latent[name])
        return self._completed(values, len(next(iter(latent.values()))))

    def _fixed(self, name: str, value: Any) -> np.ndarray:
        value = variable_of(name, value, name)
        if np.ndim(value) == 4 or "realization" in getattr(value, "dims", ()):
            value = on_grid.shaped(name, value, self.grid, ensemble=True)[0]
        value = value[0] if isinstance(value, np.ndarray) and value.shape == (1,) else value
        low = 0 if name in _NEVER_NEGATIVE else -np.inf
        return on_grid.number_or_cube(name, value, self.grid, low, np.inf)

    @functools.cached_property
    def _by_facies(self) -> dict[str, Any]:
        given = self.parameters.items()
        return {n: p for n, p in given if getattr(p, "facies_source", None) is not None}

    @functools.cached_property
    def _facies(self) -> Prior | xr.DataArray | None:
        sources = {name: prior.facies_source for name, prior in self._by_facies.items()}
        if sources and "facies" in self.parameters:
            sources["facies"] = self.parameters["facies"]
        for (one, first), (other, second) in itertools.pairwise(sources.items()):
            if not same(first, second):
                raise InputError(
                    f"{one} and {other} have different facies; expected the same, so that one "
                    "draw of them serves both"
                )
        return next(iter(sources.values()), None)

    @functools.cached_property
    def _parents(self) -> dict[str, str]:
        """The parameter that each prior follows, if it has one."""
        parents: dict[str, str] = {}
        earlier: dict[str, Any] = {}
        for name, value in self.parameters.items():
            if isinstance(value, Prior) and value.can("continuous"):
                if parent := _parent(name, value, earlier):
                    parents[name] = parent
                earlier[name] = value
            elif isinstance(value, np.ndarray) and value.size > 1:
                earlier[name] = value
        return parents

    def _conditions(self, name: str, values: Parameters) -> dict[str, Any]:
        conditions = {"facies": values["facies"]} if name in self._by_facies else {}
        if name in self._parents:
            parent = self._parents[name]
            cubes = values[parent] if parent in self.priors else self._cubes(parent, 1).copy()
            conditions |= self.priors[name].conditions_following(cubes)
        return conditions

    def _with_facies(self, n: int, known: Parameters) -> Parameters:
        """Facies that are held, or that a known property points to."""
        for name, prior in self._by_facies.items():
            if name in known:
                return {"facies": prior.likeliest_facies(known[name]), **known}
            if isinstance(self._facies, xr.DataArray):
                return {"facies": prior.draw_facies(range(n), 0, Progress()), **known}
        return dict(known)

    def _completed(self, values: Parameters, n: int) -> Parameters:
        fixed = (name for name, value in self.parameters.items() if isinstance(value, np.ndarray))
        return values | {name: self._cubes(name, n) for name in fixed}

    def _cubes(self, name: str, n: int) -> np.ndarray:
        return np.broadcast_to(self.grid.blanked(self.parameters[name]), (n, *self.grid.shape))


def _varies(value: Any) -> bool:
    """A result repeats the cube that it held fixed, and that stays fixed."""
    if not is_ensemble(value):
        return False
    first, *others = on_grid.in_order("the ensemble", value)
    return not all(np.array_equal(first, other, equal_nan=True) for other in others)


def _parent(name: str, prior: Prior, earlier: dict[str, Any]) -> str | None:
    if prior.given is None:
        return next((n for n in reversed(earlier) if isinstance(earlier[n], Prior)), None)
    columns = {n: getattr(value, "column", None) for n, value in reversed(earlier.items())}
    # Only a prior with wells is sure of its column. A cube may go by any name.
    unsure = (n for n in columns if columns[n] is None or earlier[n].data is None)
    named = (n for n, column in columns.items() if column == prior.given)
    parent = next(itertools.chain(named, unsure), None)
    if parent is None and earlier:
        before = next(iter(columns.values()))
        raise InputError(
            f"{name} is given {prior.given!r}, but the prior before it is of {before!r}"
        )
    return parent
