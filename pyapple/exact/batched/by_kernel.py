"""Newton systems in the space of each fold's rows, for a ridge term with about as many active features as rows."""

from typing import Any

import numpy as np
from scipy.linalg.blas import dgemm
from scipy.linalg.lapack import dgetrf, dgetrs, dpotrf, dpotrs

from ...model.likelihoods.batched import BatchedCurvature
from ...support.arrays import Floats, Indices, Mask
from .iterates import BatchedObjective, Iterates, Penalties

_FREE = 1e-4  # a coefficient without a ridge term gets this share of one, which only shortens its step a little
_MAX_HOLDS, _MOST_CANCELLED = 6, 3e4
_CHUNK_ENTRIES = 2**18


class KernelSystems:
    """With R the ridge terms, C the loss's curvature in η and f the negative subgradient, the step is R⁻¹·(f − Zᵀ·u),
    where (I + C·K)·u = C·Z·R⁻¹·f and K = Z·R⁻¹·Zᵀ.

    λ·K depends on the active set alone, so each fold keeps its own, and mends it as features enter and leave.
    Between two factorings, a few such changes are allowed for by Woodbury's identity.
    """

    takes_several_lams = False

    def __init__(self, objective: BatchedObjective, lambda_max: Floats) -> None:
        self._objective, self._lambda_max = objective, lambda_max
        self._rows = [row.nonzero()[0] for row in objective.likelihood.weights]
        self._grouped = slice(1, 1 + objective.n_grouped)  # their R is no diagonal, and is added to K at each factoring
        self._kernels: dict[int, Floats] = {}
        self.members = np.zeros(objective.columns.table.shape[1:], dtype=bool)

    @property
    def n_bytes(self) -> int:
        return sum(2 * kernel.nbytes for kernel in self._kernels.values())

    def follow(self, kept: Mask) -> None:
        self.members = self._objective.columns.renumbered(self.members)

    def begin(self, n_subproblems: int) -> None:
        self._solvers: dict[int, _KernelFactor] = {}
        ridge = self._objective.columns.table[1]
        self._inverse_ridge = 1 / np.where(ridge > 0, ridge, _FREE / np.maximum(self._lambda_max[:, None], 1.0))
        self._inverse_ridge[:, self._grouped] = 0.0
        # The step is a difference that loses as many digits as λ·C·K is larger than λ.
        traces = np.add.reduce(self._inverse_ridge * (ridge > 0) * self.members, axis=1)
        self._float32_from = self._objective.most_curvature * traces / _MOST_CANCELLED  # λ

    def targets(self, numbers: Indices, at: Iterates, penalties: Penalties, is_stale: Mask, was_cut: Mask) -> Floats:
        columns, folds = self._objective.columns, penalties.folds
        curvature = self._objective.likelihood.curvature(at.eta, folds)
        inverse_ridge, side = self._inverse_ridge[folds] / penalties.lam[:, None], at.side * (penalties.level > 0)
        is_free, target, todo = at.active.copy(), np.empty(at.coef.shape), np.arange(numbers.size)
        across = self._objective.group_hessians(at, penalties)
        rows = columns.for_steps if (penalties.lam > self._float32_from[folds]).all() else columns.rows
        for holds in range(_MAX_HOLDS):
            free, start, rhs, inverse = is_free[todo], at.coef[todo], at.neg_subgradient[todo], inverse_ridge[todo]
            solvers = []
            for k, fold, own in zip(todo.tolist(), folds[todo].tolist(), free, strict=True):
                solver = self._solvers.get(fold)
                is_worn = solver is None or (is_stale[k] and not holds and solver.n_steps > 1)
                if solver is None or is_worn or not self._amend(solver, fold, own):
                    solver = self._solvers[fold] = self._factored(k, own, curvature, penalties, across)
                solver.n_steps += not holds
                solvers.append(solver)
            of_groups = None if across is None else np.array([solver.of_groups for solver in solvers])
            motions = columns.times(np.where(free, self._eased(rhs, inverse, of_groups), -start), rows)
            by_row = np.zeros(motions.shape)
            for solver, motion, own in zip(solvers, motions, by_row, strict=True):
                own[solver.rows] = solver.solve(motion[solver.rows])
            left = rhs - columns.scores(by_row, rows)
            target[todo] = moved = (start + self._eased(left, inverse, of_groups)) * free
            crossed = self._objective.pooled(side[todo] * moved) < 0
            is_free[todo] = free & ~crossed
            if not (todo := todo[np.logical_or.reduce(crossed, axis=1)]).size:
                return target
        return target * is_free

    def _eased(self, rhs: Floats, inverse_ridge: Floats, of_groups: Floats | None) -> Floats:
        """R⁻¹·rhs."""
        eased = rhs * inverse_ridge
        if of_groups is not None:
            eased[:, self._grouped] = (rhs[:, None, self._grouped] @ of_groups)[:, 0]
        return eased

    def _factored(
        self, k: int, active: Mask, curvature: BatchedCurvature, penalties: Penalties, across: Floats | None
    ) -> _KernelFactor:
        fold, lam, is_in = penalties.folds[k], penalties.lam[k], active[self._grouped]
        kernel, rows, of_groups = self._mended(fold, active), self._rows[fold], np.zeros((is_in.size, is_in.size))
        if across is not None and penalties.ridge is not None and is_in.any():
            of_groups = np.linalg.inv(across[k, 0] + np.diag(penalties.ridge[k, self._grouped])) * is_in
            columns = self._objective.columns.rows[self._grouped][:, rows]
            kernel = kernel + (lam * of_groups @ columns).T @ columns
        return _KernelFactor(kernel, curvature, k, rows, lam, self._objective.columns.rows.shape[1], of_groups)

    def _changes(self, fold: int, positions: Indices) -> tuple[Floats, Floats]:
        """These columns on the fold's rows, and what each adds to λ·K if it enters, or else leaves."""
        signs = np.where(self.members[fold, positions], -1.0, 1.0)
        columns = self._objective.columns.rows[positions][:, self._rows[fold]]
        return columns, signs * self._inverse_ridge[fold, positions]

    def _amend(self, solver: _KernelFactor, fold: int, active: Mask) -> bool:
        """False if a new factor costs less."""
        changed = (active != self.members[fold]).nonzero()[0]
        if changed.size > self._rows[fold].size // 12 - 4 and changed.size:
            return False
        if self._objective.n_grouped and (active[self._grouped] != self.members[fold, self._grouped]).any():
            return False
        if changed.tobytes() != solver.amended_for:
            solver.amend(*self._changes(fold, changed))
            solver.amended_for = changed.tobytes()
        return True

    def _mended(self, fold: int, active: Mask) -> Floats:
        size, changed = self._rows[fold].size, (active != self.members[fold]).nonzero()[0]
        if fold not in self._kernels:
            self._kernels[fold] = np.zeros((size, size))
        kernel, height = self._kernels[fold], 1 + _CHUNK_ENTRIES // size
        for first in range(0, changed.size, height):
            columns, amounts = self._changes(fold, changed[first : first + height])
            dgemm(1.0, columns.T * amounts, columns.T, 1.0, kernel.T, 0, 1, 1)
        self.members[fold] = active
        return kernel


class _KernelFactor:
    """Of (λ·C⁻¹ + λ·K)·u = λ·m, on one fold's rows."""

    def __init__(
        self, kernel: Floats, curvature: BatchedCurvature, k: int, rows: Indices, lam: float, n: int, of_groups: Floats
    ) -> None:
        """`of_groups` is the part of R⁻¹ that K was given for the grouped columns."""
        self.rows, self.of_groups, self.n_steps, self.amended_for = rows, of_groups, 0, b""
        self._lam = lam
        self._amendment: tuple[Any, ...] = ()
        self._factor: Any
        if curvature.diagonal is not None:
            system = kernel.copy()
            system.flat[:: rows.size + 1] += lam / np.maximum(curvature.diagonal[k, rows], 1e-100)
            self._factor, self._pivots = dpotrf(system.T, 1, 0, 1)[0], None
            return

        def times(motions: Floats) -> Floats:
            on_all_rows = np.zeros((len(motions), n))
            on_all_rows[:, rows] = motions
            return curvature.times(k, on_all_rows)[:, rows]

        self._times, system = times, times(kernel)  # C·K to LAPACK
        system.flat[:: rows.size + 1] += lam
        self._factor, self._pivots, _ = dgetrf(np.asfortranarray(system.T), 1)

    def _unamended(self, motions: Floats) -> Floats:
        if self._pivots is None:
            return dpotrs(self._factor, motions.T, 1)[0].T
        return dgetrs(self._factor, self._pivots, self._times(np.atleast_2d(motions)).T)[0].T.reshape(motions.shape)

    def amend(self, columns: Floats, amounts: Floats) -> None:
        """Solve as if K had gained these multiples of these columns' squares."""
        self._amendment = ()
        if amounts.size:
            responses = self._unamended(columns)
            among = columns @ responses.T
            among.flat[:: amounts.size + 1] += 1 / amounts
            self._amendment = columns, responses, *dgetrf(among)[:2]

    def solve(self, motion: Floats) -> Floats:
        by_row = self._unamended(motion)
        if self._amendment:
            columns, responses, factor, pivots = self._amendment
            by_row -= dgetrs(factor, pivots, columns @ by_row)[0] @ responses
        return self._lam * by_row
