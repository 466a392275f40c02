"""`compare_with_r`."""

from __future__ import annotations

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
from ..inputs.matrix import as_matrix, is_sparse
from ..inputs.sample import check_response
from ..inputs.settings import check_family, check_grid
from ..results.fits import PathFit
from ..support.arguments import check_choice, check_keywords
from ..support.arrays import Floats
from .answer import STABILITY_TOLERANCE, RAnswer, nudged, point_differences
from .comparison import ParityReport, compare
from .rbridge import ask_r

FUNCTIONS: dict[str, Callable[..., PathFit]] = {"apple": apple, "cv_apple": cv_apple}
_CV_ARGUMENTS = inspect.signature(cv_apple).parameters.keys() - inspect.signature(apple).parameters.keys()


def compare_with_r(X: Any, y: Any, **apple_arguments: Any) -> ParityReport:
    """Run `apple` here and in R on your own data, and report how far the results agree.

    R runs twice, to find which of its points repeat, and may take minutes on thousands of features. Any thread
    may call this, under any of rpy2's converters. R's search path, variables and random state stay as they were.

    Parameters
    ----------
    X, y
        As for `apple`. R gets the classes as 0 and 1, and does not get constant columns, on which it fails.
    **apple_arguments
        Arguments of `apple`. With any that only `cv_apple` has, such as `K`, that function is compared.

    Returns
    -------
    ParityReport

    Raises
    ------
    RuntimeError
        If R, its package `apple` 0.3 or rpy2 is missing. The message says which.
    ValueError, TypeError
        For bad input, as `apple`.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
    >>> pyapple.compare_with_r(data.X, data.y, n_lambda=20).passed
    True
    """
    function = "cv_apple" if _CV_ARGUMENTS & apple_arguments.keys() else "apple"
    check_keywords("compare_with_r", apple_arguments, inspect.signature(FUNCTIONS[function]).parameters)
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
