"""`fit_path` and `cv_path`."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..exceptions import ConvergenceWarning, warn
from ..record import stops
from ..resampling.curves import check_folds_suit, cross_validate
from ..resampling.folds import assign_folds
from ..resampling.measures import check_measure
from ..results.building import assemble_fit, with_cv
from ..results.fits import CVFit, PathFit
from ..support.arguments import check_keywords, explains_r_spellings
from ..support.arrays import Floats
from ..support.workers import check_n_jobs, one_blas_thread
from .path import trace_path
from .problem import Method, Problem
from .request import Request, check_request


@explains_r_spellings
def fit_path(
    X: Any,
    y: Any,
    family: str = "binomial",
    penalty: str = "LASSO",
    gamma: float | None = None,
    *,
    lam_list: ArrayLike | None = None,
    n_lambda: int = 100,
    lambda_min_ratio: float | None = None,
    max_num: int | None = None,
    l1_ratio: float = 1.0,
    penalty_factor: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    standardize: bool = True,
    tol: float = 1e-6,
    max_iter: int = 2000,
    predictor: str = "quadratic",
    corrector: str = "auto",
    cha_poi: float = 1,
    saturation: float | None = None,
    max_explained: float = 0.999,
    progress: bool | None = None,
) -> PathFit:
    """Compute a regularization path, and check the optimality conditions at every point.

    At each λ, with Z the standardised X and η = offset + b₀ + Z·b, this minimises

        Σᵢ wᵢ·loss(yᵢ, ηᵢ) / Σᵢ wᵢ  +  Σⱼ [ρ(|bⱼ|; α·fⱼ·λ) + (1 − α)·fⱼ·λ·bⱼ² / 2]

    where loss is log(1 + exp η) − y·η or exp η − y·η, ρ is the penalty, α is `l1_ratio`, f is `penalty_factor`
    and w is `sample_weight`. MCP and SCAD are not convex, so for them a point is the stationary point that the
    path leads to. Coefficients are returned in the units of X.

    Parameters
    ----------
    X : array-like, DataFrame, sparse matrix or memory map, shape (n, p)
        A constant column gets the coefficient 0. Of duplicated columns, the first gets the coefficient,
        unless a ridge term shares it.
    y : array-like, shape (n,)
        Two classes, of which the later (in category order, else sorted) is 1; or counts. A Series, here and
        below, is aligned with a DataFrame by label.
    family : {"binomial", "poisson"}
    penalty : {"LASSO", "MCP", "SCAD"}
    gamma : float, optional
        The concavity: greater than 1 for MCP (default 1.3), and greater than 2 for SCAD (default 3.7).
    lam_list : float or array-like, optional
        Your own values of λ, at least 0. They are sorted into decreasing order.
    n_lambda : int
        The length of the default grid, which is log-spaced and starts at the null model.
    lambda_min_ratio : float, optional
        Its last λ over its first. The default is 0.01 if n < p, else 1e-4.
    max_num : int, optional
        End the path before the first point with more non-zero coefficients than this.
    l1_ratio : float
        From 0 (ridge) to 1; glmnet's `alpha`.
    penalty_factor : array-like, shape (p,), optional
        Relative penalties; 0 leaves a feature unpenalized. They are rescaled to a mean of 1, as in glmnet.
    sample_weight : array-like, shape (n,), optional
        A weight of 2 is a repeated row. Their scale matters to `ebic` and `deviance`, not to the path.
    offset : array-like, shape (n,), optional
        A known part of η, such as the log of an exposure.
    standardize : bool
        If false, columns are only centred, so the penalty and `kkt` are in the units of X.
    tol : float
        The bound on `kkt`: each point's worst violation of the conditions, divided by its λ.
    max_iter : int
        The limit of corrector iterations at each λ.
    predictor : {"quadratic", "linear", "none"}
        How each point's start is extrapolated from the last.
    corrector : {"auto", "hybrid", "newton", "descent"}
        `"hybrid"` is the paper's rule: Newton while at most `cha_poi` · √n features are active, and coordinate
        descent beyond. `"auto"` is Newton, which measures fastest. Where 1,000 sweeps of descent cannot finish
        a step, Newton finishes that λ.
    cha_poi : float
        The change point of `"hybrid"`.
    saturation : float, optional
        The paper's stopping rule: end the path when a fitted probability is within this of 0 or 1, or a fitted
        count is outside [`saturation`, 1/`saturation`].
    max_explained : float
        End the path when this fraction of the null deviance is explained; 1 turns the rule off. A path also
        ends when the estimate runs off to infinity. Each of these rules keeps its last point.
    progress : bool, optional
        Show a bar on standard error. By default it appears after two seconds.

    Returns
    -------
    PathFit

    Raises
    ------
    ValueError, TypeError
        For bad input, with its place; or if the first point already exceeds `max_num`.

    Warns
    -----
    ConvergenceWarning
        If a point's `kkt` exceeds `tol`. The message names its λ.
    PyAppleWarning
        If no feature is correlated with y, or if the path ends by itself before your `lam_list` does.
    """
    return _fit(check_request(locals()), progress)


def cv_path(
    X: Any,
    y: Any,
    family: str = "binomial",
    penalty: str = "LASSO",
    gamma: float | None = None,
    *,
    K: int = 10,
    folds: ArrayLike | None = None,
    measure: str = "deviance",
    seed: int = 1,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **path_options: Any,
) -> CVFit:
    """Compute the path of `fit_path`, and cross-validate it.

    Every fold is standardised on its own training rows, and solved at each λ of the path on all rows. The
    stopping rules apply to that path alone, so no fold's path is short and no value is filled in.

    Parameters
    ----------
    K : int
        The number of folds, from 2 to n. They are stratified by class, or by whether a count is 0.
    folds : array-like, shape (n,), optional
        Your own fold labels, of any kind, in place of `K` and `seed`.
    measure : {"deviance", "misclassification", "auc", "mse", "mae"}
        As glmnet defines them. For classes, deviance keeps probabilities within [1e-5, 1 − 1e-5], and `"mse"`
        and `"mae"` add the errors of both classes. `"class"`, `"squared_error"` and `"absolute_error"` are
        other names.
    seed : int
        Draws the folds.
    n_jobs : int, optional
        Workers of joblib's current backend; −1 for all. The result does not depend on it.
    progress : bool, optional
        Show a bar on standard error. By default it appears after two seconds.
    **path_options
        Any keyword of `fit_path`, whose other arguments also apply.

    Returns
    -------
    CVFit

    Raises
    ------
    ValueError, TypeError
        As `fit_path`; if a training set would lack a class; or if a fold has one class under `"auc"`.

    Warns
    -----
    ConvergenceWarning
        As `fit_path`, for the folds too.
    """
    path_signature = inspect.signature(fit_path)
    check_keywords("cv_path", path_options, [*path_signature.parameters, *inspect.signature(cv_path).parameters])
    arguments = path_signature.bind(X, y, family, penalty, gamma, **path_options)
    arguments.apply_defaults()
    request = check_request(arguments.arguments)
    response, model, method = request.response, request.model, request.method
    scoring, n_jobs = check_measure(measure, model.family), check_n_jobs(n_jobs)
    fold_of_row = assign_folds(request.X, response, K, folds, seed)
    check_folds_suit(scoring, response, fold_of_row)

    fit = _fit(request, progress=False if progress is False else None)
    # With λmax = 0, the path is the null model; a fold solved at λ = 0 would be the opposite.
    grid = np.full(fit.a0.size, 1e100) if fit.stop_reason in stops.AT_NULL_MODEL else fit.lambda_
    curve = cross_validate(request.X.values, response, fold_of_row, grid, model, method, scoring, n_jobs, progress)
    _warn_if_unconverged("In at least one fold, the", fit.lambda_, curve.worst_kkt, method)
    return with_cv(
        fit,
        cv=curve.cv,
        cv_se=curve.cv_se,
        cv_loc=curve.cv_loc,
        cv_1se_loc=curve.cv_1se_loc,
        folds=fold_of_row,
        measure=scoring.name,
    )


def _fit(request: Request, progress: bool | None) -> PathFit:
    X, response, model, grid, method, rules = request
    with one_blas_thread():
        problem = Problem.of(model, X.values, response)
        points, stop_reason, null_loss = trace_path(problem, grid, method, rules, progress)
    if not points:
        raise ValueError(f"The path has no point, because at its first λ {stop_reason}. Raise max_num or λ.")
    fit = assemble_fit(
        points,
        problem.design.moments,
        response,
        model.family,
        model.penalty,
        solver="fit_path",
        scale=problem.design.scale,
        null_loss=null_loss,
        stop_reason=stop_reason,
        feature_names=X.feature_names,
        l1_ratio=model.l1_ratio,
        unpenalized=np.flatnonzero(model.penalty_factor == 0),
        n_iter=np.array([point.n_iter for point in points]),
    )
    _warn_if_unconverged("The", fit.lambda_, fit.kkt, method)
    was_asked_for = stop_reason in (stops.SATURATED, stops.too_many_features(rules.max_num or 0))
    if grid.lam_list is not None and len(points) < grid.lam_list.size and not was_asked_for:
        warn(
            f"The path ends at λ = {fit.lambda_[-1]:.4g}, after {len(points)} of the {grid.lam_list.size} "
            f"values of lam_list, because {stop_reason}."
        )
    return fit


def _warn_if_unconverged(subject: str, lams: Floats, kkt: Floats, method: Method) -> None:
    missed = ~(kkt <= method.tol)
    if missed.any():
        warn(
            f"{subject} optimality conditions are missed by more than tol = {method.tol:g} at "
            f"λ = {', '.join(f'{lam:.6g}' for lam in lams[missed])} (worst kkt {kkt[missed].max():.2g}). "
            f"Raise max_iter from {method.max_iter}, or raise tol if tol·λ is near rounding error.",
            ConvergenceWarning,
        )
