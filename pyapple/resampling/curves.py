"""Cross-validation on one grid, summarised as glmnet does."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..exact.fitting import solve_subset
from ..exact.request import Request
from ..inputs.matrix import Matrix
from ..model.likelihoods import FAMILIES
from ..model.points import linear_predictor
from ..model.response import Response
from ..record.ebic import first_minimum
from ..support.arrays import Floats, Indices, Mask
from ..support.workers import run_tasks
from .folds import without
from .measures import Measure, auc

# With fewer rows than this in a fold, glmnet takes the standard error over rows instead of over folds.
_MIN_ROWS_TO_GROUP = 3


class Curve(NamedTuple):
    cv: Floats
    cv_se: Floats
    cv_loc: int
    cv_1se_loc: int
    worst_kkt: Floats  # over the folds, at each λ


def check_folds_suit(measure: Measure, response: Response, folds: Indices) -> None:
    if measure.by_row is not None:
        return
    totals = [np.bincount(folds, response.weights * (response.y == label)) for label in (0, 1)]
    if lacking := np.count_nonzero(np.minimum(*totals) == 0):
        raise ValueError(
            f"measure='auc' needs both classes in every fold, but {lacking} of {folds.max() + 1} folds have one. "
            "Use fewer folds, or another measure."
        )


def cross_validate(
    request: Request,
    folds: Indices,
    grid: Floats,
    measure: Measure,
    n_jobs: int | None,
    progress: bool | None,
) -> Curve:
    n_folds, response = folds.max() + 1, request.response
    by_fold = measure.by_row is None or np.count_nonzero(response.weights) >= _MIN_ROWS_TO_GROUP * n_folds
    X, rest = request.X.values, request._replace(X=Matrix(None))  # X travels to the workers on its own
    tasks = [(X, rest, folds == fold, grid, measure, by_fold) for fold in range(n_folds)]
    results = list(run_tasks(_score_fold, tasks, unit="fold", n_jobs=n_jobs, progress=progress))
    values, weights, kkt = (np.concatenate(parts) for parts in zip(*results, strict=True))

    with np.errstate(over="ignore", invalid="ignore"):  # a held-out count can be predicted as infinite
        cv = np.average(values, axis=0, weights=weights)
        cv_se = np.sqrt(np.average((values - cv) ** 2, axis=0, weights=weights) / (len(values) - 1))
    badness = -cv if measure.higher_is_better else cv
    best = first_minimum(badness)
    one_se = int(np.argmax(badness <= badness[best] + np.nan_to_num(cv_se[best])))
    return Curve(cv, cv_se, best, one_se, kkt.max(axis=0))


def _score_fold(
    X: Any,
    request: Request,
    held_out: Mask,
    grid: Floats,
    measure: Measure,
    by_fold: bool,
) -> tuple[Floats, Floats, Floats]:
    """The measure at each λ for the fold, or for each of its rows; their weights; and the fold's `kkt`."""
    response = request.response
    # No rule ends a fold's path, so every λ is judged on all rows, by models that were solved at that λ.
    path = solve_subset(request._replace(X=Matrix(X)), without(response, held_out).weights, grid)
    rows = np.flatnonzero(held_out & (response.weights > 0))
    eta = linear_predictor(X, path.a0, path.sparse_beta, rows)
    if response.offset is not None:
        eta += response.offset[rows, None]
    y, weights = response.y[rows], response.weights[rows]
    kkt, total = path.kkt[None, :], weights.sum(keepdims=True)
    if measure.by_row is None:
        return np.array([[auc(y, column, weights) for column in eta.T]]), total, kkt
    with np.errstate(over="ignore"):
        values = measure.by_row(FAMILIES[response.family], y[:, None], eta)
    return ((weights @ values / total)[None, :], total, kkt) if by_fold else (values, weights, kkt)
