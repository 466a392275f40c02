"""One likelihood under several sets of row weights, so that each NumPy call can serve many folds.

A subproblem is one η with one of those sets. Arrays have a row for each, and `folds` says which set it has.
k is the number of such a row.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...support.arrays import Floats, Indices


class BatchedCurvature(ABC):
    """The second derivative C of each subproblem's loss in η."""

    diagonal: Floats | None = None  # all of C, where the rows are independent

    @abstractmethod
    def between(self, k: int, columns: np.ndarray, predictors: Indices) -> np.ndarray:
        """Zᵀ·C·Z, where each row of `columns` enters one of the linear `predictors`. It may overwrite them."""

    def times(self, k: int, motions: Floats) -> Floats:
        """C·m for each row of `motions`. It is needed only with one linear predictor."""
        raise NotImplementedError


class BatchedLikelihood(ABC):
    """Each row of `weights` sums to 1, and is 0 where its fold leaves a row out. An η out of range gives NaN."""

    allows_float32 = False  # whether a Hessian is a sum in which nothing cancels
    is_convex = True
    hessian_cost = 1.0  # over that of a product of the columns with themselves

    def __init__(self, weights: Floats) -> None:
        self.weights, self.n_rows = weights, np.count_nonzero(weights, axis=1)

    @abstractmethod
    def residual(self, eta: Floats, folds: Indices) -> Floats:
        """Minus the gradient of each subproblem's loss."""

    @abstractmethod
    def curvature(self, eta: Floats, folds: Indices) -> BatchedCurvature:
        """Its second derivative."""

    @abstractmethod
    def deviance(self, eta: Floats, folds: Indices) -> Floats:
        """Twice its excess over the saturated model's."""

    def dispersion(self, eta: Floats, fold: int) -> Floats | None:
        """What scoring one subproblem's predictions needs beside η."""
        return None


class DiagonalCurvature(BatchedCurvature):
    def __init__(self, diagonal: Floats) -> None:
        self.diagonal, self._roots = diagonal, np.sqrt(diagonal)

    def between(self, k: int, columns: np.ndarray, predictors: Indices) -> np.ndarray:
        if self._roots.dtype is not columns.dtype:
            self._roots = self._roots.astype(columns.dtype)
        columns *= self._roots[k]
        return columns @ columns.T

    def times(self, k: int, motions: Floats) -> Floats:
        return motions * self._roots[k] ** 2


class Rows(Protocol):
    """Independent rows, as `RowLikelihood` describes them."""

    y: Floats

    def row_residual(self, eta: Floats) -> Floats: ...

    def row_curvature(self, eta: Floats) -> Floats: ...

    def row_deviance(self, y: Floats, eta: Floats) -> Floats: ...


class BatchedRows(BatchedLikelihood):
    allows_float32 = True

    def __init__(self, weights: Floats, rows: Rows) -> None:
        super().__init__(weights)
        self._rows = rows

    def _weighted(self, by_row: Callable[[Floats], Floats], eta: Floats, folds: Indices) -> Floats:
        weights = self.weights[folds]
        weights *= by_row(eta * (weights > 0))  # a row that is left out can have an η that overflows
        return weights

    def residual(self, eta: Floats, folds: Indices) -> Floats:
        return self._weighted(self._rows.row_residual, eta, folds)

    def curvature(self, eta: Floats, folds: Indices) -> BatchedCurvature:
        return DiagonalCurvature(self._weighted(self._rows.row_curvature, eta, folds))

    def deviance(self, eta: Floats, folds: Indices) -> Floats:
        return self._weighted(lambda eta: self._rows.row_deviance(self._rows.y, eta), eta, folds).sum(axis=1)
