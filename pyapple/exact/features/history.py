"""The last few solutions, from which the next one's scores can be told without a product with X."""

import functools

import numpy as np

from ...support.arrays import Floats, Mask
from .working_set import Iterate, WorkingSet

_SHORTEST, _LONGEST, _ACROSS_EVENTS = 3, 6, 3
_MOST_MAGNIFIED = 100.0  # the most by which extrapolation may magnify errors; six evenly spaced points give 63


class History:
    """While no feature enters or leaves, the path is smooth, and so are the scores along it. A polynomial in log λ
    through the last few solutions predicts both, and so tells which features are due to enter."""

    def __init__(self, working: WorkingSet) -> None:
        self._working = working
        self._lams: list[float] = []
        self._iterates: list[Iterate] = []
        self._signs, self._n_smooth = b"", 0  # the last point's, and how many points in a row have had them

    def add(self, lam: float, iterate: Iterate) -> None:
        while self._lams and self._lams[-1] <= lam:  # the solver has gone back
            del self._lams[-1], self._iterates[-1]
            self._n_smooth = max(self._n_smooth - 1, 0)
        signs, self._signs = self._signs, self._signs_of(iterate.coef)
        self._n_smooth = self._n_smooth + 1 if signs == self._signs else 1
        if signs != self._signs and self._working.partition is None:
            self._lams, self._iterates = [], []
        self._lams, self._iterates = [*self._lams[1 - _LONGEST :], lam], [*self._iterates[1 - _LONGEST :], iterate]

    def _signs_of(self, coef: Floats) -> bytes:
        signs, partition = np.sign(coef), self._working.partition
        if partition is not None:  # a group's members pass through 0 smoothly
            np.abs(signs, signs, where=partition.is_shared)
        return (signs * self._working.has_kink).astype(np.int8).tobytes()

    def extrapolate(self, lam: float) -> Iterate | None:
        """Coefficients near the solution at `lam`, with their scores; the rest is the last solution's."""
        if len(self._lams) < _SHORTEST or not 1e-9 * self._lams[0] < lam < self._lams[-1]:
            return None
        partition, count = self._working.partition, _LONGEST
        if partition is not None:  # a group's direction curves, so even points from before the last entrant help
            count = min(max(self._n_smooth, _ACROSS_EVENTS), _LONGEST)
        iterates, weights = self._iterates[-count:], _lagrange(*[round(1e9 * old / lam) for old in self._lams[-count:]])
        if weights is None:
            return None
        coef = weights.dot([iterate.coef for iterate in iterates])
        if self._signs_of(coef) != self._signs:
            return None
        if partition is not None and (partition.totals(coef * iterates[-1].coef * self._working.has_kink) < 0).any():
            return None  # a group has passed through 0
        return iterates[-1].with_coefficients(coef, weights.dot([iterate.score for iterate in iterates]))

    def follow(self, kept: Mask, current: Iterate) -> Iterate:
        """Renumber, with the `current` iterate, after the working set dropped the columns not `kept`, and grew."""
        if len(self._lams) < _SHORTEST - 1 or self._iterates[-1] is not current:
            self._lams, self._iterates = [], [current]
        moved = self._working.renumbered(self._iterates, kept)
        self._iterates, self._signs = moved if self._lams else [], self._signs_of(moved[-1].coef)
        return moved[-1]


@functools.lru_cache(maxsize=64)
def _lagrange(*ratios: int) -> Floats | None:
    """The weights that take a polynomial in log λ from these billionths of λ to λ. None if they magnify errors."""
    knots = np.log(np.array(ratios, dtype=float) / 1e9)
    factors = knots / (knots - knots[:, None])
    np.fill_diagonal(factors, 1.0)
    weights = factors.prod(axis=1)
    return weights if np.abs(weights).sum() <= _MOST_MAGNIFIED else None
