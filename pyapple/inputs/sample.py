"""X, y, weights and offsets, checked and aligned with each other."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..model.likelihoods import Likelihood
from ..model.response import Response
from ..support.arrays import Floats
from .matrix import Matrix
from .vectors import aligned, as_labels, as_numbers, check_non_negative, listing, place, plain


def check_response(
    X: Matrix, y: Any, family: type[Likelihood], sample_weight: Any = None, offset: Any = None
) -> Response:
    n = X.values.shape[0]
    y = aligned("y", y, n, X.row_labels)
    weights = np.ones(n)
    if sample_weight is not None:
        weights = row_numbers("sample_weight", sample_weight, X)
        check_non_negative("sample_weight", weights, X.row_labels)
        if not weights.any():
            raise ValueError("sample_weight is zero in every row. At least one weight must be positive.")
    if family.has_classes:
        classes, outcome = _two_classes(y, X)
    else:
        classes, outcome = None, as_numbers("y", y, X.row_labels)
        check_non_negative("y", outcome, X.row_labels)
    response = Response(
        family.name, outcome, weights, None if offset is None else row_numbers("offset", offset, X), classes
    )
    if problem := why_unfittable(response):
        raise ValueError(f"{problem}{'' if weights.all() else ', among the rows with positive sample_weight'}.")
    return response


def why_unfittable(response: Response) -> str | None:
    """Why the rows with positive weight have no finite intercept, or None if they have one."""
    y = response.y[response.weights > 0]
    if response.classes is None:
        return None if y.any() else f"y needs a positive count, but all {y.size:,} counts are 0"
    if y.any() and not y.all():
        return None
    return f"y needs two classes, but has one class: {class_counts(response.classes, y)}"


def class_counts(classes: np.ndarray, codes: np.ndarray) -> str:
    """Such as "'ALL' (47 rows), 'AML' (25 rows)"."""
    counts = np.bincount(codes.astype(np.intp), minlength=classes.size)
    parts = [
        f"{plain(label)!r} ({count:,} row{'' if count == 1 else 's'})"
        for label, count in zip(classes[:10], counts, strict=False)
    ]
    return ", ".join(parts) + (", …" if classes.size > 10 else "")


def row_numbers(name: str, values: Any, X: Matrix) -> Floats:
    """One finite number for each row of X."""
    return as_numbers(name, aligned(name, values, X.values.shape[0], X.row_labels), X.row_labels)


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
    """`response`, with the class that is 1 in an earlier fit as its 1."""
    if classes is None or response.classes is None or response.classes.tolist() == classes.tolist():
        return response
    if response.classes.tolist()[::-1] == classes.tolist():
        return replace(response, y=1 - response.y, classes=classes)
    labels = response.classes[response.y.astype(np.intp)].tolist()
    row = next(row for row, label in enumerate(labels) if label not in classes.tolist())
    raise ValueError(
        f"y has {labels[row]!r} at {place('row', row, X.row_labels)}, but the fit's classes are {listing(classes)}."
    )


def _two_classes(y: Any, X: Matrix) -> tuple[np.ndarray, Floats]:
    classes, codes = as_labels("y", y, X.row_labels)
    if classes.size > 2:
        hint = " For counts, use family='poisson'." if classes.dtype.kind in "iuf" else ""
        raise ValueError(f"y needs two classes, but has {classes.size:,}: {class_counts(classes, codes)}.{hint}")
    return classes.copy(), codes.astype(np.float64)
