"""Least squares."""

import numpy as np

from ...support.arrays import Floats
from .base import RowLikelihood


class Gaussian(RowLikelihood):
    name = "gaussian"
    own_options = ("standardize_response",)
    variance_power = 0
    has_dispersion = True
    is_quadratic = True

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return eta

    @staticmethod
    def link(mu: float) -> float:
        return mu

    @staticmethod
    def variance(mu: Floats) -> Floats:
        return np.ones(mu.shape)

    @staticmethod
    def row_loss(y: Floats, eta: Floats) -> Floats:
        return 0.5 * (y - eta) ** 2

    @staticmethod
    def least_row_loss(y: Floats) -> Floats:
        return np.zeros(y.shape)

    def curvature_change(self, eta: Floats, motions: Floats) -> Floats:
        return np.zeros(motions.shape)

    def absorb_level(self) -> float:
        y = self.y if self.offset is None else self.y - self.offset
        first = y[0]  # measuring from one of its own values keeps the spread exact, and a constant y exactly 0
        mean = self.weights.dot(y - first)
        self.y, self.offset = y - first - mean, None
        return float(first + mean)
