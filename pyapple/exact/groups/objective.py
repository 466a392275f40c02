"""The objective over a working set that holds groups: a norm takes the place of each magnitude, and a direction that
of each sign."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...model.groups import Partition
from ...support.arrays import Floats, Mask
from ..features.working_set import Iterate, WorkingSet
from ..objective import Objective, Orthant, largest
from .grouping import SparseGrouping

_TINY = 1e-300


@dataclass(slots=True)
class GroupOrthant(Orthant):
    """`side` is each group's direction, of norm 1. A group must stay in the half-space that it points into."""

    partition: Partition = field(kw_only=True)
    norms: Floats = field(kw_only=True)  # of the coefficients
    slope: Floats = field(kw_only=True)

    def margins(self, coef: Floats) -> Floats:
        """How far each group is along its direction."""
        return self.partition.sums(self.side * coef)

    def is_left_by(self, coef: Floats) -> bool:
        if (margins := self.partition.totals(self.side * coef)).item(margins.argmin()) < 0:
            return True
        return self.bounds is not None and bool(((coef < self.bounds.lower) | (coef > self.bounds.upper)).any())

    def first_edge(self, coef: Floats, target: Floats) -> tuple[int, float, Floats]:
        """For a group, the position is that of one member, and the whole group is 0 at that place."""
        edge, start, end = self.confined(target), self.margins(coef), self.margins(target)
        crossing = (np.abs(edge - target) > 0).nonzero()[0]
        fractions = np.where(end < 0, start / (start - end), (edge - coef) / (target - coef))[crossing]
        earliest = fractions.argmin()
        first, place = crossing[earliest], coef + fractions[earliest] * (target - coef)
        np.putmask(place, self.partition.labels == self.partition.labels[first], edge)
        return int(first), edge[first], place

    def leaving(self, position: int) -> list[int]:
        labels = self.partition.labels
        return ((labels == labels[position]) & self.active).nonzero()[0].tolist()

    def confined(self, coef: Floats) -> Floats:
        coef = np.where(self.margins(coef) < 0, 0.0, coef)
        return coef if self.bounds is None else coef.clip(*self.bounds)


class GroupObjective(Objective):
    def __init__(self, working: WorkingSet, lam: float, tolerance: float, strictness: Floats | None = None) -> None:
        super().__init__(working, lam, tolerance, strictness)
        assert working.partition is not None
        self.partition = working.partition

    def magnitudes(self, values: Floats) -> Floats:
        return self.partition.norms(values)

    def penalty_value(self, coef: Floats) -> float:
        return float((self.penalty.value(self.partition.norms(coef), self.level) / self.partition.sizes).sum())

    def worst(self, neg_subgradient: Floats) -> float:
        neg_subgradient = neg_subgradient if self.strictness is None else neg_subgradient * self.strictness
        return math.sqrt(largest(self.partition.totals(neg_subgradient * neg_subgradient)))

    def orthant(self, iterate: Iterate) -> Orthant:
        coef, score, working = iterate.coef, iterate.score, self.working
        if self.ridge is not None:
            score = score - self.ridge * coef
        norms, score_norms = self.partition.norms(coef), self.partition.norms(score)
        is_settled = norms.astype(bool)
        side = score / (score_norms + _TINY)
        np.divide(coef, norms, side, where=is_settled)
        side *= working.has_kink
        is_settled |= working.is_smooth
        slope = self._slope_at(norms, iterate)
        neg_subgradient = score - slope * side
        active = score_norms > self.level
        active |= is_settled
        if (bounds := working.bounds) is not None:
            active &= np.where(neg_subgradient > 0, coef < bounds.upper, coef > bounds.lower)
        neg_subgradient *= active
        worst = self.worst(neg_subgradient)
        orthant = GroupOrthant(
            active, side, neg_subgradient, worst, bounds, partition=self.partition, norms=norms, slope=slope
        )
        return self._restricted(orthant, is_settled)

    def _slope_at(self, norms: Floats, iterate: Iterate) -> Floats:
        curvature = iterate.coordinate_curvature
        return self.penalty.slope(norms if curvature is None else norms * curvature, self.level)

    def tangent(self, step: float, iterate: Iterate) -> Orthant:
        norms = self.partition.norms(iterate.coef)
        side = iterate.coef / (norms + _TINY) * self.working.has_kink
        parts, slope = self._tangent_parts(step, iterate, side), self._slope_at(norms, iterate)
        return GroupOrthant(*parts, partition=self.partition, norms=norms, slope=slope)

    def admit_one(self, orthant: Orthant, coef: Floats) -> bool:
        entrants = (orthant.active > np.logical_or(self.partition.norms(coef), self.working.is_smooth)).nonzero()[0]
        if not entrants.size:
            return False
        labels = self.partition.labels[entrants]
        waiting = entrants[labels != labels[self.partition.norms(orthant.neg_subgradient)[entrants].argmax()]]
        orthant.postpone(waiting)
        return bool(waiting.size)

    def _signs(self, orthant: Orthant) -> Floats:
        """A group's signs over the classes can sum to 0, and so make a flat direction, only with two classes."""
        signs: Mask | bool = self.working.width == 2 or ~self.partition.is_shared
        return super()._signs(orthant) * signs


class SparseGroupObjective(GroupObjective):
    """The penalty has a kink where a subgroup is 0, so the orthants are those of the subgroups."""

    def __init__(self, working: WorkingSet, lam: float, tolerance: float, strictness: Floats | None = None) -> None:
        super().__init__(working, lam, tolerance, strictness)
        grouping, features, width = working.problem.grouping, working.features, working.width
        assert isinstance(grouping, SparseGrouping)
        self.subgroups = Partition(np.append(np.arange(width), width + grouping.subgroups_among(features).labels))
        shares = grouping.group_share[features], grouping.subgroup_share[features]
        self._group_factor, self._subgroup_factor = (
            working.sparsity_factor * working.by_position(0.0, s) for s in shares
        )
        self.group_level, self.subgroup_level = lam * self._group_factor, lam * self._subgroup_factor
        self.has_subgroups = bool(self.subgroups.is_shared.any())

    def subgroup_norms(self, values: Floats) -> Floats:
        return self.subgroups.norms(values) if self.has_subgroups else np.abs(values)

    def penalty_value(self, coef: Floats) -> float:
        of_groups = self.group_level.dot(self.partition.norms(coef) / self.partition.sizes)
        return float(of_groups + self.subgroup_level.dot(self.subgroup_norms(coef) / self.subgroups.sizes))

    def orthant(self, iterate: Iterate) -> Orthant:
        coef, working = iterate.coef, self.working
        score = iterate.score if self.ridge is None else iterate.score - self.ridge * coef
        sizes, norms = self.subgroup_norms(coef), self.partition.norms(coef)
        is_settled = sizes.astype(bool)
        score_sizes = self.subgroup_norms(score)
        side = np.where(is_settled, coef, score) / (np.where(is_settled, sizes, score_sizes) + _TINY) * working.has_kink
        is_settled |= working.is_smooth
        # The least subgradient: each subgroup at 0 is soft-thresholded, and then each group at 0.
        left = (score - self.subgroup_level * side) * (is_settled | (score_sizes > self.subgroup_level))
        left_norms = self.partition.norms(left)
        direction = np.where(norms > 0, coef, left) / (np.where(norms > 0, norms, left_norms) + _TINY)
        active = is_settled | ((score_sizes > self.subgroup_level) & ((norms > 0) | (left_norms > self.group_level)))
        neg_subgradient = left - self.group_level * direction
        if (bounds := working.bounds) is not None:
            active &= np.where(neg_subgradient > 0, coef < bounds.upper, coef > bounds.lower)
        neg_subgradient *= active
        parts = active, side, neg_subgradient, self.worst(neg_subgradient), bounds
        return self._restricted(
            GroupOrthant(*parts, partition=self.subgroups, norms=sizes, slope=self.level), is_settled
        )

    def tangent(self, step: float, iterate: Iterate) -> Orthant:
        coef, sizes = iterate.coef, self.subgroup_norms(iterate.coef)
        side = coef / (sizes + _TINY) * self.working.has_kink
        gradient = self._subgroup_factor * side + self._group_factor * coef / (self.partition.norms(coef) + _TINY)
        parts = self._tangent_parts(step, iterate, gradient / (self.working.sparsity_factor + _TINY))
        active = parts[0] & ((sizes > 0) | self.working.is_smooth)
        return GroupOrthant(active, side, *parts[2:], partition=self.subgroups, norms=sizes, slope=self.level)


def objective_at(working: WorkingSet, lam: float, tolerance: float, strictness: Floats | None = None) -> Objective:
    """Ungrouped columns pay nothing for the groups outside the working set."""
    kind = SparseGroupObjective if isinstance(working.problem.grouping, SparseGrouping) else GroupObjective
    return (Objective if working.partition is None else kind)(working, lam, tolerance, strictness)
