"""R's coordinate descent.

R visits every feature in each sweep, but a zero whose score is within λ changes nothing. So a sweep here
visits only the likely movers, keeps the fitted means that it passed through, and then confirms with them that
no skipped feature would have moved. If one would have, the sweep is redone from that feature on.
"""

import numpy as np
from scipy.linalg.blas import daxpy, ddot

from ..support.arrays import Floats, Indices
from .defects import ZERO_WEIGHT
from .newton import Correction
from .problem import Breakdown, Problem, Settings

_SETTLED = float(np.float32(0.01))
_LIKELY_MOVER = 0.985  # of λ; this affects the speed alone


class ZeroWeight(Breakdown):
    """A weight rounded to 0 in a sweep, and R computes with NaN from there. `coef` is the last sound state."""

    kind = ZERO_WEIGHT

    def __init__(self, coef: Floats) -> None:
        super().__init__("saturation of the fitted values rounded a weight to 0 inside a sweep")
        self.coef = coef


class Descent:
    """The corrector for one problem, which keeps its work arrays from λ to λ."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._is_binomial = settings.family.has_classes
        self._gamma = float(np.float32(settings.penalty.gamma))
        self._shrinkage = float(np.float32(1) - np.float32(1) / np.float32(self._gamma))
        self._column_cache: dict[int, tuple[Floats, Floats]] = {}
        self._means = np.empty((0, problem.n))
        self._mean_rows: list[Floats] = []

    def correct(self, coef: Floats, scores: Floats, mu: Floats, lam: float, max_num: int) -> Correction:
        """Correct the prediction `coef`. `scores` belong to the fitted means `mu` of any nearby point."""
        self._lam = lam
        self._anchor(scores, mu)
        coef = self._sweep(coef)
        seen = coef != 0
        for _ in range(1, self._settings.max_iter):
            if np.count_nonzero(seen) > max_num:
                break
            coef = self._settle(coef)
            try:
                newcomers = (self._sweep(coef) != 0) & ~seen
            except ZeroWeight:
                raise ZeroWeight(coef) from None
            if not newcomers.any():
                break
            seen |= newcomers
        else:
            if self._settings.max_iter > 1:
                return Correction(coef)
        return Correction(coef, ends_path=int(seen.sum()) > max_num)

    def _settle(self, coef: Floats) -> Floats:
        for _ in range(self._settings.max_iter):
            previous, coef = coef, self._sweep(coef)
            change = np.abs(coef - previous)
            if (change.max() if self._settings.is_mcp else change.sum()) < _SETTLED:
                break
        return coef

    def _anchor(self, scores: Floats, mu: Floats) -> None:
        """Take the point from which the scores of skipped features are bounded."""
        self._anchor_sizes, self._anchor_mu = np.abs(scores), mu.copy()

    def _sweep(self, start: Floats) -> Floats:
        columns = self._problem.columns
        coef, first = start.copy(), 0
        visit = (start != 0) | (self._anchor_sizes > _LIKELY_MOVER * self._lam)
        visit[-1] = True
        while True:
            order = first + np.flatnonzero(visit[first:])
            nonzero = np.flatnonzero(coef)
            coef[order] = self._visit(order, coef[order], coef[nonzero] @ columns[nonzero])
            means = self._means[: order.size]
            unsound = self._first_unsound(means)
            missed = self._missed_movers(order[:unsound], means[:unsound], visit, first)
            if missed.size:
                visit[missed] = True
                first = int(missed[0])
                coef[first:] = start[first:]
            elif unsound < order.size:
                coef[order[unsound] :] = start[order[unsound] :]
                raise ZeroWeight(coef)
            else:
                return coef

    def _visit(self, order: Indices, values: Floats, eta: Floats) -> list[float]:
        """Update the coordinates `order` in turn, leaving in `_means` the μ that each one saw."""
        n, y, lam = self._problem.n, self._problem.y, self._lam
        if order.size > len(self._mean_rows):
            self._means = np.empty((min(2 * order.size, self._problem.p + 1), n))
            self._mean_rows = list(self._means)
        is_binomial, is_mcp, intercept = self._is_binomial, self._settings.is_mcp, self._problem.p
        gamma_lam, shrinkage, cache = self._gamma * lam, self._shrinkage, self._column_cache
        # This loop is nearly all of R's path, so it makes the fewest calls that it can, and allocates nothing.
        exp, add, subtract, multiply, reciprocal = np.exp, np.add, np.subtract, np.multiply, np.reciprocal
        ones, scratch = np.ones(n), np.empty(n)
        direction = -1.0 if is_binomial else 1.0
        exponent = direction * eta
        updated = []
        for j, old, mu in zip(order.tolist(), values.tolist(), self._mean_rows, strict=False):
            column, squares = cache.get(j) or self._cache_column(j)
            exp(exponent, mu)
            if is_binomial:
                reciprocal(add(mu, ones, mu), mu)
            target = ddot(column, subtract(y, mu, scratch)) / n
            if old == 0.0 and -lam <= target <= lam and j != intercept:
                updated.append(0.0)
                continue
            curvature = ddot(squares, multiply(subtract(ones, mu, scratch), mu, scratch) if is_binomial else mu)
            target += curvature * old
            if not curvature > 0.0:
                new = old
            elif j == intercept or (is_mcp and not -gamma_lam < target < gamma_lam):
                new = target / curvature
            else:
                new = (target - lam if target > lam else target + lam if target < -lam else 0.0) / curvature
                if is_mcp:
                    new /= shrinkage
            daxpy(column, exponent, n, direction * (new - old))
            updated.append(new)
        return updated

    def _cache_column(self, j: int) -> tuple[Floats, Floats]:
        column = self._problem.columns[j]
        self._column_cache[j] = column, column * column / column.size
        return self._column_cache[j]

    def _first_unsound(self, means: Floats) -> int:
        """The first row of `means` that gives a weight of 0, or their count if none does."""
        ceiling = 1.0 if self._is_binomial else np.inf
        if means.min() > 0 and means.max() < ceiling:
            return len(means)
        return int(np.argmin(((means > 0) & (means < ceiling)).all(axis=1)))

    def _missed_movers(self, order: Indices, means: Floats, visit: np.ndarray, first: int) -> Indices:
        """Skipped features, from `first` to the end of `order`, whose score exceeded λ when their turn came."""
        problem, lam = self._problem, self._lam
        if order.size == 0:
            return order
        span = slice(first, order[-1])
        suspects = self._suspects(means, visit, span)
        if suspects.size > 16 + problem.p // 8:
            self._anchor(problem.scores(means[-1]), means[-1])
            suspects = self._suspects(means, visit, span)
        if suspects.size == 0:
            return suspects
        residuals = problem.y - means[np.searchsorted(order, suspects)]
        sizes = np.abs(np.einsum("ij,ij->i", problem.columns[suspects], residuals)) / problem.n
        return suspects[sizes > lam]

    def _suspects(self, means: Floats, visit: np.ndarray, span: slice) -> Indices:
        # Columns have norm √n, so a score moves by no more than the root mean square of the change in μ.
        shift = means - self._anchor_mu
        reach = np.sqrt(np.einsum("ij,ij->i", shift, shift).max() / self._problem.n)
        in_reach = self._anchor_sizes[span] + reach > self._lam * (1 - 1e-12)
        return span.start + np.flatnonzero(in_reach & ~visit[span])
