"""Newton systems too large to factor at every λ. Each fold keeps an inverse, as the single-path solver does."""

import itertools
import math

import numpy as np
from scipy.linalg.blas import dgemm, dger, sgemm, sger
from scipy.linalg.lapack import dgesv, dposv, dpotrf, dpotri, dpotrs, spotri

from ...model.likelihoods.batched import BatchedCurvature
from ...support.arrays import Floats, Indices, Mask
from ..linear.updating import Slots, padded
from .by_cholesky import with_jitter
from .columns import product
from .iterates import BatchedObjective, Iterates, Penalties, first_edge

_FRESH_CONTRACTION = 0.01  # the share of the subgradient that a step leaves when the Hessian is new
_GAIN_RATE = 0.5  # after a step that was too short by a factor c, the gain is multiplied by c to this power
_WELL_CONDITIONED = 2e-3  # the least share of a column that those before it leave unexplained, if float32 is to serve


class InverseSystems:
    """An inverse follows its fold's active set, but not the rows' curvatures. Those mostly fall together, so a factor,
    the gain, corrects much of it. It is remade once the steps that it has wasted cost as much as a new one.

    A fold has one subproblem at a time, and one linear predictor.
    """

    takes_several_lams = False

    def __init__(self, objective: BatchedObjective) -> None:
        self._objective, self._kept = objective, dict[int, FoldInverse]()
        self.members = np.zeros(objective.columns.table.shape[1:], dtype=bool)
        self._gain, self._credit = np.ones(len(self.members)), np.zeros(len(self.members))

    @property
    def n_bytes(self) -> int:
        return sum(inverse.n_bytes for inverse in self._kept.values())

    def follow(self, kept: Mask) -> None:
        self.members = self._objective.columns.renumbered(self.members)
        for inverse in self._kept.values():
            inverse.slots.follow(kept, len(self._objective.columns.rows))

    def begin(self, n_subproblems: int) -> None:
        self._last: tuple[Indices, Floats, Floats, Floats] | None = None

    def targets(self, numbers: Indices, at: Iterates, penalties: Penalties, is_stale: Mask, was_cut: Mask) -> Floats:
        folds, side = penalties.folds, at.side * (penalties.level > 0)
        is_changed = at.active != self.members[folds]
        n_changed = np.add.reduce(is_changed, axis=1)
        self._learn(numbers, at, folds, n_changed == 0)
        is_due = was_cut | (self._credit[folds] <= 0) | (n_changed > 8 + np.add.reduce(at.active, axis=1) // 4)
        is_changed[is_due] = False
        self._mend(at, penalties, is_changed, side)
        self._remake(at, penalties, is_due)

        inverses, step = [self._kept[fold] for fold in folds.tolist()], np.zeros(at.coef.shape)
        for inverse, rhs, own in zip(inverses, at.neg_subgradient, step, strict=True):
            inverse.solve(rhs, own)
        step *= self._gain[folds, None]
        target, violation = at.coef + step, at.violation.copy()
        group_hessians, labels = self._objective.group_hessians(at, penalties), self._objective.labels()
        crossing = np.logical_or.reduce(side * target < 0, axis=1).nonzero()[0].tolist()
        for index in crossing if group_hessians is None else range(numbers.size):
            own = None if group_hessians is None else group_hessians[index, 0] * self._gain[folds[index]]
            if inverses[index].hold(at.coef[index], side[index], target[index], labels, own):
                violation[index] = np.nan
        step = step if group_hessians is None else target - at.coef
        self.members[folds] = [inverse.slots.is_member for inverse in inverses]
        self._last = numbers, step, np.einsum("ij,ij->i", step, at.neg_subgradient), violation
        return target

    def _learn(self, numbers: Indices, at: Iterates, folds: Indices, is_same: Mask) -> None:
        """From each last step that took no coefficient to 0: how short it was, and what a new inverse would save."""
        if self._last is None:
            return
        stays = self._last[0].searchsorted(numbers)
        step, size, violation = (part[stays] for part in self._last[1:])
        left = np.einsum("ij,ij->i", step, at.neg_subgradient) / size
        waste = 1 - np.log(at.violation / violation) / math.log(_FRESH_CONTRACTION)
        self._credit[folds] -= np.where(is_same & (waste > 0), np.minimum(waste, 2.0), 0.0)
        self._gain[folds] *= np.where((violation > 0) & (np.abs(left) < 1), 1 - left, 1.0).clip(0.7, 1.4) ** -_GAIN_RATE

    def _mend(self, at: Iterates, penalties: Penalties, is_changed: Mask, side: Floats) -> None:
        """Bring the inverses to the new active sets. One product gives the Hessian's rows for all entrants."""
        folds, rows = penalties.folds.tolist(), self._objective.columns.for_hessians
        owners, positions = is_changed.nonzero()
        enters = at.active[owners, positions]
        for index, position in zip(owners[~enters].tolist(), positions[~enters].tolist(), strict=True):
            self._kept[folds[index]].remove(position)
        if not (entrants := positions[enters]).size:
            return
        ends = itertools.pairwise([0, *np.bincount(owners[enters]).cumsum().tolist()])
        parts = [(index, slice(*own)) for index, own in enumerate(ends) if own[0] < own[1]]
        motions = rows[entrants]
        for index, own in parts:
            motions[own] = self._kept[folds[index]].curvature_times(motions[own])
        borders, owners = product(motions, rows.T), owners[enters]
        if penalties.ridge is not None:
            borders[np.arange(owners.size), entrants] += penalties.ridge[owners, entrants] * self._gain[folds][owners]
        ways = side[owners, entrants] * (at.coef[owners, entrants] == 0) * (entrants > self._objective.n_grouped)
        for index, own in parts:
            self._kept[folds[index]].add(entrants[own], borders[own], at.neg_subgradient[index], ways[own])

    def _remake(self, at: Iterates, penalties: Penalties, is_due: Mask) -> None:
        folds, rows = penalties.folds.tolist(), self._objective.columns.for_hessians
        if not (due := [index for index, fold in enumerate(folds) if is_due[index] or not self._kept[fold].is_sound]):
            return
        curvature = self._objective.likelihood.curvature(at.eta[due], penalties.folds[due])
        for k, index in enumerate(due):
            fold, active = folds[index], at.active[index]
            ridge = None if penalties.ridge is None else penalties.ridge[index]
            self._kept.pop(fold, None)
            self._kept[fold] = FoldInverse(rows, active, curvature, k, ridge)
            self._gain[fold], self._credit[fold] = 1.0, _remaking_cost(int(active.sum()), *rows.shape)


def _remaking_cost(size: int, n_columns: int, n: int) -> float:
    """In steps of one subproblem. Both are rough nanoseconds, fitted to profiles."""
    return (60e3 + size * n + size**2 * (n + 4 * size) / 45) / (50e3 + n * (n_columns / 6 + 20) + size**2 / 8)


class FoldInverse:
    """One fold's inverse Hessian, at the curvatures that it had when this was made. It only proposes steps, so its
    errors reach no result. Vectors are by position in the working set."""

    def __init__(
        self, rows: np.ndarray, active: Mask, curvature: BatchedCurvature, k: int, ridge: Floats | None
    ) -> None:
        self.slots, self._curvature, self._k = Slots(active), curvature, k
        members = self.slots.positions
        hessian = curvature.between(k, rows[members], 0 * members).astype(np.float64)
        if ridge is not None:
            hessian.flat[:: members.size + 1] += ridge[members]
        factor, failed = dpotrf(hessian.T, 1)
        if failed:
            factor = np.tril(with_jitter(hessian, hessian[0])[0])
        is_single = rows.dtype == np.float32 and (factor.diagonal() ** 2 > _WELL_CONDITIONED * hessian.diagonal()).all()
        invert, self._gemm, self._ger = (spotri, sgemm, sger) if is_single else (dpotri, dgemm, dger)
        lower = invert(factor, 1, 1)[0]
        self._matrix, self.is_sound = np.add(lower, lower.T, order="F"), not failed
        np.fill_diagonal(self._matrix, lower.diagonal())

    @property
    def n_bytes(self) -> int:
        return self._matrix.nbytes

    def curvature_times(self, motions: np.ndarray) -> Floats:
        return self._curvature.times(self._k, motions)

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
        """`borders` are their rows of the Hessian. One that would move against its sign in `ways` stays out."""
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

    def hold(self, start: Floats, side: Floats, target: Floats, labels: Indices | None, across: Floats | None) -> bool:
        """Allow for the group penalty's Hessian in `target`, and hold at 0 the coefficients that cross it, in the
        order that they get there. Returns whether any did."""
        reached, adjusted = start, self._with_group_hessian(start, target, across)
        while self.is_sound and (edge := first_edge(reached, side, adjusted, labels)) is not None:
            reached = edge.place
            for position in edge.positions[self.slots.is_member[edge.positions]].tolist():
                target -= target[position] * np.bincount(self.slots.positions, self.remove(position), target.size)
            reached[edge.positions] = target[edge.positions] = 0.0
            adjusted = self._with_group_hessian(start, target, across)
        target[:] = adjusted if self.is_sound or reached is start else reached
        return reached is not start

    def _with_group_hessian(self, start: Floats, target: Floats, across: Floats | None) -> Floats:
        """By Woodbury's identity. A group penalty's Hessian changes too fast to be kept in the matrix."""
        if across is None:
            return target
        members = self.slots.positions
        if not (slots := ((members > 0) & (members <= len(across))).nonzero()[0]).size:
            return target
        grouped, responses = members[slots], self._matrix[:, slots]
        across = across[grouped - 1][:, grouped - 1]
        multipliers = dgesv(
            np.eye(slots.size) + across.dot(responses[slots]), across.dot(target[grouped] - start[grouped])
        )[2]
        return target - np.bincount(members, responses.dot(multipliers), target.size)


def _rows_times(rows: np.ndarray, symmetric: np.ndarray) -> np.ndarray:
    """For a few rows, one pass each costs less than BLAS's packing of the matrix."""
    return (rows[:, None] @ symmetric)[:, 0] if len(rows) < 8 else rows.dot(symmetric)
