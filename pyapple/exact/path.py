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
from ..support.arrays import Floats, Indices
from ..support.progress import Progress
from .checking import Checker
from .corrector import Corrected, correct
from .history import History
from .newton import Newton
from .objective import Objective
from .predictor import predict, predict_by_differences
from .problem import Method, Problem
from .runaway import RunawayWatch
from .screening import Screen
from .stopping import StopRules
from .working_set import Iterate, WorkingSet
from .yardstick import Yardstick

_SAFETY = 0.9  # of `tol`, so that the conditions still hold after the change to the user's units
_MIN_L1_RATIO = 1e-3  # glmnet's: under pure ridge no λ gives the null model
_WIDEST_STEP = 0.75
_NOTHING_LEFT = 1e-4  # of the loss: the rows are wholly separated
_ASTRAY = 1e-6  # of λ; a smaller violation is rounding error, or a `tol` too fine for it
_MAX_SEARCH = 200  # iterations that have found no solution of the rescaled equations
_LEEWAY, _MAX_REFINEMENTS = 1.05, 6
_NO_FEATURES = np.zeros(0, dtype=np.intp)


class Path(NamedTuple):
    points: list[Point]
    stop: stops.Stop
    null_loss: float
    runaway: Indices
    working: WorkingSet


class _Target(NamedTuple):
    lam: float
    is_requested: bool


class _Solved(NamedTuple):
    iterate: Iterate
    violation: float  # on the working set
    n_iter: int
    stop: stops.Stop | None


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
        self.history = History(self.working)
        self.screen, self.checker = Screen(self.working, self.newton, self.history), Checker(self.working)
        self.runaway = _NO_FEATURES

        self.iterate = self._solve_unpenalized(self.working.evaluate(problem.first_intercepts()), 1e-15)
        self.null_loss, self.least_loss = self.iterate.loss, problem.likelihood.least_loss()
        self.watch = RunawayWatch(self.working, self.iterate)
        self._add_unpenalized()
        null = self.checker.anchor(0.0, self.iterate)
        self.lambda_max, largest_score = self._first_scores(null.scores)
        self.lam, self.yardstick = self.lambda_max, Yardstick(problem, largest_score)
        self.earlier = self.latest = null._replace(lam=self.lambda_max)  # the ends of the last batch

    def _add_unpenalized(self) -> None:
        """Solve to rounding error: λmax comes from this fit, and every tolerance from λmax."""
        self.iterate = self.screen.admit_unpenalized(self.iterate)
        if self.working.features.size:
            self.iterate = self._solve_unpenalized(self.iterate, 1e-10)
            objective = self._unpenalized(1e-10)
            self._hold_runaways(objective, objective.tolerance)
            self.iterate = self._solve_unpenalized(self.iterate, 1e-15)

    def _unpenalized(self, accuracy: float) -> Objective:
        working, problem = self.working, self.problem
        strictness = working.by_position(1.0, 1 / problem.design.spread[working.features])
        return Objective(working, 0.0, accuracy * problem.likelihood.response_scale(), strictness)

    def _solve_unpenalized(self, start: Iterate, accuracy: float) -> Iterate:
        method, objective = dataclasses.replace(self.method, corrector="newton"), self._unpenalized(accuracy)
        return correct(objective, start, objective.face(start), self.newton, method, max_iter=200).iterate

    def _first_scores(self, scores: Floats) -> tuple[float, float]:
        """λmax, and the largest standardised score of a penalized feature. Both are 0 if none is correlated."""
        problem, factor = self.problem, self.problem.penalty_factor
        sizes = problem.pull(scores) * (factor > 0)
        largest = float((sizes / problem.design.spread).max())
        if is_uncorrelated(largest, problem.likelihood.response_scale()):
            return 0.0, 0.0
        levels = np.divide(sizes, factor, out=sizes, where=factor > 0)
        return float(levels.max()) / max(problem.model.l1_ratio, _MIN_L1_RATIO), largest

    def run(self, request: GridRequest, progress: bool | None) -> Path:
        design = self.problem.design
        grid = request.values(self.lambda_max, design.rows.size, int(design.is_usable.sum()) // design.width)
        points: list[Point] = []
        if self.lambda_max == 0:
            violation = max(
                self._unpenalized(0).face(self.iterate).violation,
                self.problem.pull(self.latest.scores)[self.problem.penalty_factor > 0].max(),
            )
            lams = [0.0] if request.lam_list is None else grid.tolist()
            points += [self._point(lam, self.iterate, violation, 0) for lam in lams]
            stop = stops.NOTHING_LEFT if self.working.features.size else stops.NO_CORRELATION
        else:
            with Progress(grid.size, "λ", progress) as bar:
                stop = self._follow(_with_stepping_stones(grid, self.lambda_max), points, bar)
        return Path(points, stop, self.null_loss * self.problem.likelihood.total_weight, self.runaway, self.working)

    def _follow(self, targets: list[_Target], points: list[Point], bar: Progress) -> stops.Stop:
        while targets:
            length = self.screen.batch_length()
            batch, targets = targets[:length], targets[length:]
            for target, solved, violation in self._checked_points(batch):
                is_first_miss = solved.stop is stops.OUT_OF_REACH and not points  # kept, and so named in a warning
                if target.is_requested and (solved.stop is None or solved.stop.keeps_point or is_first_miss):
                    points.append(self._point(target.lam, solved.iterate, violation, solved.n_iter))
                    bar.advance()
                if solved.stop:
                    return solved.stop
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
                    is_hopeless = point.stop is stops.OUT_OF_REACH and point.n_iter > _MAX_SEARCH
                    may_go_on = point.n_iter < self.method.max_iter and not is_hopeless
                    if may_go_on and (mendable > self._tolerance(target.lam)).any():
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
        solved, objectives, is_rough = [], [self._objective(self.lam)], self.working.block.is_rough
        for lam, is_requested in batch:
            previous, objective = objectives[-1], self._objective(lam)
            objectives.append(objective)
            if self.working.block.is_rough and objective.may_run_off:
                self.working.block.sharpen()
            _, violation, n_iter = self._solve(previous, objective, self.method.max_iter - spent)
            is_lost = self.problem.is_stretched and spent + n_iter < self.method.max_iter
            is_lost &= not violation <= max(objective.tolerance, _ASTRAY * self.yardstick.unit(lam))
            stop = None if not is_requested else stops.OUT_OF_REACH if is_lost else self._stop(objective)
            solved.append(_Solved(self.iterate, violation, spent + n_iter, stop))
            self.lam, spent = lam, 0
            if self._keeps_history:
                self.history.add(lam, self.iterate)
            if stop:
                break
        if is_rough:
            exact = self.working.evaluate_exactly(np.array([point.iterate.coef for point in solved]))
            solved = [self._refined(*parts) for parts in zip(objectives[1:], solved, exact, strict=True)]
            for objective, point in zip(objectives[1:], solved, strict=True) if self._keeps_history else ():
                self.history.add(objective.lam, point.iterate)
            self.iterate = solved[-1].iterate
        return solved

    @property
    def _keeps_history(self) -> bool:
        is_plain = self.problem.model.penalty.is_convex and self.working.bounds is None and not self.working.held.size
        return is_plain and self.method.predictor == "quadratic"

    def _refined(self, objective: Objective, point: _Solved, exact: Iterate) -> _Solved:
        """A point that was solved with rough products, judged in float64, and corrected further if it falls short."""
        face, n_iter = objective.face(exact), point.n_iter
        for _ in range(_MAX_REFINEMENTS):
            if face.violation <= _LEEWAY * objective.tolerance or n_iter >= self.method.max_iter:
                break
            corrected = correct(objective, exact, face, self.newton, self.method, self.method.max_iter - n_iter)
            exact, n_iter = self.working.evaluate(corrected.iterate.coef), n_iter + corrected.n_iter
            face = objective.face(exact)
        return _Solved(exact, face.violation, n_iter, point.stop)

    def _solve(self, previous: Objective, objective: Objective, max_iter: int) -> Corrected:
        step = previous, objective, self.iterate, self.newton
        found = predict_by_differences(*step, self.history) if self._keeps_history else None
        start, face = found or predict(*step, self.method.predictor)
        self.iterate, violation, n_iter = correct(objective, start, face, self.newton, self.method, max_iter)
        if violation > objective.tolerance and self.working.held.size:  # they may have to move after all
            self.working.hold(_NO_FEATURES)
            violation, n_iter = self._correct_again(objective, n_iter, max_iter)
        loosest = self.method.tol * self.yardstick.largest_score
        if violation <= objective.tolerance and self._hold_runaways(objective, loosest):
            violation, n_iter = self._correct_again(objective, n_iter, max_iter)
        return Corrected(self.iterate, violation, n_iter)

    def _correct_again(self, objective: Objective, spent: int, max_iter: int) -> tuple[float, int]:
        self.newton.discard()
        face = objective.face(self.iterate)
        self.iterate, violation, n_iter = correct(
            objective, self.iterate, face, self.newton, self.method, max_iter - spent
        )
        return violation, spent + n_iter

    def _hold_runaways(self, objective: Objective, loosest: float) -> bool:
        if not objective.may_run_off or self._is_nothing_left():
            return False
        if found := self.watch.examine(objective, self.iterate, loosest):
            self.iterate, self.runaway = found[0], np.union1d(self.runaway, found[1])
        return bool(found)

    def _is_nothing_left(self) -> bool:
        return self.iterate.loss - self.least_loss <= _NOTHING_LEFT * min(self.null_loss - self.least_loss, 1.0)

    def _stop(self, objective: Objective) -> stops.Stop | None:
        if self.rules is None:
            return None
        explained = (self.null_loss - self.iterate.loss) / (self.null_loss - self.least_loss)
        stop = self.rules.reason(self.working, self.iterate, explained)
        if stop is None and objective.may_run_off and self._is_nothing_left():
            # A perfect fit of counts can be finite, and then no curvature vanishes.
            return stops.RUNS_OFF if self.iterate.curvature().least < objective.tolerance else None
        return stop

    def _objective(self, lam: float) -> Objective:
        strictness = self.yardstick.strictness(lam, self.working.features)
        strictness = None if strictness is None else self.working.by_position(1.0, strictness)
        return Objective(self.working, lam, self._tolerance(lam), strictness)

    def _tolerance(self, lam: float) -> float:
        # At the middle of an interval, one class takes on the violations of all the others.
        shares = self.working.width - 1 if self.problem.has_flat_optima else 1
        return _SAFETY * self.method.tol * self.yardstick.unit(lam) / shares

    def _point(self, lam: float, iterate: Iterate, violation: float, n_iter: int) -> Point:
        likelihood, width = self.problem.likelihood, self.working.width
        nonzero = iterate.coef[width:].nonzero()[0]
        return Point(
            lam,
            iterate.coef[0] if width == 1 else iterate.coef[:width],
            self.working.features[nonzero],
            iterate.coef[width:][nonzero],
            loss=iterate.loss * likelihood.total_weight,
            kkt=max(violation, likelihood.nuisance_violation(iterate.eta)) / self.yardstick.unit(lam),
            n_iter=n_iter,
            nuisance=likelihood.nuisance(iterate.eta),
        )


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
