"""`cv.glmnet`'s folds, its curve and its two choices."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..cran.rng import RGenerator
from ..evaluation.measures import Measure, check_measure, partial_deviance
from ..exceptions import warn
from ..inputs.sample import why_unfittable
from ..inputs.vectors import aligned, as_labels, listing
from ..model.likelihoods import FAMILIES
from ..model.points import linear_predictor
from ..model.response import Response
from ..support.arguments import check_choice, check_integer
from ..support.arrays import Floats, Indices, Mask
from .arguments import Call
from .conventions import CONVENTIONS

_LEAST_FOLDS = 3
_TIED = 1e-6  # in log odds
_ROWS_TO_GROUP, _ROWS_TO_RANK = 3, 10  # the fewest in the average fold


def draw_folds(n: int, nfolds: int, generator: RGenerator, sample_kind: str) -> Indices:
    """Each row's fold, from 0."""
    nfolds = check_integer("nfolds", nfolds, at_least=_LEAST_FOLDS)
    return (np.arange(n) % nfolds)[generator.shuffle(n, sample_kind)]


def given_folds(foldid: Any, call: Call) -> Indices:
    X = call.X
    labels, folds = as_labels("foldid", aligned("foldid", foldid, call.weights.size, X.row_labels), X.row_labels)
    if labels.size < _LEAST_FOLDS:
        raise ValueError(f"foldid needs at least {_LEAST_FOLDS} folds, but has only {listing(labels)}.")
    return folds


def training_rows(folds: Indices, response: Response) -> Mask:
    """A row for each fold."""
    training = folds != np.arange(folds.max() + 1)[:, None]
    for fold, rows in enumerate(training):
        if problem := why_unfittable(dataclasses.replace(response, weights=response.weights * rows)):
            raise ValueError(
                f"Without fold {fold + 1}, {problem}. Use another seed or foldid; or pyapple.cv_path, whose folds "
                "are stratified."
            )
    return training


class Scoring(NamedTuple):
    type_measure: str
    measure: Measure
    grouped: bool

    @classmethod
    def of(cls, type_measure: str, grouped: bool, family: str, folds: Indices) -> Scoring:
        """With glmnet's substitutes for what the family or the folds do not allow, and its warnings of them."""
        known, size = list(CONVENTIONS[family].measures), folds.size / (folds.max() + 1)
        name = check_choice("type_measure", type_measure, ("default", "mse", "deviance", "class", "auc", "mae", "C"))
        if name not in known:
            if name != "default":
                warn(f"The {family} family has only the measures {listing(known)}, so {known[0]!r} is used.")
            name = known[0]
        if name == "auc" and size < _ROWS_TO_RANK:
            warn(f"'auc' needs {_ROWS_TO_RANK} rows in a fold, so 'deviance' is used. For 'auc', lower nfolds.")
            name = "deviance"
        measure = check_measure(name, family)
        if FAMILIES[family].has_times:
            if not grouped and size < _ROWS_TO_RANK and measure.by_ranks is None:
                warn(f"grouped=False needs {_ROWS_TO_RANK} rows in a fold under Cox, so grouped=True is used.")
                grouped = True
        elif grouped and size < _ROWS_TO_GROUP:
            warn(f"grouped=True needs {_ROWS_TO_GROUP} rows in a fold, so grouped=False is used.")
            grouped = False
        return cls(name, measure, grouped)


def positions_on(own: Floats, grid: Floats, by_lambda: bool) -> Floats:
    """Where each λ of the `grid` lies among a fold's `own` points. Beyond an end, it lies at that end."""
    points = np.arange(own.size)
    return np.interp(-grid, -own, points) if by_lambda else np.minimum(np.arange(float(grid.size)), points[-1])


def _link(path: Any, positions: Floats, call: Call, rows: Indices) -> Floats:
    """Without the offset."""
    eta = linear_predictor(call.X.values, path.a0, path.sparse_beta, rows)
    before, after = eta[..., np.floor(positions).astype(np.intp)], eta[..., np.ceil(positions).astype(np.intp)]
    return before + positions % 1 * (after - before)


def _cox_deviance(response: Response, eta: Floats, rows: Any) -> Floats:
    """glmnet scores by Breslow's rule, whichever the fit took."""
    eta = eta if response.offset is None else eta + response.offset[:, None]
    part = dataclasses.replace(response, ties="breslow").take(rows)
    return partial_deviance(part, eta[rows]) if part.weights @ part.y else np.zeros(eta.shape[1])


@np.errstate(over="ignore", invalid="ignore", divide="ignore")  # a held-out count can be predicted as infinite
def cross_validate(
    call: Call, grid: Floats, paths: Sequence[Any], folds: Indices, scoring: Scoring, by_lambda: bool
) -> tuple[Floats, Floats, Floats]:
    """`cvm`, `cvsd`, and each row's η from the fold that left it out."""
    response, measure, n = call.response, scoring.measure, folds.size
    has_times = FAMILIES[response.family].has_times
    is_partial = has_times and measure.by_ranks is None
    tests = [np.flatnonzero(folds == fold) for fold in range(len(paths))]
    weights: Any = np.bincount(folds, response.weights if measure.by_ranks is None else call.weights)
    held_out, values = np.empty((n, *paths[0].a0.shape[:-1], grid.size)), np.full((len(paths), grid.size), np.nan)
    for fold, (path, test) in enumerate(zip(paths, tests, strict=True)):
        eta = _link(path, positions_on(path.lambda_, grid, by_lambda), call, np.arange(n) if is_partial else test)
        if response.offset is not None and not has_times:  # R leaves it out of Cox's predictions, and so out of C
            eta += response.offset[test][..., None]
        held_out[test] = eta[test] if is_partial else eta
        if not weights[fold]:
            continue
        if measure.by_ranks is not None:
            tested = dataclasses.replace(response.take(test), strata=None)  # R's C compares rows across strata
            values[fold] = measure.by_ranks(tested, eta)
        elif is_partial and scoring.grouped:
            added = _cox_deviance(response, eta, np.arange(n)) - _cox_deviance(response, eta, folds != fold)
            values[fold] = added / weights[fold]
        elif is_partial:
            values[fold] = _cox_deviance(response, eta, test) / weights[fold]
    if measure.by_row is not None and not is_partial:
        by_row = measure.by_row(response, _first_of_ties(held_out) if measure.is_share else held_out, None)
        if scoring.grouped:
            values = np.array([_mean(by_row[test], response.weights[test]) for test in tests])
        else:
            values, weights = by_row, response.weights
    cvm = _mean(values, weights)
    cvsd = np.sqrt(_mean((values - cvm) ** 2, weights) / (len(values) - 1))
    if np.isnan(cvm).all():
        raise ValueError(f"type_measure={scoring.type_measure!r} needs {measure.needs} in some fold. Lower nfolds.")
    return cvm, cvsd, held_out


def _first_of_ties(eta: Floats) -> Floats:
    """Classes of one size tie until a feature parts them. R predicts the first, where our last digits would decide."""
    return eta - _TIED * (np.arange(eta.shape[1])[:, None] if eta.ndim == 3 else 1)


def _mean(values: Floats, weights: Floats) -> Floats:
    """Down each column, without the values that are not finite."""
    is_known = np.isfinite(values)
    return weights @ np.where(is_known, values, 0.0) / (weights @ is_known)


def choices(cvm: Floats, cvsd: Floats, higher_is_better: bool) -> tuple[int, int]:
    """The positions of `lambda.min` and `lambda.1se`."""
    loss = -cvm if higher_is_better else cvm
    best = int(np.argmax(loss <= np.nanmin(loss) + 1e-14 * abs(np.nanmin(loss))))  # equal counts of errors must tie
    return best, int(np.argmax(loss <= loss[best] + cvsd[best]))
