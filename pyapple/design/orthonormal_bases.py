"""An orthonormal basis for each group of columns."""

import numpy as np

from ..support.arrays import Floats, Indices

MAX_GROUP = 1000  # columns; a basis costs the cube of this
_NULL = 1e-12  # of the largest eigenvalue of a group's correlations
_WELL_CONDITIONED = 30.0  # the largest entry of a transform that Cholesky's method is trusted with
_INEXACT = 1e3  # and one from which a Gram matrix has lost too many digits


def whitening(columns: Floats, weights: Floats) -> tuple[Floats, Indices]:
    """For groups of one size, with the shape (groups, columns, rows): each one's transform T and its rank.

    The first `rank` rows of T·columns are orthonormal under the `weights`, and T's other rows are 0. For coefficients
    θ of those rows, Tᵀ·θ are the columns' own, with the least norm on the standardised scale.
    """
    transforms, ranks = from_grams(grams := _grams(columns, weights))
    norms = np.sqrt(np.einsum("gkk->gk", grams))
    if (is_inexact := np.abs(transforms * norms[:, None]).max(axis=(1, 2)) > _INEXACT).any():
        first = transforms[is_inexact]
        second, ranks[is_inexact] = from_grams(_grams(first @ columns[is_inexact], weights))
        transforms[is_inexact] = second @ first
    return transforms, ranks


def _grams(columns: Floats, weights: Floats) -> Floats:
    return (columns * weights) @ columns.transpose(0, 2, 1)


def from_grams(grams: Floats, null: float = _NULL) -> tuple[Floats, Indices]:
    """`whitening`, from the groups' Gram matrices. Eigenvalues below `null` times the largest count as 0."""
    size, squares = grams.shape[1], np.einsum("gkk->gk", grams)
    inverse_norms = np.divide(1.0, np.sqrt(np.abs(squares)), out=np.zeros(squares.shape), where=squares > 0)
    correlations = grams * inverse_norms[:, None] * inverse_norms[:, :, None]
    ranks = np.full(len(grams), size)
    try:  # several times quicker than eigenvectors
        transforms = np.tril(np.linalg.inv(np.linalg.cholesky(correlations + 1e-14 * np.eye(size))))
        is_doubtful = ~(np.abs(transforms).max(axis=(1, 2)) < _WELL_CONDITIONED)
    except np.linalg.LinAlgError:
        transforms, is_doubtful = np.empty(grams.shape), np.ones(len(grams), dtype=bool)
    if is_doubtful.any():
        values, vectors = (part[..., ::-1] for part in np.linalg.eigh(correlations[is_doubtful]))
        is_kept = values > null * values[:, :1]
        transforms[is_doubtful] = (vectors * (is_kept / np.sqrt(np.where(is_kept, values, 1.0)))[:, None]).swapaxes(
            1, 2
        )
        ranks[is_doubtful] = is_kept.sum(axis=1)
    return transforms * inverse_norms[:, None], ranks
