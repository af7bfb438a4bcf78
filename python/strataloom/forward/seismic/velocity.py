"""Between depth and two-way time, anywhere in a field."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ...grids.surface import Surface


@dataclass(frozen=True, eq=False, repr=False)
class VelocityModel(Frozen):
    """Two-way time in ms at any place and depth in m. :func:`velocity_model` builds one.

    Attributes
    ----------
    checkshots : DataFrame or None
        The ``well``, ``x``, ``y``, depth ``z`` and ``twt`` of those in use.
    horizons : tuple of (depth, time) surfaces
        From the top down, in m and ms.

    Examples
    --------
    >>> model = sl.velocity_model({"z": [1000, 2000], "twt": [1000, 1800]})
    >>> model.time(0, 0, [500, 1500]).tolist(), round(float(model.depth(0, 0, 1400)), 3)
    ([500.0, 1400.0], 1500.0)
    """

    checkshots: pd.DataFrame | None
    horizons: Sequence[tuple[Surface, Surface]]

    def time(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> np.ndarray:
        """The two-way times of places at depths ``z``; NaN where nothing tells of them."""
        return _at(self.native.Times, x, y, z)

    def depth(self, x: ArrayLike, y: ArrayLike, time: ArrayLike) -> np.ndarray:
        """The inverse of :meth:`time`."""
        return _at(self.native.Depths, x, y, time)

    def to_time(self, surface: Surface) -> Surface:
        """A horizon in depth, in time."""
        own = checks.instance("surface", surface, Surface, "an sl.Surface").in_units("m", "m")
        return own.replace(values=_at(self.native.Times, *own.nodes, own.values), z_unit="ms")

    def to_depth(self, surface: Surface) -> Surface:
        """A horizon in time, in depth."""
        own = checks.instance("surface", surface, Surface, "an sl.Surface").in_units("m", "ms")
        return own.replace(values=_at(self.native.Depths, *own.nodes, own.values), z_unit="m")

    @functools.cached_property
    def native(self) -> engine.VelocityModel:
        shots = self.checkshots
        wells = [] if shots is None else [own for _, own in shots.groupby("well", sort=False)]
        # A deviated well counts where it is deepest, since that is where the reservoir is.
        places = np.array([own[["x", "y", "z"]].to_numpy(float)[-1] for own in wells])
        curves = ([own[name].to_numpy(float) for own in wells] for name in ("z", "twt"))
        horizons = ([pair[n].native for pair in self.horizons] for n in (0, 1))
        return engine.VelocityModel(places.reshape(-1, 3), *curves, *horizons)  # type: ignore

    def _summary(self) -> dict[str, str]:
        wells = 0 if self.checkshots is None else self.checkshots["well"].nunique()
        return {"wells": str(wells), "horizons": str(len(self.horizons))}


def _at(convert: Callable[[np.ndarray], np.ndarray], *axes: ArrayLike) -> np.ndarray:
    points = checks.points(*axes)
    return convert(points.reshape(-1, 3)).reshape(points.shape[:-1])
