"""Tweedie regression with a log link, for amounts that can be exactly 0. The variance is μ^power."""

import numpy as np

from ...support.arrays import Floats
from ..response import Response
from .base import RowLikelihood


class Tweedie(RowLikelihood):
    """The loss is y·μ^(−a)/a + μ^b/b, where a = power − 1 and b = 2 − power. It has no dispersion in it."""

    name = "tweedie"
    saved_since = 3
    own_options = ("power",)
    has_canonical_link = False
    has_dispersion = True

    def __init__(self, response: Response) -> None:
        super().__init__(response)
        assert response.power is not None
        self._a, self._b = response.power - 1, 2 - response.power

    @staticmethod
    def mean(eta: Floats) -> Floats:
        return np.exp(eta)

    @staticmethod
    def link(mu: float) -> float:
        return float(np.log(mu))

    def _terms(self, y: Floats, eta: Floats) -> tuple[Floats, Floats]:
        """y·μ^(−a) and μ^b. The first is 0 where y is, however far down η has run."""
        return y * np.exp(-self._a * eta * (y > 0)), np.exp(self._b * eta)

    def row_loss(self, y: Floats, eta: Floats) -> Floats:  # type: ignore[override]
        falling, rising = self._terms(y, eta)
        return falling / self._a + rising / self._b

    def least_row_loss(self, y: Floats) -> Floats:  # type: ignore[override]
        return y**self._b / (self._a * self._b)

    def row_deviance(self, y: Floats, eta: Floats) -> Floats:  # type: ignore[override]
        return 2 * (self.row_loss(y, eta) - self.least_row_loss(y))

    def row_residual(self, eta: Floats) -> Floats:
        return np.subtract(*self._terms(self.y, eta))

    def row_curvature(self, eta: Floats) -> Floats:
        falling, rising = self._terms(self.y, eta)
        return self._a * falling + self._b * rising

    def row_information(self, eta: Floats) -> Floats:
        return np.exp(self._b * eta)

    def curvature_change(self, eta: Floats, motions: Floats) -> Floats:
        falling, rising = self._terms(self.y, eta)
        return motions * (self.weights * (self._b**2 * rising - self._a**2 * falling))

    def first_intercepts(self) -> Floats:
        offset = np.zeros(self.y.size) if self.offset is None else self.offset
        falling, rising = self._terms(self.y, offset - offset.max())
        return np.array([self.link(self.weights.dot(falling) / self.weights.dot(rising)) - offset.max()])

    def response_scale(self) -> float:
        return float(super().response_scale() / self.weights.dot(self.y) ** self._a)
