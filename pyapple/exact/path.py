"""The path: predict, correct and check, from the null model down the grid."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model.grid import GridRequest
from ..model.points import Point
from ..record import stops
from ..support.arrays import Floats, Indices
from ..support.progress import Progress
from .features.checking import Check, Checker
from .features.screening import Screen
from .features.working_set import WorkingSet
from .problem import Method, Problem
from .stepping import Solved, Stepper, Target
from .stopping import StopRules

_WIDEST_STEP = 0.75
_MAX_SEARCH = 200  # iterations that have found no solution of the rescaled equations


class Path(NamedTuple):
    points: list[Point]
    stop: stops.Stop
    null_loss: float
    runaway: Indices
    working: WorkingSet


def trace_path(
    problem: Problem,
    grid: GridRequest,
    method: Method,
    rules: StopRules | None,
    progress: bool | None = False,
) -> Path:
    """Solve `problem` along the grid. Without `rules`, it ends early only if no solution is in reach."""
    with np.errstate(all="ignore"):  # a trial step may overflow; the line search then rejects it
        return Tracer(problem, method, rules).run(grid, progress)


class Tracer:
    """Follows the path of one problem. The stepper sees only the working set; all other features are checked here."""

    def __init__(self, problem: Problem, method: Method, rules: StopRules | None) -> None:
        self.problem, self.method = problem, method
        self.stepper = stepper = Stepper(problem, method, rules)
        self.screen, self.checker = Screen(stepper.working, stepper.newton, stepper.history), Checker(stepper.working)
        null = self.checker.anchor(0.0, stepper.fit_unpenalized(self.screen.admit_unpenalized(stepper.iterate)))
        self.lambda_max = stepper.begin(null.scores)
        self.earlier = self.latest = null._replace(lam=self.lambda_max)  # the ends of the last batch

    def run(self, request: GridRequest, progress: bool | None) -> Path:
        problem, design, stepper = self.problem, self.problem.design, self.stepper
        grid = request.values(self.lambda_max, design.rows.size, int(design.is_usable.sum()) // design.width)
        points: list[Point] = []
        if self.lambda_max == 0:
            violation = max(
                stepper.unpenalized(0).orthant(stepper.iterate).violation,
                problem.pull(self.latest.scores)[problem.penalty_factor > 0].max(),
            )
            lams = [0.0] if request.lam_list is None else grid.tolist()
            points += [stepper.point(lam, stepper.iterate, violation, 0) for lam in lams]
            stop = stops.NOTHING_LEFT if stepper.working.features.size else stops.NO_CORRELATION
        else:
            with Progress(grid.size, "λ", progress) as bar:
                stop = self._follow(_with_stepping_stones(grid, self.lambda_max), points, bar)
        return Path(points, stop, stepper.null_loss * problem.likelihood.total_weight, stepper.runaway, stepper.working)

    def _follow(self, targets: list[Target], points: list[Point], bar: Progress) -> stops.Stop:
        while targets:
            length = self.screen.batch_length()
            batch, targets = targets[:length], targets[length:]
            for target, solved, violation in self._checked_points(batch):
                is_first_miss = solved.stop is stops.OUT_OF_REACH and not points  # kept, and so named in a warning
                if target.is_requested and (solved.stop is None or solved.stop.keeps_point or is_first_miss):
                    points.append(self.stepper.point(target.lam, solved.iterate, violation, solved.n_iter))
                    bar.advance()
                if solved.stop:
                    return solved.stop
        return stops.END_OF_GRID

    def _checked_points(self, batch: list[Target]) -> Iterator[tuple[Target, Solved, float]]:
        """Each target's solution and its violation over all features. A violator sends the solver back."""
        stepper, spent, end = self.stepper, 0, None
        stepper.iterate = self.screen.look_ahead(stepper.iterate, self.earlier, self.latest, batch[-1].lam)
        while True:
            solved = stepper.solve_batch(batch, spent)
            lams = np.array([target.lam for target in batch[: len(solved)]])
            check = self.checker.check(self.latest, lams, [point.iterate for point in solved], end)
            for index, (worst, point) in enumerate(zip(check.excess.max(axis=1, initial=0.0), solved, strict=True)):
                target = batch[index]
                if worst > 0:
                    worst, is_mendable = self._weigh_violators(check, index, target.lam)
                    is_hopeless = point.stop is stops.OUT_OF_REACH and point.n_iter > _MAX_SEARCH
                    if is_mendable and point.n_iter < self.method.max_iter and not is_hopeless:
                        break
                yield target, point, max(point.violation, worst)
            else:
                self.earlier, self.latest = self.latest, check.end
                return
            stepper.lam, stepper.iterate = target.lam, self.screen.admit_violators(point.iterate, check, index)
            batch, spent = batch[index:], point.n_iter
            end = check.end if len(batch) > 1 and check.end.lam <= batch[-1].lam else None  # still close enough

    def _weigh_violators(self, check: Check, index: int, lam: float) -> tuple[float, bool]:
        """The worst violation outside the working set, and whether a feature that can be admitted has too much."""
        strictness = self.stepper.tolerance_scale.strictness(lam, check.suspects)
        excess = check.excess[index] * (1.0 if strictness is None else strictness)
        of_candidates = excess[self.screen.is_candidate[check.suspects]]
        return excess.max(), bool((of_candidates > self.stepper.tolerance(lam)).any())


def _with_stepping_stones(grid: Floats, lambda_max: float) -> list[Target]:
    """The grid, with unreported points inside its wide gaps: warm starts and concave paths need short steps."""
    targets, previous = [], lambda_max
    for lam in grid.tolist():
        end = max(lam, 1e-5 * lambda_max)
        if end < _WIDEST_STEP * previous:
            n_steps = math.ceil(math.log(end / previous) / math.log(_WIDEST_STEP))
            targets += [Target(previous * (end / previous) ** (k / n_steps), False) for k in range(1, n_steps)]
        targets.append(Target(lam, True))
        previous = min(lam, lambda_max)
    return targets
