"""One outer fold of `assess`: the whole procedure on its training rows, and the result's scores on its test rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..evaluation.measures import Measure
from ..exact.fitting import build_fit
from ..exact.request import Request
from ..inputs.dataset import Dataset
from ..model.likelihoods import FAMILIES
from ..prediction import support
from ..record.artefacts import is_at_grid_end
from ..record.ebic import first_minimum
from ..results.fits import PathFit
from ..support.arrays import Floats, Indices
from .curves import Validation
from .scoring.held_out import Models, score
from .search import search
from .solving import WorstPoint, null_fit
from .splitting.splits import Split
from .tuning import choose


class Procedure(NamedTuple):
    requests: list[Request]  # the candidates
    rule: str
    ebic_weight: float


class Outcome(NamedTuple):
    scores: list[Floats]  # for each measure, of the chosen model and of the one without features
    link: Floats
    support: Indices
    effects: Floats  # of the support: the sizes of its standardised coefficients
    choice: dict[str, float]
    worst: WorstPoint
    is_at_grid_end: bool


def run_outer_fold(
    data: Dataset,
    procedure: Procedure,
    split: Split,
    inner: Validation | None,
    measures: Sequence[tuple[Measure, bool]],
) -> Outcome:
    """Each of the `measures` comes with whether it is wanted row by row. EBIC has no `inner` folds."""
    training = data.training(split.training(data.response).weights, relearn=True)
    X, response, weights = training.X.values, data.response, training.response.weights
    fit, worst = _tune(training, procedure, inner)
    fit = choose(fit, procedure.rule, 1.0)
    point = fit.default_loc
    chosen, null = _model_at(fit, point), _model_at(null_fit(training, procedure.requests[0]), 0)
    link = chosen.link(X, response, split.test)[..., 0]
    if FAMILIES[response.family].has_times:  # η has no level of its own, so folds compare only from a common origin
        rows = np.flatnonzero(weights)
        link -= np.average(chosen.link(X, response, rows)[:, 0], weights=weights[rows])
    scores = [
        np.hstack([score(measure, X, response, split, model, by_row) for model in (chosen, null)])
        for measure, by_row in measures
    ]
    gamma = np.nan if fit.gamma is None else fit.gamma
    choice = {"l1_ratio": fit.l1_ratio, "gamma": gamma, "lambda": fit.lambda_[point], "df": fit.df[point]}
    choice["relax"] = np.nan if fit.relaxed_a0 is None else fit.default_relax
    features, beta = support(fit, point), chosen.sparse_beta.toarray().reshape(-1, fit.width)
    effects = np.linalg.norm(beta[features] * fit.feature_sd[features, None], axis=1)
    return Outcome(scores, link, features, effects, choice, worst, is_at_grid_end(fit, procedure.rule))


def _tune(data: Dataset, procedure: Procedure, inner: Validation | None) -> tuple[PathFit, WorstPoint]:
    requests, _, ebic_weight = procedure
    if inner is not None:
        winner = search(data, requests, inner)
        return winner.fit, WorstPoint.of(winner.fit.lambda_, np.maximum(winner.fit.kkt, winner.curve.worst_kkt))
    fits = [build_fit(data, request, False) for request in requests]
    fits = fits if ebic_weight == 1 else [fit.with_ebic(ebic_weight) for fit in fits]
    fit = fits[first_minimum(np.array([fit.ebic[fit.ebic_loc] for fit in fits]))]
    return fit, WorstPoint.of(fit.lambda_, fit.kkt)


def _model_at(fit: PathFit, point: int) -> Models:
    a0, beta, blend = fit.a0[..., [point]], fit.sparse_beta[:, [point]], fit.default_relax
    if fit.relaxed_a0 is not None and blend < 1:
        a0 = blend * a0 + (1 - blend) * fit.relaxed_a0[..., [point]]
        beta = blend * beta + (1 - blend) * fit.relaxed_beta[:, [point]]
    return Models(a0, beta, None if fit.theta is None else fit.theta[[point]])
