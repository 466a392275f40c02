"""An inverse Hessian that is kept from step to step, and updated as features enter and leave."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack

from ..arrays import Floats, Indices, Mask
from .hessian import JITTER, step_matrix
from .working_set import Objective

_SPARE_SLOTS = 12


class KeptInverse:
    """The inverse of the step's matrix at the iterate where it was made.

    Row i belongs to position `slots[i]` of the working set. A feature that leaves has its row zeroed, and the
    next to enter takes it, so the array is seldom moved. The inverse is explicit, because LAPACK has no way to
    delete a row from a Cholesky factor. It only proposes steps, so its rounding errors never reach a result.
    """

    def __init__(
        self, objective: Objective, active: Mask, curvatures: Floats, concavity: Floats | None
    ) -> None:
        self.slots = np.flatnonzero(active)
        self.is_member = active.copy()
        self.curvatures, self.concavity = curvatures, concavity
        _, factor, self.is_adapted = step_matrix(objective, self.slots, curvatures, concavity)
        root = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
        self._matrix = (root.T @ root).T
        self._vacant: list[int] = []

    def solve(self, force: Floats) -> Floats:
        solution = blas.dsymv(1.0, self._matrix, force[self.slots])
        return np.bincount(self.slots, solution, force.size)  # a vacant slot adds 0 to position 0

    def remove(self, position: int) -> Floats | None:
        """Drop a member. Returns how the others move when it is forced by 1, or None if rounding forbids it."""
        slot = int((self.slots == position).argmax())
        column = self._matrix[:, slot].copy()
        if not column[slot] > 0:
            return None
        blas.dger(-1 / column[slot], column, column, a=self._matrix, overwrite_a=1)
        self._matrix[slot] = self._matrix[:, slot] = 0.0
        response = np.bincount(self.slots, column / column[slot], self.is_member.size)
        self.slots[slot], self.is_member[position] = 0, False
        self._vacant.append(slot)
        return response

    def add(self, objective: Objective, positions: Indices) -> bool:
        """Border the matrix with new members. False if that does not stay positive definite."""
        block, count = objective.working.block, positions.size
        if count > len(self._vacant):
            self._grow(count - len(self._vacant) + _SPARE_SLOTS)
        cross = block.scores(block.columns(positions) * self.curvatures)
        border, corner = cross[:, self.slots], cross[:, positions]
        diagonal = corner.diagonal() * JITTER
        if objective.ridge is not None:
            diagonal += objective.ridge[positions]
        regression = border @ self._matrix
        factor, failed = lapack.dpotrf(corner + np.diag(diagonal) - regression @ border.T, lower=1)
        if failed:
            return False
        slots = [self._vacant.pop() for _ in range(count)]
        regression[range(count), slots] = -1.0
        update = blas.dtrsm(1.0, factor, regression.T, side=1, lower=1, trans_a=1, overwrite_b=1)
        blas.dgemm(1.0, update, update, 1.0, self._matrix, trans_b=1, overwrite_c=1)
        self.slots[slots], self.is_member[positions] = positions, True
        return True

    def follow(self, kept: Mask, new_size: int) -> None:
        """Renumber, after the working set dropped the columns not `kept`, none a member, and then grew."""
        self.slots = (np.cumsum(kept) - 1)[self.slots]
        self.is_member = resized(self.is_member, kept, new_size)
        if self.concavity is not None:
            self.concavity = resized(self.concavity, kept, new_size)

    def _grow(self, extra: int) -> None:
        size = self.slots.size
        matrix = np.zeros((size + extra, size + extra), order="F")
        matrix[:size, :size] = self._matrix
        self._matrix, self.slots = matrix, np.append(self.slots, np.zeros(extra, dtype=np.intp))
        self._vacant += range(size, size + extra)


def resized(values: np.ndarray, kept: Mask, size: int) -> np.ndarray:
    """The `kept` values, and then zeros up to `size`."""
    result = np.zeros(size, dtype=values.dtype)
    result[: np.count_nonzero(kept)] = values[kept]
    return result
