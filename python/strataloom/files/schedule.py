"""What a deck's wells do in each report step, in days, metres, bar and m³.

The rules are those of KeywordHandlers.cpp and WellConnections.cpp in OPM's opm-common.
"""

from __future__ import annotations

import datetime
import fnmatch
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.units import FOOT
from .deck_items import Items, Units
from .decks import PLACEHOLDER, SYSTEMS, Keyword
from .well_states import LEAST_BHP, MOST_BHP, Connection, WellState
from .well_states import chooser, from_heel, is_at, is_within, scaled

#: Those of SCHEDULE that are read.
KEYWORDS = """DATES TSTEP WELSPECS COMPDAT COMPORD COMPLUMP WELOPEN WPIMULT WCONPROD WCONHIST
    WCONINJE WCONINJH WHISTCTL WELTARG WECON WEFAC GEFAC GRUPTREE WLIST""".split()

_DEFAULT_START = datetime.datetime(1983, 1, 1)
_STATUSES = ("OPEN", "STOP", "SHUT", "AUTO")
_RATES = {"ORAT": "oil", "WRAT": "water", "GRAT": "gas", "LRAT": "liquid", "RESV": "reservoir"}
_HISTORY_MODES = (*_RATES, "BHP", "CRAT")
_FLUIDS = {"WATER": "water", "WAT": "water", "GAS": "gas", "OIL": "oil", "MULTI": "mixture"}
_USER_DEFINED = re.compile(r"[WGF]U\w+")


class Schedule(NamedTuple):
    start: datetime.datetime
    #: The day on which each report step ends, and its wells.
    days: np.ndarray
    steps: list[dict[str, WellState]]
    #: The items of ``KEYWORDS`` that a simulator would obey, and that no WellState tells of.
    unread_items: list[tuple[Items, int]]

    @property
    def wells(self) -> list[str]:
        return in_order(self.steps[-1]) if self.steps else []


def in_order(names: Iterable[str]) -> list[str]:
    """Wells' names, with P2 before P10."""
    return sorted(names, key=lambda name: (len(name), name))


def read_schedule(
    keywords: Iterable[Keyword],
    start: datetime.datetime | None = None,
    system: str = "METRIC",
    depths: np.ndarray | None = None,
) -> Schedule:
    """The schedule of a deck, or of a file that holds only that section.

    ``start`` and ``system`` serve where the keywords state none. With the cells' ``depths``, NaN
    where inactive, connections to inactive cells are left out, and every well gets its depth.
    """
    reader = _Reader(start, system, depths)
    for keyword in keywords:
        reader.read(keyword)
    days = np.array(reader.days, float)
    start = reader.start or _DEFAULT_START
    return Schedule(start, days, reader.steps, reader.unread_items)


class _Reader:
    def __init__(
        self, start: datetime.datetime | None, system: str, depths: np.ndarray | None
    ) -> None:
        self.start, self._units, self._depths = start, Units.of(system), depths
        self.days: list[float] = []
        self.steps: list[dict[str, WellState]] = []
        self.unread_items: list[tuple[Items, int]] = []
        self._wells: dict[str, WellState] = {}
        self._shape: tuple[int, ...] = (2**31,) * 3
        self._is_whole = self._in_action = False
        self._history_mode = ""
        self._lists: dict[str, list[str]] = {}
        self._orders: dict[str, str] = {}
        self._groups: dict[str, str] = {}
        self._parents: dict[str, str] = {}
        self._efficiencies: dict[str, float] = {}
        self._whole_well_multipliers: dict[str, float] = {}
        self._of_each_well: dict[str, Callable[[Items, str], Mapping[str, Any]]] = {
            "COMPDAT": self._complete,
            "COMPLUMP": self._lump,
            "WELOPEN": self._open,
            "WPIMULT": self._multiply_factors,
            "WCONPROD": self._produce,
            "WCONHIST": self._produce_history,
            "WCONINJE": self._inject,
            "WCONINJH": self._inject_history,
            "WELTARG": self._retarget,
            "WECON": self._limit_economy,
            "WEFAC": lambda items, _: {"efficiency": self._amount(items, 2, 1.0, default=1.0)},
        }
        self._of_each_record: dict[str, Callable[[Items], None]] = {
            "DATES": self._advance_to,
            "TSTEP": self._advance_by,
            "WELSPECS": self._specify,
            "WLIST": self._list,
            "WHISTCTL": self._set_history_mode,
            "COMPORD": self._order,
            "GRUPTREE": self._branch,
            "GEFAC": self._set_group_efficiency,
        }

    def read(self, keyword: Keyword) -> None:
        name = keyword.name
        if name == "RUNSPEC":
            self._is_whole, self.start = True, self.start or _DEFAULT_START
        elif name in SYSTEMS:
            self._units = Units.of(name)
        elif name == "START":
            self.start = Items(keyword).date()
        elif name == "RESTART":
            self._is_whole = False
        elif name == "DIMENS":
            self._shape = tuple(Items(keyword).integer(item, low=1) for item in (3, 2, 1))
        elif keyword.section not in ("", "SCHEDULE") or name == "SCHEDULE":
            return
        elif self._in_action:
            self._in_action = name != "ENDACTIO"
        elif name in self._of_each_record:
            for items in Items.each(keyword):
                self._of_each_record[name](items)
        elif name in self._of_each_well:
            named = [(items, w) for items in Items.each(keyword) for w in self._named(items, 1)]
            for items, well in named:
                changes = self._of_each_well[name](items, well)
                self._wells[well] = replace(self._wells[well], **changes)
            for well in {well for _, well in named if name == "COMPDAT"}:
                self._settle(well)
        else:
            self._in_action = name == "ACTIONX"
            self._is_whole &= not self._in_action
            for record in keyword.records if name == "WELSPECL" else ():
                self._wells.setdefault(record.item(0), WellState())

    def _advance_to(self, items: Items) -> None:
        date = items.date()
        day = (date - self._start(items)) / datetime.timedelta(days=1)
        self._end_step(items, day, f"DATES has {date:%d %b %Y}")

    def _advance_by(self, items: Items) -> None:
        self._start(items)
        for item in range(1, len(items) + 1):
            length = items.number(item, unit=self._units.time)
            self._end_step(items, (self.days or [0.0])[-1] + length, items.describe(item))

    def _start(self, items: Items) -> datetime.datetime:
        if self.start is None:
            raise items.error("no START gives the first day; pass start=, or read the whole deck")
        return self.start

    def _end_step(self, items: Items, day: float, found: str) -> None:
        last = (self.days or [0.0])[-1]
        if day == last:
            return
        if not day > last:
            raise items.error(f"{found}; expected a time after day {last:g} from START")
        for name, well in self._wells.items():
            if factor := self._whole_well_multipliers.pop(name, None):
                well = replace(well, connections=scaled(well.connections, factor, lambda _: True))
            if not well.is_blocked and not any(each.is_open for each in well.connections):
                well = replace(well, is_blocked=True)
            self._wells[name] = well
        self.days.append(day)
        self.steps.append({name: self._in_its_groups(items, name) for name in self._wells})

    def _in_its_groups(self, items: Items, name: str) -> WellState:
        well, group, seen = self._wells[name], self._groups.get(name, ""), set()
        while group and self._efficiencies:
            if group in seen:
                raise items.error(f"GRUPTREE has made the group {group!r} its own parent")
            seen.add(group)
            well = replace(well, efficiency=well.efficiency * self._efficiencies.get(group, 1.0))
            group = self._parents.get(group, "")
        return well

    def _named(self, items: Items, item: int) -> list[str]:
        """The wells of a name, a pattern or a list. A part of a deck, a restart or an action
        may have wells that no WELSPECS here names.
        """
        pattern = items.text(item)
        if pattern in self._wells:
            return [pattern]
        if pattern in self._lists:
            return list(self._lists[pattern])
        if re.search(r"[*?]", pattern):
            listed = {w for name in _matching(self._lists, pattern) for w in self._lists[name]}
            is_list = pattern[0] == "*" and len(pattern) > 1 and bool(listed)
            return in_order(listed) if is_list else _matching(self._wells, pattern.lstrip("\\"))
        if self._is_whole or not pattern:
            raise items.expected(item, "a well that WELSPECS has named")
        self._wells[pattern] = WellState()
        return [pattern]

    def _specify(self, items: Items) -> None:
        if not (name := items.text(1)):
            raise items.expected(1, "a well's name")
        old = self._wells.get(name, WellState())
        i, j = items.integer(3, 0, 0, self._shape[2]), items.integer(4, 0, 0, self._shape[1])
        depth = self._amount(items, 5, self._units.length, default=-1.0, least=-math.inf)
        self._groups[name] = items.text(2, "FIELD")
        for item, usual in ((11, ("", "0", "1")), (12, ("", "SEG"))):
            if items.text(item).upper() not in usual:
                self.unread_items.append((items, item))
        self._wells[name] = replace(
            old,
            head=(j - 1, i - 1) if i and j else old.head,
            depth=depth if depth >= 0 else None,
            crossflow=old.crossflow if name in self._wells else items.text(10).upper()[:1] != "N",
        )
        self._settle(name)

    def _order(self, items: Items) -> None:
        self._orders[items.text(1)] = items.word(2, ("TRACK", "DEPTH", "INPUT"), "TRACK")

    def _settle(self, name: str) -> None:
        """Order a well's connections from its heel. With no depth, it keeps that of the first."""
        well = self._wells[name]
        if self._depths is None or not well.connections:
            return
        orders = [order for key, order in self._orders.items() if fnmatch.fnmatchcase(name, key)]
        ordered = from_heel(well, (orders or ["TRACK"])[-1], self._depths)
        depth = float(self._depths[ordered[0].cell]) if well.depth is None else well.depth
        self._wells[name] = replace(well, connections=ordered, depth=depth)

    def _branch(self, items: Items) -> None:
        self._parents[items.text(1)] = items.text(2, "FIELD")

    def _set_group_efficiency(self, items: Items) -> None:
        groups = {*self._groups.values(), *self._parents, *self._parents.values()}
        for group in _matching(groups, items.text(1)):
            self._efficiencies[group] = self._amount(items, 2, 1.0, default=1.0)

    def _list(self, items: Items) -> None:
        name, action = items.text(1), items.word(2, ("NEW", "ADD", "DEL", "MOV"))
        wells = [well for item in range(3, len(items) + 1) for well in self._named(items, item)]
        for other in self._lists if action == "MOV" else [name]:
            kept = [] if action == "NEW" else self._lists.get(other, [])
            self._lists[other] = [well for well in kept if well not in wells]
        if action != "DEL":
            self._lists[name] = [*self._lists.get(name, []), *dict.fromkeys(wells)]

    def _complete(self, items: Items, name: str) -> Mapping[str, Any]:
        well, (nz, ny, nx), units = self._wells[name], self._shape, self._units
        i, j = items.integer(2, 0, high=nx) - 1, items.integer(3, 0, high=ny) - 1
        if min(i, j) < 0:
            if well.head is None:
                raise items.expected(2, "a cell, since WELSPECS gives the well none")
            j, i = (own if own >= 0 else head for own, head in zip((j, i), well.head))
        top = items.integer(4, low=1, high=nz)
        layers = range(top - 1, items.integer(5, low=top, high=min(nz, top + 100_000)))
        if items.integer(7, 0) > 0:
            self.unread_items.append((items, 7))

        def positive(item: int, unit: float) -> float | None:
            value = self._amount(items, item, unit, default=0.0, least=-math.inf)
            return value if value > 0 else None

        described = (
            items.word(6, ("OPEN", "SHUT", "AUTO", "STOP"), "OPEN") == "OPEN",
            items.word(13, ("X", "Y", "Z", "FX", "FY"), "Z").lower(),
            (positive(9, units.length) or FOOT) / 2,
            self._amount(items, 11, 1.0, default=0.0, least=-math.inf),
            positive(8, units.transmissibility),
            positive(10, units.length),
            positive(14, units.length),
        )
        if len(described[1]) > 1:
            self.unread_items.append((items, 13))
        connections = {each.cell: each for each in well.connections}
        for cell in ((k, j, i) for k in layers):
            if self._depths is None or not np.isnan(self._depths[cell]):
                number = connections[cell].number if cell in connections else len(connections) + 1
                connections[cell] = Connection(cell, number, *described)
        return {"connections": tuple(connections.values())}

    def _lump(self, items: Items, name: str) -> Mapping[str, Any]:
        i, j, top, base = (items.integer(item, 0) for item in range(2, 6))
        number = items.integer(6, low=1)

        def lumped(each: Connection) -> Connection:
            is_in = is_at(each, (0, j, i)) and is_within(each.cell[0] + 1, top, base)
            return replace(each, number=number) if is_in else each

        return {"connections": tuple(map(lumped, self._wells[name].connections))}

    def _open(self, items: Items, name: str) -> Mapping[str, Any]:
        """With any of the last five items, even 0, it is for connections and not for the well."""
        if not any(items.text(item) for item in range(3, 8)):
            return self._status(items, 2, name)
        is_open, chosen = items.word(2, _STATUSES, "OPEN") == "OPEN", chooser(items)
        old = self._wells[name].connections
        return {"connections": tuple(replace(c, is_open=is_open) if chosen(c) else c for c in old)}

    def _multiply_factors(self, items: Items, name: str) -> Mapping[str, Any]:
        """Of a step's records for a whole well, only the last counts."""
        factor = self._amount(items, 2, 1.0, default=1.0)
        if all(items.integer(item, -1) < 0 for item in range(3, 8)):
            self._whole_well_multipliers[name] = factor or math.ulp(0)
            return {}
        return {"connections": scaled(self._wells[name].connections, factor, chooser(items))}

    def _status(self, items: Items, item: int, name: str) -> dict[str, Any]:
        status = items.word(item, _STATUSES, "OPEN")
        if status == "AUTO":
            self.unread_items.append((items, item))
        return {"status": status, "is_blocked": not self._wells[name].connections}

    def _produce(self, items: Items, name: str) -> Mapping[str, Any]:
        mode = items.word(3, (*_HISTORY_MODES, "THP", "GRUP", ""))
        given = [(item, kind) for item, kind in enumerate(_RATES.values(), 4) if items.text(item)]
        limits = {kind: self._rate(items, item, kind) for item, kind in given}
        if mode in _RATES and _RATES[mode] not in limits:
            raise items.expected(4 + list(_RATES).index(mode), f"a rate, as the control is {mode}")
        self._note_other_controls(items, mode=3, tubing_head=10)
        bhp = self._amount(items, 9, self._units.pressure, default=LEAST_BHP)
        controls = {"injects": "", "mode": mode, "limits": limits, "bhp": bhp, "observed": None}
        return self._status(items, 2, name) | controls

    def _produce_history(self, items: Items, name: str) -> Mapping[str, Any]:
        well, mode = self._wells[name], self._history_mode or items.word(3, (*_HISTORY_MODES, ""))
        phases = enumerate(("oil", "water", "gas"), 4)
        observed = {phase: self._rate(items, item, phase) for item, phase in phases}
        observed["bhp"] = self._amount(items, 10, self._units.pressure, default=0.0)
        if mode in ("", "CRAT"):
            self.unread_items.append((items, 3))
        goes_on = well.observed is not None and not well.injects and well.mode != "BHP"
        bhp = observed["bhp"] if mode == "BHP" else well.bhp if goes_on else LEAST_BHP
        controls = {"injects": "", "mode": mode, "bhp": bhp, "observed": observed}
        return self._status(items, 2, name) | controls | {"limits": _held(mode, observed)}

    def _set_history_mode(self, items: Items) -> None:
        mode = items.word(1, (*_HISTORY_MODES, "NONE"), "NONE")
        self._history_mode = "" if mode == "NONE" else mode
        if items.text(2).upper()[:1] == "Y":
            self.unread_items.append((items, 2))

    def _inject(self, items: Items, name: str) -> Mapping[str, Any]:
        fluid = self._fluid(items)
        mode = items.word(4, ("RATE", "RESV", "BHP", "THP", "GRUP", ""))
        given = [(item, kind) for item, kind in ((5, fluid), (6, "reservoir")) if items.text(item)]
        limits = {kind: self._rate(items, item, kind) for item, kind in given}
        if mode in ("RATE", "RESV") and not items.text(item := 5 + (mode == "RESV")):
            raise items.expected(item, f"a rate, as the control is {mode}")
        self._note_other_controls(items, mode=4, tubing_head=8)
        bhp = self._amount(items, 7, self._units.pressure, default=MOST_BHP)
        controls = {"injects": fluid, "mode": mode, "limits": limits, "bhp": bhp, "observed": None}
        return self._status(items, 3, name) | controls

    def _inject_history(self, items: Items, name: str) -> Mapping[str, Any]:
        well, fluid = self._wells[name], self._fluid(items)
        mode = "BHP" if items.text(12).upper() == "BHP" else "RATE"
        observed = {fluid: self._rate(items, 4, fluid)}
        limits = {} if mode == "BHP" else dict(observed)
        observed["bhp"] = self._amount(items, 5, self._units.pressure, default=0.0)
        goes_on = well.observed is not None and well.injects and well.mode != "BHP"
        bhp = observed["bhp"] if mode == "BHP" else well.bhp if goes_on else MOST_BHP
        controls = {"injects": fluid, "mode": mode, "limits": limits, "bhp": bhp}
        return self._status(items, 3, name) | controls | {"observed": observed}

    def _fluid(self, items: Items) -> str:
        return _FLUIDS[items.word(2, list(_FLUIDS))]

    def _note_other_controls(self, items: Items, mode: int, tubing_head: int) -> None:
        if items.text(mode).upper() in ("THP", "GRUP", "CRAT"):
            self.unread_items.append((items, mode))
        elif self._amount(items, tubing_head, 1.0, default=0.0):
            self.unread_items.append((items, tubing_head))

    def _retarget(self, items: Items, name: str) -> Mapping[str, Any]:
        well, control = self._wells[name], items.text(2).upper()
        if control not in (*_RATES, "BHP") or not items.text(3):
            self.unread_items.append((items, 2 if items.text(3) else 3))
            return {}
        if control == "BHP":
            return {"bhp": self._amount(items, 3, self._units.pressure)}
        kind = _RATES[control]
        rate = self._rate(items, 3, kind)
        if well.observed is None or kind not in well.observed:
            return {"limits": {**well.limits, kind: rate}}
        observed = {**well.observed, kind: rate}
        limits = {**well.limits, kind: rate} | ({} if well.injects else _held(well.mode, observed))
        return {"observed": observed, "limits": limits}

    def _limit_economy(self, items: Items, _: str) -> Mapping[str, Any]:
        action = items.text(7, "NONE").upper()
        cut = self._amount(items, 4, 1.0) if action != "NONE" else 0.0
        usual = {7: "WELL" if cut else action, 8: "NO", 9: "'", 10: "RATE"}
        for item in (3, *range(7, len(items) + 1)):
            if items.text(item).upper().strip("0.") not in ("", "NONE", usual.get(item)):
                self.unread_items.append((items, item))
        return {"min_oil_rate": self._rate(items, 2, "oil"), "max_water_cut": cut}

    def _rate(self, items: Items, item: int, kind: str) -> float:
        volumes = {"gas": self._units.gas, "reservoir": self._units.reservoir}
        return self._amount(items, item, volumes.get(kind, self._units.liquid) / self._units.time)

    def _amount(
        self, items: Items, item: int, unit: float, default: float = 0.0, least: float = 0.0
    ) -> float:
        """NaN for a value that is known only as the deck runs."""
        text = items.text(item)
        if _USER_DEFINED.fullmatch(text) or PLACEHOLDER.search(text):
            self.unread_items.append((items, item))
            return math.nan
        return items.number(item, default, unit, least)


def _held(mode: str, observed: Mapping[str, float]) -> dict[str, float]:
    """The surface rate that a producer's history holds. That of RESV depends on the pressure."""
    rates = {**observed, "liquid": observed["oil"] + observed["water"]}
    return {kind: rates[kind]} if (kind := _RATES.get(mode)) in rates and kind else {}


def _matching(names: Iterable[str], pattern: str) -> list[str]:
    return [name for name in names if fnmatch.fnmatchcase(name, pattern)]
