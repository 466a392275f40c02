"""An inverse Hessian that is kept from step to step, and updated as features enter and leave."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.blas import daxpy, ddot, dtrsm
from scipy.linalg.lapack import dpotrf, dpotri

from ..support.arrays import Floats, Indices, Mask
from .hessian import JITTER, step_matrix
from .objective import Face, Objective
from .slots import Slots, resized
from .symmetric import symmetric
from .working_set import Iterate

_MANY_ENTRANTS = 4


class KeptInverse:
    """The inverse of the step's matrix. It is explicit, because LAPACK has no way to delete a row from a Cholesky
    factor. It only proposes steps, so its rounding errors never reach a result."""

    def __init__(self, objective: Objective, iterate: Iterate, active: Mask) -> None:
        self.slots, self._curvature, concavity = Slots(active), iterate.curvature(), objective.concavity(iterate)
        self._concavity = np.zeros(active.size) if concavity is None else concavity
        _, factor, self.is_adapted = step_matrix(objective, self.slots.positions, self._curvature, concavity)
        self._matrix = symmetric(dpotri(factor, lower=1, overwrite_c=1)[0].T.copy(order="F"))
        self._last_step: tuple[Floats, Floats] | None = None
        self._is_sound = True

    def target(self, coef: Floats, face: Face) -> Floats:
        members = self.slots.positions
        force = face.force[members]
        step = self._matrix.times(force)
        self._last_step = step, force
        target = coef + np.bincount(members, step, coef.size)
        while face.is_left_by(target):
            self._last_step = None
            first, edge, coef = face.first_edge(coef, target)
            response = self._remove(first)
            if not self._is_sound:
                return face.confined(coef)
            target -= (target[first] - edge) * np.bincount(members, response, coef.size)
            target[first] = edge
        return target

    def learn(self, force_lost: Floats) -> float | None:
        """The BFGS update for the last step. Returns the fraction of the force that it left, unless it was cut."""
        if self._last_step is None:
            return None
        (step, force), self._last_step = self._last_step, None
        change = force_lost[self.slots.positions]
        curvature, implied, size = ddot(step, change), self._matrix.times(change), ddot(step, force)
        if not (curvature > 0 and size > 0):
            return 1.0
        implied_size = ddot(implied, change)
        daxpy(step, implied, step.size, -(1 + implied_size / curvature) / 2)
        self._matrix.add_cross(-1 / curvature, step, implied)
        return math.sqrt(abs(size - 2 * curvature + implied_size) / size)

    def move_to(self, objective: Objective, iterate: Iterate, active: Mask) -> bool:
        """Let features enter and leave until the members are `active`. False if a new inverse is better."""
        concavity, is_member = objective.concavity(iterate), self.slots.is_member
        if concavity is not None and (active & (concavity != self._concavity * is_member)).any():
            return False
        if active.tobytes() == is_member.tobytes():
            return self._is_sound
        changed, size = (active ^ is_member).nonzero()[0].tolist(), self.slots.positions.size
        if len(changed) > 8 + size // 4 or size > objective.working.block.max_factored:
            return False
        entrants = []
        for position in changed:
            if active[position]:
                entrants.append(position)
            else:
                self._remove(position)
        if entrants:
            self._add(objective, np.array(entrants))
        return self._is_sound

    def _remove(self, position: int) -> Floats:
        """Drop a member. Returns how the others move, by slot, when it is forced by 1."""
        slot = self.slots.vacate(position)
        column = self._matrix.column(slot)
        pivot = column[slot]
        if not pivot > 0:
            self._is_sound = False
        self._matrix.add_square(-1 / pivot, column)
        self._matrix.clear(slot)
        column[slot] = 0.0
        return column / pivot

    def _add(self, objective: Objective, entrants: Indices) -> None:
        """Border the matrix with new members."""
        block, slots = objective.working.block, self.slots.occupy(entrants)
        matrix = self._matrix = self._matrix.grown(self.slots.positions.size)
        borders = block.scores(self._curvature.times(block.columns(entrants))).take(self.slots.positions, axis=1)
        ridge = np.zeros(entrants.size) if objective.ridge is None else objective.ridge[entrants]
        if entrants.size < _MANY_ENTRANTS:
            for slot, border, own_ridge in zip(slots, borders, ridge.tolist(), strict=True):
                regression = matrix.times(border)
                unexplained = border[slot] * (1 + JITTER) + own_ridge - ddot(regression, border)
                self._is_sound &= bool(unexplained > 0)
                regression[slot] = -1.0
                matrix.add_square(1 / unexplained, regression)
            return
        regressions, among = matrix.times_rows(borders), borders.take(slots, axis=1)
        among.reshape(-1)[:: entrants.size + 1] += JITTER * among.diagonal() + ridge
        factor, failed = dpotrf(among - regressions.dot(borders.T))
        self._is_sound &= not failed
        regressions[np.arange(entrants.size), slots] = -1.0
        matrix.add_squares(dtrsm(1.0, factor, regressions.T, side=1).T)

    def follow(self, kept: Mask, new_size: int) -> None:
        self.slots.follow(kept, new_size)
        self._concavity = resized(self._concavity, kept, new_size)
