"""The negative binomial with a log link, where Var y = μ + μ²/θ."""

import math

import numpy as np

from ...support.arrays import Floats, Indices
from ..response import Response
from .base import Likelihood
from .batched import BatchedCurvature, BatchedLikelihood, DiagonalCurvature
from .curvature import Curvature, Diagonal
from .dispersion import DispersionEstimator, log_rising_ratio
from .poisson import Poisson


class NegativeBinomial(Likelihood):
    """With no θ given, the loss at η is that of the best θ there. By the envelope theorem its gradient is the
    one at that θ, so the solver finds both without knowing of θ. The curvature holds θ fixed."""

    name = "negative_binomial"
    own_options = ("theta",)
    has_counts = has_theta = True
    has_canonical_link = has_independent_rows = False

    def __init__(self, response: Response) -> None:
        super().__init__(response)
        self._poisson, self._given = Poisson(response), response.theta
        self._estimator = DispersionEstimator(self.y, self.weights)
        self._last: tuple[Floats, Floats, float] | None = None

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return np.exp(eta)

    @staticmethod
    def row_loss(y: Floats, eta: Floats, theta: Floats | float) -> Floats:
        """Each row's whole loss, less log y!, so that it compares across θ. At θ = ∞ it is Poisson's."""
        theta = np.minimum(theta, 1e100)
        return (y + theta) * np.log1p(np.exp(eta) / theta) - y * eta - log_rising_ratio(y, theta)

    def _fitted(self, eta: Floats) -> tuple[Floats, float]:
        """μ and θ. The solver asks several things about one η in a row."""
        if self._last is None or self._last[0] is not eta:
            mu = np.exp(eta)
            self._last = eta, mu, self._given or self._estimator.estimate(mu)
        return self._last[1:]

    def loss(self, eta: Floats) -> float:
        mu, theta = self._fitted(eta)
        return self._estimator.loss(mu, theta) - float(self.weights.dot(self.y * eta))

    def residual(self, eta: Floats) -> Floats:
        if eta.ndim > 1 and self._given is None:
            return np.array([self.residual(row) for row in eta])
        mu, theta = self._fitted(eta)
        return self.weights * (self.y - mu) / (1 + mu / theta)

    def curvature(self, eta: Floats) -> Curvature:
        mu, theta = self._fitted(eta)
        return Diagonal(self.weights * mu * (1 + self.y / theta) / (1 + mu / theta) ** 2)

    def curvature_change(self, eta: Floats, motions: Floats) -> Floats:
        mu, theta = self._fitted(eta)
        return motions * (self.curvature(eta).weights * (1 - mu / theta) / (1 + mu / theta))

    def batched(self, weights: Floats) -> BatchedLikelihood:
        return _BatchedNegativeBinomial(weights, self.y, self._given)

    def least_loss(self) -> float:
        """Where μ = y, the best θ is infinite."""
        y = self.y
        return self._estimator.loss(y, self._given or math.inf) - float(self.weights @ (y * np.log(y + (y == 0))))

    def first_intercepts(self) -> Floats:
        return self._poisson.first_intercepts()

    def response_scale(self) -> float:
        mean = self.weights.dot(self.y)
        theta = self._given or self._estimator.estimate(np.full(self.y.size, mean))
        return float(super().response_scale() / (1 + mean / theta))

    def is_saturated(self, eta: Floats, margin: float) -> bool:
        return self._poisson.is_saturated(eta, margin)

    def nuisance(self, eta: Floats) -> Floats:
        return np.array([self._fitted(eta)[1]])

    def nuisance_violation(self, eta: Floats) -> float:
        return 0.0 if self._given else self._estimator.violation(*self._fitted(eta))


class _BatchedNegativeBinomial(BatchedLikelihood):
    allows_float32 = True

    def __init__(self, weights: Floats, y: Floats, given: float | None) -> None:
        super().__init__(weights)
        self._y, self._given, self.is_convex = y, given, given is not None
        self._estimators = [DispersionEstimator(y, row) for row in weights]

    def _fitted(self, eta: Floats, folds: Indices) -> tuple[Floats, Floats | float]:
        """μ and θ."""
        mu = np.exp(eta * (self.weights[folds] > 0))
        if self._given:
            return mu, self._given
        return mu, np.array([[self._estimators[fold].estimate(row)] for fold, row in zip(folds, mu, strict=True)])

    def residual(self, eta: Floats, folds: Indices) -> Floats:
        mu, theta = self._fitted(eta, folds)
        return self.weights[folds] * (self._y - mu) / (1 + mu / theta)

    def curvature(self, eta: Floats, folds: Indices) -> BatchedCurvature:
        mu, theta = self._fitted(eta, folds)
        return DiagonalCurvature(self.weights[folds] * mu * (1 + self._y / theta) / (1 + mu / theta) ** 2)

    def deviance(self, eta: Floats, folds: Indices) -> Floats:
        y, (mu, theta) = self._y, self._fitted(eta, folds)
        excess = [
            self._estimators[fold].loss(own, size) - self._estimators[fold].loss(y, self._given or math.inf)
            for fold, own, size in zip(folds, mu, np.resize(theta, len(mu)), strict=True)
        ]
        return 2 * (excess + (self.weights[folds] * y * (np.log(y + (y == 0)) - eta)).sum(axis=1))

    def dispersion(self, eta: Floats, fold: int) -> Floats:
        return np.ravel(self._fitted(eta[None], np.array([fold]))[1])
