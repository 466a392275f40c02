"""The folds' losses on a tall table, as functions of the coefficients.

Each is a `BatchedLikelihood` whose η is the vector of coefficients itself, and whose residual is then the score.
Its `hessians` are sums of the blocks of the cells that each fold trains on. They are exact under least squares.
Otherwise they are those of one nearby solution and only propose steps, while the scores are summed over the rows.
"""

import dataclasses
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...design.covariances import CellBlocks
from ...model.likelihoods import Likelihood, likelihood_of
from ...model.likelihoods.batched import BatchedCurvature, BatchedLikelihood
from ...model.response import Response
from ...support.arrays import Floats, Indices

_CHUNK_ENTRIES = 2**18


class Folds(NamedTuple):
    blocks: CellBlocks
    members: list[int]  # their rows of the cells' `members`

    @property
    def shares(self) -> Floats:
        """Each cell's share of each fold's weight."""
        weights = self.blocks.cells.members[self.members] * self.blocks.weights
        return weights / weights.sum(axis=1, keepdims=True)

    def response(self, response: Response, fold: int) -> Response:
        cells = self.blocks.cells
        return dataclasses.replace(response, weights=response.weights * cells.members[self.members[fold]][cells.of_row])


class Standardizer(NamedTuple):
    """The solver's columns, less the intercept's, are `basis`·(x − `center`) for a row x of X."""

    basis: Any  # sparse
    center: Floats

    def columns(self, values: np.ndarray) -> Floats:
        """One in each row, with the intercept's first."""
        columns = np.ones((1 + self.basis.shape[0], len(values)))
        columns[1:] = self.basis @ np.subtract(values.T, self.center[:, None], order="C", dtype=np.float64)
        return columns


class Quadratic(BatchedLikelihood):
    """Each fold's deviance is `constant` − 2·`linear`ᵀ·b + bᵀ·H·b."""

    width = 1  # linear predictors

    def __init__(self, folds: Folds, hessians: Floats, linear: Floats, constant: Floats) -> None:
        super().__init__(folds.shares)
        self.n_rows = (self.weights > 0) @ np.bincount(folds.blocks.cells.of_row)
        self.hessians, self.linear, self.constant = hessians, linear, constant

    def times(self, coef: Floats, folds: Indices) -> Floats:
        pairs = zip(folds.tolist(), coef, strict=True)
        if 3 * (used := np.logical_or.reduce(coef != 0).nonzero()[0]).size > coef.shape[1]:
            return np.array([self.hessians[fold].dot(own) for fold, own in pairs])
        return np.array([own[used].dot(self.hessians[fold][used]) for fold, own in pairs])

    def residual(self, eta: Floats, folds: Indices) -> Floats:
        return self.linear[folds] - self.times(eta, folds)

    def curvature(self, eta: Floats, folds: Indices) -> BatchedCurvature:
        return _Submatrices(self.hessians, folds, eta.shape[1] // self.width)

    def deviance(self, eta: Floats, folds: Indices) -> Floats:
        gain = np.einsum("ij,ij->i", eta, self.linear[folds] + self.residual(eta, folds))
        return np.maximum(self.constant[folds] - gain, 0.0)

    def nuisance(self, coef: Floats) -> Floats | None:
        """That of the likelihood on all rows."""
        return None


class _Submatrices(BatchedCurvature):
    def __init__(self, hessians: Floats, folds: Indices, n_columns: int) -> None:
        self._hessians, self._folds, self._n_columns = hessians, folds, n_columns

    def between(self, k: int, columns: np.ndarray, predictors: Indices) -> np.ndarray:
        """`columns` holds only their numbers."""
        positions = predictors * self._n_columns + columns[:, 0]
        return self._hessians[self._folds[k]].take(positions, axis=0).take(positions, axis=1)


class OverRows(Quadratic):
    """A loss that is not quadratic. `latest` has the coefficients and the scores at which each fold was last seen."""

    def __init__(self, folds: Folds, width: int, n_columns: int) -> None:
        count, size = len(folds.members), width * n_columns
        super().__init__(folds, np.zeros((count, size, size)), np.zeros((count, size)), np.zeros(count))
        self.width, self.latest = width, np.zeros((2, count, size))
        self.model = Quadratic(folds, self.hessians, self.linear, self.constant)  # it shares these arrays
        self.model.width = width

    def residual(self, eta: Floats, folds: Indices) -> Floats:
        self.latest[:, folds] = eta, (scores := self._scores(eta, folds))
        return scores

    @abstractmethod
    def _scores(self, coef: Floats, folds: Indices) -> Floats: ...

    @abstractmethod
    def renew(self, coef: Floats, folds: Indices) -> None:
        """Take the Hessians of these folds at one vector of coefficients."""


class _Slab(NamedTuple):
    cell: int
    share: float  # of the cell's weight
    columns: Floats
    likelihood: Likelihood
    least_loss: float

    def eta(self, coef: Floats) -> Floats:
        eta = (coef.reshape(-1, len(self.columns)) @ self.columns).reshape(len(coef), -1)
        return eta if self.likelihood.offset is None else np.add(eta, self.likelihood.offset, eta)


class BySlabs(OverRows):
    """Independent rows. A slab of them stays in the cache from its η to its scores, for all folds at once."""

    def __init__(self, folds: Folds, X: np.ndarray, response: Response, standardizer: Standardizer) -> None:
        totals, self._slabs = np.bincount(folds.blocks.cells.of_row, response.weights), []
        for cell, rows, values in folds.blocks.cells.slabs(X):
            likelihood = likelihood_of(response.take(rows))
            share = likelihood.total_weight / totals[cell]
            self._slabs.append(_Slab(cell, share, standardizer.columns(values), likelihood, likelihood.least_loss()))
        self._slabs.sort(key=lambda slab: slab.cell)
        super().__init__(folds, likelihood.width, len(self._slabs[0].columns))

    def _by_cell(self, folds: Indices) -> Iterator[tuple[Indices, Floats, list[_Slab]]]:
        """The subproblems that train on each cell, its share of their weight, and its slabs."""
        for cell, shares in enumerate(self.weights[folds].T):
            if (users := shares.nonzero()[0]).size:
                yield users, shares[users], [slab for slab in self._slabs if slab.cell == cell]

    def _scores(self, coef: Floats, folds: Indices) -> Floats:
        scores = np.zeros(coef.shape)
        for users, shares, slabs in self._by_cell(folds):
            own, total = coef[users], np.zeros((users.size * self.width, len(slabs[0].columns)))
            for slab in slabs:
                residual = slab.likelihood.residual(slab.eta(own))
                total += slab.share * (residual.reshape(-1, slab.columns.shape[1]) @ slab.columns.T)
            scores[users] += shares[:, None] * total.reshape(own.shape)
        return scores

    def deviance(self, eta: Floats, folds: Indices) -> Floats:
        deviance = np.zeros(folds.size)
        for users, shares, slabs in self._by_cell(folds):
            for slab in slabs:
                losses = np.array([slab.likelihood.loss(own) for own in slab.eta(eta[users])])
                deviance[users] += 2 * shares * slab.share * (losses - slab.least_loss)
        return deviance

    def renew(self, coef: Floats, folds: Indices) -> None:
        self.hessians[folds] = 0.0
        predictors, first = np.arange(self.width).repeat(coef.size // self.width), np.zeros(1, dtype=np.intp)
        for users, shares, slabs in self._by_cell(folds):
            block = np.zeros((coef.size, coef.size))
            for slab in slabs:
                batched = slab.likelihood.batched(slab.likelihood.weights[None])
                assert batched is not None
                curvature = batched.curvature(slab.eta(coef[None]), first)
                block += slab.share * curvature.between(0, np.tile(slab.columns, (self.width, 1)), predictors)
            for fold, share in zip(folds[users], shares, strict=True):
                self.hessians[fold] += share * block


class ByFolds(OverRows):
    """Rows that share risk sets or a θ. Each fold has a likelihood of its own."""

    def __init__(
        self, folds: Folds, X: np.ndarray, response: Response, standardizer: Standardizer, whole: Likelihood
    ) -> None:
        rows, size = np.flatnonzero(response.weights), 1 + standardizer.basis.shape[0]
        super().__init__(folds, 1, size)
        self._whole, self._columns, self._cells = whole, np.empty((size, rows.size)), folds.blocks.cells.of_row[rows]
        for first in range(0, rows.size, height := 1 + _CHUNK_ENTRIES // X.shape[1]):
            self._columns[:, first : first + height] = standardizer.columns(X[rows[first : first + height]])
        self._rows = [np.flatnonzero(shares[self._cells]) for shares in self.weights]
        self._likelihoods = [likelihood_of(response.take(rows[own])) for own in self._rows]
        self._least_losses = np.array([likelihood.least_loss() for likelihood in self._likelihoods])

    def _eta(self, coef: Floats) -> Floats:
        eta = coef @ self._columns
        return eta if self._whole.offset is None else np.add(eta, self._whole.offset, eta)

    def _scores(self, coef: Floats, folds: Indices) -> Floats:
        by_row = self._eta(coef)
        for fold, own in zip(folds.tolist(), by_row, strict=True):
            residual = self._likelihoods[fold].residual(own.take(self._rows[fold]))
            own[:] = 0.0
            own[self._rows[fold]] = residual
        return by_row @ self._columns.T

    def deviance(self, eta: Floats, folds: Indices) -> Floats:
        pairs = zip(folds.tolist(), eta, strict=True)
        losses = [self._likelihoods[fold].loss(self._eta(coef).take(self._rows[fold])) for fold, coef in pairs]
        return 2 * (losses - self._least_losses[folds])

    def dispersion(self, eta: Floats, fold: int) -> Floats | None:
        return self._likelihoods[fold].nuisance(self._eta(eta)[self._rows[fold]]) if self._whole.has_theta else None

    def nuisance(self, coef: Floats) -> Floats | None:
        return self._whole.nuisance(self._eta(coef))

    def renew(self, coef: Floats, folds: Indices) -> None:
        """With C the curvature in η and D its diagonal part, the Hessian Zᵀ·C·Z is (C·Z)ᵀ·D⁻¹·(C·Z), a sum over the
        rows, plus a small positive remainder that all folds share. Under Cox, a row of D⁻¹·C·Z is that of Z less its
        risk sets' means."""
        curvature, columns = self._whole.curvature(self._eta(coef)), self._columns
        parts = np.array_split(columns, min(1 + columns.size // _CHUNK_ENTRIES, len(columns)))
        centred = np.concatenate([curvature.times(part) for part in parts])
        remainder = centred @ columns.T
        centred /= np.sqrt(curvature.weights)
        totals, self.hessians[folds] = np.bincount(self._cells, self._whole.weights), 0.0
        for cell in totals.nonzero()[0]:
            own = centred.compress(self._cells == cell, axis=1)
            block = own @ own.T
            remainder -= block
            self.hessians[folds] += (self.weights[folds, cell] / totals[cell])[:, None, None] * block
        self.hessians[folds] += remainder
