"""The scores of fixed predictions, with intervals from drawing their rows again."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..model.likelihoods import FAMILIES
from ..model.likelihoods.risk_sets import RiskSets
from ..model.response import Response
from ..support.arrays import Floats, Indices
from .measures import Measure, partial_deviance
from .over_time import brier_score, dynamic_auc
from .ranking import class_log_odds, concordance_gradient, reweighted_auc
from .uncertainty import Estimate, as_share, effective_size, skewed_interval, unseen_loss

_CELLS_AT_ONCE = 2**20
_ENOUGH_ERRORS = 20  # with fewer, the draws understate how many more there could have been

Statistic = Callable[[Floats], Floats]  # from sets of row weights, one in each row, to a value for each set


class Predicted(NamedTuple):
    """What one model says of the cohort's rows."""

    eta: Floats  # with the offset, shape (n,) or (n, K)
    theta: Floats | None
    log_hazards: Floats  # Cox: the cumulative ones at the times asked for, shape (n, times)


class Bootstrap(NamedTuple):
    """Its methods score a model and its baseline. Every measure sees the same draws."""

    cohort: Response  # of rows with positive weight
    group_of_row: Indices | None  # numbered from 0
    draws: int
    seed: int

    def score(self, measure: Measure, model: Predicted, null: Predicted | None) -> Estimate:
        cohort, baseline = self.cohort, np.nan if null is None else self._value(measure, null)
        found = Estimate(self._value(measure, model), baseline=baseline)
        if measure.name == "C":  # to first order, since each exact one would take many passes over the rows
            value, slopes = found.estimate, concordance_gradient(cohort, model.eta)
            found = self._with_draws(found, lambda weights: np.minimum(value + weights @ slopes, 1.0))
        elif measure.by_ranks is not None:
            found = self._with_draws(found, functools.partial(_class_auc, cohort, model.eta))
        elif FAMILIES[cohort.family].has_times:
            if cohort.y.any():  # a row that is drawn twice is a tie, which moves the level but not the spread
                found = self._with_draws(found, functools.partial(_partial_loss, cohort, model.eta), recentre=True)
            return found
        else:
            losses = self._losses(measure, model)
            found = self._with_draws(found, lambda weights: weights @ losses / weights.sum(axis=1))
        if not self.draws:
            return found
        if measure.is_share:
            return _as_share(found, effective_size(measure, cohort, self.group_of_row))
        unseen = unseen_loss(measure, cohort, losses, self._units)
        return found.covering(*skewed_interval(found.estimate, found.se, unseen))

    def brier(self, time: float, column: int, model: Predicted, null: Predicted | None) -> Estimate:
        def statistic(predicted: Predicted) -> Statistic:
            return functools.partial(brier_score, self.cohort, time, np.exp(-np.exp(predicted.log_hazards[:, column])))

        return self._of_statistic(statistic, model, null)

    def auc(self, time: float, column: int, model: Predicted, null: Predicted | None) -> Estimate:
        cohort = self.cohort

        def statistic(predicted: Predicted) -> Statistic:
            risk = predicted.eta if cohort.strata is None else predicted.log_hazards[:, column]
            return functools.partial(dynamic_auc, cohort, time, risk)

        found, is_over = self._of_statistic(statistic, model, null), np.asarray(cohort.stop) <= time
        cases, controls = (np.unique(self._units[rows]).size for rows in (is_over & (cohort.y > 0), ~is_over))
        return _as_share(found, 3 * cases * controls / (cases + controls)) if self.draws else found

    @property
    def _units(self) -> Indices:
        return np.arange(self.cohort.weights.size) if self.group_of_row is None else self.group_of_row

    def _losses(self, measure: Measure, model: Predicted) -> Floats:
        assert measure.by_row is not None
        return measure.by_row(self.cohort, model.eta[..., None], model.theta)[:, 0]

    def _value(self, measure: Measure, model: Predicted) -> float:
        cohort = self.cohort
        if measure.by_ranks is not None:
            return float(measure.by_ranks(cohort, model.eta[..., None])[0])
        if not FAMILIES[cohort.family].has_times:
            return float(np.average(self._losses(measure, model), weights=cohort.weights))
        events = cohort.weights @ cohort.y
        return float(partial_deviance(cohort, model.eta[:, None])[0] / events) if events else np.nan

    def _of_statistic(
        self, statistic: Callable[[Predicted], Statistic], model: Predicted, null: Predicted | None
    ) -> Estimate:
        weights = self.cohort.weights[None]
        baseline = np.nan if null is None else float(statistic(null)(weights)[0])
        return self._with_draws(Estimate(float(statistic(model)(weights)[0]), baseline=baseline), statistic(model))

    def _with_draws(self, found: Estimate, statistic: Statistic, recentre: bool = False) -> Estimate:
        values = np.concatenate([np.zeros(0), *map(statistic, self._weights())])
        values = values[~np.isnan(values)]  # a draw can lack a class, or an event
        if values.size < 2 or not np.isfinite(found.estimate):
            return found
        if recentre:
            values += found.estimate - values.mean()
        scale = np.abs(values).max() or 1.0  # squares of losses in extreme units would leave the range of a float
        spread = found._replace(se=float(scale * (values / scale).std(ddof=1)))
        return spread.covering(*np.percentile(values, [2.5, 97.5])).covering(found.estimate, found.estimate)

    def _weights(self) -> Iterator[Floats]:
        units, random = self._units, np.random.default_rng(self.seed)
        size, height = units.max() + 1, 1 + _CELLS_AT_ONCE // units.size
        for first in range(0, self.draws * (size > 1), height):
            count = min(height, self.draws - first)
            drawn = random.integers(size, size=(count, size)) + size * np.arange(count)[:, None]
            yield np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)[:, units] * self.cohort.weights


def _as_share(found: Estimate, size: float) -> Estimate:
    return found if size * min(found.estimate, 1 - found.estimate) >= _ENOUGH_ERRORS else as_share(found, size)


def _class_auc(cohort: Response, eta: Floats, weights: Floats) -> Floats:
    if FAMILIES[cohort.family].is_binary:
        return reweighted_auc(eta, weights * cohort.y, weights * (1 - cohort.y))
    by_class = enumerate(class_log_odds(eta).T)
    aucs = np.array([reweighted_auc(own, weights * (cohort.y == k), weights * (cohort.y != k)) for k, own in by_class])
    return np.nansum(aucs, axis=0) / np.sum(~np.isnan(aucs), axis=0)


def _partial_loss(cohort: Response, eta: Floats, weights: Floats) -> Floats:
    """Breslow's deviance for each event, less a constant."""
    sets, events = RiskSets(cohort), weights * cohort.y
    risk, shift, sums = sets.at(eta)
    tied, totals = sets.by_last_time(events), sums.over_rows(weights * risk)
    logs = np.log(np.where(tied > 0, totals, 1.0)) + shift
    return 2 * ((tied * logs).sum(axis=1) - events @ eta) / events.sum(axis=1)
