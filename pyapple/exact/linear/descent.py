"""Coordinate descent on the quadratic model of the objective."""

import numpy as np
from scipy.linalg import blas

from ...support.arrays import Floats
from ...support.limits import check_dense_size
from ..features.working_set import Iterate
from ..objective import Objective, Orthant, largest
from .hessian import step_matrix

_ACCURACY = 0.01  # the corrector repeats, so each solve can be inexact
_MAX_SWEEPS = 1000


def descend(objective: Objective, iterate: Iterate, orthant: Orthant) -> tuple[Floats, bool] | None:
    """Sweep the active set in column order. Returns the coefficients, and whether the matrix was adapted.

    Returns None if the matrix is so ill-conditioned that sweeps get nowhere, as with counts in the millions; or
    if a group is active, which has no such sweep.
    """
    working = objective.working
    if working.partition is not None and orthant.active.dot(working.has_direction):
        return None
    members = np.flatnonzero(orthant.active)
    members = members[np.argsort(working.by_position(-1, working.features)[members])]
    check_dense_size("The Hessian for coordinate descent", (members.size, members.size), "Use corrector='auto'.")
    curvature = iterate.curvature()
    matrix, _, is_adapted = step_matrix(objective, members, curvature, objective.concavity(iterate))

    target = iterate.coef.copy()
    coef, rhs = target[members], orthant.neg_subgradient[members]
    low, high = orthant.limits(members)
    enough = _ACCURACY * largest(rhs)
    for _ in range(_MAX_SWEEPS):
        # While no coordinate reaches 0 or a bound, a whole sweep is one triangular solve.
        step = blas.dtrsv(matrix.T, rhs, lower=1)
        if ((low <= coef + step) & (coef + step <= high)).all():
            coef += step
            rhs -= matrix.dot(step)
        else:
            _sweep_with_bounds(matrix, coef, low, high, rhs)
            stays = (low < coef) & (coef < high)
            target[members] = coef
            members, (coef, low, high, rhs) = members[stays], np.array([coef, low, high, rhs]).compress(stays, 1)
            matrix = matrix[np.ix_(stays, stays)]
        if largest(rhs) <= enough:
            target[members] = coef
            return target, is_adapted
    return None


def _sweep_with_bounds(matrix: Floats, coef: Floats, low: Floats, high: Floats, rhs: Floats) -> None:
    for j, (row, old, least, most) in enumerate(zip(matrix, coef.tolist(), low.tolist(), high.tolist(), strict=True)):
        coef[j] = new = min(max(old + rhs[j] / row[j], least), most)
        blas.daxpy(row, rhs, rhs.size, old - new)
