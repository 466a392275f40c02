"""`evaluate`: one point of a fit, scored on rows that it has not seen."""

import copy
from typing import Any

import numpy as np

from ..inference.supports import Submodel
from ..inference.survival import Baseline, Curves, stratum_of_rows
from ..inference.training import Given, Training
from ..inputs.matrix import Matrix
from ..inputs.sample import why_unfittable
from ..inputs.vectors import aligned, as_labels
from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..prediction import average_link, features_in_use, link_at, locate, locate_one, support
from ..record.fields import PathRecord
from ..record.locating import Points
from ..record.naming import model_name
from ..support.arguments import check_integer
from ..support.arrays import Floats, Indices
from .bootstrap import Bootstrap
from .over_time import check_times
from .predicted import Predicted
from .reports import counted
from .result import Evaluation
from .risk_groups import check_cutpoints, with_own_cuts
from .uncertainty import Sampling, repeats_of

_DRAWS, _FEWER_DRAWS, _LARGE_COHORT = 1000, 200, 5000
_MANY_STRATA, _ROWS_IN_A_MATCHED_SET = 30, 5


def evaluate(
    fit: PathRecord,
    given: Given,
    points: Points,
    *,
    times: Any,
    groups: Any,
    against: Any,
    cutpoints: Any,
    draws: int | None,
    seed: int,
) -> Evaluation:
    draws = None if draws is None else check_integer("draws", draws, at_least=0, at_most=10**6)
    seed, shares = check_integer("seed", seed, at_least=0), check_cutpoints(cutpoints, fit.family)
    X, response = given.checked(fit, points)
    rows = np.flatnonzero(response.weights)
    cohort = response.take(rows)
    times = check_times(times, cohort)

    link, model = _predicted(fit, points, given, X, response, times, shares)
    model.warn_if_beyond_follow_up(times)
    is_null_on_path = bool(np.isin(support(fit, 0), fit.unpenalized).all())
    with np.errstate(all="ignore"):
        null = (
            _predicted(fit, locate(fit, 0), given, X, response, times, shares)[1]
            if is_null_on_path
            else _fitted_null(fit, X, response)
        )
    rival = null if against is None else _predicted_by_other(against, fit, given, response, times, shares)

    if groups is not None:
        groups = as_labels("groups", aligned("groups", groups, len(link), X.row_labels), X.row_labels)[1]
    size = repeats_of(cohort).sum() if groups is None else rows.size
    units, drawn = _units_without_groups(cohort, size) if groups is None else ("groups", groups[rows])
    draws = draws if draws is not None else _DRAWS if size <= _LARGE_COHORT else _FEWER_DRAWS
    bootstrap = Bootstrap(cohort, None if drawn is None else np.unique(drawn, return_inverse=True)[1], draws, seed)
    with np.errstate(all="ignore"):
        estimates, gains, further = bootstrap.estimates(times, model, null, rival)

    notes = [f"The scores' 95% intervals come from {draws:,} bootstrap draws of the {units}."] * (draws > 0)
    if against is None:
        notes = [" ".join([*notes, "Gains are over the baseline."])]
    else:
        size_of_other = counted(features_in_use(against, locate_one(against, None)).size, "feature")
        notes.append(f"Gains are over the other fit, {model_name(against)} with {size_of_other}.")
    if fit.relaxed_a0 is not None:
        notes.append(f"The blend with the refit is relax = {1 if points.relax is None else points.relax[0]:g}.")
    if not is_null_on_path:
        done = "was fitted" if null is not None else "could not be fitted"
        notes.append(f"The path has no point without penalized features, so the baseline {done} to these rows.")
    if FAMILIES[fit.family].has_times and model.cuts is None:
        model = with_own_cuts(model, response, shares)
        notes.append(
            "The fit is from an earlier release or from R, so the risk groups are cut at these rows' own quantiles."
        )
    models = {"model": model, "baseline": null, "against": None if against is None else rival}
    upper, lower = fit.lambda_[points.upper[0]], fit.lambda_[points.lower[0]]
    return Evaluation(
        model=model_name(fit),
        lam=float(upper + points.fraction[0] * (lower - upper)),
        df=features_in_use(fit, points).size,
        link=link,
        _estimates=estimates,
        _gains=gains,
        _further=further,
        _models={name: [one] for name, one in models.items() if one is not None},
        _sampling=Sampling(groups),
        _response=copy.deepcopy(response),  # its arrays may be the caller's own
        _row_labels=X.row_labels,
        _times=times,
        _notes=tuple(notes),
    )


def _predicted(
    fit: PathRecord, points: Points, given: Given, X: Matrix, response: Response, times: Floats, shares: Floats
) -> tuple[Floats, Predicted]:
    """η of all rows, and the predictions for those that are scored."""
    eta = link_at(fit, X, points, None)[..., 0] + (0.0 if response.offset is None else response.offset)
    rows, level, strata = np.flatnonzero(response.weights), 0.0, None
    if FAMILIES[fit.family].has_times:  # a fit from an earlier release does not hold its average row
        level = np.average(eta, None, response.weights) if fit.feature_mean is None else average_link(fit, points)[0]
        try:
            Baseline.of(fit, points)
            strata = stratum_of_rows(fit, given.strata, X)[rows]
        except ValueError:  # only absolute risks need a baseline hazard, so a new site can still be ranked
            if times.size:
                raise
    return eta - level, Predicted.of(fit, points, rows, eta[rows], level, strata, shares)


def _predicted_by_other(
    other: Any, fit: PathRecord, given: Given, response: Response, times: Floats, shares: Floats
) -> Predicted:
    """At its own default point. It reads X and y in its own way, and takes an offset or strata only if it had them."""
    if not isinstance(other, PathRecord):
        raise TypeError(f"against must be another fit, a PathFit or CVFit, not {type(other).__name__}.")
    if (other.family, other.power) != (fit.family, fit.power):
        raise ValueError(f"against must have the family of this fit, {model_name(fit)}, but is {model_name(other)}.")
    for name, is_needed in (("offset", other.has_offset), ("strata", other.strata_names is not None)):
        if not is_needed:
            given = given._replace(**{name: None})
        elif getattr(given, name) is None:
            raise ValueError(f"Only the fit in against= was made with {name}=. Evaluate that one against this one.")
    points = locate_one(other, None)
    try:
        X, own = given.checked(other, points)
        predicted = _predicted(other, points, given, X, own, times, shares)[1]
    except ValueError as error:
        raise ValueError(f"The fit in against= cannot score these rows. {error}") from None
    if not (np.array_equal(own.y, response.y) and other.width == fit.width):
        raise ValueError("The fit in against= has other classes or events than this one. Fit both to the same y.")
    predicted.warn_if_beyond_follow_up(times)
    return predicted


def _units_without_groups(cohort: Response, size: float) -> tuple[str, Indices | None]:
    """Drawing single rows would break up matched sets, and so count each of their pairs twice in the variance."""
    count = 0 if cohort.strata is None else np.unique(cohort.strata).size
    is_matched = count > 1 and count >= min(_MANY_STRATA, size / _ROWS_IN_A_MATCHED_SET)
    return ("strata", cohort.strata) if is_matched else ("rows", None)


def _fitted_null(fit: PathRecord, X: Matrix, response: Response) -> Predicted | None:
    """The model of the unpenalized features, fitted to the cohort itself."""
    if why_unfittable(response):
        return None
    training = Training.posed(fit, X, response)
    model, rows = Submodel(training, fit.unpenalized), np.flatnonzero(response.weights)
    eta, curves = model.link(model.maximise()[0]), None
    likelihood: Any = training.likelihood
    if likelihood.has_times:
        baseline = Baseline(likelihood.sets.times, likelihood.sets.strata, likelihood.nuisance(eta))
        curves = Curves(baseline, eta, rows * 0 if response.strata is None else response.strata[rows], None)
    theta = None if fit.theta is None else np.array([training.theta(eta)])
    return Predicted(rows, eta if fit.width == 1 else eta.reshape(fit.width, -1).T, theta, curves)
