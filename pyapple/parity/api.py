"""`compare_with_r`."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..cran import apple, cv_apple
from ..cran.defects import Defect
from ..cran.problem import NoPoints
from ..cran.rng import SAMPLE_KINDS
from ..exceptions import RDefectWarning, collected_warnings
from ..glmnet.api import CV_DEFAULTS, DEFAULTS
from ..inputs.matrix import as_matrix, is_sparse
from ..inputs.sample import check_response
from ..inputs.settings import check_family, check_grid
from ..io.fits.layout import R_FAMILIES
from ..results.fits import PathFit
from ..support.arguments import check_choice, check_keywords
from ..support.arrays import Floats
from .answer import STABILITY_TOLERANCE, RAnswer, nudged, point_differences
from .comparison import ParityReport, compare
from .glmnet_calls import compare_with_glmnet
from .rbridge import ask_r

FUNCTIONS: dict[str, Callable[..., PathFit]] = {"apple": apple, "cv_apple": cv_apple}
_ARGUMENTS = {name: set(inspect.signature(function).parameters) for name, function in FUNCTIONS.items()}
_ARGUMENTS |= {"glmnet": set(DEFAULTS), "cv_glmnet": {*DEFAULTS, *CV_DEFAULTS}}


def compare_with_r(X: Any, y: Any, function: Any = None, **apple_arguments: Any) -> ParityReport:
    """Run `apple` or `glmnet` here and in R on your own data, and report how far the results agree.

    R's `apple` runs twice, to find which of its points repeat, and may take minutes on thousands of features. Any
    thread may call this, under any of rpy2's converters. R's search path, variables and random state stay as they
    were. R's glmnet is run to convergence, through `Rscript`, and needs no rpy2.

    Parameters
    ----------
    X, y
        As for the function. R's `apple` gets the classes as 0 and 1, and no constant columns, on which it fails.
    function : {"apple", "cv_apple", "glmnet", "cv_glmnet"}, optional
        The name, or the function itself. By default it is the first of these that has all the arguments: `K` means
        `cv_apple`, and `nfolds` means `cv_glmnet`.
    **apple_arguments
        The function's arguments.

    Returns
    -------
    ParityReport

    Raises
    ------
    RuntimeError
        If R, its package `apple` 0.3 or glmnet, or rpy2 is missing. The message says which.
    ValueError, TypeError
        For bad input, as the function.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
    >>> pyapple.compare_with_r(data.X, data.y, n_lambda=20).passed
    True
    """
    function = _function_meant(function, apple_arguments)
    check_keywords("compare_with_r", apple_arguments, _ARGUMENTS[function])
    if function not in FUNCTIONS:
        return compare_with_glmnet(function, X, y, apple_arguments)
    family = check_family(apple_arguments.get("family", "binomial"))
    matrix = as_matrix(X)
    outcome = check_response(matrix, y, family).y
    values = matrix.values.toarray() if is_sparse(matrix.values) else matrix.values.astype(np.float64)
    if (varies := np.ptp(values, axis=0) > 0).any():
        values = values[:, varies]

    # R is given the spellings and the order that our own checks arrive at.
    arguments = apple_arguments | {"family": family.name}
    for name, known in (("penalty", ("LASSO", "MCP")), ("sample_kind", SAMPLE_KINDS)):
        if name in arguments:
            arguments[name] = check_choice(name, arguments[name], known)
    if arguments.get("lam_list") is not None:
        arguments["lam_list"] = check_grid(arguments["lam_list"], 2, None).lam_list
    return run_and_compare(function, values, outcome, arguments)


def _function_meant(function: Any, arguments: Mapping[str, Any]) -> str:
    if function is not None:
        return check_choice("function", str(getattr(function, "__name__", function)).replace(".", "_"), _ARGUMENTS)
    has_family = str(arguments.get("family", "binomial")).lower() in R_FAMILIES
    fitting = [name for name, known in _ARGUMENTS.items() if known >= arguments.keys()]
    if fitting:
        return next((name for name in fitting if has_family or name not in FUNCTIONS), fitting[0])
    return "cv_apple" if (_ARGUMENTS["cv_apple"] - _ARGUMENTS["apple"]) & arguments.keys() else "apple"


def run_and_compare(
    function: str,
    X: Floats,
    y: Floats,
    arguments: Mapping[str, Any],
    X_test: Floats | None = None,
    answer: RAnswer | None = None,
) -> ParityReport:
    """Run `"apple"` or `"cv_apple"`, and compare it with a recorded `answer`, or else with a live R."""
    fit, remarks, defects = _run(function, X, y, arguments)
    answer = answer or ask_r(function, X, y, arguments, X_test)
    if answer.error is not None and fit is not None and not remarks:
        # On a chaotic path, whether R crashes is an accident of rounding, even if it did so twice.
        repeat, *_ = _run(function, nudged(X), y, arguments)
        answer = dataclasses.replace(answer, all_stable=answer.all_stable and _repeats(fit, repeat))
    report = compare(fit, answer, X, X_test, has_warned=bool(remarks), defects=defects)
    return dataclasses.replace(report, notes=(*report.notes, *remarks))


def _run(
    function: str, X: Floats, y: Floats, arguments: Mapping[str, Any]
) -> tuple[PathFit | None, list[str], list[Defect]]:
    """Our fit, if there is one; what our warnings or error said; and the defects that we reported."""
    fit, remarks = None, []
    with collected_warnings() as caught:
        try:
            fit = FUNCTIONS[function](X, y, **arguments)
        except NoPoints as error:
            remarks.append(f"pyapple raised an error: {error}")
    defects = [defect for warning in caught if isinstance(warning, RDefectWarning) for defect in warning.defects]
    return fit, remarks + [str(warning) for warning in caught], defects


def _repeats(fit: PathFit, repeat: PathFit | None) -> bool:
    if repeat is None or repeat.a0.size != fit.a0.size:
        return False
    return bool(
        np.max(point_differences(fit.a0, fit.beta, repeat.a0, repeat.beta, fit.feature_sd)) <= STABILITY_TOLERANCE
    )
