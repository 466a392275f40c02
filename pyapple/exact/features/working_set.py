"""The few features that the predictor and corrector work on. `block` holds a copy of their standardised columns."""

from dataclasses import dataclass

import numpy as np

from ...model.groups import Partition
from ...model.likelihoods import Curvature, Likelihood
from ...model.points import Point
from ...support.arrays import Floats, Indices, Mask
from ..groups.grouping import Grouping
from ..problem import Bounds, Problem


@dataclass(slots=True)
class Iterate:
    """Coefficients over the working set, intercept first, and what the likelihood makes of them."""

    likelihood: Likelihood
    coef: Floats
    eta: Floats
    residual: Floats  # weighted
    score: Floats  # the gradient of the mean log-likelihood
    coordinate_curvature: Floats | None = None  # the curvature of each coordinate, where the penalty is relative to it
    _loss: float | None = None
    _curvature: Curvature | None = None

    @property
    def loss(self) -> float:
        """Computed on demand, because most steps are accepted without it."""
        if self._loss is None:
            self._loss = self.likelihood.loss(self.eta)
        return self._loss

    def curvature(self) -> Curvature:
        if self._curvature is None:
            self._curvature = self.likelihood.curvature(self.eta)
        return self._curvature

    def with_coefficients(self, coef: Floats, score: Floats) -> Iterate:
        return Iterate(self.likelihood, coef, self.eta, self.residual, score, None, self._loss, self._curvature)


class WorkingSet:
    """The first `width` positions are the intercepts, and `features` follow. All other coefficients are 0."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.width = problem, problem.design.width
        self.held = np.zeros(0, dtype=np.intp)  # features whose coefficients must not move
        # A loss is a sum of terms of about this size, whose rounding errors outlast any cancellation.
        self.loss_scale = min(problem.likelihood.response_scale() ** 2, 1.0) if problem.likelihood.is_quadratic else 1.0
        # The errors of float32 would drive coefficients far along any flat direction that no penalty closes.
        self.block = problem.design.new_block(problem.model.penalty.is_convex and bool(problem.penalty_factor.all()))
        self.positions = np.full(problem.penalty_factor.size, -1, dtype=np.int32)
        self._set_features(np.zeros(0, dtype=np.intp))

    def _set_features(self, features: Indices) -> None:
        model = self.problem.model
        self._origin: Iterate | None = None
        self.features, self.size = features, self.width + features.size
        self.positions[features] = np.arange(self.width, self.size)
        factor = self.by_position(0.0, self.problem.penalty_factor[features])
        self.sparsity_factor = model.l1_ratio * factor
        self.ridge_factor = (1 - model.l1_ratio) * self.problem.ridge_scale * factor if model.l1_ratio < 1 else None
        self.is_smooth = self.sparsity_factor == 0  # always active, and free to change sign
        self.has_kink = 1.0 - self.is_smooth
        self.least_factor = float(factor[self.width :].min(initial=np.inf))
        self.bounds: Bounds | None = None
        if (bounds := self.problem.bounds) is not None:
            lower, upper = bounds.lower[features], bounds.upper[features]
            self.bounds = Bounds(self.by_position(-np.inf, lower), self.by_position(np.inf, upper))
        self.partition: Partition | None = None  # None while each position has a penalty to itself
        if self.problem.grouping is not None:
            self._set_groups(self.problem.grouping)
        self.hold(self.held)

    def _set_groups(self, grouping: Grouping) -> None:
        labels = np.append(np.arange(self.width), self.width + grouping.among(self.features).labels)
        partition = Partition(labels)
        self.has_direction = partition.is_shared > self.is_smooth  # a penalty on the norm, which has a kink at 0
        self.partition = partition if partition.is_shared.any() else None
        self.mean_square = self.by_position(1.0, grouping.mean_square[self.features])

    def by_position(self, for_intercepts: float, for_features: np.ndarray) -> np.ndarray:
        values = np.empty(self.size, dtype=for_features.dtype)
        values[: self.width], values[self.width :] = for_intercepts, for_features
        return values

    def hold(self, features: Indices) -> None:
        self.held = features
        self.is_movable = None
        if features.size or self.problem.has_free_shift:
            self.is_movable = self.by_position(True, ~np.isin(self.features, features)) > self._references()

    def _references(self) -> Mask:
        """With no penalty or bound, a column's coefficients can all shift together. Keeping its first one still
        loses nothing, and spares the Hessian a flat direction."""
        is_free = (
            self.is_smooth & self.problem.has_free_shift & self.by_position(False, self.features % self.width == 0)
        )
        is_free[0] = self.problem.has_free_shift
        if self.ridge_factor is not None:
            is_free &= self.ridge_factor == 0
        return is_free if self.bounds is None else is_free & np.isinf(self.bounds.lower) & np.isinf(self.bounds.upper)

    def append(self, features: Indices) -> None:
        self.block.append(features)
        self._set_features(np.concatenate([self.features, features]))

    def keep(self, kept: Mask) -> None:
        self.block.keep(kept)
        self.positions[self.features] = -1
        self._set_features(self.features[kept[self.width :]])

    def admit(self, features: Indices) -> None:
        """Append those of the features that are not yet here."""
        if (missing := self.missing(features)).size:
            self.append(missing)

    def missing(self, features: Indices) -> Indices:
        """Those of the features that are not here, with the rest of their groups."""
        missing = features[self.positions[features] < 0]
        return self.problem.grouping.whole(missing) if missing.size and self.problem.grouping else missing

    def squares(self, weights: Floats) -> Floats:
        """The block's `squares`, with each group's mean for its members."""
        squares = self.block.squares(weights)
        return squares if self.partition is None else self.partition.means(squares)

    def spread_out(self, point: Point) -> Floats:
        """A point's coefficients by position. Its features must be here."""
        coef = np.zeros(self.size)
        coef[: self.width], coef[self.positions[point.features]] = point.intercept, point.values
        return coef

    def revisit(self, point: Point) -> Iterate:
        """The iterate of an earlier point, whose features are admitted again if they have been dropped.

        It has the precision of the block.
        """
        self.admit(point.features)
        if self._origin is None and self.block.is_float32:
            self._origin = self.evaluate(np.zeros(self.size))
        return self.evaluate(self.spread_out(point), self._origin)

    def evaluate(self, coef: Floats, near: Iterate | None = None) -> Iterate:
        """A float32 block is applied only to the changes from an iterate `near`, so its error is relative to those."""
        likelihood, block = self.problem.likelihood, self.block
        if not block.is_float32:
            eta = block.times(coef)
            if likelihood.offset is not None:
                eta += likelihood.offset
            residual = likelihood.residual(eta)
            score = block.scores(residual)
        elif near is None:
            return self.evaluate_exactly(coef[None, :])[0]
        else:
            eta = near.eta + block.times(coef - near.coef)
            residual = likelihood.residual(eta)
            score = near.score + block.scores(residual - near.residual)
        return self._completed(Iterate(likelihood, coef, eta, residual, score))

    def evaluate_exactly(self, coefs: Floats) -> list[Iterate]:
        """An iterate for each row, in float64 whatever the block."""
        likelihood, etas = self.problem.likelihood, self.block.exact_times(coefs)
        if likelihood.offset is not None:
            etas += likelihood.offset
        residuals = np.array([likelihood.residual(eta) for eta in etas])  # one at a time, they stay in the cache
        scores = self.block.exact_scores(residuals)
        return [Iterate(likelihood, *parts) for parts in zip(coefs, etas, residuals, scores, strict=True)]

    def renumbered(self, iterates: list[Iterate], kept: Mask) -> list[Iterate]:
        """After the columns not `kept` were dropped, and others appended."""
        table, n_old = np.zeros((len(iterates), 2, self.size)), int(np.count_nonzero(kept))
        table[..., :n_old] = np.array([(iterate.coef, iterate.score) for iterate in iterates]).compress(kept, axis=2)
        if n_new := self.size - n_old:
            table[:, 1, n_old:] = self.block.newest_scores(np.array([iterate.residual for iterate in iterates]), n_new)
        return [self._completed(iterate.with_coefficients(*row)) for iterate, row in zip(iterates, table, strict=True)]

    def _completed(self, iterate: Iterate) -> Iterate:
        if self.problem.is_rescaled:
            iterate.coordinate_curvature = self.squares(iterate.curvature().weights)
        return iterate
