"""An inverse Hessian that is kept from step to step, and updated as features enter and leave."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.blas import daxpy, ddot, dsymv, dsyr, dsyr2
from scipy.linalg.lapack import dpotri

from ..model.likelihoods import Curvature
from ..support.arrays import Floats, Mask
from .hessian import JITTER, step_matrix
from .objective import Face, Objective

_SPARE_SLOTS = 12


class KeptInverse:
    """The inverse of the step's matrix, in the upper triangle of an array.

    Row i belongs to position `slots[i]` of the working set. A feature that leaves has its row zeroed, and the
    next to enter takes it, so the array is seldom moved. The inverse is explicit, because LAPACK has no way to
    delete a row from a Cholesky factor. It only proposes steps, so its rounding errors never reach a result.
    """

    def __init__(self, objective: Objective, active: Mask, curvature: Curvature, concavity: Floats | None) -> None:
        self._slots = active.nonzero()[0]
        self.is_member = active.copy()
        self._curvature = curvature
        self._concavity = np.zeros(active.size) if concavity is None else concavity
        _, factor, self.is_adapted = step_matrix(objective, self._slots, curvature, concavity)
        self._matrix = dpotri(factor, lower=1, overwrite_c=1)[0].T.copy(order="F")
        self._vacant: list[int] = []  # these point at position 0, and add 0 to it
        self._last_step: tuple[Floats, Floats] | None = None
        self._is_sound = True

    def target(self, coef: Floats, face: Face) -> Floats:
        force = face.force[self._slots]
        step = dsymv(1.0, self._matrix, force)
        self._last_step = step, force
        target = coef + np.bincount(self._slots, step, coef.size)
        while face.is_left_by(target):
            self._last_step, edge = None, face.confined(target)
            crossing = (np.abs(edge - target) > 0).nonzero()[0]
            fractions = (edge - coef)[crossing] / (target - coef)[crossing]
            earliest = fractions.argmin()
            first = crossing[earliest]
            coef = coef + fractions[earliest] * (target - coef)
            response = self._remove(first)
            if not self._is_sound:
                coef[first] = edge[first]
                return face.confined(coef)
            target -= (target[first] - edge[first]) * np.bincount(self._slots, response, coef.size)
            coef[first] = target[first] = edge[first]
        return target

    def learn(self, force_lost: Floats) -> float | None:
        """The BFGS update for the last step. Returns the fraction of the force that it left, unless it was cut."""
        if self._last_step is None:
            return None
        (step, force), self._last_step = self._last_step, None
        change = force_lost[self._slots]
        curvature, implied, size = ddot(step, change), dsymv(1.0, self._matrix, change), ddot(step, force)
        if not (curvature > 0 and size > 0):
            return 1.0
        implied_size = ddot(implied, change)
        daxpy(step, implied, step.size, -(1 + implied_size / curvature) / 2)
        _add_cross(self._matrix, -1 / curvature, step, implied)
        return math.sqrt(abs(size - 2 * curvature + implied_size) / size)

    def move_to(self, objective: Objective, active: Mask, concavity: Floats | None) -> bool:
        """Let features enter and leave until the members are `active`. False if a new inverse is better."""
        if concavity is not None and (active & (concavity != self._concavity * self.is_member)).any():
            return False
        if active.tobytes() == self.is_member.tobytes():
            return self._is_sound
        changed = (active ^ self.is_member).nonzero()[0].tolist()
        if len(changed) > 8 + self._slots.size // 4 or self._slots.size > objective.working.block.max_factored:
            return False
        entrants = []
        for position in changed:
            if active[position]:
                entrants.append(position)
            else:
                self._remove(position)
        if entrants:
            block = objective.working.block
            crosses = block.scores(self._curvature.times(block.columns(np.array(entrants))))
            for position, cross in zip(entrants, crosses, strict=True):
                self._add(position, cross, 0.0 if objective.ridge is None else objective.ridge[position])
        return self._is_sound

    def _remove(self, position: int) -> Floats:
        """Drop a member. Returns how the others move, by slot, when it is forced by 1."""
        slot, matrix = int((self._slots == position).argmax()), self._matrix
        column = matrix[slot].copy()
        column[:slot] = matrix[:slot, slot]
        pivot = column[slot]
        if not pivot > 0:
            self._is_sound = False
        _add_square(matrix, -1 / pivot, column)
        matrix[slot] = matrix[:, slot] = column[slot] = 0.0
        self._slots[slot], self.is_member[position] = 0, False
        self._vacant.append(slot)
        return column / pivot

    def _add(self, position: int, cross: Floats, ridge: float) -> None:
        """Border the matrix with a new member, whose row of the Hessian is `cross`."""
        if not self._vacant:
            self._grow()
        slot = self._vacant.pop()
        border = cross[self._slots]
        regression = dsymv(1.0, self._matrix, border)
        unexplained = cross[position] * (1 + JITTER) + ridge - ddot(regression, border)
        if not unexplained > 0:
            self._is_sound = False
        regression[slot] = -1.0
        _add_square(self._matrix, 1 / unexplained, regression)
        self._slots[slot], self.is_member[position] = position, True

    def follow(self, kept: Mask, new_size: int) -> None:
        """Renumber, after the working set dropped the columns not `kept`, none a member, and then grew."""
        self._slots = (kept.cumsum() - 1)[self._slots]
        self.is_member = resized(self.is_member, kept, new_size)
        self._concavity = resized(self._concavity, kept, new_size)

    def _grow(self) -> None:
        size = self._slots.size
        matrix, slots = (
            np.zeros((size + _SPARE_SLOTS,) * 2, order="F"),
            np.zeros(size + _SPARE_SLOTS, np.intp),
        )
        matrix[:size, :size], slots[:size] = self._matrix, self._slots
        self._matrix, self._slots = matrix, slots
        self._vacant += range(size, slots.size)


# These two spell out SciPy's defaults, because parsing keywords costs more than a small update does.
def _add_square(matrix: Floats, factor: float, x: Floats) -> None:
    """matrix += factor·x·xᵀ, in its upper triangle."""
    dsyr(factor, x, 0, 1, 0, x.size, matrix, 1)


def _add_cross(matrix: Floats, factor: float, x: Floats, y: Floats) -> None:
    """matrix += factor·(x·yᵀ + y·xᵀ), in its upper triangle."""
    dsyr2(factor, x, y, 0, 1, 0, 1, 0, x.size, matrix, 1)


def resized(values: np.ndarray, kept: Mask, size: int) -> np.ndarray:
    """The `kept` values, and then zeros up to `size`."""
    result = np.zeros(size, dtype=values.dtype)
    result[: np.count_nonzero(kept)] = values[kept]
    return result
