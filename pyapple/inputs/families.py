"""Telling the family from y."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.likelihoods import families_taking
from .frames import columns_of
from .survival import could_be_events
from .times import holds_durations
from .vectors import as_labels, as_vector, label_key, listing

_TELLING_OPTIONS = "trials", "theta", "censored", "event", "strata", "power"


def family_of(y: Any, options: Mapping[str, Any] | None = None) -> tuple[str, str]:
    """The family, and the reason. Among the other `options` of the call, one that only one family takes settles it."""
    for option in _TELLING_OPTIONS:
        if (options or {}).get(option) is not None:
            return families_taking(option)[0], f"{option}= was given"
    fields = y.dtype.names if isinstance(y, np.ndarray) else None
    columns = [y[name] for name in fields] if fields else columns_of(y)
    if columns is not None and len(columns[0]) > 1:
        return _of_columns(columns)
    vector = as_vector("y", y)
    if holds_durations(vector) or vector.dtype.kind == "M":
        raise ValueError(
            "y holds times, but no events. For survival, give the columns (time, event). If no time is censored, "
            "give family='gamma' or family='gaussian'."
        )
    labels, _ = as_labels("y", vector, getattr(vector, "index", None))
    if labels.size < 2:
        raise ValueError(f"y needs at least two distinct values, but has {listing(labels) or 'none'}.")
    if labels.size == 2:
        return "binomial", "y has two values"
    if vector.dtype.name.startswith(("category", "dictionary")):
        return "multinomial", f"y has {labels.size} categories"
    if labels.dtype.kind in "US":
        _refuse_spoilt_numbers(labels)
        return "multinomial", f"y is text with {labels.size} values"
    if not _are_whole(labels):
        return "gaussian", "y holds measurements"
    choices = ["family='gaussian' for measurements such as ages", "family='multinomial' for codes of classes"]
    choices += ["family='poisson' or family='negative_binomial' for counts"] * bool(labels.min() >= 0)
    raise ValueError(
        f"y holds {labels.size:,} distinct whole numbers, from {labels.min():g} to {labels.max():g}, which do not tell "
        f"the family. Give {'; '.join(choices)}."
    )


def _of_columns(columns: list[Any]) -> tuple[str, str]:
    first, last = (could_be_events(column) for column in (columns[0], columns[-1]))
    is_flagged = np.asarray(columns[0]).dtype.kind == "b" and not last  # scikit-survival's order
    is_time = not could_be_events(columns[-2]) or holds_durations(columns[-2])
    if len(columns) <= 3 and (is_flagged or (last and is_time)):
        return "cox", "y has times and events"
    labels = [as_labels("y", column)[0] for column in columns]
    if all(part.dtype.kind == "f" and not _are_whole(part) for part in labels):
        return "mgaussian", f"y has {len(columns)} columns of measurements"
    order = " with the event last" * first
    raise ValueError(
        f"y has {len(columns)} columns, which do not tell the family. Give family='cox' for (time, event) or "
        f"(start, stop, event){order}; family='fine_gray' for (time, cause); family='mgaussian' for several "
        "measurements; or for successes and failures, the successes as y and their sum as trials=."
    )


def _are_whole(labels: np.ndarray) -> bool:
    return bool((labels % 1 == 0).all())


def _refuse_spoilt_numbers(labels: np.ndarray) -> None:
    words = [label for label in labels.tolist() if isinstance(label_key(label), str)]
    if labels.size - len(words) > max(10, len(words)):
        beside = f", beside {listing(words, most=3)}" if words else ""
        raise TypeError(f"y holds numbers as text{beside}. Make it numeric, or for classes give family='multinomial'.")
