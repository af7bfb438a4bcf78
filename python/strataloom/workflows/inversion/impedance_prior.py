"""What seismic asks of a prior of impedance."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from ..._core.types import Ensemble
from ...errors import InputError
from ...grids.cells import Cells
from ...grids.grid import Grid
from ...priors.abilities import require
from ...priors.ensemble import active_where_known, as_prior, is_ensemble, variable_of
from ...priors.prior import Prior

#: A standard normal prior with no trend reaches this far.
_LOWEST_SCORE = -5


def checked_impedance_prior(value: Prior | Ensemble, name: str, seismic: Any = None) -> Prior:
    """A continuous prior that can only draw positive values."""
    grid: Cells | None = None
    if isinstance(seismic, xr.DataArray) and "x" in seismic.coords and _is_plain(value):
        grid = Grid.from_array(seismic)
        if is_ensemble(cubes := variable_of(name, value, "impedance", grid)):
            grid = active_where_known(grid, cubes, name)
    prior = as_prior(name, value, "impedance", grid)
    require(name, prior, "inverting for impedance", "continuous")
    if prior.given is not None:
        raise InputError(f"{name} is given {prior.given!r}; an impedance prior takes no `given`")
    for part, _ in prior.populations():
        if part.Distribution is None and part.Lowest == _LOWEST_SCORE:
            raise InputError(
                f"{name} draws standard normal values; give it impedance data to honour"
            )
        if part.Lowest <= 0:
            raise InputError(
                f"{name}'s impedance can fall to {part.Lowest:g}; expected positive, absolute "
                "impedance"
            )
    return prior


def _is_plain(value: Any) -> bool:
    """Whether it is arrays that do not say where they lie."""
    if isinstance(value, (list, tuple)):
        return all(map(_is_plain, value))
    return (
        "x" not in value.coords
        if isinstance(value, xr.DataArray)
        else isinstance(value, np.ndarray)
    )
