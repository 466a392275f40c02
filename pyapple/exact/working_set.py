"""The few features that the predictor and corrector work on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.likelihoods import Curvature, Likelihood
from ..support.arrays import Floats, Indices, Mask
from .problem import Problem


@dataclass(slots=True)
class Iterate:
    """Coefficients over the working set, intercept first, and what the likelihood makes of them."""

    likelihood: Likelihood
    coef: Floats
    eta: Floats
    residual: Floats  # weighted
    score: Floats  # the gradient of the mean log-likelihood
    _loss: float | None = None

    @property
    def loss(self) -> float:
        """Computed on demand, because most steps are accepted without it."""
        if self._loss is None:
            self._loss = self.likelihood.loss(self.eta)
        return self._loss

    def curvature(self) -> Curvature:
        return self.likelihood.curvature(self.eta)


class WorkingSet:
    """Position 0 is the intercept; position i + 1 is `features[i]`. All other coefficients are 0."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.block = problem.design.new_block()
        self._set_features(np.zeros(0, dtype=np.intp))

    def _set_features(self, features: Indices) -> None:
        model = self.problem.model
        factor = np.zeros(features.size + 1)
        factor[1:] = self.problem.penalty_factor[features]
        self.features = features
        self.sparsity_factor = model.l1_ratio * factor
        self.ridge_factor = (1 - model.l1_ratio) * factor if model.l1_ratio < 1 else None
        self.is_smooth = self.sparsity_factor == 0  # always active, and free to change sign
        self.has_kink = 1.0 - self.is_smooth

    def append(self, features: Indices) -> None:
        self.block.append(features)
        self._set_features(np.concatenate([self.features, features]))

    def keep(self, kept: Mask) -> None:
        self.block.keep(kept)
        self._set_features(self.features[kept[1:]])

    def evaluate(self, coef: Floats) -> Iterate:
        likelihood = self.problem.likelihood
        eta = self.block.times(coef)
        if likelihood.offset is not None:
            eta += likelihood.offset
        residual = likelihood.residual(eta)
        return Iterate(likelihood, coef, eta, residual, self.block.scores(residual))
