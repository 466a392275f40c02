"""The rules that end a path before its grid ends."""

from __future__ import annotations

from dataclasses import dataclass

from ..record import stops
from .features.working_set import Iterate, WorkingSet


@dataclass(frozen=True)
class StopRules:
    max_num: int | None
    saturation: float | None
    max_explained: float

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
