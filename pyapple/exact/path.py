"""The path: predict, correct and check, from the null model down the grid."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from .. import stops
from ..arrays import Floats
from ..grid import GridRequest, is_uncorrelated, kkt_unit
from ..points import Point
from ..progress import Progress
from .corrector import correct
from .newton import Newton
from .predictor import predict
from .problem import Method, Problem
from .screening import Screen
from .stopping import StopRules, runs_off
from .working_set import Iterate, Objective, WorkingSet

_SAFETY = 0.9  # of `tol`, so that the conditions still hold after the change to the user's units
_MIN_L1_RATIO = 1e-3  # glmnet's: under pure ridge no λ gives the null model
_WIDEST_STEP = 0.75


class Path(NamedTuple):
    points: list[Point]
    stop_reason: str
    null_loss: float


class _Target(NamedTuple):
    lam: float
    is_requested: bool


class _Solved(NamedTuple):
    iterate: Iterate
    violation: float  # on the working set
    n_iter: int
    stop_reason: str | None


def trace_path(
    problem: Problem,
    grid: GridRequest,
    method: Method,
    rules: StopRules | None,
    progress: bool | None = False,
) -> Path:
    """Solve `problem` along the grid. Without `rules`, the path never ends early."""
    with np.errstate(all="ignore"):  # a trial step may overflow; the line search then rejects it
        return Tracer(problem, method, rules).run(grid, progress)


class Tracer:
    """Follows the path of one problem. `iterate` is always the solution at `lam`, or a start for it."""

    def __init__(self, problem: Problem, method: Method, rules: StopRules | None) -> None:
        self.problem, self.method, self.rules = problem, method, rules
        self.working, self.newton = WorkingSet(problem), Newton()
        self.screen = Screen(self.working, self.newton)

        self.iterate = self._solve_unpenalized(self.working.evaluate(np.array([self._first_intercept()])))
        self.null_loss, self.least_loss = self.iterate.loss, problem.least_mean_loss()
        self.iterate = self._solve_unpenalized(self.screen.admit_unpenalized(self.iterate))
        scores = self.screen.scores([self.iterate])[0]
        self.lam = self.lambda_max = self._lambda_max(scores)
        self.trail = [(self.lam, scores)]

    def _first_intercept(self) -> float:
        problem = self.problem
        intercept = problem.model.family.link(problem.weights.dot(problem.y))
        if problem.offset is None:
            return intercept
        # Fitted counts that are too large overflow, so they start from below.
        return intercept - (np.median if problem.model.family.has_classes else np.max)(problem.offset)

    def _solve_unpenalized(self, start: Iterate) -> Iterate:
        """Solve to rounding error: λmax comes from this fit, and every tolerance from λmax."""
        tolerance = 1e-15 * float(self.problem.weights.dot(self.problem.y))
        method = dataclasses.replace(self.method, corrector="newton")
        return correct(Objective(self.working, 0.0), start, self.newton, method, tolerance, max_iter=200)[0]

    def _lambda_max(self, scores: Floats) -> float:
        model, design = self.problem.model, self.problem.design
        penalized = np.flatnonzero((model.penalty_factor > 0) & design.moments.varies)
        sizes = np.abs(scores[penalized])
        if is_uncorrelated(
            (sizes * (design.scale / design.moments.sd)[penalized]).max(initial=0.0), self.problem.y
        ):
            return 0.0
        return float((sizes / model.penalty_factor[penalized]).max() / max(model.l1_ratio, _MIN_L1_RATIO))

    def run(self, request: GridRequest, progress: bool | None) -> Path:
        design = self.problem.design
        grid = request.values(self.lambda_max, design.rows.size, int(design.moments.varies.sum()))
        null_loss = self.null_loss * self.problem.total_weight
        if self.lambda_max == 0:
            violation = max(np.abs(self.iterate.score).max(), np.abs(self.trail[0][1]).max())
            lams = [0.0] if request.lam_list is None else grid.tolist()
            return Path(
                [self._point(lam, self.iterate, violation, 0) for lam in lams],
                stops.NO_CORRELATION,
                null_loss,
            )
        points: list[Point] = []
        with Progress(grid.size, "λ", progress) as bar:
            stop_reason = self._follow(_with_stepping_stones(grid, self.lambda_max), points, bar)
        return Path(points, stop_reason, null_loss)

    def _follow(self, targets: list[_Target], points: list[Point], bar: Progress) -> str:
        done, spent, is_retry = 0, 0, False
        while done < len(targets):
            batch = targets[done : done + self.screen.batch_length]
            if not is_retry:
                self.iterate = self.screen.look_ahead(self.iterate, self.trail, batch[-1].lam)
            solved = self._solve_batch(batch, spent)
            lams = np.array([target.lam for target in batch[: len(solved)]])
            tolerances = np.array([self._tolerance(lam) for lam in lams.tolist()])
            check = self.screen.check(lams, [point.iterate for point in solved], tolerances)
            for index, (target, point) in enumerate(zip(batch, solved, strict=False)):
                is_retry = bool(check.is_mendable[index]) and point.n_iter < self.method.max_iter
                if is_retry:
                    self.iterate = self.screen.admit_violators(
                        point.iterate, lams[index:], check.scores[index:]
                    )
                    self.lam, spent = target.lam, point.n_iter
                    break
                done, spent = done + 1, 0
                self.trail = [*self.trail[-2:], (target.lam, check.scores[index])]
                if target.is_requested and not (self.rules and self.rules.is_too_large(point.iterate)):
                    violation = max(point.violation, check.violations[index])
                    points.append(self._point(target.lam, point.iterate, violation, point.n_iter))
                    bar.advance()
                if point.stop_reason:
                    return point.stop_reason
        return stops.END_OF_GRID

    def _solve_batch(self, batch: list[_Target], spent: int) -> list[_Solved]:
        """Solve each target on the working set. The first has already had `spent` iterations."""
        method, solved = self.method, []
        objective = Objective(self.working, self.lam)
        for lam, is_requested in batch:
            previous, objective, tolerance = objective, Objective(self.working, lam), self._tolerance(lam)
            start = self.iterate
            if lam < self.lam:
                start = predict(previous, objective, start, self.newton, method.predictor)
            self.iterate, n_iter = correct(
                objective, start, self.newton, method, tolerance, method.max_iter - spent
            )
            self.lam = lam
            stop_reason = self._stop_reason(objective, tolerance) if is_requested else None
            solved.append(
                _Solved(self.iterate, objective.violation(self.iterate), spent + n_iter, stop_reason)
            )
            spent = 0
            if stop_reason:
                break
        return solved

    def _stop_reason(self, objective: Objective, tolerance: float) -> str | None:
        if self.rules is None:
            return None
        explained = (self.null_loss - self.iterate.loss) / (self.null_loss - self.least_loss)
        reason = self.rules.reason(objective, self.iterate, explained)
        if reason is None and runs_off(objective, self.iterate, tolerance):
            return stops.RUNS_OFF
        return reason

    def _tolerance(self, lam: float) -> float:
        return _SAFETY * self.method.tol * kkt_unit(lam, self.lambda_max)

    def _point(self, lam: float, iterate: Iterate, violation: float, n_iter: int) -> Point:
        nonzero = iterate.coef[1:].nonzero()[0]
        loss, kkt = iterate.loss * self.problem.total_weight, violation / kkt_unit(lam, self.lambda_max)
        return Point(
            lam, iterate.coef[0], self.working.features[nonzero], iterate.coef[1:][nonzero], loss, kkt, n_iter
        )


def _with_stepping_stones(grid: Floats, lambda_max: float) -> list[_Target]:
    """The grid, with unreported points inside its wide gaps: warm starts and concave paths need short steps."""
    targets, previous = [], lambda_max
    for lam in grid.tolist():
        end = max(lam, 1e-5 * lambda_max)
        if end < _WIDEST_STEP * previous:
            n_steps = math.ceil(math.log(end / previous) / math.log(_WIDEST_STEP))
            targets += [
                _Target(previous * (end / previous) ** (k / n_steps), False) for k in range(1, n_steps)
            ]
        targets.append(_Target(lam, True))
        previous = min(lam, lambda_max)
    return targets
