"""glmnet's arguments, checked, as a request to the solver."""

import contextlib
import dataclasses
import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..exact.api import fit_path, request_for
from ..exact.request import Request
from ..inputs.columns import ColumnFinder, column_numbers
from ..inputs.dataset import Dataset
from ..inputs.frames import columns_of, names_of_columns
from ..inputs.matrix import Matrix, MissingValue, NotNumbers, as_matrix, is_sparse
from ..inputs.outcomes import row_numbers
from ..inputs.penalizing import check_penalized
from ..inputs.vectors import check_non_negative, first_true, listing, place
from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..support.arguments import check_choice, check_flag, check_integer, check_keywords, check_number
from ..support.arrays import Floats
from .conventions import CONVENTIONS, python_spelling

_LEAST_RATIO = 1e-6  # glmnet's `eps`
_FOR_RS_SOLVER = ("thresh", "maxit", "trace_it", "itrace", "big", "pmin", "exmx", "prec", "mxit", "epsnr", "mxitnr")
_TO_RELAX = "Use pyapple.cv_path(..., relax=True), or fit_path, whose predict takes glmnet's gamma as relax=."
_ROUTES = dict.fromkeys(("relax", "gamma", "maxp", "path"), _TO_RELAX) | {
    "pmax": "It counts every feature that R's descent has touched. Use dfmax, or max_num of pyapple.fit_path.",
    "exact": "For exact coefficients at some λ, call glmnet(..., lambda_=those values).",
}
_GLMNET_NAMES = {"sample_weight": "weights", "lam_list": "lambda_", "n_lambda": "nlambda", "l1_ratio": "alpha"}
_GLMNET_NAMES |= {"group_classes=True": "type_multinomial='grouped'"}
_GLMNET_NAMES |= {"lower": "lower_limits", "upper": "upper_limits", "X": "x"}


class Rules(NamedTuple):
    """Those that end a path, under the names of `glmnet.control`."""

    fdev: float
    devmax: float
    mnlam: int
    dfmax: int | None


class Call(NamedTuple):
    """A checked call of `glmnet`."""

    data: Dataset
    request: Request
    rules: Rules
    penalty_factor: Floats  # before any rescaling
    exclude: Callable[[np.ndarray], Any] | None  # from a mask of rows to the columns that their fit leaves out
    weights: Floats  # the user's; those of the response are these times a row's count of trials
    is_by_covariance: bool  # whether R would take type.gaussian = "covariance"

    @property
    def X(self) -> Matrix:
        return self.data.X

    @property
    def response(self) -> Response:
        return self.data.response

    def factors_on(self, rows: np.ndarray) -> Floats:
        """The penalty factors of a fit to these rows. glmnet lets no constant column stand in for an intercept."""
        factor, values = self.request.model.penalty_factor, self.X.values
        if self.exclude is not None:
            given = _without(self.exclude(rows), self.penalty_factor, self.X)
            factor = check_penalized(None, "keep", given, None, self.X).factor
        if self.request.model.intercept:
            return factor
        least, most = (np.ravel(end.toarray() if is_sparse(end) else end) for end in (values.min(0), values.max(0)))
        return np.where(least < most, factor, np.inf)


@contextlib.contextmanager
def in_glmnets_words(**more: str) -> Iterator[None]:
    """The shared checks name the arguments of `fit_path`. Quoted text is the user's own, and stays."""
    names = _GLMNET_NAMES | more
    try:
        yield
    except (ValueError, TypeError) as error:
        if error.args and isinstance(error.args[0], str):
            pattern = rf"(?<!\w)'[^']*'|\b({'|'.join(names)})\b"
            error.args = (re.sub(pattern, lambda found: names.get(found[0], found[0]), error.args[0]),)
        raise


def refuse(name: str) -> ValueError:
    return ValueError(f"pyapple.glmnet does not have R's {name}. {_ROUTES[name]}")


def check_other_keywords(function: str, given: Mapping[str, Any], known: Any) -> None:
    """Those that the function's signature does not have."""
    for name in given.keys() & _ROUTES.keys():
        raise refuse(name)
    for name in given:
        if (spelling := python_spelling(name)) in known:
            raise TypeError(f"{function}() has no argument {name!r}. In Python it is spelled {spelling!r}.")
    check_keywords(function, given, known)


def check_call(x: Any, y: Any, given: Mapping[str, Any]) -> Call:
    """`given` holds every other argument of `glmnet`."""
    family, control = _check_family(given["family"]), _check_control(given)
    if check_flag("relax", given["relax"]):
        raise refuse("relax")
    for name, known in (("type_gaussian", ("covariance", "naive")), ("type_logistic", ("Newton", "modified.Newton"))):
        check_choice(name, given[name] or known[0], known)
    is_grouped = check_choice("type_multinomial", given["type_multinomial"], ("ungrouped", "grouped")) == "grouped"
    scales_responses = check_flag("standardize_response", given["standardize_response"])
    kind, ratio = FAMILIES[family], given["lambda_min_ratio"]
    if ratio is not None:
        ratio = max(check_number("lambda_min_ratio", ratio, at_least=0, below=1), control.get("eps", _LEAST_RATIO))
    with in_glmnets_words():
        X = _check_x(x)
        outcome, counts = _classes_and_counts(y, X, family) if kind.has_classes else (_time_first(y), None)
        factor, exclude = column_numbers("penalty_factor", given["penalty_factor"], X, 1.0, None), given["exclude"]
        if not callable(exclude):
            factor = _without(exclude, factor, X)
        data, request = request_for(
            fit_path,
            X,
            outcome,
            family,
            "LASSO",
            None,
            sample_weight=given["weights"],
            offset=given["offset"],
            l1_ratio=given["alpha"],
            n_lambda=given["nlambda"],
            lambda_min_ratio=ratio,
            lam_list=given["lambda_"],
            standardize=given["standardize"],
            intercept=given["intercept"],
            penalty_factor=factor,
            lower=given["lower_limits"],
            upper=given["upper_limits"],
            standardize_response=scales_responses or not kind.has_several_outputs,
            group_classes=is_grouped and kind.has_classes,
            ties=check_choice("cox_ties", given["cox_ties"], ("breslow", "efron")),
            strata=given["strata"],
            max_explained=1.0,
            trials=None if counts is None else 1,
        )
        weights = data.response.weights
        if data.response.responses is not None and names_of_columns(y) is None:
            numbered = np.array([f"y{k + 1}" for k in range(data.response.responses.size)], dtype=object)
            data = dataclasses.replace(data, response=dataclasses.replace(data.response, responses=numbered))
        if counts is not None:
            data = dataclasses.replace(data, response=_with_counts(data.response, counts, names_of_columns(y)))
    rules = _check_rules(control, request)
    method = given["type_gaussian"] or ("covariance" if factor.size < 500 else "naive")
    is_by_covariance = kind.is_quadratic and not kind.has_several_outputs and method.lower() == "covariance"
    exclude = _by_rows(exclude, x, y, weights) if callable(exclude) else None
    return Call(data, request, rules, factor, exclude, weights, is_by_covariance)


def _check_family(family: object) -> str:
    if isinstance(family, str) and family.lower() in CONVENTIONS:
        return family.lower()
    raise ValueError(
        f"family must be one of {listing(CONVENTIONS)}, not {family!r}. For R's family objects, use pyapple.fit_path "
        "or cv_path, which also have 'negative_binomial', 'gamma' and 'tweedie'."
    )


def _check_control(given: Mapping[str, Any]) -> dict[str, Any]:
    """`control`, with the arguments that it replaces in glmnet 5.0."""
    if not isinstance(given["control"], Mapping | None):
        raise TypeError(f"control must be a dict, such as {{'dfmax': 20}}, not {given['control']!r}.")
    control = {name: given[name] for name in ("thresh", "maxit", "dfmax", "pmax")}
    control |= {str(name).replace(".", "_"): value for name, value in (given["control"] or {}).items()}
    check_keywords("control", control, [*_FOR_RS_SOLVER, "dfmax", "pmax", "fdev", "devmax", "mnlam", "eps"])
    control = {name: value for name, value in control.items() if value is not None}
    if "pmax" in control:
        raise refuse("pmax")
    for name in control.keys() & {"thresh", "maxit", "eps"}:
        check_number(name, control[name], above=0)
    return control


def _check_rules(control: Mapping[str, Any], request: Request) -> Rules:
    dfmax, bounds = control.get("dfmax", np.inf), request.model.bounds
    # Under a limit of 0 a path can begin with several null models, so glmnet does not take that for its flat end.
    can_start_flat = bounds is not None and not np.all(bounds)
    return Rules(
        fdev=check_number("fdev", control.get("fdev", 1e-5), at_least=0) * (not can_start_flat),
        devmax=check_number("devmax", control.get("devmax", 0.999), above=0, at_most=1),
        mnlam=check_integer("mnlam", control.get("mnlam", 5), at_least=2),
        dfmax=None if dfmax == np.inf else check_integer("dfmax", dfmax, at_least=0),
    )


def _check_x(x: Any) -> Matrix:
    try:
        return as_matrix(x)
    except MissingValue as error:
        raise ValueError(f"{error} Fill it, or use pyapple.cv_path(..., missing='mean').") from None
    except NotNumbers as error:
        advice = "For R's makeX, use pandas.get_dummies(x, dtype=float); or pyapple.cv_path(..., categorical='auto')."
        raise TypeError(f"{error} {advice}") from None


def _time_first(y: Any) -> Any:
    """glmnet finds these two columns by name."""
    return y[["time", "status"]] if names_of_columns(y) == ["status", "time"] else y


def _classes_and_counts(y: Any, X: Matrix, family: str) -> tuple[Any, Floats | None]:
    """y as a vector. A table with a column for each class becomes labels, or else is returned as counts."""
    columns = columns_of(y)
    if columns is None or len(columns) < 2:
        return y, None
    counts, names = np.column_stack([row_numbers("y", column, X) for column in columns]), names_of_columns(y)
    for column in counts.T:
        check_non_negative("y", column, X.row_labels)
    if FAMILIES[family].is_binary and len(columns) > 2:
        raise ValueError(f"y has {len(columns)} columns of counts. For more than two, use family='multinomial'.")
    if (row := first_true((counts.max(axis=1) != 1) | (counts.sum(axis=1) != 1))) is None:
        import pandas as pd

        return pd.Categorical.from_codes(counts.argmax(axis=1), names or range(len(columns))), None
    if not FAMILIES[family].is_binary:
        raise ValueError(
            f"A multinomial y with a column for each class must have a single 1 in each row, unlike "
            f"{place('row', row, X.row_labels)}. For counts, repeat a row for each class, with its count in weights."
        )
    return np.resize([0, 1], len(counts)), counts  # a stand-in, since the shared checks take only whole counts


def _with_counts(response: Response, counts: Floats, names: Any) -> Response:
    trials = counts.sum(axis=1)
    if not (response.weights @ counts).all():
        raise ValueError("y needs two classes, but one of its columns is 0 in every row that has weight.")
    shares = counts[:, 1] / np.where(trials > 0, trials, 1)
    classes = response.classes if names is None else np.array(names, dtype=object)
    return dataclasses.replace(response, y=shares, weights=response.weights * trials, trials=trials, classes=classes)


def _without(exclude: Any, factor: Floats, X: Matrix) -> Floats:
    factor = factor.copy()
    if exclude is not None:
        factor[ColumnFinder.of(X).find("exclude", exclude)] = np.inf
        if np.isinf(factor).all():
            raise ValueError("exclude leaves no column of x.")
    return factor


def _by_rows(function: Callable[..., Any], x: Any, y: Any, weights: Floats) -> Callable[[np.ndarray], Any]:
    def rows_of(values: Any, rows: np.ndarray) -> Any:
        if hasattr(values, "iloc"):
            return values.iloc[rows]
        return (values.tocsr() if hasattr(values, "tocsr") else np.asarray(values))[rows]

    taken = inspect.signature(function).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in taken.values())
    data = {name: part for name, part in (("x", x), ("y", y), ("weights", weights)) if takes_all or name in taken}
    if not data:
        raise TypeError("exclude, as a function, must have some of the arguments x, y and weights, by those names.")
    return lambda rows: function(**{name: rows_of(part, rows) for name, part in data.items()})
