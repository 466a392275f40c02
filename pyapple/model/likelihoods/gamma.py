"""Gamma regression with a log link, for positive amounts whose sd is proportional to their mean."""

import numpy as np

from ...support.arrays import Floats
from .base import RowLikelihood


class Gamma(RowLikelihood):
    """The loss has no dispersion in it, which would only rescale λ."""

    name = "gamma"
    saved_since = 3
    variance_power = 2
    has_canonical_link = False
    has_dispersion = True

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return np.exp(eta)

    @staticmethod
    def link(mu: float) -> float:
        return float(np.log(mu))

    @staticmethod
    def row_loss(y: Floats, eta: Floats) -> Floats:
        return y * np.exp(-eta) + eta

    @staticmethod
    def least_row_loss(y: Floats) -> Floats:
        return 1 + np.log(y)

    def row_residual(self, eta: Floats) -> Floats:
        return self.y * np.exp(-eta) - 1

    def row_curvature(self, eta: Floats) -> Floats:
        return self.y * np.exp(-eta)

    def row_information(self, eta: Floats) -> Floats:
        return np.ones(eta.shape)

    def curvature_change(self, eta: Floats, motions: Floats) -> Floats:
        return motions * (-self.weights * self.row_curvature(eta))

    def first_intercepts(self) -> Floats:
        offset = np.zeros(1) if self.offset is None else self.offset
        return np.array([self.link(self.weights.dot(self.y * np.exp(offset.min() - offset))) - offset.min()])

    def response_scale(self) -> float:
        return 1.0
