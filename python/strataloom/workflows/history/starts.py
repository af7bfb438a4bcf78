"""The realizations that the chains of a facies match start from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.progress import Progress
from ..._core.types import Ensemble
from ...errors import InputError
from ...grids import on_grid
from ...priors.abilities import codes_of
from ...priors.ensemble import EnsemblePrior, variable_of
from ...priors.facies import facies_codes
from ...priors.prior import Prior, SearchState

#: Facies, and for each realization what its prior must know beside them, if that is known.
Start = tuple[EnsemblePrior, Sequence[SearchState | None]]


def checked_start(name: str, start: Ensemble | Any, prior: Prior) -> Start:
    """From a result, an ensemble, a cube, or realizations that have a ``search_state``.

    An inversion's members come in order of their fit to the seismic.
    """
    members = start if isinstance(start, (list, tuple)) else [start]
    states = getattr(start, "states", None)
    if isinstance(start, Prior):
        if not start.most_realizations:
            raise InputError(f"{name} is a prior; expected a result, or realizations of facies")
        numbers = range(start.most_realizations)
        given = start.draw(numbers, 0, Progress())
        states = [start.search_state(number, 0) or None for number in numbers]
    elif members and all(hasattr(member, "search_state") for member in members):
        states = [member.search_state for member in members]
        given = np.stack([on_grid.shaped(name, member.facies, prior.grid) for member in members])
    else:
        given = variable_of(name, start, "facies", prior.grid)
    cubes = facies_codes.codes(name, on_grid.shaped(name, given, prior.grid, True), gaps=True)
    expected = f"one of the prior's facies, {facies_codes.listed(codes_of(prior))}"
    on_grid.refuse(name, cubes, ~np.isin(cubes, codes_of(prior)), prior.grid, expected)
    order = np.argsort(-getattr(start, "correlations", np.zeros(len(cubes))), kind="stable")
    ensemble = EnsemblePrior(prior.labelled(cubes[order]), prior.grid, prior)
    return ensemble, [states[row] if states else None for row in order]
