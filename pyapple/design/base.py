"""What the solver asks of a design matrix."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from .moments import Moments


class Block(ABC):
    """A few standardised columns of the design, for repeated products. The intercepts' columns come first.

    Without an intercept its column is all 0, so that its coefficient stays 0 and positions keep their meaning.
    """

    max_factored: int  # beyond this many columns, a dense Hessian costs more than it saves
    is_float32 = False  # whether `times`, `scores`, `gram` and `squares` have only the accuracy of float32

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
        """Z·b, for a vector b or for a matrix with one in each row."""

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
        """The diagonal of Zᵀ·diag(w)·Z, for a vector w or for a matrix with one in each row."""

    def use_float64(self) -> None:
        """Be exact from now on."""
        self.is_float32 = False

    def exact_times(self, coefs: Floats) -> Floats:
        """`times` for a matrix, in float64."""
        return self.times(coefs)

    def exact_scores(self, residuals: Floats) -> Floats:
        """`scores` for a matrix, in float64."""
        return self.scores(residuals)

    def newest_scores(self, residuals: Floats, count: int) -> Floats:
        """`exact_scores` for the last `count` columns."""
        return self.exact_scores(residuals)[:, -count:]

    def only(self, active: Mask) -> Block:
        """A block that may be quicker, whose products hold at the `active` positions for vectors 0 elsewhere."""
        return self

    @abstractmethod
    def weighted(self, positions: Indices, weights: Floats, rows: slice = slice(None)) -> Floats:
        """These columns times the weights, with one entry for each of these rows of X. The weights are for those."""


class Design(ABC):
    """The columns that the solver sees, on the rows with positive weight. Arrays have an entry for each."""

    width = 1  # how many linear predictors it serves
    rows: Indices
    weights: Floats  # one for each entry of η
    n_entries: int  # how many numbers a pass over X reads
    moments: Moments  # of the columns of X
    is_usable: Mask
    center: Floats
    scale: Floats
    spread: Floats  # the sd of a column of Z, or 1 if it is not usable
    norm: Floats  # its root mean square

    @abstractmethod
    def new_block(self, allows_float32: bool = False) -> Block:
        """A block that holds the intercepts alone."""

    @abstractmethod
    def scores(self, residuals: Floats, features: Indices | None = None) -> Floats:
        """R·Z for m residual vectors: shape (m, p), or only these features. An unusable column scores 0."""

    def in_columns(self, features: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        """Coefficients, with a row for each of these features, as those of the standardised columns of X."""
        return features, coefs

    def from_columns(self, columns: Indices, coefs: Floats) -> tuple[Indices, Floats]:
        """The inverse of `in_columns`."""
        return columns, coefs


class Coding(NamedTuple):
    """How the columns of X become those of Z."""

    standardize: bool = True
    is_centred: bool = True
    has_intercept: bool = True
    is_excluded: Mask | None = None
    may_be_constant: Mask | None = None  # without centring, such a column can stand in for the intercept


class MatrixDesign(Design):
    """Z = (X − center) / scale. Neither Z nor the rows with positive weight are ever copied whole."""

    def __init__(self, weights: Floats, moments: Moments, coding: Coding) -> None:
        self.rows = np.flatnonzero(weights)
        self.weights = weights[self.rows]
        self.moments, self.coding = moments, coding
        self.is_usable, size = moments.varies, moments.sd
        if coding.may_be_constant is not None:
            size = np.where(coding.may_be_constant & ~moments.varies, np.abs(moments.center), size)
            self.is_usable = size > 0
        if coding.is_excluded is not None:
            self.is_usable &= ~coding.is_excluded
        self.center = moments.center if coding.is_centred else np.zeros(size.size)
        self.scale = np.where(self.is_usable & coding.standardize, size, 1.0)
        self._inverse_scale = self.is_usable / self.scale
        self.spread = np.where(self.is_usable, size / self.scale, 1.0)
        self.norm = (size if coding.is_centred else np.hypot(moments.sd, moments.center)) * self._inverse_scale
        self._n_stored_rows = weights.size

    @abstractmethod
    def _products(self, residuals: Floats, features: Indices | None) -> Floats:
        """R·X for these columns or for all. If Z is centred, each column may be off by a constant."""

    def scores(self, residuals: Floats, features: Indices | None = None) -> Floats:
        if self.coding.is_centred:  # centring the residuals centres the columns, and is far cheaper
            residuals = residuals - residuals.sum(axis=1, keepdims=True) * self.weights
        if self.rows.size < self._n_stored_rows:
            residuals, on_rows = np.zeros((len(residuals), self._n_stored_rows)), residuals
            residuals[:, self.rows] = on_rows
        products = self._products(residuals, features)
        products *= self._inverse_scale if features is None else self._inverse_scale[features]
        return products
