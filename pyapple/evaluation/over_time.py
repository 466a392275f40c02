"""The Brier score and the AUC of survival predictions at one time.

A row that is censored before that time has no known outcome. The others stand in for it, each weighted by the inverse
of its chance of staying uncensored so long.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..inputs.times import as_times
from ..model.response import Response
from ..support.arrays import Floats
from .ranking import reweighted_auc


def check_times(times: Any, cohort: Response) -> Floats:
    """The distinct times, in order."""
    if times is None:
        return np.zeros(0)
    if cohort.stop is None:
        raise ValueError(f"times= is for family='cox', but this fit is {cohort.family}.")
    if cohort.start is not None and (cohort.start > 0).any():
        raise ValueError(
            "The Brier score and the AUC at times= need every row followed from time 0, but y has later starts. "
            "Leave out times=, or give y as (time, event) with one row for each subject."
        )
    wanted, last = np.unique(as_times("times", times)), cohort.stop.max()
    if (outside := wanted[(wanted < 0) | (wanted >= last)]).size:
        raise ValueError(
            f"times has {outside[0]:g}, but must be from 0 to below {last:g}, where the follow-up of these rows ends. "
            "Are times and y in the same units?"
        )
    return wanted


def brier_score(cohort: Response, time: float, survival: Floats, weights: Floats) -> Floats:
    """For each row of `weights`."""
    failed, survived = _known_outcomes(cohort, time, weights)
    return (failed @ survival**2 + survived @ (1 - survival) ** 2) / weights.sum(axis=1)


def dynamic_auc(cohort: Response, time: float, risk: Floats, weights: Floats) -> Floats:
    """The chance that a row with an event by `time` has a higher risk than one that outlives it."""
    return reweighted_auc(risk, *_known_outcomes(cohort, time, weights))


def _known_outcomes(cohort: Response, time: float, weights: Floats) -> tuple[Floats, Floats]:
    """The weights of the rows with an event by `time`, and of those that outlive it."""
    assert cohort.stop is not None
    order = np.argsort(cohort.stop)
    distinct, starts = np.unique(cohort.stop[order], return_index=True)
    leaving, censored = (np.add.reduceat((weights * part)[:, order], starts, axis=1) for part in (1, 1 - cohort.y))
    later = np.append(leaving[:, :0:-1].cumsum(axis=1)[:, ::-1], np.zeros((len(weights), 1)), axis=1)
    # Kaplan–Meier for the censoring, in which an event comes before a censoring at the same time.
    hazard = np.divide(censored, censored + later, out=np.zeros(later.shape), where=censored > 0)
    uncensored = np.append(np.ones((len(weights), 1)), np.cumprod(1 - hazard, axis=1), axis=1)
    # An event at T needs only to be uncensored just before T.
    chance = uncensored[:, np.minimum(np.searchsorted(distinct, cohort.stop), np.searchsorted(distinct, time, "right"))]
    inflated = np.divide(weights, chance, out=np.zeros(weights.shape), where=chance > 0)
    return inflated * cohort.y * (cohort.stop <= time), inflated * (cohort.stop > time)
