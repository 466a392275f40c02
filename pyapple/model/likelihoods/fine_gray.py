"""Fine and Gray's (1999) model of the subdistribution hazard, for one cause among competing ones.

It is Cox's partial likelihood with Breslow's ties, over other risk sets. A row that had a competing event at T stays
at risk at each t > T, with the weight G(t−)/G(T−), where G is the Kaplan–Meier curve of the censoring in its stratum.
That weight is a factor for the row times one for the time, so these rows add one forward cumulative sum to Cox's
backward one (Kawaguchi and others, 2021).
"""

import numpy as np

from ...support.arrays import Floats, Indices
from ..response import Response
from .batched_cox import BatchedCox
from .cox import Cox
from .risk_sets import OVERFLOWS, RiskSets, Sums, indicators


class CompetingRiskSets(RiskSets):
    def __init__(self, response: Response) -> None:
        super().__init__(response)
        assert response.stop is not None and response.competing is not None
        strata = np.zeros(response.y.size, dtype=np.intp) if response.strata is None else response.strata
        self._order = np.lexsort((response.stop, strata))
        stop, strata_in_order = response.stop[self._order], strata[self._order]
        is_new = np.append(True, (np.diff(stop) != 0) | (np.diff(strata_in_order) != 0))
        self._starts, self._step_of_row = np.flatnonzero(is_new), np.empty(stop.size, dtype=np.intp)
        self._step_of_row[self._order] = is_new.cumsum() - 1
        of_step = strata_in_order[self._starts]
        self._opening, self._closing = (np.searchsorted(of_step, of_step, side) for side in ("left", "right"))
        self._is_censored = (response.y == 0) & ~response.competing
        self._event_at_time = np.empty(self.times.size, dtype=np.intp)
        self._event_at_time[self.last[response.y > 0]] = np.flatnonzero(response.y > 0)

        # The first event time after a row's own end, from which a competing row is carried on.
        following = np.where(self.is_at_risk, self.last + 1, np.searchsorted(self.strata, strata))
        self.following = np.minimum(following, self.times.size - 1)
        self.is_carried = response.competing & (following == self.following) & (self.strata[self.following] == strata)
        self._carried = np.flatnonzero(self.is_carried)
        self.joining = indicators([(following[self._carried], self._carried)], (self.times.size, stop.size))
        self._by_row, self._by_time = self.censoring_weights(response.weights)

    def censoring_weights(self, weights: Floats) -> tuple[Floats, Floats]:
        """1/G(T−) for each row that is carried on, else 0; and G(t−) for each event time. Rows are the last axis."""
        ending, censored = (
            np.add.reduceat(part.take(self._order, axis=-1), self._starts, axis=-1)
            for part in (weights, weights * self._is_censored)
        )
        passed = _sums_before(ending)
        at_risk = passed.take(self._closing, axis=-1) - passed[..., :-1]
        # Where all that are left are censored, no later value of G is used.
        is_followed = at_risk - censored > 1e-12 * passed[..., -1:]
        logs = _sums_before(np.log1p(-np.divide(censored, at_risk, out=np.zeros(ending.shape), where=is_followed)))
        before = np.exp(logs[..., :-1] - logs.take(self._opening, axis=-1)).take(self._step_of_row, axis=-1)
        return self.is_carried / before, before.take(self._event_at_time, axis=-1)

    def at(self, eta: Floats) -> tuple[Floats, Floats, Sums]:
        risk, shift, ordinary = super().at(eta)
        top, lowest = eta.max(), eta.min()
        if top - lowest <= OVERFLOWS:
            carried_shift, forward = np.full(shift.size, top), self.unscaled_sums()
            at_row: Floats | float = top
        else:  # each time is scaled by the highest risk that is carried to it
            highest, lift = np.full(shift.size, lowest), 2 * (top - lowest) * self.strata
            np.maximum.at(highest, self.following[self._carried], eta[self._carried])
            carried_shift = np.maximum.accumulate(highest + lift) - lift
            forward = Sums(self, np.exp(np.minimum(-np.diff(carried_shift), 0.0)) * (np.diff(self.strata) == 0))
            at_row = carried_shift[self.following]
        common = np.maximum(shift, carried_shift)
        carried = self._by_row * np.exp(np.minimum(eta - at_row, 1.0)), self._by_time * np.exp(carried_shift - common)
        return np.ones(eta.size), common, _WithCarried(self, ordinary, (risk, np.exp(shift - common)), forward, carried)


def _sums_before(values: Floats) -> Floats:
    """Along the last axis, from the empty sum to the whole one."""
    return np.concatenate([np.zeros((*values.shape[:-1], 1)), values.cumsum(axis=-1)], axis=-1)


class _WithCarried(Sums):
    """The sums over the rows that are still at risk, plus those over the rows that are carried on. Each kind has a
    factor for each row and one for each time."""

    def __init__(
        self,
        sets: CompetingRiskSets,
        ordinary: Sums,
        factors: tuple[Floats | float, Floats | float],
        forward: Sums,
        carried_factors: tuple[Floats, Floats],
    ) -> None:
        self._joining, self._following, self._ordinary, self._forward = sets.joining, sets.following, ordinary, forward
        (self._by_row, self._by_time), (self._carried_by_row, self._carried_by_time) = factors, carried_factors

    def over_rows(self, by_row: Floats) -> Floats:
        carried = self._forward.running((self._joining @ (by_row * self._carried_by_row).T).T)
        return self._by_time * self._ordinary.over_rows(by_row * self._by_row) + self._carried_by_time * carried

    def over_times(self, by_time: Floats) -> Floats:
        carried = self._forward.remaining(by_time * self._carried_by_time).take(self._following, axis=-1)
        return self._by_row * self._ordinary.over_times(by_time * self._by_time) + self._carried_by_row * carried


class FineGray(Cox):
    name = "fine_gray"
    saved_since = 4
    own_options = ("strata", "event", "censored")
    has_competing_events = True
    risk_sets = CompetingRiskSets
    sets: CompetingRiskSets

    def batched(self, weights: Floats) -> BatchedCox:
        return _BatchedFineGray(weights, self)


class _BatchedFineGray(BatchedCox):
    """Each fold has its own censoring curve, as a fit to its rows would."""

    def __init__(self, weights: Floats, likelihood: FineGray) -> None:
        super().__init__(weights, likelihood)
        self._sets, self._at_risk = likelihood.sets, weights * (likelihood.sets.is_at_risk | likelihood.sets.is_carried)
        self._by_row, self._by_time = likelihood.sets.censoring_weights(weights)

    def _sums_of(self, folds: Indices | int) -> Sums:
        carried = self._by_row[folds], self._by_time[folds]
        return _WithCarried(
            self._sets, self._sums, (self._sets.is_at_risk.astype(np.float64), 1.0), self._sums, carried
        )

    def gather(self, by_row: Floats, folds: Indices | int) -> Floats:
        return self._sums_of(folds).over_rows(by_row)

    def spread(self, by_term: Floats, folds: Indices | int) -> Floats:
        return self._sums_of(folds).over_times(by_term)
