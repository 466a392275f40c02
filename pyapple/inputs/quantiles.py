"""The order statistics behind the transforms. They go through X a few rows at a time, so that none copies it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..support.arrays import Floats, Indices

_BLOCK_ENTRIES = 2**15  # which stay in the processor's cache
_MAGNITUDE = np.int64(2**63 - 1)
_BIN_SHIFT = 48  # a float's leading bits: its exponent, and four of its mantissa


def row_blocks(n: int, width: int) -> Iterator[slice]:
    return (slice(start, start + _height(width)) for start in range(0, n, _height(width)))


def _height(width: int) -> int:
    return 1 + _BLOCK_ENTRIES // width


class RowRanker:
    """Quantile normalisation of blocks of rows in C order, in two passes with a single sort.

    Between the passes, a block's own memory holds its order. The work space is reused, since fresh memory is slow.
    """

    def __init__(self, width: int) -> None:
        self._width, self._last_bits = width, np.int64(2 ** width.bit_length() - 1)
        self._positions, self._space = np.arange(width), np.empty((2, _height(width), width))
        self._ties: deque[np.ndarray | None] = deque()  # by block, a bit for each sorted value that equals the last

    def sort(self, block: Floats) -> Floats:
        """The first pass. The sorted rows that it returns last until the next call."""
        (given, values), keys = self._space[:, : len(block)], block.view(np.int64)
        given[:] = block
        # NumPy sorts much faster than it argsorts. So each value becomes an integer of the same order, whose last bits
        # give way to its column. Values that differ only in those bits may come out swapped, and are mended below.
        if keys.min() < 0:  # the bits of negative floats run backwards
            flips = np.right_shift(keys, 63, out=values.view(np.int64))
            keys ^= np.bitwise_and(flips, _MAGNITUDE, out=flips)
        keys &= ~self._last_bits
        keys |= self._positions
        keys.sort(axis=1)
        keys &= self._last_bits
        if len(block) > 1:
            keys += self._width * np.arange(len(block))[:, None]
        given.ravel().take(keys, out=values, mode="clip")
        if (values[:, 1:] > values[:, :-1]).all():
            self._ties.append(None)
            return values
        for row in np.flatnonzero((values[:, 1:] < values[:, :-1]).any(axis=1)):
            order = np.argsort(values[row], kind="stable")  # which is quick on nearly sorted values
            values[row], keys[row] = values[row, order], keys[row, order]
        is_tied = np.zeros(values.shape, dtype=bool)
        np.equal(values[:, 1:], values[:, :-1], out=is_tied[:, 1:])
        self._ties.append(np.packbits(is_tied))
        return values

    def place(self, block: Floats, reference: Floats) -> None:
        """The second pass, over the same blocks. Ties take their mean rank, which may lie halfway between two."""
        places = self._space[0, : len(block)].view(np.int64)
        places[:] = block.view(np.int64)
        if (ties := self._ties.popleft()) is None:
            block.ravel()[places] = reference
            return
        starts = np.flatnonzero(np.unpackbits(~ties, count=block.size).view(bool))
        lengths = np.diff(starts, append=block.size)
        firsts = starts if len(block) == 1 else starts % self._width
        middles = reference[firsts + (lengths - 1 >> 1)] / 2 + reference[firsts + (lengths >> 1)] / 2
        block.ravel()[places.ravel()] = middles.repeat(lengths)


def median_size(parts: Callable[[], Iterable[tuple[Floats, Floats]]]) -> float | None:
    """The weighted median of the absolute values, without 0 and NaN; or None if there are none.

    `parts` yields values with their weights. A first pass finds the narrow bin that holds the median, and a second
    sorts only that. Whole weights give the median of repeated values.
    """
    histogram = np.zeros(2 ** (63 - _BIN_SHIFT))
    for sizes, weights in map(_known_sizes, parts()):
        histogram += np.bincount(sizes.view(np.int64) >> _BIN_SHIFT, weights, histogram.size)
    if not (half := histogram.sum() / 2):
        return None
    low, high = _middle(histogram, half)
    start, stop = (np.array([low, high + 1]) << _BIN_SHIFT).view(np.float64)
    distinct, totals = [], []
    for sizes, weights in map(_known_sizes, parts()):
        is_inside = (sizes >= start) & (sizes < stop)
        found, positions = np.unique(sizes[is_inside], return_inverse=True)
        distinct.append(found)
        totals.append(np.bincount(positions, weights[is_inside]))
    order = np.argsort(candidates := np.concatenate(distinct))
    middle = _middle(np.concatenate([histogram[:low].sum(keepdims=True), np.concatenate(totals)[order]]), half)
    return float(candidates[order[np.clip(middle - 1, 0, order.size - 1)]].mean())


def _known_sizes(part: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    sizes, weights = np.abs(part[0]), np.broadcast_to(part[1], part[0].shape)
    counts = (sizes > 0) & (weights > 0)
    return sizes[counts], weights[counts]


def _middle(weights: Floats, half: float) -> Indices:
    """The first position at which the running sum reaches `half`, and the first at which it passes it."""
    return np.searchsorted(weights.cumsum(), half * np.array([1 - 1e-11, 1 + 1e-11]))
