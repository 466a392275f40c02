"""Whether lock step suits a problem, and what its lanes are made of."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...design import Coding, Design, make_design
from ...model.likelihoods import Likelihood, likelihood_of
from ...model.response import Response
from ...support.arrays import Floats, Mask
from ..problem import Method, Model, Problem
from ..request import Request
from .columns import Columns, Factors
from .iterates import Objective
from .scales import FoldScales

_LEAST_FACTOR = 1e-5  # below it, a feature may run off as if it had no penalty
_MAX_UNPENALIZED = 50
_MOST_FOLDS, _MOST_BY_COLUMN, _MOST_BY_ROW = 24, 600_000, 60_000  # the last two are entries of an array over the folds
_FLOAT32_FROM_ROWS = 150


def capacity(request: Request) -> int:
    """How many folds can go together, or 0 where lock step does not suit the request."""
    (n, p), response = request.X.values.shape, request.response
    width = response.classes.size if response.family == "multinomial" and response.classes is not None else 1
    most = min(_MOST_FOLDS, _MOST_BY_COLUMN // (p * width), _MOST_BY_ROW // (n * width))
    return most if most > 2 and _has_its_options(request.model, request.method, response) else 0


def _has_its_options(model: Model, method: Method, response: Response) -> bool:
    """Lock step has convex penalties, an intercept and no bounds, and one way to predict and to correct."""
    factor = model.penalty_factor
    is_plain = model.penalty.is_convex and model.intercept and model.bounds is None
    is_default = (method.predictor, method.corrector) == ("quadratic", "auto")
    is_grouped = model.groups is not None or model.group_classes or response.y.ndim > 1
    has_tame_factors = factor[factor > 0].min() >= _LEAST_FACTOR and np.sum(factor == 0) <= _MAX_UNPENALIZED
    return bool(is_plain and is_default and has_tame_factors and not is_grouped)


class Start(NamedTuple):
    objective: Objective
    likelihood: Likelihood  # on all rows
    is_sound: Mask  # the folds that lock step can take
    is_tame: bool  # whether its numbers are in float32's range
    finest_level: Floats  # each fold's least and greatest share of λ that a standardised score is held to
    coarsest_level: Floats


def start(problem: Problem, X: Any, response: Response, fold_weights: Floats) -> Start | None:
    """For each row of `fold_weights`, which are 0 wherever the `response`'s are. None if the family has no lanes."""
    model, (design, likelihood) = problem.model, _on_all_rows(problem, X, response)
    weights = fold_weights[:, design.rows] / fold_weights.sum(axis=1, keepdims=True)
    if (lanes := likelihood.lanes(weights)) is None or not (lanes.is_convex or len(weights) > 1):
        return None
    scales = FoldScales(X, design, weights, is_whole=np.array_equal(fold_weights, response.weights[None]))
    factor = np.where(np.isinf(model.penalty_factor), 1.0, model.penalty_factor)
    is_out, own_level = scales.sd == 0, np.minimum(factor, 1.0)
    if model.l1_ratio == 1 or not factor.all():  # a ridge term shares a coefficient among copies
        is_out |= scales.duplicates(factor) & ((factor == 0) | (model.l1_ratio == 1))

    levels = own_level[None] if model.standardize else own_level / np.where(is_out, 1.0, scales.sd)
    levels, counts = np.broadcast_to(levels, is_out.shape), ~is_out & (factor > 0)
    finest, coarsest = levels.min(axis=1, where=counts, initial=1.0), levels.max(axis=1, where=counts, initial=1e-300)
    # In a fold, a shared column is off centre, and takes on that much of the intercept's violation.
    intercept_level = finest / np.maximum(10 * scales.off_centre, 1.0)
    ridge_scale = np.ones(len(weights))
    if model.l1_ratio < 1 and model.standardize_response:
        ridge_scale[:] = [model.ridge_scale(replace(response, weights=row)) for row in fold_weights]
    factors = Factors(
        factor,
        is_out,
        (factor == 0) & scales.sd.any(axis=0),
        scales.sd,
        own_level,
        finest,
        intercept_level,
        model.l1_ratio,
        ridge_scale,
        model.standardize,
    )

    is_tame = model.standardize and 1e-8 < likelihood.response_scale() < 1e8
    in_float32 = lanes.allows_float32 and is_tame and design.rows.size >= _FLOAT32_FROM_ROWS
    columns = Columns(design, likelihood.width, problem.has_intercept, factors, in_float32)
    return Start(Objective(columns, lanes, likelihood), likelihood, scales.is_sound, is_tame, finest, coarsest)


def _on_all_rows(problem: Problem, X: Any, response: Response) -> tuple[Design, Likelihood]:
    """The problem's own, for one linear predictor, unless fewer rows stand in for those of X there."""
    design, rows = getattr(problem.design, "base", problem.design), np.flatnonzero(response.weights)
    if design.rows.size == rows.size:
        return design, problem.likelihood
    likelihood = likelihood_of(response.take(rows))
    likelihood.absorb_level()
    coding = Coding(problem.model.standardize, is_excluded=np.isinf(problem.model.penalty_factor))
    return make_design(X, response.weights / response.weights.sum(), coding), likelihood
