"""Response families with their canonical links, as functions of the linear predictor η or the mean μ."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..support.arrays import Floats


class Family(ABC):
    """An exponential family. Every method works row by row."""

    name: str
    has_classes = False

    @abstractmethod
    def mean(self, eta: Floats) -> Floats:
        """μ, the inverse of the link."""

    @abstractmethod
    def link(self, mu: float) -> float:
        """η."""

    @abstractmethod
    def variance(self, mu: Floats) -> Floats:
        """w = dμ/dη."""

    @abstractmethod
    def half_skew(self, mu: Floats) -> Floats | float:
        """w′/(2w), where w′ = dw/dη."""

    @abstractmethod
    def loss(self, y: Floats, eta: Floats) -> Floats:
        """The negative log-likelihood, without terms that depend on y alone."""

    @abstractmethod
    def least_loss(self, y: Floats) -> Floats:
        """The loss where μ = y."""

    @abstractmethod
    def is_saturated(self, mu: Floats, margin: float) -> bool:
        """The paper's test: whether any fitted value is within `margin` of an end of its range."""

    def deviance(self, y: Floats, eta: Floats) -> Floats:
        return 2 * (self.loss(y, eta) - self.least_loss(y))


class Binomial(Family):
    name = "binomial"
    has_classes = True

    def mean(self, eta: Floats) -> Floats:
        mu = np.negative(eta)
        np.exp(mu, mu)
        mu += 1.0
        return np.reciprocal(mu, mu)

    def link(self, mu: float) -> float:
        return float(np.log(mu / (1 - mu)))

    def variance(self, mu: Floats) -> Floats:
        return mu * (1.0 - mu)

    def half_skew(self, mu: Floats) -> Floats:
        return 0.5 - mu

    def loss(self, y: Floats, eta: Floats) -> Floats:
        # This form cannot overflow, and is several times quicker than logaddexp.
        tail = np.copysign(eta, -1.0)
        loss = np.maximum(eta, 0.0)
        loss -= y * eta
        loss += np.log1p(np.exp(tail, tail), tail)
        return loss

    def least_loss(self, y: Floats) -> Floats:
        return np.zeros_like(y)

    def is_saturated(self, mu: Floats, margin: float) -> bool:
        return bool(mu.min() < margin or mu.max() > 1 - margin)


class Poisson(Family):
    name = "poisson"

    def mean(self, eta: Floats) -> Floats:
        return np.exp(eta)

    def link(self, mu: float) -> float:
        return float(np.log(mu))

    def variance(self, mu: Floats) -> Floats:
        return mu

    def half_skew(self, mu: Floats) -> float:
        return 0.5

    def loss(self, y: Floats, eta: Floats) -> Floats:
        return np.exp(eta) - y * eta

    def least_loss(self, y: Floats) -> Floats:
        return y - y * np.log(np.where(y > 0, y, 1.0))

    def is_saturated(self, mu: Floats, margin: float) -> bool:
        return bool(mu.min() < margin or mu.max() * margin > 1)


FAMILIES: dict[str, Family] = {family.name: family for family in (Binomial(), Poisson())}
