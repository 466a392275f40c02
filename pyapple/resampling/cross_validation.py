"""`cv_path`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..exact.api import request_for
from ..exact.fitting import fit_request, warn_if_unconverged
from ..model.likelihoods import FAMILIES
from ..record import stops
from ..record.artefacts import warn_if_at_grid_end
from ..results.building import with_cv
from ..results.fits import CVFit
from ..support.workers import check_n_jobs
from .curves import check_folds_suit, cross_validate
from .folds import assign_folds
from .measures import check_measure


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
    request = request_for(cv_path, X, y, family, penalty, gamma, **path_options)
    response, method = request.response, request.method
    scoring, n_jobs = check_measure(measure, FAMILIES[response.family]), check_n_jobs(n_jobs)
    fold_of_row = assign_folds(request.X, response, K, folds, seed)
    check_folds_suit(scoring, response, fold_of_row)

    fit = fit_request(request, progress=False if progress is False else None)
    # With λmax = 0, the path is the null model; a fold solved at λ = 0 would be the opposite.
    grid = np.full(fit.a0.size, 1e100) if fit.stop_kind == stops.NULL_MODEL else fit.lambda_
    curve = cross_validate(request, fold_of_row, grid, scoring, n_jobs, progress)
    warn_if_unconverged("In at least one fold, the", fit.lambda_, curve.worst_kkt, method)
    fit = with_cv(
        fit,
        cv=curve.cv,
        cv_se=curve.cv_se,
        cv_loc=curve.cv_loc,
        cv_1se_loc=curve.cv_1se_loc,
        folds=fold_of_row,
        measure=scoring.name,
    )
    warn_if_at_grid_end(fit, "cv")
    return fit
