"""The path: predict, correct and check, from the null model down the grid."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model.grid import GridRequest, is_uncorrelated
from ..model.points import Point
from ..record import stops
from ..support.arrays import Floats
from ..support.progress import Progress
from .checking import Checker
from .corrector import correct
from .newton import Newton
from .objective import Objective
from .predictor import predict
from .problem import Method, Problem
from .screening import Screen
from .stopping import StopRules, runs_off
from .working_set import Iterate, WorkingSet
from .yardstick import Yardstick

_SAFETY = 0.9  # of `tol`, so that the conditions still hold after the change to the user's units
_MIN_L1_RATIO = 1e-3  # glmnet's: under pure ridge no λ gives the null model
_WIDEST_STEP = 0.75


class Path(NamedTuple):
    points: list[Point]
    stop_reason: stops.Stop
    null_loss: float


class _Target(NamedTuple):
    lam: float
    is_requested: bool


class _Solved(NamedTuple):
    iterate: Iterate
    violation: float  # on the working set
    n_iter: int
    stop_reason: stops.Stop | None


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
        self.screen, self.checker = Screen(self.working, self.newton), Checker(self.working)

        self.iterate = self._solve_unpenalized(self.working.evaluate(problem.likelihood.first_intercepts()))
        self.null_loss, self.least_loss = self.iterate.loss, problem.likelihood.least_loss()
        self.iterate = self._solve_unpenalized(self.screen.admit_unpenalized(self.iterate))
        null = self.checker.anchor(0.0, self.iterate)
        self.lambda_max, largest_score = self._first_scores(null.scores)
        self.lam, self.yardstick = self.lambda_max, Yardstick(problem, largest_score)
        self.earlier = self.latest = null._replace(lam=self.lambda_max)  # the ends of the last batch

    def _solve_unpenalized(self, start: Iterate) -> Iterate:
        """Solve to rounding error: λmax comes from this fit, and every tolerance from λmax."""
        tolerance = 1e-15 * self.problem.likelihood.response_scale()
        method = dataclasses.replace(self.method, corrector="newton")
        strictness = np.append(
            np.ones(self.problem.design.width), 1 / self.problem.design.spread[self.working.features]
        )
        objective = Objective(self.working, 0.0, tolerance, strictness)
        face = objective.face(start.coef, start.score)
        return correct(objective, start, face, self.newton, method, max_iter=200).iterate

    def _first_scores(self, scores: Floats) -> tuple[float, float]:
        """λmax, and the largest standardised score of a penalized feature. Both are 0 if none is correlated."""
        problem, factor = self.problem, self.problem.penalty_factor
        sizes = np.abs(scores) * (factor > 0)
        largest = float((sizes / problem.design.spread).max())
        if is_uncorrelated(largest, problem.likelihood.response_scale()):
            return 0.0, 0.0
        levels = np.divide(sizes, factor, out=sizes, where=factor > 0)
        return float(levels.max()) / max(problem.model.l1_ratio, _MIN_L1_RATIO), largest

    def run(self, request: GridRequest, progress: bool | None) -> Path:
        design = self.problem.design
        grid = request.values(self.lambda_max, design.rows.size, int(design.is_usable.sum()))
        null_loss = self.null_loss * self.problem.likelihood.total_weight
        if self.lambda_max == 0:
            violation = max(np.abs(self.iterate.score).max(), np.abs(self.latest.scores).max())
            lams = [0.0] if request.lam_list is None else grid.tolist()
            points = [self._point(lam, self.iterate, violation, 0) for lam in lams]
            return Path(points, stops.NOTHING_LEFT if self.working.features.size else stops.NO_CORRELATION, null_loss)
        points = []
        with Progress(grid.size, "λ", progress) as bar:
            stop_reason = self._follow(_with_stepping_stones(grid, self.lambda_max), points, bar)
        return Path(points, stop_reason, null_loss)

    def _follow(self, targets: list[_Target], points: list[Point], bar: Progress) -> stops.Stop:
        while targets:
            length = self.screen.batch_length()
            batch, targets = targets[:length], targets[length:]
            for target, solved, violation in self._checked_points(batch):
                if target.is_requested and not (self.rules and self.rules.is_too_large(solved.iterate)):
                    points.append(self._point(target.lam, solved.iterate, violation, solved.n_iter))
                    bar.advance()
                if solved.stop_reason:
                    return solved.stop_reason
        return stops.END_OF_GRID

    def _checked_points(self, batch: list[_Target]) -> Iterator[tuple[_Target, _Solved, float]]:
        """Each target's solution and its violation over all features. A violator sends the solver back."""
        self.iterate = self.screen.look_ahead(self.iterate, self.earlier, self.latest, batch[-1].lam)
        spent, end = 0, None
        while True:
            solved = self._solve_batch(batch, spent)
            lams = np.array([target.lam for target in batch[: len(solved)]])
            check = self.checker.check(self.latest, lams, [point.iterate for point in solved], end)
            for index, (worst, point) in enumerate(zip(check.excess.max(axis=1, initial=0.0), solved, strict=True)):
                target = batch[index]
                if worst > 0:
                    strictness = self.yardstick.strictness(target.lam, check.suspects)
                    excess = check.excess[index] * (1.0 if strictness is None else strictness)
                    worst, mendable = excess.max(), excess[self.screen.is_candidate[check.suspects]]
                    if point.n_iter < self.method.max_iter and (mendable > self._tolerance(target.lam)).any():
                        break
                yield target, point, max(point.violation, worst)
            else:
                self.earlier, self.latest = self.latest, check.end
                return
            self.iterate = self.screen.admit_violators(point.iterate, check, index)
            self.lam, batch, spent = target.lam, batch[index:], point.n_iter
            end = check.end if len(batch) > 1 and check.end.lam <= batch[-1].lam else None  # still close enough

    def _solve_batch(self, batch: list[_Target], spent: int) -> list[_Solved]:
        """Solve each target on the working set. The first has already had `spent` iterations."""
        method, solved = self.method, []
        objective = self._objective(self.lam)
        for lam, is_requested in batch:
            previous, objective = objective, self._objective(lam)
            start, face = predict(previous, objective, self.iterate, self.newton, method.predictor)
            self.iterate, violation, n_iter = correct(
                objective, start, face, self.newton, method, method.max_iter - spent
            )
            stop_reason = self._stop_reason(objective) if is_requested else None
            solved.append(_Solved(self.iterate, violation, spent + n_iter, stop_reason))
            self.lam, spent = lam, 0
            if stop_reason:
                break
        return solved

    def _stop_reason(self, objective: Objective) -> stops.Stop | None:
        if self.rules is None:
            return None
        explained = (self.null_loss - self.iterate.loss) / (self.null_loss - self.least_loss)
        reason = self.rules.reason(self.iterate, explained)
        return stops.RUNS_OFF if reason is None and runs_off(objective, self.iterate) else reason

    def _objective(self, lam: float) -> Objective:
        strictness = self.yardstick.strictness(lam, self.working.features)
        if strictness is not None:
            strictness = np.concatenate([np.ones(self.problem.design.width), strictness])
        return Objective(self.working, lam, self._tolerance(lam), strictness)

    def _tolerance(self, lam: float) -> float:
        return _SAFETY * self.method.tol * self.yardstick.unit(lam)

    def _point(self, lam: float, iterate: Iterate, violation: float, n_iter: int) -> Point:
        nonzero = iterate.coef[1:].nonzero()[0]
        loss, kkt = iterate.loss * self.problem.likelihood.total_weight, violation / self.yardstick.unit(lam)
        return Point(lam, iterate.coef[0], self.working.features[nonzero], iterate.coef[1:][nonzero], loss, kkt, n_iter)


def _with_stepping_stones(grid: Floats, lambda_max: float) -> list[_Target]:
    """The grid, with unreported points inside its wide gaps: warm starts and concave paths need short steps."""
    targets, previous = [], lambda_max
    for lam in grid.tolist():
        end = max(lam, 1e-5 * lambda_max)
        if end < _WIDEST_STEP * previous:
            n_steps = math.ceil(math.log(end / previous) / math.log(_WIDEST_STEP))
            targets += [_Target(previous * (end / previous) ** (k / n_steps), False) for k in range(1, n_steps)]
        targets.append(_Target(lam, True))
        previous = min(lam, lambda_max)
    return targets
