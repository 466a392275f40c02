"""Cox's partial likelihood for many folds at once."""

from typing import Protocol

import numpy as np

from ...support.arrays import Floats, Indices
from .batched import BatchedCurvature, BatchedLikelihood
from .risk_sets import RiskSets

# Of the highest risk. Below these, a sum's square underflows, or a difference of running sums has too few digits.
_LEAST_TOTAL, _LEAST_DIFFERENCE = 1e-130, 1e-5


class Terms(Protocol):
    """The terms of the likelihood on all rows, as `Cox` describes them."""

    y: Floats
    has_shared_terms: bool
    time_of_term: Indices
    first_term: Indices

    @property
    def sets(self) -> RiskSets: ...


class BatchedCox(BatchedLikelihood):
    """The folds share the risk sets and the terms of all rows. A fold with fewer events gives some terms no weight."""

    hessian_cost = 8.0  # it is in float64, and sums every column over the risk sets

    def __init__(self, weights: Floats, terms: Terms) -> None:
        super().__init__(weights)
        self._terms, self._sums, sets = terms, terms.sets.unscaled_sums(), terms.sets
        self._event_weights, self._at_risk = weights * terms.y, weights * sets.is_at_risk
        counts = sets.by_last_time(np.sign(self._event_weights))[:, terms.time_of_term]
        n_terms = counts if terms.has_shared_terms else np.sign(counts)
        rank = np.arange(terms.time_of_term.size) - terms.first_term[terms.time_of_term]
        share = (rank < n_terms) / np.maximum(n_terms, 1)
        self._fraction = rank * share
        self._term_weights = sets.by_last_time(self._event_weights)[:, terms.time_of_term] * share
        self._least = _LEAST_DIFFERENCE if sets.late_rows.size else _LEAST_TOTAL

    def gather(self, by_row: Floats, folds: Indices | int) -> Floats:
        """S − f·T of these values, for each term."""
        terms, sums = self._terms, self._sums.over_rows(by_row)
        if not terms.has_shared_terms:
            return sums
        tied = terms.sets.by_last_time(by_row * terms.y)
        return sums[:, terms.time_of_term] - self._fraction[folds] * tied[:, terms.time_of_term]

    def spread(self, by_term: Floats, folds: Indices | int) -> Floats:
        """The transpose of `gather`."""
        terms = self._terms
        if not terms.has_shared_terms:
            return self._sums.over_times(by_term)
        whole, part = np.add.reduceat([by_term, by_term * self._fraction[folds]], terms.first_term, axis=-1)
        return self._sums.over_times(whole) - terms.y * part[:, terms.sets.last]

    def _risks(self, eta: Floats, folds: Indices) -> tuple[Floats, Floats, Floats]:
        """Each row's weighted exp(η − shift), each term's total of them, and the shift."""
        risk = self._at_risk[folds]
        eta = np.where(risk > 0, eta, -np.inf)
        shift = np.maximum.reduce(eta, axis=1, keepdims=True)
        risk *= np.exp(eta - shift)
        totals = np.where(self._term_weights[folds] > 0, self.gather(risk, folds), 1.0)
        totals[totals < self._least * np.add.reduce(risk, axis=1, keepdims=True)] = np.nan
        return risk, totals, shift

    def loss(self, eta: Floats, folds: Indices) -> Floats:
        _, totals, shift = self._risks(eta, folds)
        return (self._term_weights[folds] * (np.log(totals) + shift)).sum(1) - (self._event_weights[folds] * eta).sum(1)

    def deviance(self, eta: Floats, folds: Indices) -> Floats:
        tied = self._terms.sets.by_last_time(self._event_weights[folds])[:, self._terms.time_of_term]
        logs = np.log(np.where(self._term_weights[folds] > 0, tied * (1 - self._fraction[folds]), 1.0))
        return 2 * (self.loss(eta, folds) - (self._term_weights[folds] * logs).sum(axis=1))

    def residual(self, eta: Floats, folds: Indices) -> Floats:
        risk, totals, _ = self._risks(eta, folds)
        return self._event_weights[folds] - risk * self.spread(self._term_weights[folds] / totals, folds)

    def curvature(self, eta: Floats, folds: Indices) -> BatchedCurvature:
        risk, totals, _ = self._risks(eta, folds)
        expected = risk * self.spread(self._term_weights[folds] / totals, folds)
        return _BatchedOverRiskSets(
            self, folds, risk, np.maximum(expected, 0.0), np.sqrt(self._term_weights[folds]) / totals
        )


class _BatchedOverRiskSets(BatchedCurvature):
    def __init__(self, cox: BatchedCox, folds: Indices, risk: Floats, expected: Floats, roots: Floats) -> None:
        self._cox, self._folds, self._risk, self._expected, self._roots = cox, folds, risk, expected, roots

    def _coupling(self, k: int, motions: Floats) -> Floats:
        return self._cox.gather(motions * self._risk[k], self._folds[k]) * self._roots[k]

    def between(self, k: int, columns: np.ndarray, predictors: Indices) -> np.ndarray:
        coupling = self._coupling(k, columns)
        columns *= np.sqrt(self._expected[k])
        return columns @ columns.T - coupling @ coupling.T

    def times(self, k: int, motions: Floats) -> Floats:
        shared = self._cox.spread(self._coupling(k, motions) * self._roots[k], self._folds[k])
        return self._expected[k] * motions - self._risk[k] * shared
