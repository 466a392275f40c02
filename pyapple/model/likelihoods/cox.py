"""Cox's partial likelihood, with Efron's or Breslow's rule for ties."""

import functools
import math

import numpy as np

from ...support.arrays import Floats, Indices
from ..response import Response
from .base import Likelihood
from .batched_cox import BatchedCox
from .curvature import CHUNK_ENTRIES, ColumnBlock, Curvature, floored, less_couplings
from .risk_sets import RiskSets, sums_by

TIES = ("efron", "breslow")
_MANY_ROWS = 1500  # from which one η at a time, in the cache, is quicker than all at once


class Cox(Likelihood):
    """The loss is a sum of terms D·log(S − f·T), less the events' η, where S sums w·exp(η) over a risk set and T
    over its tied events. Breslow has one term at each time, with f = 0. Efron has one for each of d tied events,
    with f = 0, 1/d, 2/d and so on."""

    name = "cox"
    own_options = ("strata", "event", "ties")
    has_times = True
    has_intercept = has_independent_rows = False
    risk_sets = RiskSets

    def __init__(self, response: Response) -> None:
        super().__init__(response)
        self.sets = sets = self.risk_sets(response)
        self.event_weights = self.weights * self.y
        counts = sets.by_last_time(self.y).astype(np.intp)
        self.has_shared_terms = response.ties != "breslow" and bool(counts.max() > 1)
        n_terms = counts if self.has_shared_terms else np.ones_like(counts)
        self.time_of_term, self.first_term = np.repeat(np.arange(counts.size), n_terms), np.cumsum(n_terms) - n_terms
        rank = np.arange(self.time_of_term.size) - self.first_term[self.time_of_term]
        self.fraction = rank / n_terms[self.time_of_term]
        self._tied_weight = sets.by_last_time(self.event_weights)
        self.term_weights = (self._tied_weight / n_terms)[self.time_of_term]
        # The partial likelihood is of the user's weights, and ours sum to 1.
        self._constant = float(self.term_weights.sum()) * math.log(self.total_weight)
        self._last: _State | None = None

    @staticmethod
    def mean(eta: Floats) -> Floats:
        """The relative risk."""
        return np.exp(eta)

    def _state(self, eta: Floats) -> _State:
        if self._last is None or self._last.eta is not eta:
            self._last = _State(self, eta)
        return self._last

    def loss(self, eta: Floats) -> float:
        state = self._state(eta)
        logs = np.log(state.totals) + state.shift[self.time_of_term]
        return float(self.term_weights.dot(logs) - self.event_weights.dot(eta)) + self._constant

    def losses(self, etas: Floats) -> Floats:
        """`loss` for each row."""
        if etas.shape[1] > _MANY_ROWS:
            return np.array([self.loss(eta) for eta in np.ascontiguousarray(etas)])
        losses = self.batched(self.weights[None]).loss(etas, np.zeros(len(etas), dtype=np.intp)) + self._constant
        for index in np.flatnonzero(np.isnan(losses)):
            losses[index] = self.loss(etas[index])
        return losses

    def batched(self, weights: Floats) -> BatchedCox:
        return BatchedCox(weights, self)

    def residual(self, eta: Floats) -> Floats:
        if eta.ndim > 1:
            return np.array([self.residual(row) for row in eta])
        return self.event_weights - self._state(eta).expected

    def curvature(self, eta: Floats) -> Curvature:
        return _OverRiskSets(self._state(eta))

    def curvature_change(self, eta: Floats, motions: Floats) -> Floats:
        return self.curvature(eta).times(motions)  # its weights are the expected events, as in the residual

    def least_loss(self) -> float:
        logs = np.log(self._tied_weight[self.time_of_term] * (1 - self.fraction))
        return float(self.term_weights.dot(logs)) + self._constant

    def first_intercepts(self) -> Floats:
        return np.zeros(1)

    def nuisance(self, eta: Floats) -> Floats:
        """The log of the cumulative hazard of η = 0, at each event time."""
        state, strata = self._state(eta), self.sets.strata
        increments = np.log(np.bincount(self.time_of_term, self.term_weights / state.totals)) - state.shift
        if np.ptp(increments) < 500 and strata[0] == strata[-1]:
            return np.log(np.exp(increments - increments.max()).cumsum()) + increments.max()
        # Each stratum is lifted far above the last, so that one running sum starts afresh in each.
        lift = (np.ptp(increments) + 60) * np.cumsum(np.append(0, np.diff(strata) != 0))
        return np.logaddexp.accumulate(increments + lift) - lift

    def score_variances(self, eta: Floats) -> Floats:
        """For each row, the sum over events of π·(1 − π), where π is its share of that risk set."""
        state, doubled = self._state(eta), _State(self, 2 * eta)
        by_term = self.term_weights * np.exp((doubled.shift - 2 * state.shift)[self.time_of_term]) / state.totals**2
        return np.maximum(state.expected - doubled.risk * doubled.spread(by_term, power=2) * self._unit_weight, 0.0)

    def score_residuals(self, eta: Floats, columns: Floats) -> Floats:
        """Each row's part in the scores of these columns, measured from the means of its risk sets."""
        state = self._state(eta)
        means = self.term_weights * state.gather(columns * state.risk) / state.totals
        at_events = np.add.reduceat(means, self.first_term, axis=-1) / self._tied_weight
        expected = columns * state.expected - state.risk * state.spread(means / state.totals)
        return self.event_weights * (columns - at_events[:, self.sets.last]) - expected

    @property
    def _unit_weight(self) -> float:
        """What one row counts for, as in EBIC: a weight is a number of repeats unless they average below 1."""
        return 1 / max(self.total_weight, self.weights.size)


class _State:
    """The risk sets' sums at one η."""

    def __init__(self, cox: Cox, eta: Floats) -> None:
        self.cox, self.eta = cox, eta
        self.risk, self.shift, self._sums = cox.sets.at(eta)
        self.risk *= cox.weights
        self._in_tied_sum = cox.y * self._sums.at_last
        self.totals = self.gather(self.risk)

    @functools.cached_property
    def expected(self) -> Floats:
        """Each row's weighted number of expected events."""
        return self.risk * self.spread(self.cox.term_weights / self.totals)

    def gather(self, by_row: Floats) -> Floats:
        """S − f·T of these values, for each term."""
        cox, sums = self.cox, self._sums.over_rows(by_row)
        if not cox.has_shared_terms:
            return sums
        tied = cox.sets.by_last_time(by_row * self._in_tied_sum)
        return sums.take(cox.time_of_term, axis=-1) - cox.fraction * tied.take(cox.time_of_term, axis=-1)

    def spread(self, by_term: Floats, power: int = 1) -> Floats:
        """The transpose of `gather`, with its coefficients raised to `power`."""
        cox = self.cox
        if not cox.has_shared_terms:
            return self._sums.over_times(by_term)
        left_out = cox.fraction if power == 1 else 1 - (1 - cox.fraction) ** power
        whole, part = (sums_by(cox.time_of_term, terms, cox.first_term.size) for terms in (by_term, by_term * left_out))
        return self._sums.over_times(whole) - self._in_tied_sum * part.take(cox.sets.last, axis=-1)


class _OverRiskSets(Curvature):
    """The diagonal of expected events, less D·π·πᵀ for each term, where π holds the rows' shares of its sum."""

    def __init__(self, state: _State) -> None:
        self._state, self.weights = state, floored(state.expected)
        self._roots = np.sqrt(state.cox.term_weights) / state.totals
        self.least = math.exp(-np.ptp(state.eta)) / state.eta.size

    def times(self, motions: Floats) -> Floats:
        state = self._state
        return self.weights * motions - state.risk * state.spread(state.gather(state.risk * motions) * self._roots**2)

    def between(self, block: ColumnBlock, positions: Indices) -> Floats:
        gram = block.gram(positions, self.weights)
        state, height = self._state, 1 + CHUNK_ENTRIES // self.weights.size
        coupling = np.empty((positions.size, self._roots.size))
        for first in range(0, positions.size, height):
            part = slice(first, first + height)
            np.multiply(state.gather(block.weighted(positions[part], state.risk)), self._roots, out=coupling[part])
        return less_couplings(gram, [coupling])
