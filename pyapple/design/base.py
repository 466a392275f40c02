"""What the solver asks of a design matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from .moments import Moments


class Block(ABC):
    """A few standardised columns of the design, for repeated products. Column 0 is the intercept's."""

    max_factored: int  # beyond this many columns, a dense Hessian costs more than it saves

    @property
    @abstractmethod
    def n_entries(self) -> int:
        """How many numbers a product reads."""

    @abstractmethod
    def append(self, features: Indices) -> None:
        """Add the columns of these features."""

    @abstractmethod
    def keep(self, kept: Mask) -> None:
        """Drop the other columns."""

    @abstractmethod
    def times(self, coef: Floats) -> Floats:
        """Z·b."""

    @abstractmethod
    def scores(self, residuals: Floats) -> Floats:
        """r·Z, for a vector r or for a matrix with one in each row."""

    @abstractmethod
    def columns(self, positions: Indices) -> Floats:
        """A dense copy of these columns, one in each row."""

    @abstractmethod
    def gram(self, positions: Indices, weights: Floats) -> Floats:
        """Zᵀ·diag(w)·Z for these columns."""

    @abstractmethod
    def squares(self, weights: Floats) -> Floats:
        """The diagonal of Zᵀ·diag(w)·Z."""


class Design(ABC):
    """Z = (X − center) / scale, on the rows with positive weight. Neither Z nor those rows are ever copied whole."""

    n_entries: int  # how many numbers a pass over X reads

    def __init__(self, weights: Floats, moments: Moments, standardize: bool) -> None:
        self.rows = np.flatnonzero(weights)
        self.weights = weights[self.rows]
        self.moments = moments
        self.scale = np.where(moments.varies & standardize, moments.sd, 1.0)
        self._inverse_scale = moments.varies / self.scale
        self._n_stored_rows = weights.size

    @abstractmethod
    def new_block(self) -> Block:
        """A block that holds the intercept alone."""

    @abstractmethod
    def _products(self, residuals: Floats, features: Indices | None) -> Floats:
        """R·X for these columns or for all, up to a constant in each column; so R's rows must sum to 0."""

    def scores(self, residuals: Floats, features: Indices | None = None) -> Floats:
        """R·Z for m residual vectors: shape (m, p), or only these features. A constant column scores 0."""
        # Centring the residuals centres the columns, and is far cheaper.
        centred = residuals.sum(axis=1, keepdims=True) * self.weights
        np.subtract(residuals, centred, out=centred)
        if self.rows.size < self._n_stored_rows:
            centred, on_rows = np.zeros((len(residuals), self._n_stored_rows)), centred
            centred[:, self.rows] = on_rows
        products = self._products(centred, features)
        products *= self._inverse_scale if features is None else self._inverse_scale[features]
        return products
