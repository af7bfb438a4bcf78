"""What a channel lays down beside itself."""

from __future__ import annotations

from dataclasses import dataclass

from ..._core import checks
from ..._core.frozen import Frozen, fields_of
from ...errors import InputError

#: Above so many channel widths, a size was surely meant in metres.
_MOST_WIDTHS = {"width": 10, "length": 10, "spacing": 100}


class Overbank(Frozen):
    """Sizes are multiples of the channel's own, so a large channel has large banks."""

    facies: int

    def __post_init__(self) -> None:
        self._set(facies=checks.count("facies", self.facies, 0, 2**15 - 1))
        for name, value in fields_of(self).items():
            if name != "facies":
                value, most = checks.positive(name, value), _MOST_WIDTHS.get(name, 1)
                if value > most:
                    own = "thickness" if name == "thickness" else "width"
                    raise InputError(
                        f"the {name} of {type(self).__name__} is {value:g}; expected a multiple of "
                        f"the channel's {own}, of at most {most}, and not metres"
                    )
                self._set(**{name: value})


@dataclass(frozen=True, eq=False, repr=False)
class Levees(Overbank):
    """A wedge along each bank of a channel, level with its top and thinning away from it.

    Parameters
    ----------
    facies : int
        The code of their cells. It may be the channel's own.
    width : float
        Of each wedge, as a multiple of the channel's width.
    thickness : float
        At the bank, as a share of the channel's thickness.

    Examples
    --------
    >>> sl.Channels(1, 0.2, width=150, thickness=8, levees=sl.Levees(2, width=0.5)).levees
    Levees(facies=2, width=0.5)
    """

    facies: int
    width: float = 0.75
    thickness: float = 0.35


@dataclass(frozen=True, eq=False, repr=False)
class Splays(Overbank):
    """Crevasse splays: thin fans that spread from a channel's banks and cut its levees.

    Parameters
    ----------
    facies : int
        The code of their cells. It may be the channel's or the levees'.
    length, width : float
        The mean reach beyond the bank, and the mean width, in widths of the channel. Single
        splays are from half to twice as large.
    thickness : float
        At the root, as a share of the channel's thickness.
    spacing : float
        The mean distance between splays along a channel, in its widths, counting both banks.

    Examples
    --------
    >>> channels = sl.Channels(1, 0.1, width=6, splays=sl.Splays(2, spacing=3))
    >>> sl.ObjectModel(sl.Grid(80, 80), [channels]).codes
    (0, 1, 2)
    """

    facies: int
    length: float = 2.0
    width: float = 1.5
    thickness: float = 0.35
    spacing: float = 5.0
