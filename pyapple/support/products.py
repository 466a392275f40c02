"""Products of a few vectors with a large matrix.

BLAS first copies a large matrix into a form of its own, which costs four passes over it. It takes a small one as it
is. So for a few vectors, the matrix goes in strips.
"""

import numpy as np

_SMALL = 10**6  # multiplications; OpenBLAS's threshold


def dots(vectors: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """vectors·rowsᵀ, for one vector or a matrix with one in each row."""
    if vectors.ndim == 1 or not (height := _strip_height(len(vectors), rows, most_vectors=24, least_height=4)):
        return vectors.dot(rows.T)
    whole = len(rows) - len(rows) % height
    strips = rows[:whole].reshape(-1, height, rows.shape[1]) @ vectors.T
    return np.concatenate([strips.reshape(whole, -1).T, vectors.dot(rows[whole:].T)], axis=1)


def blends(vectors: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """vectors·rows."""
    if vectors.ndim == 1 or not (height := _strip_height(len(vectors), rows, most_vectors=10, least_height=12)):
        return vectors.dot(rows)
    total = vectors[:, :height].dot(rows[:height])
    for first in range(height, len(rows), height):
        total += vectors[:, first : first + height].dot(rows[first : first + height])
    return total


def _strip_height(n_vectors: int, rows: np.ndarray, most_vectors: int, least_height: int) -> int:
    """0 where strips do not pay."""
    if not 1 < n_vectors <= most_vectors or n_vectors * rows.size <= _SMALL or not rows.flags.c_contiguous:
        return 0
    height = min(_SMALL // (n_vectors * rows.shape[1]), 1200 // n_vectors, max(16, 2**15 // rows.shape[1]))
    return height - height % 4 if height >= least_height else 0
