"""What public arguments may be."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Callable, Protocol, Sequence, Union

import numpy as np
import pandas as pd
import xarray as xr


class Executor(Protocol):
    """A ``concurrent.futures`` executor, or a Dask client."""

    @property
    def submit(self) -> Callable[..., Any]:
        ...


class Result(Protocol):
    """What a workflow returns. It stands for its realizations."""

    @property
    def realizations(self) -> xr.DataArray | xr.Dataset:
        ...


class ArrowStream(Protocol):
    """A table of pyarrow, polars or DuckDB."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        ...


class ScipyDistribution(Protocol):
    def ppf(self, q: np.ndarray) -> np.ndarray:
        ...


FilePath = Union[str, "os.PathLike[str]"]
#: ``(z, y, x)`` values, or a map or a profile where one may stand for them.
Cube = Union[np.ndarray, xr.DataArray]
#: ``(realization, z, y, x)`` values.
Ensemble = Union[np.ndarray, xr.DataArray, xr.Dataset, Result]
#: What may vary over the grid: a number, a value for each layer, a map or a cube.
Varying = Union[float, Sequence[float], np.ndarray, xr.DataArray]
Numbers = Union[Sequence[float], np.ndarray, pd.Series, xr.DataArray]
#: Rows with named columns.
Table = Union[pd.DataFrame, Mapping[str, Any], ArrowStream]
#: The first and the last of a range, both included.
Window = tuple[float, float]
#: For each facies code, a share that may vary over the grid.
Shares = Union[Mapping[int, Varying], pd.Series, pd.DataFrame, xr.DataArray]

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.colors import Colormap as Colormap
else:  # Matplotlib is slow to import, so that waits for the first figure.
    Axes = Colormap = Any
