"""Newton steps for a problem with groups."""

from __future__ import annotations

import numpy as np

from ...model.groups import Partition
from ...support.arrays import Floats, Mask
from ..features.working_set import Iterate
from ..linear.jacobian import damped_target
from ..linear.newton import Newton
from ..objective import Objective, Orthant
from .frame import Frame
from .objective import GroupOrthant
from .steps import GroupGradients, GroupInverse, GroupJacobian


class GroupNewton(Newton):
    """While no group is active, these are the steps of `Newton`."""

    def __init__(self) -> None:
        super().__init__()
        self._frame: Frame | None = None
        self._lam, self._mean_curvature = -1.0, 1.0

    def _frame_of(self, objective: Objective, iterate: Iterate, orthant: Orthant) -> Frame | None:
        if not (isinstance(orthant, GroupOrthant) and orthant.active.dot(objective.working.has_direction)):
            return None
        if objective.lam != self._lam or self._inverse is None:
            self._lam, self._mean_curvature = objective.lam, iterate.curvature().weights.sum() / objective.working.width
        return Frame(objective, orthant, self._mean_curvature)

    def step(self, objective: Objective, iterate: Iterate, orthant: Orthant, start: Floats | None = None) -> Floats:
        had_groups, self._frame = self._frame is not None, self._frame_of(objective, iterate, orthant)
        if had_groups != (self._frame is not None):
            self.discard()
        if self._frame is None:
            return super().step(objective, iterate, orthant, start)
        if isinstance(self._inverse, GroupInverse | GroupJacobian):
            self._inverse.frame = self._frame
        coef, target = iterate.coef if start is None else start, super().step(objective, iterate, orthant, start)
        if orthant.force.dot(target - coef) > 0 or iterate.coordinate_curvature is not None:
            return target if objective.penalty.is_convex else _centred(objective, target)
        # Setting a group to 0 can undo what the step gains. A proximal gradient step always leads down.
        self.discard()
        frame = self._frame
        gradient_step = frame.scaled(orthant.force, frame.share) / frame.curvature
        return frame.landed(orthant.confined(coef + gradient_step), 1.0)

    def damped_step(self, objective: Objective, iterate: Iterate, orthant: Orthant, damping: float) -> Floats:
        self.discard()
        if (frame := self._frame_of(objective, iterate, orthant)) is None:
            return damped_target(objective, iterate, orthant, damping)
        members, concavity = orthant.active.nonzero()[0], objective.concavity(iterate)
        assert concavity is not None
        across = frame.across(frame.bending() + concavity, members, members)
        return _centred(objective, frame.landed(damped_target(objective, iterate, orthant, damping, across), 1.0))

    def _new_solver(self, objective: Objective, iterate: Iterate, active: Mask, has_kinks: bool) -> None:
        if self._frame is None:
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
