"""The scores of fixed predictions, with intervals from drawing their rows again.

A draw is a set of row weights. Every score of every model sees the same draws, so their differences are paired.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..model.likelihoods import FAMILIES, likelihood_of
from ..model.response import Response
from ..support.arrays import Floats, Indices, Mask
from .life_table import LifeTable
from .measures import Measure, calibration_measures, partial_deviance, reported_measures
from .over_time import KnownOutcomes, at_time, has_event_by, trapezoid_shares
from .predicted import Predicted
from .ranking import class_log_odds, concordance_gradient, reweighted_auc
from .uncertainty import Estimate, as_share, effective_size, repeats_of, skewed_interval, unseen_loss, widened_gain

_CELLS_AT_ONCE = 2**18
_ENOUGH_ERRORS = 20  # with fewer, the draws understate how many more there could have been
_MOST_REPEATS = 10  # for each row; beyond that it is quicker to draw a count for each row than to draw each repeat


class _Draws:
    """Sets of row weights, one in each row, with what several scores need of them."""

    def __init__(self, weights: Floats, table: LifeTable | None) -> None:
        self.weights, self.totals, self._table = weights, weights.sum(axis=1), table
        self._time, self._known = np.nan, weights

    @functools.cached_property
    def _outcomes(self) -> KnownOutcomes:
        assert self._table is not None
        return KnownOutcomes(self._table, self.weights)

    def known_at(self, time: float) -> Floats:
        if time != self._time:
            self._time, self._known = time, self._outcomes.weights_at(time)
        return self._known


class _Score(NamedTuple):
    """Of one model."""

    value: float
    redrawn: Callable[[_Draws], Floats]
    widened: Callable[[Estimate], Estimate] = lambda found: found
    is_share: bool = False
    higher_is_better: bool = False


class Bootstrap:
    """`cohort` has positive weights. Groups are numbered from 0, and drawn whole."""

    def __init__(self, cohort: Response, group_of_row: Indices | None, draws: int, seed: int) -> None:
        self._cohort, self._groups, self._draws, self._seed = cohort, group_of_row, draws, seed
        self._units = np.arange(cohort.weights.size) if group_of_row is None else group_of_row
        self._repeats = repeats_of(cohort) if group_of_row is None else np.ones(group_of_row.max() + 1)
        self._table = None if cohort.stop is None else LifeTable(cohort)
        self._as_given = _Draws(cohort.weights[None], self._table)

    def estimates(
        self, times: Floats, model: Predicted, null: Predicted | None, rival: Predicted | None
    ) -> tuple[dict[str, Estimate], dict[str, Estimate], dict[str, Estimate]]:
        """The scores, their gains over the `rival`, and the further scores of the calibration table."""
        scorers = {one.name: functools.partial(self._score, one) for one in reported_measures(self._cohort.family)}
        names = [*scorers, *(at_time(name, time) for name in ("brier", "auc") for time in times)]
        for time in times:
            scorers[at_time("brier", time)] = functools.partial(self._brier, time)
            scorers[at_time("auc", time)] = functools.partial(self._auc, time)
        more = {one.name: functools.partial(self._score, one) for one in calibration_measures(self._cohort.family)}
        scores = {(name, "model"): score(model) for name, score in (scorers | more).items()}
        nulls = {} if null is None else {name: score(null) for name, score in (scorers | more).items()}
        if rival is not None:
            scores |= {(name, "rival"): nulls[name] if rival is null else scorers[name](rival) for name in names}
        # In this order, the scores at one time follow each other, and share its weights.
        values = self._redrawn({key: scores[key] for name in scorers | more for key in scores if key[0] == name})

        found, gains = {}, {}
        for name in [*names, *more]:
            own, baseline = scores[name, "model"], nulls[name].value if nulls else np.nan
            plain = _with_draws(own.value, values[name, "model"])._replace(baseline=baseline)
            found[name] = own.widened(plain.covering(own.value, own.value)) if np.isfinite(plain.se) else plain
            if (other := scores.get((name, "rival"))) is not None:
                sign = 1 if own.higher_is_better else -1
                differences = sign * (values[name, "model"] - values[name, "rival"])
                gain = _with_draws(sign * (own.value - other.value) + 0.0, differences)
                gains[name] = widened_gain(gain, plain, found[name], sign) if own.is_share else gain
        further = {name: found.pop(name) for name in more}
        if times.size > 1:
            briers, shares = [at_time("brier", time) for time in times], trapezoid_shares(times)
            value, baseline = shares @ [(found[name].estimate, found[name].baseline) for name in briers]
            integrated = _with_draws(value, shares @ [values[name, "model"] for name in briers])
            further["integrated_brier"] = integrated._replace(baseline=baseline)
        return found, {name: gains.get(name, Estimate()) for name in names}, further

    def _score(self, measure: Measure, model: Predicted) -> _Score:
        cohort, family = self._cohort, FAMILIES[self._cohort.family]
        if measure.by_ranks is None and family.has_times:
            return self._partial_deviance(model.eta)
        if measure.by_row is not None:
            losses = measure.by_row(cohort, model.eta[..., None], model.theta)[:, 0]
            score = self._exact(lambda draws: draws.weights @ losses / draws.totals)
        else:
            score = self._concordance(measure, model.eta) if family.has_times else self._class_auc(model.eta)
        if measure.is_share:
            return _share(
                score,
                effective_size(measure, cohort, self._groups, repeats_of(cohort)),
                measure.higher_is_better,
            )

        def widened(found: Estimate) -> Estimate:
            unseen = unseen_loss(measure, cohort, losses, self._units, self._repeats[self._units])
            return found.covering(*skewed_interval(found.estimate, found.se, unseen))

        return score._replace(widened=widened)

    def _exact(self, statistic: Callable[[_Draws], Floats]) -> _Score:
        return _Score(float(statistic(self._as_given)[0]), statistic)

    def _class_auc(self, eta: Floats) -> _Score:
        y = self._cohort.y
        by_class = (
            [(eta, y)] if eta.ndim == 1 else [(own, 1.0 * (y == k)) for k, own in enumerate(class_log_odds(eta).T)]
        )
        aucs = [reweighted_auc(scores, shares) for scores, shares in by_class]

        def mean(draws: _Draws) -> Floats:
            values = np.array([auc(draws.weights) for auc in aucs])
            return np.nansum(values, axis=0) / np.sum(~np.isnan(values), axis=0)

        return self._exact(mean)

    def _first_order(self, value: float, slopes: Floats, most: float = np.inf) -> _Score:
        """From the derivatives in each row's weight, where an exact draw would take many passes over the rows."""
        level = value - self._cohort.weights @ slopes
        return _Score(value, lambda draws: np.clip(level + draws.weights @ slopes, 0.0, most))

    def _concordance(self, measure: Measure, eta: Floats) -> _Score:
        value, slopes = concordance_gradient(self._cohort, eta, is_uno=measure.name == "uno_c")
        # The pairs of a stratum that is drawn m times count m times, where m times the weights would give m².
        return self._first_order(value, np.where(self._is_in_drawn_stratum, slopes / 2, slopes), 1.0)

    def _partial_deviance(self, eta: Floats) -> _Score:
        """For each event. Its derivatives are Breslow's."""
        cohort, events = self._cohort, self._cohort.weights * self._cohort.y
        if not events.any():
            return self._first_order(np.nan, events)
        likelihood: Any = likelihood_of(cohort)
        sets, (risk, shift, sums) = likelihood.sets, likelihood.sets.at(eta)
        totals = sums.over_rows(cohort.weights * risk)
        losses = cohort.y * ((np.log(totals) + shift)[sets.last] - eta)
        # A row also adds to the risk sets of other events; but the copies of a stratum do not share risk sets.
        expected = risk * sums.over_times(sets.by_last_time(events) / totals) * ~self._is_in_drawn_stratum
        slopes = 2 * (losses + expected - cohort.y * (cohort.weights @ losses) / events.sum()) / events.sum()
        return self._first_order(float(partial_deviance(cohort, eta[:, None])[0] / events.sum()), slopes)

    @functools.cached_property
    def _is_in_drawn_stratum(self) -> Mask:
        """Whether each row's stratum lies within one group, as a matched pair does."""
        if (strata := self._cohort.strata) is None or self._groups is None:
            return np.zeros(self._units.size, dtype=bool)
        size = self._repeats.size
        return np.bincount(np.unique(strata * size + self._groups) // size)[strata] == 1

    def _brier(self, time: float, model: Predicted) -> _Score:
        squares = (has_event_by(self._cohort, time) - model.risk(time)) ** 2
        return self._exact(lambda draws: draws.known_at(time) @ squares / draws.totals)

    def _auc(self, time: float, model: Predicted) -> _Score:
        """The chance that a row with an event by `time` has a higher risk than one that is known to have none."""
        is_case, is_known = has_event_by(self._cohort, time), self._as_given.known_at(time)[0] > 0
        auc = reweighted_auc(model.ranking(time), 1.0 * is_case, 1.0 * (is_known & ~is_case))
        cases, controls = (self._repeats[np.unique(self._units[rows])].sum() for rows in (is_case, is_known & ~is_case))
        return _share(
            self._exact(lambda draws: auc(draws.known_at(time))), 3 * cases * controls / (cases + controls), True
        )

    def _redrawn(self, scores: dict[Any, _Score]) -> dict[Any, Floats]:
        parts = {key: [np.zeros(0)] for key in scores}
        for counts in self._counts():
            draws = _Draws(counts * (self._cohort.weights / self._repeats[self._units]), self._table)
            for key, score in scores.items():
                parts[key].append(score.redrawn(draws))
        return {key: np.concatenate(values) for key, values in parts.items()}

    def _counts(self) -> Iterator[Indices]:
        """How often each row is drawn. A row of whole weight stands for that many, and each is drawn alone."""
        random, size, total = np.random.default_rng(self._seed), self._repeats.size, round(self._repeats.sum())
        unit_of_repeat = (
            np.repeat(np.arange(size), self._repeats.astype(np.intp)) if total <= _MOST_REPEATS * size else None
        )
        height = max(_CELLS_AT_ONCE // self._units.size, 4)
        for first in range(0, self._draws * (total > 1), height):
            count = min(height, self._draws - first)
            if unit_of_repeat is None:
                counts = random.multinomial(total, self._repeats / total, count)
            else:
                drawn = random.integers(total, size=(count, total))
                drawn = (drawn if total == size else unit_of_repeat[drawn]) + size * np.arange(count)[:, None]
                counts = np.bincount(drawn.ravel(), minlength=count * size).reshape(count, size)
            yield counts if self._groups is None else counts.take(self._groups, axis=1)


def _share(score: _Score, size: float, higher_is_better: bool) -> _Score:
    has_few_errors = size * min(score.value, 1 - score.value) < _ENOUGH_ERRORS
    score = score._replace(is_share=True, higher_is_better=higher_is_better)
    return score._replace(widened=functools.partial(as_share, size=size)) if has_few_errors else score


def _with_draws(value: float, values: Floats) -> Estimate:
    values = values[~np.isnan(values)]  # a draw can lack a class, or an event
    if values.size < 2 or not np.isfinite(value):
        return Estimate(value)
    lower, upper = np.percentile(values, [2.5, 97.5])
    scale = np.abs(values).max() or 1.0  # squares of losses in extreme units would leave the range of a float
    return Estimate(value, float(scale * (values / scale).std(ddof=1)), min(lower, value), max(upper, value))
