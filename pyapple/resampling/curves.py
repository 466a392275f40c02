"""Cross-validation on one grid, summarised as glmnet does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..evaluation.measures import MEASURES, Measure
from ..exact.request import Request
from ..exact.subsets import SubsetPath
from ..model.response import Response
from ..support.arguments import check_integer
from ..support.arrays import Floats
from .choice import Loss, chosen_points
from .scoring.held_out import Models, independent_units, score, weighted_by_split
from .splitting.splits import Split

# With fewer rows than this in a fold, glmnet takes the standard error over rows instead of over folds.
_MIN_ROWS_TO_GROUP = 3


class Validation(NamedTuple):
    """How a path is to be judged."""

    splits: list[Split]
    measure: Measure
    by_row: bool  # whether the standard error is taken over rows
    keep: bool
    patience: int | None

    @classmethod
    def of(
        cls,
        splits: list[Split],
        measure: Measure,
        response: Response,
        has_groups: bool,
        keep: bool = False,
        patience: int | None = None,
    ) -> Validation:
        n_tested = sum(split.scored_rows(response).size for split in splits)
        rows_are_units = measure.by_ranks is None and response.family != "cox" and not has_groups
        has_poor_folds = len(splits) == 1 or n_tested < _MIN_ROWS_TO_GROUP * len(splits)
        return cls(splits, measure, rows_are_units and has_poor_folds, keep, patience)


def check_patience(patience: int | None) -> int | None:
    return None if patience is None else check_integer("patience", patience, at_least=1)


class FoldScores(NamedTuple):
    """Of a stretch of one fold's path. The last axis is that of its points."""

    values: Floats
    deviance: Floats | None  # to break ties in a measure of ranks
    kkt: Floats
    link: Floats | None


Stretches = Sequence[Sequence[FoldScores]]  # for each fold


class Curve(NamedTuple):
    cv: Floats
    cv_se: Floats
    cv_loc: int
    cv_1se_loc: int
    tie_break: Floats | None
    worst_kkt: Floats  # over the folds, at each λ that they solved
    n_solved: list[int]  # of each fold
    link: Floats | None


def score_fold(
    measure: Measure, by_row: bool, keep: bool, request: Request, split: Split, path: SubsetPath
) -> FoldScores:
    X, response, models = request.X.values, request.response, Models(path.a0, path.sparse_beta, path.theta)
    return FoldScores(
        score(measure, X, response, split, models, by_row),
        score(MEASURES["deviance"], X, response, split, models) if measure.by_ranks else None,
        path.kkt,
        models.link(X, response, split.test) if keep else None,
    )


def _joined(stretches: Stretches, field: str, count: int) -> list[Floats]:
    return [np.concatenate([getattr(part, field) for part in parts], axis=-1)[..., :count] for parts in stretches]


class Mean(NamedTuple):
    value: Floats
    se: Floats
    freedom: float


def mean_over_splits(parts: Sequence[Floats], validation: Validation, response: Response) -> Mean:
    """From each split's `score`."""
    splits, measure, by_row, *_ = validation
    values = np.concatenate(parts)
    if by_row:
        weights = np.concatenate([response.weights[split.scored_rows(response)] for split in splits])
    else:
        values, weights = weighted_by_split(measure, response, splits, values)
    freedom = independent_units(response, splits, len(values)) - 1 or np.nan
    with np.errstate(over="ignore", invalid="ignore"):  # a held-out count can be predicted as infinite
        mean = np.average(values, axis=0, weights=weights)
        return Mean(mean, np.sqrt(np.average((values - mean) ** 2, axis=0, weights=weights) / freedom), freedom)


def losses(stretches: Stretches, count: int, validation: Validation, response: Response) -> tuple[Loss, Loss | None]:
    """The curve over the first `count` points, turned so that lower is better; and the one that breaks its ties."""
    cv, cv_se, _ = mean_over_splits(_joined(stretches, "values", count), validation, response)
    if not validation.measure.higher_is_better:
        return Loss(cv, cv_se), None
    by_deviance = validation._replace(measure=MEASURES["deviance"])
    return Loss(-cv, cv_se), Loss(*mean_over_splits(_joined(stretches, "deviance", count), by_deviance, response)[:2])


def summarise(
    stretches: Stretches, n_solved: list[int], count: int, validation: Validation, response: Response, n_stable: int
) -> Curve:
    loss, tie_break = losses(stretches, count, validation, response)
    best, one_se = chosen_points(*loss, n_stable, tie_break)
    link = (
        gathered(_joined(stretches, "link", count), validation.splits, response.weights.size)
        if validation.keep
        else None
    )
    if link is not None and len(link) == 1:
        link = link[0]
    cv, worst_kkt = -loss.value if tie_break else loss.value, np.max(_joined(stretches, "kkt", count), axis=0)
    return Curve(cv, loss.se, best, one_se, tie_break and tie_break.value, worst_kkt, n_solved, link)


def gathered(links: Sequence[Floats], splits: list[Split], n: int) -> Floats:
    """The test rows' values in their places, shape (repeats, n, ...), with NaN where a repeat tests no such row."""
    whole = np.full((splits[-1].repeat + 1, n, *links[0].shape[1:]), np.nan)
    for split, link in zip(splits, links, strict=True):
        whole[split.repeat, split.test] = link
    return whole
