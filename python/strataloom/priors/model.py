"""The contract of a model: named parameters, and their latent values."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from .._core import checks
from .._core.frozen import Frozen, same
from .._core.progress import Progress
from .._core.seeds import derived_seed
from .._core.types import Executor
from ..analysis.distribution import Distribution
from ..errors import InputError
from ..grids import on_grid
from ..grids.cells import Cells, checked_geometry
from ..grids.labelled import grid_of
from ._pairing import paired
from .carried import with_facies
from .continuous.prior import ContinuousPrior
from .ensemble import as_prior, variable_of, varies
from .following import ROCK_NAMES, parameter_given, warn_of_no_parent
from .prior import Guide, Prior
from .uncertain_mean import MeanShift, UncertainMean

#: Realizations of each parameter by its name, the realization first.
Parameters = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class Model(Frozen):
    """All that a history match adjusts: named cubes, each perhaps following another, and scalars.

    A prior with ``given`` keeps its cross-plot with the parameter of that name, or else of that
    range: a fixed cube, or an earlier prior or ensemble. Any other SGS or DSS follows the prior
    before it, by the correlation in its wells. Properties by facies share one draw of them, which
    is the parameter "facies". Ensembles' members go together by their labels.

    Parameters
    ----------
    parameters : dict
        By name: a prior, an ensemble or a result; a number or a cube, which stays fixed; or for a
        scalar, a :class:`Distribution`, one of SciPy's, or a Series by "realization".
    grid : Grid or CornerPointGrid, optional
        That of plain arrays, if no parameter has one. Numbers alone need none.
    columns : dict, optional
        The wells' column that each fixed cube stands for; by default the cube's own name.
    means : list of str, optional
        The priors whose mean is the scalar ``<name>_mean``. An :class:`UncertainMean` sets both.

    Examples
    --------
    >>> grid = sl.Grid(nx=10, ny=10)
    >>> rock = sl.SGS(grid, sl.Spherical(4), distribution=[10, 100, 1000])
    >>> model = sl.Model({"porosity": 0.2, "permeability": rock, "skin": sl.Distribution([0, 5])})
    >>> {name: values.shape for name, values in model.to_latent(model.draw(4, seed=1)).items()}
    {'permeability': (4, 1, 10, 10), 'skin': (4,)}
    """

    parameters: Mapping[str, Any]
    grid: Cells = None  # type: ignore[assignment]
    columns: Mapping[str, str] | None = None
    means: Sequence[str] | None = None

    def __post_init__(self) -> None:
        checks.instance("parameters", self.parameters, Mapping, "a dict by name")
        checks.instance("columns", self.columns or {}, Mapping, "a dict by parameter")
        self._split_means()
        stated = (getattr(value, "grid", None) for value in self.parameters.values())
        grid: Any = next(filter(None, stated), self.grid)
        own = {name: variable_of(name, v, name, grid) for name, v in self.parameters.items()}
        checked: dict[str, Any] = {}
        for name, value in self.parameters.items():
            if (members := _scalar_members(name, own[name])) is not None:
                checked[name] = own[name] = members
            elif isinstance(value, Prior) or varies(own[name]):
                checked[name] = as_prior(name, value, name, grid)
                grid = grid or checked[name].grid
                if checked[name].grid != grid:
                    raise InputError(f"{name}'s grid is {checked[name].grid}; expected {grid}")
            elif isinstance(value, Distribution) or hasattr(value, "ppf"):
                checked[name] = value if isinstance(value, Distribution) else Distribution(value)
        if not checked:
            raise InputError(f"neither {' nor '.join(own)} is a prior or an ensemble to adjust")
        labelled = [v for v in own.values() if isinstance(v, xr.DataArray) and v.ndim > 1]
        grid = grid or (grid_of(labelled[0]) if labelled else None)
        if grid is None and any(checks.ndim(own[name]) > 1 for name in own.keys() - checked.keys()):
            raise InputError("no parameter tells the grid; label a cube with grid.label")
        self._set(grid=grid and checked_geometry(grid))
        for name, prior in checked.items():
            if isinstance(prior, Prior):
                sources = (getattr(each, "facies_source", None) for each in checked.values())
                shared = checked.get("facies", next((s for s in sources if s is not None), None))
                checked[name] = with_facies(name, self.parameters[name], prior, shared)
        has_labels = {n for n, v in own.items() if "realization" in getattr(v, "coords", ())}
        has_labels |= {n for n, value in self.parameters.items() if isinstance(value, Prior)}
        checked = paired(checked, checked.keys() - has_labels)
        fixed = {name: self._fixed(name, v) for name, v in own.items() if name not in checked}
        names = {n: own[n].name for n in fixed if isinstance(getattr(own[n], "name", None), str)}
        self._set(columns={**names, **(self.columns or {})} or None)
        self._set(parameters={name: (checked | fixed)[name] for name in self.parameters})
        self._parents, self.priors, self._shifts

    @functools.cached_property
    def priors(self) -> dict[str, Prior]:
        """The cubes that are adjusted, each after those that it follows."""
        own = {name: value for name, value in self.parameters.items() if isinstance(value, Prior)}
        return {"facies": self._facies, **own} if isinstance(self._facies, Prior) else own

    @functools.cached_property
    def scalars(self) -> dict[str, Distribution]:
        """The numbers that are adjusted."""
        return {
            name: Distribution(value.values) if name in self._scalar_ensembles else value
            for name, value in self.parameters.items()
            if isinstance(value, (Distribution, xr.DataArray))
        }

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
        counts = [prior.most_realizations for prior in self.priors.values()]
        counts += [len(members) for members in self._scalar_ensembles.values()]
        return min(filter(None, counts), default=None)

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
        values, scalars = self._with_facies(n, known or {}), self._draw_scalars(n, seed)
        for name, prior in self.priors.items():
            if name not in values:
                conditions = self._conditions(name, values)
                conditions |= {"guide": guides[name]} if guides and name in guides else {}
                own, bar = derived_seed(seed, name), progress.part(1 / len(self.priors))
                values[name] = prior.draw_ensemble(n, own, executor, bar, **conditions)
                values[name] = self._shifted(name, values[name], scalars)
                if name == "facies" and "guide" in conditions:
                    self._hold_wells(values[name])
        return self._completed(values | scalars, n)

    def to_latent(
        self, values: Parameters, only: str | None = None, seed: int | None = None
    ) -> Parameters:
        """The latent values of what is adjusted: blocks of one matrix, a row for each realization.

        A block that ends in ``(z, y, x)`` has its cells' places, and any other has none. Blocks of
        floats may be combined freely; a block of integers must go back as it is. ``only``
        names the one cube that is wanted. ``seed`` is that of :meth:`draw`, if it drew them all.
        """
        latent = {"facies": values["facies"]} if isinstance(self._facies, xr.DataArray) else {}
        for name, prior in self.priors.items():
            if only in (None, name):
                unshifted = self._shifted(name, values[name], values, -1)
                given = self._conditions(name, values)
                latent[name] = (
                    prior.to_latent(unshifted, **given)
                    if seed is None
                    else prior.latent_of_draws(unshifted, derived_seed(seed, name), **given)
                )
        for name, distribution in self.scalars.items():
            latent[name] = distribution.to_scores(values[name]).astype(np.float32)
        return latent

    def from_latent(self, latent: Parameters) -> Parameters:
        """The inverse of :meth:`to_latent`. Wells, bounds and cross-plots hold."""
        values = {"facies": latent["facies"]} if isinstance(self._facies, xr.DataArray) else {}
        scalars = {n: own.from_scores(latent[n]) for n, own in self.scalars.items() if n in latent}
        for name, prior in self.priors.items():
            if name in latent:
                cubes = prior.from_latent(latent[name], **self._conditions(name, values))
                values[name] = self._shifted(name, cubes, scalars)
                if name == "facies":
                    self._hold_wells(values[name])
        return self._completed(values | scalars, len(next(iter(latent.values()))))

    def _split_means(self) -> None:
        """Each UncertainMean becomes its prior and a scalar."""
        own = {n: value for n, value in self.parameters.items() if isinstance(value, UncertainMean)}
        if taken := [name for name in own if f"{name}_mean" in self.parameters]:
            raise InputError(f"{taken[0]}_mean names a parameter and a mean; expected another name")
        if own:
            priors = {**self.parameters, **{name: value.prior for name, value in own.items()}}
            means = {f"{name}_mean": value.mean for name, value in own.items()}
            vars(self).update(parameters=priors | means, means=[*(self.means or ()), *own])
        self._set(means=self.means and checks.labels("means", self.means) or None)

    @functools.cached_property
    def _shifts(self) -> dict[str, MeanShift]:
        for name in self.means or ():
            if name not in self.priors or f"{name}_mean" not in self.scalars:
                raise InputError(f"means has {name!r}; expected a prior with a scalar {name}_mean")
        means = {name: self.scalars[f"{name}_mean"] for name in self.means or ()}
        return {name: MeanShift(name, self.priors[name], own) for name, own in means.items()}

    def _shifted(
        self, name: str, cubes: np.ndarray, scalars: Parameters, sign: int = 1
    ) -> np.ndarray:
        if name not in self._shifts:
            return cubes
        return self._shifts[name].applied(cubes, scalars[f"{name}_mean"], sign)

    def _draw_scalars(self, n: int, seed: int) -> Parameters:
        values = {}
        for name, distribution in self.scalars.items():
            if (members := self._scalar_ensembles.get(name)) is None:
                scores = np.random.default_rng(derived_seed(seed, name)).standard_normal(n)
                values[name] = distribution.from_scores(scores)
            elif len(members) < n:
                raise InputError(f"{name} has {len(members)} realizations but n is {n}")
            else:
                values[name] = members.values[:n].copy()
        return values

    def _fixed(self, name: str, value: Any) -> np.ndarray:
        if getattr(value, "dims", None) == ("realization",):
            value = value.values[0]
        if np.ndim(value) == 4 or "realization" in getattr(value, "dims", ()):
            value = on_grid.shaped(name, value, self.grid, ensemble=True)[0]
        value = value[0] if isinstance(value, np.ndarray) and value.shape == (1,) else value
        low = 0 if name in ROCK_NAMES else -np.inf
        if self.grid is None:
            return np.array([checks.number(name, value, low)])
        return on_grid.number_or_cube(name, value, self.grid, low, np.inf)

    def _hold_wells(self, facies: np.ndarray) -> None:
        for prior in self._by_facies.values():
            prior.through_wells(facies)

    @property
    def _scalar_ensembles(self) -> dict[str, xr.DataArray]:
        return {n: value for n, value in self.parameters.items() if isinstance(value, xr.DataArray)}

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
        cubes = {
            n: v for n, v in self.parameters.items() if isinstance(v, np.ndarray) and v.size > 1
        }
        earlier: dict[str, Prior] = {}
        for name, prior in self.parameters.items():
            if isinstance(prior, Prior) and prior.can("continuous"):
                parent = next(reversed(earlier), None)
                if prior.given is not None:
                    before = earlier[parent] if parent else None
                    parent = parameter_given(prior, {**cubes, **earlier}, self.columns or {})
                    if parent is None:
                        _report_no_parent(name, prior, before)
                if parent is not None:
                    parents[name] = parent
                earlier[name] = prior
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
        if self.grid is None:
            return np.broadcast_to(self.parameters[name], n)
        return np.broadcast_to(self.grid.blanked(self.parameters[name]), (n, *self.grid.shape))


def _scalar_members(name: str, value: Any) -> xr.DataArray | None:
    """A number for each realization, if that is what the value holds and they differ."""
    if isinstance(value, pd.Series) and value.index.name == "realization":
        value = value.to_xarray()
    if getattr(value, "dims", None) != ("realization",):
        return None
    members = value.copy(data=checks.vector(name, value).copy())
    if name in ROCK_NAMES and np.ptp(members.values):
        raise InputError(f"{name} has one number for each realization; expected a cube for each")
    return None if name in ROCK_NAMES else members


def _report_no_parent(name: str, prior: Prior, before: Prior | None) -> None:
    """Release 0.1.0 runs if no prior is before it, or an SGS or DSS of no other column."""
    may_be_it = isinstance(before, ContinuousPrior) and before.column in (None, prior.given)
    if before is None or may_be_it:
        return warn_of_no_parent(name, prior)
    own = "has other values" if before.column is None else f"is of {before.column!r}"
    raise InputError(
        f"{name} is given {prior.given!r}, but the prior before it {own}, and no other parameter "
        "has that property in the data's units"
    )
