"""Records and arrays as a deck has them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

# Eclipse reads 132 columns.
_PER_LINE = 6


def record(*items: Any) -> str:
    """None and infinity are defaults."""

    def word(item: Any) -> str:
        if item is None or item == math.inf:
            return "1*"
        return f"{item:.12g}" if isinstance(item, float) else str(item)

    return " ".join(map(word, items)) + " /"


def array(keyword: str, values: Any, missing: str = "0", digits: int = 9) -> str:
    words = [f"{v:.{digits}g}" if math.isfinite(v) else missing for v in np.ravel(values).tolist()]
    rows = (" ".join(words[start : start + _PER_LINE]) for start in range(0, len(words), _PER_LINE))
    return "\n".join([keyword, *rows, "/"])


def indices(cell: Iterable[int]) -> list[int]:
    """Eclipse's i, j and k, counted from 1, of our k, j and i."""
    return [int(index) + 1 for index in cell][::-1]
