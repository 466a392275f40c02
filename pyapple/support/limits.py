"""Sizes beyond which a request is refused before any memory is spent on it."""

MAX_GRID_POINTS = 100_000
MAX_LEVELS = 1_000  # of one category
MAX_DENSE_BYTES = 2 * 2**30


def can_be_dense(shape: tuple[int, int]) -> bool:
    """Whether a float64 array of this shape is within the limit."""
    return 8 * shape[0] * shape[1] <= MAX_DENSE_BYTES


def check_dense_size(what: str, shape: tuple[int, int], way_round: str) -> None:
    if not can_be_dense(shape):
        rows, columns = shape
        raise ValueError(
            f"{what} would be a dense {rows:,} × {columns:,} array of {8 * rows * columns / 2**30:,.1f} GiB, and the "
            f"limit is {MAX_DENSE_BYTES / 2**30:g} GiB. {way_round}"
        )
