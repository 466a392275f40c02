"""The matrix of a Newton step: the loss's Hessian H less the penalty's concavity D. Where that is not positive
definite, it is adapted as in the paper, by taking only part of D."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...model.likelihoods import Curvature
from ...support.arrays import Floats, Indices
from ..objective import Objective

# Collinear columns make H singular. With this ridge, a step runs along the flat direction until a feature leaves.
JITTER = 1e-12


class StepMatrix(NamedTuple):
    matrix: Floats
    factor: Floats  # lower Cholesky
    is_adapted: bool


def cholesky(matrix: Floats) -> Floats | None:
    """The lower factor, or None if there is none. LAPACK may let a NaN pass, but it reaches the last pivot."""
    factor, failed = lapack.dpotrf(matrix.T, lower=1)
    return None if failed or not factor.item(-1, -1) < np.inf else factor


def convex_matrix(objective: Objective, members: Indices, curvature: Curvature) -> Floats:
    """H and the ridge term, for the working set's `members`."""
    matrix = curvature.between(objective.working.block, members)
    diagonal = matrix.reshape(-1)[:: members.size + 1]
    if not objective.working.problem.has_intercept:
        diagonal[members < objective.working.width] = 1.0  # those columns are all 0
    if objective.ridge is not None:
        diagonal += objective.ridge[members]
    return matrix


def step_matrix(objective: Objective, members: Indices, curvature: Curvature, concavity: Floats | None) -> StepMatrix:
    """The positive definite matrix for a step of the working set's `members`."""
    matrix = convex_matrix(objective, members, curvature)
    return less_concavity(matrix, 0.0 if concavity is None else concavity[members])


def less_concavity(matrix: Floats, concavity: Floats | float) -> StepMatrix:
    """A convex `matrix`, less as much of the diagonal `concavity` as leaves it positive definite; in place."""
    diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
    convex_diagonal, is_adapted = diagonal.copy(), False
    jitter = JITTER
    while True:
        diagonal[:] = convex_diagonal * (1 + jitter) - concavity
        if (factor := cholesky(matrix)) is not None:
            return StepMatrix(matrix, factor, is_adapted)
        if np.any(concavity) and not is_adapted and np.isfinite(matrix).all():
            # Every concavity is below 1, so H − u·D is positive definite for u up to H's smallest eigenvalue.
            diagonal[:] = convex_diagonal
            smallest = lapack.dsyevr(matrix.T, compute_v=0, range="I", il=1, iu=1)[0][0]
            concavity, is_adapted = concavity * min(max(smallest, 0.0), 1.0), True
        elif jitter < 1:
            jitter *= 100
        else:
            raise FloatingPointError("The Hessian is not finite. Rescale X, or use standardize=True.")
