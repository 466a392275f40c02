"""The paths of many folds: predict, correct and check, a batch of λ at a time."""

import numpy as np

from ...inputs.dataset import Dataset
from ...model.grid import NULL_LAMBDA, GridRequest
from ...model.points import Point
from ...support.arrays import Floats, Indices, Mask
from ..path import with_stepping_stones
from ..problem import Method, Problem
from ..request import Request
from ..tolerances import COARSEST, FINEST, SAFETY
from . import screening
from .by_cholesky import CholeskySystems
from .corrector import Solutions, Systems, correct
from .iterates import Penalties
from .screening import BatchedChecker
from .start import Start, start
from .systems import systems_for

_NO_SIGNAL = 1e-10  # a largest score below this share of the response's size may be rounding error
_MAX_STEPS, _MAX_NULL_STEPS = 40, 18  # a null model that needs more is running off
_SUBPROBLEMS, _MOST_AHEAD, _BATCH = 22, 12, 8
# A batch's last λ is at least this share of its first. While the models grow slowly, few features can enter
# unforeseen, so a batch may span twice that range of log λ.
_WIDEST_BATCH = 0.55
_SLOW_GROWTH = 4  # features that a fold's model gains in one batch


class BatchedSolver:
    """`folds` are those that are still here. Their points are in the units of the `problem` on all rows."""

    _first_systems: type[CholeskySystems] = CholeskySystems

    def __init__(self, problem: Problem, start: Start, method: Method) -> None:
        self.problem, self._start, self._method = problem, start, method
        self._objective, self._columns = start.objective, start.objective.columns
        self._systems: Systems = self._first_systems(self._objective)
        self._checker: BatchedChecker | None = None
        self.folds = np.arange(start.is_sound.size)
        self.n_points = 0  # of each fold that is still here
        self._size = 0  # of all their models together, before the last batch
        self._response_scale, self._least_loss = start.likelihood.response_scale(), start.likelihood.least_loss()
        with np.errstate(all="ignore"):
            self._fit_null_models()

    @classmethod
    def of(cls, problem: Problem, data: Dataset, request: Request, weights: Floats) -> BatchedSolver | None:
        """For folds with these rows of `weights`. None if they cannot be batched."""
        parts = start(problem, data.X.values, data.response, weights)
        return parts and cls(problem, parts, request.method)

    def _fit_null_models(self) -> None:
        """Far more closely than other points, because λmax comes from them."""
        columns, factors, ones = self._columns, self._columns.factors, np.ones(self.folds.size)
        columns.revise(columns.is_member[columns.features], (factors.is_resident & ~columns.is_member).nonzero()[0])
        guess = np.zeros((ones.size, columns.width, len(columns.rows)))
        guess[:, :, 0] = self.problem.first_intercepts()
        accuracy = 1e-11 * self._response_scale / factors.intercept_level
        penalties = self._objective.penalties(self.folds, NULL_LAMBDA * ones, accuracy)
        flat = guess.reshape(ones.size, -1)
        null = bare = correct(self._objective, self._systems, flat.copy(), penalties, _MAX_NULL_STEPS)
        if not factors.factor.all():  # the null deviance is that of the intercept alone
            penalties.level.reshape(guess.shape)[:, :, 1:] = NULL_LAMBDA
            bare = correct(self._objective, self._systems, flat, penalties, _MAX_NULL_STEPS)
        self._null_deviance = self._objective.likelihood.deviance(bare.eta, self.folds)
        largest = self._largest_scores(null.residual).clip(self._objective.largest_group_norm(null.residual))
        self.lambda_max = largest / self.problem.grid_l1_ratio
        if self._checker is not None:
            self._checker.begin(self.lambda_max, self._start.is_well_scaled and not columns.holds_all)
        self._ceiling = COARSEST * largest * self._start.finest_level / self._start.coarsest_level
        self._recent, self._recent_lams = np.array([null.coef, null.coef]), np.array([self.lambda_max] * 2)
        has_signal = largest * self._start.finest_level > _NO_SIGNAL * self._response_scale
        self._keep(self._start.is_sound & (null.violation <= 1) & has_signal)

    def _largest_scores(self, residual: Floats) -> Floats:
        """Over their penalty factors, among the ungrouped columns, at each fold's null model."""
        self._checker = BatchedChecker(self._columns, self._objective.likelihood.weights, residual)
        return self._checker.latest.dual_norm.max(axis=1)

    def begin(self, grid: Floats | GridRequest, first_lambda_max: float | None) -> None:
        """On a shared `grid`, or on each fold's own, whose points then have their deviance explained. If fold 0 has all
        rows, its λmax is given, and its points also get their loss and nuisance estimates."""
        self._scales, self._has_whole = np.ones(self.lambda_max.size), first_lambda_max is not None
        self._n_measured = int(self._has_whole)
        if isinstance(grid, GridRequest):
            self._n_measured = self._scales.size
            if grid.lam_list is None:
                self._scales = np.append(first_lambda_max or self.lambda_max[0], self.lambda_max[1:])
            n_varying = np.count_nonzero(self._columns.factors.sd, axis=1)
            grids = [
                grid.values(1.0, *shape) for shape in zip(self._objective.likelihood.n_rows, n_varying, strict=True)
            ]
            self.drop([fold for fold, own in enumerate(grids) if own[-1] != grids[0][-1]])
            grid = grids[0]
        top = (self.lambda_max / self._scales)[self.folds].max(initial=0.0)
        self._targets = with_stepping_stones(grid, top, top) if self.folds.size else []

    @property
    def n_bytes(self) -> int:
        """Roughly what it holds."""
        n_folds, (size, n) = self.lambda_max.size, self._columns.rows.shape
        return 12 * size * n + 48 * n_folds * self._columns.is_member.size + self._systems.n_bytes

    def drop(self, folds: list[int]) -> None:
        if folds:
            self._keep(~np.isin(self.folds, folds))

    def _keep(self, stays: Mask) -> None:
        if (places := stays.nonzero()[0]).size < stays.size:
            self.folds = self.folds[places]
            self._recent, self._recent_lams = self._recent[:, places], self._recent_lams[:, places]
            if self._checker is not None:
                self._checker.keep(places)

    def advance(self) -> dict[int, list[Point]]:
        """Solve and check one batch of λ, and return each fold's points. A fold that leaves has none of them."""
        ahead, length = self._batch_shape()
        batch, self._targets = self._targets[:length], self._targets[length:]
        shape, points = np.array([target.lam for target in batch]), {}
        with np.errstate(all="ignore"):
            self._leave_if_large(shape[-1])
            if self.folds.size and self._look_ahead(shape[-1] * self._scales[self.folds]):
                lams = shape[:, None] * self._scales[self.folds]
                solved = self._checked(lams, self._solve(lams, ahead if self._systems.takes_several_lams else 1))
                is_solved = np.logical_and.reduce(solved.violation <= 1, axis=0)
                wanted = np.array([target.is_requested for target in batch])
                points = self._points(lams, solved, wanted[:, None] & is_solved)
                self._keep(is_solved)
            else:
                self._keep(np.zeros(self.folds.size, dtype=bool))
        self.n_points += sum(target.is_requested for target in batch)
        return points

    def _points(self, lams: Floats, solved: Solutions, is_wanted: Mask) -> dict[int, list[Point]]:
        """The arrays begin with the shape (λ, folds)."""
        likelihood, batched = self._start.likelihood, self._objective.likelihood
        folds, etas = self.folds[is_wanted.nonzero()[1]], solved.eta[is_wanted]
        deviance, kkt = np.full(folds.size, np.nan), solved.violation[is_wanted] * SAFETY * self._method.tol
        if (measured := (folds < self._n_measured).nonzero()[0]).size:
            deviance[measured] = batched.deviance(etas[measured], folds[measured])
        losses = (deviance / 2 + self._least_loss) * likelihood.total_weight
        facts = folds, lams[is_wanted], losses, kkt, solved.n_iter[is_wanted], 1 - deviance / self._null_deviance[folds]
        points: dict[int, list[Point]] = {}
        rows = zip(*[part.tolist() for part in facts], *self._columns.sparse(solved.coef[is_wanted]), etas, strict=True)
        for fold, lam, loss, worst, n_iter, explained, intercept, features, values, eta in rows:
            is_whole = fold == 0 and self._has_whole
            loss, (nuisance, link) = loss if is_whole else np.nan, self._by_products(eta, fold, is_whole)
            point = Point(lam, intercept, features, values, loss, worst, n_iter, nuisance, link, explained)
            points.setdefault(fold, []).append(point)
        return points

    def _by_products(self, eta: Floats, fold: int, is_whole: bool) -> tuple[Floats | None, Floats | None]:
        """A point's `nuisance` and `link`."""
        likelihood, level = self._start.likelihood, self.problem.level
        if is_whole:
            return likelihood.nuisance(eta), None
        link = eta + (level if likelihood.offset is None else level - likelihood.offset)
        return self._objective.likelihood.dispersion(eta, fold), link

    def _batch_shape(self) -> tuple[int, int]:
        """How many λ of each fold are solved at once, and how many are checked together."""
        # Where the loss is not convex, a long step could lead to another solution.
        most = _MOST_AHEAD if self._objective.likelihood.is_convex else 1
        ahead = min(max(round(_SUBPROBLEMS / self.folds.size), 1), most)
        length = ahead * max(round(_BATCH / ahead), 2)
        if self._columns.holds_all:
            return ahead, length
        if screening.is_heavy(self._columns):
            length = ahead * max(round(_BATCH / 2 / ahead), 1)
        size, self._size = self._size, int(np.count_nonzero(self._recent[1]))
        grows_slowly = self.n_points > 0 and self._size - size < _SLOW_GROWTH * self.folds.size
        floor = _WIDEST_BATCH ** (1 + grows_slowly) * self._targets[0].lam
        within = sum(target.lam > floor for target in self._targets[:length])
        return ahead, within if within == len(self._targets) else max(within - within % ahead, within // 2, 1)

    def _leave_if_large(self, last: float) -> None:
        """Also where λ is so small that the single-path solver's care for rounding is needed."""
        sizes, model = np.add.reduce(self._recent[1] != 0, axis=1), self.problem.model
        if model.l1_ratio == 0:
            sizes[:] = self._columns.is_member.size * self._columns.width
        self._systems, most = systems_for(self._objective, self._systems, int(sizes.max()), self.lambda_max)
        self._keep((self._finest_units(last) > FINEST * self._response_scale) & (sizes <= most))

    def _finest_units(self, lam: float) -> Floats:
        return lam * (self._scales * self._start.finest_level)[self.folds]

    def _look_ahead(self, last_lams: Floats) -> bool:
        """Revise the working set for a batch. False if it would be too large."""
        if (columns := self._columns).holds_all or self._checker is None:
            return self._revise(screening.with_all(columns))
        in_use = np.logical_or.reduce(self._recent != 0, axis=(0, 1))
        in_use |= np.logical_or.reduce(self._systems.members[self.folds], axis=0)
        return self._revise(screening.for_batch(columns, in_use, self._checker.urgency(last_lams), self.folds.size))

    def _revise(self, revision: screening.Revision) -> bool:
        if revision.is_empty:
            return True
        if not revision.fits(self.folds.size):
            return False
        self._columns.revise(revision.kept, revision.entrants)
        self._recent = self._columns.renumbered(self._recent)
        self._systems.follow(np.append(True, revision.kept))
        return True

    def _penalties(self, lams: Floats, folds: Indices) -> Penalties:
        of_y = min(self.problem.ridge_unit, 1.0) if self.problem.model.l1_ratio == 0 else 1.0
        unit = np.minimum(lams * of_y, self._ceiling[folds])  # what `kkt` is relative to
        return self._objective.penalties(folds, lams, SAFETY * self._method.tol * unit)

    def _correct(self, guess: Floats, lams: Floats, folds: Indices) -> Solutions:
        penalties = self._penalties(lams, folds)
        return correct(self._objective, self._systems, guess, penalties, min(self._method.max_iter, _MAX_STEPS))

    def _solve(self, lams: Floats, ahead: int) -> Solutions:
        """On the working set, `ahead` λ at a time. The result's arrays begin with the shape of `lams`."""
        parts, n_folds = [], self.folds.size
        folds, is_stalled = np.tile(self.folds, ahead), np.zeros(n_folds, dtype=bool)
        for first in range(0, len(lams), ahead):
            own = lams[first : first + ahead]
            guess = self._predict(own)
            guess[:, is_stalled] = np.nan  # so that they take no more steps
            part = self._correct(guess.reshape(own.size, -1), own.ravel(), folds[: own.size])
            parts.append(part)
            is_stalled |= ~np.logical_and.reduce(part.violation.reshape(own.shape) <= 1, axis=0)
            self._recent = np.concatenate([self._recent[1:], part.coef.reshape(guess.shape)])[-2:]
            self._recent_lams = np.concatenate([self._recent_lams[1:], own])[-2:]
        joined = [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]
        return Solutions(*[array.reshape(*lams.shape, *array.shape[1:]) for array in joined])

    def _predict(self, lams: Floats) -> Floats:
        """The line through the last two points. Least squares is linear in λ, and the others more nearly in its log."""
        (earlier, latest), (before, last) = self._recent, self._recent_lams
        is_linear = self._start.likelihood.is_quadratic and self.problem.model.l1_ratio == 1
        onward, past = (last - lams, before - last) if is_linear else (np.log(last / lams), np.log(before / last))
        guess = latest + np.where(past > 1e-3 * np.abs(onward), onward / past, 0.0)[:, :, None] * (latest - earlier)
        guess *= (self._objective.pooled(guess * latest) > 0) | (self._columns.table[0, self.folds] == 0)
        return guess

    def _checked(self, lams: Floats, solved: Solutions) -> Solutions:
        """Check all other features. Violators are admitted, and the subproblems that they trouble are solved again."""
        checker, end = self._checker, None
        while checker is not None and not self._columns.holds_all:
            counts = np.logical_and.reduce(solved.violation <= 1, axis=0)
            end = end or checker.reference(lams[-1], solved.residual[-1].copy())
            violators, excess, is_violated = checker.violators(end, lams, solved.residual, counts)
            if not violators.size:
                checker.earlier, checker.latest = checker.latest, end
                break
            if not self._revise(screening.with_violators(self._columns, violators, excess, self.folds.size)):
                solved.violation[is_violated] = np.inf
                continue
            solved = solved._replace(coef=self._columns.renumbered(solved.coef))
            points, places = is_violated.nonzero()
            together = [slice(None)] if self._systems.takes_several_lams else [points == k for k in np.unique(points)]
            for subproblems in ((points[part], places[part]) for part in together):
                spent = solved.n_iter[subproblems]
                again = self._correct(solved.coef[subproblems], lams[subproblems], self.folds[subproblems[1]])
                for array, values in zip(solved, again._replace(n_iter=again.n_iter + spent), strict=True):
                    array[subproblems] = values
            self._recent[-len(lams) :] = solved.coef[-2:]
        return solved
