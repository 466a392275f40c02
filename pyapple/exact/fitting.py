"""A checked request becomes a fit."""

from typing import Any

import numpy as np

from ..exceptions import ConvergenceWarning, RunawayWarning, ShortPathWarning, warn
from ..inference.dispersion import warn_if_overdispersed
from ..inference.risk_quantiles import with_training_risk
from ..inputs.dataset import Dataset
from ..inputs.vectors import listing, place
from ..model.likelihoods import FAMILIES, Cox
from ..model.response import Response
from ..model.scaling import response_sd
from ..record import stops
from ..record.naming import names_of
from ..results.building import assemble_fit, warn_if_null_model
from ..results.fits import PathFit
from ..support.arrays import Floats
from ..support.progress import Progress
from ..support.workers import blas_threads
from .partial_path import WholePath
from .problem import Method, Problem
from .request import Request
from .summary.coefficients import SubsetPath, coefficients_of
from .summary.convexity import first_nonconvex
from .summary.freedom import effective_counts
from .summary.relaxed import relaxed

_ORDINARY = 10.0  # within this factor of an sd of 1, `l1_ratio` means roughly what it says


def fit_request(data: Dataset, request: Request, progress: bool | None) -> PathFit:
    fit = build_fit(data, request, progress)
    warn_about(fit, data, request)
    return fit


def build_fit(data: Dataset, request: Request, progress: bool | None) -> PathFit:
    """The fit, with no warning, so that a worker can make it and a search can discard it."""
    with blas_threads(request.method.n_threads):
        path = WholePath(data, request)
        with Progress(path.grid.size, "λ", progress) as bar:
            path.advance(path.grid.size, bar)
        return fit_of(path)


def fit_of(path: WholePath, ending: tuple[int, stops.Stop] | None = None, is_draft: bool = False) -> PathFit:
    """The points so far, or as many as an `ending` says. A draft lacks what a search does not compare."""
    X, response, model, problem = path.data.X, path.data.response, path.request.model, path.problem
    points, stop, stepper = path.points, path.stop or stops.END_OF_GRID, path.tracer.stepper
    working = stepper.working
    if not points:
        remedy = "A ridge keeps every feature, so raise l1_ratio" if model.l1_ratio == 0 else f"Raise {stop.kind} or λ"
        raise ValueError(f"The path has no point, because at its first λ {stop}. {remedy}.")
    if ending is not None:
        points, stop = points[: ending[0]], ending[1]
    effective_df = None if is_draft else effective_counts(working, points)
    convex_min = None if is_draft else first_nonconvex(working, points)
    a0, beta, nuisance, latent_beta = coefficients_of(problem, points)
    if effective_df is not None and latent_beta is not None:  # a column's copies are one parameter
        effective_df = np.minimum(effective_df, np.diff(beta.indptr))
    fit = assemble_fit(
        points,
        (a0, beta),
        problem.design.moments,
        response,
        model.penalty,
        solver="fit_path",
        least_loss=problem.likelihood.least_loss() * problem.likelihood.total_weight,
        null_loss=stepper.null_loss * problem.likelihood.total_weight,
        stop=stop,
        feature_names=X.feature_names,
        l1_ratio=model.l1_ratio,
        unpenalized=np.flatnonzero(model.penalty_factor == 0),
        penalty_factor=model.penalty_factor,
        standardize=model.standardize,
        runaway=np.unique(problem.in_x(stepper.runaway) // working.width),
        effective_df=effective_df,
        n_iter=np.array([point.n_iter for point in points]),
        rescale=model.rescale,
        convex_min=convex_min,
        has_intercept=problem.has_intercept,
        lower=model.bounds and model.bounds.lower,
        upper=model.bounds and model.bounds.upper,
        has_trials=response.trials is not None,
        **_nuisance_fields(problem, response, nuisance),
        feature_groups=model.groups,
        latent_beta=latent_beta,
        group_l1_ratio=model.group_l1_ratio,
        orthonormalize=model.orthonormalize,
        group_classes=model.group_classes,
        standardize_response=model.standardize_response,
        **path.data.preparation.fields(),
        **_relaxed_fields(path, SubsetPath(problem, points), is_draft) if model.relax else {},
    )
    return fit if is_draft else with_training_risk(fit, X.values, response)


def warn_about(fit: PathFit, data: Dataset, request: Request) -> None:
    """Give the warnings that `build_fit` kept back."""
    warn_if_null_model(fit)
    warn_if_unconverged("The", fit.lambda_, fit.kkt, request.method)
    warn_of_runaways(fit)
    if not request.model.standardize_response:
        warn_if_units_matter(data.response, request.model.intercept, request.model.l1_ratio)
    if (family := FAMILIES[fit.family]).has_counts and not family.has_theta:
        warn_if_overdispersed(fit, data.X.values, data.response)
    if not request.model.intercept and family.has_intercept:
        _warn_of_lost_constants(fit, data, request)
    asked, was_asked_for = (
        request.grid.lam_list,
        fit.stop_kind in (stops.SATURATED.kind, stops.MAX_NUM, stops.MAX_FEATURES),
    )
    if asked is not None and fit.lambda_.size < asked.size and not was_asked_for:
        warn(
            f"The path ends at λ = {fit.lambda_[-1]:.4g}, after {fit.lambda_.size} of the {asked.size} "
            f"values of lam_list, because {fit.stop_reason}.",
            ShortPathWarning,
        )


def _relaxed_fields(whole: WholePath, path: SubsetPath, is_draft: bool) -> dict[str, Any]:
    has_hazard = whole.problem.likelihood.has_times and not is_draft
    refits = relaxed(whole.data, whole.request.model, path, has_hazard)
    names = "relaxed_a0", "relaxed_beta", "has_refit", "relaxed_runaway", "relaxed_log_hazard"
    return dict(zip(names, refits, strict=True))


def _nuisance_fields(problem: Problem, response: Response, nuisance: Floats | None) -> dict[str, Any]:
    if nuisance is None:
        return {}
    if isinstance(problem.likelihood, Cox):
        sets = problem.likelihood.sets
        return {"baseline_times": sets.times, "baseline_strata": sets.strata, "baseline_log_hazard": nuisance}
    return {"theta": nuisance[0], "theta_is_estimated": response.theta is None}


def _warn_of_lost_constants(fit: PathFit, data: Dataset, request: Request) -> None:
    """Without an intercept, a column of ones was most likely meant to be one."""
    factor, row = request.model.penalty_factor, data.X.values[[data.response.weights.argmax()]]
    is_lost = (fit.feature_sd == 0) & (factor > 0) & np.isfinite(factor) & request.model.standardize
    if (is_lost := is_lost & (np.ravel(row.sum(axis=0)) != 0)).any():
        warn(
            f"With intercept=False, the constant {place('column', int(is_lost.argmax()), fit.feature_names)} cannot be "
            "standardised, and is left out. To fit it, give it a penalty_factor of 0, or use intercept=True."
        )


def warn_of_runaways(fit: PathFit) -> None:
    in_refits = np.setdiff1d(fit.relaxed_runaway, fit.runaway) if fit.relaxed_runaway is not None else fit.runaway[:0]
    for features, subject, remedy in (
        (fit.runaway, "The estimate", "For a finite one, penalize it by LASSO or with l1_ratio < 1."),
        (in_refits, "In some refits, the estimate", "For a finite one, use relax=1, or merge rare levels."),
    ):
        if names := names_of(fit, features):
            warn(
                f"{subject} runs off for {listing(names)}, which separate{'s' * (features.size == 1)} "
                "some rows from the rest. It is held where its conditions are met, and the path goes on. Its sign "
                f"and the other coefficients are sound, but its size means nothing. {remedy}",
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


def warn_if_units_matter(response: Response, has_intercept: bool, l1_ratio: float) -> None:
    """For a fit without `standardize_response`."""
    if not 0 < l1_ratio < 1:
        return
    sd = float(np.sqrt(np.mean(response_sd(response, has_intercept) ** 2)))
    if not 1 / _ORDINARY < sd < _ORDINARY:
        equivalent = l1_ratio / (l1_ratio + (1 - l1_ratio) * sd)
        warn(
            f"The elastic net's balance depends on the units of y. Its standard deviation is {sd:.3g}, so "
            f"l1_ratio={l1_ratio:g} acts as {equivalent:.3g} would on a standardised y. "
            "Use standardize_response=True, under which the units do not matter."
        )
