"""The rules that end a path before its grid ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..model.likelihoods import FAMILIES
from ..model.points import Point
from ..record import stops
from ..support.arrays import Indices
from .features.working_set import Iterate, WorkingSet

_NEARLY_ALL = 0.999  # of the deviance; beyond it, an unpenalized feature may be running off


class FeatureCap(NamedTuple):
    """`max_features`, which counts the penalized columns of the user's table."""

    most: int
    in_table: Indices  # the position there of each column of X, or −1 if it is not penalized

    def count(self, columns: Indices) -> int:
        return int(np.count_nonzero(np.unique(self.in_table[columns]) >= 0))


@dataclass(frozen=True)
class StopRules:
    max_num: int | None
    saturation: float | None
    max_explained: float
    min_gain: float | None = None  # for `is_flat`
    cap: FeatureCap | None = None

    def reason(self, working: WorkingSet, iterate: Iterate, explained: float) -> stops.Stop | None:
        """Why the path ends at this solved point, which `explained` that fraction of the null deviance."""
        if self.max_num is not None or self.cap is not None:
            nonzero = iterate.coef[working.width :].nonzero()[0]
            columns = working.problem.columns_in(working.features[nonzero], iterate.coef[working.width + nonzero])
            if (stop := self._too_large(columns)) is not None:
                return stop
        if self.saturation is not None and iterate.likelihood.is_saturated(iterate.eta, self.saturation):
            return stops.SATURATED
        if explained >= self.max_explained and self.max_explained < 1:
            is_separated = iterate.likelihood.separates(iterate.eta)
            return stops.deviance_explained(self.max_explained, is_separated)
        return None

    def may_apply(self, point: Point, has_unpenalized: bool) -> bool:
        """False where the path surely goes on. The batched solver keeps too little to give a `reason`."""
        enough = min(self.max_explained, _NEARLY_ALL if has_unpenalized else 1.0)
        is_capped = self.max_num is not None or self.cap is not None
        is_too_large = is_capped and bool(self._too_large(np.unique(point.features // np.size(point.intercept))))
        return is_too_large or self.saturation is not None or (enough < 1 and point.explained >= enough - 1e-9)

    def _too_large(self, columns: Indices) -> stops.Stop | None:
        if self.cap is not None and self.cap.count(columns) > self.cap.most:
            return stops.too_many_columns(self.cap.most)
        return None if self.max_num is None or columns.size <= self.max_num else stops.too_many_features(self.max_num)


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
