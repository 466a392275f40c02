"""One value for each row or column: flattening, alignment by label, and checks."""

import re
import sys
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ..exceptions import AlignmentWarning, warn
from ..support.arrays import Floats, Mask
from .frames import as_pandas, foreign_column, foreign_table, is_pandas, stored_index

NUMBER_TYPES = (Real, Decimal, np.bool_)
_NUMERAL = re.compile(r"[+-]?(\d{1,300}(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)

# `as_matrix` gives each call row labels of its own, so a call warns once, however many vectors it aligns.
_WARNED_OF: WeakValueDictionary[int, Any] = WeakValueDictionary()


def plain(value: Any) -> Any:
    """A NumPy scalar as the Python one, which reads better in a message."""
    return value.item() if isinstance(value, np.generic) else value


def label_key(label: Any) -> Any:
    """What makes 4, 4.0 and "4" one label. A column changes between them when a NaN or a word comes or goes."""
    if not isinstance(label, str):
        return plain(label) if isinstance(label, NUMBER_TYPES) else str(label)
    text = label.strip()
    if _NUMERAL.fullmatch(text):
        return int(text) if text.isdigit() else float(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def first_true(is_bad: Mask) -> int | None:
    return int(is_bad.argmax()) if is_bad.any() else None


def place(unit: str, position: int, labels: Any = None) -> str:
    """Such as "row 3" or "row 3 ('patient4')"."""
    label = position if labels is None else plain(labels[position])
    return f"{unit} {position}" if label == position else f"{unit} {position} ({label!r})"


def listing(values: Iterable[Any], most: int = 10) -> str:
    """The first few values, and how many more there are."""
    shown = [repr(plain(value)) for value in values]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def aligned(name: str, values: Any, length: int, labels: Any, unit: str = "row") -> Any:
    """`values` as a vector in the order of X's rows (or columns). A Series stays one, to keep its dtype."""
    values = as_vector(name, values)
    if len(values) != length:
        raise ValueError(f"{name} has {len(values):,} values, but X has {length:,} {unit}s.")
    if labels is None or not is_pandas(values, "Series"):
        return values
    index, wanted = values.index, sys.modules["pandas"].Index(labels, tupleize_cols=False)
    if index.equals(wanted):
        return values
    has_default = is_default_range(index) or is_default_range(wanted)
    if are_same_labels(index, wanted):
        if has_default and unit == "row":
            warn_of_reordering(name, labels, "though one of the two indexes is only the default range")
        return values.loc[wanted]
    # A default index beside other labels carries no information, so the order stands.
    if has_default:
        return values
    unmatched = wanted[~wanted.isin(index)]
    cause = f"{name} lacks {listing(unmatched)}" if len(unmatched) else "labels are repeated"
    raise ValueError(
        f"{name} cannot be aligned with the {unit}s of X by label: {cause}. "
        f"To match them by position, pass {name}.to_numpy()."
    )


def is_default_range(index: Any) -> bool:
    return list(index) == list(range(len(index)))


def are_same_labels(index: Any, other: Any) -> bool:
    """Whether two pandas indexes hold the same labels, each once, in any order."""
    return len(index) == len(other) and index.is_unique and other.is_unique and bool(other.isin(index).all())


def warn_of_reordering(name: str, row_labels: Any, why_notable: str) -> None:
    if id(row_labels) not in _WARNED_OF:
        _WARNED_OF[id(row_labels)] = row_labels
        warn(
            f"{name} was reordered by its index labels to match the rows of X, {why_notable}. If the rows already "
            f"correspond by position, pass {name}.to_numpy(), and likewise for any other Series; if the labels are "
            f"right, pass {name}.loc[X.index].",
            AlignmentWarning,
        )


def as_vector(name: str, values: Any) -> Any:
    """A Series, a Categorical or a flat array."""
    if (table := foreign_table(values)) is not None:
        values = as_pandas(table)
        if values.shape[1] == 1 and not stored_index(table):  # without the index, which the user never gave
            values = values.iloc[:, 0].array
    elif (column := foreign_column(values)) is not None:
        values = column
    if is_pandas(values, "DataFrame") and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if is_pandas(values, "CategoricalIndex"):
        values = values.array
    return values if is_pandas(values, "Series") or is_pandas(values, "Categorical") else _flat(name, values)


def _flat(name: str, values: Any) -> np.ndarray:
    if np.ma.is_masked(values):
        values = np.where(values.mask, None, values.data)
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be a vector, but its entries have different lengths.") from None
    if array.dtype.kind == "U" and not isinstance(values, np.ndarray):
        array = np.asarray(values, dtype=object)  # NumPy would turn a NaN among strings into "nan"
    if array.ndim == 2 and 1 in array.shape:
        return array.ravel()
    if array.ndim != 1:
        found = f"an array of shape {array.shape}" if array.ndim else type(values).__name__
        raise ValueError(f"{name} must be a vector or a single column, not {found}.")
    return array


def is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas.NA has no truth value
        return True


def as_numbers(name: str, values: Any, labels: Any = None, unit: str = "row") -> Floats:
    """A new, finite float64 vector."""
    array = np.asarray(as_vector(name, values))
    if array.dtype.kind in "mM":  # as floats, they would be clock ticks
        raise TypeError(f"{name} must hold numbers, but holds times. For days, divide by pandas.Timedelta(days=1).")
    if array.dtype.kind not in "biuf":
        for position, value in enumerate(array):
            if is_missing(value):
                raise ValueError(f"{name} has a missing value at {place(unit, position, labels)}.")
            if not isinstance(value, NUMBER_TYPES) or isinstance(value, np.timedelta64):
                where = place(unit, position, labels)
                raise TypeError(f"{name} must hold numbers, but has {plain(value)!r} at {where}.")
    numbers = array.astype(np.float64)
    if not np.isfinite(numbers).all():
        position = int(np.argmin(np.isfinite(numbers)))
        raise ValueError(f"{name} has {non_finite(numbers[position])} at {place(unit, position, labels)}.")
    return numbers


def non_finite(value: float) -> str:
    return "a missing value (NaN)" if np.isnan(value) else "an infinite value"


def check_non_negative(name: str, values: Floats, labels: Any = None, unit: str = "row", advice: str = "") -> None:
    if (values < 0).any():
        position = int(np.argmax(values < 0))
        where = place(unit, position, labels)
        raise ValueError(
            f"{name} must be at least 0, but has the negative value {values[position]:g} at {where}.{advice}"
        )


def as_labels(name: str, values: Any, labels: Any = None) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, in category order or else sorted, and each row's position among them."""
    values = as_vector(name, values)
    if is_pandas(values.dtype, "ArrowDtype") and values.dtype.name.startswith("dictionary"):
        values = as_vector(name, values.array.__arrow_array__())
    array = np.asarray(values)
    if array.dtype.kind == "f":
        as_numbers(name, array, labels)
    elif array.dtype.kind == "O":
        for position, value in enumerate(array):
            if is_missing(value):
                raise ValueError(f"{name} has a missing value at {place('row', position, labels)}.")
    if str(values.dtype) == "category":
        categorical = getattr(values, "array", values).remove_unused_categories()
        distinct, codes = np.asarray(categorical.categories), categorical.codes.astype(np.intp)
    else:
        try:
            distinct, codes = np.unique(array, return_inverse=True)
        except TypeError:
            raise TypeError(f"{name} mixes text and numbers: {listing(dict.fromkeys(array))}.") from None
    return np.array(distinct.tolist()) if distinct.dtype.kind == "O" else distinct, codes
