"""Newton steps on the active set, with a Hessian that is remade only when that pays."""

import math

import numpy as np

from ...support.arrays import Floats, Mask
from ..features.working_set import Iterate, WorkingSet
from ..objective import Objective, Orthant
from .conjugate import ConjugateGradients
from .inverse import KeptInverse
from .jacobian import KeptJacobian, damped_target
from .kernel import Kernel

_FRESH_CONTRACTION = 0.01  # the share of the subgradient that a step leaves when the Hessian is new


class Newton:
    """Solves with the step's matrix, for the corrector and the predictor alike.

    A kept inverse grows inexact as the rows' curvatures change. Each step corrects it along its own direction, as
    in BFGS, and it is remade once the iterations that it has wasted cost as much as a new one.
    """

    def __init__(self) -> None:
        self._inverse: KeptInverse | KeptJacobian | None = None
        self._solver: KeptInverse | KeptJacobian | Kernel | ConjugateGradients
        self._kernel = Kernel()
        self._is_factored = False
        self._credit = 0.0  # the iterations that it may still waste

    @property
    def is_adapted(self) -> bool:
        """Whether the objective is not convex here, so that a step may be too short."""
        return self._solver.is_adapted

    def step(self, objective: Objective, iterate: Iterate, orthant: Orthant, start: Floats | None = None) -> Floats:
        """The model's minimum on the orthant, from `start` or the iterate. A feature that reaches 0 stays there."""
        coef = iterate.coef if start is None else start
        self._prepare(objective, iterate, orthant.active)
        # Entrants that are unstable together lead to different solutions. The path leads to the strongest one's.
        if self._solver.is_adapted and objective.working.problem.is_continuous and objective.admit_one(orthant, coef):
            self._prepare(objective, iterate, orthant.active)
        return self._solver.target(coef, orthant)

    def _prepare(self, objective: Objective, iterate: Iterate, active: Mask) -> None:
        """Get ready to solve on `active`, at or near `iterate`."""
        if self._inverse is not None and self._credit > 0 and self._inverse.move_to(objective, iterate, active):
            return
        if self._is_factored and self._kernel.still_serves(objective, active):
            return
        self.discard()
        self._solver = self._kernel  # so that the old matrix is freed before the new one is made
        problem, block = objective.working.problem, objective.working.block
        has_kinks = not objective.penalty.is_convex and problem.is_continuous and objective.lam > 0
        self._new_solver(objective, iterate, active, has_kinks)
        self._credit = _remaking_cost(int(np.count_nonzero(active)), block.n_entries / active.size, block.n_entries)
        self._credit *= 1.2 if problem.is_continuous else 2.0  # where coefficients jump, a new one is soon outdated too
        self._credit *= 3.0 if problem.is_rescaled else 1.0  # a Jacobian also needs the curvatures' derivatives

    def _prefers_kernel(self, objective: Objective, iterate: Iterate, active: Mask) -> bool:
        size, n = int(np.count_nonzero(active)), iterate.eta.size
        return objective.penalty.is_convex and size > 1.5 * n and Kernel.suits(objective, size, n)

    def _new_solver(self, objective: Objective, iterate: Iterate, active: Mask, has_kinks: bool) -> None:
        if self._prefers_kernel(objective, iterate, active):
            self._kernel.prepare(objective, active, iterate.curvature())
            self._solver, self._is_factored = self._kernel, True
        elif np.count_nonzero(active) > self._most_factored(objective, iterate):
            self._solver = ConjugateGradients(objective, active, iterate.curvature(), objective.concavity(iterate))
        else:
            self._solver = self._inverse = (KeptJacobian if has_kinks else KeptInverse)(objective, iterate, active)

    def _most_factored(self, objective: Objective, iterate: Iterate) -> int:
        return min(objective.working.block.max_factored, 2 * iterate.eta.size + 100)

    def damped_step(self, objective: Objective, iterate: Iterate, orthant: Orthant, damping: float) -> Floats:
        """For rescaled equations on which `step` circles."""
        self.discard()
        return damped_target(objective, iterate, orthant, damping)

    def learn(self, before: Orthant, after: Orthant) -> None:
        """Correct the inverse by what its last step did, and charge it for what a new one would have saved."""
        if self._inverse is None:
            self._is_factored &= after.violation < 0.2 * before.violation
            return
        contraction = self._inverse.learn(after)
        if contraction is None:  # the step stopped where a coefficient reached 0, so only no progress counts as waste
            self._credit -= 0.9 * before.violation < after.violation < 1.1 * before.violation
        elif contraction > _FRESH_CONTRACTION:
            self._credit -= 1 - math.log(min(contraction, 1.0)) / math.log(_FRESH_CONTRACTION)

    def discard(self) -> None:
        self._inverse, self._is_factored = None, False

    def members(self, working: WorkingSet) -> Mask:
        """The positions of the working set that what is kept refers to."""
        if self._inverse is not None:
            return self._inverse.slots.is_member
        return np.bincount(self._kernel.members(working), minlength=working.size) > 0

    def follow(self, kept: Mask, new_size: int) -> None:
        self._is_factored = False
        if self._inverse is not None:
            self._inverse.follow(kept, new_size)


def _remaking_cost(size: int, entries_per_column: float, n_entries: int) -> float:
    """What a new inverse costs, in iterations."""
    # Rough nanoseconds, fitted to profiles.
    remaking = 25e3 + size * (entries_per_column + 5 * size) + size**2 * (entries_per_column + 2 * size) / 40
    iteration = 25e3 + (2 * n_entries + size**2) / 8 + 8 * entries_per_column
    return remaking / iteration
