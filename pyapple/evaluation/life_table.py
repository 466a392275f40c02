"""Kaplan–Meier's and Aalen–Johansen's estimates. Where times tie, events come before censorings."""

from typing import NamedTuple

import numpy as np

from ..model.response import Response
from ..support.arrays import Floats

Z_95 = 1.959963984540054


class Incidence(NamedTuple):
    """The chance of the event by each time, with a 95% band. Without competing events, it is 1 − survival."""

    times: Floats
    estimate: Floats
    lower: Floats
    upper: Floats

    def at(self, time: float) -> Floats:
        """The estimate, and both ends of its interval."""
        passed = np.searchsorted(self.times, time, side="right")
        return np.array([part[passed - 1] if passed else 0.0 for part in self[1:]])

    @property
    def median(self) -> float:
        """As in R's `survfit`, a curve that rests at one half gives the middle of that stretch."""
        reached, passed = (self.times[self.estimate > 0.5 + slack] for slack in (-1e-9, 1e-9))
        if not reached.size:
            return np.inf
        return float(reached[0] + (passed[0] if passed.size else self.times[-1])) / 2


class LifeTable:
    """Sums of weights at each distinct time, over all strata. Weights have the shape (..., rows)."""

    def __init__(self, cohort: Response) -> None:
        assert cohort.stop is not None
        self._cohort, self._order = cohort, np.argsort(cohort.stop)
        self.times, self._starts = np.unique(cohort.stop[self._order], return_index=True)
        self.position = np.searchsorted(self.times, cohort.stop)
        self.is_censored = cohort.y == 0 if cohort.competing is None else (cohort.y == 0) & ~cohort.competing

    def _sums(self, weights: Floats) -> Floats:
        ordered = weights.take(self._order, axis=-1)
        return ordered if self.times.size == self._order.size else np.add.reduceat(ordered, self._starts, axis=-1)

    def at_risk(self, weights: Floats) -> Floats:
        counts, start = _from_the_end(self._sums(weights)), self._cohort.start
        if start is None:
            return counts
        order = np.argsort(start)
        waiting = np.append(_from_the_end(weights[..., order]), np.zeros((*weights.shape[:-1], 1)), axis=-1)
        return counts - waiting[..., np.searchsorted(start[order], self.times)]

    def uncensored(self, weights: Floats) -> Floats:
        """The chance of staying uncensored until just before each time, and then beyond the last."""
        censored = self._sums(weights * self.is_censored)
        exposed = censored.copy()
        exposed[..., :-1] += _from_the_end(self._sums(weights))[..., 1:]
        return _before_each(1 - ratio(censored, exposed))

    def incidence(self, weights: Floats) -> Floats:
        at_risk = self.at_risk(weights)
        free = _before_each(1 - ratio(self._sums(weights * ~self.is_censored), at_risk))[..., :-1]
        return np.minimum(np.cumsum(free * ratio(self._sums(weights * self._cohort.y), at_risk), axis=-1), 1.0)

    @np.errstate(all="ignore")
    def curve(self) -> Incidence:
        """The variance is by the delta method, which for Kaplan–Meier's is Greenwood's. The band is log-log."""
        weights = self._cohort.weights
        if not np.allclose(weights, weights.round()):  # no counts, so they stand for Kish's effective number of rows
            weights = weights * weights.sum() / (weights @ weights)
        estimate, at_risk = self.incidence(weights), self.at_risk(weights)
        ended, events = self._sums(weights * ~self.is_censored), self._sums(weights * self._cohort.y)
        steps = np.diff(estimate, prepend=0.0)
        later = np.where(at_risk - ended > 1e-9 * at_risk, ended / (at_risk * (at_risk - ended)), 0.0)
        own, both = steps**2 * (ratio(np.ones(steps.size), events) - 1 / at_risk), steps / at_risk
        variance = estimate**2 * later.cumsum() - 2 * estimate * np.cumsum(later * estimate + both)
        variance += np.cumsum(later * estimate**2 + own + 2 * both * estimate)
        hazard = -np.log1p(-estimate)
        factor = np.exp(Z_95 * np.nan_to_num(np.sqrt(variance) / ((1 - estimate) * hazard), posinf=0))
        return Incidence(self.times, estimate, -np.expm1(-hazard / factor), -np.expm1(-hazard * factor))


def has_late_entry(cohort: Response) -> bool:
    return cohort.start is not None and bool((cohort.start > 0).any())


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> Floats:
    """0 where there is nothing to divide by."""
    return np.divide(numerator, denominator, out=np.zeros(numerator.shape), where=denominator > 0)


def _from_the_end(values: Floats) -> Floats:
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]


def _before_each(factors: Floats) -> Floats:
    return np.concatenate([np.ones((*factors.shape[:-1], 1)), factors], axis=-1).cumprod(axis=-1)


def uncensored_in_stratum(cohort: Response) -> Floats:
    """For each row, the chance in its stratum of staying uncensored until just before its time."""
    table = LifeTable(cohort)
    strata = np.zeros(cohort.y.size, dtype=np.intp) if cohort.strata is None else cohort.strata
    keys, cell = np.unique(strata * table.times.size + table.position, return_inverse=True)
    stratum = keys // table.times.size
    first, last = np.searchsorted(stratum, stratum), np.searchsorted(stratum, stratum, side="right") - 1
    passed, censored = np.bincount(cell, cohort.weights).cumsum(), np.bincount(cell, cohort.weights * table.is_censored)
    logs = np.append(0.0, -np.log1p(ratio(censored, passed[last] - passed)).cumsum())
    return np.exp(logs[:-1] - logs[first])[cell]
