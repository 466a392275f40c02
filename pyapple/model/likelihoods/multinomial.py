"""Multinomial regression, with a linear predictor for each of K classes and no reference class."""

import numpy as np

from ...support.arrays import Floats, Indices
from ..response import Response
from .base import Likelihood
from .batched import BatchedCurvature, BatchedLikelihood
from .binomial import Binomial
from .curvature import CHUNK_ENTRIES, ColumnBlock, Curvature, floored, less_couplings


def _softmax(eta: Floats, axis: int) -> Floats:
    shares = eta - eta.max(axis=axis, keepdims=True)
    np.exp(shares, shares)
    shares /= shares.sum(axis=axis, keepdims=True)
    return shares


class Multinomial(Likelihood):
    name = "multinomial"
    own_options = ("group_classes",)
    has_several_outputs = True
    has_classes = True

    def __init__(self, response: Response) -> None:
        super().__init__(response)
        assert response.classes is not None
        self.width = response.classes.size
        self._indicators = (np.arange(self.width)[:, None] == self.y).astype(np.float64)

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return _softmax(eta, axis=1)

    @staticmethod
    def row_loss(y: Floats, eta: Floats) -> Floats:
        """For the n class numbers y, and η of shape (n, K, ...)."""
        eta = eta - eta.max(axis=1, keepdims=True)
        return np.log(np.exp(eta).sum(axis=1)) - eta[np.arange(len(eta)), y.ravel().astype(np.intp)]

    def _probabilities(self, eta: Floats) -> Floats:
        return _softmax(eta.reshape(*eta.shape[:-1], self.width, -1), axis=-2)

    def loss(self, eta: Floats) -> float:
        return float(self.weights.dot(self.row_loss(self.y, eta.reshape(self.width, -1).T)))

    def residual(self, eta: Floats) -> Floats:
        residual = self._indicators - self._probabilities(eta)
        residual *= self.weights
        return residual.reshape(eta.shape)

    def curvature(self, eta: Floats) -> Curvature:
        return _ByRow(self._probabilities(eta), self.weights)

    def curvature_change(self, eta: Floats, motions: Floats) -> Floats:
        probabilities = self._probabilities(eta)
        return _ByRow(probabilities, self.weights).times(motions) * (1 - 2 * probabilities).ravel()

    def batched(self, weights: Floats) -> BatchedLikelihood:
        return _BatchedMultinomial(weights, self._indicators)

    def least_loss(self) -> float:
        return 0.0

    def first_intercepts(self) -> Floats:
        intercepts = np.log(self._indicators @ self.weights)
        if self.offset is not None:
            intercepts -= np.median(self.offset.reshape(self.width, -1), axis=1)
        return intercepts - intercepts.mean()

    def response_scale(self) -> float:
        return float(np.sqrt(1 / self.width))

    def is_saturated(self, eta: Floats, margin: float) -> bool:
        return Binomial.is_extreme(self._probabilities(eta), margin)

    def separates(self, eta: Floats) -> bool:
        return bool((eta.reshape(self.width, -1).argmax(axis=0) == self.y).all())


class _ByRow(Curvature):
    """w·(diag(p) − p·pᵀ) in each row."""

    def __init__(self, probabilities: Floats, weights: Floats) -> None:
        self._probabilities, self._row_weights = probabilities, weights
        self._expected = probabilities * weights
        self.weights = floored((self._expected * (1 - probabilities)).ravel())
        self.least = float(self.weights.min())

    def times(self, motions: Floats) -> Floats:
        by_class = motions.reshape(*motions.shape[:-1], *self._expected.shape)
        relative = by_class - (by_class * self._probabilities).sum(axis=-2, keepdims=True)
        relative *= self._expected
        return relative.reshape(motions.shape)

    def between(self, block: ColumnBlock, positions: Indices) -> Floats:
        roots = self._probabilities * np.sqrt(self._row_weights)
        height = positions.size // 2 + CHUNK_ENTRIES // positions.size
        parts = (slice(first, first + height) for first in range(0, roots.shape[1], height))
        couplings = (block.weighted(positions, roots[:, rows], rows) for rows in parts)
        return less_couplings(block.gram(positions, floored(self._expected.ravel())), couplings)


class _BatchedMultinomial(BatchedLikelihood):
    def __init__(self, weights: Floats, indicators: Floats) -> None:
        super().__init__(weights)
        self._indicators = indicators

    def _probabilities(self, eta: Floats) -> Floats:
        return _softmax(eta.reshape(-1, *self._indicators.shape), axis=1)

    def residual(self, eta: Floats, folds: Indices) -> Floats:
        return ((self._indicators - self._probabilities(eta)) * self.weights[folds, None]).reshape(eta.shape)

    def curvature(self, eta: Floats, folds: Indices) -> BatchedCurvature:
        return _BatchedByRow(self._probabilities(eta), self.weights[folds, None])

    def deviance(self, eta: Floats, folds: Indices) -> Floats:
        losses = Multinomial.row_loss(1.0 * self._indicators.argmax(axis=0), eta.reshape(-1, *self._indicators.shape).T)
        return 2 * np.einsum("ij,ji->i", self.weights[folds], losses)


class _BatchedByRow(BatchedCurvature):
    def __init__(self, probabilities: Floats, weights: Floats) -> None:
        self._roots, self._shares = np.sqrt(probabilities * weights), probabilities * np.sqrt(weights)

    def between(self, k: int, columns: np.ndarray, predictors: Indices) -> np.ndarray:
        coupling = columns * self._shares[k, predictors]
        columns *= self._roots[k, predictors]
        gram = (columns @ columns.T) * (predictors[:, None] == predictors)
        gram.flat[:: predictors.size + 1] *= 1 + 1e-10  # all of a column's coefficients can shift together
        return gram - coupling @ coupling.T
