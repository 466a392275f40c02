"""y for the survival families: times, and events in any of their usual codings."""

import re
from typing import Any, NamedTuple

import numpy as np

from ..exceptions import warn
from ..model.likelihoods import Likelihood
from ..model.response import Response
from ..support.arrays import Floats, Indices, Mask
from .frames import columns_of, is_pandas
from .matrix import Matrix
from .times import as_times, holds_durations, tied_within_rounding
from .vectors import aligned, as_labels, check_non_negative, first_true, label_key, listing, place, plain

_MOST_CAUSES = 50
_NUMBERED = re.compile(r"([012])\s*:.*")  # cBioPortal's "1:DECEASED"
_EVENT_WORDS = re.compile(r"dead|death|die|deceased|event|yes|relaps|recur|progress|fail", re.IGNORECASE)


class EventCoding(NamedTuple):
    """The labels of events and of censored rows, where they are not 1 and 0."""

    events: np.ndarray
    censored: np.ndarray
    competing: np.ndarray | None = None


def survival(
    y: Any, X: Matrix, weights: Floats, family: type[Likelihood], strata: Any, ties: str, event: Any, censored: Any
) -> Response:
    """`event` is the user's option, or the `EventCoding` of an earlier fit."""
    *columns, status = survival_columns(y)
    if family.has_competing_events and len(columns) > 1:
        raise ValueError(f"For family={family.name!r}, y needs the columns (time, event). It takes no start time.")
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
    status, competing = aligned("y's event", status, stop.size, X.row_labels), None
    coding: EventCoding | None
    if family.has_competing_events:
        (events, competing, coding), ties = _causes(status, event, censored, X.row_labels), "breslow"
    else:
        events, coding = _events(status, event, X.row_labels)
    return Response(
        family.name,
        events,
        weights,
        start=start,
        stop=stop,
        strata=codes,
        strata_names=names,
        ties=ties,
        event_labels=coding and coding.events,
        censored_labels=coding and coding.censored,
        competing=competing,
        competing_labels=coding and coding.competing,
    )


def survival_columns(y: Any) -> list[Any]:
    """(time, event) or (start, stop, event)."""
    fields = y.dtype.names if isinstance(y, np.ndarray) else None
    columns = [y[name] for name in fields] if fields else columns_of(y) or [y]
    if len(columns) not in (2, 3):
        raise ValueError(
            "For survival, y needs the columns (time, event) or (start, stop, event), or must be "
            f"scikit-survival's record array; it has {len(columns)} column{'s' * (len(columns) > 1)}."
        )
    is_event_first = np.asarray(columns[0]).dtype.kind == "b"  # scikit-survival's order
    return [*columns[1:], columns[0]] if is_event_first else columns


def could_be_events(column: Any) -> bool:
    """Whether it holds 0 and 1, 1 and 2, or a few words."""
    labels = as_labels("y", column, getattr(column, "index", None) if is_pandas(column, "Series") else None)[0]
    numbers = set(map(_as_number, labels[:11].tolist()))
    return numbers <= {0, 1} or numbers <= {1, 2} or (labels.size <= 10 and all(isinstance(n, str) for n in numbers))


def _labels_of(column: Any, row_labels: Any) -> tuple[np.ndarray, Indices, list[Any]]:
    """The labels, each row's position among them, and the numbers that they spell."""
    labels, codes = as_labels("y's event", column, row_labels)
    if labels.dtype.kind == "m":  # stacking it beside durations made it one
        labels = labels.astype(np.int64)
    numbers = [_as_number(label) for label in labels.tolist()]
    if "" in numbers:
        where = place("row", int(np.argmax(codes == numbers.index(""))), row_labels)
        raise ValueError(f"y's event has a missing value at {where}: it is blank.")
    return labels, codes, numbers


def _causes(column: Any, event: Any, censored: Any, row_labels: Any) -> tuple[Floats, Mask, EventCoding]:
    """Which rows end in the cause, and which in a competing event."""
    labels, codes, numbers = _labels_of(column, row_labels)
    has_words = any(isinstance(number, str) for number in numbers)
    if isinstance(event, EventCoding):
        is_event, is_censored, is_competing = (_are_among(labels, known) for known in event)
        # A cause that the training rows lacked is still a cause. A word that they lacked may be a slip.
        is_numbered = not has_words and all(_as_number(label) == 0 for label in event.censored.tolist())
        is_numbered &= not any(isinstance(_as_number(label), str) for label in event.events.tolist())
        if is_numbered:
            is_censored |= (np.array(numbers) == 0) & ~(is_event | is_competing)
        elif (row := first_true(~(is_event | is_censored | is_competing)[codes])) is not None:
            raise ValueError(
                f"y's event is {plain(labels[codes[row]])!r} at {place('row', row, row_labels)}, but the fit has "
                f"{listing(event.events)} for the cause, {listing(event.censored) or 'none'} for a censored row, and "
                f"{listing(() if event.competing is None else event.competing) or 'none'} for a competing event."
            )
        return is_event[codes].astype(np.float64), ~(is_event | is_censored)[codes], event
    if labels.size > _MOST_CAUSES:
        raise ValueError(f"y's event has {labels.size:,} labels, too many for causes. It is the last column of y.")
    if event is None and not set(numbers) <= {0, 1}:
        raise ValueError(f"Name the cause to model among {listing(labels)}, as in event={plain(labels[-1])!r}.")
    if censored is None and has_words:
        raise ValueError(
            f"y's event holds words: {listing(labels)}. Say which of them marks a censored row, with censored=; or "
            "give censored=[] if no row is. The others, beside event=, are competing events."
        )
    is_event = np.array(numbers) == 1 if event is None else _are_named("event", labels, event)
    is_censored = np.array(numbers) == 0 if censored is None else _are_named("censored", labels, censored)
    if (is_event & is_censored).any():
        raise ValueError(
            f"{listing(labels[is_event & is_censored])} would be both the event and censored. Without censored=, "
            "0 marks a censored row."
        )
    is_competing = ~(is_event | is_censored)
    coding = EventCoding(labels[is_event], labels[is_censored], labels[is_competing])
    return is_event[codes].astype(np.float64), is_competing[codes], coding


def _events(column: Any, event: Any, row_labels: Any) -> tuple[Floats, EventCoding | None]:
    labels, codes, numbers = _labels_of(column, row_labels)
    if isinstance(event, EventCoding):
        sides = event.censored, event.events
        known = {label_key(label): side for side, part in enumerate(sides) for label in part.tolist()}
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
        is_event = _are_named("event", labels, event)
    elif set(numbers) <= {0, 1}:
        return np.array(numbers, dtype=np.float64)[codes], None
    elif set(numbers) == {1, 2}:
        warn("y's event holds 1 and 2. As in R's Surv, 2 is read as an event and 1 as censored. event=2 says so.")
        is_event = np.array(numbers) == 2
    else:
        row = int(np.array([number not in (0, 1) for number in numbers])[codes].argmax())
        likely = next((label for label in labels if _EVENT_WORDS.match(str(label))), labels[-1])
        advice = f" To name the label of an event among {listing(labels)}, give it as in event={plain(likely)!r}."
        advice += " If there are several causes, see family='fine_gray'." * (labels.size > 2)
        could_be_named = labels.size <= 10 and labels.dtype.kind != "M"
        found = f"{labels[codes[row]]:g}" if labels.dtype.kind in "iuf" else repr(plain(labels[codes[row]]))
        raise ValueError(
            f"y's event must be 1 for an event and 0 for a censored row, but is {found} at "
            f"{place('row', row, row_labels)}. The event is the last column of y.{advice * could_be_named}"
        )
    return is_event[codes].astype(np.float64), EventCoding(labels[is_event], labels[~is_event])


def _are_named(option: str, labels: np.ndarray, given: Any) -> Mask:
    named = [given] if np.isscalar(given) else list(given)
    if absent := [label for label in named if not _are_among(labels, [label]).any()]:
        raise ValueError(f"{option} names {listing(absent)}, but the last column of y holds {listing(labels)}.")
    return _are_among(labels, named)


def _are_among(labels: np.ndarray, named: Any) -> Mask:
    keys = set(map(label_key, named.tolist() if isinstance(named, np.ndarray) else named))
    return np.array([label_key(label) in keys or _as_number(label) in keys for label in labels.tolist()])


def _as_number(label: Any) -> Any:
    """The number that a label spells, or else the label."""
    if isinstance(label, str) and (match := _NUMBERED.fullmatch(label)):
        return int(match[1])
    return label_key(label)
