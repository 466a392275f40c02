"""Sizes beyond which a request is refused before any memory is spent on it."""

from __future__ import annotations

MAX_GRID_POINTS = 100_000
MAX_DENSE_BYTES = 2 * 2**30


def check_dense_size(what: str, shape: tuple[int, int], way_round: str) -> None:
    """Refuse a float64 array of this shape if it is over the limit."""
    rows, columns = shape
    size = 8 * rows * columns
    if size > MAX_DENSE_BYTES:
        raise ValueError(
            f"{what} would be a dense {rows:,} × {columns:,} array of {size / 2**30:,.1f} GiB, and the "
            f"limit is {MAX_DENSE_BYTES / 2**30:g} GiB. {way_round}"
        )
