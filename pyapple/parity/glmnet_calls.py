"""A call of `glmnet` or `cv_glmnet` as a question to R, and the comparison with its answer."""

import secrets
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..glmnet import CVGlmnet, Glmnet, cv_glmnet, glmnet
from ..glmnet.api import DEFAULTS
from ..glmnet.arguments import check_call
from ..glmnet.conventions import by_output
from ..glmnet.curve import given_folds
from ..inputs.matrix import is_sparse
from ..io.r_writer import SparseMatrix
from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..support.arrays import Floats
from .answer import relative_differences
from .comparison import Check, ParityReport
from .rscript import CONVERGED, Answer, ask_glmnet

FUNCTIONS: dict[str, Any] = {"glmnet": glmnet, "cv_glmnet": cv_glmnet}
GRID_TOLERANCE, CURVE_TOLERANCE, COEFFICIENT_TOLERANCE = 1e-5, 1e-4, 1e-3
_FLAT_END = 1e-3  # of the null deviance
_PASSED_ON: tuple[str, ...] = (
    "alpha",
    "nlambda",
    "lambda_min_ratio",
    "standardize",
    "intercept",
    "standardize_response",
    "nfolds",
)
_PASSED_ON += ("type_gaussian", "type_multinomial", "cox_ties", "type_measure", "alignment", "grouped")
_ENDS_PATH = ("dfmax", "fdev", "devmax", "mnlam", "eps")


def compare_with_glmnet(function: str, x: Any, y: Any, arguments: Mapping[str, Any]) -> ParityReport:
    if function == "cv_glmnet" and arguments.get("seed") is None:
        arguments = {**arguments, "seed": secrets.randbelow(2**31)}
    ours = FUNCTIONS[function](x, y, **arguments)
    return compare(ours, ask_glmnet([question(function, x, y, arguments)])[0])


def question(function: str, x: Any, y: Any, arguments: Mapping[str, Any], converged: bool = True) -> dict[str, Any]:
    """For `ask_glmnet`. R gets the data as our checks arrive at them: aligned, and with the classes in our order."""
    if callable(arguments.get("exclude")) or not isinstance(arguments.get("seed", 1), int | float | np.number):
        raise TypeError(
            "R cannot be given a Python function as exclude, or a stream as seed. Give columns, or a number."
        )
    call = check_call(x, y, DEFAULTS | dict(arguments))
    response, values, model = call.response, call.X.values, call.request.model
    if converged and FAMILIES[response.family].has_times and not is_sparse(values):
        values = values - values.mean(axis=0)  # the fit is the same, but glmnet 5.0 may not converge to it otherwise
    control = {name: value for name, value in (arguments.get("control") or {}).items() if name in _ENDS_PATH}
    if arguments.get("dfmax") not in (None, np.inf):
        control = {"dfmax": arguments["dfmax"]} | control
    given = {name: arguments.get(name) for name in _PASSED_ON}
    given = {
        name: value.lower() if isinstance(value, str) and len(value) > 1 else value for name, value in given.items()
    }
    given |= {
        "x": SparseMatrix(values) if is_sparse(values) else np.asarray(values, dtype=np.float64),
        "y": _as_r_takes_it(response),
        "family": response.family,
        "weights": None if arguments.get("weights") is None else call.weights,
        "offset": response.offset,
        "lambda": call.request.grid.lam_list,
        "penalty_factor": call.penalty_factor,
        "lower_limits": model.bounds and model.bounds.lower,
        "upper_limits": model.bounds and model.bounds.upper,
        "strata": None if response.strata is None else response.strata + 1,
        "control": (CONVERGED if converged else {}) | control or None,
    }
    if function == "cv_glmnet":
        foldid = arguments.get("foldid")
        given |= {"keep": True, "foldid": None if foldid is None else given_folds(foldid, call) + 1}
    return {
        "name": function.replace("_", "."),
        "arguments": {name.replace("_", "."): _plain(value) for name, value in given.items() if value is not None},
        "seed": float(arguments.get("seed", 1)),
        "sample_kind": arguments.get("sample_kind", "Rejection").title(),
    }


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _as_r_takes_it(response: Response) -> Any:
    if FAMILIES[response.family].has_times:
        # Only their order matters. glmnet refuses a time of 0, and before 5.0 it mishandles ties at large ones.
        times = np.column_stack([part for part in (response.start, response.stop) if part is not None])
        ranks = np.unique(times, return_inverse=True)[1].reshape(times.shape) + 1
        return np.column_stack([ranks / ranks.max(), response.y])
    if response.trials is not None:
        return np.column_stack([1 - response.y, response.y]) * response.trials[:, None]
    return response.y


def compare(ours: Glmnet | CVGlmnet, answer: Answer) -> ParityReport:
    """R's descent is not exact, so what its own error could decide is a near tie, and only noted."""
    if "error" in answer:
        return ParityReport((Check("R's errors", 1, 0),), 0, (f"R raised an error: {answer['error']}",))
    path = ours.glmnet_fit if isinstance(ours, CVGlmnet) else ours
    count, notes = min(path.lambda_.size, answer["lambda"].size), list[str]()
    checks = [
        Check("number of points", _unexplained_points(path, answer, notes), 0),
        Check("lambda (relative)", _largest(path.lambda_, answer["lambda"], count), GRID_TOLERANCE),
    ]
    if isinstance(ours, CVGlmnet):
        checks.append(Check("folds", int(np.sum(ours.foldid != answer["foldid"])), 0))
        if path.fit.ties is not None and int(answer["version"].split(".")[0]) < 5:
            notes.append(f"The curve is not compared: glmnet {answer['version']} scores Cox's folds unlike 5.0.")
        else:
            checks += _curve_checks(ours, answer, count, notes)
    checks += _coefficient_checks(path, answer, notes)
    has_zero_limit = any(side is not None and not side.all() for side in (path.fit.lower, path.fit.upper))
    if has_zero_limit and not all(check.passed for check in checks):
        notes.append("Under a limit of 0, rounding can end a path or a fold of R's while it is still the null model.")
    return ParityReport(tuple(checks), count, tuple(notes))


def _largest(values: Floats, reference: Floats, count: int) -> float:
    return float(relative_differences(values[:count], reference[:count]).max())


def _unexplained_points(path: Glmnet, answer: Answer, notes: list[str]) -> int:
    ends = f"R's path has {answer['lambda'].size} points, and ours {path.lambda_.size}"
    if not (extra := path.lambda_.size - answer["lambda"].size):
        return 0
    if extra > 0 and answer["jerr"].item():
        notes.append(f"{ends}: R gave up there, with its error code {answer['jerr'].item():g}.")
    elif abs(extra) == 1 and abs(path.dev_ratio[-1] - answer["dev_ratio"][-1]) < _FLAT_END:
        notes.append(f"{ends}: a near tie, where the deviance is flat.")
    else:
        return int(abs(extra))
    return 0


def _curve_checks(ours: CVGlmnet, answer: Answer, count: int, notes: list[str]) -> list[Check]:
    theirs, (best, one_se) = answer["points"].astype(np.intp), ours.index
    upto = min(max(best, theirs[0]) + 1, count)
    checks = [Check("cvm to lambda.min (relative)", _largest(ours.cvm, answer["cvm"], upto), CURVE_TOLERANCE)]
    loss = (-1 if ours.type_measure in ("auc", "C") else 1) * answer["cvm"]
    loss, se = (values.take(np.arange(max(ours.cvm.size, loss.size)), mode="clip") for values in (loss, answer["cvsd"]))
    limit, slack = loss[best] + se[best], CURVE_TOLERANCE * abs(loss[best])
    is_near = (
        loss[best] <= loss[theirs[0]] + slack,
        loss[one_se] <= limit + slack and all(loss[:one_se] > limit - slack),
    )
    for name, point, r_point, is_tie in zip(("lambda.min", "lambda.1se"), ours.index, theirs, is_near, strict=True):
        checks.append(Check(f"{name} (points apart)", 0 if is_tie else abs(point - r_point), 0))
        if is_tie and point >= answer["cvm"].size:
            notes.append(f"Our {name} is point {point}, beyond the end of R's path.")
        elif is_tie and point != r_point:
            notes.append(f"R's {name} is point {r_point}, and ours {point}: a near tie on R's own curve.")
    return checks


def coefficients_in(answer: Answer, path: Glmnet) -> tuple[Floats, Floats]:
    """R's and ours, standardised, at those of its points that we have: shape (classes, p, points)."""
    fit, points = path.fit, answer["points"].astype(np.intp)
    theirs, is_shared = np.zeros((fit.width, path.dim[0], points.size)), points < path.lambda_.size
    theirs.flat[answer["cells"].astype(np.intp)] = answer["beta"]
    ours = np.array([part[:, points[is_shared]].toarray() for part in by_output(fit)])
    return theirs[..., is_shared] * fit.feature_sd[:, None], ours * fit.feature_sd[:, None]


def _coefficient_checks(path: Glmnet, answer: Answer, notes: list[str]) -> list[Check]:
    theirs, ours = coefficients_in(answer, path)
    # In a model that is nearly null, the size of the coefficients is no scale for their error.
    scale = max(np.abs(theirs).max(initial=0.0), path.lambda_[0] * path.fit.l1_ratio) or 1.0
    differences, is_disputed = np.abs(ours - theirs) / scale, (ours != 0) != (theirs != 0)
    if near := np.count_nonzero(is_disputed & (differences <= COEFFICIENT_TOLERANCE)):
        notes.append(f"Near ties: {near} of the coefficients are 0 on one side, and all but 0 on the other.")
    return [
        Check("features", int(is_disputed.sum() - near), 0),
        Check("coefficients (of the largest)", differences.max(initial=0.0), COEFFICIENT_TOLERANCE),
    ]
