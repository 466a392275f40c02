"""The batched solver on a tall table, where it keeps no η and screens no column.

Under least squares the folds' covariances give their losses exactly, so the solver never sees a row. In the other
families a step costs a pass over the rows, so each λ is first solved without them, on a quadratic model: the Hessians
of `hessian_blocks.py`, about coefficients and scores that are extrapolated from the last few solutions.
"""

import copy
import functools
from typing import Any

import numpy as np

from ...design import Design
from ...design.covariances import CellBlocks
from ...inputs.dataset import Dataset
from ...model.likelihoods import Likelihood
from ...support.arrays import Floats, Indices, Mask
from ..problem import Method, Problem
from ..request import Request
from ..tolerances import FINEST, SAFETY
from .by_cholesky import CholeskySystems
from .columns import Columns, Factors
from .corrector import Solutions, correct
from .hessian_blocks import ByFolds, BySlabs, Folds, OverRows, Quadratic, Standardizer
from .iterates import BatchedObjective, Iterates, Penalties
from .scales import FoldScales, arbitrary
from .solver import BatchedSolver
from .start import Start, assemble, grouped_columns, one_predictor

_MOST_ENTRIES = 5e6  # of all folds' Hessians
_ROUNDING = 2e-16  # of a score from covariances, for each unit of the standardised coefficients' sizes
_HISTORY, _MODEL_STEPS = 5, 10


class _Coefficients(Columns):
    """η is the vector of coefficients, so each column is no more than its number."""

    holds_all = True

    def __init__(self, design: Design, likelihood: Likelihood, factors: Factors, allows_float32: bool) -> None:
        super().__init__(design, likelihood, factors, False)
        self.offset = None

    def _fill(self, entrants: Indices) -> None:
        self.rows = np.arange(1 + self.features.size)[:, None]

    def times(self, coef: Floats, rows: np.ndarray) -> Floats:
        return coef.copy()

    def scores(self, residual: Floats, rows: np.ndarray) -> Floats:
        return residual.copy()


class _BlockSystems(CholeskySystems):
    """A fold keeps its factor from one λ to the next. While `renews` is set, slow steps get new Hessians."""

    takes_several_lams = False

    def __init__(self, objective: BatchedObjective) -> None:
        super().__init__(objective)
        super().begin(len(self.members))
        self._lams, self._centre = np.zeros(len(self.members)), np.zeros(self._members.shape[1])
        self._loss: Any = objective.likelihood
        self.renews = isinstance(self._loss, OverRows)

    def begin(self, n_subproblems: int) -> None:
        self._n_steps = 0

    def renew(self, coef: Floats, folds: Indices) -> None:
        self._loss.renew(coef, folds)
        self._members[folds], self._centre = False, coef if folds.size > 1 else self._centre

    def targets(self, numbers: Indices, at: Iterates, penalties: Penalties, is_stale: Mask, was_cut: Mask) -> Floats:
        folds, is_slow = penalties.folds, is_stale & (self._n_steps > 0)
        self._n_steps += 1
        if self.renews and is_slow.any():
            mean = at.coef.mean(axis=0)
            if is_slow.sum() > 1 and np.abs(mean - self._centre).max() > np.abs(at.coef - mean).max():
                self.renew(mean, folds)
            elif self._n_steps > 3:  # a fold that is unlike the others, as where it has few rows of some level
                for k in is_slow.nonzero()[0]:
                    self.renew(at.coef[k], folds[[k]])
        if penalties.ridge is not None or self._objective.n_grouped:  # their Hessians change with λ
            is_slow |= penalties.lam != self._lams[folds]
            self._lams[folds] = penalties.lam
        return super().targets(folds, at, penalties, is_slow, was_cut)


class TallSolver(BatchedSolver):
    _first_systems = _BlockSystems
    _systems: _BlockSystems

    @classmethod
    def of_blocks(
        cls, problem: Problem, data: Dataset, request: Request, blocks: CellBlocks, members: list[int]
    ) -> BatchedSolver | None:
        """For the folds that are these rows of the cells' `members`. None if they cannot be batched."""
        from scipy.sparse import csr_array

        design, grouped, folds = one_predictor(problem), grouped_columns(problem), Folds(blocks, members)
        features = np.append(grouped, np.setdiff1d(np.flatnonzero(design.is_usable), grouped))
        if len(members) < 2 or not 0 < len(members) * (features.size * problem.design.width) ** 2 <= _MOST_ENTRIES:
            return None
        columns, in_columns = design.in_columns(features, np.eye(features.size))
        basis = np.zeros((features.size, design.scale.size))
        basis[:, columns] = in_columns.T / design.scale[columns]
        standardizer = Standardizer(csr_array(basis), design.center)

        means, covariances, varies = _moments(folds, standardizer, problem.level)
        scales = _scales(design, features, grouped, means, covariances, varies)
        among_grouped = covariances[:, 1 : 1 + grouped.size, 1 : 1 + grouped.size].copy()
        X, response, likelihood = data.X.values, data.response, problem.likelihood
        if likelihood.is_quadratic:
            loss = Quadratic(folds, *_least_squares(means, covariances))
        elif likelihood.has_independent_rows:
            loss = BySlabs(folds, X, response, standardizer)
        else:
            loss = ByFolds(folds, X, response, standardizer, likelihood)
        start = assemble(
            problem, _Coefficients, loss, scales, among_grouped, functools.partial(folds.response, response)
        )
        start.objective.columns.revise(np.ones(grouped.size, dtype=bool), features[grouped.size :])
        return cls(problem, start, request.method)

    def __init__(self, problem: Problem, start: Start, method: Method) -> None:
        self._loss: Any = start.objective.likelihood
        self._history: list[tuple[Floats, Floats]] = []  # each fold's λ, and its coefficients and scores there
        self._wasted = 0.0  # steps since the Hessians were renewed, beyond one for each λ
        super().__init__(problem, start, method)

    def _fit_null_models(self) -> None:
        if isinstance(self._loss, OverRows):
            first = np.zeros((self._columns.width, len(self._columns.rows)))
            first[:, 0] = self.problem.first_intercepts()
            self._systems.renew(first.ravel(), self.folds)
        super()._fit_null_models()

    def _largest_scores(self, residual: Floats) -> Floats:
        factors, features = self._columns.factors, self._columns.features
        scores = np.abs(residual).reshape(len(residual), self._columns.width, -1).max(axis=1)[:, 1:]
        return (scores / factors.unit(features)).max(axis=1, where=~factors.is_resident[features], initial=0.0)

    @property
    def n_bytes(self) -> int:
        copy_of_x = self._columns.design.n_entries if isinstance(self._loss, OverRows) else 0
        return 3 * self._loss.hessians.nbytes + 8 * copy_of_x

    def _by_products(self, eta: Floats, fold: int, is_whole: bool) -> tuple[Floats | None, Floats | None]:
        return self._loss.nuisance(eta) if is_whole else self._loss.dispersion(eta, fold), None

    def _batch_shape(self) -> tuple[int, int]:
        return 1, 2 if isinstance(self._loss, OverRows) else 10

    def _leave_if_large(self, last: float) -> None:
        """Where rounding could hide a violation. Large coefficients that cancel, as those of nearly collinear columns
        do, lose more digits in covariances than in the rows."""
        units, coef = self._finest_units(last), self._recent[1]
        is_safe = units > FINEST * self._response_scale
        if not isinstance(self._loss, OverRows):
            sizes = np.abs(coef) * np.sqrt(np.einsum("kjj->kj", self._loss.hessians)[self.folds])
            is_safe &= _ROUNDING * sizes.sum(axis=1) < (1 - SAFETY) * self._method.tol * units
        self._keep(is_safe)

    def _look_ahead(self, last_lams: Floats) -> bool:
        return True

    def _correct(self, guess: Floats, lams: Floats, folds: Indices) -> Solutions:
        if not isinstance(loss := self._loss, OverRows):
            return super()._correct(guess, lams, folds)
        is_going = np.isfinite(guess.sum(axis=1))
        if self._history and is_going.any():
            if self._wasted > _renewal_cost(guess.shape[1], folds.size):
                self._systems.renew(guess[is_going].mean(axis=0), folds)
                self._wasted = 0.0
            guess = np.where(is_going[:, None], self._on_model(guess, lams, folds), guess)
        solved = super()._correct(guess, lams, folds)
        self._wasted += np.maximum(solved.n_iter - 1, 0).mean()
        at = np.full(len(loss.hessians), np.nan)
        at[folds] = np.minimum(lams, self.lambda_max[folds])
        self._history = [*self._history[1 - _HISTORY :], (at, loss.latest.copy())]
        return solved

    def _on_model(self, guess: Floats, lams: Floats, folds: Indices) -> Floats:
        """The solution of the quadratic model, in which features enter and leave at no cost in passes over the rows."""
        knots = np.array([at[folds] for at, _ in self._history])
        coef, score = np.einsum("hk,hakj->akj", _lagrange(knots, lams), [own[:, folds] for _, own in self._history])
        objective, model = copy.copy(self._objective), self._loss.model
        objective.likelihood, model.linear[folds] = model, score + model.times(coef, folds)
        self._systems.renews = False
        solved = correct(objective, self._systems, guess.copy(), self._penalties(lams, folds), _MODEL_STEPS)
        self._systems.renews = True
        return np.where(np.isfinite(solved.violation)[:, None], solved.coef, guess)


def _lagrange(knots: Floats, lams: Floats) -> Floats:
    """For each fold, the weights that take a polynomial in λ from its column of `knots` to its one of `lams`. Where
    they would magnify errors, the last knot stands alone."""
    factors = (lams - knots) / (knots[:, None] - knots)
    factors[np.diag_indices(len(knots))] = 1.0
    weights = factors.prod(axis=1)
    return np.where(np.abs(weights).sum(axis=0) < 100, weights, np.eye(len(knots))[-1, :, None])


def _renewal_cost(size: int, n_folds: int) -> float:
    """In steps of all folds. Both are rough times for a row, fitted to profiles."""
    return (size**2 + 80 * size + 1000) / (n_folds * (4 * size + 150))


def _moments(folds: Folds, standardizer: Standardizer, level: Floats | float) -> tuple[Floats, Floats, Mask]:
    """Each fold's means and covariances of the solver's columns, and under least squares of y after them. Also which
    columns of X vary in it."""
    from scipy.sparse import block_diag, csr_array, vstack

    pooled, p = folds.blocks.pooled(0), standardizer.center.size
    n_responses = pooled.shift.size - p
    basis = block_diag([standardizer.basis, np.eye(n_responses)]) if n_responses else standardizer.basis
    basis, center = csr_array(vstack([csr_array((1, p + n_responses)), basis])), standardizer.center
    center = np.append(center, np.full(n_responses, level))
    count, size = len(folds.members), basis.shape[0]
    means, covariances, varies = (
        np.empty((count, size)),
        np.empty((count, size, size)),
        np.empty((count, p), dtype=bool),
    )
    for fold, member in enumerate(folds.members):
        pooled = folds.blocks.pooled(member)
        means[fold], covariances[fold] = (
            basis @ (pooled.origin - center + pooled.shift),
            basis @ (basis @ pooled.matrix).T,
        )
        varies[fold] = pooled.moments.varies[:p]
    means[:, 0] = 1.0
    return means, covariances, varies


def _scales(
    design: Design, features: Indices, grouped: Indices, means: Floats, covariances: Floats, varies: Mask
) -> FoldScales:
    own = slice(1, 1 + features.size)

    def by_column(values: Floats) -> Floats:
        table = np.zeros((len(values), design.scale.size))
        table[:, features] = values
        return table

    def products(folds: Any, phase: float) -> Floats:
        return by_column(covariances[:, own, own] @ (arbitrary(features.size, phase) / design.spread[features]))[folds]

    moments = by_column(means[:, own]), by_column((np.einsum("kjj->kj", covariances) + means**2)[:, own])
    return FoldScales(design, moments, grouped, lambda fold, columns: bool(varies[fold, columns].any()), products)


def _least_squares(means: Floats, covariances: Floats) -> tuple[Floats, Floats, Floats]:
    """Zᵀ·Z, Zᵀ·y and yᵀ·y, as means over each fold's rows."""
    hessians = means[:, :-1, None] * means[:, None, :-1]
    hessians += covariances[:, :-1, :-1]
    with_y = covariances[:, -1] + means * means[:, -1:]
    return hessians, with_y[:, :-1].copy(), with_y[:, -1]
