"""Whether the batched solver suits a problem, and what its subproblems are made of."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...design import Design
from ...design.stacked import StackedDesign
from ...inputs.dataset import Dataset
from ...model.likelihoods import FAMILIES, Likelihood
from ...model.likelihoods.batched import BatchedLikelihood
from ...model.response import Response
from ...support.arrays import Floats, Indices, Mask
from ..groups.grouping import penalized_labels
from ..problem import Problem
from ..request import Request
from .columns import Columns, Factors, dense_columns
from .groups import MOST_COLUMNS, BatchedGroupObjective, Metrics
from .iterates import BatchedObjective
from .scales import FoldScales

_LEAST_FACTOR = 1e-5  # below it, a feature may run off as if it had no penalty
_MAX_UNPENALIZED = 50
_MOST_FOLDS, _MOST_BY_COLUMN, _MOST_BY_ROW = 24, 600_000, 60_000  # the last two are entries of an array over the folds


def capacity(data: Dataset) -> int:
    """How many folds can go together where each has an η for every row."""
    (n, p), response = data.shape, data.response
    width = (
        response.classes.size if FAMILIES[response.family].has_several_outputs and response.classes is not None else 1
    )
    most = min(_MOST_FOLDS, _MOST_BY_COLUMN // (p * width), _MOST_BY_ROW // (n * width))
    return most if most > 2 else 0


def has_its_options(request: Request, response: Response) -> bool:
    """It needs a convex penalty, an intercept, no bounds, few groups that neither overlap nor are sparse, and the
    default predictor and corrector."""
    model, method, factor = request.model, request.method, request.model.penalty_factor
    is_plain = model.penalty.is_convex and model.intercept and model.bounds is None
    is_plain &= model.member_factor is None and not model.group_l1_ratio
    is_default = (method.predictor, method.corrector) == ("quadratic", "auto")
    has_moderate_factors = factor[factor > 0].min() >= _LEAST_FACTOR and np.sum(factor == 0) <= _MAX_UNPENALIZED
    labels = penalized_labels(model.groups, factor)
    has_separate_classes = not model.group_classes and response.y.ndim == 1
    has_few_groups = labels is None or (
        np.count_nonzero(labels >= 0) <= MOST_COLUMNS and (model.orthonormalize or model.standardize)
    )
    return bool(is_plain and is_default and has_moderate_factors and has_separate_classes and has_few_groups)


class Start(NamedTuple):
    objective: BatchedObjective
    likelihood: Likelihood  # on all rows
    is_sound: Mask  # the folds that the batched solver can take
    is_well_scaled: bool  # whether its numbers are in float32's range
    finest_level: Floats  # each fold's least and greatest share of λ that a standardised score is held to
    coarsest_level: Floats


def start(problem: Problem, X: Any, response: Response, fold_weights: Floats) -> Start | None:
    """For each row of `fold_weights`, which are 0 wherever the `response`'s are. None if they cannot be batched."""
    design, likelihood = one_predictor(problem), problem.likelihood
    if len(fold_weights) < 2:
        return None
    weights = fold_weights[:, design.rows] / fold_weights.sum(axis=1, keepdims=True)
    if (batched := likelihood.batched(weights)) is None:
        return None
    grouped = grouped_columns(problem)
    covariances = np.zeros((len(weights), 0, 0))
    if grouped.size:
        columns = dense_columns(design, grouped)
        centred = (columns - (columns @ row)[:, None] for row in weights)
        covariances = np.array([(part * row) @ part.T for part, row in zip(centred, weights, strict=True)])
    scales = FoldScales.by_rows(X, design, weights, grouped)
    return assemble(
        problem, Columns, batched, scales, covariances, lambda k: replace(response, weights=fold_weights[k])
    )


def one_predictor(problem: Problem) -> Design:
    return problem.design.base if isinstance(problem.design, StackedDesign) else problem.design


def grouped_columns(problem: Problem) -> Indices:
    labels = penalized_labels(problem.model.groups, problem.model.penalty_factor)
    return np.flatnonzero(one_predictor(problem).is_usable & (labels is not None and labels >= 0))


def assemble(
    problem: Problem,
    kind: type[Columns],
    batched: BatchedLikelihood,
    scales: FoldScales,
    covariances: Floats,
    response_of: Callable[[int], Response],
) -> Start:
    """`covariances` are those of the `grouped_columns` in each fold."""
    model, likelihood, grouped = problem.model, problem.likelihood, grouped_columns(problem)
    factor = problem.penalty_factor[:: likelihood.width]
    is_out, own_level, is_grouped = scales.sd == 0, np.minimum(factor, 1.0), np.zeros(factor.size, dtype=bool)
    is_grouped[grouped] = True
    if model.l1_ratio == 1 or not factor.all():  # a ridge term shares a coefficient among copies
        costs = factor / (1.0 if model.standardize else np.where(is_out, 1.0, scales.sd))
        is_out |= scales.duplicates(np.where(is_grouped, np.nan, costs)) & ((factor == 0) | (model.l1_ratio == 1))

    levels = own_level[None] if model.standardize else own_level / np.where(is_out, 1.0, scales.sd)
    levels, counts = np.broadcast_to(levels, is_out.shape), ~is_out & (factor > 0)
    finest: Floats = np.minimum.reduce(levels, axis=1, where=counts, initial=1.0)
    coarsest: Floats = np.maximum.reduce(levels, axis=1, where=counts, initial=1e-300)
    # In a fold, a shared column is off centre, and takes on that much of the intercept's violation.
    intercept_level = finest / np.maximum(10 * scales.off_centre, 1.0)
    ridge_scale = np.ones(len(is_out))
    if model.l1_ratio < 1 and model.standardize_response:
        ridge_scale[:] = [model.ridge_scale(response_of(fold)) for fold in range(len(is_out))]
    is_resident = ((factor == 0) & scales.sd.any(axis=0)) | is_grouped
    units = own_level, finest, intercept_level
    factors = Factors(factor, is_out, is_resident, scales.sd, *units, model.l1_ratio, ridge_scale, model.standardize)

    is_well_scaled = model.standardize and 1e-8 < likelihood.response_scale() < 1e8
    columns = kind(one_predictor(problem), likelihood, factors, batched.allows_float32 and is_well_scaled)
    objective, is_sound = BatchedObjective(columns, batched, likelihood), scales.is_sound
    if (labels := penalized_labels(model.groups, model.penalty_factor)) is not None and grouped.size:
        metrics = Metrics.of(grouped, labels, covariances, model.orthonormalize)
        objective, is_sound = BatchedGroupObjective(columns, batched, likelihood, metrics), is_sound & metrics.is_sound
    return Start(objective, likelihood, is_sound, is_well_scaled, finest, coarsest)
