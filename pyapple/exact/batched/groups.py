"""A few groups, such as the categories of a clinical table. Their columns never leave the working set.

A fold that orthonormalises a group on its own rows penalizes √(bᵀ·G·b), with G the group's Gram matrix there. So all
folds share the columns, and each has its own metric G.
"""

from typing import NamedTuple

import numpy as np

from ...model.likelihoods import Likelihood
from ...model.likelihoods.batched import BatchedLikelihood
from ...support.arrays import Floats, Indices, Mask
from .columns import Columns
from .iterates import BatchedObjective, Iterates, Penalties

MOST_COLUMNS = 64
_LEAST_EIGENVALUE = 1e-4  # of a fold's G, which is I on all rows; below it, the fold all but lacks a level
_STIFF = 1e6  # times the loss's curvature: it keeps a group that enters to the direction of its scores


class Metrics(NamedTuple):
    features: Indices
    same: Floats  # (columns, columns): 1 within a group
    grams: Floats  # (folds, columns, columns)
    is_sound: Mask  # for each fold

    @classmethod
    def of(cls, features: Indices, labels: Indices, covariances: Floats, is_orthonormal: bool) -> Metrics:
        same = 1.0 * (labels[features, None] == labels[features])
        grams = covariances * (same if is_orthonormal else np.eye(features.size))
        is_sound = np.asarray(np.linalg.eigvalsh(grams).min(axis=1, initial=1.0) > _LEAST_EIGENVALUE)
        grams[~is_sound] = np.eye(features.size)
        return cls(features, same, grams, is_sound)


class BatchedGroupObjective(BatchedObjective):
    """The grouped columns follow the intercept's. For a group, `side` is the gradient of its norm."""

    def __init__(
        self, columns: Columns, likelihood: BatchedLikelihood, on_all_rows: Likelihood, metrics: Metrics
    ) -> None:
        super().__init__(columns, likelihood, on_all_rows)
        self._same, self._grams, self._inverses = metrics.same, metrics.grams, np.linalg.inv(metrics.grams)
        self.n_grouped = metrics.features.size
        columns.revise(np.zeros(0, dtype=bool), metrics.features)

    def _grouped(self, values: np.ndarray) -> np.ndarray:
        """A view of shape (..., predictors, grouped columns)."""
        by_predictor = values.reshape(*values.shape[:-1], self.columns.width, len(self.columns.rows))
        return by_predictor[..., 1 : 1 + self.n_grouped]

    def _norms(self, values: Floats, metrics: np.ndarray) -> Floats:
        """Each column has its group's."""
        return np.sqrt((values * (values @ metrics)) @ self._same)

    def pooled(self, values: Floats) -> Floats:
        grouped = self._grouped(values)
        grouped[:] = grouped @ self._same
        return values

    def labels(self) -> Indices:
        labels = np.arange(self.columns.width * len(self.columns.rows))
        grouped = self._grouped(labels)
        grouped[:] = grouped[:, self._same.argmax(axis=1)]
        return labels

    def largest_group_norm(self, residual: Floats) -> Floats:
        scores = self._grouped(self.columns.scores(residual, self.columns.rows))
        factor = self.columns.factors.factor[self.columns.features[: self.n_grouped]]
        return (self._norms(scores, self._inverses) / factor).max(axis=(1, 2))

    def _less_ridge(self, score: Floats, coef: Floats, penalties: Penalties) -> Floats:
        if penalties.ridge is not None:
            own = self._grouped(coef)
            self._grouped(score)[:] -= self._grouped(penalties.ridge) * (own @ self._grams[penalties.folds] - own)
        return super()._less_ridge(score, coef, penalties)

    def _subgradients(self, coef: Floats, score: Floats, penalties: Penalties) -> tuple[Mask, Floats, Floats, Floats]:
        is_settled, side, neg_subgradient, size = parts = super()._subgradients(coef, score, penalties)
        own, own_score, level = self._grouped(coef), self._grouped(score), self._grouped(penalties.level)
        inverses, in_metric = self._inverses[penalties.folds], own @ self._grams[penalties.folds]
        norms, dual_norms = np.sqrt((own * in_metric) @ self._same), self._norms(own_score, inverses)
        self._grouped(is_settled)[:] = is_in = norms > 0
        self._grouped(side)[:] = normal = np.where(is_in, in_metric / norms, own_score / (dual_norms + 1e-300))
        left = own_score - normal * np.where(is_in, level, np.minimum(dual_norms, level))
        self._grouped(neg_subgradient)[:] = left
        self._grouped(size)[:] = self._norms(left, inverses)
        return parts

    def penalty_change(self, before: Floats, after: Floats, penalties: Penalties) -> Floats:
        grams, growth = self._grams[penalties.folds], np.abs(after) - np.abs(before)
        start, end = self._grouped(before), self._grouped(after)
        # As a difference of squares, which rounding spares.
        squares = ((end - start) * ((end + start) @ grams)) @ self._same
        sums = (self._norms(start, grams) + self._norms(end, grams)) * self._same.sum(axis=0)
        self._grouped(growth)[:] = squares / (sums + 1e-300)
        return np.add.reduce(growth * penalties.level, axis=1)

    def group_hessians(self, at: Iterates, penalties: Penalties) -> Floats | None:
        if not (is_active := self._grouped(at.active)).any():
            return None
        grams, normal = self._grams[penalties.folds], self._grouped(at.side)
        norms = self._norms(self._grouped(at.coef), grams)
        across = np.fmin(self._grouped(penalties.level) / norms, _STIFF * self.most_curvature) * is_active
        hessians = across[..., None] * (grams[:, None] - normal[..., None] * normal[..., None, :] * self._same)
        if penalties.ridge is not None:
            hessians += (self._grouped(penalties.ridge) * is_active)[..., None] * (grams - np.eye(self.n_grouped))[
                :, None
            ]
        return hessians
