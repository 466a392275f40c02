"""Solved points as the user sees them: in the units of X, and with one choice among equally good ones."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...model.points import Point, as_table, in_user_units
from ...support.arrays import Floats
from ..problem import Problem


class Coefficients(NamedTuple):
    a0: Floats
    sparse_beta: Any
    nuisance: Floats | None  # a column for each point
    latent_beta: Any = None  # where groups overlap, the coefficients of their members


class SubsetPath:
    """Points in the units of X, with a record's shapes. They are converted only if scoring needs more than η."""

    def __init__(self, problem: Problem, points: Sequence[Point]) -> None:
        self._problem, self.points = problem, points
        self.lambda_, self.kkt, self.explained = np.array([(at.lam, at.kkt, at.explained) for at in points]).T
        has_theta = points[0].nuisance is not None and problem.likelihood.has_intercept  # Cox's baseline is of no use
        self.theta = np.array([point.nuisance for point in points])[:, 0] if has_theta else None

    @functools.cached_property
    def _coefficients(self) -> Coefficients:
        return coefficients_of(self._problem, self.points)

    @property
    def a0(self) -> Floats:
        return self._coefficients.a0 * self._problem.likelihood.has_intercept

    @property
    def sparse_beta(self) -> Any:
        return self._coefficients.sparse_beta

    def links(self, weights: Floats) -> Floats | None:
        """What the solver had of η without the offset, shape (n, L) or (n, K, L), for the problem's row `weights`.

        It is 0 where they are, and under Cox and the multinomial, it is off by a shift that changes no prediction.
        """
        if self.points[0].link is None:
            return None
        width, known = self._problem.likelihood.width, np.array([point.link for point in self.points])
        links = np.zeros((weights.size, width, len(known)))
        links[weights > 0] = known.reshape(len(known), width, -1).T
        return links[:, 0] if width == 1 else links

    def point(self, index: int) -> Point:
        """As a start for the single-path solver."""
        stored, index = self.sparse_beta, index % self.lambda_.size
        own = slice(*stored.indptr[index : index + 2])
        features, values = stored.indices[own].astype(np.intp), stored.data[own].copy()
        return Point(float(self.lambda_[index]), self.a0.T[index], features, values, np.nan, float(self.kkt[index]))


def coefficients_of(problem: Problem, points: Sequence[Point]) -> Coefficients:
    design = problem.design
    if problem.has_free_shift:
        points = _centred_over_classes(problem, points)
    if problem.model.groups is not None and problem.model.orthonormalize:
        points = _in_columns(problem, points)
    a0, beta = in_user_units(points, design.center, design.scale)
    a0 = ((a0.T + problem.level) * problem.response_sd).T
    if not isinstance(problem.response_sd, float):
        beta.data *= problem.response_sd[beta.indices % design.width]
    if problem.has_free_shift:
        a0 -= a0.mean(axis=0)
    if problem.model.bounds is not None:  # the change of units must not round a coefficient off its bound
        for side in problem.model.bounds:
            bound = side[beta.indices // design.width]
            np.copyto(beta.data, bound, where=np.abs(beta.data - bound) <= 1e-15 * np.abs(beta.data))
    nuisance = None if points[0].nuisance is None else np.array([point.nuisance for point in points]).T
    if not problem.likelihood.has_intercept and nuisance is not None:  # the baseline takes up the centring
        a0, nuisance = np.zeros(a0.shape), nuisance + a0
    if problem.source is None:
        return Coefficients(a0, beta, nuisance)
    shape = design.moments.sd.size * design.width, len(points)
    summed = type(beta)((beta.data, problem.in_x(beta.indices), beta.indptr), shape=shape, copy=True)
    summed.sum_duplicates()
    summed.eliminate_zeros()
    return Coefficients(a0, summed, nuisance, beta)


def in_design_units(problem: Problem, point: Point) -> Point:
    """A point whose intercepts and coefficients are in the units of X, as the solver holds it. No groups overlap."""
    design, (features, values) = problem.design, (point.features, point.values)
    values = values / np.broadcast_to(problem.response_sd, design.width)[features % design.width]
    shift = np.bincount(features % design.width, values * design.center[features], design.width)
    intercept = (point.intercept / problem.response_sd + shift - problem.level) * problem.has_intercept
    features, values = design.from_columns(features, (values * design.scale[features])[:, None])
    return point._replace(intercept=intercept.squeeze()[()], features=features, values=values[:, 0])


def _in_columns(problem: Problem, points: Sequence[Point]) -> list[Point]:
    """From the groups' bases to their columns."""
    features, table = as_table(points)
    columns, table = problem.design.in_columns(features, table)
    return [
        point._replace(features=columns[own != 0], values=own[own != 0])
        for point, own in zip(points, table.T, strict=True)
    ]


def _centred_over_classes(problem: Problem, points: Sequence[Point]) -> list[Point]:
    """A feature's K coefficients can all be shifted at no cost if none is penalized, and under LASSO with an even K
    as far as the two middle ones allow. As in glmnet, the first get a mean of 0 and the others a median of 0."""
    model, width = problem.model, problem.design.width
    owners = np.arange(len(points)).repeat([point.features.size for point in points])
    features, n_columns = np.concatenate([point.features for point in points]), model.penalty_factor.size
    cells, position = np.unique(owners * n_columns + features // width, return_inverse=True)
    owners, columns = np.divmod(cells, n_columns)
    table = np.zeros((cells.size, width))
    table[position, features % width] = np.concatenate([point.values for point in points])
    is_free = (model.penalty_factor[columns] == 0) | np.array([point.lam == 0 for point in points])[owners]
    is_free |= model.group_classes  # their mean is 0 at the optimum, unless the penalty is flat there
    shift = np.where(is_free, table.mean(axis=1), np.median(table, axis=1) if problem.has_flat_optima else 0.0)
    if problem.grouping is not None and width > 2:  # between more than two classes, a group's optimum is one point
        shift *= is_free | ~problem.grouping.is_shared[columns * width]
    if model.bounds is not None:
        shift *= np.isinf(model.bounds.lower[columns]) & np.isinf(model.bounds.upper[columns])
    table -= shift[:, None]
    rows, classes = table.nonzero()
    ends = np.searchsorted(owners[rows], np.arange(1, len(points)))
    parts = zip(np.split(columns[rows] * width + classes, ends), np.split(table[rows, classes], ends), strict=True)
    return [point._replace(features=own, values=values) for point, (own, values) in zip(points, parts, strict=True)]
