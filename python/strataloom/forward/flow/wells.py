"""Wells, and their controls."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, NamedTuple, Sequence

import numpy as np

from ..._core import checks
from ..._core.frozen import Frozen
from ...errors import InputError
from ...grids.grid import Grid


class Control(NamedTuple):
    """What a well does from a day on. The rate is infinite on pressure alone, and 0 when shut."""

    day: float
    kind: str
    rate: float
    bhp: float


@dataclass(frozen=True, eq=False, repr=False)
class Well(Frozen):
    """What producers and injectors share."""

    # Each rate argument with the phase that it holds, and the limit of a well that is given none.
    _RATES: ClassVar[dict[str, str]]
    _WIDEST_BHP: ClassVar[float]

    name: str
    x: float
    y: float
    _: KW_ONLY
    bhp: float | None = None
    start: float = 0.0
    changes: Mapping[float, str | Mapping[str, float]] | None = None
    at_limit: str = "hold"
    layers: int | Sequence[int] | None = None
    radius: float = 0.1
    skin: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a well's name is {checks.describe(self.name)}; expected some text")
        self._set(
            name=str(self.name),
            x=checks.number(self._its("x"), self.x),
            y=checks.number(self._its("y"), self.y),
            start=checks.number(self._its("start"), self.start, 0),
            at_limit=checks.choice(self._its("at_limit"), self.at_limit, ("hold", "shut")),
            radius=checks.positive(self._its("radius"), self.radius),
            skin=checks.number(self._its("skin"), self.skin),
            **self._targets({name: getattr(self, name) for name in (*self._RATES, "bhp")}),
        )
        if self.layers is not None:
            name = self._its("layers")
            layers = checks.vector(name, np.atleast_1d(checks.array(name, self.layers)))
            self._set(layers=sorted({checks.count(self._its("layer"), k, 0) for k in layers}))
        if self.changes is not None:
            checks.instance(self._its("changes"), self.changes, Mapping, "{day: new controls}")
            self._set(changes=dict(sorted(self._change(*item) for item in self.changes.items())))
        self._controls()

    def _its(self, argument: str) -> str:
        return f"{argument} of well {self.name!r}"

    def _targets(self, given: Mapping[str, Any]) -> dict[str, float | None]:
        targets: dict[str, float | None] = dict.fromkeys(given)
        for name, value in given.items():
            checks.choice(self._its("a control"), name, (*self._RATES, "bhp"))
            if value is not None:
                least = 1e-3 if name == "bhp" else 0
                targets[name] = checks.number(self._its(name), value, least)
        rates = [name for name in self._RATES if targets.get(name) is not None]
        if len(rates) > 1:
            raise InputError(f"well {self.name!r} has {' and '.join(rates)}; expected one rate")
        return targets

    def _change(self, day: Any, change: Any) -> tuple[float, Any]:
        day = checks.number(self._its("the day of a change"), day)
        if day <= self.start:
            raise InputError(
                f"well {self.name!r} has a change on day {day:g}; "
                f"expected one after its start, day {self.start:g}"
            )
        name = self._its(f"the change on day {day:g}")
        if isinstance(change, str):
            return day, checks.choice(name, change, ("shut", "open"))
        expected = "'shut', 'open' or a dict of new controls"
        return day, self._targets(checks.instance(name, change, Mapping, expected))

    def _controls(self) -> list[Control]:
        """The schedule. A new rate replaces the old one of any kind; what is not named stays."""
        first = {name: getattr(self, name) for name in (*self._RATES, "bhp")}
        held: dict[str, Any] = {}
        controls = []
        changes: Mapping[float, Any] = self.changes or {}
        for day, change in {self.start: first, **changes}.items():
            if isinstance(change, Mapping):
                new_rate = any(change.get(name) is not None for name in self._RATES)
                held = {**held, **dict.fromkeys(self._RATES if new_rate else ()), **change}
            rates = [(kind, held[name]) for name, kind in self._RATES.items()]
            rates = [(kind, rate) for kind, rate in rates if rate is not None]
            if not rates and held["bhp"] is None:
                raise InputError(
                    f"well {self.name!r} has no control from day {day:g}; "
                    f"expected {', '.join(self._RATES)} or bhp"
                )
            kind, rate = rates[0] if rates else ("liquid", math.inf)
            rate = 0.0 if change == "shut" else rate
            controls.append(Control(day, kind, rate, held["bhp"] or self._WIDEST_BHP))
        return controls

    def _cells(self, grid: Grid) -> np.ndarray:
        """The open, active cells from the top down."""
        column = grid.native.CellAt((self.x, self.y, grid.z[0]))
        if column < 0:
            raise InputError(
                f"well {self.name!r} at x={self.x:.10g}, y={self.y:.10g} is outside the grid; "
                f"expected world coordinates within {grid.nx * grid.dx:g} by "
                f"{grid.ny * grid.dy:g} m of its origin, {grid.origin[:2]}"
            )
        layers = np.arange(grid.nz) if self.layers is None else np.array(self.layers)
        checks.count(self._its("layer"), layers[-1], 0, grid.nz - 1)
        cells = column + layers * grid.nx * grid.ny
        cells = cells[grid.active_cube.flat[cells]]
        if cells.size == 0:
            raise InputError(
                f"well {self.name!r} is open only in inactive cells; expected an active one"
            )
        return cells.astype(np.int32)


@dataclass(frozen=True, eq=False, repr=False)
class Producer(Well):
    """A vertical producer, on a rate, a bottom-hole pressure, or a rate with a pressure limit.

    Parameters
    ----------
    name : str
    x, y : float
        World coordinates, in metres. The well runs through the centres of that column's cells.
    oil_rate, liquid_rate, water_rate : float, optional
        One of them, in surface m³/day.
    bhp : float, optional
        In bar, at the centre of the top open cell. With a rate it is the lower limit, which is
        otherwise one atmosphere.
    start : float
        The day on which the well opens.
    changes : dict, optional
        By day: ``"shut"``, ``"open"``, or new controls such as ``{"oil_rate": 80}``. A control that
        is not named stays, and ``None`` removes one.
    at_limit : {"hold", "shut"}
        Whether a well that cannot keep its rate goes on at ``bhp``, or shuts until its next change.
    layers : sequence of int, optional
        The open layers, counted from 0. By default, all.
    radius : float
        In metres.
    skin : float

    Examples
    --------
    >>> sl.Producer("P1", x=50, y=50, oil_rate=120, bhp=90, changes={365: {"oil_rate": 80}}).bhp
    90.0
    """

    _RATES = {"oil_rate": "oil", "liquid_rate": "liquid", "water_rate": "water"}
    _WIDEST_BHP = 1.01325

    _: KW_ONLY
    oil_rate: float | None = None
    liquid_rate: float | None = None
    water_rate: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Injector(Well):
    """A vertical water injector. Its other arguments are those of :class:`Producer`.

    Parameters
    ----------
    rate : float, optional
        In surface m³/day.
    bhp : float, optional
        In bar. With a rate it is the upper limit, which is otherwise Eclipse's 6,895 bar.

    Examples
    --------
    >>> sl.Injector("I1", x=0, y=0, rate=600)
    Injector(name='I1', x=0, y=0, rate=600)
    """

    _RATES = {"rate": "water"}
    _WIDEST_BHP = 6895.0

    rate: float | None = None
