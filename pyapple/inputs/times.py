"""Durations as numbers, and times that differ only by rounding."""

import datetime
import re
from typing import Any

import numpy as np

from ..support.arrays import Floats
from .vectors import as_numbers, as_vector, is_missing, place

_DURATIONS, _DATES = (datetime.timedelta, np.timedelta64), (datetime.date, np.datetime64)
_WRITTEN_DATE = re.compile(r"\s*(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?([-/.])\w{1,3}\2\d\d(\d\d)?)([ T]\d\d?:.*)?")
_TIED = float(np.sqrt(np.finfo(np.float64).eps))  # of the mean time, as in R's coxph
# Times that span many orders of magnitude would all be tied at the low end, so a tie must also be close in itself.
_CLOSE, _ZERO = 1e-4, 1e-12


def as_times(name: str, values: Any, labels: Any = None, unit: str = "position") -> Floats:
    """A number or a vector as a finite vector, with durations in days."""
    array = np.asarray(as_vector(name, np.atleast_1d(values) if np.ndim(values) == 0 else values))
    kinds = set(map(type, array)) if array.dtype.kind == "O" else {array.dtype.type}
    has_dates = any(issubclass(kind, _DATES) for kind in kinds) or (
        array.dtype.kind in "OU" and any(isinstance(value, str) and _WRITTEN_DATE.fullmatch(value) for value in array)
    )
    if has_dates and not any(issubclass(kind, _DURATIONS) for kind in kinds):
        raise TypeError(
            f"{name} holds dates, which do not say when follow-up began. Give durations, as in end - start; "
            "a timedelta counts in days."
        )
    if array.dtype.kind == "m":
        array = _in_days(array)
    elif any(issubclass(kind, _DURATIONS) for kind in kinds):
        for position, value in enumerate(array):
            if not (isinstance(value, _DURATIONS) or is_missing(value) or value == 0):
                raise TypeError(f"{name} holds durations, but has {value!r} at {place(unit, position, labels)}.")
        array = np.array([_in_days(value) if isinstance(value, _DURATIONS) else value for value in array], object)
    return as_numbers(name, array, labels, unit)


def holds_durations(values: Any) -> bool:
    array = np.asarray(values)
    return array.dtype.kind == "m" or (array.dtype.kind == "O" and any(isinstance(v, _DURATIONS) for v in array.flat))


def _in_days(durations: Any) -> Any:
    if isinstance(durations, datetime.timedelta):
        return durations / datetime.timedelta(days=1)
    if np.datetime_data(durations.dtype)[0] in ("Y", "M"):  # of their average length
        durations = durations.astype("m8[s]")
    return durations / np.timedelta64(1, "D")


def tied_within_rounding(times: Floats) -> Floats:
    """Each run of times that differ only by rounding, as 0.3 and 0.1 + 0.2 do, takes the value of its first."""
    distinct, position = np.unique(times, return_inverse=True)
    sizes, steps = np.abs(distinct), np.diff(distinct)
    least, most = _ZERO * float(np.median(sizes)), _TIED * float(sizes.mean())
    rounding = np.maximum(_CLOSE * sizes[1:], least)
    is_tied = steps <= np.minimum(rounding, most)
    first = np.maximum.accumulate(np.arange(distinct.size) * np.append(True, ~is_tied))
    return distinct[first][position].reshape(times.shape)
