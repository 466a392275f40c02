"""The working set that all subproblems share."""

import itertools
from typing import NamedTuple

import numpy as np

from ...design import Design
from ...model.likelihoods import Likelihood
from ...support.arrays import Floats, Indices, Mask

NEVER = 1e200  # a penalty factor under which a coefficient stays 0, and that can still be multiplied by 0
_FLOAT32_FROM_ENTRIES, _FLOAT32_FROM_ROWS = 2**14, 150
_FEW_COEFFICIENTS = 48
_SMALL_PRODUCT = 2**14  # entries


class Factors(NamedTuple):
    """What turns λ into each fold's penalty, and a violation into `kkt`."""

    factor: Floats  # (p,), and finite
    is_out: Mask  # (folds, p): constant there, excluded, or a copy of another
    is_resident: Mask  # (p,): always in the working set
    sd: Floats  # (folds, p)
    own_level: Floats  # (p,): the share of λ that a violation is measured against, or 0 if it is unpenalized
    least_level: Floats  # (folds,): the share of λ for an unpenalized column's standardised score
    intercept_level: Floats  # (folds,): and that for the intercept's
    l1_ratio: float
    ridge_scale: Floats  # (folds,)
    standardize: bool

    def unit(self, features: Indices | slice) -> Floats:
        """The penalty factor times the fold's own scale, or NEVER."""
        scale = self.sd[:, features] if self.standardize else 1.0
        return np.where(self.is_out[:, features], NEVER, self.factor[features] * scale)


class Columns:
    """`rows` holds the intercept's column and then those of `features`. A subproblem's coefficients have an entry for
    each of them in each linear predictor, one predictor after another."""

    def __init__(self, design: Design, likelihood: Likelihood, factors: Factors, allows_float32: bool) -> None:
        self.design, self.width, self.offset, self.factors = design, likelihood.width, likelihood.offset, factors
        self._has_intercept, self._allows_float32 = likelihood.has_intercept, allows_float32
        self.features = np.zeros(0, dtype=np.intp)
        self.rows: np.ndarray = np.ones((1, design.rows.size))
        self.is_member = np.zeros(design.scale.size, dtype=bool)
        self.revise(np.zeros(0, dtype=bool), self.features)

    def revise(self, kept: Mask, entrants: Indices) -> None:
        """Drop the features that are not `kept`, and append others."""
        self.is_member[self.features], self._kept = kept, np.flatnonzero(np.concatenate([[True], kept]))
        self.is_member[entrants] = True
        self.features = np.concatenate([self.features[kept], entrants])
        self._for_steps: np.ndarray | None = None
        self._fill(entrants)
        self.table = self._table()

    @property
    def holds_all(self) -> bool:
        """A ridge uses every feature, and a few cost less to carry than to check."""
        return self.factors.l1_ratio == 0 or self.is_member.size * self.width <= _FEW_COEFFICIENTS

    def _fill(self, entrants: Indices) -> None:
        old = self.rows
        self.rows = np.empty((1 + self.features.size, old.shape[1]))
        old.take(self._kept, axis=0, out=self.rows[: self._kept.size], mode="clip")
        del old
        height = 1 + 2**16 // self.rows.shape[1]
        for first in range(0, entrants.size, height):
            part = entrants[first : first + height]
            self.rows[self._kept.size + first :][: part.size] = dense_columns(self.design, part)

    @property
    def for_steps(self) -> np.ndarray:
        """`rows`, as precise as a step needs them."""
        if self._for_steps is None:
            gains = self._allows_float32 and self.rows.size >= _FLOAT32_FROM_ENTRIES
            self._for_steps = self.rows.astype(np.float32) if gains else self.rows
        return self._for_steps

    @property
    def for_hessians(self) -> np.ndarray:
        return self.for_steps if self.rows.shape[1] >= _FLOAT32_FROM_ROWS else self.rows

    def _table(self) -> Floats:
        """Shape (3, folds, coefficients): the LASSO's factor, the ridge's, and `kkt` per violation at λ = 1."""
        factors, features = self.factors, self.features
        unit, sd, own_level = factors.unit(features), factors.sd[:, features], factors.own_level[features]
        scale, is_out = sd if factors.standardize else 1.0, unit == NEVER
        table = np.zeros((3, len(unit), 1 + features.size))
        table[0, :, 1:] = np.where(is_out, NEVER, factors.l1_ratio * unit)
        table[1, :, 1:] = (1 - factors.l1_ratio) * factors.ridge_scale[:, None] * np.where(is_out, 1.0, unit * scale)
        level = np.where(own_level > 0, own_level * scale, factors.least_level[:, None] * sd)
        table[2, :, 1:] = 1 / np.where(is_out, 1.0, level)
        table[0, :, 0], table[2, :, 0] = 0.0 if self._has_intercept else NEVER, 1 / factors.intercept_level
        return table if self.width == 1 else np.tile(table, self.width)

    def renumbered(self, values: np.ndarray) -> np.ndarray:
        """Values along the last axis by the positions before the last `revise`, with 0 for the new ones."""
        by_predictor = values.reshape(*values.shape[:-1], self.width, -1)
        moved = np.zeros((*by_predictor.shape[:-1], len(self.rows)), dtype=values.dtype)
        moved[..., : self._kept.size] = by_predictor[..., self._kept]
        return moved.reshape(*values.shape[:-1], -1)

    def times(self, coef: Floats, rows: np.ndarray) -> Floats:
        """Z·b for each subproblem, by `rows` in either precision."""
        if self.width == 1:
            return product(coef, rows)
        return product(coef.reshape(-1, len(rows)), rows).reshape(len(coef), -1)

    def scores(self, residual: Floats, rows: np.ndarray) -> Floats:
        """r·Z for each subproblem."""
        if self.width == 1:
            return product(residual, rows.T)
        return product(residual.reshape(-1, rows.shape[1]), rows.T).reshape(len(residual), -1)

    def sparse(self, coef: Floats) -> tuple[list[float] | Floats, list[Indices], list[Floats]]:
        """Each subproblem's intercepts, its non-zero coefficients' places in the design, and their values."""
        width, order = self.width, self.features.argsort()
        coef = coef.reshape(-1, width, len(self.rows))
        by_feature = coef.take(order + 1, axis=2).transpose(0, 2, 1).ravel()
        names, used = (self.features[order, None] * width + np.arange(width)).ravel(), (by_feature != 0).nonzero()[0]
        ends = used.searchsorted(names.size * np.arange(len(coef) + 1)).tolist()
        features, values = np.tile(names, len(coef))[used], by_feature[used]
        parts = [slice(*pair) for pair in itertools.pairwise(ends)]
        intercepts = coef[:, 0, 0].tolist() if width == 1 else coef[:, :, 0].copy()
        return intercepts, [features[part] for part in parts], [values[part] for part in parts]


def product(vectors: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """vectors·matrix. BLAS takes rows in fours, and those left over can cost more than all the rest."""
    count = len(vectors)
    if matrix.size < _SMALL_PRODUCT or count % 4 == 0:
        return vectors.astype(matrix.dtype, copy=False).dot(matrix)
    if count < 3:
        return (vectors.astype(matrix.dtype, copy=False)[:, None] @ matrix)[:, 0]
    padded = np.zeros((count + -count % 4, len(matrix)), matrix.dtype)
    padded[:count] = vectors
    return padded.dot(matrix)[:count]


def dense_columns(design: Design, features: Indices) -> Floats:
    if hasattr(design, "columns"):
        return design.columns(features)
    block = design.new_block()
    block.append(features)
    return block.columns(np.arange(1, features.size + 1))
