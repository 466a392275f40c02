"""`glmnet` and `cv_glmnet`."""

import dataclasses
import inspect
import secrets
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..cran.rng import SAMPLE_KINDS, RGenerator
from ..exceptions import warn
from ..results.building import with_cv
from ..results.fits import PathFit
from ..support.arguments import check_choice, check_flag, check_integer
from . import curve
from .arguments import Call, check_call, check_other_keywords, in_glmnets_words
from .conventions import CONVENTIONS
from .results import CVGlmnet, Glmnet, Lambdas
from .solving import solve

_LARGEST_SEED = 2**31 - 1


def glmnet(
    x: Any,
    y: Any,
    family: str = "gaussian",
    weights: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    alpha: float = 1.0,
    nlambda: int = 100,
    lambda_min_ratio: float | None = None,
    lambda_: ArrayLike | None = None,
    standardize: bool = True,
    intercept: bool = True,
    *,
    thresh: float | None = None,
    dfmax: int | None = None,
    pmax: None = None,
    exclude: Any = None,
    penalty_factor: Any = None,
    lower_limits: Any = None,
    upper_limits: Any = None,
    maxit: float | None = None,
    type_gaussian: str | None = None,
    type_logistic: str = "Newton",
    standardize_response: bool = False,
    type_multinomial: str = "ungrouped",
    relax: bool = False,
    trace_it: int = 0,
    cox_ties: str = "breslow",
    control: Mapping[str, Any] | None = None,
    strata: ArrayLike | None = None,
    **unknown: Any,
) -> Glmnet:
    """Fit the elastic-net path that R's `glmnet` converges to, on its grid and to its end.

    The arguments are R's, with underscores for dots. Every point meets the optimality conditions within 1e-6·λ.

    Parameters
    ----------
    x : array-like, DataFrame or sparse matrix, shape (n, p)
        Numbers, with none missing.
    y : array-like
        As for `fit_path`. Binomial: also two columns of counts or proportions, of which the second is modelled.
        Multinomial: also an indicator column for each class. Cox: (time, status) or (start, stop, status).
    family : {"gaussian", "binomial", "poisson", "multinomial", "cox", "mgaussian"}
    weights, offset : array-like, shape (n,), optional
        With several classes or responses, the offset has a column for each.
    alpha : float
        The mix, from 0 (ridge) to 1 (LASSO).
    nlambda, lambda_min_ratio : int, and float or None
        The length of the grid, and its last λ over its first: by default 0.01 if n < p, else 1e-4. The path ends
        sooner where the deviance explained has gone flat, or is nearly all.
    lambda_ : float or array-like, optional
        Your own values of λ, all of which are solved.
    standardize, intercept : bool
    dfmax : int, optional
        End the path at the first point with more features than this.
    exclude : names or positions of columns, or function, optional
        Positions count from 0. A function of any of `x`, `y` and `weights` returns such columns. `cv_glmnet`
        calls it on each fold's training rows, so that a filter cannot see the rows that judge it.
    penalty_factor : array-like of shape (p,), or dict, optional
    lower_limits, upper_limits : float, array-like of shape (p,), or dict, optional
    standardize_response : bool
        `"mgaussian"`: give each response the same spread.
    type_multinomial : {"ungrouped", "grouped"}
    cox_ties : {"breslow", "efron"}
    strata : array-like, shape (n,), optional
        Cox: what R takes through `stratifySurv`.
    control : dict, optional
        `dfmax`, `fdev`, `devmax`, `mnlam` and `eps` act as in R. The other keys tune R's solver.
    thresh, maxit, type_gaussian, type_logistic, trace_it
        These tune R's solver, and change nothing here; except that, as in R, `type_gaussian` moves the grid of a ridge
        with unpenalized features.
    pmax, relax
        These raise an error that names what to use instead.

    Returns
    -------
    Glmnet

    Examples
    --------
    >>> from pyapple.glmnet import glmnet
    >>> data = pyapple.datasets.simulate("binomial", n=200, p=20, beta=[2, -2])
    >>> fit = glmnet(data.X, data.y, "binomial", alpha=0.5)
    >>> fit.predict(s=0.2, type="nonzero").tolist()
    [0, 1]
    """
    given = locals()
    check_other_keywords("glmnet", unknown, DEFAULTS)
    call = check_call(x, y, given)
    return _result(solve(call)[0], call, given)


def cv_glmnet(
    x: Any,
    y: Any,
    weights: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    lambda_: ArrayLike | None = None,
    type_measure: str = "default",
    nfolds: int = 10,
    foldid: ArrayLike | None = None,
    alignment: str = "lambda",
    grouped: bool = True,
    keep: bool = False,
    parallel: bool = False,
    *,
    seed: int | RGenerator | None = None,
    sample_kind: str = "Rejection",
    **glmnet_arguments: Any,
) -> CVGlmnet:
    """Cross-validate as R's `cv.glmnet` does: on its folds, to its `lambda.min` and `lambda.1se`.

    Each fold has a grid and an end of its own, and is interpolated at the λ of the path on all rows.

    Parameters
    ----------
    x, y, weights, offset, lambda_
        As for `glmnet`.
    type_measure : {"default", "mse", "deviance", "class", "auc", "mae", "C"}
        As in R, one that the family lacks gives way to the default, with a warning; so does `"auc"` with under 10
        rows in a fold.
    nfolds : int
        At least 3. The folds are not stratified.
    foldid : array-like, shape (n,), optional
        Each row's fold, in place of `nfolds` and `seed`.
    alignment : {"lambda", "fraction"}
        `"fraction"` matches the folds' points by position, not by λ.
    grouped : bool
        If false, the standard error is taken over rows instead of folds. Under Cox, each fold is then scored on
        its own risk sets.
    keep : bool
        Keep each row's held-out linear predictor, as `fit_preval`.
    parallel : bool
        It changes nothing here: the folds are solved together.
    seed : int, or the result of `set_seed`, optional
        What R's `set.seed` got just before the call. Without it the folds are random, as they are in R.
    sample_kind : {"Rejection", "Rounding"}
        `"Rounding"` gives the folds of R before 3.6.
    **glmnet_arguments
        Any other argument of `glmnet`, such as `family` and `alpha`.

    Returns
    -------
    CVGlmnet

    Examples
    --------
    >>> from pyapple.glmnet import cv_glmnet
    >>> data = pyapple.datasets.simulate("binomial", n=200, p=20, beta=[2, -2])
    >>> cv = cv_glmnet(data.X, data.y, family="binomial", seed=1)
    >>> cv.foldid[:5].tolist()
    [8, 7, 9, 2, 3]
    >>> cv.predict(data.X[:3], s="lambda.min", type="response").shape
    (3,)
    """
    own = dict(locals())
    unknown = {name: value for name, value in glmnet_arguments.items() if name not in DEFAULTS}
    check_other_keywords("cv_glmnet", unknown, DEFAULTS | CV_DEFAULTS)
    given = DEFAULTS | glmnet_arguments | {"weights": weights, "offset": offset, "lambda_": lambda_}
    by_lambda = check_choice("alignment", alignment, ("lambda", "fraction")) == "lambda"
    if not by_lambda and lambda_ is not None:
        warn("alignment='fraction' has no meaning with lambda_, which all folds share, so 'lambda' is used.")
    keep, call = check_flag("keep", keep), check_call(x, y, given)
    folds = _folds(call, nfolds, foldid, seed, sample_kind)
    scoring = curve.Scoring.of(type_measure, check_flag("grouped", grouped), call.response.family, folds)

    fit, paths = solve(call, curve.training_rows(folds, call.response))
    cvm, cvsd, held_out = curve.cross_validate(call, fit.lambda_, paths, folds, scoring, by_lambda)
    best, one_se = curve.choices(cvm, cvsd, scoring.measure.higher_is_better)
    validated = with_cv(
        dataclasses.replace(fit, chosen_loc=one_se),
        cv=cvm,
        cv_se=cvsd,
        cv_loc=best,
        cv_1se_loc=one_se,
        folds=folds,
        measure=scoring.measure.name,
        cv_link=held_out if keep else None,
    )
    path = _result(validated, call, given)
    name = CONVENTIONS[fit.family].measures[scoring.type_measure]
    return CVGlmnet(path, scoring.type_measure, name, path.call | _stated(own, CV_DEFAULTS))


def _result(fit: PathFit, call: Call, given: Mapping[str, Any]) -> Glmnet:
    y, weights, nulldev = call.response.y, call.response.weights, fit.null_deviance
    if y.ndim > 1:  # R gives the squares about the means, whatever the model
        y = y if call.response.offset is None else y - call.response.offset
        nulldev = (weights @ (y - np.average(y, axis=0, weights=weights)) ** 2).sum()
    return Glmnet(fit, weights.size, float(nulldev), _stated(given, DEFAULTS))


def _defaults(function: Any) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    return {item.name: item.default for item in parameters if item.default is not item.empty}


DEFAULTS, CV_DEFAULTS = _defaults(glmnet), _defaults(cv_glmnet)


def _stated(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that differ from their defaults. As in R's record of a call, data are only named."""
    stated: dict[str, Any] = {"x": None, "y": None}
    for name, default in defaults.items():
        value = given[name].item() if isinstance(given[name], np.generic) else given[name]
        if not isinstance(value, str | int | float | None):
            stated[name] = None
        elif value is not None and value != default:
            stated[name] = value
    return stated


def _folds(call: Call, nfolds: int, foldid: Any, seed: int | RGenerator | None, sample_kind: str) -> np.ndarray:
    if foldid is not None:
        with in_glmnets_words():
            return curve.given_folds(foldid, call)
    if not isinstance(seed, RGenerator):
        seed = set_seed(secrets.randbelow(_LARGEST_SEED) if seed is None else seed)
    return curve.draw_folds(call.weights.size, nfolds, seed, check_choice("sample_kind", sample_kind, SAMPLE_KINDS))


def set_seed(seed: int) -> RGenerator:
    """R's random stream after `set.seed(seed)`, for a script that calls `cv.glmnet` several times after one seed.

    Give it as `seed=` to each call, in the script's order.

    Examples
    --------
    >>> from pyapple.glmnet import cv_glmnet, set_seed
    >>> data, stream = pyapple.datasets.simulate("binomial", n=200, p=5), set_seed(1)
    >>> [cv_glmnet(data.X, data.y, seed=stream).foldid[:3].tolist() for _ in range(2)]
    [[8, 7, 9], [5, 8, 7]]
    """
    return RGenerator(check_integer("seed", seed, at_least=-_LARGEST_SEED, at_most=_LARGEST_SEED))


def coef(fit: Glmnet | CVGlmnet, s: Lambdas = None, **options: Any) -> Any:
    """`fit.coef(s)`, as R spells it.

    Examples
    --------
    >>> from pyapple.glmnet import coef, glmnet
    >>> coef(glmnet([[1, 0], [2, 1], [3, 0], [4, 1]], [2, 4, 6, 8]), s=5).to_dict()
    {'(Intercept)': 5.0, 'V1': 0.0, 'V2': 0.0}
    """
    return fit.coef(s, **options)


def predict(fit: Glmnet | CVGlmnet, newx: Any = None, s: Lambdas = None, type: str = "link", **options: Any) -> Any:
    """`fit.predict(newx, s, type)`, as R spells it.

    Examples
    --------
    >>> from pyapple.glmnet import glmnet, predict
    >>> predict(glmnet([[1, 0], [2, 1], [3, 0], [4, 1]], [2, 4, 6, 8]), [[9, 1]], s=5).tolist()
    [5.0]
    """
    return fit.predict(newx, s, type, **options)


def plot(fit: Glmnet | CVGlmnet, *arguments: Any, **options: Any) -> Any:
    """`fit.plot()`, as R spells it.

    Examples
    --------
    >>> from pyapple.glmnet import glmnet, plot
    >>> ax = plot(glmnet([[1, 0], [2, 1], [3, 0], [4, 1]], [2, 4, 6, 8]), xvar="norm")
    """
    return fit.plot(*arguments, **options)
