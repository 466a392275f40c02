"""Survival predictions, judged at one time.

A row that is censored before that time has no known outcome. The others stand in for it, each weighted by the inverse
of its chance of staying uncensored: until just before its own event, or else until that time.
"""

import decimal
from typing import Any

import numpy as np

from ..inputs.times import as_times
from ..model.response import Response
from ..support.arrays import Floats, Mask
from .life_table import LifeTable, has_late_entry, ratio


def check_times(times: Any, cohort: Response, name: str = "times") -> Floats:
    """The distinct times, in order."""
    if times is None:
        return np.zeros(0)
    if cohort.stop is None:
        raise ValueError(f"{name}= is for family='cox' or 'fine_gray', but this fit is {cohort.family}.")
    if has_late_entry(cohort):
        raise ValueError(
            f"The figures at {name}= need every row followed from time 0, but y has later starts. "
            f"Leave out {name}=, or give y as (time, event) with one row for each subject."
        )
    wanted, last = np.unique(as_times(name, times)), cohort.stop[cohort.weights > 0].max()
    if (outside := wanted[(wanted < 0) | (wanted >= last)]).size:
        raise ValueError(
            f"{name} has {outside[0]:g}, but must be from 0 to below {last:g}, where the follow-up of these rows ends. "
            f"Are {name} and y in the same units?"
        )
    return wanted


def typical_times(cohort: Response, most: float) -> Floats:
    """The median and the upper quartile of the follow-up, up to `most`, and rounded down to two digits."""
    stop = np.asarray(cohort.stop)
    if not (most > 0 and (earlier := stop[(stop > 0) & (stop < stop.max())]).size):
        return np.zeros(0)
    times = np.minimum(np.quantile(earlier, [0.5, 0.75]), most)
    digits = decimal.Context(2, decimal.ROUND_DOWN)
    return np.unique([float(digits.create_decimal(str(time))) for time in times])


def at_time(measure: str, time: float) -> str:
    """The name of a row of `scores`. Distinct times get distinct names."""
    return f"{measure} at {np.format_float_positional(time, trim='-')}"


def outcome_name(cohort: Response) -> str:
    return "survival" if cohort.competing is None else "cumulative incidence"


def as_outcome(cohort: Response, risk: Any) -> Any:
    """The chance of the event, in the terms of `outcome_name`. With competing events, the rest is not survival."""
    return 1 - risk if cohort.competing is None else risk


def has_event_by(cohort: Response, time: float) -> Mask:
    return (cohort.y > 0) & (np.asarray(cohort.stop) <= time)


def trapezoid_shares(times: Floats) -> Floats:
    """What each time weighs in a mean from the first to the last."""
    widths = np.diff(times) / np.ptp(times)
    return (np.append(widths, 0) + np.append(0, widths)) / 2


class KnownOutcomes:
    """Under row weights of the shape (..., rows)."""

    def __init__(self, table: LifeTable, weights: Floats) -> None:
        self._table, self._weights, self._uncensored = table, weights, table.uncensored(weights)
        self._ended = ratio(weights * ~table.is_censored, self._uncensored.take(table.position, axis=-1))

    def weights_at(self, time: float) -> Floats:
        """Their sum is that of all rows."""
        passed = np.searchsorted(self._table.times, time, side="right")
        chance = self._uncensored[..., [passed]]
        return np.where(self._table.position < passed, self._ended, self._weights * ratio(np.ones_like(chance), chance))
