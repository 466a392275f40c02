"""Unpenalized refits of a path's supports, for the paper's definition of EBIC."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..inputs.matrix import Matrix, is_sparse
from ..inputs.sample import check_response, recoded
from ..model.likelihoods import FAMILIES
from ..prediction import rows_for, support
from ..record.ebic import observations
from ..record.fields import PathRecord
from ..support.arrays import Floats, Indices
from ..support.limits import check_dense_size
from ..support.workers import one_blas_thread

_MAX_STEPS = 100
_MAX_HALVINGS = 50
_SETTLED = 1e-11  # of the deviance, or of 1 where the classes are separated and it tends to 0


class Training(NamedTuple):
    """A fit's training data, on the rows with positive weight."""

    X: Matrix
    rows: Indices
    y: Floats
    weights: Floats
    offset: Floats

    @classmethod
    def of(cls, fit: PathRecord, X: Any, y: Any, sample_weight: Any, offset: Any) -> Training:
        if X is None or y is None:
            raise ValueError("A refit needs both X and y, the data that the fit was made on.")
        matrix = rows_for(fit, X, offset)
        response = recoded(check_response(matrix, y, FAMILIES[fit.family], sample_weight, offset), fit.classes, matrix)
        rows = np.flatnonzero(response.weights)
        shift = np.zeros(rows.size) if response.offset is None else response.offset[rows]
        return cls(matrix, rows, response.y[rows], response.weights[rows], shift)

    def standardised(self, features: Indices) -> tuple[Floats, Floats, Floats]:
        """A column of ones and then these features, standardised; with their means and scales."""
        check_dense_size("The refit's design", (self.rows.size, features.size), "Refit a smaller model.")
        columns = self.X.values[:, features]
        columns = (columns.toarray() if is_sparse(columns) else columns)[self.rows].astype(np.float64)
        center, sd = columns.mean(axis=0), columns.std(axis=0)
        scale = np.where(sd > 0, sd, 1.0)
        return np.column_stack([np.ones(self.rows.size), (columns - center) / scale]), center, scale


def refit_losses(fit: PathRecord, X: Any, y: Any, sample_weight: Any, offset: Any) -> tuple[Floats, float]:
    """The least loss on each point's support, and the number of observations."""
    training, family = Training.of(fit, X, y, sample_weight, offset), FAMILIES[fit.family]
    supports = [tuple(support(fit, point).tolist()) for point in range(fit.a0.size)]
    losses: dict[tuple[int, ...], float] = {}
    with one_blas_thread(), np.errstate(all="ignore"):
        for point, features in enumerate(supports):
            if features not in losses:
                design, center, scale = training.standardised(np.array(features, dtype=np.intp))
                start = standardised_start(fit, point, center, scale)
                losses[features] = maximise_likelihood(family, design, training, start)[1]
    n_obs = observations(training.weights)
    return np.array([losses[features] for features in supports]) * (n_obs / training.weights.sum()), n_obs


def standardised_start(fit: PathRecord, point: int, center: Floats, scale: Floats) -> Floats:
    """The penalized coefficients at `point`, for the columns of `Training.standardised`."""
    values = fit.sparse_beta[:, [point]].data
    return np.append(fit.a0[point] + center @ values, values * scale)


def maximise_likelihood(family: Any, design: Floats, training: Training, start: Floats) -> tuple[Floats, float]:
    """Newton's method with step halving. Under separation the loss still converges, to its infimum."""
    y, weights, offset = training.y, training.weights, training.offset
    least_loss = weights @ family.least_row_loss(y)

    def loss_at(coef: Floats) -> float:
        return float(np.nan_to_num(weights @ family.row_loss(y, design @ coef + offset), nan=np.inf))

    null = np.zeros(start.size)
    null[0] = family.link(np.average(y, weights=weights)) - offset.max()
    coef = min(start, null, key=loss_at)  # one of R's diverged points is no place to start
    loss = loss_at(coef)
    for _ in range(_MAX_STEPS):
        mu = family.mean(design @ coef + offset)
        hessian = (design.T * (weights * family.variance(mu))) @ design
        hessian[np.diag_indices_from(hessian)] += 1e-12 * hessian.diagonal().max() + 1e-300
        step = np.linalg.solve(hessian, (weights * (y - mu)) @ design)
        for _ in range(_MAX_HALVINGS):
            if (lower := loss_at(coef + step)) <= loss:
                break
            step /= 2
        else:
            break
        coef, gain, loss = coef + step, loss - lower, lower
        if gain <= _SETTLED * (loss - least_loss + 1):
            break
    return coef, loss
