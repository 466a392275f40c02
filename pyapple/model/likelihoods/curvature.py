"""The second derivative C of a loss in η, as an operator. It is never a matrix of n × n."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Protocol

import numpy as np

from ...support.arrays import Floats, Indices

CHUNK_ENTRIES = 2**16


class ColumnBlock(Protocol):
    """Columns Z, as a block of the design holds them."""

    def weighted(self, positions: Indices, weights: Floats, rows: slice = ...) -> Floats: ...

    def gram(self, positions: Indices, weights: Floats) -> Floats: ...


class Curvature(ABC):
    """`weights` has an entry for each entry of η: the diagonal of C, or a bound just above it."""

    weights: Floats
    least: float  # about the least curvature in any direction that changes the loss

    @abstractmethod
    def times(self, motions: Floats) -> Floats:
        """C·m, for a vector m or for a matrix with one in each row."""

    @abstractmethod
    def between(self, block: ColumnBlock, positions: Indices) -> Floats:
        """Zᵀ·C·Z for these columns."""


class Diagonal(Curvature):
    def __init__(self, weights: Floats) -> None:
        self.weights = floored(weights)
        self.least = float(weights.min())

    def times(self, motions: Floats) -> Floats:
        return motions * self.weights

    def between(self, block: ColumnBlock, positions: Indices) -> Floats:
        return block.gram(positions, self.weights)


def less_couplings(gram: Floats, couplings: Iterable[Floats]) -> Floats:
    """gram − Σ coupling·couplingᵀ, in place. The two can cancel, so a little of the diagonal is kept."""
    gram.reshape(-1)[:: len(gram) + 1] *= 1 + 1e-13
    for coupling in couplings:
        gram -= coupling @ coupling.T
    return gram


def floored(weights: Floats) -> Floats:
    """Kept above 0, so that a saturated column still has a diagonal."""
    return np.maximum(weights, 1e-16 * weights.max() + 1e-150)
