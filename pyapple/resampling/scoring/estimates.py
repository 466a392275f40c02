"""The scores of outer folds become estimates with intervals."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ...evaluation.life_table import Z_95, LifeTable, ratio
from ...evaluation.measures import BRIER, MEASURES, Measure
from ...evaluation.over_time import KnownOutcomes, at_time, has_event_by, trapezoid_shares
from ...evaluation.predicted import Predicted
from ...evaluation.ranking import auc
from ...evaluation.uncertainty import (
    Estimate,
    Sampling,
    as_share,
    effective_size,
    skewed_interval,
    unseen_loss,
    widened_gain,
)
from ...model.likelihoods import FAMILIES, Binomial
from ...model.response import Response
from ...support.arrays import Floats
from ..curves import Validation, mean_over_splits
from ..splitting.folding import Groups
from ..splitting.splits import Split
from .held_out import can_score, weighted_by_split


def estimate(
    parts: Sequence[Floats], validation: Validation, response: Response, groups: Groups | None
) -> tuple[Estimate, Estimate]:
    """The score, and its gain over the baseline.

    `parts` holds each split's `score`, by row, of two models: the chosen one, and the one without features.
    """
    from scipy.special import stdtrit

    measure = validation.measure
    scored = [i for i, split in enumerate(validation.splits) if can_score(measure, response, split)]
    if not scored:
        return Estimate(), Estimate()
    sign, splits = 1 if measure.higher_is_better else -1, [validation.splits[i] for i in scored]
    with np.errstate(invalid="ignore"):  # a held-out count can be predicted as infinite
        parts = [np.column_stack([parts[i], sign * (parts[i][:, 0] - parts[i][:, 1])]) for i in scored]
    validation = validation._replace(splits=splits)
    mean = mean_over_splits(parts if validation.by_row else _means(parts, splits, response), validation, response)
    sampling, quantile = Sampling(None, overlap_factor(response, splits)), float(stdtrit(mean.freedom, 0.975))
    with np.errstate(invalid="ignore"):
        plain, gain = (sampling.estimate(mean.value[at] + 0.0, mean.se[at], quantile) for at in (0, 2))
    found = plain._replace(lower=float(np.maximum(plain.lower, 0.0)), baseline=float(mean.value[1]))
    rows = np.concatenate([split.scored_rows(response) for split in splits])
    if measure.is_share:
        rows = np.unique(rows)
        size = effective_size(measure, response.take(rows), None if groups is None else groups.of_row[rows])
        return (found := as_share(found, size)), widened_gain(gain, plain, found, sign)
    if FAMILIES[response.family].has_times:
        return found, gain
    losses, units = np.concatenate(parts)[:, 0], rows if groups is None else groups.of_row[rows]
    unseen = unseen_loss(measure, response.take(rows), losses, units)
    return found.covering(*skewed_interval(found.estimate, quantile * found.se / Z_95, unseen)), gain


def estimates_over_time(
    models: Sequence[Sequence[Predicted]], splits: list[Split], response: Response, groups: Groups | None, times: Floats
) -> dict[str, tuple[Estimate, Estimate]]:
    """The Brier scores, the AUCs and any integrated Brier score, from each split's two `models`.

    At one time the outcome has two classes, with weights for the censoring that all rows estimate together.
    """
    if not times.size:
        return {}
    outcomes = KnownOutcomes(LifeTable(response), response.weights)
    plain = Response(Binomial.name, response.y, response.weights, classes=np.arange(2))

    def judged(measure: Measure, parts: Sequence[Floats], rows: Response) -> tuple[Estimate, Estimate]:
        return estimate(parts, Validation.of(splits, measure, rows, groups is not None), rows, groups)

    briers, aucs = {}, {}
    for time in times:
        known = dataclasses.replace(
            plain, y=has_event_by(response, time).astype(float), weights=outcomes.weights_at(time)
        )
        factors, losses, ranked = ratio(known.weights, response.weights), [], []
        for pair in models:
            rows = pair[0].rows
            losses.append(np.transpose([factors[rows] * (known.y[rows] - one.risk(time)) ** 2 for one in pair]))
            ranked.append(auc(known.take(rows), np.transpose([one.ranking(time) for one in pair]))[None])
        briers[at_time("brier", time)], aucs[at_time("auc", time)] = losses, judged(MEASURES["auc"], ranked, known)
    if times.size > 1:
        briers["integrated_brier"] = [
            np.tensordot(trapezoid_shares(times), own, 1) for own in zip(*briers.values(), strict=True)
        ]
    return {name: judged(BRIER, losses, plain) for name, losses in briers.items()} | aucs


def _means(parts: Sequence[Floats], splits: Sequence[Split], response: Response) -> list[Floats]:
    """One row of values for each split. Measures of ranks, and Cox's deviance, come that way."""
    return [
        part if len(part) == 1 else np.average(part, 0, response.weights[split.scored_rows(response)])[None]
        for part, split in zip(parts, splits, strict=True)
    ]


def overlap_factor(response: Response, splits: Sequence[Split]) -> float:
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
