"""Which way of solving the subproblems' Newton systems costs least, as their models grow."""

import math

from ...support.arrays import Floats
from .by_cholesky import CholeskySystems
from .by_inverse import InverseSystems
from .by_kernel import KernelSystems
from .corrector import Systems
from .iterates import BatchedObjective

# Multiplications in one subproblem's Hessian, beyond which an inverse that is kept and updated costs less.
_MOST_WORK = 4e6
_MOST_KEPT_ENTRIES = 5e6
_SATURATED, _FEW_ROWS = 0.85, 200
_KERNEL_FROM = 1.0, 1.5  # features for each row, with few rows and with more


def systems_for(objective: BatchedObjective, present: Systems, size: int, lambda_max: Floats) -> tuple[Systems, float]:
    """For a largest model of this `size`; and the size beyond which a fold does better alone."""
    columns, n_folds = objective.columns, lambda_max.size
    n, p = columns.rows.shape[1], columns.is_member.size
    # Near as many features as rows, the LASSO's Hessians are nearly singular, and the single-path solver has more care.
    most = _SATURATED * objective.rank.min() if columns.factors.l1_ratio == 1 and p * columns.width > n else math.inf
    if columns.width > 1:
        return present, min(most, math.sqrt(_MOST_WORK / n))
    if isinstance(present, KernelSystems):
        return present, most
    most_kept = math.sqrt(_MOST_KEPT_ENTRIES / n_folds)
    has_rows_to_gain = columns.factors.l1_ratio < 1 and n < min(p, most_kept)
    if has_rows_to_gain and size > min(_KERNEL_FROM[n > _FEW_ROWS] * n, most_kept):
        return KernelSystems(objective, lambda_max), most
    is_outgrown = isinstance(present, CholeskySystems) and objective.likelihood.hessian_cost * n * size**2 > _MOST_WORK
    return InverseSystems(objective) if is_outgrown else present, min(most, most_kept)
