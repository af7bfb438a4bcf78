"""A history match's rock, taken apart by its facies so that another match can keep them."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from .._core.bridge import engine
from ..analysis.variogram import Spherical
from ..grids import on_grid
from ..grids.cells import Cells
from .by_facies import ByFacies, has_cubes
from .continuous.sgs import SGS
from .ensemble import EnsemblePrior, as_prior, variable_of, varies
from .facies import facies_codes
from .prior import Prior


def facies_beside(value: Any) -> xr.DataArray | None:
    """The facies that a result or a Dataset has beside its rock, if any."""
    models = getattr(value, "models", value)
    return models.get("facies") if isinstance(models, xr.Dataset) else None


def fields_by_facies(name: str, value: Any, grid: Cells) -> dict[int, Any]:
    """For each of a result's facies, its rock over the whole grid: a number, a cube or a prior."""
    given = variable_of(name, value, name)
    rock = on_grid.ensemble(name, given, grid)
    facies = on_grid.shaped(f"{name}'s facies", facies_beside(value), grid, ensemble=True)
    facies = grid.blanked(facies_codes.codes(f"{name}'s facies", facies, gaps=True))
    facies = np.ascontiguousarray(np.broadcast_to(facies, rock.shape))
    on_grid.refuse(f"{name}'s facies", facies, facies < 0, grid, "a facies in each active cell")
    codes = np.unique(facies[facies >= 0])
    fields = np.empty((len(codes), *rock.shape), np.float32)
    engine.RockByFacies.Separate(facies, codes, rock, fields)
    found: dict[int, Any] = {}
    for code, field in zip(codes.tolist(), fields):
        if np.nanmin(field) == np.nanmax(field):
            found[code] = float(np.nanmin(field))
        elif varies(field):
            found[code] = EnsemblePrior(grid.label(field, given.name, **given.attrs), grid)
        else:
            found[code] = field[0]
    return found


def with_facies(name: str, value: Any, plain: Prior, shared: Any) -> Prior:
    """A result's property as a ByFacies, or ``plain`` if it has no facies or not those ``shared``
    by the rest of the model.
    """
    cubes, grid = facies_beside(value), plain.grid
    if cubes is None or not plain.can("continuous"):
        return plain
    if shared is None:
        shared = as_prior(name, value, "facies", grid) if varies(cubes) else cubes
    elif not has_cubes(shared, cubes):
        return plain
    priors = fields_by_facies(name, value, grid)
    for code, field in priors.items():
        if not isinstance(field, Prior):
            # A prior with no scatter about a trend.
            trend = on_grid.spread(name, field, grid)
            priors[code] = SGS(grid, Spherical(grid.native.Dx), distribution=[0, 0], trend=trend)
    return ByFacies(shared, priors)
