"""Where each lane stands, and how far it is from its optimality conditions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...model.likelihoods.lanes import Lanes
from ...support.arrays import Floats, Indices, Mask
from .columns import Columns


class Penalties(NamedTuple):
    """A row for each lane, and where there are columns, one for each coefficient."""

    folds: Indices
    lam: Floats
    level: Floats
    ridge: Floats | None
    strictness: Floats  # a violation times this must be at most 1

    def of(self, lanes: Indices) -> Penalties:
        ridge = None if self.ridge is None else self.ridge[lanes]
        return Penalties(self.folds[lanes], self.lam[lanes], self.level[lanes], ridge, self.strictness[lanes])


class Iterates(NamedTuple):
    coef: Floats
    eta: Floats
    residual: Floats
    score: Floats  # less the ridge term's slope
    side: Floats  # only its sign counts: where a coefficient is, or is pulled to
    force: Floats  # minus the objective's gradient, and 0 for a coefficient that rests at 0
    active: Mask  # the non-zeros, and the zeros that must move
    violation: Floats  # the worst, in tolerances

    def of(self, lanes: Indices) -> Iterates:
        parts: list[Any] = [part[lanes] for part in self]
        return Iterates(*parts)

    def put(self, lanes: Indices, other: Iterates) -> None:
        for part, values in zip(self, other, strict=True):
            part[lanes] = values


class Objective:
    """The elastic net over the working set."""

    def __init__(self, columns: Columns, likelihood: Lanes, offset: Floats | None) -> None:
        self.columns, self.likelihood, self._offset = columns, likelihood, offset

    def penalties(self, folds: Indices, lam: Floats, tolerance: Floats) -> Penalties:
        lasso, ridge, strictness = self.columns.table
        ridge = ridge[folds] * lam[:, None] if self.columns.factors.l1_ratio < 1 else None
        return Penalties(folds, lam, lasso[folds] * lam[:, None], ridge, strictness[folds] / tolerance[:, None])

    def evaluate(self, coef: Floats, penalties: Penalties) -> Iterates:
        eta = self.columns.times(coef, penalties.folds)
        if self._offset is not None:
            eta += self._offset
        residual = self.likelihood.residual(eta, penalties.folds)
        score = self.columns.scores(residual, penalties.folds)
        if penalties.ridge is not None:
            score -= penalties.ridge * coef
        active, side, force = self._forces(coef, score, penalties)
        excess = np.abs(force)
        excess *= penalties.strictness
        active |= excess > 0.5
        return Iterates(coef, eta, residual, score, side, force, active, np.maximum.reduce(excess, axis=1))

    def _forces(self, coef: Floats, score: Floats, penalties: Penalties) -> tuple[Mask, Floats, Floats]:
        """The coefficients that are settled in the model, each one's side, and the force on it."""
        is_settled, level = coef != 0, penalties.level
        is_settled |= level == 0
        side = np.where(is_settled, coef, score)
        force = score - np.copysign(np.where(is_settled, level, np.minimum(np.abs(score), level)), side)
        return is_settled, side, force

    def penalty_change(self, before: Floats, after: Floats, penalties: Penalties) -> Floats:
        """Without the ridge term, which the scores hold."""
        return np.add.reduce((np.abs(after) - np.abs(before)) * penalties.level, axis=1)
