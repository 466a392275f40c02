"""Whether predictions are as large as what was observed: the slope and the intercept, and a verdict in words."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from ..inference.regression import NotEstimable, regress
from ..inputs.vectors import plain
from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..support.arrays import Floats, Indices
from .life_table import LifeTable
from .over_time import KnownOutcomes, as_outcome, has_event_by, outcome_name
from .predicted import Predicted, means_of, pooled
from .ranking import ROUNDING
from .uncertainty import Estimate, Sampling

# A failure is clear if it is this many standard errors, and also large enough to matter.
_CLEAR_Z, _SLOPE_FACTOR, _SHARE_OFF = 3.0, 1.25, 0.1
SAME_PREDICTION = "every row has the same prediction"


def why_nothing_to_fit(cohort: Response) -> str | None:
    family = FAMILIES[cohort.family]
    if family.has_times:
        return None if cohort.y.any() else "the rows have no event"
    if family.is_binary:
        return None if 0 < cohort.y.mean() < 1 else "the rows hold one class"
    if cohort.classes is not None:
        return None if np.unique(cohort.y).size == cohort.classes.size else "the rows lack a class"
    return None if family.is_quadratic or cohort.y.any() else "y is 0 in every row"


@np.errstate(all="ignore")  # predictions for rows far from the training rows can overflow
def slope_and_intercepts(
    response: Response, folds: Sequence[Predicted], sampling: Sampling
) -> tuple[dict[str, Estimate], dict[str, str]]:
    """The estimates, and why any is NaN. Repeats of the folds are fitted one by one, and averaged."""
    repeats = [[fold for fold in folds if fold.repeat == repeat] for repeat in {fold.repeat for fold in folds}]
    found, reasons = dict[str, Estimate](), dict[str, str]()
    fits: list[tuple[list[str], Callable]] = [(["slope"], _slope), (_intercept_names(response), _intercepts)]
    for names, fit in fits[: 1 + FAMILIES[response.family].has_intercept]:
        results = []
        for own in repeats:
            rows = np.concatenate([fold.rows for fold in own])
            try:
                if problem := why_nothing_to_fit(cohort := response.take(rows)):
                    raise NotEstimable(problem)
                results.append(fit(cohort, own, sampling.clusters(rows)))
            except NotEstimable as error:
                reason = str(error)
        if results:
            found |= {
                name: sampling.estimate(*column) for name, column in zip(names, np.mean(results, axis=0).T, strict=True)
            }
        else:
            found, reasons = found | dict.fromkeys(names, Estimate()), reasons | dict.fromkeys(names, reason)
    return found, reasons


def _intercept_names(response: Response) -> list[str]:
    if not FAMILIES[response.family].has_several_outputs:
        return ["intercept"]
    labels = response.responses if response.classes is None else response.classes[1:]
    return [f"intercept of {plain(label)}" for label in np.asarray(labels)]


def _intercept_columns(cohort: Response, width: int) -> Floats:
    """One for each linear predictor, but for the first of several classes. Cox has none."""
    family = FAMILIES[cohort.family]
    first = int(not family.has_intercept or (family.has_classes and width > 1))
    return np.eye(width)[first:].repeat(cohort.y.shape[0], axis=1)


def _slope(cohort: Response, folds: Sequence[Predicted], clusters: Indices | None) -> Floats:
    """A fold's level falls as its held-out rows' outcomes rise, so it is left out. Classes share one slope."""
    eta = np.concatenate([(fold.eta - fold.level).reshape(fold.rows.size, -1) for fold in folds]).T
    size = max(np.abs(fold.eta).max() for fold in folds)
    eta -= eta.mean(axis=1, keepdims=True)
    if not (scale := np.abs(eta).max()) > ROUNDING * (size if FAMILIES[cohort.family].is_quadratic else max(size, 1)):
        raise NotEstimable(SAME_PREDICTION)
    columns = np.vstack([eta.ravel() / scale, _intercept_columns(cohort, len(eta))])
    slope = regress(dataclasses.replace(cohort, offset=None), columns, clusters)[:, :1]
    return slope / np.array([[scale], [scale], [1.0]])


def _intercepts(cohort: Response, folds: Sequence[Predicted], clusters: Indices | None) -> Floats:
    eta = np.concatenate([fold.eta for fold in folds])
    return regress(dataclasses.replace(cohort, offset=eta), _intercept_columns(cohort, eta.size // len(eta)), clusters)


@np.errstate(all="ignore")
def verdict(
    response: Response, folds: Sequence[Predicted], sampling: Sampling, found: dict[str, Estimate], times: Floats
) -> str | None:
    """A sentence, if calibration clearly fails."""
    if FAMILIES[response.family].has_times:
        failures = [_failure_at(response, folds, sampling, time) for time in times]
    else:
        failures = _failures_of_means(response, folds, [found[name] for name in _intercept_names(response)])
    clauses = [words for z, words in sorted(failures, reverse=True) if z >= _CLEAR_Z][:1]
    slope = found["slope"]
    if abs(slope.estimate - 1) >= _CLEAR_Z * slope.se and not 1 / _SLOPE_FACTOR < slope.estimate < _SLOPE_FACTOR:
        fault = "too close together" if slope.estimate > 1 else "too extreme" if slope.estimate > 0 else "reversed"
        clauses.append(f"its predictions are {fault} (slope {slope.estimate:.2f})")
    return f"The model is miscalibrated: {', and '.join(clauses)}." if clauses else None


def _failures_of_means(response: Response, folds: Sequence[Predicted], intercepts: list[Estimate]) -> list[tuple]:
    """For each class or response whose mean is off by enough to matter: by how many standard errors, and words."""
    cohort, family = pooled(response, folds), FAMILIES[response.family]
    n, labels = cohort.weights.size, response.classes if response.responses is None else response.responses
    y = cohort.y.reshape(n, -1)
    if family.has_classes and family.has_several_outputs:
        y = 1.0 * (y == np.arange(folds[0].eta.shape[1]))
    observed, predicted = (
        np.average(part, 0, cohort.weights) for part in (y, means_of(response, folds).reshape(n, -1))
    )
    sizes = np.minimum(observed, 1 - observed) if family.has_classes else observed
    if family.is_quadratic:  # a measurement's 0 is arbitrary
        sizes = np.sqrt(np.average((y - observed) ** 2, 0, cohort.weights))
    z = np.nan_to_num([abs(one.estimate) / np.float64(one.se) for one in intercepts])
    if z.size < observed.size:  # all classes are measured against the first, so the one that is most off is named
        z = z.max() * (np.arange(observed.size) == np.abs(observed - predicted).argmax())
    failures = []
    for k in np.flatnonzero(np.abs(observed - predicted) >= _SHARE_OFF * sizes):
        whose = "" if labels is None or response.trials is not None else f" for {plain(labels[k + family.is_binary])!r}"
        ours, seen = (_percent(part[k]) if family.has_classes else f"{part[k]:.4g}" for part in (predicted, observed))
        failures.append((z[k], f"it predicts a mean of {ours}{whose}, where {seen} is observed"))
    return failures


def _failure_at(response: Response, folds: Sequence[Predicted], sampling: Sampling, time: float) -> tuple[float, str]:
    cohort, risk = pooled(response, folds), means_of(response, folds, time)
    known, is_case = KnownOutcomes(LifeTable(cohort), cohort.weights).weights_at(time), has_event_by(cohort, time)
    observed, predicted = np.average(is_case, weights=known), np.average(risk, weights=cohort.weights)
    rows, shares = np.concatenate([fold.rows for fold in folds]), known / known.sum()
    # The larger of the variance that is seen and the one that the model expects, since few events show too little.
    errors = is_case - risk - (observed - predicted)
    se = sampling.error_of_sum(response, rows, shares * errors)
    se = max(se, sampling._replace(group_of_row=None).error_of_sum(response, rows, shares * np.sqrt(risk * (1 - risk))))
    matters = abs(observed - predicted) > _SHARE_OFF * min(observed, 1 - observed)
    what, (ours, seen) = outcome_name(response), map(_percent, as_outcome(response, np.array([predicted, observed])))
    words = f"it predicts a {what} of {ours} at time {time:g}, where {seen} is observed"
    return float(abs(observed - predicted) / np.float64(se)) if matters else 0.0, words


def _percent(share: float) -> str:
    return f"{share:.0%}" if 0.1 <= share <= 0.9 else f"{share:.1%}"
