"""The path on all rows: a subproblem while its model is small, and then the single-path solver's."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..inputs.dataset import Dataset
from ..model.points import Point
from ..support.arrays import Floats
from ..support.progress import Progress
from .batched.solver import BatchedSolver
from .batched.start import capacity
from .path import Tracer
from .problem import Problem
from .request import Request

_NEARLY_ALL = 0.999  # of the deviance; beyond it, an unpenalized feature may be running off
_FEW_COLUMNS, _FEW_ENTRIES = 48, 5000
_FEW_ROWS, _MOST_WIDE_ENTRIES = 75, 2**20


class WholePath:
    """Folds with the row weights in `company` take the subproblems beside it. The rules that end a path are left to the
    other solver, which takes over before any point at which one could apply."""

    def __init__(self, data: Dataset, request: Request, company: Sequence[Floats] = ()) -> None:
        self.data, self.request = data, request
        self.problem = Problem.of(request.model, data.X.values, data.response)
        self.tracer = Tracer(self.problem, request.method, request.rules)
        self.grid = self.tracer.lay_out(request.grid)
        self.batched: BatchedSolver | None = None
        if self.tracer.lambda_max > 0 and (company or self._gains_alone()):
            self.batched = BatchedSolver.of(
                self.problem, data, request, np.array([data.response.weights, *company]), True
            )
        self.points: list[Point] = []
        self._enough = min(request.rules.max_explained, 1.0 if request.model.penalty_factor.all() else _NEARLY_ALL)
        self.is_batched = self.batched is not None
        if self.batched is None:
            self.tracer.begin(self.grid)
        else:
            self.batched.begin(self.grid)
            if request.rules.saturation is not None or self.tracer.stepper.runaway.size:
                self.batched.drop([0])

    def _gains_alone(self) -> bool:
        """Whether several λ at once beat the single-path solver, as they do while a model is small. That holds to the
        end of a path on a tiny X, and of a logistic LASSO on few rows, which separates them with some 30 features."""
        (n, p), family = self.data.X.values.shape, self.data.response.family
        is_plain_lasso = self.request.model.l1_ratio == 1 and self.problem.grouping is None
        is_tiny = p <= _FEW_COLUMNS and n * p <= _FEW_ENTRIES
        stays_small = family == "binomial" and is_plain_lasso and n <= _FEW_ROWS and n * p <= _MOST_WIDE_ENTRIES
        return (is_tiny or stays_small) and self.grid.size > 5 and capacity(self.data, self.request) > 0

    def advance(self, count: int, bar: Progress | None = None, after_batch: Callable[[], None] | None = None) -> None:
        """Solve until there are at least `count` points, or the path ends."""
        while self.is_batched and len(self.points) < min(count, self.grid.size):
            self._advance_batched(bar)
            if after_batch:
                after_batch()
        if not self.is_batched:
            self.tracer.advance(count, bar)
            self.points = self.tracer.points

    def _advance_batched(self, bar: Progress | None) -> None:
        batched, known = self.batched, len(self.points)
        assert batched is not None
        if 0 in batched.folds:
            batched.advance()
        while batched.points[0] and not self._may_end(batched.points[0][0]):
            self.points.append(batched.points[0].pop(0))
        if bar:
            bar.advance(len(self.points) - known)
        if batched.points[0] or 0 not in batched.folds:
            batched.drop([0])
            self.is_batched = False
            self.tracer.begin(self.grid[len(self.points) :], self.points)

    def _may_end(self, point: Point) -> bool:
        stepper, rules = self.tracer.stepper, self.request.rules
        gain = stepper.null_loss - point.loss / self.problem.likelihood.total_weight
        is_too_large = rules.max_num is not None and point.features.size > rules.max_num
        return is_too_large or (
            self._enough < 1 and gain >= (self._enough - 1e-9) * (stepper.null_loss - stepper.least_loss)
        )
