"""X, y, weights and offsets, checked and aligned with each other."""

import inspect
from dataclasses import replace
from typing import Any

import numpy as np

from ..model.likelihoods import FAMILIES, Likelihood, families_taking
from ..model.likelihoods.cox import TIES
from ..model.response import Response
from ..support.arguments import check_choice
from ..support.arrays import Floats
from . import outcomes
from .frames import columns_of, is_pandas, names_of_columns
from .matrix import Matrix
from .outcomes import class_counts as class_counts
from .outcomes import row_numbers as row_numbers
from .survival import survival
from .vectors import aligned, check_non_negative


def check_response(
    X: Matrix, y: Any, family: type[Likelihood], sample_weight: Any = None, offset: Any = None, **options: Any
) -> Response:
    """`read_response`, of rows that a model can be fitted to."""
    response = read_response(X, y, family, sample_weight, offset, **options)
    if problem := why_unfittable(response):
        has_zeros = sample_weight is not None and not response.weights.all()
        raise ValueError(f"{problem}{', among the rows with positive sample_weight' * has_zeros}.")
    return response


def read_response(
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
    censored: Any = None,
    power: float | None = None,
    classes: np.ndarray | None = None,
    responses: np.ndarray | None = None,
) -> Response:
    """`classes` and `responses` are those of an earlier fit, whose coding y then takes."""
    own = {"trials": trials, "theta": theta, "strata": strata, "event": event, "censored": censored}
    own["power"] = None if isinstance(power, float) and power == outcomes.DEFAULT_POWER else power
    for name, value in own.items():
        if value is not None and name not in family.own_options:
            owners = " or ".join(map(repr, families_taking(name)))
            raise ValueError(f"{name} has no meaning for the {family.name} family. It is for family={owners}.")
    ties = check_choice("ties", ties, TIES)
    weights = np.ones(X.values.shape[0])
    if is_pandas(y, "Series"):  # before the weights, so that a warning about the order names y
        y = aligned("y", y, weights.size, X.row_labels)
    if sample_weight is not None:
        weights = row_numbers("sample_weight", sample_weight, X)
        check_non_negative("sample_weight", weights, X.row_labels)
        if not weights.any():
            raise ValueError("sample_weight is zero in every row. At least one weight must be positive.")

    if family.has_times:
        response = survival(y, X, weights, family, strata, ties, event, censored)
    elif trials is not None:
        response = outcomes.successes(y, X, weights, trials)
    elif classes is not None:
        response = outcomes.known_classes(y, X, weights, family.name, classes)
    elif family.has_classes:
        response = outcomes.classes(y, X, weights, family)
    elif family.has_several_outputs:
        response = outcomes.responses(y, X, weights, responses)
    else:
        response = outcomes.numbers(y, X, weights, family, theta, power)
    if offset is not None:
        outputs = response.classes if family.has_classes and family.has_several_outputs else response.responses
        response = replace(response, offset=row_offsets(offset, X, outputs, family.has_classes))
    return response


RESPONSE_OPTIONS = inspect.signature(read_response).parameters.keys()


def why_unfittable(response: Response) -> str | None:
    """Why the rows with positive weight have no finite null model, or None if they have one."""
    y, family = response.y[response.weights > 0], FAMILIES[response.family]
    if family.is_quadratic:
        return None if y.size else "y has no row"
    if family.has_times:
        others = " or have a competing event" * family.has_competing_events
        return None if y.any() else f"y has no events: all {y.size:,} rows are censored{others}"
    if response.classes is None:
        unit = "count" if response.power is None else "value"
        return None if y.any() else f"y needs a positive {unit}, but all {y.size:,} {unit}s are 0"
    if response.trials is not None:
        lacking = "a failure" if (y == 1).all() else None if y.any() else "a success"
        return lacking and f"y needs {lacking}, but none of its {y.size:,} rows has one"
    present = np.unique(y).size
    if present == response.classes.size > 1:
        return None
    found = class_counts(response.classes, y)
    return f"y needs two classes, but has one class: {found}" if present < 2 else f"y lacks a class: it has {found}"


def row_offsets(offset: Any, X: Matrix, classes: np.ndarray | None = None, are_classes: bool = True) -> Floats:
    """One for each row of X; or for several `classes` or responses, a column for each, by name if they name them."""
    if classes is None:
        return row_numbers("offset", offset, X)
    columns = columns_of(offset) or [offset]
    if len(columns) != classes.size:
        unit = "classes" if are_classes else "responses"
        raise ValueError(f"offset needs a column for each of the {classes.size} {unit}, but has {len(columns)}.")
    names = [str(name) for name in names_of_columns(offset) or ()]
    if sorted(names) == sorted(wanted := [str(label) for label in classes]):
        columns = [columns[names.index(name)] for name in wanted]
    return np.column_stack([row_numbers("offset", column, X) for column in columns])
