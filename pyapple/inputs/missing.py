"""Missing values of a dense or CSC matrix. `missing` marks them: among its entries, or among those that it stores."""

from typing import Any

import numpy as np

from ..support.arrays import Floats, Indices, Mask


def find_missing(values: Any) -> Mask | None:
    if values.dtype.kind != "f":
        return None
    entries = values if isinstance(values, np.ndarray) else values.data
    # The minimum is NaN if any entry is, and takes no array of X's size.
    return np.isnan(entries) if entries.size and np.isnan(entries.min()) else None


def write_into_missing(values: Any, missing: Mask, fill: Floats) -> None:
    if isinstance(values, np.ndarray):
        np.copyto(values, fill, where=missing, casting="same_kind")
    else:
        values.data[missing] = fill[_places(values, missing)[1]]


def weight_of_missing(values: Any, missing: Mask, weights: Floats) -> Floats:
    """For each column."""
    if isinstance(values, np.ndarray):
        return np.einsum("i,ij->j", weights, missing)
    rows, columns = _places(values, missing)
    return np.bincount(columns, weights[rows], minlength=values.shape[1]).astype(np.float64)


def known_means(values: Any, missing: Mask | None, weights: Floats) -> Floats:
    """The weighted mean of each column's known values, or 0 if it has none. Its missing values must be 0."""
    weights = weights / weights.sum()
    means = np.einsum("i,ij->j", weights, values) if isinstance(values, np.ndarray) else weights @ values
    if missing is None:
        return means
    n_missing = weight_of_missing(values, missing, (weights > 0).astype(np.float64))
    known = np.where(n_missing < np.count_nonzero(weights), 1 - weight_of_missing(values, missing, weights), 0.0)
    means = np.divide(means, known, out=np.zeros(known.size), where=known > 0)
    # A constant column must stay one. The rounding error of its mean would be standardised into a flag of missingness.
    extreme = _extremes(values, np.flatnonzero(weights))
    return np.where(np.abs(means - extreme) * known <= 1e-13 * np.abs(extreme), extreme * (known > 0), means)


def _extremes(values: Any, rows: Indices) -> Floats:
    """Each column's largest plus its smallest value, with 0 among them: for a constant column, that constant."""
    if isinstance(values, np.ndarray):
        counts = np.isin(np.arange(len(values)), rows)[:, None]
        return values.max(0, where=counts, initial=0).astype(np.float64) + values.min(0, where=counts, initial=0)
    part = values[rows]
    return np.maximum(part.max(axis=0).toarray().ravel(), 0) + np.minimum(part.min(axis=0).toarray().ravel(), 0)


def _places(values: Any, missing: Mask) -> tuple[Indices, Indices]:
    stored = np.flatnonzero(missing)
    return values.indices[stored], np.searchsorted(values.indptr, stored, side="right") - 1
