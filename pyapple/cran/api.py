"""`apple` and `cv_apple`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.matrix import Matrix, MissingValue, NotNumbers, as_matrix, is_sparse
from ..inputs.sample import check_response
from ..inputs.settings import check_cha_poi, check_grid, check_max_num, check_penalty
from ..model.likelihoods import Binomial, Poisson, RowLikelihood
from ..model.points import in_user_units
from ..model.response import Response
from ..record import stops
from ..record.ebic import first_minimum
from ..results.building import assemble_fit, warn_if_null_model, with_cv
from ..results.fits import CVFit, PathFit
from ..support.arguments import check_choice, check_integer, check_number, explains_r_spellings
from ..support.limits import check_dense_size
from ..support.workers import check_n_jobs, one_blas_thread
from .cv import cross_validate, draw_folds
from .defects import Defect, listed, report
from .path import trace_path
from .problem import NoPoints, Settings, standardised
from .rng import SAMPLE_KINDS, RGenerator

_FAMILIES: dict[str, type[RowLikelihood]] = {family.name: family for family in (Binomial, Poisson)}


@explains_r_spellings
def apple(
    X: Any,
    y: Any,
    family: str = "binomial",
    penalty: str = "LASSO",
    gamma: float | None = None,
    cha_poi: float = 1,
    eps: float = 1e-15,
    lam_list: ArrayLike | None = None,
    lambda_min_ratio: float | None = None,
    max_iter: int = 100,
    max_num: int | None = None,
    n_lambda: int = 100,
    *,
    seed: int = 1,
) -> PathFit:
    """Compute the path that `apple` 0.3 computes in R.

    The points aim at the objective of `fit_path`, but are not its optima: `kkt` shows how far off each is.
    Point k carries R's label `lambda_[k]`, but was solved one step further down, at `lambda_solved[k]`.

    Parameters
    ----------
    X : array-like or DataFrame, shape (n, p)
        A sparse X is made dense. A constant column gets the coefficient 0, and is not counted in p.
    y : array-like, shape (n,)
        Two classes, of which the later (in category order, else sorted) is 1; or counts. A Series is aligned
        with the rows of a DataFrame by label.
    family : {"binomial", "poisson"}
    penalty : {"LASSO", "MCP"}
    gamma : float, optional
        MCP's concavity, greater than 1. The default is 1.3.
    cha_poi : float
        The change point. Newton corrects while √n > `cha_poi` · (non-zeros with the intercept + 1), and
        coordinate descent after that.
    eps : float
        Newton stops when its gradient is below this. A Poisson path ends when a fitted mean leaves
        [`eps`, 1/`eps`].
    lam_list : array-like, optional
        Your own grid. It is sorted, then loses its values above λmax and all but `n_lambda` of the rest.
    lambda_min_ratio : float, optional
        The grid's last λ over its first. The default is 0.01 if n < p, else 1e-4.
    max_iter : int
        The limit of each loop of a corrector.
    max_num : int, optional
        The path ends when the model grows beyond this.
    n_lambda : int
        The grid's length. The path has at most `n_lambda − 1` points.
    seed : int
        R's `set.seed`, for the random step that Newton takes under MCP when it does not settle.

    Returns
    -------
    PathFit

    Raises
    ------
    ValueError, TypeError
        For bad input, with its place; or if the path has no points, with the reason.

    Warns
    -----
    RDefectWarning
        Once, if the path diverged, took the random step, or stops where R would crash.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=200, p=20, beta=[3, -1.5])
    >>> fit = pyapple.apple(data.X, data.y, n_lambda=20, lambda_min_ratio=0.1)
    >>> fit.selected().index.tolist()
    ['x0', 'x1']
    """
    grid = lam_list, n_lambda, lambda_min_ratio
    settings = _check_settings(family, penalty, gamma, cha_poi, eps, grid, max_iter, max_num)
    fit, defects = _fit(*_check_data(X, y, settings), settings, _generator(seed), progress=None)
    report(defects, "fit_path")
    return fit


@explains_r_spellings
def cv_apple(
    X: Any,
    y: Any,
    family: str = "binomial",
    penalty: str = "LASSO",
    gamma: float | None = None,
    K: int = 10,
    alpha: float = 0,
    seed: int = 1,
    cha_poi: float = 1,
    eps: float = 1e-15,
    lambda_min_ratio: float | None = None,
    max_iter: int = 100,
    max_num: int | None = None,
    n_lambda: int = 100,
    *,
    sample_kind: str = "Rejection",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> CVFit:
    """Cross-validate as `cv.apple` 0.3 does in R, on the folds that R draws.

    Arguments that are not listed here are those of `apple`.

    Parameters
    ----------
    K : int
        The number of folds, from 2 to n/2. R cannot score a fold of one row.
    alpha : float
        From 0 to 1. The criterion is (1 − `alpha`) · loss + `alpha` · features · log(m)/m, with m = ⌊n/K⌋.
        R's help page has the two weights reversed.
    seed : int
        R's `seed`, which draws the folds.
    sample_kind : {"Rejection", "Rounding"}
        How R shuffles: `"Rounding"` before R 3.6, and `"Rejection"` since.
    n_jobs : int, optional
        joblib workers; −1 for one on each core. The result does not depend on it.
    progress : bool, optional
        Show a bar on standard error. By default it appears after two seconds.

    Returns
    -------
    CVFit
        `cv[0]` is always NaN, as in R. `cv_se` and `cv_1se_loc` are None.

    Raises
    ------
    ValueError, TypeError
        As `apple`; or if no fold gives a loss.

    Warns
    -----
    RDefectWarning
        Once, as `apple`; and if a short fold's losses were shifted, or a fold has one row of a class.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=100, p=5, beta=[1, -1])
    >>> fit = pyapple.cv_apple(data.X, data.y, K=3, n_lambda=10, lambda_min_ratio=0.1)
    >>> fit.predict(data.X, "cv", "response").shape
    (100,)
    """
    grid = None, n_lambda, lambda_min_ratio
    settings = _check_settings(family, penalty, gamma, cha_poi, eps, grid, max_iter, max_num)
    matrix, response = _check_data(X, y, settings)
    n = response.y.size
    K = check_integer("K", K, at_least=2, at_most=n)
    if n // 2 < K:
        raise NoPoints(
            f"K={K} makes folds of one row, on which R crashes. With {n} rows, K must be from 2 to {n // 2}; "
            "cv_path allows up to n."
        )
    alpha, n_jobs = check_number("alpha", alpha, at_least=0, at_most=1), check_n_jobs(n_jobs)
    rng = _generator(seed)
    folds = draw_folds(n, K, rng, check_choice("sample_kind", sample_kind, SAMPLE_KINDS))

    fit, defects = _fit(matrix, response, settings, _generator(seed), progress=False if progress is False else None)
    cv = np.full(1, np.nan)
    if fit.stop_kind != stops.NULL_MODEL:
        cv, fold_defects = cross_validate(
            matrix.values, response.y, folds, fit.lambda_, settings, alpha, rng, n_jobs, progress
        )
        defects += fold_defects
        if np.isnan(cv).all():
            raise NoPoints(
                f"No fold gave a loss under R's rules: {listed(defects)}. The path on all rows has "
                f"{len(fit.lambda_)} point(s), and stopped because {fit.stop_reason}. cv_path can fit these data."
            )
    report(defects, "cv_path")
    return with_cv(fit, cv=cv, cv_loc=first_minimum(cv), folds=folds, measure="R's criterion")


def _check_settings(
    family: str,
    penalty: str,
    gamma: float | None,
    cha_poi: float,
    eps: float,
    grid: tuple[ArrayLike | None, int, float | None],
    max_iter: int,
    max_num: int | None,
) -> Settings:
    return Settings(
        family=_FAMILIES[check_choice("family", family, _FAMILIES)],
        penalty=check_penalty(penalty, gamma, known=("LASSO", "MCP")),
        grid=check_grid(*grid),
        cha_poi=check_cha_poi(cha_poi),
        eps=check_number("eps", eps, at_least=0),
        max_iter=check_integer("max_iter", max_iter, at_least=1),
        max_num=check_max_num(max_num),
    )


def _check_data(X: Any, y: Any, settings: Settings) -> tuple[Matrix, Response]:
    try:
        matrix = as_matrix(X)
    except NotNumbers as error:
        raise TypeError(f"{error} R's apple has no categories; fit_path and cv_path encode them.") from None
    except MissingValue as error:
        raise ValueError(f"{error} R's apple fills none; fit_path and cv_path can.") from None
    if is_sparse(matrix.values):
        check_dense_size("For R's algorithm, X", matrix.values.shape, "fit_path and cv_path keep it sparse.")
        matrix = matrix._replace(values=matrix.values.toarray())
    return matrix, check_response(matrix, y, settings.family)


def _generator(seed: int) -> RGenerator:
    return RGenerator(check_integer("seed", seed, at_least=1 - 2**31, at_most=2**31 - 1))


def _fit(
    matrix: Matrix, response: Response, settings: Settings, rng: RGenerator, progress: bool | None
) -> tuple[PathFit, list[Defect]]:
    with one_blas_thread():
        problem = standardised(matrix.values, response.y)
        path = trace_path(problem, settings, rng, progress)
    if not path.points:
        raise NoPoints(
            f"R's algorithm reaches no point on this call, because {path.stop_reason}."
            + (" fit_path can fit these data." if path.defects else "")
        )
    fit = assemble_fit(
        path.points,
        in_user_units(path.points, problem.moments.center, problem.moments.sd),
        problem.moments,
        response,
        settings.penalty,
        solver="apple",
        labels=np.array(path.labels),
        null_loss=path.null_loss,
        least_loss=float(settings.family.least_row_loss(response.y).sum()),
        stop=path.stop_reason,
        feature_names=matrix.feature_names,
    )
    warn_if_null_model(fit)
    return fit, [defect._replace(lam=lam) for defect, lam in path.defects.items()]
