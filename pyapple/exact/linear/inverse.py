"""An inverse Hessian that is kept from step to step, and updated as features enter and leave."""

import math

import numpy as np
from scipy.linalg.blas import daxpy, ddot, dscal, dtrsm

from ...support.arrays import Floats, Indices, Mask
from ..features.working_set import Iterate
from ..objective import Objective, Orthant
from .hessian import JITTER, cholesky, convex_matrix, less_concavity
from .updating import Slots, inverse_of, resized

_GAIN_RATE = 0.15  # after a step that was too short by a factor c, the gain is multiplied by c to this power
_MANY_ENTRANTS = 5


class KeptInverse:
    """The inverse of the step's matrix. It is explicit, because LAPACK has no way to delete a row from a Cholesky
    factor. It only proposes steps, so its rounding errors never reach a result."""

    def __init__(self, objective: Objective, iterate: Iterate, active: Mask) -> None:
        self.slots, self._curvature, concavity = Slots(active), iterate.curvature(), objective.concavity(iterate)
        self._concavity = np.zeros(active.size) if concavity is None else concavity
        of_members = 0.0 if concavity is None else concavity[self.slots.positions]
        _, factor, self.is_adapted = less_concavity(self._convex_matrix(objective), of_members)
        self._matrix = inverse_of(factor)
        self._last_step: tuple[Floats, Floats] | None = None
        self._next_step: tuple[Orthant | None, Floats] = None, self._concavity  # a by-product of `learn`
        self._is_sound, self._is_convex = True, concavity is None
        # The rows' curvatures mostly fall together along a path, so one factor on an old inverse corrects much of it.
        self._gain = 1.0

    def _convex_matrix(self, objective: Objective) -> Floats:
        return convex_matrix(objective, self.slots.positions, self._curvature)

    def _rhs(self, orthant: Orthant) -> Floats:
        """By slot."""
        return orthant.neg_subgradient[self.slots.positions]

    def target(self, coef: Floats, orthant: Orthant) -> Floats:
        members = self.slots.positions
        rhs, (foreseen_orthant, step) = self._rhs(orthant), self._next_step
        if foreseen_orthant is not orthant:
            step = self._matrix.times(rhs, self._gain)
        self._last_step = step, rhs
        target = coef + np.bincount(members, step, coef.size)
        while orthant.is_left_by(target):
            self._last_step = None
            first, edge, coef = orthant.first_edge(coef, target)
            for position in orthant.leaving(first):
                response = self._remove(position)
                if not self._is_sound:
                    return orthant.confined(coef)
                target -= (target[position] - edge) * np.bincount(members, response, coef.size)
                target[position] = edge
        return target

    def learn(self, after: Orthant) -> float | None:
        """The BFGS update for the last step. Returns the share of the subgradient left, unless it was cut."""
        if self._last_step is None:
            return None
        (step, rhs), self._last_step = self._last_step, None
        left = self._rhs(after)
        onward = self._matrix.times(left, self._gain)
        size, overlap, left_size = ddot(step, rhs), ddot(step, left), ddot(onward, left)
        curvature = size - overlap
        if not (curvature > 0 and size > 0):
            return 1.0
        share = (overlap - left_size) / (2 * curvature)
        partner = daxpy(step, onward.copy(), step.size, -share)
        self._matrix.add_cross(1 / (curvature * self._gain), step, partner)
        daxpy(step, onward, step.size, ddot(partner, left) / curvature)
        daxpy(partner, onward, step.size, overlap / curvature)
        growth = min(max(size / curvature, 0.7), 1.4) ** _GAIN_RATE if self._is_convex else 1.0
        self._gain, self._next_step = self._gain * growth, (after, dscal(growth, onward))
        return math.sqrt(abs(left_size) / size)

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
        if objective.ridge is not None and size > 1.5 * iterate.eta.size + 50 and self._has_kernel(objective, active):
            return False  # an n × n system is now smaller
        entrants = []
        for position in changed:
            if active[position]:
                entrants.append(position)
            else:
                self._remove(position)
        at_once = _MANY_ENTRANTS + max(2**16, objective.working.block.n_entries // 8) // iterate.eta.size  # for memory
        if entrants:
            self._add_all(objective, np.array(entrants), at_once)
        return self._is_sound

    def _has_kernel(self, objective: Objective, active: Mask) -> bool:
        return True

    def _add_all(self, objective: Objective, entrants: Indices, at_once: int) -> None:
        for first in range(0, entrants.size, at_once):
            self._add(objective, entrants[first : first + at_once])

    def _remove(self, position: int) -> Floats:
        """Drop a member. Returns how the others move, by slot, for each unit that it is moved."""
        slot, self._next_step = self.slots.vacate(position), (None, self._next_step[1])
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
        slots = self.slots.occupy(entrants)
        matrix, self._next_step = self._matrix, (None, self._next_step[1])
        matrix.grow(self.slots.positions.size)
        borders = self._borders(objective, entrants)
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
        if (factor := cholesky(among - regressions.dot(borders.T))) is None:
            self._is_sound = False
            return
        regressions[np.arange(entrants.size), slots] = -1.0
        matrix.add_squares(dtrsm(1.0, factor, regressions.T, side=1, lower=1, trans_a=1).T)

    def _borders(self, objective: Objective, entrants: Indices) -> Floats:
        block = objective.working.block
        return block.scores(self._curvature.times(block.columns(entrants))).take(self.slots.positions, axis=1)

    def follow(self, kept: Mask, new_size: int) -> None:
        self.slots.follow(kept, new_size)
        self._concavity = resized(self._concavity, kept, new_size)
