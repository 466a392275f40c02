"""A path that was solved on a split's training rows, judged on its test rows."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...evaluation.measures import Measure, partial_deviance
from ...model.points import linear_predictor
from ...model.response import Response
from ...support.arrays import Floats, Indices
from ..splitting.splits import Split


class Models(NamedTuple):
    """Points of a path, with a record's shapes."""

    a0: Floats
    sparse_beta: Any
    theta: Floats | None

    def link(self, X: Any, response: Response, rows: Indices) -> Floats:
        """η with the offset, shape (rows, L) or (rows, K, L)."""
        eta = linear_predictor(X, self.a0, self.sparse_beta, rows)
        return eta if response.offset is None else eta + response.offset[rows][..., None]


def score(measure: Measure, X: Any, response: Response, split: Split, models: Models, by_row: bool = False) -> Floats:
    """The measure on the split's test rows, shape (1, L); or `by_row`, that of each row with positive weight."""
    rows = split.scored_rows(response)
    tested = response.take(rows)
    with np.errstate(over="ignore", invalid="ignore"):  # a held-out count can be predicted as infinite
        if measure.by_ranks is not None:
            return measure.by_ranks(tested, models.link(X, response, rows))[None]
        if response.family == "cox":
            return _added_deviance(X, response, split, models)[None] / tested.weights.sum()
        assert measure.by_row is not None
        values = measure.by_row(tested, models.link(X, response, rows), models.theta)
        return values if by_row else (tested.weights @ values / tested.weights.sum())[None]


def _added_deviance(X: Any, response: Response, split: Split, models: Models) -> Floats:
    """What the test rows add to the training rows' deviance. Their own risk sets would be too small."""
    training = split.training(response)
    weights = training.weights.copy()
    weights[split.test] = response.weights[split.test]
    eta = models.link(X, response, np.arange(weights.size))
    return partial_deviance(dataclasses.replace(response, weights=weights), eta) - partial_deviance(training, eta)


def weighted_by_split(
    measure: Measure, response: Response, splits: Sequence[Split], values: Floats
) -> tuple[Floats, Floats]:
    """The `score` of each split in the measure's final units, and the weight of each in their mean."""
    weights = np.array([response.weights[split.test].sum() for split in splits])
    if response.family != "cox" or measure.by_ranks is not None:
        return values, weights
    events = np.array([response.weights[split.test] @ response.y[split.test] for split in splits])
    if events.all():
        return values * (weights / events)[:, None], events
    # A fold without events has no deviance per event, yet adds to the total. The mean is the same either way.
    return values * weights.sum() / (events.sum() or np.nan), weights


def independent_units(response: Response, splits: Sequence[Split], n_units: int) -> float:
    """What `n_units` folds or rows are worth, since testing a row again adds no data."""
    tested = np.concatenate([split.scored_rows(response) for split in splits])
    return n_units * np.unique(tested).size / tested.size


def can_score(measure: Measure, response: Response, split: Split) -> bool:
    """A measure of ranks needs a pair of test rows to compare."""
    if measure.by_ranks is None:
        return True
    tested = response.take(split.scored_rows(response))
    width = response.classes.shape if response.family == "multinomial" and response.classes is not None else ()
    return not np.isnan(measure.by_ranks(tested, np.zeros((tested.y.size, *width, 1)))[0])


def check_splits_suit(measure: Measure, response: Response, splits: Sequence[Split]) -> None:
    if response.family == "cox" and not any(response.y[split.scored_rows(response)].any() for split in splits):
        raise ValueError("Cross-validation needs an event among the test rows, but every one of them is censored.")
    if lacking := sum(not can_score(measure, response, split) for split in splits):
        raise ValueError(
            f"measure={measure.name!r} needs {measure.needs} in every fold, but {lacking} of {len(splits)} folds "
            "lack that. Use fewer folds, or another measure."
        )
