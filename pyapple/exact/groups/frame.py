"""The curvature that a group's penalty has across its direction.

With t the group's norm, u its direction and ρ′ the penalty's slope, that is w·(I − u·uᵀ), where w = ρ′/t. It is
infinite as a group enters and falls quickly afterwards, so no kept matrix could follow it. Instead, steps across the
direction are scaled by σ, where σ² = v/(v + w) is the share of the curvature that is due to the loss.
"""

import numpy as np

from ...support.arrays import Floats, Indices
from ..objective import Objective
from .objective import GroupOrthant

_LEAST_SHARE = 0.06  # a floor on σ², since a step's errors are divided by σ; `landed` corrects for the floor
_SETTLED = 0.003  # a step from a violation below this share of λ hardly turns the groups' directions
_TINY = 1e-300


class Frame:
    """The groups' directions and shares at one step, by position."""

    def __init__(self, objective: Objective, orthant: GroupOrthant, mean_curvature: float) -> None:
        self.partition, self.side, self.has_direction = orthant.partition, orthant.side, objective.working.has_direction
        self.curvature = mean_curvature * objective.working.mean_square
        if objective.ridge is not None:
            self.curvature += objective.ridge
        self._threshold = orthant.slope / self.curvature
        norms = orthant.norms + _TINY
        self.share = np.maximum(norms / (norms + self._threshold), _LEAST_SHARE)
        self.is_settled = orthant.violation < _SETTLED * objective.lam
        self.root = np.sqrt(self.share)

    def penalty_curvature(self) -> Floats:
        """w, the penalty's curvature across each group's direction."""
        return self.curvature * (1 / self.share - 1) * self.has_direction

    def across(self, weights: Floats, rows: Indices, columns: Indices) -> Floats:
        """These rows and columns of the matrix that has a block weight·(I − u·uᵀ) for each group."""
        labels, matrix = self.partition.labels, np.zeros((rows.size, columns.size))
        shared = self.has_direction[rows].nonzero()[0]
        row, column = (labels[rows[shared], None] == labels[columns]).nonzero()
        one, other = rows[shared[row]], columns[column]
        matrix[shared[row], column] = weights[one] * ((one == other) - self.side[one] * self.side[other])
        return matrix

    def projection(self, positions: Indices) -> Floats:
        """I − u·uᵀ for each group, among a few positions. It is 0 for an ungrouped one."""
        labels, side = self.partition.labels[positions], self.side[positions]
        matrix = (labels[:, None] == labels) * -side
        matrix *= side[:, None]
        matrix.reshape(-1)[:: positions.size + 1] += 1.0
        matrix *= self.has_direction[positions]
        return matrix

    def scaled(self, vector: Floats, factor: Floats) -> Floats:
        """With its part across each direction multiplied by `factor`."""
        along = self.partition.sums(self.side * vector)
        along *= self.side
        return along + factor * (vector - along)

    def batches(self, positions: Indices, length: int) -> list[Indices]:
        """Indices into `positions`, about `length` at a time, that cut no group in two."""
        if positions.size <= length:
            return [np.arange(positions.size)]
        labels = self.partition.labels[positions]
        order = labels.argsort(kind="stable")
        numbers = labels[order].searchsorted(labels[order]) // length
        return np.split(order, np.diff(numbers).nonzero()[0] + 1)

    def landed(self, target: Floats, factor: Floats | float) -> Floats:
        """Where a step ends whose parts across the directions are still to be multiplied by `factor`.

        The linear model says what score each group would have without its own coefficients. Its soft threshold is
        the same point to first order, and stays right where the group's norm changes by a large factor.
        """
        margins = self.partition.sums(self.side * target)
        unshrunk = (target - margins * self.side) * (factor / self.share)
        unshrunk += (margins + self._threshold) * self.side
        unshrunk *= 1 - self._threshold / self.partition.norms(unshrunk)
        return np.where(self.has_direction & (margins > 0), unshrunk, target)
