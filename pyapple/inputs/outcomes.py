"""y in the form that each family takes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..exceptions import warn
from ..model.response import Response
from ..support.arguments import check_number
from ..support.arrays import Floats, Mask
from .frames import columns_of
from .matrix import Matrix
from .vectors import aligned, as_labels, as_numbers, check_non_negative, place, plain

_WIDEST_SPREAD = 1e140  # squares of larger or smaller deviations leave the range of a float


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


def numbers(y: Any, X: Matrix, weights: Floats, family: str, theta: float | None) -> Response:
    """Counts, or for the Gaussian family any numbers."""
    values = row_numbers("y", y, X)
    if family != "gaussian":
        check_non_negative("y", values, X.row_labels)
    elif (spread := np.ptp(values / 2)) and not 1 / _WIDEST_SPREAD < spread < _WIDEST_SPREAD:
        raise ValueError(f"y has values too {'large' if spread > 1 else 'small'} to square. Rescale it.")
    if theta is not None and theta != np.inf:
        theta = check_number("theta", theta, above=0)
    return Response(family, values, weights, theta=theta)


def classes(y: Any, X: Matrix, weights: Floats, family: str) -> Response:
    if getattr(y, "ndim", 1) == 2 and y.shape == (weights.size, 2) and family == "binomial":
        raise ValueError(
            "y must be a vector or a single column, but has two columns. For successes and failures, give the "
            "successes as y and their sum as trials=. For times and events, use family='cox'."
        )
    labels, codes = as_labels("y", aligned("y", y, weights.size, X.row_labels), X.row_labels)
    if family == "binomial" and labels.size > 2:
        found = f"{labels.size:,}: {class_counts(labels, codes)}"
        raise ValueError(f"y needs two classes, but has {found}. {_other_families(labels)}")
    if family == "multinomial" and labels.size > 1:
        is_lone = (np.bincount(codes, weights > 0)[codes] == 1) & (weights > 0)
        if (row := _first(is_lone)) is not None:
            raise ValueError(
                f"y has only one row of the class {plain(labels[codes[row]])!r}: {place('row', row, X.row_labels)}. "
                "Each class needs two. Drop that row or merge its class; for a continuous y, use family='gaussian'."
            )
    return Response(family, codes.astype(np.float64), weights, classes=labels.copy())


def _other_families(labels: np.ndarray) -> str:
    many = "For more classes, use family='multinomial' in fit_path or cv_path."
    if labels.dtype.kind not in "iuf":
        return many
    if (labels % 1 == 0).all():
        return f"{many} For counts, use family='poisson'; for successes out of N, give N as trials=."
    if labels.min() >= 0 and labels.max() <= 1:
        return "For proportions, give fit_path the numbers of successes as y, and the numbers of trials as trials=."
    return f"For a continuous y, use family='gaussian'. {many}"


def successes(y: Any, X: Matrix, weights: Floats, trials: Any) -> Response:
    """k successes out of N are the share k/N, with N times the weight."""
    counts = row_numbers("y", y, X)
    trials = row_numbers("trials", np.full(counts.size, trials) if np.isscalar(trials) else trials, X)
    for name, values, advice in (("trials", trials, ""), ("y", counts, " Multiply a proportion by its trials.")):
        check_non_negative(name, values, X.row_labels)
        if (row := _first(np.abs(values - values.round()) > 1e-9 * (1 + values))) is not None:
            where = place("row", row, X.row_labels)
            raise ValueError(
                f"With trials=, {name} must hold whole numbers, but has {values[row]:g} at {where}.{advice}"
            )
    counts, trials = counts.round(), trials.round()
    if (row := _first(counts > trials)) is not None:
        where = place("row", row, X.row_labels)
        raise ValueError(f"y has more successes than trials at {where}: {counts[row]:g} out of {trials[row]:g}.")
    if not (weights * trials).any():
        raise ValueError("trials is zero in every row that counts. At least one must be positive.")
    return Response("binomial", counts / np.maximum(trials, 1), weights * trials, None, np.array([0, 1]), trials)


def survival(y: Any, X: Matrix, weights: Floats, strata: Any, ties: str) -> Response:
    *times, event = _survival_columns(y)
    *starts, stop = (row_numbers("y's time", column, X) for column in times)
    check_non_negative("y's time", stop, X.row_labels)
    start = starts[0] if starts else None
    if start is not None and (row := _first(stop <= start)) is not None:
        raise ValueError(
            f"y's stop must be later than its start, but {place('row', row, X.row_labels)} has the start "
            f"{start[row]:g} and the stop {stop[row]:g}. The columns are (start, stop, event)."
        )
    names, codes = None, None
    if strata is not None:
        names, codes = as_labels("strata", aligned("strata", strata, stop.size, X.row_labels), X.row_labels)
    return Response(
        "cox", _events(event, X), weights, start=start, stop=stop, strata=codes, strata_names=names, ties=ties
    )


def _survival_columns(y: Any) -> list[Any]:
    fields = y.dtype.names if isinstance(y, np.ndarray) else None
    columns = [y[name] for name in fields] if fields else columns_of(y) or [y]
    if len(columns) not in (2, 3):
        raise ValueError(
            "For family='cox', y needs the columns (time, event) or (start, stop, event), or must be "
            f"scikit-survival's record array; it has {len(columns)} column{'s' * (len(columns) > 1)}."
        )
    is_event_first = np.asarray(columns[0]).dtype.kind == "b"  # scikit-survival's order
    return [*columns[1:], columns[0]] if is_event_first else columns


def _events(column: Any, X: Matrix) -> Floats:
    event = row_numbers("y's event", column, X)
    if np.array_equal(np.unique(event), [1, 2]):
        warn("y's event holds 1 and 2. As in R's Surv, 2 is read as an event and 1 as censored.")
        return event - 1
    if (row := _first((event != 0) & (event != 1))) is not None:
        raise ValueError(
            f"y's event must be 1 for an event and 0 for a censored row, but is {event[row]:g} at "
            f"{place('row', row, X.row_labels)}. The event is the last column of y."
        )
    return event


def _first(is_bad: Mask) -> int | None:
    return int(is_bad.argmax()) if is_bad.any() else None
