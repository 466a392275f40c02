"""A path that was solved on a split's training rows, judged on its test rows."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...evaluation.measures import Measure, partial_deviance
from ...model.likelihoods import FAMILIES
from ...model.points import linear_predictor
from ...model.response import Response
from ...support.arrays import Floats, Indices
from ..splitting.splits import Split

_SLAB_ENTRIES = 2**17  # of η, for a measure that adds up rows; they stay in the cache
_MOST_ENTRIES = 2**23  # and for one that needs all rows at once


class Models(NamedTuple):
    """Points of a path, with a record's shapes."""

    a0: Floats
    sparse_beta: Any
    theta: Floats | None

    def link(self, X: Any, response: Response, rows: Indices) -> Floats:
        """η with the offset, shape (rows, L) or (rows, K, L)."""
        return _with_offset(linear_predictor(X, self.a0, self.sparse_beta, rows), response, rows)

    def at(self, points: slice) -> Models:
        return Models(
            self.a0[..., points], self.sparse_beta[:, points], self.theta if self.theta is None else self.theta[points]
        )


class Known(NamedTuple):
    """`Models` whose η without the offset is at hand, for all rows."""

    eta: Floats
    theta: Floats | None

    def link(self, X: Any, response: Response, rows: Indices) -> Floats:
        return _with_offset(self.eta[rows], response, rows)


def _with_offset(eta: Floats, response: Response, rows: Indices) -> Floats:
    return eta if response.offset is None else eta + response.offset[rows][..., None]


def score(
    measure: Measure, X: Any, response: Response, split: Split, models: Models | Known, by_row: bool = False
) -> Floats:
    """The measure on the split's test rows, shape (1, L); or `by_row`, that of each row with positive weight."""
    is_partial = _is_partial_deviance(measure, response)
    rows = np.arange(response.weights.size) if is_partial else split.scored_rows(response)
    size = rows.size * (models.a0.size if isinstance(models, Models) else 1)
    if not is_partial and measure.by_ranks is None and size > _SLAB_ENTRIES:
        slabs = np.array_split(rows, min(1 + size // _SLAB_ENTRIES, rows.size))
        parts = [
            _score_rows(measure, response.take(own), models.link(X, response, own), models.theta, by_row)
            for own in slabs
        ]
        weights = np.array([response.weights[own].sum() for own in slabs])
        return np.vstack(parts) if by_row else (weights / weights.sum() @ np.vstack(parts))[None]
    if isinstance(models, Models) and size > _MOST_ENTRIES and (length := models.sparse_beta.shape[1]) > 1:
        halves = models.at(slice(length // 2)), models.at(slice(length // 2, None))
        return np.hstack([score(measure, X, response, split, half) for half in halves])
    if is_partial:
        return _added_deviance(response, split, models.link(X, response, rows))
    return _score_rows(measure, response.take(rows), models.link(X, response, rows), models.theta, by_row)


def _is_partial_deviance(measure: Measure, response: Response) -> bool:
    return FAMILIES[response.family].has_times and measure.by_ranks is None


@np.errstate(over="ignore", invalid="ignore")  # a held-out count can be predicted as infinite
def _score_rows(measure: Measure, tested: Response, eta: Floats, theta: Floats | None, by_row: bool) -> Floats:
    if measure.by_ranks is not None:
        return measure.by_ranks(tested, eta)[None]
    assert measure.by_row is not None
    values = measure.by_row(tested, eta, theta)
    return values if by_row else (tested.weights @ values / tested.weights.sum())[None]


@np.errstate(over="ignore", invalid="ignore")
def _added_deviance(response: Response, split: Split, eta: Floats) -> Floats:
    """What the test rows add to the training rows' deviance, over their weight. Their own risk sets are too small."""
    training, tested = split.training(response), response.weights[split.test]
    weights = training.weights.copy()
    weights[split.test] = tested
    added = partial_deviance(dataclasses.replace(response, weights=weights), eta) - partial_deviance(training, eta)
    return added[None] / tested.sum()


def weighted_by_split(
    measure: Measure, response: Response, splits: Sequence[Split], values: Floats
) -> tuple[Floats, Floats]:
    """The `score` of each split in the measure's final units, and the weight of each in their mean."""
    weights = np.array([response.weights[split.test].sum() for split in splits])
    if not _is_partial_deviance(measure, response):
        return values, weights
    events = np.array([response.weights[split.test] @ response.y[split.test] for split in splits])
    if events.all():
        return values * (weights / events)[:, None], events
    # A fold without events has no deviance per event, yet adds to the total. The mean is the same either way.
    return values * weights.sum() / (events.sum() or np.nan), weights


def independent_units(response: Response, splits: Sequence[Split], n_units: int) -> float:
    """What `n_units` folds or rows are worth, since testing a row again adds no data."""
    tested = np.concatenate([split.scored_rows(response) for split in splits])
    return n_units * np.count_nonzero(np.bincount(tested)) / tested.size


def can_score(measure: Measure, response: Response, split: Split) -> bool:
    """A measure of ranks needs a pair of test rows to compare."""
    if measure.by_ranks is None:
        return True
    tested = response.take(split.scored_rows(response))
    width = (
        response.classes.shape if response.classes is not None and FAMILIES[response.family].has_several_outputs else ()
    )
    return not np.isnan(measure.by_ranks(tested, np.zeros((tested.y.size, *width, 1)))[0])


def check_splits_suit(measure: Measure, response: Response, splits: Sequence[Split]) -> None:
    if FAMILIES[response.family].has_times and not any(
        response.y[split.scored_rows(response)].any() for split in splits
    ):
        raise ValueError("Cross-validation needs an event among the test rows, but every one of them is censored.")
    if lacking := sum(not can_score(measure, response, split) for split in splits):
        raise ValueError(
            f"measure={measure.name!r} needs {measure.needs} in every fold, but {lacking} of {len(splits)} folds "
            "lack that. Use fewer folds, or another measure."
        )
