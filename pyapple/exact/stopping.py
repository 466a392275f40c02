"""The rules that end a path before its grid ends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model.likelihoods import FAMILIES
from ..model.points import Point
from ..record import stops
from .features.working_set import Iterate, WorkingSet

_NEARLY_ALL = 0.999  # of the deviance; beyond it, an unpenalized feature may be running off


@dataclass(frozen=True)
class StopRules:
    max_num: int | None
    saturation: float | None
    max_explained: float
    min_gain: float | None = None  # for `is_flat`

    def reason(self, working: WorkingSet, iterate: Iterate, explained: float) -> stops.Stop | None:
        """Why the path ends at this solved point, which `explained` that fraction of the null deviance."""
        if self.max_num is not None and working.count_selected(iterate.coef) > self.max_num:
            return stops.too_many_features(self.max_num)
        if self.saturation is not None and iterate.likelihood.is_saturated(iterate.eta, self.saturation):
            return stops.SATURATED
        if explained >= self.max_explained and self.max_explained < 1:
            is_separated = iterate.likelihood.separates(iterate.eta)
            return stops.deviance_explained(self.max_explained, is_separated)
        return None

    def may_apply(self, point: Point, has_unpenalized: bool) -> bool:
        """False where the path surely goes on. The batched solver keeps too little to give a `reason`."""
        enough = min(self.max_explained, _NEARLY_ALL if has_unpenalized else 1.0)
        is_too_large = self.max_num is not None and point.features.size > self.max_num
        is_too_large = is_too_large and np.unique(point.features // np.size(point.intercept)).size > (self.max_num or 0)
        return is_too_large or self.saturation is not None or (enough < 1 and point.explained >= enough - 1e-9)


def is_flat(
    family: str, explained: Sequence[float], min_gain: float, since: int | None = None, least_points: int = 5
) -> bool:
    """glmnet's `fdev` rule, for the deviance `explained` at each point so far. The gain is that of the last step, or
    for counts and survival times, over the last `least_points`; or that `since` an earlier point."""
    if len(explained) < max(least_points, 2):
        return False
    kind, latest, start, unit = FAMILIES[family], explained[-1], len(explained) - 2, 1.0
    if kind.has_times or kind.has_counts:
        start, unit = len(explained) - least_points, (100 if kind.has_times else 10) * latest
    elif kind.is_quadratic:
        unit = 1 - latest if kind.has_several_outputs else latest
    return latest - explained[start if since is None else min(start, since)] < min_gain * unit
