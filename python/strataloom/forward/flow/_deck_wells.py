"""A deck's schedule as the wells of a FlowModel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...files.schedule import Schedule
from ...files.well_states import Connection, WellState
from . import _deck_vocabulary as vocabulary
from ._deck_vocabulary import blaming
from .completions import Completion
from .wells import Injector, Producer, Well

_OF_PRODUCERS = {"ORAT": "oil", "WRAT": "water", "LRAT": "liquid", "RESV": "reservoir"}
_OF_INJECTORS = {"RATE": "water", "RESV": "reservoir"}

Timeline = Sequence[tuple[float, WellState]]


def wells(schedule: Schedule, path: str) -> list[Well]:
    if not schedule.wells:
        raise InputError(f"{path} has no well before its last DATES or TSTEP; expected one")
    starts = [0.0, *schedule.days[:-1].tolist()]
    with blaming(path):
        return [
            _well(
                name,
                [(day, step[name]) for day, step in zip(starts, schedule.steps) if name in step],
            )
            for name in schedule.wells
        ]


def _well(name: str, timeline: Timeline) -> Well:
    running = [(day, state) for day, state in timeline if _status(state) != "shut"]
    if len({round(state.depth or 0.0, 2) for _, state in running}) > 1:
        raise InputError(vocabulary.message(f"a WELSPECS that moves the depth of {name!r}"))
    start, first = running[0] if running else timeline[-1]
    changes: dict[float, Any] = {}
    before, injects = _controls(name, first), bool(first.injects)
    for day, state in timeline:
        if day > start and (now := _controls(name, state)) != before:
            # Here any change opens a well again, and in a deck only some do.
            if now["status"] != "shut" and (
                before.get("min_oil_rate") or before.get("max_water_cut")
            ):
                raise InputError(
                    vocabulary.message(f"WECON, on {name!r} whose controls then change,")
                )
            before = changes[day] = now
            if now["status"] != "shut" and bool(state.injects) != injects:
                injects = not injects
                changes[day] = now | {"role": "injector" if injects else "producer"}
    return (Injector if first.injects else Producer)(
        name,
        completions=_completions(timeline),
        datum=first.depth,
        crossflow=first.crossflow,
        start=start,
        changes=changes or None,
        **_controls(name, first),
    )


def _status(state: WellState) -> str:
    """A well that is open at no rate is stopped, and without crossflow that is shut."""
    if state.status == "SHUT" or state.is_blocked:
        return "shut"
    rates = [rate for kind, rate in state.limits.items() if kind != "gas"]
    if state.observed is not None and state.mode == "RESV":
        rates.append(state.observed["oil"] + state.observed["water"])
    has_control = bool(state.mode or state.limits)
    if state.status == "OPEN" and has_control and all(rates):
        return "open"
    return "stop" if state.crossflow else "shut"


def _controls(name: str, state: WellState) -> dict[str, Any]:
    """All of them, so that none stays from an earlier day."""
    if (status := _status(state)) == "shut":
        return {"status": status}
    if status == "open" and (state.injects not in ("", "water") or state.mode == "GRAT"):
        found = f"injecting {state.injects}" if state.injects else "a control on gas"
        raise InputError(vocabulary.message(f"{found}, as the well {name!r} has it,"))
    kinds = _OF_INJECTORS if state.injects else _OF_PRODUCERS
    names = {kind: f"{kind}_rate" for kind in kinds.values()}
    names |= {"water": "rate"} if state.injects else {}
    limits = {names[kind]: rate for kind, rate in state.limits.items() if kind in names}
    held: dict[str, Any] = dict.fromkeys([*names.values(), *["voidage"] * (not state.injects)])
    if status == "stop":
        limits = {}
    elif state.observed is not None and state.mode == "RESV":
        held["voidage"] = (state.observed["oil"], state.observed["water"])
    elif state.mode in kinds:
        held[names[kinds[state.mode]]] = limits.pop(names[kinds[state.mode]])
    others = {"limits": limits or None, "bhp": state.bhp, "efficiency": state.efficiency}
    if not state.injects and state.observed is None:
        others |= {name: getattr(state, name) or None for name in ("min_oil_rate", "max_water_cut")}
    return held | others | {"status": status}


def _completions(timeline: Timeline) -> list[Completion]:
    """One for each stretch of time in which a connection is open and unchanged."""
    spans: dict[tuple[int, int, int], list[list[Any]]] = {
        each.cell: [] for each in timeline[-1][1].connections
    }
    before: tuple[Connection, ...] = ()
    for day, state in timeline:
        for each in state.connections if state.connections != before else ():
            own, each = spans[each.cell], replace(each, number=0)
            if not own or own[-1][0] != each:
                if own:
                    own[-1][2] = day
                own.append([each, day, None])
        before = state.connections
    return [_completion(*span) for own in spans.values() for span in own if span[0].is_open]


def _completion(connection: Connection, start: float, stop: float | None) -> Completion:
    names = ("factor", "direction", "kh", "equivalent_radius", "radius", "skin", "multiplier")
    described = {name: getattr(connection, name) for name in names}
    return Completion(*connection.cell, start=start, stop=stop, **described)
