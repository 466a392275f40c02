"""Which row of a kept matrix belongs to which position of the working set."""

from __future__ import annotations

import numpy as np

from ...support.arrays import Indices, Mask

_SPARE = 12


class Slots:
    """Row i belongs to `positions[i]`. A feature that leaves has its row zeroed, and the next to enter takes it, so
    the matrix is seldom moved. A vacant row points at position 0, and adds 0 to it."""

    def __init__(self, active: Mask) -> None:
        self.positions, self.is_member = active.nonzero()[0], active.copy()
        self._vacant: list[int] = []

    def vacate(self, position: int) -> int:
        slot = int((self.positions == position).argmax())
        self.positions[slot], self.is_member[position] = 0, False
        self._vacant.append(slot)
        return slot

    def occupy(self, entrants: Indices) -> list[int]:
        """Their slots. There may be more rows afterwards."""
        if entrants.size > len(self._vacant):
            size = self.positions.size
            self.positions = np.append(self.positions, np.zeros(entrants.size + _SPARE + size // 16, dtype=np.intp))
            self._vacant[:0] = range(size, self.positions.size)
        slots = self._vacant[-entrants.size :]
        del self._vacant[-entrants.size :]
        self.positions[slots], self.is_member[entrants] = entrants, True
        return slots

    def follow(self, kept: Mask, new_size: int) -> None:
        """Renumber, after the working set dropped the columns not `kept`, none a member, and then grew."""
        self.positions = (kept.cumsum() - 1)[self.positions]
        self.is_member = resized(self.is_member, kept, new_size)


def resized(values: np.ndarray, kept: Mask, size: int) -> np.ndarray:
    """The `kept` values, and then zeros up to `size`."""
    result = np.zeros(size, dtype=values.dtype)
    result[: np.count_nonzero(kept)] = values[kept]
    return result


def padded(values: np.ndarray, size: int) -> np.ndarray:
    """With zeros up to `size` along every axis."""
    result = np.zeros((size,) * values.ndim, values.dtype, order="F")
    result[tuple(map(slice, values.shape))] = values
    return result
