"""Logistic regression, for two classes or for shares of trials."""

import numpy as np

from ...support.arrays import Floats
from .base import RowLikelihood


class Binomial(RowLikelihood):
    name = "binomial"
    own_options = ("trials", "group_classes")
    is_binary = True
    has_classes = True

    @staticmethod
    def mean(eta: Floats) -> Floats:
        mu = np.negative(eta)
        np.exp(mu, mu)
        mu += 1.0
        return np.reciprocal(mu, mu)

    @staticmethod
    def link(mu: float) -> float:
        return float(np.log(mu / (1 - mu)))

    @staticmethod
    def variance(mu: Floats) -> Floats:
        return mu * (1.0 - mu)

    @staticmethod
    def row_loss(y: Floats, eta: Floats) -> Floats:
        # This form cannot overflow, and is several times quicker than logaddexp.
        tail = np.copysign(eta, -1.0)
        loss = np.maximum(eta, 0.0)
        loss -= y * eta
        loss += np.log1p(np.exp(tail, tail), tail)
        return loss

    @staticmethod
    def least_row_loss(y: Floats) -> Floats:
        return 0.0 - y * np.log(np.where(y > 0, y, 1.0)) - (1 - y) * np.log(np.where(y < 1, 1 - y, 1.0))

    @staticmethod
    def is_extreme(mu: Floats, margin: float) -> bool:
        return bool(mu.min() < margin or mu.max() > 1 - margin)

    def curvature_change(self, eta: Floats, motions: Floats) -> Floats:
        mu = self.mean(eta)
        return motions * (self.weights * self.variance(mu) * (1 - 2 * mu))

    def separates(self, eta: Floats) -> bool:
        return bool(((eta > 0) == self.y).all())
