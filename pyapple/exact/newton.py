"""Newton steps on the active set, with a Hessian that is remade only when that pays."""

from __future__ import annotations

import math

import numpy as np

from ..support.arrays import Floats, Mask
from .conjugate import ConjugateGradients
from .inverse import KeptInverse
from .jacobian import KeptJacobian
from .objective import Face, Objective
from .working_set import Iterate

_FRESH_CONTRACTION = 0.01  # what a step does to the force when the Hessian is new


class Newton:
    """Solves with the step's matrix, for the corrector and the predictor alike.

    A kept inverse ages as the weights change. Each step corrects it along the direction that it took, as in
    BFGS, and it is remade once the iterations that it has wasted cost as much as a new one.
    """

    def __init__(self) -> None:
        self._inverse: KeptInverse | KeptJacobian | None = None
        self._solver: KeptInverse | KeptJacobian | ConjugateGradients
        self._credit = 0.0  # in iterations

    @property
    def is_adapted(self) -> bool:
        """Whether the objective is not convex here, so that a step may be too short."""
        return self._solver.is_adapted

    def prepare(self, objective: Objective, iterate: Iterate, active: Mask) -> None:
        """Get ready to solve on `active`, at or near `iterate`."""
        if self._inverse is not None and self._credit > 0 and self._inverse.move_to(objective, iterate, active):
            return
        block, size = objective.working.block, int(np.count_nonzero(active))
        curvature, concavity = iterate.curvature(), objective.concavity(iterate)
        self.discard()
        if size > min(block.max_factored, 2 * iterate.eta.size + 100):
            self._solver = ConjugateGradients(objective, active, curvature, concavity)
            return
        has_kinks = concavity is not None and objective.working.problem.is_gradual and objective.lam > 0
        self._solver = self._inverse = (KeptJacobian if has_kinks else KeptInverse)(objective, iterate, active)
        self._credit = _remaking_cost(size, block.n_entries / active.size, block.n_entries)

    def target(self, coef: Floats, face: Face) -> Floats:
        """The quadratic model's minimum on the face. A feature that reaches 0 on the way stays there."""
        return self._solver.target(coef, face)

    def learn(self, before: Face, after: Face) -> None:
        """Correct the inverse by what its last step did, and charge it for what a new one would have saved."""
        if self._inverse is None:
            return
        contraction = self._inverse.learn(before.force - after.force)
        if contraction is None:  # the step met an edge of the face, which excuses all but a stall
            self._credit -= 0.9 * before.violation < after.violation < 1.1 * before.violation
        elif contraction > _FRESH_CONTRACTION:
            self._credit -= 1 - math.log(min(contraction, 1.0)) / math.log(_FRESH_CONTRACTION)

    def discard(self) -> None:
        self._inverse = None

    def members(self, size: int) -> Mask:
        """The positions of the working set that the kept inverse refers to."""
        return np.zeros(size, dtype=bool) if self._inverse is None else self._inverse.slots.is_member

    def follow(self, kept: Mask, new_size: int) -> None:
        if self._inverse is not None:
            self._inverse.follow(kept, new_size)


def _remaking_cost(size: int, entries_per_column: float, n_entries: int) -> float:
    """What a new inverse costs, in iterations, with the updates that it forgets."""
    # Rough nanoseconds, fitted to profiles.
    remaking = 25e3 + size * (entries_per_column + 5 * size) + size**2 * (entries_per_column + 2 * size) / 40
    iteration = 25e3 + (2 * n_entries + size**2) / 8 + 8 * entries_per_column
    return 2 * remaking / iteration
