"""Least squares for several responses, summed over them."""

import numpy as np

from ...support.arrays import Floats
from ..response import Response
from .base import Likelihood
from .curvature import Curvature, Diagonal


class MultiGaussian(Likelihood):
    name = "mgaussian"
    saved_since = 3
    own_options = ("standardize_response", "group_classes")
    has_several_outputs = True
    variance_power = 0
    has_dispersion = True
    is_quadratic = True

    def __init__(self, response: Response) -> None:
        super().__init__(response)
        self.width, self.y = response.y.shape[1], response.y.T.ravel()
        self._entry_weights = np.tile(self.weights, self.width)

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return eta

    def loss(self, eta: Floats) -> float:
        return 0.5 * float(self._entry_weights.dot((self.y - eta) ** 2))

    def residual(self, eta: Floats) -> Floats:
        return (self.y - eta) * self._entry_weights

    def curvature(self, eta: Floats) -> Curvature:
        return Diagonal(self._entry_weights)

    def curvature_change(self, eta: Floats, motions: Floats) -> Floats:
        return np.zeros(motions.shape)

    def least_loss(self) -> float:
        return 0.0

    def first_intercepts(self) -> Floats:
        return self._less_offset() @ self.weights

    def absorb_level(self) -> Floats:
        y = self._less_offset()
        spread = y - y[:, :1]  # measuring from one of its own values keeps a constant response exactly 0
        mean = spread @ self.weights
        self.y, self.offset = (spread - mean[:, None]).ravel(), None
        return y[:, 0] + mean

    def response_scale(self) -> float:
        return float(np.sqrt(self._entry_weights.dot(self.y**2)))

    def _less_offset(self) -> Floats:
        return (self.y if self.offset is None else self.y - self.offset).reshape(self.width, -1)
