"""What each coefficient's violation of the conditions is measured against."""

import numpy as np

from ..model.grid import kkt_unit
from ..support.arrays import Floats, Indices
from .problem import Problem

SAFETY = 0.9  # of `tol`, so that the conditions still hold after the change to the user's units
FINEST = 1e-7  # the least unit, over the response's size: `tol` times less than this is lost in rounding
COARSEST = 1e3  # the greatest, over the largest null score; a ridge path starts there


class ToleranceScale:
    """A feature's unit is its own penalty level, and never more than λ.

    Units are compared as scores of standardised columns. There the intercept and the unpenalized features take
    the finest unit of any feature, and no unit is so fine that rounding hides it, or so coarse that any point
    would pass. With equal factors and standardised columns, every unit is λ. A pure ridge's λ lacks the units of y,
    so there a small y makes the units finer, and a huge y is not held below its rounding error.
    """

    def __init__(self, problem: Problem, largest_score: float) -> None:
        factor, is_usable = problem.penalty_factor, problem.design.is_usable
        self._spread = problem.spread
        of_y = problem.ridge_unit if problem.model.l1_ratio == 0 else 1.0
        self._levels, self._excess_of_y = np.minimum(factor, 1.0) * min(of_y, 1.0) / self._spread, max(of_y, 1.0)
        levels = self._levels[is_usable & (factor > 0)]
        self._least, self._most = levels.min(initial=1.0), levels.max(initial=0.0) or 1.0
        self._levels[factor == 0] = self._least
        self._is_even = self._least == self._most and bool((self._spread == 1).all())
        self.largest_score, self._finest = largest_score, FINEST * problem.likelihood.response_scale()

    def unit(self, lam: float) -> float:
        """The intercept's."""
        floor, ceiling = self._range(lam)
        return min(max(lam * self._least, floor), ceiling)

    def strictness(self, lam: float, features: Indices) -> Floats | None:
        """`unit` over each feature's own, or None if they are all equal."""
        if self._is_even:
            return None
        return self.unit(lam) / (np.clip(lam * self._levels[features], *self._range(lam)) * self._spread[features])

    def _range(self, lam: float) -> tuple[float, float]:
        if lam == 0 or self.largest_score == 0:
            return (kkt_unit(lam, self.largest_score),) * 2
        return min(lam * self._most * self._excess_of_y, self._finest), COARSEST * self.largest_score
