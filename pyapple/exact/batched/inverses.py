"""Newton systems too large to factor at every λ. Each fold keeps an inverse, as the single-path solver does."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...support.arrays import Floats, Indices, Mask
from .columns import product
from .fold_inverse import FoldInverse
from .iterates import BatchedObjective, Iterates, Penalties

_FRESH_CONTRACTION = 0.01  # the share of the subgradient that a step leaves when the Hessian is new
_GAIN_RATE = 0.5  # the power of each step's shortfall that the gain takes on


class Inverses:
    """An inverse follows its fold's active set, and ages as the weights change. They mostly fall together, so one
    gain makes up for much of that. It is remade once the steps that it has wasted cost as much as a new one.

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

    def targets(
        self, subproblems: Indices, at: Iterates, penalties: Penalties, is_stale: Mask, was_cut: Mask
    ) -> Floats:
        folds, side = penalties.folds, at.side * (penalties.level > 0)
        is_changed = at.active != self.members[folds]
        n_changed = np.add.reduce(is_changed, axis=1)
        self._learn(subproblems, at, folds, n_changed == 0)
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
        for index in crossing if group_hessians is None else range(subproblems.size):
            own = None if group_hessians is None else group_hessians[index, 0] * self._gain[folds[index]]
            if inverses[index].hold(at.coef[index], side[index], target[index], labels, own):
                violation[index] = np.nan
        step = step if group_hessians is None else target - at.coef
        self.members[folds] = [inverse.slots.is_member for inverse in inverses]
        self._last = subproblems, step, np.einsum("ij,ij->i", step, at.neg_subgradient), violation
        return target

    def _learn(self, subproblems: Indices, at: Iterates, folds: Indices, is_same: Mask) -> None:
        """From each last step that met no edge: by how much it fell short, and what a new inverse would have saved."""
        if self._last is None:
            return
        stays = self._last[0].searchsorted(subproblems)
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
        for subproblem, index in enumerate(due):
            fold, active, ridge = (
                folds[index],
                at.active[index],
                None if penalties.ridge is None else penalties.ridge[index],
            )
            self._kept.pop(fold, None)
            self._kept[fold] = FoldInverse(rows, active, curvature, subproblem, ridge)
            self._gain[fold], self._credit[fold] = 1.0, _remaking_cost(int(active.sum()), *rows.shape)


def _remaking_cost(size: int, n_columns: int, n: int) -> float:
    """In steps of one subproblem. Both are rough nanoseconds, fitted to profiles."""
    return (60e3 + size * n + size**2 * (n + 4 * size) / 45) / (50e3 + n * (n_columns / 6 + 20) + size**2 / 8)
