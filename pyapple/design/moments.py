"""Column means and standard deviations, without a copy of X."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Mask

TILE_ENTRIES = 2**16  # a float64 tile stays in the processor's cache
# A spread this small beside the mean is a few rounding errors, as between 0.3 and 0.1 + 0.2.
_CONSTANT = 4 * np.finfo(np.float64).eps
_SMALLEST = 1e-150  # below it, a variance underflows, and a real column would pass for constant


@dataclass(frozen=True)
class Moments:
    """Weighted, with divisor n. A constant column has `sd` exactly 0."""

    center: Floats
    sd: Floats

    @property
    def varies(self) -> Mask:
        return self.sd > 0


def moments_from(center: Floats, variance: Floats) -> Moments:
    if not np.isfinite(variance).all():
        column = int(np.argmin(np.isfinite(variance)))
        raise ValueError(f"X has values too large to square in column {column}. Rescale that column.")
    if (is_too_small := (center != 0) & (np.abs(center) < _SMALLEST) & (variance < _SMALLEST**2)).any():
        raise ValueError(f"X has values too small to square in column {is_too_small.argmax()}. Rescale that column.")
    sd = np.sqrt(np.maximum(variance, 0.0))
    return Moments(center, np.where(sd > _CONSTANT * np.abs(center), sd, 0.0))


def tiles(X: np.ndarray) -> Iterator[tuple[slice, slice]]:
    """Row and column slices that cover X in small blocks, each long in the direction that X is stored in."""
    n, p = X.shape
    if abs(X.strides[0]) <= abs(X.strides[1]):
        height = min(n, TILE_ENTRIES // min(p, 16))
        width = TILE_ENTRIES // height
    else:
        width = min(p, TILE_ENTRIES // min(n, 16))
        height = TILE_ENTRIES // width
    for row in range(0, n, height):
        for column in range(0, p, width):
            yield slice(row, row + height), slice(column, column + width)


def dense_moments(X: np.ndarray, weights: Floats) -> Moments:
    """The moments in one pass over X, for weights that sum to 1."""
    # Measuring from one of its own values keeps a column's spread exact, however large its mean.
    origin = X[np.argmax(weights)].astype(np.float64)
    shift, square = np.zeros(X.shape[1]), np.zeros(X.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):
        for rows, columns in tiles(X):
            tile = np.subtract(X[rows, columns], origin[columns], dtype=np.float64)
            shift[columns] += weights[rows] @ tile
            tile *= tile
            square[columns] += weights[rows] @ tile
        return moments_from(origin + shift, square - shift**2)
