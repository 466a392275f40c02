"""The relaxed LASSO: each point's features, refitted without a penalty."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dpstrf

from ...inputs.dataset import Dataset
from ...model.points import Point
from ...record.fields import BLENDS
from ...support.arrays import Floats, Indices, Mask
from ..features.working_set import Iterate, WorkingSet
from ..problem import Bounds, Model, Problem
from .coefficients import SubsetPath, coefficients_of, in_design_units

_SPARE_ROWS = 3  # glmnet's: a larger support all but interpolates
_MOST_COEFFICIENTS, _MOST_IN_GRAM = 2500, 1000
_SHORT = 0.02  # a change of η that leaves the Hessian good enough
_MAX_STEPS, _MAX_HALVINGS = 60, 40
_COLLINEAR, _VANISHED = 1e-10, 1e-11  # of a coefficient's curvature in the null model
_FLAT = 1e-8  # likewise: what counts as running off too, once some curvature has vanished
_SETTLED = 1e-7  # a change of η; where the estimate runs off, each step moves some row by about 1


class Relaxed(NamedTuple):
    """In the units of X. Where a point has no refit, they repeat the penalized fit."""

    a0: Floats
    sparse_beta: Any
    has_refit: Mask
    runaway: Indices  # the features that some refit holds, because their estimate is infinite
    nuisance: Floats | None  # what the family estimates beside them, with a first axis for `BLENDS`


def relaxed(data: Dataset, model: Model, path: SubsetPath, wants_nuisance: bool) -> Relaxed:
    """For a `path` that was solved on these rows. Refits keep the weights, offsets and bounds."""
    points, width = [path.point(index) for index in range(path.lambda_.size)], path.a0.size // path.lambda_.size
    supports = [np.unique(point.features // width) for point in points]
    most = min(int(np.count_nonzero(data.response.weights)) - _SPARE_ROWS, _MOST_COEFFICIENTS // width)
    used = np.unique(np.concatenate([[0], *(part for part in supports if part.size <= most or wants_nuisance)]))
    problem = _on_columns(data, model, used)
    entries = (used[:, None] * width + np.arange(width)).ravel()
    refitter, blended, has_refit = _Refitter(problem), [], []
    with np.errstate(all="ignore"):
        for point, support in zip(points, supports, strict=True):
            refit, start = None, np.zeros(width + entries.size)
            if support.size <= most or wants_nuisance:
                own = in_design_units(problem, point._replace(features=entries.searchsorted(point.features)))
                start = refitter.working.spread_out(own)
                refit = refitter.refit(used.searchsorted(support), start) if support.size <= most else None
            has_refit.append(refit is not None)
            refit = start if refit is None else refit
            blends = BLENDS if wants_nuisance else BLENDS[:1]
            blended.append([refitter.point(g * start + (1 - g) * refit, wants_nuisance) for g in blends])
    by_blend = [coefficients_of(problem, column) for column in zip(*blended, strict=True)]
    a0, beta, is_refit = by_blend[0].a0 * problem.likelihood.has_intercept, by_blend[0].sparse_beta, np.array(has_refit)
    beta = type(beta)((beta.data, entries[beta.indices], beta.indptr), shape=path.sparse_beta.shape)
    beta = type(beta)(beta.multiply(is_refit) + path.sparse_beta.multiply(~is_refit))
    beta.sort_indices()
    nuisance = np.array([part.nuisance for part in by_blend]) if wants_nuisance else None
    return Relaxed(np.where(is_refit, a0, path.a0), beta, is_refit, used[refitter.is_runaway], nuisance)


def _on_columns(data: Dataset, model: Model, columns: Indices) -> Problem:
    model = dataclasses.replace(
        model,
        penalty_factor=np.zeros(columns.size),
        bounds=model.bounds and Bounds(*(side[columns] for side in model.bounds)),
        groups=None,
        group_l1_ratio=0.0,
    )
    return Problem.of(model, data.X.values[:, columns], data.response)


class _Refitter:
    """Each distinct support is refitted once, by Newton's method within the bounds."""

    def __init__(self, problem: Problem) -> None:
        self.working = working = WorkingSet(problem)
        working.append(np.arange(problem.penalty_factor.size))
        self._null = working.evaluate(np.append(problem.first_intercepts(), np.zeros(working.features.size)))
        self._lower, self._upper = working.bounds or Bounds(*np.outer([-np.inf, np.inf], np.ones(working.size)))
        is_small = working.size <= _MOST_IN_GRAM
        self._gram = self._null.curvature().between(working.block, np.arange(working.size)) if is_small else None
        self._known: dict[bytes, Floats | None] = {}
        self._last: Floats | None = None
        self._separating: set[int] | None = None
        self.is_runaway = np.zeros(working.features.size // working.width, dtype=bool)

    def refit(self, columns: Indices, start: Floats) -> Floats | None:
        """None where these features separate most rows. Any more features then do too."""
        if (key := columns.tobytes()) not in self._known:
            is_hopeless = self._separating is not None and self._separating.issubset(columns.tolist())
            self._known[key] = None if is_hopeless else self._maximise(columns, start)
            if self._known[key] is None and not is_hopeless:
                self._separating = set(columns.tolist())
        return self._known[key]

    def _at_null(self, positions: Indices) -> Floats:
        if self._gram is None:
            return self._null.curvature().between(self.working.block, positions)
        return self._gram.take(positions, axis=0).take(positions, axis=1)

    def _independent(self, columns: Indices) -> tuple[Indices, Floats]:
        """The positions to solve for, and their curvatures. A coefficient that others can stand in for keeps still."""
        width = self.working.width
        positions = (width * np.append(0, columns + 1)[:, None] + np.arange(width)).ravel()
        gram = self._at_null(positions)
        sizes = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), np.inf))
        _, order, rank, _ = dpstrf(gram / sizes / sizes[:, None], _COLLINEAR)
        kept = np.sort(order[:rank] - 1)
        return positions[kept], gram.diagonal()[kept]

    def _maximise(self, columns: Indices, start: Floats) -> Floats | None:
        working, likelihood = self.working, self.working.problem.likelihood
        (positions, at_null), here = self._independent(columns), working.evaluate(start)
        if self._last is not None and not likelihood.is_quadratic:  # it is usually the nearer start
            guess = start.copy()
            guess[positions] = self._last[positions]
            here = min(here, working.evaluate(guess), key=lambda iterate: iterate.loss)
        settled = _SETTLED * (likelihood.response_scale() if likelihood.is_quadratic else 1.0)
        factored, motion, runs_off = positions[:0], np.inf, np.zeros(start.size, dtype=bool)
        for _ in range(_MAX_STEPS):
            if working.bounds is None and likelihood.separates(
                here.eta - (0 if likelihood.offset is None else likelihood.offset)
            ):
                return None
            can_move = np.where(here.score > 0, here.coef < self._upper, here.coef > self._lower)[positions]
            if not (free := positions[can_move]).size:
                return here.coef
            if not np.array_equal(free, factored) or (motion > _SHORT and not likelihood.is_quadratic):
                is_constant = likelihood.is_quadratic
                hessian = self._at_null(free) if is_constant else here.curvature().between(working.block, free)
                (factor, failed), factored = dpotrf(hessian.T, 1), free
                if failed or not (factor.diagonal() ** 2 > _VANISHED * at_null[can_move]).all():
                    if (held := self._hold(here, free, hessian, at_null[can_move], runs_off)) is None:
                        return None
                    is_kept = ~np.isin(positions, held)
                    positions, at_null, factored = positions[is_kept], at_null[is_kept], positions[:0]
                    continue
            step = np.zeros(start.size)
            step[free] = dpotrs(factor, here.score[free], 1)[0]
            there = self._line_search(here, step)
            if (motion := np.abs(there.eta - here.eta).max()) <= settled:
                self._last = there.coef
                self.is_runaway |= runs_off.reshape(-1, working.width)[1:].any(axis=1)
                return there.coef
            here = there
        return None

    def _hold(self, here: Iterate, free: Indices, hessian: Floats, at_null: Floats, runs_off: Mask) -> Indices | None:
        """The positions to keep still, one for each direction in which the loss has become flat. Such a direction
        separates the rows that it moves, as a rare level can. If they are a minority, the others still have a refit.
        `runs_off` gains the coefficients that move along it."""
        working, sizes = self.working, np.sqrt(at_null)
        scaled = hessian / sizes / sizes[:, None]
        _, order, rank, _ = dpstrf(scaled, _FLAT)
        rank *= bool(scaled.diagonal().max() > _FLAT)  # LAPACK does not test its first pivot
        curved, flat = order[:rank] - 1, order[rank:] - 1
        weights = working.problem.likelihood.weights
        is_moved = np.zeros(weights.size, dtype=bool)
        for slopes, own in zip(
            np.linalg.solve(scaled[curved][:, curved], scaled[curved][:, flat]).T, flat, strict=True
        ):
            direction = np.zeros(here.coef.size)
            direction[free[curved]], direction[free[own]] = -slopes / sizes[curved], 1 / sizes[own]
            direction /= np.abs(direction).max()
            motion = (working.evaluate(here.coef + direction).eta - here.eta).reshape(working.width, -1)
            if working.problem.has_free_shift:
                motion = motion - motion[0]
            elif not working.problem.likelihood.has_intercept:
                motion = motion - np.median(motion)
            is_moved |= (np.abs(motion) > 1e-3 * np.abs(motion).max()).any(axis=0)
            runs_off |= np.abs(direction) > 1e-3
        return free[flat] if flat.size and weights.dot(is_moved) < 0.5 else None

    def _line_search(self, here: Iterate, step: Floats) -> Iterate:
        for _ in range(_MAX_HALVINGS):
            there = self.working.evaluate((here.coef + step).clip(self._lower, self._upper))
            if there.loss <= here.loss + 1e-13 * (abs(here.loss) + self.working.loss_scale):
                return there
            step /= 2
        return here

    def point(self, coef: Floats, wants_nuisance: bool) -> Point:
        width = self.working.width
        nuisance = self.working.problem.likelihood.nuisance(self.working.evaluate(coef).eta) if wants_nuisance else None
        used = coef[width:].nonzero()[0]
        return Point(0.0, coef[0] if width == 1 else coef[:width], used, coef[width:][used], np.nan, 0.0, 0, nuisance)
