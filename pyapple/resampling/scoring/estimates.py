"""The scores of outer folds become estimates with intervals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...evaluation.measures import Measure
from ...inference.intervals import wilson_interval
from ...model.response import Response
from ...support.arrays import Floats
from ..curves import Validation, mean_over_splits
from ..splitting.folding import Groups
from ..splitting.splits import Split
from .held_out import can_score, weighted_by_split

_SHARES = ("auc", "C", "misclassification")


class Estimate(NamedTuple):
    estimate: float = np.nan
    se: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    baseline: float = np.nan


def estimate(parts: Sequence[Floats], validation: Validation, response: Response, groups: Groups | None) -> Estimate:
    """`parts` holds each split's `score` of two models: the chosen one, and the one without features."""
    from scipy.special import stdtrit

    scored = [i for i, split in enumerate(validation.splits) if can_score(validation.measure, response, split)]
    if not scored:
        return Estimate()
    splits = [validation.splits[i] for i in scored]
    mean = mean_over_splits([parts[i] for i in scored], validation._replace(splits=splits), response)
    value, se = float(mean.value[0]), float(mean.se[0]) * _overlap_factor(response, splits)
    reach = float(stdtrit(mean.freedom, 0.975)) * se
    lower, upper = np.maximum(value - reach, 0.0), value + reach
    if validation.measure.name in _SHARES:
        # Folds that happen to agree, as when all are perfect, are still only so many patients.
        least_lower, least_upper = wilson_interval(value, _effective_size(validation.measure, response, splits, groups))
        lower, upper = np.clip([np.fmin(lower, least_lower), np.fmax(upper, least_upper)], 0, 1)
    return Estimate(value, se, float(lower), float(upper), float(mean.value[1]))


def _overlap_factor(response: Response, splits: Sequence[Split]) -> float:
    """Folds share training rows, so their scores agree too well. This is Nadeau and Bengio's allowance for that,
    counted over the other folds: √2 for any K, and 1 for a single split."""
    tested = [split.scored_rows(response) for split in splits]
    in_other_folds = np.unique(np.concatenate(tested)).size - np.mean([rows.size for rows in tested])
    n_training = np.mean([np.count_nonzero(split.training(response).weights) for split in splits])
    return float(np.sqrt(1 + in_other_folds / n_training))


def _effective_size(measure: Measure, response: Response, splits: Sequence[Split], groups: Groups | None) -> float:
    """How many coin tosses give a share as precise as this measure is under chance."""
    rows = np.unique(np.concatenate([split.scored_rows(response) for split in splits]))
    y, counts = response.y[rows], np.ones(rows.size) if response.trials is None else response.trials[rows]
    size = counts.sum() if groups is None else np.unique(groups.of_row[rows]).size
    if measure.by_ranks is None:
        return float(size)
    if response.family == "multinomial":
        share = np.unique(y, return_counts=True)[1].min() / y.size
    else:
        share = np.average(y, weights=counts)
    # By chance, C varies by about 1/(8·events), and the AUC of m rows against n by (1/m + 1/n)/12.
    return float(size * (min(2 * share, 1) if response.family == "cox" else 3 * share * (1 - share)))


def by_split(parts: Sequence[Floats], validation: Validation, response: Response) -> Floats:
    """The chosen model's measure on each split."""
    splits, measure, by_row, _ = validation
    if by_row:
        weights = (response.weights[split.scored_rows(response)] for split in splits)
        return np.array([np.average(part[:, 0], weights=w) for part, w in zip(parts, weights, strict=True)])
    return weighted_by_split(measure, response, splits, np.concatenate(parts))[0][:, 0]
