"""The negative binomial's θ, by maximum likelihood given the means.

Differences of gamma functions cancel as θ grows, so above a threshold they come from Stirling's series.
"""

import math

import numpy as np

from ...support.arrays import Floats

_STIRLING_FROM = 40.0
_POISSON_FROM = 1e9  # times the largest count: the extra variance is then lost in any tolerance
_SMALLEST_THETA = 1e-10
_MAX_STEPS = 100


def log_rising_ratio(y: Floats, theta: Floats | float) -> Floats:
    """log Γ(y + θ) − log Γ(θ) − y·log θ, which tends to 0 as θ grows."""
    from scipy.special import gammaln

    def tail(x: Floats | float) -> Floats | float:
        square = 1 / (x * x)
        return (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / x

    series = (y + theta - 0.5) * np.log1p(y / theta) - y + tail(y + theta) - tail(theta)
    return np.where(theta < _STIRLING_FROM, gammaln(y + theta) - gammaln(theta) - y * np.log(theta), series)


def _digamma_terms(y: Floats, theta: float) -> tuple[Floats, Floats]:
    """ψ(y + θ) − ψ(θ) − log(1 + y/θ), and its derivative in θ."""
    total = y + theta
    if theta < _STIRLING_FROM:
        from scipy.special import digamma, zeta

        value = digamma(total) - digamma(theta) - np.log1p(y / theta)
        return value, zeta(2, total) - zeta(2, theta) + y / (theta * total)
    a, b = 1 / theta, 1 / total
    first, second = y * a * b, y * a * b * (a + b)  # a − b and a² − b²
    series = 1 / 12 - (a * a + b * b) / 120 + (a**4 + (a * b) ** 2 + b**4) / 252
    return first / 2 + second * series, -second / 2 - first * (a * a + a * b + b * b) / 6


class DispersionEstimator:
    """For counts with weights that sum to 1. Each search starts from the last finite estimate."""

    def __init__(self, y: Floats, weights: Floats) -> None:
        self._y, self._weights = y, weights
        self._counts, position = np.unique(y, return_inverse=True)
        self._shares = np.bincount(position, weights)
        self._largest, self._start = _POISSON_FROM * max(self._counts[-1], 1.0), 1.0

    def loss(self, mu: Floats, theta: float) -> float:
        """The terms of the mean loss that hold θ."""
        if theta == math.inf:
            return float(self._weights.dot(mu))
        by_row = (self._y + theta) * np.log1p(mu / theta)
        return float(self._weights.dot(by_row) - self._shares.dot(log_rising_ratio(self._counts, theta)))

    def estimate(self, mu: Floats) -> float:
        """θ, which is infinite where the counts vary no more than Poisson's."""
        is_poisson_optimal = self._poisson_slope(mu) <= 0
        theta = self._search(mu, is_poisson_optimal)
        # One large count that is fitted exactly can make the limit a second optimum.
        if theta == math.inf or (is_poisson_optimal and not self.loss(mu, theta) < self.loss(mu, math.inf)):
            return math.inf
        self._start = theta
        return theta

    def violation(self, mu: Floats, theta: float) -> float:
        """The size of the score of log θ, which vanishes in the limit."""
        return 0.0 if theta == math.inf else abs(theta * self._score(mu, theta)[0])

    def _poisson_slope(self, mu: Floats) -> float:
        """The score of 1/θ at 0."""
        return float(self._weights.dot((self._y - mu) ** 2 - self._y)) / 2

    def _score(self, mu: Floats, theta: float) -> tuple[float, float]:
        """The first two derivatives of the mean log-likelihood in θ."""
        by_count, slope_by_count = _digamma_terms(self._counts, theta)
        excess = (self._y - mu) / (theta + mu)
        score = self._weights.dot(np.log1p(excess) - excess) + self._shares.dot(by_count)
        return float(score), float(self._weights.dot(excess**2 / (theta + self._y)) + self._shares.dot(slope_by_count))

    def _search(self, mu: Floats, is_poisson_optimal: bool) -> float:
        """Newton's method in 1/θ, where the likelihood is smooth at the limit, kept within a bracket."""
        theta, low, high = self._start, 0.0, math.inf
        for _ in range(_MAX_STEPS):
            score, slope = self._score(mu, theta)
            if not math.isfinite(score + slope):  # a trial step that overflowed, and will be rejected
                return self._start
            low, high = (theta, high) if score > 0 else (low, theta)
            curvature = 2 * score + theta * slope
            ratio = 1 - score / -curvature if curvature < 0 else math.nan  # the next 1/θ over this one
            if abs(ratio - 1) < 1e-6:  # convergence is quadratic
                return theta / ratio
            if ratio <= 0 and is_poisson_optimal and high == math.inf and theta > 10 * self._counts[-1]:
                return math.inf
            if ratio > 0.1 and low < theta / ratio < high:
                theta /= ratio
            else:
                theta = 10 * theta if high == math.inf else theta / 10 if low == 0 else math.sqrt(low * high)
            if not _SMALLEST_THETA < theta < self._largest:
                return math.inf if theta > 1 else theta
        return theta
