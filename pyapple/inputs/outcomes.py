"""y in the form that each family takes."""

from typing import Any

import numpy as np

from ..model.likelihoods import Likelihood
from ..model.response import Response
from ..support.arguments import check_number
from ..support.arrays import Floats
from .categories import positions_among
from .frames import columns_of, names_of_columns
from .matrix import Matrix
from .times import as_times
from .vectors import aligned, as_labels, as_numbers, check_non_negative, first_true, listing, place, plain

DEFAULT_POWER = 1.5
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


def numbers(
    y: Any, X: Matrix, weights: Floats, family: type[Likelihood], theta: float | None = None, power: float | None = None
) -> Response:
    """Counts, amounts, or for the Gaussian family any numbers."""
    if family.is_quadratic and (columns := columns_of(y)) is not None and len(columns[0]) == weights.size > 1:
        raise ValueError(
            f"y must be a vector or a single column, but has {len(columns)} columns. For several responses, use "
            "family='mgaussian'."
        )
    values = _measurements("y", y, X)
    if family.is_quadratic:
        _check_spread("y", values)
    elif (family.variance_power or 0) >= 2 and (row := first_true(values <= 0)) is not None:
        other = "For values below 0, use family='gaussian'" if values.min() < 0 else "For zeros, use family='tweedie'"
        where = place("row", row, X.row_labels)
        raise ValueError(
            f"y must be greater than 0 for family={family.name!r}, but is {values[row]:g} at {where}. {other}."
        )
    else:
        check_non_negative("y", values, X.row_labels, advice=" For measurements, use family='gaussian'.")
    if theta is not None and theta != np.inf:
        theta = check_number("theta", theta, above=0)
    if "power" not in family.own_options:
        return Response(family.name, values, weights, theta=theta)
    power = check_number("power", DEFAULT_POWER if power is None else power, above=1, below=2)
    return Response(family.name, values, weights, power=power)


def responses(y: Any, X: Matrix, weights: Floats, known: np.ndarray | None = None) -> Response:
    """Several measurements of each row. Named ones are put in the order of an earlier fit's `known` names."""
    columns, names = columns_of(y), names_of_columns(y)
    if columns is None:
        raise ValueError("For family='mgaussian', y needs two or more columns. For one, use family='gaussian'.")
    if known is None:
        known = np.array([f"y{k}" for k in range(len(columns))] if names is None else names, dtype=object)
    elif names is not None and len(set(wanted := known.tolist())) == known.size and set(wanted) <= set(names):
        columns = [columns[names.index(name)] for name in wanted]
    elif len(columns) != known.size or (names is not None and known[0] != "y0" and names != known.tolist()):
        found = f"{len(columns)} columns" if names is None else listing(names)
        raise ValueError(f"y needs the fit's responses {listing(known)}, but has {found}.")
    values = np.empty((weights.size, known.size))
    for k, (name, column) in enumerate(zip(known, columns, strict=True)):
        values[:, k] = _measurements(f"y[{name!r}]", column, X)
        _check_spread(f"y[{name!r}]", values[:, k])
    return Response("mgaussian", values, weights, responses=known)


def _measurements(name: str, values: Any, X: Matrix) -> Floats:
    return as_times(name, aligned(name, values, X.values.shape[0], X.row_labels), X.row_labels, "row")


def _check_spread(name: str, values: Floats) -> None:
    if (spread := np.ptp(values / 2)) and not 1 / _WIDEST_SPREAD < spread < _WIDEST_SPREAD:
        raise ValueError(f"{name} has values too {'large' if spread > 1 else 'small'} to square. Rescale it.")


def known_classes(y: Any, X: Matrix, weights: Floats, family: str, known: np.ndarray) -> Response:
    """Numbered as in an earlier fit. Some of its classes may be absent."""
    labels, codes = as_labels("y", aligned("y", y, weights.size, X.row_labels), X.row_labels)
    positions = positions_among(labels.tolist(), known.tolist())[codes]
    if (row := first_true(positions < 0)) is not None:
        where = place("row", row, X.row_labels)
        raise ValueError(f"y has {plain(labels[codes[row]])!r} at {where}, but the fit's classes are {listing(known)}.")
    return Response(family, positions.astype(np.float64), weights, classes=known)


def classes(y: Any, X: Matrix, weights: Floats, family: type[Likelihood]) -> Response:
    if getattr(y, "ndim", 1) == 2 and y.shape == (weights.size, 2) and family.is_binary:
        raise ValueError(
            "y must be a vector or a single column, but has two columns. For successes and failures, give the "
            "successes as y and their sum as trials=. For times and events, use family='cox'."
        )
    y = aligned("y", y, weights.size, X.row_labels)
    labels, codes = as_labels("y", y, X.row_labels)
    if family.is_binary and labels.size > 2:
        found = f"{labels.size:,}: {class_counts(labels, codes)}"
        raise ValueError(f"y needs two classes, but has {found}. {_other_families(labels)}")
    if not family.is_binary and labels.size > 1:
        is_alone = (np.bincount(codes, weights > 0)[codes] == 1) & (weights > 0)
        if (row := first_true(is_alone)) is not None:
            raise ValueError(
                f"y has only one row of the class {plain(labels[codes[row]])!r}: {place('row', row, X.row_labels)}. "
                "Each class needs two. Drop that row or merge its class; for a continuous y, use family='gaussian'."
            )
    is_ordered = labels.size > 2 and bool(getattr(getattr(y.dtype, "pyarrow_dtype", y.dtype), "ordered", False))
    return Response(
        family.name, codes.astype(np.float64), weights, classes=labels.copy(), has_ordered_classes=is_ordered
    )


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
        if (row := first_true(np.abs(values - values.round()) > 1e-9 * (1 + values))) is not None:
            where = place("row", row, X.row_labels)
            raise ValueError(
                f"With trials=, {name} must hold whole numbers, but has {values[row]:g} at {where}.{advice}"
            )
    counts, trials = counts.round(), trials.round()
    if (row := first_true(counts > trials)) is not None:
        where = place("row", row, X.row_labels)
        raise ValueError(f"y has more successes than trials at {where}: {counts[row]:g} out of {trials[row]:g}.")
    if not (weights * trials).any():
        raise ValueError("trials is zero in every row that counts. At least one must be positive.")
    return Response("binomial", counts / np.maximum(trials, 1), weights * trials, None, np.array([0, 1]), trials)
