"""The settings of `l1_ratio` and `gamma` to try, and their comparison on the same folds."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..exact.api import request_for
from ..exact.options import PathOptions
from ..exact.request import Request
from ..inputs.settings import check_penalty
from ..record import stops
from ..results.building import with_cv
from ..results.fits import CVFit, PathFit
from ..support.arguments import check_number
from .choice import best_of, count_stable
from .curves import Curve, Validation, solve_fold, summarise
from .solving import NULL_LAMBDA, without_data
from .splitting.splits import as_fold_labels

Runner = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]]], Iterator[Any]]


class Winner(NamedTuple):
    fit: CVFit
    request: Request
    curve: Curve


def candidate_requests(
    caller: Callable[..., Any], X: Any, y: Any, family: str, penalty: str, gamma: Any, options: PathOptions
) -> list[Request]:
    """A request for each pair of `l1_ratio` and `gamma`. They share the checked data."""
    ratios = [
        check_number("l1_ratio", ratio, at_least=0, at_most=1)
        for ratio in _listed("l1_ratio", options.get("l1_ratio", 1.0))
    ]
    gammas = _listed("gamma", gamma)
    if len(gammas) > 1 and None in gammas:
        raise TypeError("A list of gamma must hold numbers, not None.")
    options = options | {"l1_ratio": ratios[0]}
    first = request_for(caller, X, y, family, penalty, gammas[0], **options)
    penalties = [first.model.penalty, *(check_penalty(penalty, value, first.model.rescale) for value in gammas[1:])]
    return [
        first._replace(model=dataclasses.replace(first.model, l1_ratio=ratio, penalty=concave))
        for ratio, concave in itertools.product(ratios, penalties)
    ]


def _listed(name: str, value: Any) -> list[Any]:
    values = list(value) if np.ndim(value) else [value]
    if not values:
        raise ValueError(f"{name} is an empty list. Give a number, or at least one to try.")
    return values


def search(requests: Sequence[Request], fits: Sequence[PathFit], validation: Validation, run: Runner) -> Winner:
    """Cross-validate the fit of each request on its own grid. The first of the best wins. It gives no warning."""
    X, response = requests[0].X.values, requests[0].response
    splits, measure, by_row, keep = validation
    # With λmax = 0, the path is the null model; a fold solved at λ = 0 would be the opposite.
    grids = [np.where(fit.stop_kind == stops.NULL_MODEL, NULL_LAMBDA, fit.lambda_) for fit in fits]
    tasks = [
        (X, without_data(request), grid, split, measure, by_row, keep)
        for request, grid in zip(requests, grids, strict=True)
        for split in splits
    ]
    results = list(run(solve_fold, tasks))
    curves = [
        summarise(results[start : start + len(splits)], validation, response, count_stable(fit))
        for fit, start in zip(fits, range(0, len(tasks), len(splits)), strict=True)
    ]
    columns = _candidate_columns(fits, curves)
    deviances = [curve.tie_break[curve.cv_loc] for curve in curves if curve.tie_break is not None]
    best = best_of(-columns["cv"], np.array(deviances)) if measure.higher_is_better else best_of(columns["cv"])
    curve = curves[best]
    fit = with_cv(
        fits[best],
        cv=curve.cv,
        cv_se=curve.cv_se,
        cv_loc=curve.cv_loc,
        cv_1se_loc=curve.cv_1se_loc,
        cv_link=curve.link,
        folds=as_fold_labels(splits, response.y.size),
        measure=measure.name,
        candidate_columns=columns | {"chosen": np.arange(len(fits)) == best},
    )
    return Winner(fit, requests[best], curve)


def _candidate_columns(fits: Sequence[PathFit], curves: Sequence[Curve]) -> dict[str, np.ndarray]:
    rows = [
        {
            "l1_ratio": fit.l1_ratio,
            "gamma": np.nan if fit.gamma is None else fit.gamma,
            "lambda": fit.lambda_[curve.cv_loc],
            "df": fit.df[curve.cv_loc],
            "cv": curve.cv[curve.cv_loc],
            "cv_se": curve.cv_se[curve.cv_loc],
        }
        for fit, curve in zip(fits, curves, strict=True)
    ]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
