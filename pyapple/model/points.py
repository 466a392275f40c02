"""Solved points, and their way back to the user's units."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats, Indices


class Point(NamedTuple):
    """One point of a path, on the standardised scale."""

    lam: float
    intercept: float | Floats
    features: Indices
    values: Floats
    loss: float  # summed over the rows, with the user's weights
    kkt: float
    n_iter: int = 0
    nuisance: Floats | None = None  # what the likelihood estimates beside the coefficients
    link: Floats | None = None  # η without the offset, on the rows of positive weight, where the solver has it at hand
    explained: float = np.nan  # the share of the deviance of the intercept and offset alone


def as_table(points: Sequence[Point]) -> tuple[Indices, Floats]:
    """The features that any point uses, and their coefficients with a column for each point."""
    features, rows = np.unique(np.concatenate([point.features for point in points]), return_inverse=True)
    table, columns = np.zeros((features.size, len(points))), np.arange(len(points))
    table[rows, columns.repeat([point.features.size for point in points])] = np.concatenate(
        [point.values for point in points]
    )
    return features, table


def in_user_units(points: Sequence[Point], center: Floats, scale: Floats) -> tuple[Floats, Any]:
    """The intercepts, shape (L,) or (K, L), and the coefficients as a CSC array of shape (p·K, L)."""
    from scipy.sparse import csc_array

    features = np.concatenate([point.features for point in points])
    values = np.concatenate([point.values for point in points]) / scale[features]
    starts = np.cumsum([0] + [point.features.size for point in points])
    beta = csc_array((values, features, starts), shape=(center.size, len(points)))
    beta.sort_indices()
    intercepts = np.array([point.intercept for point in points])
    width = intercepts.size // len(points)
    cells = width * np.arange(len(points)).repeat(np.diff(starts)) + beta.indices % width
    shifts = np.bincount(cells, beta.data * center[beta.indices], intercepts.size)
    return (intercepts - shifts.reshape(intercepts.shape)).T.copy(), beta


def linear_predictor(X: Any, a0: Floats, beta: Any, rows: Indices | None = None) -> Floats:
    """a0 + Xβ for a CSC β: shape (rows, L), or (rows, K, L). Only the columns in use are read."""
    width = 1 if a0.ndim == 1 else len(a0)
    is_used, columns = np.zeros(X.shape[1], dtype=bool), beta.indices // width
    is_used[columns] = True
    used, places = is_used.nonzero()[0], np.empty(is_used.size, dtype=np.intp)
    places[used] = np.arange(used.size)
    coefficients, length = np.zeros((used.size, a0.size)), beta.shape[1]
    points = np.arange(length).repeat(np.diff(beta.indptr))
    coefficients[places[columns], beta.indices % width * length + points] = beta.data
    rows = np.arange(X.shape[0]) if rows is None else rows
    if not isinstance(X, np.ndarray):
        return (X[:, used][rows] @ coefficients).reshape(rows.size, *a0.shape) + a0
    eta, height = np.empty((rows.size, a0.size)), 64 + 2**17 // (1 + used.size)
    for start in range(0, rows.size, height):
        part = slice(start, start + height)
        if 4 * used.size < X.shape[1]:
            values = X[np.ix_(rows[part], used)]
        else:  # whole rows are copied several times as fast
            values = X[rows[part]] if used.size == X.shape[1] else X[rows[part]].take(used, axis=1)
        np.matmul(values.astype(np.float64, copy=False), coefficients, out=eta[part])
    eta += a0.ravel()
    return eta.reshape(rows.size, *a0.shape)
