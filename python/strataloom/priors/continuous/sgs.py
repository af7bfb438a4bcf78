"""Sequential Gaussian simulation."""

from __future__ import annotations

from .prior import ContinuousPrior


class SGS(ContinuousPrior):
    """Sequential Gaussian simulation. The variogram is that of the property's normal scores.

    Its arguments are :class:`ContinuousPrior`'s.

    Examples
    --------
    >>> wells = pd.DataFrame({"x": [5, 95, 55], "y": [5, 45, 25], "poro": [0.1, 0.3, 0.22]})
    >>> grid = sl.Grid(nx=10, ny=5, dx=10, dy=10)
    >>> prior = sl.SGS(grid, sl.Spherical(range=60), data=wells, column="poro")
    >>> prior.simulate(n=3, seed=1).sel(x=55, y=25).values.ravel()
    array([0.22, 0.22, 0.22], dtype=float32)
    """

    variogram_is_of_scores = True
    _widened = True
