"""What is solved, and how."""

import functools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..design import Coding, Design, make_design
from ..design.covariances import CellBlocks, Cells, Covariances, is_tall, stand_ins
from ..model.groups import FeatureGroups
from ..model.likelihoods import FAMILIES, Likelihood, likelihood_of
from ..model.penalties import Penalty
from ..model.response import Response
from ..model.scaling import in_units_of, response_sd
from ..support.arrays import Floats, Indices
from .groups.grouping import Grouping, SparseGrouping, check_group_sizes, penalized_labels

_MIN_L1_RATIO = 1e-3


class Bounds(NamedTuple):
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Model:
    """The objective, apart from the data."""

    penalty: Penalty
    l1_ratio: float
    penalty_factor: Floats  # infinite for a column that is excluded
    standardize: bool
    intercept: bool = True
    bounds: Bounds | None = None  # in the units of X
    rescale: bool = False
    groups: FeatureGroups | None = None  # None where every column stands alone
    orthonormalize: bool = True
    group_classes: bool = False
    standardize_response: bool = False
    relax: bool = False
    member_factor: Floats | None = None  # where groups overlap; a column's `penalty_factor` is the least of its own
    group_l1_ratio: float = 0.0
    in_table: Indices | None = None  # each column's position in the user's table, which a category's levels share

    def copied(self) -> Model:
        """Where groups overlap, the model that has a column for each of their members, and so no overlap."""
        if self.groups is None or self.member_factor is None or self.in_table is None:
            return self
        members = self.groups.members
        return replace(
            self,
            penalty_factor=self.member_factor,
            bounds=self.bounds and Bounds(*(side[members] for side in self.bounds)),
            groups=FeatureGroups(self.groups.of_member, self.groups.names),
            member_factor=None,
            in_table=self.in_table[members],
        )

    def subgroups(self) -> FeatureGroups:
        """What the sparse group LASSO selects within a group: a column, or all levels of a category."""
        assert self.groups is not None and self.in_table is not None
        names, of_column = np.unique(self.groups.of_column * self.in_table.size + self.in_table, return_inverse=True)
        return FeatureGroups(of_column, names)

    def ridge_scale(self, response: Response) -> float:
        """What the ridge term is multiplied by, under these row weights. Several responses are scaled themselves."""
        if not self.standardize_response or response.y.ndim > 1:
            return 1.0
        return 1 / response_sd(response, self.intercept).item()

    def ridge_unit(self, response: Response) -> float:
        """The size of the scores that a ridge term with λ = 1 balances, relative to that for a standardised y."""
        return 1.0 if self.standardize_response else float(np.sqrt(np.mean(response_sd(response, self.intercept) ** 2)))


@dataclass(frozen=True)
class Method:
    """The choices that change how a point is reached."""

    tol: float
    max_iter: int
    predictor: str
    corrector: str
    cha_poi: float
    n_threads: int = 1


@dataclass(frozen=True)
class Problem:
    """A model with its data, on the rows that have positive weight."""

    model: Model
    design: Design
    likelihood: Likelihood
    penalty_factor: Floats  # for each column of the design, and finite
    bounds: Bounds | None  # likewise, in its units
    has_intercept: bool
    level: float | Floats  # what the likelihood took out of the intercept
    is_continuous: bool  # a coefficient that enters grows from 0, and does not jump
    is_rescaled: bool  # γ is relative to curvatures other than 1, so there are equations but no objective
    ridge_scale: float
    ridge_unit: float
    grouping: Grouping | None  # None where each column of the design has a penalty to itself
    response_sd: Floats | float  # what each of several responses was divided by
    source: Indices | None  # where groups overlap, the column of X behind each of the `model`'s

    @classmethod
    def of(cls, model: Model, X: Any, response: Response, stands_in: Covariances | bool = True) -> Problem:
        """Under least squares a few rows may stand in for a tall X. Its covariances, if known, spare a pass over it."""
        source = model.groups.members if model.groups and model.member_factor is not None else None
        by_column, model = model.penalty_factor, model.copied()
        labels = penalized_labels(
            model.subgroups() if model.group_l1_ratio == 1 else model.groups, model.penalty_factor
        )
        whitened = labels if model.orthonormalize else None
        if model.groups is not None and whitened is not None:
            check_group_sizes(model.groups, whitened)
        weights, sd = response.weights / response.weights.sum(), _scale_of_responses(model, response)
        likelihood = likelihood_of(in_units_of(sd, response.take(np.flatnonzero(weights))))
        has_intercept, is_excluded = model.intercept and likelihood.has_intercept, np.isinf(model.penalty_factor)
        level, width = likelihood.absorb_level() if has_intercept else 0.0, likelihood.width
        if stands_in and likelihood.is_quadratic and is_tall(X, weights):
            covariances = cell_blocks(X, response, Cells.of(weights)).pooled(0) if stands_in is True else stands_in
            if (table := stand_ins(covariances, np.broadcast_to(level * sd, width))) is not None:
                X, weights, y = table[:, :-width].copy(), np.full(len(table), 1 / len(table)), table[:, -width:] / sd
                y = y.reshape(-1, *response.y.shape[1:])
                likelihood = likelihood_of(Response(response.family, y, weights * likelihood.total_weight))
        is_centred = has_intercept or not likelihood.has_intercept
        may_be_constant = None if is_centred else (by_column == 0) | (not model.standardize)
        coding = Coding(model.standardize, is_centred, has_intercept, np.isinf(by_column), may_be_constant)
        design = make_design(X, weights, coding, width, whitened, None if source is None else (source, is_excluded))
        factor = np.repeat(np.where(is_excluded, 1.0, model.penalty_factor), width)
        grouping: Grouping | None = None
        joins_predictors = width > 1 and (model.group_classes or not likelihood.has_classes)
        if labels is not None or joins_predictors:
            if labels is not None and 0 < model.group_l1_ratio < 1:
                grouping = SparseGrouping(design, labels, joins_predictors, model.subgroups(), model.group_l1_ratio)
            else:
                grouping = Grouping(design, labels, model.orthonormalize, joins_predictors)
            factor *= grouping.multiplier
        has_unit_curvature = likelihood.is_quadratic and model.standardize and is_centred
        return cls(
            model,
            design,
            likelihood,
            factor,
            model.bounds and Bounds(*(np.repeat(side, width) * design.scale for side in model.bounds)),
            has_intercept,
            level,
            is_continuous=model.penalty.is_convex or model.rescale or has_unit_curvature,
            is_rescaled=model.rescale and not has_unit_curvature,
            ridge_scale=model.ridge_scale(response) if model.l1_ratio < 1 else 1.0,
            ridge_unit=model.ridge_unit(response) if model.l1_ratio < 1 else 1.0,
            grouping=grouping,
            response_sd=sd,
            source=source,
        )

    @property
    def spread(self) -> Floats:
        """The design's, pooled within each group."""
        return (self.grouping or self.design).spread

    @functools.cached_property
    def has_free_shift(self) -> bool:
        """Whether the loss is the same when all of a column's coefficients, one for each class, shift together."""
        return self.design.width > 1 and self.likelihood.has_classes

    @functools.cached_property
    def has_flat_optima(self) -> bool:
        """Whether a penalized feature's optimal coefficients, one for each class, can form an interval."""
        is_plain_lasso = self.model.penalty.is_convex and self.model.l1_ratio == 1 and not self.model.group_classes
        return self.has_free_shift and self.design.width % 2 == 0 and is_plain_lasso

    @property
    def grid_l1_ratio(self) -> float:
        """What λmax is worked out for. Under pure ridge no λ gives the null model, so glmnet takes a small one."""
        l1_ratio = self.model.l1_ratio
        return l1_ratio if l1_ratio >= _MIN_L1_RATIO else max(l1_ratio, _MIN_L1_RATIO * self.ridge_unit)

    def first_intercepts(self) -> Floats:
        return self.likelihood.first_intercepts() if self.has_intercept else np.zeros(self.design.width)

    def columns_in(self, features: Indices, values: Floats) -> Indices:
        """The columns of X that these non-zero coefficients of the design use."""
        return np.unique(self.in_x(self.design.in_columns(features, values[:, None])[0]) // self.design.width)

    def in_x(self, entries: Indices) -> Indices:
        """Where the coefficients of the model's columns stand among those of X's, which copies share."""
        width = self.design.width
        return entries if self.source is None else self.source[entries // width] * width + entries % width

    def dual_norm(self, scores: Floats, features: Indices | slice = slice(None)) -> Floats:
        """Each absolute score, or its group's norm of scores. It is 0 in a direction that a bound at 0 forbids."""
        if self.bounds is None:
            dual_norm = np.abs(scores)
        else:
            lower, upper = self.bounds
            can_rise, can_fall = upper[features] > 0, lower[features] < 0
            dual_norm = np.maximum(scores * can_rise, -scores * can_fall)
        return dual_norm if self.grouping is None else self.grouping.pool(dual_norm, features)


def _scale_of_responses(model: Model, response: Response) -> Floats | float:
    return response_sd(response, model.intercept) if model.standardize_response and response.y.ndim > 1 else 1.0


def cell_blocks(X: np.ndarray, response: Response, cells: Cells) -> CellBlocks:
    """Of X, and under least squares also of y less the offset."""
    y = np.empty((len(X), 0))
    if FAMILIES[response.family].is_quadratic:
        y = (response.y if response.offset is None else response.y - response.offset).reshape(len(X), -1)
    return CellBlocks(X, y, response.weights, cells)
