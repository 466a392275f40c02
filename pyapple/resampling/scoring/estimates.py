"""The scores of outer folds become estimates with intervals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...evaluation.uncertainty import Z_95, Estimate, as_share, effective_size, skewed_interval, unseen_loss
from ...model.likelihoods import FAMILIES
from ...model.response import Response
from ...support.arrays import Floats
from ..curves import Validation, mean_over_splits
from ..splitting.folding import Groups
from ..splitting.splits import Split
from .held_out import can_score, weighted_by_split


def estimate(parts: Sequence[Floats], validation: Validation, response: Response, groups: Groups | None) -> Estimate:
    """`parts` holds each split's `score`, by row, of two models: the chosen one, and the one without features."""
    from scipy.special import stdtrit

    measure = validation.measure
    scored = [i for i, split in enumerate(validation.splits) if can_score(measure, response, split)]
    if not scored:
        return Estimate()
    parts, splits = [parts[i] for i in scored], [validation.splits[i] for i in scored]
    validation = validation._replace(splits=splits)
    mean = mean_over_splits(parts if validation.by_row else _means(parts, splits, response), validation, response)
    value, se = float(mean.value[0]), float(mean.se[0]) * _overlap_factor(response, splits)
    reach = float(stdtrit(mean.freedom, 0.975)) * se
    found = Estimate(value, se, float(np.maximum(value - reach, 0.0)), value + reach, float(mean.value[1]))
    rows = np.concatenate([split.scored_rows(response) for split in splits])
    if measure.is_share:
        rows = np.unique(rows)
        size = effective_size(measure, response.take(rows), None if groups is None else groups.of_row[rows])
        return as_share(found, size)
    if FAMILIES[response.family].has_times:
        return found
    losses, units = np.concatenate(parts)[:, 0], rows if groups is None else groups.of_row[rows]
    return found.covering(
        *skewed_interval(value, reach / Z_95, unseen_loss(measure, response.take(rows), losses, units))
    )


def _means(parts: Sequence[Floats], splits: Sequence[Split], response: Response) -> list[Floats]:
    """One row of values for each split. Measures of ranks, and Cox's deviance, come that way."""
    return [
        part if len(part) == 1 else np.average(part, 0, response.weights[split.scored_rows(response)])[None]
        for part, split in zip(parts, splits, strict=True)
    ]


def _overlap_factor(response: Response, splits: Sequence[Split]) -> float:
    """Folds share training rows, so their scores agree too well. This is Nadeau and Bengio's allowance for that,
    counted over the other folds: √2 for any K, and 1 for a single split."""
    tested = [split.scored_rows(response) for split in splits]
    in_other_folds = np.unique(np.concatenate(tested)).size - np.mean([rows.size for rows in tested])
    n_training = np.mean([np.count_nonzero(split.training(response).weights) for split in splits])
    return float(np.sqrt(1 + in_other_folds / n_training))


def by_split(parts: Sequence[Floats], validation: Validation, response: Response) -> Floats:
    """The chosen model's measure on each split."""
    means = np.concatenate(_means(parts, validation.splits, response))
    return weighted_by_split(validation.measure, response, validation.splits, means)[0][:, 0]
