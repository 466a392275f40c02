"""The rules that end a path before its grid ends."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..record import stops
from .newton import Newton
from .objective import Face, Objective
from .working_set import Iterate


@dataclass(frozen=True)
class StopRules:
    max_num: int | None
    saturation: float | None
    max_explained: float

    def is_too_large(self, iterate: Iterate) -> bool:
        return self.max_num is not None and bool(np.count_nonzero(iterate.coef[1:]) > self.max_num)

    def reason(self, iterate: Iterate, explained: float) -> stops.Stop | None:
        """Why the path ends at this solved point, which `explained` that fraction of the null deviance."""
        if self.max_num is not None and self.is_too_large(iterate):
            return stops.too_many_features(self.max_num)
        if self.saturation is not None and iterate.likelihood.is_saturated(iterate.eta, self.saturation):
            return stops.SATURATED
        if explained >= self.max_explained and self.max_explained < 1:
            is_separated = iterate.likelihood.separates(iterate.eta)
            return stops.deviance_explained(self.max_explained, is_separated)
        return None


def runs_off(objective: Objective, iterate: Iterate) -> bool:
    """Whether the conditions hold only because some rows' losses have all but vanished, with no optimum in reach.

    Near an optimum, one more Newton step would change nothing. On the tail of an exponential, it would move the
    linear predictor of those rows by about 1, however small the gradient is. An extreme row alone does not do so.
    """
    working, coef, tolerance = objective.working, iterate.coef, objective.tolerance
    slope = objective.slope(coef)
    if np.count_nonzero(slope) == slope.size - 1:  # all but the intercept are held back
        return False
    is_free = (slope == 0) & (coef != 0)
    if objective.ridge is not None:
        is_free &= objective.ridge == 0
    if not np.count_nonzero(is_free[1:]):
        return False
    has_vanished = np.abs(iterate.residual) <= 10 * tolerance
    has_vanished &= iterate.curvature().weights <= 10 * tolerance
    if not has_vanished.any():
        return False
    is_free[0], newton = True, Newton()
    newton.prepare(objective, iterate, is_free)
    step = newton.target(coef, Face(is_free, np.zeros(coef.size), iterate.score * is_free)) - coef
    motion = np.abs(working.block.times(step))
    return bool(motion.max() > 0.5 and motion[~has_vanished].max(initial=0.0) < 0.05)
