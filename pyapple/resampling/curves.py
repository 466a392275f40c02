"""Cross-validation on one grid, summarised as glmnet does."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..evaluation.measures import MEASURES, Measure
from ..exact.fitting import solve_subset
from ..exact.request import Request
from ..inputs.matrix import Matrix
from ..model.response import Response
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

    @classmethod
    def of(cls, splits: list[Split], measure: Measure, response: Response, has_groups: bool, keep: bool) -> Validation:
        n_tested = sum(split.scored_rows(response).size for split in splits)
        rows_are_units = measure.by_ranks is None and response.family != "cox" and not has_groups
        has_poor_folds = len(splits) == 1 or n_tested < _MIN_ROWS_TO_GROUP * len(splits)
        return cls(splits, measure, rows_are_units and has_poor_folds, keep)


class FoldResult(NamedTuple):
    values: Floats
    deviance: Floats | None  # to break ties in a measure of ranks
    kkt: Floats
    n_solved: int
    link: Floats | None


class Curve(NamedTuple):
    cv: Floats
    cv_se: Floats
    cv_loc: int
    cv_1se_loc: int
    tie_break: Floats | None
    worst_kkt: Floats  # over the folds, at each λ that they solved
    n_solved: list[int]  # of each fold
    link: Floats | None


def solve_fold(
    X: Any, request: Request, grid: Floats, split: Split, measure: Measure, by_row: bool, keep: bool
) -> FoldResult:
    """`request` comes without its X, which travels to workers on its own."""
    response = request.response
    # No rule ends a fold's path, so every λ is judged on all rows, by models that were solved at that λ.
    path = solve_subset(request._replace(X=Matrix(X)), split.training(response).weights, grid)
    models = Models(path.a0, path.sparse_beta, path.theta)
    return FoldResult(
        score(measure, X, response, split, models, by_row),
        score(MEASURES["deviance"], X, response, split, models) if measure.by_ranks else None,
        np.where(np.arange(grid.size) < path.n_solved, path.kkt, 0.0),
        path.n_solved,
        models.link(X, response, split.test) if keep else None,
    )


class Mean(NamedTuple):
    value: Floats
    se: Floats
    freedom: float


def mean_over_splits(parts: Sequence[Floats], validation: Validation, response: Response) -> Mean:
    """From each split's `score`."""
    splits, measure, by_row, _ = validation
    values = np.concatenate(parts)
    if by_row:
        weights = np.concatenate([response.weights[split.scored_rows(response)] for split in splits])
    else:
        values, weights = weighted_by_split(measure, response, splits, values)
    freedom = independent_units(response, splits, len(values)) - 1 or np.nan
    with np.errstate(over="ignore", invalid="ignore"):  # a held-out count can be predicted as infinite
        mean = np.average(values, axis=0, weights=weights)
        return Mean(mean, np.sqrt(np.average((values - mean) ** 2, axis=0, weights=weights) / freedom), freedom)


def summarise(results: Iterable[FoldResult], validation: Validation, response: Response, n_stable: int) -> Curve:
    splits, measure, keep = validation.splits, validation.measure, validation.keep
    parts, deviances, kkt, n_solved, links = zip(*results, strict=True)
    cv, cv_se, _ = mean_over_splits(parts, validation, response)
    tie_break = None
    if measure.by_ranks:
        tie_break = Loss(*mean_over_splits(deviances, validation._replace(measure=MEASURES["deviance"]), response)[:2])
    best, one_se = chosen_points(-cv if measure.higher_is_better else cv, cv_se, n_stable, tie_break)
    link = gathered(links, splits, response.y.size) if keep else None
    if link is not None and len(link) == 1:
        link = link[0]
    return Curve(cv, cv_se, best, one_se, tie_break and tie_break.value, np.max(kkt, axis=0), list(n_solved), link)


def gathered(links: Sequence[Floats], splits: list[Split], n: int) -> Floats:
    """The test rows' values in their places, shape (repeats, n, ...), with NaN where a repeat tests no such row."""
    whole = np.full((splits[-1].repeat + 1, n, *links[0].shape[1:]), np.nan)
    for split, link in zip(splits, links, strict=True):
        whole[split.repeat, split.test] = link
    return whole
