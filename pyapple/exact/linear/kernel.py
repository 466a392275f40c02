"""Newton steps in the space of the rows, for a ridge term with more active features than rows."""

import numpy as np
from scipy.linalg import blas, lapack

from ...model.likelihoods import Curvature
from ...support.arrays import Floats, Indices, Mask
from ..features.working_set import WorkingSet
from ..objective import Objective, Orthant
from .hessian import JITTER

_MAX_ROWS = 4000
_STALE = 0.85  # a factor serves until λ has fallen to this share of its own
_CHUNK_ENTRIES = 2**18


class Kernel:
    """By Woodbury's identity, (R + Zᵀ·C·Z)⁻¹ = R⁻¹ − R⁻¹·Zᵀ·(I + C·K)⁻¹·C·Z·R⁻¹, where K = Z·R⁻¹·Zᵀ is n × n.

    R holds the ridge terms, and C is the loss's curvature in η.
    λ·K depends on the active set alone, so it is kept, and mended as features enter and leave.
    """

    is_adapted = False

    def __init__(self) -> None:
        self._features = np.zeros(0, dtype=np.intp)
        self._kept: Floats | None = None

    @staticmethod
    def suits(objective: Objective, size: int, n: int) -> bool:
        """For `size` active coefficients. A sparse block's products are so cheap that many beat one factoring."""
        has_ridge = objective.ridge is not None and objective.lam > 0
        return has_ridge and size > n and n <= _MAX_ROWS and n**3 < 6000 * objective.working.block.n_entries

    def prepare(self, objective: Objective, active: Mask, curvature: Curvature) -> None:
        working, ridge = objective.working, objective.ridge
        assert ridge is not None
        self._block, self._curvature, self._active = working.block, curvature, active.tobytes()
        is_shrunk = self._in_kernel(objective, active & (ridge > 0))
        self._inverse_ridge = np.divide(1.0, ridge, out=np.zeros(ridge.size), where=is_shrunk)
        self._lam, system = objective.lam, curvature.times(self._mended(working, is_shrunk))  # C·K to LAPACK
        system.reshape(-1)[:: len(system) + 1] += objective.lam
        self._factor, self._pivots, _ = lapack.dgetrf(system.T, overwrite_a=1)
        # The few coefficients without a ridge are solved for apart, under the curvature that the others leave.
        self._free = np.flatnonzero(active ^ is_shrunk)
        columns = working.block.columns(self._free)
        self._free_by_row = self._left_curvature(columns)
        among = self._among = columns @ self._free_by_row.T
        among.reshape(-1)[:: len(among) + 1] += JITTER * among.diagonal() + (among.diagonal() == 0)
        self._free_inverse = np.linalg.inv(among)

    def _in_kernel(self, objective: Objective, has_ridge: Mask) -> Mask:
        return has_ridge

    def still_serves(self, objective: Objective, active: Mask) -> bool:
        return active.tobytes() == self._active and 1 >= objective.lam / self._lam > _STALE

    def _left_curvature(self, motions: Floats) -> Floats:
        """(I + C·K)⁻¹·C·m."""
        return self._lam * lapack.dgetrs(self._factor, self._pivots, self._curvature.times(motions).T)[0].T

    def members(self, working: WorkingSet) -> Indices:
        """Their columns are needed to mend K."""
        positions = working.positions[self._features]
        return positions[positions >= 0].astype(np.intp)

    def _mended(self, working: WorkingSet, is_member: Mask) -> Floats:
        assert working.ridge_factor is not None
        positions, was_member = working.positions[self._features], np.zeros(working.size, dtype=bool)
        if self._kept is None or (positions < 0).any():
            self._kept = np.zeros((working.problem.design.weights.size,) * 2)
        else:
            was_member[positions] = True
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

    def solve(self, rhs: Floats) -> Floats:
        motion = self._block.times(rhs * self._inverse_ridge)
        free_step = self._free_inverse.dot(rhs[self._free] - self._free_by_row.dot(motion))
        by_row = self._left_curvature(motion) + free_step.dot(self._free_by_row)
        step = (rhs - self._block.scores(by_row)) * self._inverse_ridge
        step[self._free] = free_step
        return step

    def target(self, coef: Floats, orthant: Orthant) -> Floats:
        target = coef + self.solve(orthant.neg_subgradient)
        responses: dict[int, Floats] = {}  # how all move for each unit that one is moved, while those before it stay
        while orthant.is_left_by(target):
            first, edge, coef = orthant.first_edge(coef, target)
            for leaver in orthant.leaving(first):
                response = self.solve(np.eye(1, coef.size, leaver)[0])
                for position, earlier in responses.items():
                    response -= response[position] * earlier
                if not response[leaver] > 0:
                    return orthant.confined(coef)
                responses[leaver] = response / response[leaver]
                target -= (target[leaver] - edge) * responses[leaver]
                target[leaver] = edge
        return target

    def trace(self) -> float:
        """Of H·(H + R)⁻¹, less the coefficients without a ridge."""
        assert self._kept is not None
        inverse = lapack.dgetri(self._factor, self._pivots, lwork=64 * len(self._factor))[0]
        shared = np.sum(self._free_inverse * (self._free_by_row @ self._kept @ self._free_by_row.T)) / self._lam
        return float(len(inverse) - self._lam * np.trace(inverse) - shared)
