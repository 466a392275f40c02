"""R's cross-validation."""

import copy
import dataclasses
from dataclasses import dataclass

import numpy as np

from ..model.grid import GridRequest
from ..model.likelihoods import RowLikelihood
from ..model.points import in_user_units, linear_predictor
from ..record import stops
from ..support.arrays import Floats, Indices
from ..support.workers import one_blas_thread, run_tasks
from .defects import EMPTY_PATH, LONE_ROW, LOST_DIMENSION, SHIFTED_LOSSES, Defect
from .path import trace_path
from .problem import Settings, standardised
from .rng import RGenerator


@dataclass(frozen=True)
class _Fold:
    criterion: Floats
    defects: list[Defect]
    draws: int = 0


def draw_folds(n: int, n_folds: int, rng: RGenerator, sample_kind: str) -> Indices:
    """Each row's fold: equal runs of R's shuffle, with the last fold taking the rest."""
    folds = np.empty(n, dtype=np.intp)
    folds[rng.shuffle(n, sample_kind)] = np.minimum(np.arange(n) // (n // n_folds), n_folds - 1)
    return folds


def cross_validate(
    X: np.ndarray,
    y: Floats,
    folds: Indices,
    labels: Floats,
    settings: Settings,
    alpha: float,
    rng: RGenerator,
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[Floats, list[Defect]]:
    """R's `cv` for a path with these labels, and the defects that changed it."""
    n_folds = folds.max() + 1
    settings = dataclasses.replace(settings, grid=GridRequest(labels, settings.grid.n_lambda, None))
    size_cost = alpha * np.log(y.size // n_folds) / (y.size // n_folds)
    tasks = [(X, y, folds == fold, settings, 1 - alpha, size_cost, rng) for fold in range(n_folds)]
    results = list(run_tasks(_score_fold, tasks, unit="fold", n_jobs=n_jobs, progress=progress))

    table = np.zeros((n_folds, labels.size))
    folds_by_defect: dict[Defect, list[int]] = {}
    start = rng.draws
    for fold, result in enumerate(results):
        # R's folds share one stream. Each ran from its start, so one that needed a later part is redone.
        if result.draws and rng.draws > start:
            with one_blas_thread():
                result = _score_fold(*tasks[fold])
        rng.skip(result.draws)
        table[fold, labels.size - result.criterion.size :] = result.criterion
        for defect in result.defects:
            folds_by_defect.setdefault(defect, []).append(fold)
    with np.errstate(invalid="ignore"):
        cv = table.sum(axis=0) / np.count_nonzero(table, axis=0)
    return cv, [defect._replace(folds=tuple(numbers)) for defect, numbers in folds_by_defect.items()]


def _score_fold(
    X: np.ndarray,
    y: Floats,
    held_out: np.ndarray,
    settings: Settings,
    loss_weight: float,
    size_cost: float,
    shared_rng: RGenerator,
) -> _Fold:
    rng = copy.deepcopy(shared_rng)
    problem = standardised(X[~held_out], y[~held_out])
    path = trace_path(problem, settings, rng)
    if not path.points or path.stop_reason.kind == stops.NULL_MODEL:
        return _Fold(np.zeros(0), [EMPTY_PATH])
    defects = list(path.defects)
    if len(path.points) < path.n_steps:
        defects.append(SHIFTED_LOSSES)
    if len(path.points) == 1 or X.shape[1] == 1:
        defects.append(LOST_DIMENSION)
    a0, beta = in_user_units(path.points, problem.moments.center, problem.moments.sd)
    loss, has_lone_row = _held_out_loss(settings.family, y[held_out], linear_predictor(X[held_out], a0, beta))
    if has_lone_row and a0.size > 1:
        defects.append(LONE_ROW)
    with np.errstate(invalid="ignore"):
        return _Fold(loss_weight * loss + size_cost * np.diff(beta.indptr), defects, rng.draws - shared_rng.draws)


def _held_out_loss(family: type[RowLikelihood], y: Floats, eta: Floats) -> tuple[Floats, bool]:
    """The loss at each point, and whether a class had exactly one row."""
    with np.errstate(all="ignore"):
        mu = family.mean(eta)
        if not family.has_classes:
            # Written in μ, because R's value is NaN or infinite where μ overflows or underflows.
            counts = y[:, None]
            return 2 * (np.where(counts > 0, counts * np.log(counts / mu), 0.0) - (counts - mu)).mean(axis=0), False
        by_class = np.log(mu[y == 1]), np.log(1 - mu[y == 0])
    sums = [np.full(eta.shape[1], terms.sum()) if len(terms) == 1 else terms.sum(axis=0) for terms in by_class]
    return -(sums[0] + sums[1]) / y.size, any(len(terms) == 1 for terms in by_class)
