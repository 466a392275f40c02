"""The order statistics behind the transforms. They go through X a few rows at a time, so that none copies it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..support.arrays import Floats, Indices

_BLOCK_ENTRIES = 2**15  # which stay in the processor's cache
_MAGNITUDE = np.int64(2**63 - 1)
_BIN_SHIFT = 48  # a float's leading bits: its exponent, and four of its mantissa


def row_blocks(n: int, width: int) -> Iterator[slice]:
    height = 1 + _BLOCK_ENTRIES // width
    return (slice(start, start + height) for start in range(0, n, height))


def replace_by_doubled_ranks(block: Floats) -> Floats:
    """Overwrite rows in C order with twice their ranks from 0, and return them as they were, sorted.

    Ties take their mean rank, so the doubled ranks are whole numbers.
    """
    values, places = _sorted_rows(block)
    width, is_first = values.shape[1], np.ones(values.shape, dtype=bool)
    np.not_equal(values[:, 1:], values[:, :-1], out=is_first[:, 1:])
    if is_first.all():
        block.ravel()[places] = _counting(width)[1]
    else:
        starts = np.flatnonzero(is_first)
        lengths = np.diff(starts, append=values.size)
        firsts = starts if len(values) == 1 else starts % width
        block.ravel()[places.ravel()] = np.repeat(2 * firsts + lengths - 1.0, lengths)
    return values


def _sorted_rows(block: Floats) -> tuple[Floats, Indices]:
    """Each row sorted, and where each sorted value stands in the flattened block."""
    height, width = block.shape
    # NumPy sorts much faster than it argsorts. So each value becomes an integer of the same order, whose last bits
    # give way to its column. Values that differ only in those bits may come out swapped, and are mended below.
    last_bits, bits = np.int64(2 ** width.bit_length() - 1), block.view(np.int64)
    keys = bits & ~last_bits
    if bits.min() < 0:  # the bits of negative floats run backwards
        flips = bits >> 63
        flips &= _MAGNITUDE & ~last_bits
        keys ^= flips
    keys |= _counting(width)[0]
    keys.sort(axis=1)
    keys &= last_bits
    if height > 1:
        keys += width * np.arange(height)[:, None]
    values = block.ravel().take(keys, mode="clip")
    for row in np.flatnonzero((values[:, 1:] < values[:, :-1]).any(axis=1)):
        order = np.argsort(values[row], kind="stable")  # which is quick on nearly sorted values
        values[row], keys[row] = values[row, order], keys[row, order]
    return values, keys


@functools.lru_cache(maxsize=1)
def _counting(width: int) -> tuple[Indices, Floats]:
    """The positions in a row, and twice those."""
    return np.arange(width), 2.0 * np.arange(width)


def at_half_ranks(reference: Floats) -> Floats:
    """A sorted row, with the midpoints between its values, to be indexed by doubled ranks."""
    twice = reference.repeat(2)
    return twice[:-1] / 2 + twice[1:] / 2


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
