"""The solvers of `linear/`, for an active set that holds groups. Each is given the step's `frame` beforehand."""

import dataclasses

import numpy as np

from ...model.likelihoods import Curvature
from ...support.arrays import Floats, Indices, Mask
from ..features.working_set import Iterate
from ..linear.conjugate import ConjugateGradients
from ..linear.hessian import convex_matrix
from ..linear.inverse import KeptInverse
from ..linear.jacobian import KeptJacobian
from ..linear.kernel import Kernel
from ..linear.updating import resized
from ..objective import Objective, Orthant
from .frame import Frame

_SCALED_AT_ONCE = 64
_MOST_APART = 300  # grouped coefficients, whose matrix is inverted at every step


class _Scaled:
    """A kept matrix has the σ of `frame.py` that each group had when it joined. Scaling brings it up to date."""

    def start(self, frame: Frame) -> None:
        self.frame, self._first_root = frame, frame.root.copy()
        self._factor, self._first_curvature = np.ones(frame.root.size), frame.curvature[0]

    def _joined(self, entrants: Indices, members: Indices) -> Floats:
        """The entrants' rows of the penalty's curvature, on the scale that the loss had when the matrix was made."""
        frame = self.frame
        self._first_root[entrants] = frame.root[entrants]
        return frame.across(frame.penalty_curvature() * (self._first_curvature / frame.curvature[0]), entrants, members)

    def _follow(self, kept: Mask, new_size: int) -> None:
        self._first_root = resized(self._first_root - 1, kept, new_size) + 1


class GroupInverse(KeptInverse):
    """Kept in the scaled coordinates, where the matrix changes slowly as groups grow and turn."""

    def __init__(self, objective: Objective, iterate: Iterate, active: Mask, frame: Frame) -> None:
        self.frame, self._first_curvature = frame, frame.curvature[0]
        self._side, self._root = frame.side.copy(), frame.root.copy()  # as they were when each member joined
        super().__init__(objective, iterate, active)

    def _convex_matrix(self, objective: Objective) -> Floats:
        members, frame = self.slots.positions, self.frame
        matrix = convex_matrix(objective, members, self._curvature)
        # The concavity acts along the direction alone, so what the diagonal loses across it is given back.
        shrinkage, weights = frame.root - 1, frame.share * frame.penalty_curvature() + self._concavity
        grouped = frame.has_direction[members].nonzero()[0]
        for batch in frame.batches(members[grouped], _SCALED_AT_ONCE):
            slots, own = grouped[batch], members[grouped[batch]]
            projection = frame.projection(own)
            scaling = shrinkage[own] * projection + np.eye(own.size)
            rows = scaling @ matrix[slots]
            rows[:, slots] = rows[:, slots] @ scaling + weights[own] * projection
            matrix[slots], matrix[:, slots] = rows, rows.T
        return matrix

    def _borders(self, objective: Objective, entrants: Indices) -> Floats:
        frame, block = self.frame, objective.working.block
        self._side[entrants], self._root[entrants] = frame.side[entrants], (root := frame.root[entrants])
        columns, projection = block.columns(entrants), None
        if frame.has_direction[entrants].any():
            projection = frame.projection(entrants)
            columns += ((root - 1) * projection).dot(columns)
        borders = block.scores(self._curvature.times(columns))
        along = frame.partition.sums(self._side * borders)
        along *= self._side * (1 - self._root)
        borders *= self._root
        borders += along
        if projection is not None:  # the penalty's curvature, on the scale that the loss had when the matrix was made
            weights = frame.curvature[entrants] * (self._first_curvature / frame.curvature[0])
            weights -= 0.0 if objective.ridge is None else objective.ridge[entrants]
            borders[:, entrants] += (1 - root * root) * weights * projection
        return borders.take(self.slots.positions, axis=1)

    def _rhs(self, orthant: Orthant) -> Floats:
        return self.frame.scaled(orthant.neg_subgradient, self.frame.root)[self.slots.positions]

    def _has_kernel(self, objective: Objective, active: Mask) -> bool:
        return GroupKernel.has_few_groups(objective, active)

    def _add_all(self, objective: Objective, entrants: Indices, at_once: int) -> None:
        """No group is cut in two, since its columns are scaled together."""
        for batch in self.frame.batches(entrants, at_once):
            self._is_sound &= batch.size <= 2 * at_once  # a new matrix needs no dense copy of the columns
            if self._is_sound:
                self._add(objective, entrants[batch])

    def target(self, coef: Floats, orthant: Orthant) -> Floats:
        if not self.frame.is_settled:
            self._next_step = None, coef
        return self.frame.landed(super().target(coef, orthant), self.frame.root)

    def follow(self, kept: Mask, new_size: int) -> None:
        super().follow(kept, new_size)
        self._side, self._root = resized(self._side, kept, new_size), resized(self._root, kept, new_size)


class GroupJacobian(KeptJacobian, _Scaled):
    """A Householder reflection takes each group's direction to the axis of one member, its leader. The leader then
    carries the group's norm and the penalty's kinks, and the other members are smooth."""

    def __init__(self, objective: Objective, iterate: Iterate, active: Mask, frame: Frame) -> None:
        self.start(frame)
        self._signs = -np.copysign(1.0, frame.side)  # of the leaders afterwards, chosen against cancellation
        self._aim(active)
        super().__init__(objective, iterate, active)

    def _aim(self, active: Mask) -> None:
        partition = self.frame.partition
        self._turns = self.frame.has_direction & (partition.sums(active) == partition.sizes)
        self._leads = self._turns & (partition.labels == np.arange(active.size))
        self._has_kinks = self._leads | ~self.frame.has_direction
        normal = self.frame.side * self._turns - self._signs * self._leads
        self._normal = normal / np.sqrt(partition.sums(normal * normal) / 2 + ~self._turns)

    def _reflected(self, vectors: Floats) -> Floats:
        return vectors - self._normal * self.frame.partition.sums(self._normal * vectors)

    def _without_concavity(self, objective: Objective, iterate: Iterate) -> Floats:
        members, frame = self.slots.positions, self.frame
        matrix = super()._without_concavity(objective, iterate)
        matrix += frame.across(frame.penalty_curvature(), members, members)
        turning = self._turns[members].nonzero()[0]
        labels, normal = frame.partition.labels[members[turning]], self._normal[members[turning]]
        reflection = np.eye(turning.size) - (labels[:, None] == labels) * np.outer(normal, normal)
        matrix[turning] = reflection @ matrix[turning]
        matrix[:, turning] = matrix[:, turning] @ reflection
        return matrix

    def _concavity(self, objective: Objective, iterate: Iterate) -> Floats:
        return super()._concavity(objective, iterate) * self._has_kinks

    def _coordinates(self, coef: Floats) -> Floats:
        return self._reflected(coef) * (self._leads | ~self._turns)

    def _crosses(self, objective: Objective, iterate: Iterate, columns: Floats) -> Floats:
        return self._reflected(super()._crosses(objective, iterate, columns))

    def _rhs(self, orthant: Orthant) -> Floats:
        return self._reflected(self.frame.scaled(orthant.neg_subgradient, self._factor))[self.slots.positions]

    def move_to(self, objective: Objective, iterate: Iterate, active: Mask) -> bool:
        partition = self.frame.partition
        has_turned = (self._signs * self.frame.side)[partition.labels] > 0.5  # the reflection would lose digits
        if (self.frame.has_direction & active & (has_turned | ~self.slots.is_member)).any():
            return False
        self._aim(active)
        return super().move_to(objective, iterate, active)

    def target(self, coef: Floats, orthant: Orthant) -> Floats:
        frame, self._factor = self.frame, self.frame.root / self._first_root
        side = np.where(frame.has_direction, self._signs * self._leads, orthant.side)
        flat = Orthant(orthant.active, side, orthant.neg_subgradient, orthant.violation, orthant.bounds)
        target = super().target(self._coordinates(coef), flat)
        target *= (target[frame.partition.labels] != 0) | ~self._turns
        return frame.landed(self._reflected(target), self._factor)

    def follow(self, kept: Mask, new_size: int) -> None:
        super().follow(kept, new_size)
        self._follow(kept, new_size)
        self._signs = resized(self._signs, kept, new_size)


class GroupKernel(Kernel):
    """For a few groups among many other columns. They are solved for apart, like the coefficients with no ridge, so
    their own curvature is renewed at every step while the large system stays."""

    frame: Frame | None = None

    @staticmethod
    def has_few_groups(objective: Objective, active: Mask) -> bool:
        n_grouped = int(np.count_nonzero(active & objective.working.has_direction))
        return n_grouped <= min(int(np.count_nonzero(active)) // 3, _MOST_APART)

    def _in_kernel(self, objective: Objective, has_ridge: Mask) -> Mask:
        self._ridge = objective.ridge
        return has_ridge > objective.working.has_direction

    def target(self, coef: Floats, orthant: Orthant) -> Floats:
        if (frame := self.frame) is None:
            return super().target(coef, orthant)
        assert self._ridge is not None
        among = self._among + frame.across(frame.penalty_curvature(), self._free, self._free)
        among.reshape(-1)[:: len(among) + 1] += self._ridge[self._free]
        self._free_inverse = np.linalg.inv(among)
        return frame.landed(super().target(coef, orthant), 1.0)


class GroupGradients(ConjugateGradients):
    """In the scaled coordinates, where the diagonal is near that of the loss."""

    def __init__(
        self, objective: Objective, active: Mask, curvature: Curvature, concavity: Floats | None, frame: Frame
    ):
        super().__init__(objective, active, curvature, concavity)
        self.frame = frame
        self._across = frame.share * (frame.penalty_curvature() + (0.0 if concavity is None else concavity))
        self._preconditioner = 1 / frame.partition.means(1 / self._preconditioner)

    def _times(self, vector: Floats) -> Floats:
        frame = self.frame
        across = vector - frame.side * frame.partition.sums(frame.side * vector)
        product = super()._times(vector + (frame.root - 1) * across)
        return frame.scaled(product, frame.root) + self._across * across

    def target(self, coef: Floats, orthant: Orthant) -> Floats:
        rhs = self.frame.scaled(orthant.neg_subgradient, self.frame.root)
        scaled = dataclasses.replace(orthant, neg_subgradient=rhs)
        return self.frame.landed(super().target(coef, scaled), self.frame.root)
