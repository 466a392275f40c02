"""R's path: one predictor and corrector step from each λ to the next."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..model.grid import is_uncorrelated, kkt_unit
from ..model.points import Point
from ..record import stops
from ..support.arrays import Floats
from ..support.progress import Progress
from . import newton
from .defects import DIVERGED, RANDOM_STEP, Defect
from .descent import Descent, ZeroWeight
from .problem import EPSILON, Breakdown, Problem, Settings
from .rng import RGenerator

_ACTIVE_SLACK = 1e-14
_BINOMIAL_MARGIN = 1e-10


@dataclass
class Path:
    """The points reached, R's label for each, and which of R's defects showed on the way."""

    null_loss: float
    points: list[Point] = field(default_factory=list)
    labels: list[float] = field(default_factory=list)
    stop_reason: stops.Stop = stops.END_OF_GRID
    n_steps: int = 0
    defects: dict[Defect, float] = field(default_factory=dict)  # each with the first label at which it showed


def trace_path(problem: Problem, settings: Settings, rng: RGenerator, progress: bool | None = False) -> Path:
    """R's path, up to the step at which R would end it or crash."""
    with np.errstate(all="ignore"):  # R overflows freely; each point is checked before it is kept
        return _Tracer(problem, settings, rng).run(progress)


class _Tracer:
    def __init__(self, problem: Problem, settings: Settings, rng: RGenerator) -> None:
        self.problem, self.settings, self.rng = problem, settings, rng
        self.max_num = problem.p + 1 if settings.max_num is None else min(settings.max_num, problem.p + 1)
        self.descent = Descent(problem, settings)
        self.null_intercept = settings.family.link(problem.y.mean())
        self.path = Path(null_loss=self._loss(np.full(problem.n, self.null_intercept)))
        self.least_loss = float(settings.family.least_row_loss(problem.y).sum())
        self._move_to(np.zeros(problem.p + 1))
        self.lambda_max = float(np.abs(self.scores[:-1]).max(initial=0.0))

    def run(self, progress: bool | None) -> Path:
        path = self.path
        if is_uncorrelated(self.lambda_max, float(np.sqrt(np.mean(self.problem.y**2)))):
            path.stop_reason, self.lambda_max = stops.NO_CORRELATION, 0.0
            self._record(self.coef, 0.0, 0.0, path.null_loss)
            return path
        grid = self._grid()
        path.n_steps = max(len(grid) - 1, 0)
        if path.n_steps == 0:
            text = f"lam_list needs two values of at most λmax = {self.lambda_max:.6g} for one step"
            path.stop_reason = stops.Stop(stops.END_OF_GRID.kind, text)
        with Progress(path.n_steps, "λ", progress) as bar:
            for lam, next_lam in pairwise(grid):
                try:
                    stop_reason = self._step(lam, next_lam)
                except Breakdown as breakdown:
                    stop_reason = stops.Stop(stops.BREAKDOWN, str(breakdown))
                    path.defects[Defect(breakdown.kind, f"R would crash, because {stop_reason}")] = lam
                if stop_reason:
                    path.stop_reason = stop_reason
                    break
                bar.advance()
        return path

    def _grid(self) -> list[float]:
        request = self.settings.grid
        grid = request.values(self.lambda_max, self.problem.n, self.problem.p)
        return grid[grid <= self.lambda_max + EPSILON][: request.n_lambda].tolist()

    def _step(self, lam: float, next_lam: float) -> stops.Stop | None:
        """Take one step, and say why the path ends with it, if it does."""
        is_active = (self.coef != 0) | (np.abs(self.scores) >= lam - _ACTIVE_SLACK)
        is_active[-1] = True
        members = np.flatnonzero(is_active)
        if members.size - 1 > self.max_num:
            return stops.too_many_features(self.max_num)
        if members.size == 1:
            raise Breakdown("the active set is empty")
        try:
            correction = self._predict_and_correct(members, lam, next_lam)
        except ZeroWeight as zero_weight:
            self._keep_if_sound(zero_weight.coef, lam, next_lam)
            raise
        if correction.took_random_step:
            self.path.defects.setdefault(RANDOM_STEP, lam)
        self._move_to(correction.coef)
        loss = self._loss(self.eta)
        if not np.isfinite(loss + self.scores.sum()):
            raise Breakdown("the path diverged until the fitted values overflowed")
        if loss - self.least_loss > 2 * (self.path.null_loss - self.least_loss):
            self.path.defects.setdefault(DIVERGED, lam)
        self._record(correction.coef, lam, next_lam, loss)
        family = self.settings.family
        if family.is_extreme(self.mu, _BINOMIAL_MARGIN if family.has_classes else self.settings.eps):
            return stops.SATURATED
        return stops.too_many_features(self.max_num) if correction.ends_path else None

    def _predict_and_correct(self, members: np.ndarray, lam: float, next_lam: float) -> newton.Correction:
        problem, settings = self.problem, self.settings
        block, coef = problem.columns[members], self.coef.copy()
        uses_newton = np.sqrt(problem.n) > settings.cha_poi * (np.count_nonzero(coef) + 1)
        start = newton.predict(block, coef[members], self.scores[members], self.mu, lam, next_lam, settings)
        if not uses_newton:
            coef[members] = start
            return self.descent.correct(coef, self.scores, self.mu, next_lam, self.max_num)
        if settings.is_mcp:
            correction = newton.correct_mcp(block, problem.y, start, lam, next_lam, settings, self.rng)
        else:
            correction = newton.correct_lasso(block, problem.y, start, next_lam, settings)
        coef[members] = correction.coef
        return newton.Correction(coef, correction.ends_path, correction.took_random_step)

    def _keep_if_sound(self, coef: Floats, lam: float, next_lam: float) -> None:
        """Keep a point that R has no numbers for, if it fits: it may be the one that separates the classes."""
        self._move_to(coef)
        if (loss := self._loss(self.eta)) <= self.path.null_loss:
            self._record(coef, lam, next_lam, loss)

    def _move_to(self, coef: Floats) -> None:
        nonzero = np.flatnonzero(coef)
        self.coef, self.eta = coef, coef[nonzero] @ self.problem.columns[nonzero]
        self.mu = self.settings.family.mean(self.eta)
        self.scores = self.problem.scores(self.mu)

    def _loss(self, eta: Floats) -> float:
        return float(self.settings.family.row_loss(self.problem.y, eta).sum())

    def _record(self, coef: Floats, lam: float, next_lam: float, loss: float) -> None:
        support = np.flatnonzero(coef[:-1])
        if support.size == 0:  # R resets the intercept, but only after it has scored the point
            self._move_to(np.append(coef[:-1], self.null_intercept))
        values, sizes = self.coef[support], np.abs(self.scores)
        sizes[support] = sizes[-1] = 0.0
        active = self.settings.penalty.violation(values, self.scores[support], np.full(support.size, next_lam))
        violation = max(sizes.max() - next_lam, active.max(initial=0.0), abs(self.scores[-1]))
        kkt = violation / kkt_unit(next_lam, self.lambda_max)
        self.path.points.append(Point(next_lam, self.coef[-1], self.problem.features[support], values, loss, kkt))
        self.path.labels.append(lam)
