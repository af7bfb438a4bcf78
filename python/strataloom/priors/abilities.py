"""What a workflow may need of a prior, and how it refuses one that lacks it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._core import checks
from .._core.bridge import engine
from ..errors import InputError

if TYPE_CHECKING:
    from .prior import Prior

#: Each ability in words, and who has it.
ABILITIES = {
    "continuous": (
        "draw a continuous property",
        "expected an sl.SGS or sl.DSS, or facies in an sl.ByFacies",
    ),
    "facies": ("draw facies", "expected an sl.SNESIM or sl.SIS, or another prior of facies"),
    "secondary": ("draw guided by a secondary", "sl.GRFS, sl.SGS, sl.DSS and sl.ByFacies can"),
    "probabilities": (
        "draw guided by facies probabilities",
        "sl.SIS, sl.SNESIM and sl.ObjectModel can",
    ),
    "nearby": ("draw a realization near another", "sl.SIS, sl.SNESIM and sl.ObjectModel can"),
}


def realization_count(n: int, source: object, low: int = 1) -> int:
    """``n``, or fewer if a prior or a model has only so many."""
    n, most = checks.count("n", n, low), getattr(source, "most_realizations", None)
    if most is not None and most < low:
        raise InputError(f"the ensemble has {most} realizations; expected at least {low}")
    return min(n, most or n)


def codes_of(prior: Prior) -> tuple[int, ...]:
    """The codes of a prior of facies: those that it states, or else those that it draws."""
    return tuple(prior.codes or prior.facies_targets.Codes.tolist())


def populations_of(name: str, prior: Prior) -> list[engine.Population]:
    """The histograms within which a well test shifts the values."""
    populations = []
    for part, code in prior.populations():
        if part.Distribution is None:
            raise InputError(
                f"{name} has neither data nor a distribution; a match needs its histogram"
            )
        populations.append(engine.Population(part.Conditioning, part.Distribution, code))
    return populations


def refuse_given(prior: Prior) -> None:
    """For a prior that cannot follow another property."""
    if prior.given is not None:
        raise InputError(
            f"{type(prior).__name__} is given {prior.given!r}, but cannot draw guided by a "
            "secondary; expected an sl.DSS, or a prior with no `given`"
        )


def require(name: str, prior: Prior, use: str, *abilities: str) -> None:
    for ability in abilities:
        if not prior.can(ability):
            words, hint = ABILITIES[ability]
            if ability == "continuous" and prior.most_realizations:
                hint += (
                    ". An ensemble of small integers is taken for facies; if it is a property, "
                    "pass it with .astype(float)"
                )
            raise InputError(
                f"{name} ({type(prior).__name__}) cannot {words}, which {use} needs; {hint}"
            )
