"""`cv_path`."""

import functools
from typing import Any, Unpack

from numpy.typing import ArrayLike

from ..evaluation.measures import check_measure
from ..exact.fitting import warn_about, warn_if_unconverged
from ..exact.options import PathOptions
from ..exceptions import ShortPathWarning, warn
from ..record.artefacts import warn_if_at_grid_end
from ..results.fits import CVFit
from ..support.arguments import check_flag
from ..support.workers import blas_threads, check_n_jobs, run_tasks
from .choice import warn_if_one_class
from .curves import check_patience, validation_by
from .search import Winner, candidate_requests, search
from .solving import warn_of_units
from .splitting.folding import Folding, check_groups, for_splitters


def cv_path(
    X: Any,
    y: Any,
    family: str = "binomial",
    penalty: str = "LASSO",
    gamma: float | ArrayLike | None = None,
    *,
    K: int | None = 10,
    folds: Any = None,
    groups: ArrayLike | None = None,
    repeats: int = 1,
    measure: str = "deviance",
    keep: bool = False,
    patience: int | None = None,
    seed: int = 1,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **path_options: Unpack[PathOptions],
) -> CVFit:
    """Compute the path of `fit_path`, and cross-validate it.

    Every fold is standardised on its own training rows, and solved at each λ of the path on all rows. The
    stopping rules apply to that path alone. Only under `rescale` can a fold's path end sooner; its last model
    then stands for the smaller λ, and a warning says if the choice lies among them.

    `cv_loc` is the curve's best point, with one exception. A rescaled path of classes can jump to another solution,
    or explain over 90% of the deviance. A point from there on is chosen only if it beats all earlier ones by more
    than its standard error.

    With `relax=True`, every fold is also refitted, and the best of five blends is chosen along with λ.

    Parameters
    ----------
    gamma : float or list of float, optional
        As in `fit_path`. This and `l1_ratio` also take lists: every pair is tried on the same folds, each on its
        own grid. The result is the best pair's, and its `candidates` compares them.
    K : int or None
        The number of folds, from 2 to n. They are balanced on classes, on events, or on whether a count is 0.
        None gives 10, or the most that a small study allows.
    folds : optional
        Your own, in place of `K` and `seed`: a label of any kind for each row, shape (n,) or (repeats, n); a list
        of (train, test) pairs of row positions; or a splitter such as scikit-learn's `TimeSeriesSplit`.
    groups : array-like, shape (n,), optional
        Rows with the same label, such as one patient's, are never split between training and testing. Drawn folds
        keep them together, a splitter is given them, and any `folds` that part them are refused.
    repeats : int
        Average over this many draws of the folds. That steadies the choice, but does not shrink `cv_se`.
    measure : {"deviance", "misclassification", "auc", "mse", "mae", "C"}
        As glmnet defines them. For classes, deviance keeps probabilities within [1e-5, 1 − 1e-5], and `"mse"`
        and `"mae"` add the errors of all classes. Cox has the partial likelihood's deviance per event, and
        Harrell's `"C"`. `"class"`, `"squared_error"`, `"absolute_error"`, `"cindex"` and `"concordance"` are
        other names. Ties in AUC or C go to the lower deviance.
    keep : bool
        Keep the out-of-fold linear predictors, offset included, as `cv_link`. A row that no split tests has NaN.
    patience : int, optional
        Stop once the curve is this many points past its best, and more than half a standard error above it. The
        result holds the points up to there, and `stop_kind` is `"patience"`. 10 seldom changes the choice.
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
        As `fit_path`; if a training set would lack a class; or if a fold has no pair to compare under `"auc"`
        or `"C"`.

    Warns
    -----
    ConvergenceWarning
        As `fit_path`, and once for all folds.
    GridEndWarning
        If the best point is the grid's last, and the curve is still clearly improving there.
    ShortPathWarning
        If the best point lies beyond the end of a fold's path.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=200, p=20, beta=[2, -2])
    >>> fit = pyapple.cv_path(data.X, data.y, l1_ratio=[0.5, 1], patience=10)
    >>> sorted(fit.selected("1se").index[:2])
    ['x0', 'x1']
    """
    data, requests = candidate_requests(cv_path, X, y, family, penalty, gamma, path_options)
    checked, response = data.X, data.response
    scoring, n_jobs = check_measure(measure, response.family), check_n_jobs(n_jobs)
    folding = Folding.of_cv(K, folds, repeats, check_groups(groups, checked), seed, checked)
    validation = validation_by(folding, scoring, for_splitters(X, checked), response)
    validation = validation._replace(keep=check_flag("keep", keep), patience=check_patience(patience))

    run = functools.partial(run_tasks, unit="fold", n_jobs=n_jobs, progress=False)
    with blas_threads(requests[0].method.n_threads):
        winner = search(data, requests, validation, run, progress)
    warn_about(winner.fit, data, winner.request)
    if winner.fit.l1_ratio in (0, 1):  # otherwise its own warning has said it
        warn_of_units(data, requests)
    _warn_about_folds(winner)
    warn_if_at_grid_end(winner.fit, "cv")
    warn_if_one_class(winner.fit, "cv", checked, response.offset)
    return winner.fit


def _warn_about_folds(winner: Winner) -> None:
    fit, request, curve = winner
    warn_if_unconverged("In at least one fold, the", fit.lambda_, curve.worst_kkt, request.method)
    if short := sum(n_solved <= fit.cv_loc for n_solved in curve.n_solved):
        warn(
            f"In {short} of {len(curve.n_solved)} folds, no solution was in reach at the chosen λ = "
            f"{fit.lambda_[fit.cv_loc]:.4g}, so their last models were scored in its place. Every fold solved the "
            f"first {min(curve.n_solved)} points. A larger gamma, or an l1_ratio below 1, makes the path more stable.",
            ShortPathWarning,
        )
