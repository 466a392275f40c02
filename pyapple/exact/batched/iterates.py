"""Where each subproblem stands, and how far it is from its optimality conditions."""

from typing import Any, NamedTuple

import numpy as np

from ...model.likelihoods import Likelihood
from ...model.likelihoods.batched import BatchedLikelihood
from ...support.arrays import Floats, Indices, Mask
from .columns import Columns

_FLOAT32_STEP = 5e5  # the longest, in tolerances: its error is 1e-7 of that, within the tenth of `tol` that is spare


class Penalties(NamedTuple):
    """A row for each subproblem, and where there are columns, one for each coefficient."""

    folds: Indices
    lam: Floats
    level: Floats
    ridge: Floats | None
    strictness: Floats  # a violation times this must be at most 1

    def of(self, numbers: Indices) -> Penalties:
        ridge = None if self.ridge is None else self.ridge[numbers]
        return Penalties(self.folds[numbers], self.lam[numbers], self.level[numbers], ridge, self.strictness[numbers])


class Iterates(NamedTuple):
    coef: Floats
    eta: Floats
    residual: Floats
    score: Floats  # less the ridge term's slope
    side: Floats  # only its sign counts: that of a coefficient, or at 0, that of its score
    neg_subgradient: Floats  # minus the objective's gradient, and 0 for a coefficient that rests at 0
    active: Mask  # the non-zeros, and the zeros that must move
    violation: Floats  # the worst, in tolerances

    def of(self, numbers: Indices) -> Iterates:
        parts: list[Any] = [part[numbers] for part in self]
        return Iterates(*parts)

    def put(self, numbers: Indices, other: Iterates) -> None:
        for part, values in zip(self, other, strict=True):
            part[numbers] = values


class Edge(NamedTuple):
    positions: Indices  # of the coefficients that reach 0 there
    place: Floats


def first_edge(start: Floats, side: Floats, target: Floats, labels: Indices | None) -> Edge | None:
    """Where the way from `start` to `target` first leaves the coefficients' sides. None if it never does.

    Coefficients with the same one of `labels` are a group, whose side is a half-space.
    """
    before, after = side * start, side * target
    if labels is not None:
        before[:], after[:] = np.bincount(labels, before)[labels], np.bincount(labels, after)[labels]
    if not (crossed := (after < 0).nonzero()[0]).size:
        return None
    before = np.maximum(before[crossed], 0.0)
    fractions = before / (before - after[crossed])
    least = fractions[fractions.argmin()]
    return Edge(crossed[~(fractions > least)], start + least * (target - start))


class BatchedObjective:
    """The elastic net over the working set, where every column stands alone."""

    n_grouped = 0

    def __init__(self, columns: Columns, likelihood: BatchedLikelihood, on_all_rows: Likelihood) -> None:
        self.columns, self.likelihood = columns, likelihood
        self.most_curvature = 1.0 if on_all_rows.is_quadratic else max(on_all_rows.response_scale(), 1.0)  # roughly
        self.rank = likelihood.n_rows * columns.width  # at most, of each fold's Hessian

    def penalties(self, folds: Indices, lam: Floats, tolerance: Floats) -> Penalties:
        lasso, ridge, strictness = self.columns.table
        ridge = ridge[folds] * lam[:, None] if self.columns.factors.l1_ratio < 1 else None
        return Penalties(folds, lam, lasso[folds] * lam[:, None], ridge, strictness[folds] / tolerance[:, None])

    def evaluate(self, coef: Floats, penalties: Penalties) -> Iterates:
        columns = self.columns
        eta = columns.times(coef, columns.rows)
        if columns.offset is not None:
            eta += columns.offset
        residual = self.likelihood.residual(eta, penalties.folds)
        score = self._less_ridge(columns.scores(residual, columns.rows), coef, penalties)
        return self._judged(coef, eta, residual, score, penalties)

    def after_step(self, here: Iterates, coef: Floats, penalties: Penalties) -> Iterates:
        """`evaluate`. A step so short that float32's error in it is lost in the tolerance is added to what is known."""
        columns = self.columns
        if columns.for_steps is columns.rows:
            return self.evaluate(coef, penalties)
        step = coef - here.coef
        if not np.abs(step * penalties.strictness).max() * self.most_curvature < _FLOAT32_STEP:
            return self.evaluate(coef, penalties)
        eta = here.eta + columns.times(step, columns.for_steps)
        residual = self.likelihood.residual(eta, penalties.folds)
        score = here.score + columns.scores(residual - here.residual, columns.for_steps)
        return self._judged(coef, eta, residual, self._less_ridge(score, step, penalties), penalties)

    def _less_ridge(self, score: Floats, coef: Floats, penalties: Penalties) -> Floats:
        if penalties.ridge is not None:
            score -= penalties.ridge * coef
        return score

    def _judged(self, coef: Floats, eta: Floats, residual: Floats, score: Floats, penalties: Penalties) -> Iterates:
        active, side, neg_subgradient, excess = self._subgradients(coef, score, penalties)
        excess *= penalties.strictness
        active |= excess > 0.5
        return Iterates(coef, eta, residual, score, side, neg_subgradient, active, np.maximum.reduce(excess, axis=1))

    def _subgradients(self, coef: Floats, score: Floats, penalties: Penalties) -> tuple[Mask, Floats, Floats, Floats]:
        """Which coefficients are in the model, their signs, the least negative subgradient, and its size."""
        is_settled, level = coef != 0, penalties.level
        is_settled |= level == 0
        side = np.where(is_settled, coef, score)
        neg_subgradient = score - np.copysign(np.where(is_settled, level, np.minimum(np.abs(score), level)), side)
        return is_settled, side, neg_subgradient, np.abs(neg_subgradient)

    def penalty_change(self, before: Floats, after: Floats, penalties: Penalties) -> Floats:
        """Without the ridge term, which the scores hold."""
        return np.add.reduce((np.abs(after) - np.abs(before)) * penalties.level, axis=1)

    def pooled(self, values: Floats) -> Floats:
        """In place, each grouped coefficient's value gives way to the sum over its group."""
        return values

    def labels(self) -> Indices | None:
        """For `first_edge`."""
        return None

    def largest_group_norm(self, residual: Floats) -> Floats | float:
        """On any group, at each fold's null model."""
        return 0.0

    def group_hessians(self, at: Iterates, penalties: Penalties) -> Floats | None:
        """What active groups add to the Hessians, beyond `ridge`: shape (subproblems, predictors, grouped, grouped)."""
        return None
