"""Newton steps without a Hessian, for active sets that are too large to factor."""

from collections.abc import Callable

import numpy as np

from ...model.likelihoods import Curvature
from ...support.arrays import Floats, Mask
from ..objective import Objective, Orthant
from .hessian import JITTER

_ACCURACY = 0.03  # the corrector repeats, so each solve can be inexact
_MAX_PRODUCTS = 500
_MAX_ROUNDS = 4


class ConjugateGradients:
    """Solves with H − D on the active set, through products with the working set's columns."""

    def __init__(self, objective: Objective, active: Mask, curvature: Curvature, concavity: Floats | None) -> None:
        self._block, self._curvature, self._active = objective.working.block.only(active), curvature, active
        diagonal = self._block.squares(curvature.weights)
        diagonal[(diagonal == 0) | ~active] = 1.0  # 0 is the column of an absent intercept
        self._added = JITTER * diagonal + (0.0 if objective.ridge is None else objective.ridge)
        self._preconditioner = 1 / (diagonal + self._added)
        if concavity is not None:
            self._added = self._added - concavity
        self.is_adapted = False

    def _times(self, vector: Floats) -> Floats:
        return self._block.scores(self._curvature.times(self._block.times(vector))) + self._added * vector

    def _preconditioning(self, free: Mask) -> Callable[[Floats], Floats]:
        return (self._preconditioner * free).__mul__

    def solve(self, rhs: Floats, free: Mask | None = None) -> Floats:
        precondition = self._preconditioning(self._active if free is None else free)
        solution, remainder = np.zeros(rhs.size), rhs.copy()
        direction = precondition(remainder)
        size = first_size = remainder.dot(direction)
        for _ in range(_MAX_PRODUCTS):
            if not size > _ACCURACY**2 * first_size:
                break
            product = self._times(direction)
            curvature = direction.dot(product)
            if not curvature > 0:  # the objective falls ever faster this way, and the line search can follow it
                self.is_adapted = True
                return solution + direction
            solution += size / curvature * direction
            remainder -= size / curvature * product
            preconditioned = precondition(remainder)
            size, last_size = remainder.dot(preconditioned), size
            direction = preconditioned + size / last_size * direction
        return solution

    def target(self, coef: Floats, orthant: Orthant) -> Floats:
        """Lower the quadratic model within the orthant: solve, cut back to it, and repeat without those at 0."""
        free, rhs = orthant.active.copy(), orthant.neg_subgradient
        for _ in range(_MAX_ROUNDS):
            step = self.solve(rhs, free)
            if not orthant.is_left_by(coef + step):
                return coef + step
            for _ in range(60):
                trial = orthant.confined(coef + step)
                crossed = trial != coef + step
                product = self._times(trial - coef)
                if (trial - coef).dot(rhs - 0.5 * product) > 0:
                    coef, rhs = trial, rhs - product
                    break
                step /= 2
            free &= ~crossed
        return coef
