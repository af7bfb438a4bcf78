"""A FlowModel's wells as the SCHEDULE section of a deck."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import InputError
from . import _case
from ._deck_words import indices, record
from .completions import Completion
from .model import FlowModel
from .wells import Control, Injector, Well

_MODES = {"ORAT": "oil", "WRAT": "water", "LRAT": "liquid", "RESV": "reservoir"}
# In bar: a well this near its limit has reached it.
_AT_LIMIT = 1e-3


def names(flow: FlowModel) -> list[str]:
    return [f"W{number + 1}" for number in range(len(flow.wells))]


def step_ends(flow: FlowModel) -> np.ndarray:
    """The deck's report days: the model's, and each change to a well before the last."""
    changes = [control.day for well in flow.wells for control in well.schedule()]
    for completions in flow._completions.values():
        changes += [day for each in completions for day in (each.start, each.stop or 0)]
    days = np.union1d(flow._days, changes)
    return days[(days > 0) & (days <= flow._days[-1])]


def schedule(flow: FlowModel, rock: list[np.ndarray], cubes: bool) -> Iterator[str]:
    wells, datums = {f"'{name}'": well for name, well in zip(names(flow), flow.wells)}, flow.datums
    yield "SCHEDULE" + ("\nRPTRST\nBASIC=2 /" if cubes else "")
    yield "WELSPECS"
    for name, well in wells.items():
        first = (*flow._completions[well.name], Completion(0, 0, 0))[0]
        phase, crossflow = "WATER" if isinstance(well, Injector) else "OIL", ["3*", "NO"]
        place = first.i + 1, first.j + 1, datums[well.name]
        yield record(name, "'G'", *place, phase, *crossflow * (not well.crossflow))
    yield "/\nCOMPORD\n'W*' INPUT /\n/"
    # OPM Flow shuts a well that cannot flow at its limit, and only this reopens it.
    yield "WTEST\n'W*' 1 P /\n/"
    ends = step_ends(flow).tolist()
    factors = _case.connection_factors(flow, rock)
    timelines = [
        _timeline(name, well, flow._completions[well.name], factors[well.name], [0.0, *ends[:-1]])
        for name, well in wells.items()
    ]
    for start, end, *keywords in zip([0.0, *ends], ends, *timelines):
        yield from filter(None, keywords)
        yield "TSTEP\n" + record(end - start)


def _timeline(
    name: str, well: Well, completions: Sequence[Completion], factors: np.ndarray, days: list[float]
) -> Iterator[str]:
    """What changes on each day. A well that had no open connection must be opened again."""
    controls = {control.day: control for control in well.schedule()}
    written: dict[tuple[int, ...], str] = {}
    control, had_open = None, False
    for day in days:
        by_cell: dict[tuple[int, ...], list[tuple[Completion, float]]] = {}
        for each, factor in zip(completions, factors.tolist()):
            is_open = each.start <= day and (each.stop is None or day < each.stop) and factor > 0
            by_cell.setdefault((each.k, each.j, each.i), []).extend([(each, factor)] * is_open)
        now = {cell: _connection(name, cell, own) for cell, own in by_cell.items()}
        lines = [line for cell, line in now.items() if written.get(cell) != line]
        lines = ["COMPDAT", *lines, "/"] if lines else []
        before, control, has_open = control, controls.get(day, control), any(by_cell.values())
        if control and (day in controls or (has_open and not had_open)):
            lines += _settings(name, control, before)
            lines += _control(name, control) + _action(name, control) * (well.at_limit == "shut")
        written, had_open = now, has_open
        yield "\n".join(lines)


def _connection(name: str, cell: tuple[int, ...], opened: list[tuple[Completion, float]]) -> str:
    """OPM Flow computes the factor where COMPDAT can say all that it depends on."""
    i, j, k = indices(cell)
    if not opened:
        return record(name, i, j, k, k, "SHUT", "1*", 1)
    (own, _), total = opened[0], sum(factor for _, factor in opened)
    is_plain = len(opened) == 1 and own.lengths is None and own.multiplier == 1
    factor = own.factor if is_plain else total
    described: list[object] = [factor, 2 * (own.radius or 0), own.kh, own.skin]
    if own.direction != "z" or own.equivalent_radius:
        described += [None, own.direction.upper(), own.equivalent_radius]
    return record(name, i, j, k, k, "OPEN", "1*", *described)


def _keyword(keyword: str, *items: object) -> str:
    return f"{keyword}\n{record(*items)}\n/"


def _settings(name: str, control: Control, before: Control | None) -> list[str]:
    before, lines = before or Control(0, "shut", False), []
    if control.efficiency not in (0, before.efficiency):
        lines.append(_keyword("WEFAC", name, control.efficiency))
    limits = control.min_oil_rate, control.max_water_cut
    if limits != (before.min_oil_rate, before.max_water_cut):
        lines.append(_keyword("WECON", name, limits[0], None, limits[1], "2*", "WELL"))
    return lines


def _control(name: str, control: Control) -> list[str]:
    status = control.status.upper()
    rates = {mode: getattr(control, kind) for mode, kind in _MODES.items()}
    rates = {mode: rate for mode, rate in rates.items() if 0 < rate < math.inf}
    mode = next(iter(rates), "BHP")
    if control.injects:
        targets = rates.get("WRAT"), rates.get("RESV"), control.bhp
        return [_keyword("WCONINJE", name, "WATER", status, mode.replace("WRAT", "RATE"), *targets)]
    if control.voidage is None:
        limits = (rates.get(kind) for kind in ("ORAT", "WRAT", "GRAT", "LRAT", "RESV"))
        return [_keyword("WCONPROD", name, status, mode, *limits, control.bhp)]
    if rates:
        raise InputError(f"a well has voidage and limits on day {control.day:g}; a deck has one")
    history = _keyword("WCONHIST", name, status, "RESV", *control.voidage)
    return [history, _keyword("WELTARG", name, "BHP", control.bhp)]


def _action(name: str, control: Control) -> list[str]:
    """It takes the place of the well's last one, and on pressure alone it never fires."""
    has_rate = control.voidage or min(getattr(control, kind) for kind in _MODES.values()) < math.inf
    margin = _AT_LIMIT if has_rate and control.status == "open" else 0
    return [
        f"ACTIONX\n{record(name, 1)}",
        record("WBHP", name, ">", control.bhp - margin, "AND"),
        record("WBHP", name, "<", control.bhp + margin),
        f"/\nWELOPEN\n{name} SHUT /\n/\nENDACTIO",
    ]
