"""The few features that the predictor and corrector work on, and the objective over them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from .problem import Problem


class Iterate(NamedTuple):
    """Coefficients over the working set, intercept first, and what the likelihood makes of them."""

    coef: Floats
    eta: Floats
    mu: Floats
    residual: Floats  # weighted
    score: Floats  # the gradient of the mean log-likelihood
    loss: float


class WorkingSet:
    """Position 0 is the intercept; position i + 1 is `features[i]`. All other coefficients are 0."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.block = problem.design.new_block()
        self._set_features(np.zeros(0, dtype=np.intp))

    def _set_features(self, features: Indices) -> None:
        model = self.problem.model
        factor = np.append(0.0, model.penalty_factor[features])
        self.features = features
        self.sparsity_factor = model.l1_ratio * factor
        self.ridge_factor = (1 - model.l1_ratio) * factor if model.l1_ratio < 1 else None
        self.is_smooth = self.sparsity_factor == 0  # no kink at 0, so always active and free to change sign

    def append(self, features: Indices) -> None:
        self.block.append(features)
        self._set_features(np.append(self.features, features))

    def keep(self, kept: Mask) -> None:
        self.block.keep(kept)
        self._set_features(self.features[kept[1:]])

    def evaluate(self, coef: Floats) -> Iterate:
        problem = self.problem
        eta = self.block.times(coef)
        if problem.offset is not None:
            eta += problem.offset
        mu = problem.model.family.mean(eta)
        residual = problem.y - mu
        residual *= problem.weights
        return Iterate(coef, eta, mu, residual, self.block.scores(residual), problem.mean_loss(eta))


class Objective:
    """The penalized objective at one λ, over a working set."""

    def __init__(self, working: WorkingSet, lam: float) -> None:
        self.working, self.lam = working, lam
        self.penalty = working.problem.model.penalty
        self.level = lam * working.sparsity_factor
        self.ridge = None if working.ridge_factor is None else lam * working.ridge_factor

    def value(self, iterate: Iterate) -> float:
        coef = iterate.coef
        value = iterate.loss + self.penalty.value(np.abs(coef), self.level).sum()
        return value if self.ridge is None else value + 0.5 * self.ridge.dot(coef * coef)

    def smooth_score(self, iterate: Iterate) -> Floats:
        """The score, less the ridge term's gradient."""
        return iterate.score if self.ridge is None else iterate.score - self.ridge * iterate.coef

    def concavity(self, coef: Floats) -> Floats | None:
        return None if self.penalty.is_convex else self.penalty.concavity(np.abs(coef), self.level)

    def violation(self, iterate: Iterate) -> float:
        return float(self.penalty.violation(iterate.coef, self.smooth_score(iterate), self.level).max())


class Face(NamedTuple):
    """The coefficients that may move in one step, on which side of 0 each must stay, and what pushes them."""

    active: Mask
    sign: Floats  # 0 where either side will do
    force: Floats  # minus the objective's gradient; 0 off the active set
