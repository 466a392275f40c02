"""A checked request becomes a fit, or the path of a subset of its rows."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from ..exceptions import ConvergenceWarning, RunawayWarning, ShortPathWarning, warn
from ..inputs.vectors import listing
from ..model.grid import GridRequest
from ..model.points import in_user_units
from ..record import stops
from ..results.building import assemble_fit
from ..results.fits import PathFit
from ..support.arrays import Floats
from ..support.workers import one_blas_thread
from .freedom import effective_counts
from .path import trace_path
from .problem import Method, Problem
from .request import Request
from .stopping import StopRules


def fit_request(request: Request, progress: bool | None) -> PathFit:
    X, response, model, grid, method, rules = request
    with one_blas_thread():
        problem = Problem.of(model, X.values, response)
        points, stop, null_loss, runaway, working = trace_path(problem, grid, method, rules, progress)
        effective_df = effective_counts(working, points)
    if not points:
        raise ValueError(f"The path has no point, because at its first λ {stop}. Raise max_num or λ.")
    fit = assemble_fit(
        points,
        problem.design.moments,
        response,
        model.penalty,
        solver="fit_path",
        scale=problem.design.scale,
        null_loss=null_loss,
        stop=stop,
        feature_names=X.feature_names,
        l1_ratio=model.l1_ratio,
        unpenalized=np.flatnonzero(model.penalty_factor == 0),
        penalty_factor=model.penalty_factor,
        standardize=model.standardize,
        runaway=np.unique(runaway // working.width),
        effective_df=effective_df,
        n_iter=np.array([point.n_iter for point in points]),
    )
    warn_if_unconverged("The", fit.lambda_, fit.kkt, method)
    _warn_of_runaways(fit)
    was_asked_for = stop.kind in (stops.SATURATED.kind, stops.MAX_NUM)
    if grid.lam_list is not None and len(points) < grid.lam_list.size and not was_asked_for:
        warn(
            f"The path ends at λ = {fit.lambda_[-1]:.4g}, after {len(points)} of the {grid.lam_list.size} "
            f"values of lam_list, because {stop}.",
            ShortPathWarning,
        )
    return fit


def _warn_of_runaways(fit: PathFit) -> None:
    if fit.runaway.size:
        names = [f"x{j}" for j in fit.runaway] if fit.feature_names is None else fit.feature_names[fit.runaway]
        warn(
            f"The estimate runs off for {listing(names)}, which separate{'s' * (len(names) == 1)} some rows from the "
            "rest. It is held where its conditions are met, and the path goes on. Its sign and the other "
            "coefficients are sound, but its size means nothing. "
            "For a finite one, penalize it by LASSO or with l1_ratio < 1.",
            RunawayWarning,
        )


def warn_if_unconverged(subject: str, lams: Floats, kkt: Floats, method: Method) -> None:
    missed = ~(kkt <= method.tol)
    if missed.any():
        warn(
            f"{subject} optimality conditions are missed by more than tol = {method.tol:g} at "
            f"λ = {', '.join(f'{lam:.6g}' for lam in lams[missed])} (worst kkt {kkt[missed].max():.2g}). "
            f"Raise max_iter from {method.max_iter}, or raise tol if tol·λ is near rounding error.",
            ConvergenceWarning,
        )


class SubsetPath(NamedTuple):
    """A path in the units of X, with a record's shapes."""

    lambda_: Floats
    a0: Floats
    sparse_beta: Any
    kkt: Floats
    theta: Floats | None  # the negative binomial's
    n_solved: int  # where the equations have no solution in reach, the points from here on repeat the last one


def solve_subset(request: Request, weights: Floats, grid: Floats | None, rules: StopRules | None = None) -> SubsetPath:
    """The path under other row `weights`, which are 0 for the rows that are left out. It gives no warning.

    Without a `grid`, the request's own is laid out for these rows. Without `rules`, the path never ends early.
    """
    problem = Problem.of(request.model, request.X.values, dataclasses.replace(request.response, weights=weights))
    wanted = request.grid if grid is None else GridRequest(grid, grid.size, None)
    points = trace_path(problem, wanted, request.method, rules).points
    a0, beta = in_user_units(points, problem.design.moments.center, problem.design.scale)
    lams, kkt = np.array([(point.lam, point.kkt) for point in points]).T
    return SubsetPath(lams, a0, beta, kkt, None, len(points))
