"""Makes the members of a model's ensembles go together."""

from __future__ import annotations

from collections.abc import Container
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from .ensemble import EnsemblePrior
from .prior import Prior


def paired(parameters: dict[str, Any], unlabelled: Container[str]) -> dict[str, Any]:
    """The parameters, with ensembles in one order of labels. Those with none go by position."""
    found = {name: own for name, value in parameters.items() if len(own := _labels(value))}
    labelled = [name for name in found if name not in unlabelled]
    if not labelled:
        return parameters
    n = min(map(len, found.values()))
    # What cannot be reordered sets the order, and otherwise the smallest ensemble does.
    lead = min(
        labelled, key=lambda name: (_members(parameters[name]) is not None, len(found[name]))
    )
    order, changed = found[lead][:n], {}
    for name, labels in found.items():
        if labels[:n].tolist() == order.tolist():
            continue
        value, members = parameters[name], _members(parameters[name])
        if members is not None and name in unlabelled:
            members = members[:n].assign_coords(realization=order)
        elif members is not None and len(set(labels)) == len(labels) and {*order} <= {*labels}:
            members = members.sel(realization=order)
        else:
            raise InputError(
                f"{name} has realizations {_brief(labels)} but {lead} has {_brief(order)}; "
                'expected the same labels. To pair them by position, use .drop_vars("realization")'
            )
        changed[name] = value.replace(realizations=members) if isinstance(value, Prior) else members
    return parameters | changed


def _members(value: Any) -> xr.DataArray | None:
    value = value.realizations if isinstance(value, EnsemblePrior) else value
    return value if isinstance(value, xr.DataArray) else None


def _labels(value: Any) -> np.ndarray:
    if (members := _members(value)) is not None:
        return members["realization"].values
    facies = getattr(value, "facies_source", None)
    return _labels(facies) if facies is not None and value.most_realizations else np.empty(0)


def _brief(labels: np.ndarray) -> str:
    return ", ".join([*map(str, labels[:3]), *(["..."] if len(labels) > 3 else [])])
