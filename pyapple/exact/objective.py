"""The penalized objective at one λ, and the active set that its gradient implies."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dasum, idamax

from ..support.arrays import Floats, Indices, Mask
from .features.working_set import Iterate, WorkingSet
from .problem import Bounds

_ALWAYS_ROOM = 8
_FAR = 1e150


@dataclass(slots=True)
class Orthant:
    """The coefficients that may move in one step, on which side of 0 each must stay, and their subgradient."""

    active: Mask
    side: Floats  # only its sign counts; 0 where either side will do
    neg_subgradient: Floats  # minus the objective's gradient; 0 off the active set
    violation: float = np.inf  # the worst over the working set
    bounds: Bounds | None = None

    def is_left_by(self, coef: Floats) -> bool:
        if (margins := self.side * coef).item(margins.argmin()) < 0:
            return True
        return self.bounds is not None and bool(((coef < self.bounds.lower) | (coef > self.bounds.upper)).any())

    def first_edge(self, coef: Floats, target: Floats) -> tuple[int, float, Floats]:
        """On the way from `coef` to `target`: the position that leaves the orthant first, its edge, and that place."""
        edge = self.confined(target)
        crossing = (np.abs(edge - target) > 0).nonzero()[0]
        fractions = (edge - coef)[crossing] / (target - coef)[crossing]
        earliest = fractions.argmin()
        first, place = crossing[earliest], coef + fractions[earliest] * (target - coef)
        place[first] = edge[first]
        return int(first), edge[first], place

    def leaving(self, position: int) -> list[int]:
        """The active positions that reach their edge together with this one."""
        return [position]

    def limits(self, positions: Indices) -> tuple[Floats, Floats]:
        """The least and the greatest values that the orthant allows these coefficients."""
        far = np.full(self.side.size, _FAR)
        return self.confined(-far)[positions], self.confined(far)[positions]

    def postpone(self, entrants: Indices) -> None:
        """Leave these at 0 for this step."""
        self.active[entrants], self.neg_subgradient[entrants] = False, 0.0

    def confined(self, coef: Floats) -> Floats:
        """The nearest coefficients on the orthant."""
        coef = np.where(self.side * coef < 0, 0.0, coef)
        return coef if self.bounds is None else coef.clip(*self.bounds)


def largest(values: Floats) -> float:
    """The largest magnitude, or infinity if any is NaN; several times quicker than NumPy on short vectors."""
    return abs(values.item(idamax(values))) if dasum(values) >= 0 else math.inf  # idamax skips a NaN


class Objective:
    """The objective over a working set. The conditions hold when no violation exceeds `tolerance`.

    Each violation is first multiplied by that coefficient's `strictness`, if there is any.
    """

    def __init__(self, working: WorkingSet, lam: float, tolerance: float, strictness: Floats | None = None) -> None:
        self.working, self.lam, self.tolerance, self.strictness = working, lam, tolerance, strictness
        self.penalty = working.problem.model.penalty
        self._trusts_halving = self.penalty.is_convex or working.problem.is_rescaled
        self.level = lam * working.sparsity_factor
        self.ridge = None if working.ridge_factor is None else lam * working.ridge_factor

    @property
    def may_run_off(self) -> bool:
        """Whether any feature can be free of its penalty. One of 1e-200 is, for all that a path can tell."""
        return not self.penalty.is_convex or self.working.least_factor * self.lam <= self.tolerance

    def value(self, iterate: Iterate) -> float:
        coef = iterate.coef
        value = iterate.loss + self.penalty_value(coef)
        return value if self.ridge is None else value + 0.5 * self.ridge.dot(coef * coef)

    def penalty_value(self, coef: Floats) -> float:
        return dasum(self.penalty.value(np.abs(coef), self.level))

    def magnitudes(self, values: Floats) -> Floats:
        return np.abs(values)

    def sizes(self, iterate: Iterate) -> Floats:
        """What the penalty is a function of."""
        sizes = self.magnitudes(iterate.coef)
        return sizes if iterate.coordinate_curvature is None else sizes * iterate.coordinate_curvature

    def is_clear_progress(self, trial: Iterate, orthant: Orthant, violation: float) -> bool:
        """A step that halves the `violation` needs no look at the loss, unless it may be nearing a saddle point."""
        return self._trusts_halving and orthant.violation <= violation / 2 and math.isfinite(trial.score[0])

    def worst(self, neg_subgradient: Floats) -> float:
        return largest(neg_subgradient if self.strictness is None else neg_subgradient * self.strictness)

    def slope(self, iterate: Iterate) -> Floats:
        return self.level if self.penalty.is_convex else self.penalty.slope(self.sizes(iterate), self.level)

    def concavity(self, iterate: Iterate) -> Floats | None:
        if self.penalty.is_convex:
            return None
        concavity = self.penalty.concavity(self.sizes(iterate), self.level)
        return concavity if iterate.coordinate_curvature is None else concavity * iterate.coordinate_curvature

    def orthant(self, iterate: Iterate) -> Orthant:
        """The active set: the non-zeros, and the zeros whose score exceeds the penalty's slope."""
        coef, score = iterate.coef, iterate.score
        if self.ridge is not None:
            score = score - self.ridge * coef
        is_settled = coef.astype(bool)
        is_settled |= self.working.is_smooth
        side = score.copy()
        np.putmask(side, is_settled, coef)
        side *= self.working.has_kink
        neg_subgradient = score - np.copysign(self.slope(iterate), side)
        active = np.abs(score) > self.level
        active |= is_settled
        if (bounds := self.working.bounds) is not None:
            active &= np.where(neg_subgradient > 0, coef < bounds.upper, coef > bounds.lower)
        neg_subgradient *= active
        return self._restricted(Orthant(active, side, neg_subgradient, self.worst(neg_subgradient), bounds), is_settled)

    def _restricted(self, orthant: Orthant, is_settled: Mask) -> Orthant:
        """Without the entrants that had better wait, and the coefficients that must not move."""
        if orthant.active.tobytes() != is_settled.tobytes():
            self._limit_entrants(orthant, is_settled)
            if self.working.problem.has_flat_optima and orthant.bounds is None:
                self._avoid_flat_orthants(orthant, is_settled)
        if (is_movable := self.working.is_movable) is not None:
            orthant.active &= is_movable
            orthant.neg_subgradient *= is_movable
        return orthant

    def tangent(self, step: float, iterate: Iterate) -> Orthant:
        """The orthant with the negative subgradient −Δ·σ, which is what a `step` Δ in λ leaves if b stays put."""
        return Orthant(*self._tangent_parts(step, iterate, np.sign(iterate.coef) * self.working.has_kink))

    def _tangent_parts(
        self, step: float, iterate: Iterate, side: Floats
    ) -> tuple[Mask, Floats, Floats, float, Bounds | None]:
        working, coef = self.working, iterate.coef
        neg_subgradient = side * working.sparsity_factor
        neg_subgradient *= -step
        if not self.penalty.is_convex:
            neg_subgradient *= self.penalty.drift(self.sizes(iterate), self.level)
        if working.ridge_factor is not None:  # a ridge term r·λ·b²/2 adds r·b to σ
            neg_subgradient -= step * working.ridge_factor * coef
        movable = self.movable(coef)
        if working.bounds is not None or working.is_movable is not None:
            neg_subgradient *= movable
        return movable, side, neg_subgradient, self.worst(neg_subgradient), working.bounds

    def movable(self, coef: Floats) -> Mask:
        """The coefficients that follow a small change of λ."""
        working = self.working
        movable = np.logical_or(coef if working.partition is None else self.magnitudes(coef), working.is_smooth)
        if working.bounds is not None:
            movable &= (working.bounds.lower < coef) & (coef < working.bounds.upper)
        return movable if working.is_movable is None else movable & working.is_movable

    def unrestrained(self, iterate: Iterate) -> Mask:
        """The movable coefficients that no penalty holds back."""
        coef, slope = iterate.coef, self.slope(iterate)
        is_free = self.movable(coef) & (slope <= self.tolerance)
        if (bounds := self.working.bounds) is not None:
            is_free &= np.isinf(np.where(coef > 0, bounds.upper, bounds.lower))
        return is_free if self.ridge is None else is_free & (self.ridge <= self.tolerance)

    def admit_one(self, orthant: Orthant, coef: Floats) -> bool:
        """Make all entrants but the strongest wait. Says if there were any."""
        entrants = (orthant.active > np.logical_or(coef, self.working.is_smooth)).nonzero()[0]
        waiting = entrants[np.abs(orthant.neg_subgradient[entrants]).argsort(kind="stable")[:-1]]
        orthant.postpone(waiting)
        return bool(waiting.size)

    def _avoid_flat_orthants(self, orthant: Orthant, is_settled: Mask) -> None:
        """An entrant that would balance a feature's signs over all classes makes the Hessian singular. It need not
        enter, since its subgradient is minus the sum of the others'."""
        width, columns = self.working.width, self.working.features // self.working.width
        signs = self._signs(orthant)[width:]
        is_flat = (np.bincount(columns, np.abs(signs)) == width) & (np.bincount(columns, signs) == 0)
        entrants = ((orthant.active > is_settled)[width:] & is_flat[columns]).nonzero()[0]
        waiting = width + np.fromiter(dict(zip(columns[entrants].tolist(), entrants, strict=True)).values(), np.intp)
        orthant.postpone(waiting)

    def _signs(self, orthant: Orthant) -> Floats:
        return np.sign(orthant.side) * orthant.active

    def _limit_entrants(self, orthant: Orthant, is_settled: Mask) -> None:
        """Many entrants at once would make the Hessian singular, and most would have to leave again."""
        entrants = (orthant.active > is_settled).nonzero()[0]
        excess, least = self.magnitudes(orthant.neg_subgradient)[entrants], self.tolerance
        if self.strictness is not None:
            excess *= self.strictness[entrants]
        if entrants.size > _ALWAYS_ROOM:
            room = _ALWAYS_ROOM + np.count_nonzero(is_settled) // 2
            least = least if entrants.size <= room else max(least, np.sort(excess)[-room])
        if entrants.size and excess.item(excess.argmin()) < least:
            waiting = entrants[excess < least]
            orthant.postpone(waiting)
