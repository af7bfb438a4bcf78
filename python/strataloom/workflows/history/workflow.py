"""History matching of porosity and permeability."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Sequence, cast

import xarray as xr

from ..._core import checks
from ..._core.seeds import derived_seed
from ..._core.types import Cube, Executor, FilePath, Table
from ...errors import InputError
from ...forward.flow.production import Sigma
from ...forward.well_tests import WellTest
from ...priors.model import Model
from .. import stepper
from ..inversion.calibration import WaveletOrTies
from ..inversion.impedance import invert_impedance
from ..inversion.on_survey import Velocity
from ._well_tests import warn_of_missed_tests
from .adjusted import Rock, Scalars
from .geostatistical import GeostatisticalMatch
from .influence import Influence
from .matcher import Day, Flow
from .properties import OtherObservations
from .result import HistoryMatch
from .smoother import EnsembleSmoother


def match_history(
    flow: Flow | None,
    observed: xr.Dataset | Table,
    sigma: Sigma,
    porosity: Rock = None,
    permeability: Rock = None,
    impedance: Rock = None,
    seismic: Cube | None = None,
    wavelet: WaveletOrTies | None = None,
    influence: Influence = "auto",
    n: int = 32,
    iterations: int = 6,
    seed: int | None = None,
    method: str = "ghm",
    *,
    seismic_weight: float | None = None,
    dynamic_weight: float | None = None,
    max_correlation: float | None = None,
    correct: bool | None = None,
    noise: float | None = None,
    scale_wavelet: bool = False,
    margin: bool | None = None,
    calibrate: bool = True,
    wells: Mapping[str, Sequence[float]] | None = None,
    tests: WellTest | Sequence[WellTest] | None = None,
    observations: OtherObservations | None = None,
    parameters: Scalars | None = None,
    model: Model | None = None,
    correlation_time: float | Mapping[str, float] | None = None,
    threshold: float | None = None,
    until: Day | None = None,
    retries: int = 0,
    velocity: Velocity = None,
    executor: Executor | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = True,
) -> HistoryMatch:
    """Find models that reproduce production, and keep the wells, the priors and the seismic.

    Parameters
    ----------
    flow : ForwardModel or function
        Such as a :class:`FlowModel` or an :class:`OPMFlow`.
        A function takes ``(porosity, permeability)`` cubes and returns a ``(time, well)`` Dataset.
    observed, sigma
        Production and its errors, as :func:`misfit` takes them.
    porosity, permeability : Prior, ensemble, result, number or cube
        A number or a cube stays fixed, and the rest is adjusted. Each follows the one before it,
        as :class:`Model` tells. A flow that has rock of its own needs neither, and nor does a
        function of ``parameters`` alone. See also :class:`Multiplied` and :class:`UncertainMean`.
    impedance : Prior, ensemble, result or cube, optional
        What porosity follows. The result of an inversion or of a match brings its seismic and
        wavelet.
    seismic, wavelet : optional
        Both or neither, as :func:`invert_impedance` takes them.
    influence : "auto", "global", "correlation", "streamlines", float, dict or array
        Where each well has a say: the cells nearest to it; everywhere; where the ensemble's
        permeability correlates most with its production; along the best model's streamlines;
        within a radius in metres, which may differ by well; or in your own areas, as a map or
        cube of wells' names, or a dict of masks. If the wells' places are not known, "auto" is
        "correlation" for "esmda", and "global" for "ghm".
    n : int
        Models in the ensemble. Of an ensemble that is given, the first ``n`` serve, or all if
        it has fewer.
    iterations : int
        Generations of "ghm", or assimilations of "esmda", which also runs the prior.
    seed : int, optional
    method : {"ghm", "esmda"}
        Geostatistical history matching, or the ensemble smoother with multiple data assimilation.
    seismic_weight, dynamic_weight : float, optional
        Of "ghm": how much the seismic and the production count in a well's area; 0.5 each.
    max_correlation : float, optional
        Of "ghm": the cap on how closely a generation follows the last, 0.98 by default.
    correct : bool, optional
        Of "ghm": whether the patchwork is corrected by the generation's regression on its
        residuals, as it is by default. False leaves selection alone, as in the thesis.
    noise : float, optional
        Of "esmda": the seismic's noise as a share of the signal; by default it is estimated.
    scale_wavelet, margin, calibrate : bool
    wells : dict, optional
        Each well's ``(x, y)``, if neither ``flow`` nor a prior's ``well`` column gives it.
    tests : list of WellTest, optional
        Of porosity or of permeability. They are matched within their errors. One that the prior
        cannot reach is refused, and one that is missed gives a warning.
    observations : dict, optional
        Other data, by a name of your own: ``(forward model, observations)``.
    parameters : dict, optional
        Of "esmda": a distribution for each uncertain number, or an earlier result's
        ``parameters``. The names are among ``flow.accepts``, or a deck's ``<name>``; a function
        gets each as a keyword. A prior in place of a distribution adds a cube.
    model : Model, optional
        All that is adjusted, in place of the properties and ``parameters``.
    correlation_time : float or dict, optional
        Of "esmda": the days over which the errors of one curve correlate by 1/e, for all or by
        quantity; 0 makes them independent. By default it is estimated for curves of 60 data or
        more that are at most a week apart, and is 0 for others.
    threshold : float, optional
        Of "ghm": stop once the best model's correlation with the seismic reaches this.
    until : float or date, optional
        Match the history only up to this day, and keep the rest for ``result.hindcast()``.
    retries : int
        How many more times a run that fails is tried.
    velocity : VelocityModel or SurveyLink, optional
        For models in depth, with ``seismic`` on the survey's own grid. That is first inverted by
        the Bayesian method, and the match starts from the result.
    executor : Executor or Dask client, optional
    checkpoint : path, optional
        It keeps each run as it finishes. The same call resumes, and tries the failed runs of the
        unfinished iteration again.

    Returns
    -------
    HistoryMatch

    Examples
    --------
    >>> grid = sl.Grid(nx=15, ny=15, dx=20, dy=20, dz=10)
    >>> wells = [sl.Injector("I", x=10, y=10, rate=200), sl.Producer("P", x=290, y=290, bhp=150)]
    >>> flow = sl.FlowModel(grid, wells, times=[100, 200, 300])
    >>> prior = sl.SGS(grid, sl.Spherical(150), distribution=np.geomspace(50, 2000))
    >>> observed = flow.run(0.2, prior.simulate(seed=9)[0])
    >>> sigma = {"bhp": 1, "water_cut": 0.02}
    >>> match = sl.match_history(flow, observed, sigma, 0.2, prior, seed=1, method="esmda")
    >>> bool(match.misfits.median() < 0.1 * match.history["median_misfit"].iloc[0])
    True
    """
    options: dict[str, dict[str, Any]] = {
        "ghm": {
            "seismic_weight": seismic_weight,
            "dynamic_weight": dynamic_weight,
            "max_correlation": max_correlation,
            "correct": correct,
            "threshold": threshold,
        },
        "esmda": {"noise": noise, "correlation_time": correlation_time},
    }
    own = checks.method_options(method, options)
    if method == "esmda":
        own["iterations"] = iterations
    if velocity is not None:
        if impedance is None or seismic is None or wavelet is None:
            raise InputError("velocity is given, and so needs impedance, seismic and wavelet")
        impedance = invert_impedance(
            cast(Any, impedance),
            seismic,
            wavelet,
            n,
            # Without a seed it must still be the same inversion when a checkpoint is resumed.
            seed=derived_seed(0 if seed is None else checks.seed(seed), "inversion"),
            method="bayesian",
            noise=own.pop("noise", None),
            scale_wavelet=scale_wavelet,
            margin=margin,
            calibrate=calibrate,
            velocity=velocity,
            executor=executor,
            progress=progress,
        )
        seismic = wavelet = None
    matcher = (GeostatisticalMatch if method == "ghm" else EnsembleSmoother)(
        flow,
        observed,
        sigma,
        porosity,
        permeability,
        impedance,
        seismic,
        wavelet,
        influence,
        n,
        seed=seed,
        scale_wavelet=scale_wavelet,
        margin=margin,
        calibrate=calibrate,
        wells=wells,
        tests=tests,
        observations=observations,
        parameters=parameters,
        model=model,
        until=until,
        retries=retries,
        **own,
    )
    result = stepper.run(matcher, "Matching history", iterations, executor, progress, checkpoint)
    # The first row is of the prior, which has yet to be brought to the tests.
    if result.tests and len(result.history) > 1:
        warn_of_missed_tests(result)
    return result
