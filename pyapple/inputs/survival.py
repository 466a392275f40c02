"""y for the Cox family: times, and events in any of their usual codings."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from ..exceptions import warn
from ..model.response import Response
from ..support.arrays import Floats
from .frames import columns_of, is_pandas
from .matrix import Matrix
from .times import as_times, holds_durations, tied_within_rounding
from .vectors import aligned, as_labels, check_non_negative, first_true, label_key, listing, place, plain

_NUMBERED = re.compile(r"([012])\s*:.*")  # cBioPortal's "1:DECEASED"
_EVENT_WORDS = re.compile(r"dead|death|die|deceased|event|yes|relaps|recur|progress|fail", re.IGNORECASE)


class EventCoding(NamedTuple):
    """The labels of events and of censored rows, where they are not 1 and 0."""

    events: np.ndarray
    censored: np.ndarray


def survival(y: Any, X: Matrix, weights: Floats, strata: Any, ties: str, event: Any = None) -> Response:
    """`event` is the user's option, or the `EventCoding` of an earlier fit."""
    *columns, status = survival_columns(y)
    columns = [aligned("y's time", column, weights.size, X.row_labels) for column in columns]
    times = np.array([as_times("y's time", column, X.row_labels, "row") for column in columns])
    check_non_negative("y's time", times[-1], X.row_labels)
    are_durations = [holds_durations(column) for column, values in zip(columns, times, strict=True) if values.any()]
    if len(set(are_durations)) > 1:
        raise TypeError("Of y's start and stop, one holds durations and the other numbers. Give both in one form.")
    *starts, stop = tied_within_rounding(times)
    start = starts[0] if starts else None
    if start is not None and (row := first_true(stop <= start)) is not None:
        raise ValueError(
            f"y's stop must be later than its start, but {place('row', row, X.row_labels)} has the start "
            f"{start[row]:g} and the stop {stop[row]:g}. The columns are (start, stop, event)."
        )
    names, codes = None, None
    if strata is not None:
        names, codes = as_labels("strata", aligned("strata", strata, stop.size, X.row_labels), X.row_labels)
    events, coding = _events(aligned("y's event", status, stop.size, X.row_labels), event, X.row_labels)
    return Response(
        "cox",
        events,
        weights,
        start=start,
        stop=stop,
        strata=codes,
        strata_names=names,
        ties=ties,
        event_labels=coding and coding.events,
        censored_labels=coding and coding.censored,
    )


def survival_columns(y: Any) -> list[Any]:
    """(time, event) or (start, stop, event)."""
    fields = y.dtype.names if isinstance(y, np.ndarray) else None
    columns = [y[name] for name in fields] if fields else columns_of(y) or [y]
    if len(columns) not in (2, 3):
        raise ValueError(
            "For family='cox', y needs the columns (time, event) or (start, stop, event), or must be "
            f"scikit-survival's record array; it has {len(columns)} column{'s' * (len(columns) > 1)}."
        )
    is_event_first = np.asarray(columns[0]).dtype.kind == "b"  # scikit-survival's order
    return [*columns[1:], columns[0]] if is_event_first else columns


def could_be_events(column: Any) -> bool:
    """Whether it holds 0 and 1, 1 and 2, or a few words."""
    labels = as_labels("y", column, getattr(column, "index", None) if is_pandas(column, "Series") else None)[0]
    numbers = set(map(_as_number, labels[:11].tolist()))
    return numbers <= {0, 1} or numbers <= {1, 2} or (labels.size <= 10 and all(isinstance(n, str) for n in numbers))


def _events(column: Any, event: Any, row_labels: Any) -> tuple[Floats, EventCoding | None]:
    labels, codes = as_labels("y's event", column, row_labels)
    if labels.dtype.kind == "m":  # stacking it beside durations made it one
        labels = labels.astype(np.int64)
    numbers = [_as_number(label) for label in labels.tolist()]
    if "" in numbers:
        where = place("row", int(np.argmax(codes == numbers.index(""))), row_labels)
        raise ValueError(f"y's event has a missing value at {where}: it is blank.")
    if isinstance(event, EventCoding):
        known = {label_key(label): side for side in (0, 1) for label in event[1 - side].tolist()}
        is_known = [label_key(label) in known for label in labels.tolist()]
        # 0 and 1 are clear, unless the fit gave one of them another meaning.
        is_clear = labels.dtype.kind == "b" or (known.get(0, 0) == 0 and known.get(1, 1) == 1)
        if is_clear and set(numbers) <= {0, 1}:
            return np.array(numbers, dtype=np.float64)[codes], event
        if (row := first_true(~np.array(is_known)[codes])) is not None:
            raise ValueError(
                f"y's event is {plain(labels[codes[row]])!r} at {place('row', row, row_labels)}, but the fit has "
                f"{listing(event.events)} for an event and {listing(event.censored)} for a censored row."
            )
        return np.array([known[label_key(label)] for label in labels.tolist()], dtype=np.float64)[codes], event
    if event is not None:
        is_event = _are_named(labels, event)
    elif set(numbers) <= {0, 1}:
        return np.array(numbers, dtype=np.float64)[codes], None
    elif set(numbers) == {1, 2}:
        warn("y's event holds 1 and 2. As in R's Surv, 2 is read as an event and 1 as censored. event=2 says so.")
        is_event = np.array(numbers) == 2
    else:
        row = int(np.array([number not in (0, 1) for number in numbers])[codes].argmax())
        likely = next((label for label in labels if _EVENT_WORDS.match(str(label))), labels[-1])
        advice = f" To name the label of an event among {listing(labels)}, give it as in event={plain(likely)!r}."
        could_be_named = labels.size <= 10 and labels.dtype.kind != "M"
        found = f"{labels[codes[row]]:g}" if labels.dtype.kind in "iuf" else repr(plain(labels[codes[row]]))
        raise ValueError(
            f"y's event must be 1 for an event and 0 for a censored row, but is {found} at "
            f"{place('row', row, row_labels)}. The event is the last column of y.{advice * could_be_named}"
        )
    return is_event[codes].astype(np.float64), EventCoding(labels[is_event], labels[~is_event])


def _are_named(labels: np.ndarray, event: Any) -> np.ndarray:
    named = [event] if np.isscalar(event) else list(event)
    keys = [{label_key(label), _as_number(label)} for label in labels.tolist()]
    if absent := [label for label in named if label_key(label) not in set().union(*keys)]:
        raise ValueError(f"event names {listing(absent)}, but the last column of y holds {listing(labels)}.")
    return np.array([not own.isdisjoint(map(label_key, named)) for own in keys])


def _as_number(label: Any) -> Any:
    """The number that a label spells, or else the label."""
    if isinstance(label, str) and (match := _NUMBERED.fullmatch(label)):
        return int(match[1])
    return label_key(label)
