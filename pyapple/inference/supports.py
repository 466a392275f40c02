"""Unpenalized fits of a path's supports, within the path's bounds."""

import copy
import dataclasses

import numpy as np

from ..prediction import support
from ..record.ebic import counted_loss, ebic_of
from ..record.fields import PathRecord
from ..support.arrays import Floats, Indices
from ..support.limits import check_dense_size
from ..support.workers import one_blas_thread
from .training import Given, Training

_MAX_STEPS = 100
_MAX_HALVINGS = 50
_SETTLED = 1e-11  # of the deviance, or of 1 where the classes are separated and it tends to 0


class Submodel:
    """Some of the features. Coefficients are standardised, and the intercepts come first."""

    def __init__(self, training: Training, features: Indices) -> None:
        self.training, self.features = training, features
        self.entries, width = training.entries(self.features), training.fit.width
        shape = (max(training.design.rows.size, self.entries.size), self.entries.size)
        check_dense_size("The refit's design", shape, "Refit a smaller model.")
        self.block = training.block(self.entries)
        reach = np.full(width, np.inf if training.has_intercept else 0.0)
        lower, upper = training.bounds()
        self.lower, self.upper = np.append(-reach, lower[self.entries]), np.append(reach, upper[self.entries])

    def link(self, coef: Floats) -> Floats:
        eta, offset = self.block.times(coef), self.training.likelihood.offset
        return eta if offset is None else eta + offset

    def loss(self, coef: Floats) -> float:
        return float(np.nan_to_num(self.training.likelihood.loss(self.link(coef)), nan=np.inf))

    def information(self, eta: Floats, positions: Indices) -> Floats:
        return self.training.likelihood.curvature(eta).between(self.block, positions)

    def expected_information(self, eta: Floats, positions: Indices) -> Floats:
        """Fisher's, at a dispersion of 1."""
        if self.training.likelihood.has_canonical_link:
            return self.information(eta, positions)
        return self.block.gram(positions, self.training.score_variances(eta))

    def without(self, positions: Indices) -> Submodel:
        """With these coefficients held at 0."""
        other = copy.copy(self)
        other.lower, other.upper = self.lower.copy(), self.upper.copy()
        other.lower[positions] = other.upper[positions] = 0
        return other

    def to_user_units(self) -> Floats:
        """The matrix that takes these coefficients to the units of X."""
        design, width = self.training.design, self.training.fit.width
        center, scale = design.center[self.entries], design.scale[self.entries]
        matrix = np.diag(np.append(np.ones(width), 1 / scale))
        matrix[self.entries % width, width + np.arange(self.entries.size)] = -center / scale
        return matrix

    def maximise(self, start: Floats | None = None) -> tuple[Floats, float]:
        """Projected Newton with step halving. Under separation the loss still converges, to its infimum."""
        likelihood = self.training.likelihood
        null = np.append(likelihood.first_intercepts(), np.zeros(self.entries.size))
        # One of R's diverged points is no place to start.
        starts = [null] if start is None else [start, null]
        coef = min((np.clip(coef, self.lower, self.upper) for coef in starts), key=self.loss)
        loss, least_loss = (
            self.loss(coef),
            likelihood.least_loss() - (not self.training.has_dispersion) / self.training.n,
        )
        for _ in range(_MAX_STEPS):
            eta = self.link(coef)
            score = self.block.scores(likelihood.residual(eta))
            free = np.flatnonzero(np.where(score > 0, coef < self.upper, coef > self.lower))
            if not free.size:
                break
            hessian, step = self.information(eta, free), np.zeros(coef.size)
            hessian[np.diag_indices_from(hessian)] += 1e-12 * np.abs(hessian.diagonal()).max() + 1e-300
            step[free] = np.linalg.solve(hessian, score[free])
            for _ in range(_MAX_HALVINGS):
                trial = np.clip(coef + step, self.lower, self.upper)
                if (trial_loss := self.loss(trial)) <= loss:
                    break
                step /= 2
            else:
                break
            coef, gain, loss = trial, loss - trial_loss, trial_loss
            if gain <= _SETTLED * (loss - least_loss):
                break
        return coef, loss

    def penalized(self, point: int) -> Floats:
        """The path's own coefficients."""
        fit, design = self.training.fit, self.training.design
        values = fit.sparse_beta[:, [point]].toarray()[self.entries, 0]
        intercepts = fit.a0[..., point] + (values * design.center[self.entries]).reshape(-1, fit.width).sum(axis=0)
        return np.append(intercepts, values * design.scale[self.entries])


def ebic_of_refits(fit: PathRecord, given: Given, weight: float) -> Floats:
    """The paper's EBIC, which takes the least loss on each point's support."""
    training = Training.of(fit, given, "EBIC keeps too many features")
    supports = [support(fit, point).tobytes() for point in range(fit.lambda_.size)]
    total = training.likelihood.total_weight
    losses: dict[bytes, float] = {}
    with one_blas_thread(), np.errstate(all="ignore"):
        for point, features in enumerate(supports):
            if features not in losses:
                model = Submodel(training, support(fit, point))
                coef, losses[features] = model.maximise(model.penalized(point))
                if fit.width > 1 and fit.standardize_response:
                    losses[features] = training.solved_deviance(model.link(coef)) / (2 * total)
    summed = total * np.array([losses[features] for features in supports])
    # No ridge term shrinks a refit, and it frees a feature in every response, or in every class but one.
    n_free = fit.width - (fit.width > 1 and fit.classes is not None)
    unshrunk = dataclasses.replace(fit, effective_df=fit.df.astype(np.float64) * n_free)
    return ebic_of(unshrunk, *counted_loss(unshrunk, summed, training.response), weight)
