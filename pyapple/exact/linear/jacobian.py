"""Newton steps across the kinks of a rescaled penalty, whose equations have an unsymmetric Jacobian."""

import math

import numpy as np
from scipy.linalg import lapack
from scipy.linalg.blas import dger

from ...support.arrays import Floats, Indices, Mask
from ..features.working_set import Iterate
from ..objective import Objective, Orthant
from .hessian import JITTER, convex_matrix
from .updating import Slots, padded

_CHUNK_ENTRIES = 2**18
_NEARLY_SINGULAR = 0.01  # the least by which one update may multiply the determinant
_INSTALMENT = 0.75  # the share of the way to a singular matrix that one update may go
_MAX_INSTALMENTS = 6


def jacobian_without_concavity(objective: Objective, iterate: Iterate, members: Indices) -> Floats:
    """J without its term diag(c·v)."""
    matrix = convex_matrix(objective, members, iterate.curvature())
    leverage = (objective.penalty.concavity(objective.sizes(iterate), objective.level) * iterate.coef)[members]
    if iterate.coordinate_curvature is not None and leverage.any():
        block, height = objective.working.block, 32 + _CHUNK_ENTRIES // iterate.eta.size
        # Only where the penalty is concave does a change of curvature matter, and those are few of the working set.
        rows = leverage.nonzero()[0]
        is_few = objective.working.partition is None and rows.size * iterate.eta.size <= block.n_entries // 2
        squares = np.square(block.columns(members[rows])) if is_few else None
        for first in range(0, members.size, height):
            part = slice(first, first + height)
            changes = iterate.likelihood.curvature_change(iterate.eta, block.columns(members[part]))
            slopes = objective.working.squares(changes)[:, members[rows]].T if squares is None else squares @ changes.T
            matrix[rows, part] -= leverage[rows, None] * slopes
    return matrix


def damped_target(
    objective: Objective, iterate: Iterate, orthant: Orthant, damping: float, added: Floats | float = 0.0
) -> Floats:
    """A step with J + s·diag(v), which leans to steepest descent. s is `damping`, or more if that is not stable."""
    members, target = orthant.active.nonzero()[0], iterate.coef.copy()
    matrix, concavity = jacobian_without_concavity(objective, iterate, members) + added, objective.concavity(iterate)
    assert concavity is not None and iterate.coordinate_curvature is not None
    diagonal = matrix.reshape(-1)[:: members.size + 1]
    unshifted = diagonal - concavity[members]
    for shift in damping + np.append(JITTER, 0.01 * 2.0 ** np.arange(10)):
        diagonal[:] = unshifted + shift * iterate.coordinate_curvature[members]
        factor, pivots, _ = lapack.dgetrf(matrix)
        if _has_positive_determinant(factor, pivots):
            break
    target[members] += lapack.dgetrs(factor, pivots, orthant.neg_subgradient[members])[0]
    return orthant.confined(target)


def _has_positive_determinant(factor: Floats, pivots: Indices) -> bool:
    return (np.count_nonzero(pivots != np.arange(pivots.size)) + np.count_nonzero(factor.diagonal() < 0)) % 2 == 0


class KeptJacobian:
    """The inverse of J = H − diag(c·v) − diag(c·b)·∂v/∂b, where c is the concavity and v the curvatures.

    Where J is unstable, a Newton step would lead to a saddle. So concavity that would take its determinant through
    0 is withheld, as `_debt`, and subtracted from the diagonal in parts. Each part makes the step away from the saddle
    longer, until it meets a kink of the penalty beyond which the rest can be subtracted. `_cv` is c·v, by row of J.
    """

    def __init__(self, objective: Objective, iterate: Iterate, active: Mask) -> None:
        self.slots, self._is_sound = Slots(active), True
        self._last_step: Floats | None = None
        self._cv = self._read_penalty(objective, iterate)
        matrix = self._without_concavity(objective, iterate)
        diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
        convex_diagonal = diagonal + JITTER * np.abs(diagonal)
        for share in (1.0, 0.8, 0.5, 0.0, -1.0, -10.0):
            diagonal[:] = convex_diagonal - share * self._cv
            factor, pivots, _ = lapack.dgetrf(matrix)
            self._matrix = lapack.dgetri(factor, pivots, lwork=64 * pivots.size)[0]
            if _has_positive_determinant(factor, pivots) and self._matrix.diagonal().min() > 0:
                break
        self._debt = (1 - share) * self._cv
        self._pay_debts()

    @property
    def is_adapted(self) -> bool:
        return self._is_in_debt

    def _read_penalty(self, objective: Objective, iterate: Iterate) -> Floats:
        """Note each slot's range of concave sizes, and return its c·v."""
        members = self.slots.positions
        curvature = iterate.coordinate_curvature
        self._curvatures = np.ones(members.size) if curvature is None else curvature[members] + 1e-150
        self._range = objective.penalty.concave_range(objective.level[members] / self._curvatures)
        return self._concavity(objective, iterate)[members]

    def _without_concavity(self, objective: Objective, iterate: Iterate) -> Floats:
        return jacobian_without_concavity(objective, iterate, self.slots.positions)

    def _concavity(self, objective: Objective, iterate: Iterate) -> Floats:
        concavity = objective.concavity(iterate)
        assert concavity is not None
        return concavity

    def _coordinates(self, coef: Floats) -> Floats:
        """Those that the matrix is in."""
        return coef

    def _crosses(self, objective: Objective, iterate: Iterate, columns: Floats) -> Floats:
        return objective.working.block.scores(iterate.curvature().times(columns))

    def _rhs(self, orthant: Orthant) -> Floats:
        """By slot."""
        return orthant.neg_subgradient[self.slots.positions]

    def _leverage(self, iterate: Iterate) -> Floats:
        """c·b."""
        return self._cv / self._curvatures * self._coordinates(iterate.coef)[self.slots.positions]

    def move_to(self, objective: Objective, iterate: Iterate, active: Mask) -> bool:
        """Let features enter, leave and pass kinks. False if a new inverse is better."""
        if active.tobytes() != self.slots.is_member.tobytes():
            changed = (active ^ self.slots.is_member).nonzero()[0]
            if changed.size > 8 + self._cv.size // 4 or self._cv.size > objective.working.block.max_factored:
                return False
            for position in changed[~active[changed]].tolist():
                self._remove(position)
            if (entrants := changed[active[changed]]).size:
                self._add(objective, iterate, entrants)
        concavity = self._read_penalty(objective, iterate)
        has_passed = (concavity > 0) ^ (self._cv > 0)
        if has_passed.any():
            self._debt += (concavity - self._cv) * has_passed
            self._is_in_debt = True
        self._cv = concavity
        if self._is_in_debt:
            self._pay_debts()
        return self._is_sound

    def _add(self, objective: Objective, iterate: Iterate, entrants: Indices) -> None:
        """Border the matrix, with no concavity yet."""
        columns = objective.working.block.columns(entrants)
        crosses, slots = self._crosses(objective, iterate, columns), self.slots.occupy(entrants)
        members = self.slots.positions
        if members.size > self._cv.size:
            self._matrix = padded(self._matrix, members.size)
            self._cv, self._debt = padded(self._cv, members.size), padded(self._debt, members.size)
        rows = borders = crosses.take(members, axis=1)
        if iterate.coordinate_curvature is not None:
            self._curvatures = iterate.coordinate_curvature[members] + 1e-150
            changes = objective.working.squares(iterate.likelihood.curvature_change(iterate.eta, columns))
            borders = rows - changes.take(members, axis=1) * self._leverage(iterate)
        for slot, row, border in zip(slots, rows, borders, strict=True):
            response, echo = self._matrix.dot(border), row.dot(self._matrix)
            own = row[slot] + (0.0 if objective.ridge is None else objective.ridge[members[slot]])
            unexplained = own - row.dot(response)
            pivot = unexplained if unexplained > _NEARLY_SINGULAR * own else max(-unexplained, 0.1 * own)
            response[slot] = echo[slot] = -1.0
            self._update(1 / pivot, response, echo)
            self._debt[slot] = pivot - unexplained
        self._is_in_debt = True

    def _remove(self, position: int) -> None:
        slot, matrix = self.slots.vacate(position), self._matrix
        self._is_sound &= bool(matrix[slot, slot] > 0)
        self._update(-1 / matrix[slot, slot], matrix[:, slot].copy(), matrix[slot].copy())
        matrix[slot] = matrix[:, slot] = self._cv[slot] = self._debt[slot] = 0.0

    def _pay_debts(self) -> None:
        """Take each debt off J's diagonal, the negative ones first; and of those too large, part of the worst."""
        debt, matrix = self._debt, self._matrix
        owing = debt.nonzero()[0]
        unpaid = [slot for slot in owing[debt[owing].argsort()].tolist() if not self._pay(slot, debt.item(slot))]
        if unpaid:
            slot = max(unpaid, key=lambda slot: debt[slot] * matrix[slot, slot])
            self._pay(slot, _INSTALMENT / matrix[slot, slot])
        self._is_in_debt = bool(unpaid)

    def _pay(self, slot: int, amount: float) -> bool:
        matrix = self._matrix
        ratio = 1 - amount * matrix.item(slot, slot)
        if not ratio > _NEARLY_SINGULAR:
            self._is_sound &= amount > 0
            return False
        self._update(amount / ratio, matrix[:, slot].copy(), matrix[slot].copy())
        self._debt[slot] -= amount
        return True

    def _update(self, factor: float, column: Floats, row: Floats) -> None:
        dger(factor, column, row, 1, 1, self._matrix, 0, 0, 1)  # in place

    def target(self, coef: Floats, orthant: Orthant) -> Floats:
        """Follow the linear model from kink to kink."""
        members = self.slots.positions.copy()
        start, rhs = coef[members], self._rhs(orthant)
        step = self._last_step = self._matrix.dot(rhs)
        target = coef + np.bincount(members, step, coef.size)
        (least, most), size = self._range, np.abs(start + step)
        if not (self._is_in_debt or orthant.is_left_by(target) or (((size > most) | (size < least)) * self._cv).any()):
            return target

        self._last_step, place, instalments = None, start.copy(), 0
        floor, ceiling = orthant.limits(members)
        ends = np.copysign(self._range, orthant.side[members])
        is_concave = self._cv > 0
        low = np.where(is_concave, np.minimum(np.maximum(ends.min(axis=0), floor), place), floor)
        high = np.where(is_concave, np.maximum(np.minimum(ends.max(axis=0), ceiling), place), ceiling)
        target = coef.copy()
        while self._is_sound and instalments <= _MAX_INSTALMENTS:
            edges = np.where(step > 0, high, low)
            fractions = (edges - place) / step
            np.putmask(fractions, step == 0, np.inf)
            slot = int(fractions.argmin())
            fraction = min(fractions.item(slot), 1.0)
            place += fraction * step
            rhs = (1 - fraction) * rhs + fraction * self._debt * step
            if fraction < 1:
                place[slot] = edge = edges[slot]
                if edge in (floor[slot], ceiling[slot]):
                    self._remove(members.item(slot))
                else:
                    low[slot], high[slot] = floor[slot], ceiling[slot]
                    self._debt[slot] -= self._cv[slot]
                    self._cv[slot] = 0.0
            elif self._is_in_debt:
                instalments += 1
            else:
                break
            self._pay_debts()
            step = self._matrix.dot(rhs)
        target[members[::-1]] = place[::-1]  # vacant rows also point at the intercept, whose own row must come last
        return orthant.confined(target)

    def learn(self, after: Orthant) -> float | None:
        """Broyden's update for the last step. Returns the next step's length over the last's, unless that was cut."""
        if (step := self._last_step) is None:
            return None
        self._last_step, error, size = None, self._matrix.dot(self._rhs(after)), step.dot(step)
        overlap = size - step.dot(error)
        if not overlap > 0.1 * size:
            return 1.0
        self._update(1 / overlap, error, step.dot(self._matrix))
        return math.sqrt(error.dot(error) / size)

    def follow(self, kept: Mask, new_size: int) -> None:
        self.slots.follow(kept, new_size)
