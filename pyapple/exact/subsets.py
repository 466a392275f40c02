"""Paths on subsets of the rows, which are given as row weights so that X need not be copied."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..model.points import Point
from ..support.arrays import Floats
from .path import Tracer
from .problem import Problem
from .request import Request
from .stopping import StopRules
from .summary.coefficients import coefficients_of, in_design_units


class SubsetPath(NamedTuple):
    """Points in the units of X, with a record's shapes."""

    lambda_: Floats
    a0: Floats
    sparse_beta: Any
    kkt: Floats
    theta: Floats | None  # the negative binomial's

    @classmethod
    def of(cls, problem: Problem, points: Sequence[Point]) -> SubsetPath:
        a0, beta, nuisance = coefficients_of(problem, points)
        if not problem.likelihood.has_intercept:  # Cox's, whose baseline is of no use in a fold
            a0, nuisance = np.zeros(a0.shape), None
        theta = None if nuisance is None else nuisance[0]
        lams, kkt = np.array([(point.lam, point.kkt) for point in points]).T
        return cls(lams, a0, beta, kkt, theta)

    def point(self, index: int) -> Point:
        """As a start for the lone solver."""
        stored, index = self.sparse_beta, index % self.lambda_.size
        own = slice(*stored.indptr[index : index + 2])
        features, values = stored.indices[own].astype(np.intp), stored.data[own].copy()
        return Point(float(self.lambda_[index]), self.a0.T[index], features, values, np.nan, float(self.kkt[index]))


def subset_tracer(request: Request, weights: Floats, rules: StopRules | None = None) -> Tracer:
    """The lone solver under other row `weights`, which are 0 for the rows that are left out."""
    response = dataclasses.replace(request.response, weights=weights)
    return Tracer(Problem.of(request.model, request.X.values, response), request.method, rules)


def resume(tracer: Tracer, grid: Floats, last: Point | None) -> None:
    """Get ready for `grid`, from a `last` point in the units of X, if there is one. It stays the tracer's first."""
    tracer.begin(grid, [] if last is None else [in_design_units(tracer.problem, last)])
