"""The path: predict, correct and check, from the null model down the grid."""

import math
import weakref
from collections.abc import Iterator, Sequence

import numpy as np

from ..model.grid import GridRequest
from ..model.points import Point
from ..record import stops
from ..support.arrays import Floats
from .features.screening import Checker, Screen, Violations
from .problem import Method, Problem
from .stepping import Solved, Stepper, Target
from .stopping import StopRules

_WIDEST_STEP = 0.75  # the least ratio of one λ to the last
_MAX_SEARCH = 200  # iterations after which the rescaled equations are taken to have no solution


class Tracer:
    """Follows the path of one problem. The stepper sees only the working set; all other features are checked here.

    Without `rules`, the path ends early only if no solution is in reach.
    """

    def __init__(self, problem: Problem, method: Method, rules: StopRules | None) -> None:
        self.problem, self.method = problem, method
        self.points: list[Point] = []
        self.stop: stops.Stop | None = None
        with np.errstate(all="ignore"):  # a trial step may overflow; the line search then rejects it
            self.stepper = stepper = Stepper(problem, method, rules)
            self.screen = Screen(stepper.working, stepper.newton, stepper.history)
            self.checker = Checker(stepper.working)
            null = self.checker.reference(0.0, stepper.fit_unpenalized(self.screen.admit_unpenalized(stepper.iterate)))
            self.lambda_max = stepper.begin(null.scores)
        self.earlier = self.latest = null._replace(lam=self.lambda_max)  # the ends of the last batch

    def lay_out(self, request: GridRequest) -> Floats:
        """The grid for these rows."""
        if self.lambda_max == 0 and request.lam_list is None:
            return np.zeros(1)
        design = self.problem.design
        return request.values(self.lambda_max, design.rows.size, int(design.is_usable.sum()) // design.width)

    def begin(self, grid: Floats, solved: Sequence[Point] = ()) -> None:
        """Get ready for `grid`. With points that were `solved` elsewhere, go on from the last of them."""
        self.points = list(solved)
        # A paused generator that held the tracer would keep its memory until the next collection of cycles.
        self._steps = (Tracer._follow if self.lambda_max else Tracer._null_points)(weakref.proxy(self), grid)

    def advance(self, count: int) -> None:
        """Solve until there are `count` points, or the path ends. Pauses do not change the points."""
        with np.errstate(all="ignore"):
            while len(self.points) < count and (point := next(self._steps, None)):
                self.points.append(point)

    def _null_points(self, grid: Floats) -> Iterator[Point]:
        problem, stepper = self.problem, self.stepper
        violation = max(
            stepper.unpenalized(0).orthant(stepper.iterate).violation,
            problem.dual_norm(self.latest.scores)[problem.penalty_factor > 0].max(),
        )
        *earlier, last = (stepper.point(lam, stepper.iterate, violation, 0) for lam in grid.tolist())
        yield from earlier
        self.stop = stops.NOTHING_LEFT if stepper.working.features.size else stops.NO_CORRELATION
        yield last

    def _follow(self, grid: Floats) -> Iterator[Point]:
        if self.points and self.points[-1].lam < self.lambda_max:
            self._move_to(self.points[-1])
        targets = with_stepping_stones(grid, self.lambda_max, self.latest.lam)
        while targets:
            length = self.screen.batch_length()
            batch, targets = targets[:length], targets[length:]
            for target, solved, violation in Tracer._checked_points(self, batch):  # `self` stays a weak proxy
                self.stop = solved.stop
                is_first_miss = solved.stop is stops.OUT_OF_REACH and not self.points  # kept, and named in a warning
                if target.is_requested and (solved.stop is None or solved.stop.keeps_point or is_first_miss):
                    yield self.stepper.point(target.lam, solved.iterate, violation, solved.n_iter)
                if solved.stop:
                    return

    def _move_to(self, point: Point) -> None:
        stepper = self.stepper
        self.screen.admit(stepper.iterate, point.features)
        stepper.lam, stepper.iterate = point.lam, stepper.working.evaluate(stepper.working.spread_out(point))
        stepper.newton.discard()
        self.earlier = self.latest = self.checker.reference(point.lam, stepper.iterate)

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

    def _weigh_violators(self, check: Violations, index: int, lam: float) -> tuple[float, bool]:
        """The worst violation outside the working set, and whether a feature that can be admitted has too much."""
        strictness = self.stepper.tolerance_scale.strictness(lam, check.suspects)
        excess = check.excess[index] * (1.0 if strictness is None else strictness)
        of_candidates = excess[self.screen.is_candidate[check.suspects]]
        return excess.max(), bool((of_candidates > self.stepper.tolerance(lam)).any())


def with_stepping_stones(grid: Floats, lambda_max: float, previous: float) -> list[Target]:
    """The grid, with unreported points inside its long steps: warm starts and concave paths need short steps."""
    targets = []
    for lam in grid.tolist():
        end = max(lam, 1e-5 * lambda_max)
        if end < _WIDEST_STEP * previous:
            n_steps = math.ceil(math.log(end / previous) / math.log(_WIDEST_STEP))
            targets += [Target(previous * (end / previous) ** (k / n_steps), False) for k in range(1, n_steps)]
        targets.append(Target(lam, True))
        previous = min(lam, lambda_max)
    return targets
