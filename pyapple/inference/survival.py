"""The baseline hazard of a Cox fit, and the survival curves of new rows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.categories import positions_among
from ..inputs.matrix import Matrix
from ..inputs.times import as_times
from ..inputs.vectors import aligned, as_labels, listing, place
from ..model.likelihoods import FAMILIES
from ..prediction import check_given, link_at, log_hazard_at, rows_for, warn_if_out_of_range
from ..record.fields import PathRecord
from ..record.locating import Points
from ..record.naming import name_index
from ..support.arrays import Floats, Indices
from ..support.limits import check_dense_size

if TYPE_CHECKING:
    import pandas as pd

_SAME_TIME = 1e-12  # of the last event time: 0.3 is not before an event at 0.1 + 0.2
_LOG_HAZARD_AT_MEDIAN = float(np.log(np.log(2)))


class Baseline(NamedTuple):
    """The log of the cumulative hazard where η = 0, at the event times, which are sorted within strata."""

    times: Floats
    strata: Indices
    log_hazard: Floats

    @classmethod
    def of(cls, fit: PathRecord, points: Points) -> Baseline:
        if fit.baseline_times is None or fit.baseline_strata is None:
            if FAMILIES[fit.family].has_times:
                raise ValueError(
                    "This fit holds no baseline hazard, since R keeps none. Fit again, with pyapple.glmnet."
                )
            raise ValueError(f"Survival curves and hazards need family='cox', but this fit is {fit.family}.")
        return cls(fit.baseline_times, fit.baseline_strata, log_hazard_at(fit, points))

    def at(self, times: Floats, stratum: int) -> Floats:
        own = self._of_stratum(stratum)
        passed = np.searchsorted(self.times[own] - _SAME_TIME * self.times.max(), times, side="right")
        return np.append(-np.inf, self.log_hazard[own])[passed]

    def first_reaching(self, log_hazards: Floats, stratum: int) -> Floats:
        own = self._of_stratum(stratum)
        first = np.searchsorted(self.log_hazard[own], log_hazards)
        return np.append(self.times[own], np.inf)[first]

    def _of_stratum(self, stratum: int) -> slice:
        return slice(*np.searchsorted(self.strata, [stratum, stratum + 1]))


class Curves(NamedTuple):
    """The survival curves of some rows."""

    baseline: Baseline
    eta: Floats
    strata: Indices
    row_labels: Any

    @classmethod
    def of(cls, fit: PathRecord, X: Any, points: Points, strata: Any, offset: ArrayLike | None) -> Curves:
        baseline, matrix = Baseline.of(fit, points), rows_for(fit, X, offset, points)
        eta = link_at(fit, matrix, points, offset)[:, 0]
        return cls(baseline, eta, stratum_of_rows(fit, strata, matrix), matrix.row_labels)

    def log_hazards(self, times: Floats) -> Floats:
        check_dense_size("The survival curves", (self.eta.size, times.size), "Ask for fewer rows or times.")
        present, position = np.unique(self.strata, return_inverse=True)
        curves = np.array([self.baseline.at(times, stratum) for stratum in present.tolist()])[position]
        # Adding logarithms keeps a feature with a huge mean from overflowing either factor.
        curves += self.eta[:, None]
        return curves

    def cumulative_hazard(self, times: Floats) -> Floats:
        return _hazards(self.log_hazards(times), "Some rows lie far outside the training rows; check their units.")

    def at(self, times: Floats) -> Floats:
        curves = self.log_hazards(times)
        with np.errstate(over="ignore"):
            return np.exp(np.negative(np.exp(curves, curves), curves), curves)


def survival(curves: Curves, times: ArrayLike) -> Floats:
    values = curves.at(as_times("times", times))
    return values if np.ndim(times) else values[:, 0]


def cumulative_incidence(curves: Curves, times: ArrayLike) -> Floats:
    with np.errstate(over="ignore"):
        values = -np.expm1(-np.exp(curves.log_hazards(as_times("times", times))))
    return values if np.ndim(times) else values[:, 0]


def check_has_survival(fit: PathRecord, method: str) -> None:
    if FAMILIES[fit.family].has_competing_events:
        raise ValueError(
            f"{method} is not valid for family={fit.family!r}: a row that escapes the cause may have had a competing "
            "event, so the model gives no survival. Use cumulative_incidence."
        )


def check_has_incidence(fit: PathRecord) -> None:
    if not (family := FAMILIES[fit.family]).has_competing_events:
        advice = " 1 − survival is the risk only if no other event can come first." * family.has_times
        raise ValueError(f"cumulative_incidence needs family='fine_gray', but this fit is {fit.family}.{advice}")


def cumulative_hazard(curves: Curves, times: ArrayLike) -> Floats:
    values = curves.cumulative_hazard(as_times("times", times))
    return values if np.ndim(times) else values[:, 0]


def median_survival(curves: Curves) -> Floats:
    medians = np.empty(curves.eta.size)
    for stratum in np.unique(curves.strata).tolist():
        rows = curves.strata == stratum
        medians[rows] = curves.baseline.first_reaching(_LOG_HAZARD_AT_MEDIAN - curves.eta[rows], stratum)
    return medians


def _hazards(logs: Floats, advice: str) -> Floats:
    with np.errstate(over="ignore"):
        hazards = np.exp(logs)
    warn_if_out_of_range(hazards[np.isfinite(logs)], "The cumulative hazard", advice)
    return hazards


def baseline_table(fit: PathRecord, points: Points) -> pd.DataFrame:
    import pandas as pd

    baseline = Baseline.of(fit, points)
    hazard = _hazards(
        baseline.log_hazard,
        "The baseline is a row of zeros, and some feature, such as a calendar year, is far from 0. Subtract a typical "
        "value from it, or use fit.survival(X, times) or fit.cumulative_hazard(X, times), which are not affected.",
    )
    table = pd.DataFrame({"time": baseline.times, "cumulative_hazard": hazard})
    if FAMILIES[fit.family].has_competing_events:
        table["cumulative_incidence"] = -np.expm1(-hazard)
    else:
        table["survival"] = np.exp(-hazard)
    if fit.strata_names is not None:
        table.insert(0, "stratum", name_index(fit.strata_names[baseline.strata]))
    return table


def stratum_of_rows(fit: PathRecord, strata: Any, X: Matrix) -> Indices:
    check_given("strata", strata, fit.strata_names is not None)
    n = X.values.shape[0]
    if fit.strata_names is None:
        return np.zeros(n, dtype=np.intp)
    strata = [strata] * n if np.isscalar(strata) else strata
    labels, codes = as_labels("strata", aligned("strata", strata, n, X.row_labels), X.row_labels)
    positions = positions_among(labels.tolist(), fit.strata_names.tolist(), "strata")[codes]
    if positions.min() < 0:
        row = int(positions.argmin())
        raise ValueError(
            f"strata has {listing(labels[[codes[row]]])} at {place('row', row, X.row_labels)}, which has no baseline "
            f"hazard. The fit's strata are {listing(fit.strata_names)}."
        )
    return positions
