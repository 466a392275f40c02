"""One fold's inverse Hessian, as features enter and leave. It only proposes steps, so its errors reach no result."""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import dgemm, dger, sgemm, sger
from scipy.linalg.lapack import dgesv, dposv, dpotrf, dpotri, dpotrs, spotri

from ...model.likelihoods.batched import BatchedCurvature
from ...support.arrays import Floats, Indices, Mask
from ..linear.slots import Slots, padded
from .hessians import with_jitter
from .iterates import first_edge

_WELL_CONDITIONED = 2e-3  # the least share of a column that those before it leave unexplained, if float32 is to serve


class FoldInverse:
    """It keeps the curvature that the fold had when it was made. Vectors are by position in the working set."""

    def __init__(
        self, rows: np.ndarray, active: Mask, curvature: BatchedCurvature, subproblem: int, ridge: Floats | None
    ) -> None:
        self.slots, self._curvature, self._subproblem = Slots(active), curvature, subproblem
        members = self.slots.positions
        hessian = curvature.between(subproblem, rows[members], 0 * members).astype(np.float64)
        if ridge is not None:
            hessian.flat[:: members.size + 1] += ridge[members]
        factor, failed = dpotrf(hessian.T, 1)
        if failed:
            factor = np.tril(with_jitter(hessian, hessian[0])[0])
        is_well_conditioned = (
            rows.dtype == np.float32 and (factor.diagonal() ** 2 > _WELL_CONDITIONED * hessian.diagonal()).all()
        )
        invert, self._gemm, self._ger = (spotri, sgemm, sger) if is_well_conditioned else (dpotri, dgemm, dger)
        lower = invert(factor, 1, 1)[0]
        self._matrix, self.is_sound = np.add(lower, lower.T, order="F"), not failed
        np.fill_diagonal(self._matrix, lower.diagonal())

    @property
    def n_bytes(self) -> int:
        return self._matrix.nbytes

    def curvature_times(self, motions: np.ndarray) -> Floats:
        return self._curvature.times(self._subproblem, motions)

    def solve(self, rhs: Floats, step: Floats) -> None:
        """Into `step`, which is 0."""
        members = self.slots.positions
        step += np.bincount(members, self._matrix.dot(rhs[members].astype(self._matrix.dtype)), step.size)

    def remove(self, position: int) -> Floats:
        """Returns how the others move, by slot, for each unit that it is moved."""
        matrix, slot = self._matrix, self.slots.vacate(position)
        column, pivot = matrix[:, slot].copy(), matrix.item(slot, slot)
        self.is_sound &= pivot > 0
        response = column / pivot
        self._ger(-1.0, column, response, 1, 1, matrix, 1, 1, 1)
        matrix[slot] = matrix[:, slot] = response[slot] = 0.0
        return response

    def add(self, entrants: Indices, borders: np.ndarray, rhs: Floats, ways: Floats) -> None:
        """`borders` are their rows of the Hessian. One that the step would move against its way stays out."""
        members = self.slots.positions
        among, borders = borders.take(entrants, axis=1), borders.take(members, axis=1).astype(self._matrix.dtype)
        regressions = _rows_times(borders, self._matrix)
        unexplained, reduced = among - regressions.dot(borders.T), rhs[entrants] - regressions.dot(rhs[members])
        while True:
            factor, step, failed = dposv(unexplained, reduced, 1)
            if failed or (goes := step * ways >= 0).all():
                break
            if not (kept := goes.nonzero()[0]).size:
                return
            unexplained = unexplained[kept][:, kept]
            entrants, regressions, reduced, ways = entrants[kept], regressions[kept], reduced[kept], ways[kept]
        self.is_sound &= not failed
        slots = self.slots.occupy(entrants)
        if (size := self.slots.positions.size) > members.size:
            self._matrix = padded(self._matrix, size)
            regressions = np.hstack([regressions, np.zeros((entrants.size, size - members.size), regressions.dtype)])
        regressions[range(entrants.size), slots] = -1.0
        spread = dpotrs(factor, regressions, 1)[0]
        self._gemm(1.0, regressions.T, spread, 1.0, self._matrix, 0, 0, 1)

    def hold(
        self, start: Floats, side: Floats, target: Floats, labels: Indices | None, group_hessian: Floats | None
    ) -> bool:
        """Allow for the group penalty's Hessian in `target`, and hold at 0 the coefficients that cross it, in the
        order that they get there. Returns whether any did."""
        reached, adjusted = start, self._with_group_hessian(start, target, group_hessian)
        while self.is_sound and (edge := first_edge(reached, side, adjusted, labels)) is not None:
            reached = edge.place
            for position in edge.positions[self.slots.is_member[edge.positions]].tolist():
                target -= target[position] * np.bincount(self.slots.positions, self.remove(position), target.size)
            reached[edge.positions] = target[edge.positions] = 0.0
            adjusted = self._with_group_hessian(start, target, group_hessian)
        target[:] = adjusted if self.is_sound or reached is start else reached
        return reached is not start

    def _with_group_hessian(self, start: Floats, target: Floats, group_hessian: Floats | None) -> Floats:
        """By Woodbury's identity. A group penalty's Hessian changes too fast to be kept in the matrix."""
        if group_hessian is None:
            return target
        members = self.slots.positions
        if not (slots := ((members > 0) & (members <= len(group_hessian))).nonzero()[0]).size:
            return target
        grouped, responses = members[slots], self._matrix[:, slots]
        group_hessian = group_hessian[grouped - 1][:, grouped - 1]
        multipliers = dgesv(
            np.eye(slots.size) + group_hessian.dot(responses[slots]),
            group_hessian.dot(target[grouped] - start[grouped]),
        )[2]
        return target - np.bincount(members, responses.dot(multipliers), target.size)


def _rows_times(rows: np.ndarray, symmetric: np.ndarray) -> np.ndarray:
    """For a few rows, one pass each costs less than BLAS's packing of the matrix."""
    return (rows[:, None] @ symmetric)[:, 0] if len(rows) < 8 else rows.dot(symmetric)
