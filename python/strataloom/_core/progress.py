"""Progress bars. An engine call that is given a Progress is polled, so Ctrl-C stops it."""

from __future__ import annotations

import contextlib
import sys
from typing import Any, Iterator

from tqdm import tqdm

from ..errors import InputError

_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"


class Progress:
    """A share of a bar. ``Progress()`` shows nothing."""

    def __init__(self, bar: Any = None, weight: float = 1.0) -> None:
        self._bar, self._weight = bar, weight

    def part(self, share: float) -> Progress:
        """The progress of a step that makes up ``share`` of this one."""
        return Progress(self._bar, self._weight * share)

    def advance(self, share: float) -> None:
        if self._bar is not None:
            self._bar.update(min(share * self._weight, 1 - self._bar.n))

    def note(self, text: str) -> None:
        """Show a few words beside the bar."""
        if self._bar is not None:
            self._bar.set_postfix_str(text)


@contextlib.contextmanager
def progress_bar(label: str, shown: bool | Progress, keep: bool = False) -> Iterator[Progress]:
    """A bar for one public call; with ``keep`` it stays on the screen when the call is done.

    A call that is a step of another may be given that one's Progress in place of a flag.
    """
    if getattr(shown, "ndim", 0):
        raise InputError(f"progress is a {type(shown).__name__}; expected True or False")
    if isinstance(shown, Progress) or not shown:
        yield shown or Progress()
        return
    # Text needs no widgets in the front end. Jupyter paints stderr as if it were an error.
    stream = sys.stdout if type(sys.stdout).__module__.startswith("ipykernel") else sys.stderr
    with tqdm(
        total=1.0, desc=label, bar_format=_FORMAT, leave=keep, miniters=0, file=stream
    ) as bar:
        yield Progress(bar)
