"""What an inversion asks of its prior."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core import checks
from ...errors import InputError
from ...priors.continuous import ContinuousPrior


def checked_impedance_prior(prior: Any, name: str = "prior") -> ContinuousPrior:
    """A continuous prior that can only draw positive values."""
    checks.instance(name, prior, ContinuousPrior, "an sl.SGS or sl.DSS of impedance")
    if getattr(prior, "given", None) is not None:
        raise InputError(f"{name} is given {prior.given!r}; an impedance prior takes no `given`")
    if prior._histogram is None and prior.trend is None:
        raise InputError(f"{name} draws standard normal values; give it impedance data to honour")
    lowest = -5.0 if prior._histogram is None else prior._histogram.quantile(0).item()
    if prior.trend is not None:
        lowest += float(prior.trend.min(where=prior.grid.active_cube, initial=np.inf))
    if prior.data is not None:
        lowest = min(lowest, prior.data[prior.column].min())
    if lowest <= 0:
        raise InputError(
            f"{name}'s impedance can fall to {lowest:g}; expected positive, absolute impedance"
        )
    return prior
