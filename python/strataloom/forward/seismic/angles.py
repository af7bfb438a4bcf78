"""Reflections at angles of incidence, and the stacks that they make."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Union

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ..._core.progress import Progress, progress_bar
from ..._core.types import Cube, Executor, Numbers, Result
from ...errors import InputError
from ...grids import on_grid
from ..rock.samples import ELASTIC, LARGEST_VS_OVER_VP, Samples, Values, physical, refuse_fast_shear
from .synthetic import Traces
from .wavelet import Wavelet, checked_wavelet

#: "vp", "vs" and "density", each in any unit but for the velocities' being the same.
Elastic = Union[xr.Dataset, pd.DataFrame, Mapping[str, Any], Result]
#: One wavelet for all angles, a dict by angle, or a list in their order.
Wavelets = Union[Wavelet, Numbers, Mapping[float, Any], Sequence[Any]]
#: A cube for each angle in degrees, or one array with the dimension ``angle``.
Stacks = Union[Mapping[float, Cube], xr.DataArray]

_METHODS = {"zoeppritz": "Zoeppritz", "aki-richards": "AkiRichards", "fatti": "Fatti"}


def reflectivity(
    upper: Sequence[Values] | Elastic,
    lower: Sequence[Values] | Elastic,
    angles: float | Numbers,
    method: str = "zoeppritz",
) -> xr.DataArray:
    """The P wave's reflection coefficient at an interface, or at many.

    Parameters
    ----------
    upper, lower : (vp, vs, density), or a dict or Dataset of those
        Numbers or arrays, in any units that are the same for both.
    angles : float or list
        Of incidence in the upper rock, in degrees. One past the critical angle is refused.
    method : {"zoeppritz", "aki-richards", "fatti"}
        The exact solution, or one of its linear approximations.

    Returns
    -------
    xarray.DataArray
        With ``angle`` as its first dimension, if ``angles`` is a list.

    Examples
    --------
    >>> shale, gas_sand = (2400, 1000, 2250), (2200, 1300, 2000)
    >>> sl.reflectivity(shale, gas_sand, [0, 20, 40]).values.round(3).tolist()
    [-0.102, -0.127, -0.198]
    """
    degrees, values = checked_angles(angles), {}
    for side, rock in (("upper", upper), ("lower", lower)):
        for name, own in zip(ELASTIC, elastic_parts(side, rock)):
            values[f"{side} {name}"] = physical(f"{side} {name}", own, "positive")
    samples = Samples(values)
    rocks = [own.copy() for own in np.broadcast_arrays(*samples.native)]
    refuse_fast_shear([rocks[0], rocks[3]], [rocks[1], rocks[4]])
    refuse_past_critical(degrees, rocks[3] / rocks[0])
    parts = samples.shaped(engine.AngleStacks.Coefficients(rocks, degrees, _method(method)))
    found = by_angle([xr.DataArray(part) for part in parts], degrees).rename("reflectivity")
    return found if checks.ndim(angles) else found[0]


def angle_stacks(
    elastic: Elastic,
    angles: Numbers,
    wavelet: Wavelets,
    method: str = "zoeppritz",
    *,
    layers_per_sample: int = 1,
    past_critical: str = "raise",
    progress: bool = True,
) -> xr.DataArray:
    """Synthetic seismic at some angles: each one's reflectivity, convolved with its wavelet.

    Parameters
    ----------
    elastic : Dataset, dict or result
        ``vp``, ``vs`` and ``density`` in time: cubes, ensembles or traces. NaN does not reflect.
    angles : list
        Of incidence, in degrees.
    wavelet : Wavelet or array, or a dict or a list with one for each angle
    method : {"zoeppritz", "aki-richards", "fatti"}
    layers_per_sample : int
        As in :func:`synthetic_seismic`.
    past_critical : {"raise", "real"}
        Whether an interface past its critical angle is an error, or reflects by the real part.

    Returns
    -------
    xarray.DataArray
        With the dimension ``angle`` before ``z``. :func:`invert_elastic` takes it as it is.

    Examples
    --------
    >>> rock = {"vp": [2400, 2200], "vs": [1000, 1300], "density": [2250, 2000]}
    >>> sl.angle_stacks(rock, [0, 40], [1.0]).values.astype(float).round(3).tolist()
    [[-0.102, 0.0], [-0.198, 0.0]]
    """
    degrees, parts = checked_angles(angles), elastic_parts("elastic", elastic)
    rock = [Traces(name, part, layers_per_sample) for name, part in zip(ELASTIC, parts)]
    if len(shapes := {own.cubes.shape for own in rock}) > 1:
        raise InputError(f"vp, vs and density have shapes {sorted(shapes)}; expected one shape")
    vp, vs, _ = values = [own.values for own in rock]
    for n in range(len(vp)):
        refuse_fast_shear(vp[n], vs[n])
        if checks.choice("past_critical", past_critical, ("raise", "real")) == "raise":
            refuse_past_critical(degrees, vp[n, 1:] / vp[n, :-1], ", or past_critical='real'")
    models = [rock[0].convolution(own) for own in each_angle("wavelet", wavelet, degrees)]
    checks.memory("the stacks", len(degrees) * vp.nbytes)
    out = [rock[0].blank() for _ in degrees]
    with progress_bar("Angle stacks", progress and vp.size > 10**7) as bar:
        engine.AngleStacks.Synthesize(values, degrees, models, _method(method), out, bar)
    stacks = by_angle([rock[0].seismic(own) for own in out], degrees)
    return stacks.transpose(*(["realization"] if "realization" in stacks.dims else []), ...)


def elastic_impedance(elastic: Elastic, angle: float, ratio: float | None = None) -> Any:
    """Connolly's elastic impedance, whose acoustic synthetic is the stack at an angle.

    It is scaled to the mean acoustic impedance, which it equals at 0° (Whitcombe, 2002).

    Parameters
    ----------
    elastic : DataFrame, Dataset, dict or result
        ``vp``, ``vs`` and ``density``.
    angle : float
        In degrees.
    ratio : float, optional
        The Vs/Vp about which reflectivity is linearised; by default the mean.

    Examples
    --------
    >>> rock = {"vp": [2400, 2200], "vs": [1000, 1300], "density": [2.25, 2.0]}
    >>> sl.elastic_impedance(rock, 0).round().tolist()
    [5400.0, 4400.0]
    """
    degrees, parts = checked_angles(checks.number("angle", angle)), elastic_parts(
        "elastic", elastic
    )
    samples = Samples({n: physical(n, own, "positive") for n, own in zip(ELASTIC, parts)})
    logs = np.log(np.broadcast_arrays(*samples.native))
    refuse_fast_shear(*samples.native[:2])
    if not (known := ~np.isnan(logs).any(axis=0)).any():
        raise InputError("no sample has vp, vs and density together; is the shear log missing?")
    vp, vs, density = means = logs[:, known].mean(axis=1)
    ratio = (
        np.exp(vs - vp) if ratio is None else checks.number("ratio", ratio, 0, LARGEST_VS_OVER_VP)
    )
    exponents = engine.AngleStacks.Exponents(degrees[0], ratio)
    found = samples.shaped(np.exp(vp + density + exponents @ (logs - means[:, np.newaxis])))[0]
    return pd.Series(found.values, parts[0].index) if isinstance(parts[0], pd.Series) else found


@dataclass(frozen=True, eq=False, repr=False)
class AngleStackModel(Frozen):
    """:func:`angle_stacks` as a forward model, whose arguments it takes.

    Examples
    --------
    >>> sl.AngleStackModel([10, 30], sl.ricker(30, 4)).needs
    ('vp', 'vs', 'density')
    """

    angles: Numbers
    wavelet: Wavelets
    method: str = "zoeppritz"
    layers_per_sample: int = 1

    needs: ClassVar[tuple[str, ...]] = tuple(ELASTIC)

    def __post_init__(self) -> None:
        angles = checked_angles(self.angles)
        wavelets = [
            checked_wavelet(own, None) for own in each_angle("wavelet", self.wavelet, angles)
        ]
        layers = checks.count("layers_per_sample", self.layers_per_sample)
        self._set(angles=angles, wavelet=wavelets, layers_per_sample=layers)
        _method(self.method)

    def respond(
        self, models: xr.Dataset, executor: Executor | None = None, progress: Progress = Progress()
    ) -> xr.DataArray:
        """The stacks of each model. Past a critical angle they have the coefficient's real part."""
        options: Any = {"layers_per_sample": self.layers_per_sample, "past_critical": "real"}
        return angle_stacks(
            models, self.angles, self.wavelet, self.method, **options, progress=False
        )


def checked_angles(angles: Any) -> np.ndarray:
    degrees = checks.vector("angles", angles if checks.ndim(angles) else [angles]).copy()
    if degrees.min() < 0 or degrees.max() >= 90:
        wrong = degrees.min() if degrees.min() < 0 else degrees.max()
        raise InputError(f"an angle is {wrong:g}; expected degrees from 0 to below 90")
    if degrees.max() < np.pi / 2 and (degrees % 1).any():
        raise InputError(
            f"the largest angle is {degrees.max():.3g}, which looks like radians; expected "
            "degrees, as np.degrees gives them"
        )
    return degrees


def checked_stacks(stacks: Any) -> dict[float, Any]:
    """The stacks by angle, in the order given. They have one shape."""
    if isinstance(stacks, xr.DataArray) and "angle" in stacks.dims and "angle" in stacks.coords:
        pairs = [
            (own["angle"].item(), own.drop_vars("angle")) for own in stacks.transpose("angle", ...)
        ]
    else:
        expected = "a dict from each angle in degrees to its stack, such as {8: near, 30: far}"
        pairs = list(checks.instance("stacks", stacks, Mapping, expected).items())
    degrees = checked_angles([checks.number("a stack's angle", angle) for angle, _ in pairs])
    if len(set(degrees)) < len(degrees):
        raise InputError(f"the stacks' angles are {degrees.tolist()}; expected each once")
    found = {angle: cube for angle, (_, cube) in zip(degrees.tolist(), pairs)}
    shapes = {
        angle: checks.array("a stack", on_grid.in_order(f"the stack at {angle:g}°", cube)).shape
        for angle, cube in found.items()
    }
    if len(set(shapes.values())) > 1:
        listed = ", ".join(f"{shape} at {angle:g}°" for angle, shape in shapes.items())
        raise InputError(f"the stacks have unlike shapes: {listed}; expected one shape")
    return found


def each_angle(name: str, value: Any, angles: Any) -> list[Any]:
    """A value for each angle, from one for all, a dict by angle, or a list of wavelets or ties."""
    if isinstance(value, xr.DataArray) and "angle" in value.dims:
        value = {own["angle"].item(): own.values for own in value.transpose("angle", ...)}
    if isinstance(value, Mapping):
        if lacking := [f"{angle:g}" for angle in angles if angle not in value]:
            raise InputError(f"{name} lacks the angle {', '.join(lacking)}; it has {list(value)}")
        return [value[angle] for angle in angles]
    is_list = isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.ndim > 1)
    if not is_list or not len(value) or np.isscalar(value[0]):
        return [value] * len(angles)
    if len(value) != len(angles):
        raise InputError(
            f"{name} has {len(value)} entries; expected one, or {len(angles)} by angle"
        )
    return list(value)


def elastic_parts(name: str, elastic: Any) -> list[Any]:
    """Vp, Vs and density, from a Dataset, a table, a dict, a result or the three in order."""
    elastic = on_grid.of_result(elastic)
    if (
        isinstance(elastic, (list, tuple, np.ndarray))
        and np.size(elastic[:1])
        and len(elastic) == 3
    ):
        return list(elastic)
    kinds, expected = (xr.Dataset, pd.DataFrame, Mapping), "a dict of vp, vs and density"
    keys = {str(key).casefold(): key for key in checks.instance(name, elastic, kinds, expected)}
    keys = {"density": keys[key] for key in ("rhob", "rho") if key in keys} | keys
    for key in ELASTIC:
        if key not in keys:
            why = ": without a shear log or model, reflections at an angle are unknown"
            raise InputError(
                f"{name} has no {key!r}{why * (key == 'vs')}; expected vp, vs and density, and "
                f"found {', '.join(map(str, elastic)) or 'nothing'}"
            )
    return [elastic[keys[key]] for key in ELASTIC]


def refuse_past_critical(angles: np.ndarray, rises: np.ndarray, remedy: str = "") -> None:
    """``rises`` are the ratios of Vp below an interface to Vp above it."""
    if (past := rises * np.sin(np.radians(angles.max())) >= 1).any():
        critical = np.degrees(np.arcsin(1 / rises[past].max()))
        where = f" at {past.sum():,} of {past.size:,} interfaces" if past.size > 1 else ""
        raise InputError(
            f"{angles.max():g}° is past the critical angle{where}, which is as low as "
            f"{critical:.1f}°; expected smaller angles{remedy}"
        )


def by_angle(parts: Sequence[xr.DataArray], angles: Any) -> xr.DataArray:
    """Arrays with the same labels, along a first dimension ``angle``."""
    whole = parts[0].expand_dims(angle=np.asarray(angles)).copy(data=np.stack(parts), deep=False)
    whole["angle"].attrs["units"] = "degrees"
    return whole


def _method(method: Any) -> str:
    return _METHODS[checks.choice("method", method, list(_METHODS))]
