"""`evaluate`: one point of a fit, scored on rows that it has not seen."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from ..inference.supports import Submodel
from ..inference.survival import Baseline, Curves, stratum_of_rows
from ..inference.training import Given, Training
from ..inputs.matrix import Matrix
from ..inputs.sample import why_unfittable
from ..inputs.vectors import aligned, as_labels
from ..model.likelihoods import FAMILIES, Cox
from ..model.response import Response
from ..prediction import average_link, coefficients_at, link_at, locate, support
from ..record.fields import PathRecord
from ..record.locating import Points
from ..record.naming import model_name
from ..support.arguments import check_integer
from ..support.arrays import Floats, Indices
from .bootstrap import Bootstrap, Predicted
from .measures import reported_measures
from .over_time import check_times
from .result import Evaluation, at_time

_DRAWS, _FEWER_DRAWS, _LARGE_COHORT = 1000, 200, 5000


def evaluate(
    fit: PathRecord, given: Given, points: Points, times: Any, groups: Any, draws: int | None, seed: int
) -> Evaluation:
    draws = None if draws is None else check_integer("draws", draws, at_least=0, at_most=10**6)
    seed, (X, response) = check_integer("seed", seed, at_least=0), given.checked(fit, points)
    rows = np.flatnonzero(response.weights)
    cohort = response.take(rows)
    times = check_times(times, cohort)
    # Only absolute risks need a stratum's baseline hazard, so a new site can still be ranked.
    strata = stratum_of_rows(fit, given.strata, X)[rows] if times.size else rows[:0]

    def predicted(points: Points) -> tuple[Floats, Predicted]:
        eta = link_at(fit, X, points, None)[..., 0] + (0.0 if response.offset is None else response.offset)
        hazards = Curves(Baseline.of(fit, points), eta[rows], strata, None).log_hazards(times) if times.size else times
        return eta, Predicted(eta[rows], None if fit.theta is None else fit.theta[points.upper], hazards)

    eta, model = predicted(points)
    is_null_on_path = bool(np.isin(support(fit, 0), fit.unpenalized).all())
    if draws is None:
        draws = _DRAWS if rows.size <= _LARGE_COHORT else _FEWER_DRAWS
    bootstrap = Bootstrap(cohort, _group_of_row(groups, X, rows), draws, seed)
    with np.errstate(all="ignore"):
        null = predicted(locate(fit, 0))[1] if is_null_on_path else _fitted_null(fit, X, response, times)
        estimates = {measure.name: bootstrap.score(measure, model, null) for measure in reported_measures(fit.family)}
        for name, score in (("brier", bootstrap.brier), ("auc", bootstrap.auc)):
            estimates |= {at_time(name, time): score(time, column, model, null) for column, time in enumerate(times)}

    units = "rows" if groups is None else "groups"
    notes = [f"The 95% intervals come from {draws:,} bootstrap draws of the {units}."] * (draws > 0)
    if fit.relaxed_a0 is not None:
        notes.append(f"The blend with the refit is relax = {1 if points.relax is None else points.relax[0]:g}.")
    if not is_null_on_path:
        notes.append("The path has no point without penalized features, so the baseline was fitted to these rows.")
    if FAMILIES[fit.family].has_times:  # a fit from an earlier release does not hold its average row
        eta = eta - (np.average(eta, None, response.weights) if fit.feature_mean is None else average_link(fit, points))
    upper, lower = fit.lambda_[points.upper[0]], fit.lambda_[points.lower[0]]
    return Evaluation(
        model=model_name(fit),
        lam=float(upper + points.fraction[0] * (lower - upper)),
        df=np.unique(coefficients_at(fit, points)[1].indices // fit.width).size,
        link=eta,
        _estimates=estimates,
        _response=copy.deepcopy(response),  # its arrays may be the caller's own
        _row_labels=X.row_labels,
        _times=times,
        _notes=tuple(notes),
    )


def _group_of_row(groups: Any, X: Matrix, rows: Indices) -> Indices | None:
    if groups is None:
        return None
    codes = as_labels("groups", aligned("groups", groups, X.values.shape[0], X.row_labels), X.row_labels)[1]
    return np.unique(codes[rows], return_inverse=True)[1]


def _fitted_null(fit: PathRecord, X: Matrix, response: Response, times: Floats) -> Predicted | None:
    """The model of the unpenalized features, fitted to the cohort itself."""
    if why_unfittable(response):
        return None
    training = Training.posed(fit, X, response)
    model, likelihood = Submodel(training, fit.unpenalized), training.likelihood
    eta, hazards = model.link(model.maximise()[0]), times
    if isinstance(likelihood, Cox) and times.size:
        baseline = Baseline(likelihood.sets.times, likelihood.sets.strata, likelihood.nuisance(eta))
        strata = training.response.strata
        hazards = Curves(baseline, eta, np.zeros(eta.size, int) if strata is None else strata, None).log_hazards(times)
    theta = None if fit.theta is None else np.array([training.theta(eta)])
    return Predicted(eta if fit.width == 1 else eta.reshape(fit.width, -1).T, theta, hazards)
