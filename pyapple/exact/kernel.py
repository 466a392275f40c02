"""Newton steps in the space of the rows, for a ridge term with more active features than rows."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack

from ..model.likelihoods import Curvature
from ..support.arrays import Floats, Indices, Mask
from .objective import Face, Objective
from .working_set import WorkingSet

_MAX_ROWS = 4000
_STAND_IN = 1e-6  # of its curvature: the ridge that an unpenalized coefficient is given, in the step alone
_CHUNK_ENTRIES = 2**18


class Kernel:
    """By Woodbury's identity, (R + Zᵀ·C·Z)⁻¹ = R⁻¹ − R⁻¹·Zᵀ·(I + C·K)⁻¹·C·Z·R⁻¹, where K = Z·R⁻¹·Zᵀ is n × n.

    λ·K depends on the active set alone, so it is kept, and mended as features enter and leave.
    """

    is_adapted = False

    def __init__(self) -> None:
        self._features = np.zeros(0, dtype=np.intp)
        self._kept: Floats | None = None

    @staticmethod
    def suits(objective: Objective, active: Mask, n: int) -> bool:
        has_ridge = objective.ridge is not None and objective.lam > 0
        return has_ridge and n <= _MAX_ROWS and int(np.count_nonzero(active)) > n

    def prepare(self, objective: Objective, active: Mask, curvature: Curvature) -> None:
        working, ridge = objective.working, objective.ridge
        assert ridge is not None
        self._block, self._curvature = working.block, curvature
        is_shrunk = active & (ridge > 0)
        kernel = self._mended(working, is_shrunk) / objective.lam
        self._inverse_ridge = np.divide(1.0, ridge, out=np.zeros(ridge.size), where=is_shrunk)
        free = np.flatnonzero(active ^ is_shrunk)
        columns = working.block.columns(free)
        self._inverse_ridge[free] = 1 / (_STAND_IN * (columns**2 @ curvature.weights) + 1e-150)
        kernel += (columns.T * self._inverse_ridge[free]) @ columns
        system = curvature.times(kernel)  # K·C, which is C·K in LAPACK's order
        system.reshape(-1)[:: len(system) + 1] += 1.0
        self._factor, self._pivots, _ = lapack.dgetrf(system.T, overwrite_a=1)

    def _mended(self, working: WorkingSet, is_member: Mask) -> Floats:
        assert working.ridge_factor is not None
        was_member = working.by_position(False, np.isin(working.features, self._features))
        if self._kept is None or np.count_nonzero(was_member) < self._features.size:
            n = working.problem.design.weights.size
            self._kept, was_member = np.zeros((n, n)), np.zeros(working.size, dtype=bool)
        for sign, is_changed in ((1.0, is_member > was_member), (-1.0, is_member < was_member)):
            self._add(working, self._kept, sign, np.flatnonzero(is_changed), working.ridge_factor)
        self._features = working.features[is_member[working.width :]]
        return self._kept

    @staticmethod
    def _add(working: WorkingSet, kernel: Floats, sign: float, positions: Indices, factor: Floats) -> None:
        height = 1 + _CHUNK_ENTRIES // len(kernel)
        for first in range(0, positions.size, height):
            part = positions[first : first + height]
            columns = (working.block.columns(part) / np.sqrt(factor[part, None])).T
            blas.dgemm(sign, columns, columns, 1.0, kernel.T, trans_b=1, overwrite_c=1)

    def solve(self, force: Floats) -> Floats:
        scaled = force * self._inverse_ridge
        by_row = lapack.dgetrs(self._factor, self._pivots, self._curvature.times(self._block.times(scaled)))[0]
        return scaled - self._block.scores(by_row) * self._inverse_ridge

    def target(self, coef: Floats, face: Face) -> Floats:
        return face.confined(coef + self.solve(face.force))

    def trace(self) -> float:
        """Of H·(H + R)⁻¹."""
        return len(self._factor) - float(np.trace(lapack.dgetri(self._factor, self._pivots)[0]))
