"""A well and its connections as a deck's schedule has them, in days, metres, bar and m³."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from .deck_items import Items

#: The limits on bottom-hole pressure of a producer and an injector that are given none, in bar.
LEAST_BHP, MOST_BHP = 1.01325, 6895.0


@dataclass(frozen=True)
class Connection:
    """Where a well meets a cell. What is None is computed from the cell."""

    cell: tuple[int, int, int]  # k, j and i, from 0
    number: int
    is_open: bool
    direction: str
    radius: float
    skin: float
    factor: float | None  # m³ cP/day/bar
    kh: float | None  # mD m
    equivalent_radius: float | None
    multiplier: float = 1.0


@dataclass(frozen=True)
class WellState:
    """A well during one report step."""

    head: tuple[int, int] | None = None  # j and i, from 0
    depth: float | None = None  # of the bottom-hole pressure
    crossflow: bool = True
    connections: tuple[Connection, ...] = ()
    status: str = "SHUT"  # as the deck states it
    #: Whether a simulator has shut it all the same: it was left with no open connection.
    is_blocked: bool = False
    injects: str = ""  # "water", "gas" or "oil"; empty for a producer
    mode: str = ""
    #: The most of "oil", "water", "gas", "liquid" and "reservoir" volume a day.
    limits: Mapping[str, float] = field(default_factory=dict)
    bhp: float = LEAST_BHP
    #: The "oil", "water" and "gas" rates and the "bhp" of its history; None in a prediction.
    observed: Mapping[str, float] | None = None
    efficiency: float = 1.0  # with its groups'
    #: Beyond these it is shut; 0 is no limit.
    min_oil_rate: float = 0.0
    max_water_cut: float = 0.0

    @property
    def flows(self) -> bool:
        """Whether it is open at the surface."""
        return self.status == "OPEN" and not self.is_blocked


def from_heel(well: WellState, order: str, depths: np.ndarray) -> tuple[Connection, ...]:
    """By COMPORD. TRACK goes from the head to the nearest on the map, and then in depth."""
    if order != "TRACK":
        by_depth = sorted(well.connections, key=lambda each: depths[each.cell])
        return well.connections if order == "INPUT" else tuple(by_depth)
    left, ordered = list(well.connections), []
    place, depth = well.head or left[0].cell[1:], 0.0
    while left:
        gaps = [(math.dist(c.cell[1:], place), abs(depths[c.cell] - depth)) for c in left]
        ordered.append(left.pop(gaps.index(min(gaps))))
        place, depth = ordered[-1].cell[1:], depths[ordered[-1].cell]
    return tuple(ordered)


def chooser(items: Items) -> Callable[[Connection], bool]:
    """A test for the connections at items 3 to 5, with numbers from item 6 to item 7."""
    i, j, k, first, last = (items.integer(item, 0) for item in range(3, 8))
    return lambda each: is_at(each, (k, j, i)) and is_within(each.number, first, last)


def is_at(connection: Connection, place: tuple[int, int, int]) -> bool:
    """``place`` is k, j and i from 1, with 0 for any."""
    return all(index <= 0 or index == own + 1 for index, own in zip(place, connection.cell))


def is_within(number: int, first: int, last: int) -> bool:
    return first <= number and (last <= 0 or number <= last)


def scaled(
    connections: tuple[Connection, ...], factor: float, chosen: Callable[[Connection], bool]
) -> tuple[Connection, ...]:
    return tuple(
        replace(each, multiplier=each.multiplier * factor) if chosen(each) else each
        for each in connections
    )
