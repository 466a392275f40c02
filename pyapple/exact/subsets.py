"""Paths on subsets of the rows, which are given as row weights so that X need not be copied."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..inputs.dataset import Dataset
from ..model.points import Point
from ..support.arrays import Floats
from .path import Tracer
from .problem import Problem
from .request import Request
from .stopping import StopRules
from .summary.coefficients import Coefficients, coefficients_of, in_design_units


class SubsetPath:
    """Points in the units of X, with a record's shapes. Scoring a subproblem needs no coefficients, so they wait."""

    def __init__(self, problem: Problem, points: Sequence[Point]) -> None:
        self._problem, self._points = problem, points
        self.lambda_, self.kkt = np.array([(point.lam, point.kkt) for point in points]).T
        has_theta = points[0].nuisance is not None and problem.likelihood.has_intercept  # Cox's baseline is of no use
        self.theta = np.array([point.nuisance for point in points])[:, 0] if has_theta else None

    @functools.cached_property
    def _coefficients(self) -> Coefficients:
        return coefficients_of(self._problem, self._points)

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
        if self._points[0].link is None:
            return None
        width, known = self._problem.likelihood.width, np.array([point.link for point in self._points])
        links = np.zeros((weights.size, width, len(known)))
        links[weights > 0] = known.reshape(len(known), width, -1).T
        return links[:, 0] if width == 1 else links

    def point(self, index: int) -> Point:
        """As a start for the single-path solver."""
        stored, index = self.sparse_beta, index % self.lambda_.size
        own = slice(*stored.indptr[index : index + 2])
        features, values = stored.indices[own].astype(np.intp), stored.data[own].copy()
        return Point(float(self.lambda_[index]), self.a0.T[index], features, values, np.nan, float(self.kkt[index]))


def subset_tracer(data: Dataset, request: Request, weights: Floats, rules: StopRules | None = None) -> Tracer:
    """The single-path solver under other row `weights`, which are 0 for the rows that are left out."""
    response = dataclasses.replace(data.response, weights=weights)
    return Tracer(Problem.of(request.model, data.X.values, response), request.method, rules)


def resume(tracer: Tracer, grid: Floats, last: Point | None) -> None:
    """Get ready for `grid`, from a `last` point in the units of X, if there is one. It stays the tracer's first."""
    tracer.begin(grid, [] if last is None else [in_design_units(tracer.problem, last)])
