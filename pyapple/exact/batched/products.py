"""Products of the subproblems' vectors with a matrix, in that matrix's precision."""

from __future__ import annotations

import numpy as np

_SMALL = 2**14  # entries


def product(vectors: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """vectors·matrix. BLAS takes rows in fours, and those left over can cost more than all the rest."""
    count = len(vectors)
    if matrix.size < _SMALL or count % 4 == 0:
        return vectors.astype(matrix.dtype, copy=False).dot(matrix)
    if count < 3:
        return (vectors.astype(matrix.dtype, copy=False)[:, None] @ matrix)[:, 0]
    padded = np.zeros((count + -count % 4, len(matrix)), matrix.dtype)
    padded[:count] = vectors
    return padded.dot(matrix)[:count]
