"""What every figure shares: new axes, and users' text kept as text."""

from __future__ import annotations

from typing import Any


def figure(rows: int = 1, columns: int = 1, size: Any = (6.4, 4.4), **options: Any) -> Any:
    """A new figure and its axes, as ``pyplot.subplots`` gives them."""
    import matplotlib.pyplot as plt

    return plt.subplots(rows, columns, figsize=size, layout="constrained", **options)


def axes(ax: Any) -> Any:
    """The axes given, or new ones."""
    return figure()[1] if ax is None else ax


def text(value: Any) -> str:
    """A user's text as a label, in which dollar signs do not start mathematics."""
    return str(value).replace("$", r"\$")
