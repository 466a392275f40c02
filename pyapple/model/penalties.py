"""Penalties, as functions of a coefficient's size t = |b| and its level λ.

Each has slope λ at t = 0, and a slope that is piecewise linear in t and λ.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..support.arrays import Floats


@dataclass(frozen=True)
class Penalty(ABC):
    """A penalty ρ(t; λ). Every method works coefficient by coefficient."""

    name: ClassVar[str]
    is_convex: ClassVar[bool] = False
    default_gamma: ClassVar[float | None] = None
    rescaled_gamma: ClassVar[float | None] = None  # the default where it is relative to the curvature
    gamma_above: ClassVar[float] = 0.0

    gamma: float = np.inf

    @abstractmethod
    def value(self, size: Floats, lam: Floats) -> Floats:
        """ρ."""

    @abstractmethod
    def slope(self, size: Floats, lam: Floats) -> Floats:
        """∂ρ/∂t."""

    @abstractmethod
    def concavity(self, size: Floats, lam: Floats) -> Floats:
        """−∂²ρ/∂t², the diagonal D of the path's derivatives. It must be less than 1."""

    @abstractmethod
    def drift(self, size: Floats, lam: Floats) -> Floats:
        """∂²ρ/∂t∂λ, which drives the path."""

    @property
    def greatest_concavity(self) -> float:
        return 1 / (self.gamma - self.gamma_above + 1)

    def concave_range(self, lam: Floats) -> tuple[Floats, Floats]:
        """The sizes between which the concavity is not 0."""
        return (self.gamma_above - 1) * lam, self.gamma * lam

    def violation(self, coef: Floats, score: Floats, lam: Floats) -> Floats:
        """The distance from stationarity, given the log-likelihood's gradient."""
        slope = self.slope(np.abs(coef), lam)
        at_zero = np.maximum(np.abs(score) - slope, 0.0)
        return np.where(coef == 0, at_zero, np.abs(score - np.sign(coef) * slope))


class Lasso(Penalty):
    name = "LASSO"
    is_convex = True

    def value(self, size: Floats, lam: Floats) -> Floats:
        return lam * size

    def slope(self, size: Floats, lam: Floats) -> Floats:
        return lam

    def concavity(self, size: Floats, lam: Floats) -> Floats:
        return np.zeros(size.shape)

    def drift(self, size: Floats, lam: Floats) -> Floats:
        return np.ones(size.shape)


class MCP(Penalty):
    name = "MCP"
    default_gamma, rescaled_gamma = 1.3, 3.0
    gamma_above = 1.0

    def value(self, size: Floats, lam: Floats) -> Floats:
        capped = np.minimum(size, self.gamma * lam)
        return capped * (lam - capped / (2 * self.gamma))

    def slope(self, size: Floats, lam: Floats) -> Floats:
        return np.maximum(lam - size / self.gamma, 0.0)

    def concavity(self, size: Floats, lam: Floats) -> Floats:
        return (size < self.gamma * lam) / self.gamma

    def drift(self, size: Floats, lam: Floats) -> Floats:
        return (size < self.gamma * lam).astype(np.float64)


class SCAD(Penalty):
    name = "SCAD"
    default_gamma = rescaled_gamma = 3.7
    gamma_above = 2.0

    def value(self, size: Floats, lam: Floats) -> Floats:
        capped = np.minimum(size, self.gamma * lam)
        return lam * capped - np.maximum(capped - lam, 0.0) ** 2 / (2 * (self.gamma - 1))

    def slope(self, size: Floats, lam: Floats) -> Floats:
        return np.minimum(lam, np.maximum(self.gamma * lam - size, 0.0) / (self.gamma - 1))

    def concavity(self, size: Floats, lam: Floats) -> Floats:
        return ((size > lam) & (size < self.gamma * lam)) / (self.gamma - 1)

    def drift(self, size: Floats, lam: Floats) -> Floats:
        return np.where(size <= lam, 1.0, self.gamma * self.concavity(size, lam))


PENALTIES: dict[str, type[Penalty]] = {penalty.name: penalty for penalty in (Lasso, MCP, SCAD)}
