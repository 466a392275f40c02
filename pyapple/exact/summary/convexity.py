"""Where a path under a rescaled penalty stops being locally convex, and so locally unique."""

from collections.abc import Sequence

import numpy as np

from ...model.points import Point
from ..features.working_set import WorkingSet
from ..groups.frame import Frame
from ..groups.objective import GroupOrthant, objective_at
from ..linear.hessian import JITTER, cholesky, convex_matrix


def first_nonconvex(working: WorkingSet, points: Sequence[Point]) -> int | None:
    """Breheny and Huang's test: the first point at which the penalty's greatest concavity outweighs the next point's
    curvature, on the features that are selected at either. Sets too large to factor count as failing."""
    model = working.problem.model
    if not model.rescale:
        return None
    with np.errstate(all="ignore"):
        for index, (point, following) in enumerate(zip(points, [*points[1:], points[-1]], strict=True)):
            working.admit(np.union1d(point.features, following.features))
            iterate, objective = working.revisit(following), objective_at(working, following.lam, 0.0)
            members = objective.movable(iterate.coef + working.spread_out(point)).nonzero()[0]
            if members.size > working.block.max_factored:
                return index
            matrix = convex_matrix(objective, members, iterate.curvature())
            concavity = model.penalty.greatest_concavity * (objective.level > 0)
            if iterate.coordinate_curvature is not None:
                concavity *= iterate.coordinate_curvature
            if working.partition is not None and isinstance(orthant := objective.orthant(iterate), GroupOrthant):
                frame = Frame(objective, orthant, iterate.curvature().weights.sum() / working.width)
                matrix += frame.across(frame.penalty_curvature() + concavity, members, members)
            diagonal = matrix.reshape(-1)[:: members.size + 1]
            diagonal += JITTER * diagonal - concavity[members]
            if cholesky(matrix) is None:
                return index
    return None
