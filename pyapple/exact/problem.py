"""What is solved, and how."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..design import Coding, Design, make_design
from ..design.compression import fewer_rows
from ..model.groups import FeatureGroups
from ..model.likelihoods import Likelihood, likelihood_of
from ..model.penalties import Penalty
from ..model.response import Response
from ..support.arrays import Floats, Indices
from .units import response_sd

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
    level: float  # what the likelihood took out of the intercept
    is_continuous: bool  # a coefficient that enters grows from 0, and does not jump
    is_rescaled: bool  # γ is relative to curvatures other than 1, so there are equations but no objective
    ridge_scale: float
    ridge_unit: float

    @classmethod
    def of(cls, model: Model, X: Any, response: Response) -> Problem:
        weights = response.weights / response.weights.sum()
        likelihood = likelihood_of(response.take(np.flatnonzero(weights)))
        has_intercept, is_excluded = model.intercept and likelihood.has_intercept, np.isinf(model.penalty_factor)
        level = likelihood.absorb_level() if has_intercept else 0.0
        if likelihood.is_quadratic and isinstance(X, np.ndarray):
            y = likelihood.y if likelihood.offset is None else likelihood.y - likelihood.offset
            if (stand_ins := fewer_rows(X, y, weights)) is not None:
                X, weights = stand_ins[0], np.full(stand_ins[1].size, 1 / stand_ins[1].size)
                likelihood = likelihood_of(Response(response.family, stand_ins[1], weights * likelihood.total_weight))
        is_centred = has_intercept or not likelihood.has_intercept
        may_be_constant = None if is_centred else (model.penalty_factor == 0) | (not model.standardize)
        coding = Coding(model.standardize, is_centred, has_intercept, is_excluded, may_be_constant)
        design = make_design(X, weights, coding, likelihood.width)
        factor = np.repeat(np.where(is_excluded, 1.0, model.penalty_factor), design.width)
        bounds = model.bounds and Bounds(*(np.repeat(side, design.width) * design.scale for side in model.bounds))
        has_unit_curvature = likelihood.is_quadratic and model.standardize and is_centred
        is_continuous = model.penalty.is_convex or model.rescale or has_unit_curvature
        is_rescaled = model.rescale and not has_unit_curvature
        ridge = (model.ridge_scale(response), model.ridge_unit(response)) if model.l1_ratio < 1 else (1.0, 1.0)
        return cls(model, design, likelihood, factor, bounds, has_intercept, level, is_continuous, is_rescaled, *ridge)

    @property
    def has_flat_optima(self) -> bool:
        """Whether a penalized feature's optimal coefficients, one for each class, can form an interval."""
        return self.design.width % 2 == 0 and self.model.penalty.is_convex and self.model.l1_ratio == 1

    @property
    def grid_l1_ratio(self) -> float:
        """What λmax is worked out for. Under pure ridge no λ gives the null model, so glmnet takes a small one."""
        l1_ratio = self.model.l1_ratio
        return l1_ratio if l1_ratio >= _MIN_L1_RATIO else max(l1_ratio, _MIN_L1_RATIO * self.ridge_unit)

    def first_intercepts(self) -> Floats:
        return self.likelihood.first_intercepts() if self.has_intercept else np.zeros(self.design.width)

    def pull(self, scores: Floats, features: Indices | slice = slice(None)) -> Floats:
        """How hard these scores pull a coefficient away from 0, in a direction that its bounds allow."""
        if self.bounds is None:
            return np.abs(scores)
        lower, upper = self.bounds
        return np.maximum(scores * (upper[features] > 0), -scores * (lower[features] < 0))
