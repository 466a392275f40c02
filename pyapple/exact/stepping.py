"""From one λ to the next, on the working set: predict, correct, and see whether the path ends."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.grid import is_uncorrelated
from ..model.points import Point
from ..record import stops
from ..support.arrays import Floats
from .corrector import Corrected, correct
from .features.history import History
from .features.runaway import RunawayWatch
from .features.working_set import Iterate, WorkingSet
from .groups.grouping import SparseGrouping
from .groups.newton import GroupNewton
from .groups.objective import objective_at
from .groups.sparse import SparseGroupNewton
from .linear.newton import Newton
from .objective import Objective, largest
from .predictor import predict, predict_by_differences
from .problem import Method, Problem
from .stopping import StopRules
from .tolerances import SAFETY, ToleranceScale

_LEEWAY = 1.05  # times the tolerance is accepted where a point was solved with float32 products
_MAX_REFINEMENTS = 6
_NOTHING_LEFT = 1e-4  # with this share of the null deviance left, the rows are wholly separated
_ASTRAY = 1e-6  # a violation above this share of λ means no solution; a smaller one is rounding error
_NO_FEATURES = np.zeros(0, dtype=np.intp)


class Target(NamedTuple):
    lam: float
    is_requested: bool


class Solved(NamedTuple):
    iterate: Iterate
    violation: float  # on the working set
    n_iter: int
    stop: stops.Stop | None


class Stepper:
    """`iterate` is always the solution at `lam`, or a start for it. It begins as the null model."""

    lam: float
    tolerance_scale: ToleranceScale

    def __init__(self, problem: Problem, method: Method, rules: StopRules | None) -> None:
        self.problem, self.method, self.rules = problem, method, rules
        of_groups = SparseGroupNewton if isinstance(problem.grouping, SparseGrouping) else GroupNewton
        self.working, self.newton = WorkingSet(problem), of_groups() if problem.grouping else Newton()
        self.history, self.runaway = History(self.working), _NO_FEATURES
        self.iterate = self._solve_unpenalized(self.working.evaluate(problem.first_intercepts()), 1e-15)
        self.null_loss, self.least_loss = self.iterate.loss, problem.likelihood.least_loss()
        self.watch = RunawayWatch(self.working, self.iterate)

    def fit_unpenalized(self, start: Iterate) -> Iterate:
        """Solve to rounding error: λmax comes from this fit, and every tolerance from λmax."""
        self.iterate = start
        if self.working.features.size:
            self.iterate = self._solve_unpenalized(start, 1e-10)
            objective = self.unpenalized(1e-10)
            self._hold_runaways(objective, objective.tolerance)
            self.iterate = self._solve_unpenalized(self.iterate, 1e-15)
        return self.iterate

    def unpenalized(self, accuracy: float) -> Objective:
        working, problem = self.working, self.problem
        strictness = working.by_position(1.0, 1 / problem.design.spread[working.features])
        return Objective(working, 0.0, accuracy * problem.likelihood.response_scale(), strictness)

    def _solve_unpenalized(self, start: Iterate, accuracy: float) -> Iterate:
        method, objective = dataclasses.replace(self.method, corrector="newton"), self.unpenalized(accuracy)
        return correct(objective, start, objective.orthant(start), self.newton, method, max_iter=200).iterate

    def begin(self, scores: Floats) -> float:
        """From all features' scores at the unpenalized fit, set the tolerances, and return λmax."""
        problem, factor = self.problem, self.problem.penalty_factor
        sizes = problem.dual_norm(scores) * (factor > 0)
        self.lam, top_score = 0.0, float((sizes / problem.spread).max())
        if is_uncorrelated(top_score, problem.likelihood.response_scale()):
            top_score = 0.0
        else:
            levels = np.divide(sizes, factor, out=sizes, where=factor > 0)
            self.lam = float(levels.max()) / problem.grid_l1_ratio
        self.tolerance_scale = ToleranceScale(problem, top_score)
        return self.lam

    def solve_batch(self, batch: Sequence[Target], spent: int) -> list[Solved]:
        """Solve each target, up to one that ends the path. The first has already had `spent` iterations."""
        solved, objectives, is_float32 = [], [self._objective(self.lam)], self.working.block.is_float32
        for lam, is_requested in batch:
            objectives.append(objective := self._objective(lam))
            if self.working.block.is_float32 and objective.may_run_off:
                self.working.block.use_float64()
            _, violation, n_iter = self._solve(objectives[-2], objective, self.method.max_iter - spent)
            stop = self._stop(objective, violation, spent + n_iter) if is_requested else None
            solved.append(Solved(self.iterate, violation, spent + n_iter, stop))
            self._arrive(lam, self.iterate)
            spent = 0
            if stop:
                break
        if is_float32:
            exact = self.working.evaluate_exactly(np.array([point.iterate.coef for point in solved]))
            solved = [self._refined(*parts) for parts in zip(objectives[1:], solved, exact, strict=True)]
            for objective, point in zip(objectives[1:], solved, strict=True):
                self._arrive(objective.lam, point.iterate)
        return solved

    def _arrive(self, lam: float, iterate: Iterate) -> None:
        self.lam, self.iterate = lam, iterate
        if self._keeps_history:
            self.history.add(lam, iterate)

    @property
    def _keeps_history(self) -> bool:
        is_plain = self.problem.model.penalty.is_convex and self.working.bounds is None and not self.working.held.size
        return is_plain and self.method.predictor == "quadratic"

    def _refined(self, objective: Objective, point: Solved, exact: Iterate) -> Solved:
        """A point that was solved with float32 products, judged in float64, and corrected further if it falls short."""
        orthant, n_iter = objective.orthant(exact), point.n_iter
        for _ in range(_MAX_REFINEMENTS):
            if orthant.violation <= _LEEWAY * objective.tolerance or n_iter >= self.method.max_iter:
                break
            corrected = correct(objective, exact, orthant, self.newton, self.method, self.method.max_iter - n_iter)
            exact, n_iter = self.working.evaluate(corrected.iterate.coef), n_iter + corrected.n_iter
            orthant = objective.orthant(exact)
        return Solved(exact, orthant.violation, n_iter, point.stop)

    def _solve(self, previous: Objective, objective: Objective, max_iter: int) -> Corrected:
        step = previous, objective, self.iterate, self.newton
        found = predict_by_differences(*step, self.history) if self._keeps_history else None
        start, orthant = found or predict(*step, self.method.predictor)
        self.iterate, violation, n_iter = correct(objective, start, orthant, self.newton, self.method, max_iter)
        if violation > objective.tolerance and self.working.held.size:  # they may have to move after all
            self.working.hold(_NO_FEATURES)
            violation, n_iter = self._correct_again(objective, n_iter, max_iter)
        loosest = self.method.tol * self.tolerance_scale.largest_score
        if violation <= objective.tolerance and self._hold_runaways(objective, loosest):
            violation, n_iter = self._correct_again(objective, n_iter, max_iter)
        return Corrected(self.iterate, violation, n_iter)

    def _correct_again(self, objective: Objective, spent: int, max_iter: int) -> tuple[float, int]:
        self.newton.discard()
        orthant = objective.orthant(self.iterate)
        self.iterate, violation, n_iter = correct(
            objective, self.iterate, orthant, self.newton, self.method, max_iter - spent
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

    def _stop(self, objective: Objective, violation: float, n_iter: int) -> stops.Stop | None:
        if self.problem.is_rescaled and n_iter < self.method.max_iter:
            enough = max(objective.tolerance, _ASTRAY * self.tolerance_scale.unit(objective.lam))
            if not violation <= enough:
                return stops.OUT_OF_REACH
        if self.rules is None:
            return None
        stop = self.rules.reason(self.working, self.iterate, self._explained(self.iterate))
        if stop is None and objective.may_run_off and self._is_nothing_left():
            # A perfect fit of counts can be finite, and then no curvature vanishes.
            return stops.RUNS_OFF if self.iterate.curvature().least < objective.tolerance else None
        return stop

    def _explained(self, iterate: Iterate) -> float:
        return (self.null_loss - iterate.loss) / (self.null_loss - self.least_loss or 1.0)

    def _objective(self, lam: float) -> Objective:
        strictness = self.tolerance_scale.strictness(lam, self.working.features)
        strictness = None if strictness is None else self.working.by_position(1.0, strictness)
        return objective_at(self.working, lam, self.tolerance(lam), strictness)

    def tolerance(self, lam: float) -> float:
        # Centring a feature's coefficients over the classes can add the other classes' violations to one of them.
        shares = self.working.width - 1 if self.problem.has_flat_optima else 1
        return SAFETY * self.method.tol * self.tolerance_scale.unit(lam) / shares

    def point(self, lam: float, iterate: Iterate, violation: float, n_iter: int) -> Point:
        likelihood, width = self.problem.likelihood, self.working.width
        nonzero = iterate.coef[width:].nonzero()[0]
        worst = largest(np.array([violation, likelihood.nuisance_violation(iterate.eta)]))
        return Point(
            lam,
            iterate.coef[0] if width == 1 else iterate.coef[:width],
            self.working.features[nonzero],
            iterate.coef[width:][nonzero],
            loss=iterate.loss * likelihood.total_weight,
            kkt=worst / self.tolerance_scale.unit(lam),
            n_iter=n_iter,
            nuisance=likelihood.nuisance(iterate.eta),
            explained=self._explained(iterate),
        )
