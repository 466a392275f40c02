"""X, y, weights and offsets, checked and aligned with each other."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..model.likelihoods import Binomial, Cox, Gaussian, Likelihood, Multinomial, NegativeBinomial
from ..model.likelihoods.cox import TIES
from ..model.response import Response
from ..support.arguments import check_choice
from ..support.arrays import Floats
from . import outcomes
from .frames import columns_of, is_pandas
from .matrix import Matrix
from .outcomes import class_counts as class_counts
from .outcomes import row_numbers as row_numbers
from .survival import survival
from .vectors import aligned, as_numbers, check_non_negative, listing, place


def check_response(
    X: Matrix,
    y: Any,
    family: type[Likelihood],
    sample_weight: Any = None,
    offset: Any = None,
    *,
    trials: Any = None,
    theta: float | None = None,
    strata: Any = None,
    ties: str = "efron",
    event: Any = None,
) -> Response:
    for name, value, owner in (
        ("trials", trials, Binomial),
        ("theta", theta, NegativeBinomial),
        ("strata", strata, Cox),
        ("event", event, Cox),
    ):
        if value is not None and family is not owner:
            raise ValueError(f"{name} has no meaning for the {family.name} family. It is for family={owner.name!r}.")
    ties = check_choice("ties", ties, TIES)
    weights = np.ones(X.values.shape[0])
    if is_pandas(y, "Series"):  # before the weights, so that a warning about the order names y
        y = aligned("y", y, weights.size, X.row_labels)
    if sample_weight is not None:
        weights = row_numbers("sample_weight", sample_weight, X)
        check_non_negative("sample_weight", weights, X.row_labels)
        if not weights.any():
            raise ValueError("sample_weight is zero in every row. At least one weight must be positive.")

    if family is Cox:
        response = survival(y, X, weights, strata, ties, event)
    elif trials is not None:
        response = outcomes.successes(y, X, weights, trials)
    elif family.has_classes:
        response = outcomes.classes(y, X, weights, family.name)
    else:
        response = outcomes.numbers(y, X, weights, family.name, theta)
    if offset is not None:
        classes = response.classes if family is Multinomial else None
        response = replace(response, offset=row_offsets(offset, X, classes))
    if problem := why_unfittable(response):
        raise ValueError(f"{problem}{'' if weights.all() else ', among the rows with positive sample_weight'}.")
    return response


def why_unfittable(response: Response) -> str | None:
    """Why the rows with positive weight have no finite null model, or None if they have one."""
    y = response.y[response.weights > 0]
    if response.family == Gaussian.name:
        return None if y.size else "y has no row"
    if response.family == Cox.name:
        return None if y.any() else f"y has no events: all {y.size:,} rows are censored"
    if response.classes is None:
        return None if y.any() else f"y needs a positive count, but all {y.size:,} counts are 0"
    if response.trials is not None:
        lacking = "a failure" if (y == 1).all() else None if y.any() else "a success"
        return lacking and f"y needs {lacking}, but none of its {y.size:,} rows has one"
    present = np.unique(y).size
    if present == response.classes.size > 1:
        return None
    found = class_counts(response.classes, y)
    return f"y needs two classes, but has one class: {found}" if present < 2 else f"y lacks a class: it has {found}"


def row_offsets(offset: Any, X: Matrix, classes: np.ndarray | None = None) -> Floats:
    """One for each row of X; or for the multinomial's `classes`, a column for each, by name if they name them."""
    if classes is None:
        return row_numbers("offset", offset, X)
    columns = columns_of(offset) or [offset]
    if len(columns) != classes.size:
        raise ValueError(f"offset needs a column for each of the {classes.size} classes, but has {len(columns)}.")
    names = [str(name) for name in getattr(offset, "column_names", getattr(offset, "columns", ()))]
    if sorted(names) == sorted(wanted := [str(label) for label in classes]):
        columns = [columns[names.index(name)] for name in wanted]
    return np.column_stack([row_numbers("offset", column, X) for column in columns])


def column_numbers(name: str, values: Any, X: Matrix) -> Floats:
    """One number, which may be infinite, for each column of X."""
    values = np.asarray(aligned(name, values, X.values.shape[1], X.feature_names, "column"))
    is_infinite = (
        np.isin(values, [np.inf, -np.inf])
        if values.dtype.kind == "f"
        else np.array([isinstance(value, float) and np.isinf(value) for value in values])
    )
    finite = values.copy()
    finite[is_infinite] = 0
    numbers = as_numbers(name, finite, X.feature_names, "column")
    numbers[is_infinite] = values[is_infinite]
    return numbers


def recoded(response: Response, classes: np.ndarray | None, X: Matrix) -> Response:
    """`response`, with its classes numbered as in an earlier fit."""
    if classes is None or response.classes is None or response.classes.tolist() == classes.tolist():
        return response
    labels, known = response.classes.tolist(), classes.tolist()
    for code, label in enumerate(labels):
        if label not in known:
            where = place("row", int(np.argmax(response.y == code)), X.row_labels)
            raise ValueError(f"y has {label!r} at {where}, but the fit's classes are {listing(classes)}.")
    codes = np.array([known.index(label) for label in labels], dtype=np.float64)
    return replace(response, y=codes[response.y.astype(np.intp)], classes=classes)
