"""Poisson regression."""

import numpy as np

from ...support.arrays import Floats
from .base import RowLikelihood


class Poisson(RowLikelihood):
    name = "poisson"
    has_counts = True
    variance_power = 1

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return np.exp(eta)

    @staticmethod
    def link(mu: float) -> float:
        return float(np.log(mu))

    @staticmethod
    def variance(mu: Floats) -> Floats:
        return mu

    @staticmethod
    def row_loss(y: Floats, eta: Floats) -> Floats:
        return np.exp(eta) - y * eta

    @staticmethod
    def least_row_loss(y: Floats) -> Floats:
        return y - y * np.log(np.where(y > 0, y, 1.0))

    @staticmethod
    def is_extreme(mu: Floats, margin: float) -> bool:
        return bool(mu.min() < margin or mu.max() * margin > 1)

    def curvature_change(self, eta: Floats, motions: Floats) -> Floats:
        return motions * (self.weights * np.exp(eta))

    def first_intercepts(self) -> Floats:
        # Fitted counts that are too large overflow, so they start from below.
        shift = 0.0 if self.offset is None else self.offset.max()
        return np.array([self.link(self.weights.dot(self.y)) - shift])
