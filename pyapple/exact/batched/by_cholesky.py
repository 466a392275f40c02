"""Newton systems in the space of each subproblem's active coefficients."""

import itertools
from typing import Any

import numpy as np
from scipy.linalg.lapack import dposv, dpotrs

from ...support.arrays import Floats, Indices, Mask
from .iterates import BatchedObjective, Iterates, Penalties, first_edge


class CholeskySystems:
    """A subproblem keeps its factor while its active set stands and its steps work. The systems differ in size, so each
    has its own call of LAPACK; all else is done on the active coefficients of all subproblems, end to end."""

    takes_several_lams, n_bytes = True, 0

    def __init__(self, objective: BatchedObjective) -> None:
        self._objective = objective
        self.members = np.zeros((len(objective.likelihood.weights), 1), dtype=bool)

    def follow(self, kept: Mask) -> None:
        """Nothing is kept between two calls of `correct`."""

    def begin(self, n_subproblems: int) -> None:
        self._kept: list[Any] = [None] * n_subproblems  # the matrix and its factor
        self._members = np.zeros((n_subproblems, self._objective.columns.table.shape[2]), dtype=bool)

    def targets(self, numbers: Indices, at: Iterates, penalties: Penalties, is_stale: Mask, was_cut: Mask) -> Floats:
        columns, kept = self._objective.columns, self._kept
        is_stale = is_stale | np.logical_or.reduce(at.active != self._members[numbers], axis=1)
        self._members[numbers] = at.active
        cells = at.active.ravel().nonzero()[0]
        owner, positions = np.divmod(cells, at.active.shape[1])
        predictors, used = np.divmod(positions, len(columns.rows))
        ends = [0, *np.add.reduce(at.active, axis=1).cumsum().tolist()]
        rhs, ridge = at.neg_subgradient.take(cells), None if penalties.ridge is None else penalties.ridge.take(cells)
        if np.logical_or.reduce(is_stale):
            curvature, rows = self._objective.likelihood.curvature(at.eta, penalties.folds), columns.for_hessians
            hessians = _penalty_hessian_entries(self._objective, at, penalties)

        step = np.empty(cells.size)
        for index, (k, is_new) in enumerate(zip(numbers.tolist(), is_stale.tolist(), strict=True)):
            own = slice(ends[index], ends[index + 1])
            if is_new:
                matrix = curvature.between(index, rows[used[own]], predictors[own])
                if ridge is not None:
                    matrix.flat[:: own.stop - own.start + 1] += ridge[own]
                if hessians:
                    matrix = matrix.astype(np.float64)
                    matrix.flat[hessians[index][0]] += hessians[index][1]
                factor, step[own], failed = dposv(matrix.T, rhs[own], 1)
                if failed:
                    factor, step[own] = with_jitter(matrix, rhs[own])
                kept[k] = matrix, factor
            else:
                step[own] = dpotrs(kept[k][1], rhs[own], 1)[0]

        start, side = at.coef.take(cells), at.side.take(cells) * (penalties.level.take(cells) > 0)
        target = start + step
        margins, labels = side * target, self._objective.labels()
        if labels is not None:
            keys = owner * labels.size + labels[positions]
            margins = np.bincount(keys, margins)[keys]
        for index in dict.fromkeys(owner[margins < 0].tolist()):
            own, k = slice(ends[index], ends[index + 1]), numbers[index]
            groups = None if labels is None else labels[positions[own]]
            is_free, kept[k] = _hold(kept[k][0], rhs[own], start[own], side[own], target[own], groups)
            self._members[k, positions[own]] = is_free
        coef = np.zeros(at.coef.shape)
        coef.put(cells, target)
        return coef


def _penalty_hessian_entries(
    objective: BatchedObjective, at: Iterates, penalties: Penalties
) -> list[tuple[Indices, Floats]]:
    """The flat places of the objective's `group_hessians` in each subproblem's Hessian, and their values."""
    if (hessians := objective.group_hessians(at, penalties)) is None:
        return []
    active = at.active.reshape(*hessians.shape[:2], -1)
    counts = np.add.reduce(active, axis=2)
    sizes, before = np.add.reduce(counts, axis=1), counts.cumsum(axis=1) - counts
    places = active[:, :, : objective.n_grouped].cumsum(axis=2) + before[:, :, None]
    k, predictor, row, column = cells = hessians.nonzero()
    flat, values = (places[k, predictor, row] * sizes[k] + places[k, predictor, column], hessians[cells])
    ends = k.searchsorted(np.arange(len(hessians) + 1)).tolist()
    return [(flat[first:last], values[first:last]) for first, last in itertools.pairwise(ends)]


def _hold(
    matrix: Floats, rhs: Floats, start: Floats, side: Floats, target: Floats, labels: Indices | None
) -> tuple[Mask, tuple[Floats, Floats]]:
    """Hold at 0, in `target`, the coefficients that cross it. Returns the rest, with their system.

    They are held in the order that they get there, which is sure to lower the model.
    """
    is_free, reached = np.ones(start.size, dtype=bool), start
    while (edge := first_edge(reached, side, target, labels)) is not None:
        is_free[edge.positions], reached = False, edge.place
        free = is_free.nonzero()[0]
        rows, target[:] = matrix[free], 0.0
        smaller, left = rows[:, free], rhs[free] + rows @ (start * ~is_free)
        if not free.size:
            return is_free, (smaller, smaller)
        factor, step, failed = dposv(smaller, left, 1)
        if failed:
            factor, step = with_jitter(smaller, left)
        target[free] = start[free] + step
    return is_free, (smaller, factor)


def with_jitter(matrix: Floats, rhs: Floats) -> tuple[Floats, Floats]:
    """Collinear columns make a matrix singular. With a ridge, a step runs along them until a feature leaves."""
    diagonal = np.diag(matrix.diagonal() + 1e-100).astype(np.float64)
    for jitter in (1e-12, 1e-9, 1e-6, 1e-3):
        factor, step, failed = dposv(matrix + jitter * diagonal, rhs, 1)
        if not failed:
            return factor, step
    return factor, rhs * np.nan
