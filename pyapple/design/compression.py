"""Least squares sees its rows only through their means and covariances, so p + 2 rows can stand in for all."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ..support.arrays import Floats
from .dense import MAX_MEAN_OVER_SD
from .moments import TILE_ENTRIES, dense_moments

_MAX_COLUMNS, _LEAST_SAVING = 1000, 3
_COLLINEAR = 1e-3  # the part of a column's sd that the others leave; below it, covariances lose too many digits


def fewer_rows(X: np.ndarray, y: Floats, weights: Floats) -> tuple[Floats, Floats] | None:
    """An X and y of equal weights, with the moments of these. None if that would save little, or cost accuracy."""
    rows = np.flatnonzero(weights)
    if X.shape[1] > _MAX_COLUMNS or rows.size < _LEAST_SAVING * X.shape[1] + 500:
        return None
    moments, of_y = dense_moments(X, weights), dense_moments(y[:, None], weights[rows])
    center, sd = np.append(moments.center, of_y.center), np.append(moments.sd, of_y.sd)
    if ((np.abs(center) > MAX_MEAN_OVER_SD * sd) & (sd > 0)).any():
        return None
    covariance, height = np.zeros((sd.size, sd.size)), sd.size // 2 + TILE_ENTRIES // sd.size
    for first in range(0, rows.size, height):
        part = slice(first, first + height)
        tile = np.column_stack([X[rows[part]], y[part]])
        tile -= center
        tile *= np.sqrt(weights[rows[part], None])
        covariance += tile.T @ tile
    if not (varies := np.flatnonzero(sd)).size:
        return None
    factor, failed = lapack.dpotrf(covariance[np.ix_(varies, varies)] / sd[varies] / sd[varies, None])
    if failed or factor.diagonal().min() < _COLLINEAR:
        return None

    # A reflection that takes the first axis to the ones gives the factor's rows a mean of 0.
    size = sd.size + 1
    table = np.zeros((size, sd.size))
    table[1 : 1 + varies.size, varies] = factor * sd[varies] * np.sqrt(size)
    normal = np.full(size, -(size**-0.5))
    normal[0] += 1.0
    table += center - np.outer(normal / normal[0], normal @ table)
    return table[:, :-1].copy(), table[:, -1].copy()
