"""Effective degrees of freedom: a coefficient that a ridge term shrinks counts for less than 1."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from ...model.points import Point, as_table
from ...support.arrays import Floats, Indices
from ..features.working_set import Iterate, WorkingSet
from ..groups.grouping import SparseGrouping
from ..linear.conjugate import ConjugateGradients
from ..linear.hessian import step_matrix
from ..linear.kernel import Kernel
from ..objective import Objective

_CHEAP = 3e6  # multiplications: a path of this size gets an exact trace at every point
_KNOT_SPACING = 0.55  # in log λ, on larger paths
_N_PROBES = 8
_N_KNOTS = 12


def effective_counts(working: WorkingSet, points: Sequence[Point]) -> Floats | None:
    """The trace of H·(H + R)⁻¹ on each point's support, less the intercepts. None where that is `df`.

    H is the loss's Hessian and R the ridge term's. With groups, it is scaled by Yuan and Lin's count over `df`.
    """
    problem = working.problem
    counts = np.array([_count_free(point, working.width, problem.has_free_shift) for point in points], dtype=float)
    if not counts.any():
        return None if working.width == 1 and problem.grouping is None else counts
    shares = 1.0 if working.ridge_factor is None else _ridge_shares(working, points, counts)
    if problem.grouping is not None:
        return shares * (counts - _held_back_by_groups(working, points))
    return None if working.width == 1 and working.ridge_factor is None else shares * counts


def _held_back_by_groups(working: WorkingSet, points: Sequence[Point]) -> Floats:
    """Yuan and Lin's count: a group of k coefficients has 1 for its norm, and for each of the k − 1 others the share
    by which the penalty leaves it unshrunk. Returns what that falls short of k."""
    problem, width = working.problem, working.width
    assert problem.grouping is not None
    features, table = as_table(points)
    rows = problem.grouping.is_shared[features].nonzero()[0]
    if not rows.size:
        return np.zeros(len(points))
    curvatures = _mean_curvatures(working, points, features, table)
    features, partition = features[rows], problem.grouping.among(features[rows])
    norms, curvature = partition.norms(table[rows].T), np.outer(curvatures, problem.grouping.mean_square[features])
    model, levels = problem.model, np.outer([point.lam for point in points], problem.penalty_factor[features])
    slope = model.penalty.slope(norms * curvature if problem.is_rescaled else norms, model.l1_ratio * levels)
    counted, sizes = np.ones(norms.shape), partition.sizes
    if isinstance(problem.grouping, SparseGrouping):  # only the non-zero coefficients of a group count
        slope, counted = slope * problem.grouping.group_share[features], 1.0 * (table[rows].T != 0)
        sizes = np.maximum(partition.sums(counted), 1)
    free = (width - 1) / width if problem.has_free_shift and model.group_classes else 1.0
    unshrunk = norms * (curvature / free + (1 - model.l1_ratio) * problem.ridge_scale * levels)
    shrunk = np.divide(slope, slope + unshrunk, out=np.zeros(norms.shape), where=norms > 0)
    return (shrunk * counted * (free - 1 / sizes)).sum(axis=1)


def _mean_curvatures(working: WorkingSet, points: Sequence[Point], features: Indices, table: Floats) -> Floats:
    """Of the loss, along a standardised column. It changes slowly, so a few points serve."""
    likelihood, width = working.problem.likelihood, working.width
    if likelihood.is_quadratic:
        return np.ones(len(points))
    knots = np.unique(np.linspace(0, len(points) - 1, _N_KNOTS).round().astype(np.intp))
    working.admit(features[table[:, knots].any(axis=1)])
    with np.errstate(all="ignore"):
        sums = [working.revisit(points[knot]).curvature().weights.sum() / width for knot in knots.tolist()]
    return np.exp(np.interp(np.arange(len(points)), knots, np.log(sums)))


def _ridge_shares(working: WorkingSet, points: Sequence[Point], counts: Floats) -> Floats:
    n, kernel = working.problem.design.weights.size, Kernel()
    shares, knot = np.full(counts.size, np.nan), np.inf
    costs = counts * np.minimum(counts, n) * n
    is_cheap = costs <= (_CHEAP if costs.max() <= _CHEAP else _CHEAP / 20)
    working.admit(np.flatnonzero(np.bincount(np.concatenate([point.features for point in points]))))
    for index, point in enumerate(points):
        is_due = point.lam < knot * np.exp(-_KNOT_SPACING) or index == len(points) - 1
        if counts[index] and (is_cheap[index] or is_due):
            with np.errstate(all="ignore"):
                iterate = working.revisit(point)
                shares[index] = _trace(Objective(working, point.lam, 0.0), iterate, kernel) / counts[index]
            knot = point.lam
    # The share that a coefficient counts for changes slowly along the path.
    known = np.flatnonzero(np.isfinite(shares))
    place = -np.log([point.lam or np.finfo(float).tiny for point in points])
    return np.exp(np.interp(place, place[known], np.log(np.clip(shares[known], 1e-12, 1.0))))


def _count_free(point: Point, width: int, has_free_shift: bool) -> int:
    """A feature's coefficients for all classes can be shifted together, so they are one fewer."""
    if not has_free_shift:
        return point.features.size
    return int(np.minimum(np.bincount(point.features // width), width - 1).sum())


def _trace(objective: Objective, iterate: Iterate, kernel: Kernel) -> float:
    working, curvature = objective.working, iterate.curvature()
    active = objective.movable(iterate.coef)
    members, ridge = np.flatnonzero(active), objective.ridge
    assert ridge is not None
    intercepts = int(np.count_nonzero(active[: working.width]))
    if Kernel.suits(objective, members.size, iterate.eta.size):
        kernel.prepare(objective, active, curvature)
        return kernel.trace() + np.count_nonzero(ridge[members] == 0) - intercepts
    if members.size <= working.block.max_factored:
        inverse_factor = np.tril(lapack.dtrtri(step_matrix(objective, members, curvature, None).factor, lower=1)[0])
        shrinkage = np.einsum("ij,ij,j->", inverse_factor, inverse_factor, ridge[members])
    else:  # Hutchinson's estimate, with the same signs at every λ
        solver, signs = ConjugateGradients(objective, active, curvature, None), np.random.RandomState(0)
        probes = signs.choice([-1.0, 1.0], (active.size, _N_PROBES)).T * np.sqrt(ridge) * active
        shrinkage = np.mean([probe @ solver.solve(probe) for probe in probes])
    return members.size - intercepts - float(shrinkage)
