"""Which facies may touch which, as a rule for truncating Gaussian fields."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ..._core.types import Axes
from ...errors import InputError
from ...plots.axes import axes, text
from ...plots.colours import facies_colours
from . import facies_codes

#: The orders of more facies are too many to try.
_MOST_SEARCHED = 7


@dataclass(frozen=True, eq=False, repr=False)
class FaciesRule(Frozen):
    """How a :class:`PGS` divides its latent fields among the facies.

    Parameters
    ----------
    order : list
        Facies codes in their order along the first field. An inner list stands for a group, which
        the next field divides. Facies touch only their neighbours in a list, and all in a
        neighbouring group.

    Examples
    --------
    >>> sl.FaciesRule([0, 1, 2]).forbidden
    [(0, 2)]
    >>> rule = sl.FaciesRule([3, [0, 1, 2]])    # Facies 3 cuts across the other three.
    >>> rule.fields, rule.forbidden
    (2, [(0, 2)])
    """

    order: Sequence[Any]

    def __post_init__(self) -> None:
        self._set(order=_checked(self.order))
        listed = [code for code, _ in _places(self.order)]
        if twice := [code for code in listed if listed.count(code) > 1]:
            raise InputError(f"the rule has facies {twice[0]} twice; expected each once")

    @classmethod
    def forbidding(cls, codes: Sequence[int], contacts: Iterable[Sequence[int]]) -> FaciesRule:
        """The rule of fewest fields in which these pairs of facies never touch, and others can.

        Examples
        --------
        >>> sl.FaciesRule.forbidding([0, 1, 2], [(0, 1)])
        FaciesRule(order=(0, 2, 1))
        """
        own = sorted(cls(list(codes)).codes)
        pairs = {frozenset(checks.vector("a contact", pair).tolist()) for pair in contacts}
        if any(len(pair) != 2 or not pair <= {*own} for pair in pairs):
            raise InputError(f"expected contacts as pairs of facies {facies_codes.listed(own)}")
        if len(own) > _MOST_SEARCHED:
            raise InputError(f"there are over {_MOST_SEARCHED} facies; write their order out")
        if (order := _simplest(tuple(own), frozenset(pairs))) is None:
            raise InputError(
                "no rule forbids just these contacts, as a facies needs another between it and "
                "those that it may not touch; write an order out, and look at its `forbidden`"
            )
        return cls(order)

    @property
    def codes(self) -> tuple[int, ...]:
        """The facies codes, rising."""
        return tuple(self._places)

    @property
    def fields(self) -> int:
        """How many latent fields it divides."""
        return max(map(len, self._places.values()))

    @property
    def forbidden(self) -> list[tuple[int, int]]:
        """The pairs of facies that have another between them, whatever the proportions."""
        return [
            (one, other)
            for (one, here), (other, there) in itertools.combinations(self._places.items(), 2)
            if next(abs(a - b) for a, b in zip(here, there) if a != b) > 1
        ]

    def plot(
        self,
        proportions: Mapping[int, float] | None = None,
        *,
        names: Mapping[int, str] | None = None,
        ax: Axes | None = None,
    ) -> Any:
        """Draw each facies as a rectangle whose area is its proportion, and return the axes.

        Facies that share a side can touch. Odd fields run across and even ones up.
        """
        given = dict.fromkeys(self.codes, 1) if proportions is None else proportions
        shares = facies_codes.by_facies("proportions", given, self.codes)
        areas = {c: checks.number(f"proportions[{c}]", share, 0) for c, share in shares.items()}
        colours = dict(zip(*facies_colours(np.array(self.codes), names or {})))
        ax = axes(ax)
        for code, (x, y), (width, height) in _rectangles(self.order, areas, (0, 0), (1, 1), 0):
            ax.bar(x, height, width, y, align="edge", color=colours[code], edgecolor="white")
            label = text((names or {}).get(code, code))
            ax.text(x + width / 2, y + height / 2, label, ha="center", va="center")
        ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", xlabel="Probability of the first field")
        if self.fields > 1:
            ax.set_ylabel("Probability of the second field")
        else:
            ax.set_yticks([])
        return ax

    @functools.cached_property
    def native(self) -> engine.TruncationRule:
        return engine.TruncationRule([np.array(own, np.int32) for own in self._places.values()])

    @functools.cached_property
    def _places(self) -> dict[int, tuple[int, ...]]:
        return dict(sorted(_places(self.order)))


def _checked(order: Any) -> tuple[Any, ...]:
    order = order.tolist() if isinstance(order, np.ndarray) else order
    checks.instance(
        "the rule", order, (list, tuple, range), "a list of facies, such as [0, [1, 2]]"
    )
    if len(order) < 2:
        raise InputError(f"the rule has the list {list(order)}; expected at least two entries")
    return tuple(
        _checked(entry)
        if isinstance(entry, (list, tuple))
        else checks.count("a facies of the rule", entry, 0, facies_codes.HIGHEST_CODE)
        for entry in order
    )


def _places(entry: Any, above: tuple[int, ...] = ()) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Each facies, with its position in each list that holds it."""
    if isinstance(entry, int):
        yield entry, above
    else:
        for position, inner in enumerate(entry):
            yield from _places(inner, (*above, position))


def _rectangles(
    entry: Any, areas: dict[int, float], corner: Any, sides: Any, axis: int
) -> Iterator[tuple[int, Any, Any]]:
    if isinstance(entry, int):
        yield entry, corner, sides
        return
    parts = np.array([sum(areas[code] for code, _ in _places(inner)) for inner in entry])
    along = np.eye(2)[axis] * sides
    for inner, part in zip(entry, parts / (parts.sum() or 1)):
        if part > 0:
            yield from _rectangles(inner, areas, corner, sides - (1 - part) * along, 1 - axis)
        corner = corner + part * along


@functools.lru_cache(maxsize=256)
def _simplest(codes: tuple[int, ...], forbidden: frozenset[frozenset[Any]]) -> Any:
    """The shallowest order of some facies that forbids just these contacts, or None."""
    if len(codes) == 1:
        return codes[0]
    found = []
    for groups in _chains(codes, (), (), forbidden):
        if 1 < len(groups) and None not in (order := [_simplest(g, forbidden) for g in groups]):
            found.append(tuple(order))
    return min(found, key=lambda order: sum(len(own) for _, own in _places(order)), default=None)


def _chains(
    left: tuple[int, ...], last: tuple[int, ...], earlier: tuple[int, ...], forbidden: Any
) -> Iterator[list[tuple[int, ...]]]:
    """The rows of groups in which each may touch all of its neighbours, and none of the others."""
    if not left:
        yield []
    for size in range(1, len(left) + 1):
        for group in itertools.combinations(left, size):
            if all(
                (frozenset((code, other)) in forbidden) == (other in earlier)
                for code, other in itertools.product(group, last + earlier)
            ):
                rest = tuple(code for code in left if code not in group)
                yield from (
                    [group, *row] for row in _chains(rest, group, earlier + last, forbidden)
                )
