"""The model that each half-sample of `stability` keeps: its last with at most q penalized groups."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..exact.batched.solver import BatchedSolver
from ..exact.batched.start import capacity
from ..exact.problem import Problem
from ..exact.request import Request
from ..exact.subsets import SubsetPath, resume, subset_tracer
from ..inputs.dataset import Dataset
from ..model.grid import GridRequest
from ..model.likelihoods import likelihood_of
from ..model.points import Point
from ..support.arrays import Floats, Indices, Mask
from .scoring.held_out import Models
from .solving import WorstPoint

_FINE_GRID = GridRequest(None, 200, 1e-4)


class Limit(NamedTuple):
    q: int
    group_of_column: Indices
    is_penalized: Mask  # by group

    def groups_in(self, point: Point) -> Indices:
        return np.unique(self.group_of_column[point.features // np.size(point.intercept)])

    def count_within(self, points: Sequence[Point]) -> int:
        """How many of the points come before the first that is over the limit."""
        for index, point in enumerate(points):
            if point.features.size > self.q and self.is_penalized[self.groups_in(point)].sum() > self.q:
                return index
        return len(points)

    @property
    def most_columns(self) -> int:
        sizes = np.bincount(self.group_of_column)
        return int(np.sort(sizes[self.is_penalized])[-self.q :].sum() + sizes[~self.is_penalized].sum())


class Kept(NamedTuple):
    groups: Indices
    worst: WorstPoint
    is_skipped: bool  # one step of the grid went from no penalized group to too many

    @classmethod
    def of(cls, points: Sequence[Point], limit: Limit, is_cut: bool) -> Kept:
        if not points:
            return cls(np.zeros(0, dtype=np.intp), WorstPoint(0.0, 0.0), True)
        groups, worst = limit.groups_in(points[-1]), WorstPoint.of(*np.array([(p.lam, p.kkt) for p in points]).T)
        return cls(groups, worst, is_cut and not limit.is_penalized[groups].any())


def bundled(data: Dataset, request: Request, halves: list[Mask]) -> list[list[Mask]]:
    """The halves that go together, whatever the number of workers."""
    size = capacity(data, request) or 1
    return [halves[first : first + size] for first in range(0, len(halves), size)]


def kept_by_halves(data: Dataset, request: Request, halves: list[Mask], limit: Limit) -> list[Kept]:
    weights = data.response.weights * np.array(halves)
    kept = _follow(data, request, weights, limit)
    if again := [half for half, model in enumerate(kept) if model.is_skipped]:
        for half, model in zip(
            again, _follow(data, request._replace(grid=_FINE_GRID), weights[again], limit), strict=True
        ):
            kept[half] = model
    return kept


def _follow(data: Dataset, request: Request, weights: Floats, limit: Limit) -> list[Kept]:
    batched = None
    if capacity(data, request) and request.rules.saturation is None:
        batched = BatchedSolver.of(
            problem := Problem.of(request.model, data.X.values, data.response), data, request, weights
        )
    if batched is None:
        return [_alone(data, request, row, limit) for row in weights]
    grids = [request.grid.values(1.0, *shape) for shape in batched.shapes]
    batched.drop([half for half, grid in enumerate(grids) if grid[-1] != grids[0][-1]])
    batched.begin(grids[0], batched.lambda_max if request.grid.lam_list is None else None, with_links=False)
    is_cut = np.zeros(len(weights), dtype=bool)
    while batched.folds.size and (known := batched.n_points) < grids[0].size:
        batched.advance()
        for half in batched.folds.tolist():
            within = known + limit.count_within(batched.points[half][known:])
            is_cut[half], batched.points[half] = within < batched.n_points, batched.points[half][:within]
        batched.drop(is_cut.nonzero()[0])

    kept = []
    for half, (points, row) in enumerate(zip(batched.points, weights, strict=True)):
        n_safe = _count_unexplained(data, request, row, SubsetPath(problem, points)) if points else 0
        if n_safe == len(points) and (is_cut[half] or n_safe == grids[0].size):
            kept.append(Kept.of(points, limit, is_cut[half]))
        else:
            last = SubsetPath(problem, points[n_safe - 1 : n_safe]).point(0) if n_safe else None
            kept.append(_alone(data, request, row, limit, n_safe, last))
    return kept


def _count_unexplained(data: Dataset, request: Request, weights: Floats, path: SubsetPath) -> int:
    """How many points surely come before `max_explained` or separation ends the half's path."""
    rows = np.flatnonzero(weights)
    likelihood = likelihood_of(dataclasses.replace(data.response, weights=weights).take(rows))
    eta = Models(path.a0, path.sparse_beta, None).link(data.X.values, data.response, rows).T
    at_most_null = likelihood.first_intercepts().repeat(rows.size) + (
        0.0 if likelihood.offset is None else likelihood.offset
    )
    least, count = likelihood.least_loss(), len(eta)
    enough = least + max(1 - request.rules.max_explained, 1e-4) * (likelihood.loss(at_most_null) - least)
    while count and not likelihood.loss(eta[count - 1].ravel()) > enough:
        count -= 1
    return count


def _alone(
    data: Dataset, request: Request, weights: Floats, limit: Limit, n_done: int = 0, last: Point | None = None
) -> Kept:
    tracer = subset_tracer(data, request, weights, dataclasses.replace(request.rules, max_num=limit.most_columns))
    grid = tracer.lay_out(request.grid)
    resume(tracer, grid[n_done:], last)
    tracer.advance(grid.size + 1)
    points = tracer.points[: limit.count_within(tracer.points)]
    return Kept.of(
        points, limit, len(points) < len(tracer.points) or not (tracer.stop is None or tracer.stop.keeps_point)
    )
