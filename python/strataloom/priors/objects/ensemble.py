"""Realizations of an object model that are updated together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks, executors
from ..._core.frozen import Frozen
from ..._core.progress import Progress, progress_bar
from ..._core.seeds import derived_seed
from ..._core.types import Cube, Executor, Table
from ...errors import InputError
from ..prior import SearchState
from .families import Family
from .model import ObjectModel, bodies_of
from .realization import ObjectRealization


@dataclass(frozen=True, eq=False, repr=False)
class ObjectEnsemble(Frozen):
    """Realizations that keep their objects, such as those of a history match.

    It takes a new well into all of them, and stands where a workflow's result does, so a match can
    go on from it.

    Parameters
    ----------
    members : list of ObjectRealization
        Of one model, with the same wells.

    Examples
    --------
    >>> model = sl.ObjectModel(sl.Grid(80, 80), [sl.Channels(1, 0.3, width=6)])
    >>> before = sl.ObjectEnsemble([model.realize(seed, progress=False) for seed in range(3)])
    >>> well = pd.DataFrame({"x": [40.5], "y": [40.5], "facies": [1]})
    >>> before.update(well, seed=1, progress=False).realizations.values[:, 0, 40, 40].tolist()
    [1, 1, 1]
    """

    members: Sequence[ObjectRealization]

    def __post_init__(self) -> None:
        expected = "a list of sl.ObjectRealization; for a result, use sl.ObjectEnsemble.of"
        if not checks.instance("members", self.members, (list, tuple), expected):
            raise InputError(f"members is empty; expected {expected}")
        for number, member in enumerate(self.members):
            checks.instance(f"members[{number}]", member, ObjectRealization, "a realization")
            if member.prior != self.members[0].prior:
                raise InputError(
                    f"members[{number}] has another grid, other families or other wells than "
                    "members[0]; expected realizations of one model"
                )
        self._set(members=self.members)

    @classmethod
    def of(cls, result: object, zone: int | None = None) -> ObjectEnsemble:
        """The objects behind the realizations of :func:`match_facies` or :func:`invert_facies`.

        If the prior was a :class:`ByZone`, ``zone`` is the code of the zone whose objects to take.
        """
        model, states = getattr(result, "prior", None), getattr(result, "states", None) or ()
        model = getattr(model, "source", None) or model
        if parts := getattr(model, "parts", None):
            if zone not in parts:
                raise InputError(f"zone is {zone}; expected one of the prior's, {list(parts)}")
            model, prefix = parts[zone], f"{zone} "
            states = [
                {key.removeprefix(prefix): v for key, v in state.items() if key.startswith(prefix)}
                for state in states
            ]
        if not isinstance(model, ObjectModel) or not states or not all(states):
            raise InputError(
                f"result is {checks.describe(result)}, which holds no objects; expected that of "
                "match_facies or invert_facies with an sl.ObjectModel"
            )
        given = model.native, model, model.data, model.column, (), getattr(result, "seed")
        return cls([ObjectRealization._of(bodies_of(model.native, s), *given) for s in states])

    @property
    def prior(self) -> ObjectModel:
        """The model of the members, with all the wells and regions that updates gave them."""
        return self.members[0].prior

    @property
    def realizations(self) -> xr.DataArray:
        """The facies: int16 ``(realization, z, y, x)``."""
        return self.prior.grid.label(np.stack([m.facies.values for m in self.members]), "facies")

    @property
    def states(self) -> tuple[SearchState, ...]:
        """Each member's objects, as a search takes them."""
        return tuple(member.search_state for member in self.members)

    @property
    def changes(self) -> pd.DataFrame:
        """What the last update did: each member's ``changes``, after its ``realization``."""
        tables = [member.changes for member in self.members]
        numbers = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        table = pd.concat([own for own in tables if len(own)] or tables[:1], ignore_index=True)
        table.insert(0, "realization", numbers)
        return table

    def update(
        self,
        data: Table | None = None,
        region: Cube | None = None,
        families: Sequence[Family] | None = None,
        seed: int | None = None,
        *,
        column: str | None = None,
        keep_wells: bool = True,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> ObjectEnsemble:
        """Every member after :meth:`ObjectRealization.update`, whose arguments these are.

        Each changes only near the new wells, or in the region, so a match elsewhere survives.
        """
        options = {"data": data, "region": region, "families": families, "column": column}
        shared = (options | {"keep_wells": keep_wells}, checks.seed(seed))
        with progress_bar("Update", progress) as bar:
            members = executors.map_tasks(executor, _updated, shared, list(enumerate(self)), bar)
            return ObjectEnsemble(list(members))

    def __len__(self) -> int:
        return len(self.members)

    def __iter__(self) -> Iterator[ObjectRealization]:
        return iter(self.members)

    def __getitem__(self, number: int) -> ObjectRealization:
        return self.members[number]

    def _summary(self) -> dict[str, str]:
        return {"grid": repr(self.prior.grid), "realizations": str(len(self))}


def _updated(shared: Any, task: tuple[int, ObjectRealization], progress: Progress) -> Any:
    (options, seed), (number, member) = shared, task
    updated = member.update(**options, seed=derived_seed(seed, number), progress=False)
    progress.advance(1)
    return updated
