"""Newton steps for a problem with groups."""

import numpy as np
from scipy.linalg import lapack

from ...model.groups import Partition
from ...support.arrays import Floats, Mask
from ..features.working_set import Iterate
from ..linear.hessian import convex_matrix, less_concavity
from ..linear.jacobian import damped_target
from ..linear.newton import Newton
from ..objective import Objective, Orthant
from .frame import Frame
from .objective import GroupOrthant
from .steps import GroupGradients, GroupInverse, GroupJacobian, GroupKernel

_DAMPINGS = (1e-4, 1e-3, 1e-2, 1e-1)  # of the diagonal


class GroupNewton(Newton):
    """While no group is active, these are the steps of `Newton`."""

    def __init__(self) -> None:
        super().__init__()
        self._frame: Frame | None = None
        self._kernel: GroupKernel = GroupKernel()
        self._lam, self._mean_curvature = -1.0, 1.0

    def _frame_of(self, objective: Objective, iterate: Iterate, orthant: Orthant) -> Frame | None:
        if not (isinstance(orthant, GroupOrthant) and orthant.active.dot(objective.working.has_direction)):
            return None
        if objective.lam != self._lam or self._inverse is None:
            self._lam, self._mean_curvature = objective.lam, iterate.curvature().weights.sum() / objective.working.width
        return Frame(objective, orthant, self._mean_curvature)

    def step(self, objective: Objective, iterate: Iterate, orthant: Orthant, start: Floats | None = None) -> Floats:
        had_groups, self._frame = self._frame is not None, self._frame_of(objective, iterate, orthant)
        self._kernel.frame = self._frame
        if had_groups != (self._frame is not None):
            self.discard()
        if self._frame is None:
            return super().step(objective, iterate, orthant, start)
        if isinstance(self._inverse, GroupInverse | GroupJacobian):
            self._inverse.frame = self._frame
        coef, target = iterate.coef if start is None else start, super().step(objective, iterate, orthant, start)
        if orthant.neg_subgradient.dot(target - coef) > 0 or iterate.coordinate_curvature is not None:
            return target if objective.penalty.is_convex else _centred(objective, target)
        # Setting a group to 0 can undo what the step gains, above all where the columns outnumber the rows.
        self.discard()
        frame, members = self._frame, orthant.active.nonzero()[0]
        if members.size <= self._most_factored(objective, iterate):
            matrix = convex_matrix(objective, members, iterate.curvature())
            matrix += frame.across(frame.penalty_curvature(), members, members)
            for damping in _DAMPINGS:
                factor = less_concavity(matrix + np.diag(damping * frame.curvature[members]), 0.0).factor
                target = coef.copy()
                target[members] += lapack.dpotrs(factor, orthant.neg_subgradient[members], lower=1)[0]
                target = frame.landed(orthant.confined(target), 1.0)
                if orthant.neg_subgradient.dot(target - coef) > 0:
                    return target
        # A proximal gradient step always leads down, though slowly.
        gradient_step = frame.scaled(orthant.neg_subgradient, frame.share) / frame.curvature
        return frame.landed(orthant.confined(coef + gradient_step), 1.0)

    def damped_step(self, objective: Objective, iterate: Iterate, orthant: Orthant, damping: float) -> Floats:
        self.discard()
        if (frame := self._frame_of(objective, iterate, orthant)) is None:
            return damped_target(objective, iterate, orthant, damping)
        members, concavity = orthant.active.nonzero()[0], objective.concavity(iterate)
        assert concavity is not None
        across = frame.across(frame.penalty_curvature() + concavity, members, members)
        return _centred(objective, frame.landed(damped_target(objective, iterate, orthant, damping, across), 1.0))

    def _most_factored(self, objective: Objective, iterate: Iterate) -> int:
        if self._frame is None:
            return super()._most_factored(objective, iterate)
        return min(objective.working.block.max_factored, 4 * iterate.eta.size + 200)

    def _prefers_kernel(self, objective: Objective, iterate: Iterate, active: Mask) -> bool:
        return super()._prefers_kernel(objective, iterate, active) and GroupKernel.has_few_groups(objective, active)

    def _new_solver(self, objective: Objective, iterate: Iterate, active: Mask, has_kinks: bool) -> None:
        if self._frame is None or self._prefers_kernel(objective, iterate, active):
            super()._new_solver(objective, iterate, active, has_kinks)
        elif np.count_nonzero(active) > self._most_factored(objective, iterate):
            concavity = objective.concavity(iterate)
            self._solver = GroupGradients(objective, active, iterate.curvature(), concavity, self._frame)
        else:
            kind = GroupJacobian if has_kinks else GroupInverse
            self._solver = self._inverse = kind(objective, iterate, active, self._frame)


def _centred(objective: Objective, coef: Floats) -> Floats:
    """A shift of all classes is free where a concave penalty is flat, and must not be what keeps a group there."""
    working = objective.working
    if not (working.problem.has_free_shift and working.problem.model.group_classes):
        return coef
    columns = Partition.by(working.features // working.width, working.positions.size)
    coef[working.width :] -= columns.means(coef[working.width :]) * working.has_kink[working.width :]
    return coef
