"""Newton steps for the sparse group LASSO.

On an orthant of the subgroups the objective is smooth. A norm t with the level ℓ and the direction u adds
(ℓ/t)·(I − u·uᵀ) to its Hessian, once for each group and once for each subgroup. That is infinite for one that is
entering, which is therefore given the norm that a gradient step would give it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...model.groups import Partition
from ...model.likelihoods import Curvature
from ...support.arrays import Floats, Mask
from ..features.working_set import Iterate
from ..linear.conjugate import ConjugateGradients
from ..linear.hessian import convex_matrix, less_concavity
from ..linear.newton import Newton
from ..objective import Objective, Orthant
from .objective import SparseGroupObjective

_MOST_FACTORED = 120  # beyond it, products are quicker unless they stall
_STIFFEST = 1e8  # of the loss's curvature, which a larger ℓ/t would round away along u
_TINY = 1e-300


class _Norms(NamedTuple):
    """The groups, or the subgroups, at the start of a step."""

    partition: Partition
    level: Floats
    direction: Floats
    weight: Floats  # ℓ/t

    @classmethod
    def of(cls, partition: Partition, level: Floats, coef: Floats, gradient_step: Floats, diagonal: Floats) -> _Norms:
        coef = np.where(partition.sums(coef * coef) > 0, coef, gradient_step)
        norms = partition.norms(coef)
        weight = np.divide(level, norms, out=np.zeros(norms.size), where=partition.is_shared & (norms > 0))
        return cls(partition, level, coef / (norms + _TINY), np.minimum(weight, _STIFFEST * diagonal))

    def across(self, vector: Floats) -> Floats:
        return vector - self.direction * self.partition.sums(self.direction * vector)

    def beyond_tangent(self, coef: Floats) -> float:
        """Σ ℓ·(‖b‖ − u·b): what the penalty at `coef` exceeds its linear part by. It is worked out with no difference
        of nearly equal numbers."""
        norms, along = self.partition.norms(coef), self.partition.sums(self.direction * coef)
        across = self.across(coef)
        excess = np.where(
            along > 0, across * across / (norms + np.abs(along) + _TINY), (norms - along) / self.partition.sizes
        )
        return float(self.level.dot(excess))


class _System(ConjugateGradients):
    def __init__(self, objective: Objective, active: Mask, curvature: Curvature, norms: list[_Norms]) -> None:
        super().__init__(objective, active, curvature, None)
        self._objective, self._norms = objective, norms
        self._matrix: Floats | None = None

    def factored(self) -> None:
        """Solve by Cholesky's method from now on."""
        members = self._active.nonzero()[0]
        self._matrix = matrix = convex_matrix(self._objective, members, self._curvature)
        for partition, _, direction, weight in self._norms:
            labels, own = partition.labels[members], direction[members]
            matrix -= (labels[:, None] == labels) * np.outer(weight[members] * own, own)
            matrix.reshape(-1)[:: members.size + 1] += weight[members]

    def _times(self, vector: Floats) -> Floats:
        product = super()._times(vector)
        for norms in self._norms:
            product += norms.weight * norms.across(vector)
        return product

    def _preconditioning(self, free: Mask) -> Callable[[Floats], Floats]:
        """The inverse of the loss's diagonal plus the groups' Hessian, by Sherman and Morrison's formula."""
        groups = self._norms[0]
        inverse = free / (1 / self._preconditioner + sum(norms.weight for norms in self._norms))
        scaled = inverse * groups.direction
        gain = groups.weight / np.maximum(1 - groups.weight * groups.partition.sums(scaled * groups.direction), 1e-12)
        return lambda vector: inverse * vector + gain * scaled * groups.partition.sums(scaled * vector)

    def solve(self, rhs: Floats, free: Mask | None = None) -> Floats:
        if self._matrix is None or free is None:
            return super().solve(rhs, free)
        step, slots = np.zeros(rhs.size), free[self._active].nonzero()[0]
        if slots.size:
            factor = less_concavity(self._matrix.take(slots, axis=0).take(slots, axis=1), 0.0).factor
            step[free] = lapack.dpotrs(factor, rhs[free], lower=1)[0]
        return step


class SparseGroupNewton(Newton):
    """While the working set has no group, these are the steps of `Newton`."""

    def __init__(self) -> None:
        super().__init__()
        self._has_groups = False

    @property
    def is_adapted(self) -> bool:
        return not self._has_groups and super().is_adapted

    def step(self, objective: Objective, iterate: Iterate, orthant: Orthant, start: Floats | None = None) -> Floats:
        self._has_groups = isinstance(objective, SparseGroupObjective) and objective.lam > 0
        if not (self._has_groups and isinstance(objective, SparseGroupObjective)):
            return super().step(objective, iterate, orthant, start)
        self.discard()
        coef, working, curvature = iterate.coef if start is None else start, objective.working, iterate.curvature()
        diagonal = curvature.weights.sum() / working.width * working.mean_square
        diagonal = diagonal if objective.ridge is None else diagonal + objective.ridge
        gradient_step = orthant.neg_subgradient / diagonal
        norms = [_Norms.of(objective.partition, objective.group_level, coef, gradient_step, diagonal)]
        if objective.has_subgroups:
            norms.append(_Norms.of(objective.subgroups, objective.subgroup_level, coef, gradient_step, diagonal))
        system = _System(objective, orthant.active, curvature, norms)
        if np.count_nonzero(orthant.active) <= _MOST_FACTORED:
            system.factored()

        def leads_down(target: Floats) -> bool:
            """The penalty is convex, so a line search succeeds if the objective falls under a linear loss."""
            return orthant.neg_subgradient.dot(target - coef) > sum(part.beyond_tangent(target) for part in norms)

        if leads_down(target := system.target(coef, orthant)):
            return target
        # A proximal gradient step always leads down, though slowly.
        linear_part = (
            orthant.neg_subgradient + norms[0].level * norms[0].direction + objective.subgroup_level * orthant.side
        )
        target = coef + orthant.active * linear_part / diagonal
        for partition, level in (
            (objective.subgroups, objective.subgroup_level),
            (objective.partition, objective.group_level),
        ):
            target *= np.maximum(1 - level / diagonal / (partition.norms(target) + _TINY), 0.0)
        return np.where(orthant.active, target if orthant.bounds is None else target.clip(*orthant.bounds), coef)
