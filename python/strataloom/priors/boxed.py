"""Draws a grid's cubes box by box."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from .._core.progress import Progress
from .._core.seeds import derived_seed
from ..grids.boxes import SameBox
from ..grids.cells import Cells


def in_boxes(
    grid: Cells,
    out: np.ndarray,
    seed: int,
    progress: Progress,
    boxes: Mapping[int, SameBox] | None = None,
) -> Iterator[tuple[int, SameBox, np.ndarray, int, Progress]]:
    """For each zone: its code and box, an ensemble there to fill, its seed and its progress.

    Once that ensemble is filled, it is put into ``out``. By default the boxes are the grid's own.
    """
    boxes = boxes or grid.zone_boxes
    cells = sum(box.grid.size for box in boxes.values())
    for number, (code, box) in enumerate(boxes.items()):
        own = box.scratch(out)
        if number == 0 and own is not out and grid.active is not None:
            out.fill(np.nan if out.dtype.kind == "f" else -1)
        if len(boxes) == 1:
            yield code, box, own, seed, progress
        else:
            share = box.grid.size / cells
            yield code, box, own, derived_seed(seed, "zone", code), progress.part(share)
        box.put(own, out)
