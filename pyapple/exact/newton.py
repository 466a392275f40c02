"""Newton steps on the active set, with a Hessian that is remade only when that pays."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.blas import daxpy, ddot

from ..arrays import Floats, Mask
from .conjugate import ConjugateGradients
from .inverse import KeptInverse
from .working_set import Face, Iterate, Objective

import os

_FRESH_CONTRACTION = float(
    os.environ.get("FC", 0.01)
)  # what a step does to the violation when the Hessian is new
_RC = float(os.environ.get("RC", 1))
_MEM = int(os.environ.get("MEM", 6))


class Newton:
    """Solves with the step's matrix, for the corrector and the predictor alike.

    A kept inverse ages as the weights change. Recent steps correct it along the directions that they took, as
    in L-BFGS, and it is remade once the iterations that it has wasted cost as much as a new one.
    """

    def __init__(self) -> None:
        self._inverse: KeptInverse | None = None
        self._solver: KeptInverse | ConjugateGradients
        self._secants: list[tuple[Floats, Floats, float]] = []
        self._credit = 0.0  # in iterations
        self.is_fresh = False

    @property
    def is_adapted(self) -> bool:
        """Whether the objective is not convex here, so that a step may be too short."""
        return self._solver.is_adapted

    def prepare(self, objective: Objective, iterate: Iterate, active: Mask) -> None:
        """Get ready to solve on `active`, at or near `iterate`."""
        concavity = objective.concavity(iterate.coef)
        self.is_fresh = self._credit <= 0 or not self._update(objective, active, concavity)
        if not self.is_fresh:
            return
        block, size = objective.working.block, int(np.count_nonzero(active))
        curvatures = objective.working.problem.curvatures(iterate.mu)
        self.discard()
        if size > min(block.max_factored, 2 * curvatures.size + 100):
            self._solver = ConjugateGradients(objective, active, curvatures, concavity)
        else:
            self._solver = self._inverse = KeptInverse(objective, active, curvatures, concavity)
            self._credit = _RC * _remaking_cost(size, block.n_entries / active.size, block.n_entries)

    def _update(self, objective: Objective, active: Mask, concavity: Floats | None) -> bool:
        """Bring the kept inverse to `active`. False if it has to be remade."""
        inverse = self._inverse
        if inverse is None or inverse.slots.size > objective.working.block.max_factored:
            return False
        if concavity is not None and (active & (concavity != inverse.concavity * inverse.is_member)).any():
            return False
        changed = (active != inverse.is_member).nonzero()[0]
        if changed.size == 0:
            return True
        if changed.size > 8 + inverse.slots.size // 4:
            return False
        is_entering = active[changed]
        for position in changed[~is_entering].tolist():
            if self._remove(inverse, position) is None:
                return False
        return not is_entering.any() or inverse.add(objective, changed[is_entering])

    def _remove(self, inverse: KeptInverse, position: int) -> Floats | None:
        self._secants.clear()
        return inverse.remove(position)

    def solve(self, force: Floats) -> Floats:
        if not self._secants:
            return self._solver.solve(force)
        force, size, shares = force.copy(), force.size, []
        for step, change, curvature in reversed(self._secants):
            shares.append(ddot(step, force) / curvature)
            daxpy(change, force, size, -shares[-1])
        solution = self._solver.solve(force)
        for step, change, curvature in self._secants:
            daxpy(step, solution, size, shares.pop() - ddot(change, solution) / curvature)
        return solution

    def target(self, coef: Floats, face: Face) -> Floats:
        """The quadratic model's minimum on the face. A feature that reaches 0 on the way stays there."""
        if isinstance(self._solver, ConjugateGradients):
            return self._solver.target(coef, face)
        target = coef + self.solve(face.force)
        while (crossing := (face.sign * target < 0).nonzero()[0]).size:
            fractions = coef[crossing] / (coef[crossing] - target[crossing])
            first = int(crossing[fractions.argmin()])
            coef = coef + fractions.min() * (target - coef)
            response = self._remove(self._solver, first)
            if response is None:
                self.discard()
                coef[face.sign * coef <= 0] *= face.sign[face.sign * coef <= 0] == 0
                return coef
            target -= target[first] * response
            coef[first] = target[first] = 0.0
        return target

    def learn(self, step: Floats, change: Floats) -> None:
        """Note that moving by `step` lowered the force by `change`."""
        curvature = ddot(step, change)
        if self._inverse is not None and curvature > 0:
            self._secants.append((step, change, curvature))
            if len(self._secants) > _MEM:
                del self._secants[0]

    def judge(self, contraction: float) -> None:
        """Charge the inverse for the part of an iteration that a new one would have saved."""
        if contraction > _FRESH_CONTRACTION:
            self._credit -= 1 - math.log(min(contraction, 1.0)) / math.log(_FRESH_CONTRACTION)

    def discard(self) -> None:
        self._inverse, self._credit = None, 0.0
        self._secants.clear()

    def members(self, size: int) -> Mask:
        """The positions of the working set that the kept inverse refers to."""
        return np.zeros(size, dtype=bool) if self._inverse is None else self._inverse.is_member

    def follow(self, kept: Mask, new_size: int) -> None:
        self._secants.clear()
        if self._inverse is not None:
            self._inverse.follow(kept, new_size)


def _remaking_cost(size: int, entries_per_column: float, n_entries: int) -> float:
    """What a new inverse costs, in iterations. Both terms are rough nanoseconds, fitted to profiles."""
    remaking = 25e3 + size * (entries_per_column + 5 * size) + size**2 * (entries_per_column + 2 * size) / 40
    iteration = 25e3 + (2 * n_entries + size**2) / 8 + 8 * entries_per_column
    return remaking / iteration
