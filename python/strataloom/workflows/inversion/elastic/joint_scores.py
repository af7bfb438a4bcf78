"""How Vp, Vs and density go together, whatever their histograms."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...._core import checks
from ....analysis.distribution import normal_scores
from ....errors import InputError, warn
from ....forward.rock.samples import ELASTIC
from ....priors.continuous.secondary import FEWEST_PAIRS

#: Rows of the sample that stands for the joint distribution, where no wells give it.
ROWS = 2000


def joint_scores(correlations: Any, logged: np.ndarray, drawn: np.ndarray | None) -> np.ndarray:
    """Rows of three normal scores, from the first of the arguments that tells enough."""
    if correlations is not None:
        return _gaussian(correlation_matrix("correlations", correlations, 3))
    complete = logged[~np.isnan(logged).any(axis=1)]
    if (rows := complete if len(complete) >= FEWEST_PAIRS else drawn) is not None:
        return np.column_stack([normal_scores(column) for column in rows.T])
    remedy = "pass logs that have all three as data=, or correlations="
    if not len(logged):
        warn(f"vp, vs and density have no wells, and are taken to be independent; {remedy}")
        return _gaussian(np.eye(3))
    cause = f"only {len(complete)} cells have vp, vs and density, of {FEWEST_PAIRS} needed"
    if lacking := [name for name, log in zip(ELASTIC, logged.T) if np.isnan(log).all()]:
        cause = f"the wells have no {'shear' if 'vs' in lacking else lacking[0]} log"
    raise InputError(f"{cause}, so the properties' correlations are unknown; {remedy}")


def correlation_matrix(name: str, value: Any, size: int) -> np.ndarray:
    matrix = checks.floats(name, value)
    is_square = matrix.shape == (size, size) and np.allclose(matrix, matrix.T, atol=1e-6)
    if not is_square or not np.allclose(np.diag(matrix), 1, atol=1e-6):
        raise InputError(
            f"{name} is {checks.describe(value)}; expected a symmetric {size} by {size} matrix "
            "with 1 on its diagonal"
        )
    if np.linalg.eigvalsh(matrix)[0] < -1e-6:
        raise InputError(f"{name} contradict each other; expected a positive definite matrix")
    return (matrix + 2e-6 * np.eye(size)) / (1 + 2e-6)


def _gaussian(correlations: np.ndarray) -> np.ndarray:
    """Rows that have exactly these correlations."""
    normal = np.random.default_rng(0).standard_normal((ROWS, 3))
    white = np.linalg.qr(normal - normal.mean(axis=0))[0] * np.sqrt(ROWS)
    return white @ np.linalg.cholesky(correlations).T
