"""One outer fold of `assess`: the whole procedure on its training rows, and the result's scores on its test rows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..evaluation.measures import Measure
from ..evaluation.predicted import Predicted
from ..exact.fitting import build_fit
from ..exact.request import Request
from ..inputs.dataset import Dataset
from ..model.likelihoods import FAMILIES
from ..model.points import linear_predictor
from ..model.response import Response
from ..prediction import coefficients_at, locate, locate_one, support
from ..record.artefacts import is_at_grid_end
from ..record.ebic import first_minimum
from ..record.locating import Points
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
    cutpoints: Floats


class Outcome(NamedTuple):
    scores: list[Floats]  # for each measure, of the chosen model and of the one without features
    link: Floats
    models: list[Predicted]  # those two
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
    fits = [(fit, locate_one(fit, None)), (empty := null_fit(training, procedure.requests[0]), locate(empty, 0))]
    chosen, null = (_model_at(*pair) for pair in fits)
    link, models = _predictions(fits, X, response, split, weights, procedure.cutpoints)
    scores = [
        np.hstack([score(measure, X, response, split, model, by_row) for model in (chosen, null)])
        for measure, by_row in measures
    ]
    gamma = np.nan if fit.gamma is None else fit.gamma
    choice = {"l1_ratio": fit.l1_ratio, "gamma": gamma, "lambda": fit.lambda_[point], "df": fit.df[point]}
    choice["relax"] = np.nan if fit.relaxed_a0 is None else fit.default_relax
    features, beta = support(fit, point), chosen.sparse_beta.toarray().reshape(-1, fit.width)
    effects = np.linalg.norm(beta[features] * fit.feature_sd[features, None], axis=1)
    return Outcome(scores, link, models, features, effects, choice, worst, is_at_grid_end(fit, procedure.rule))


def _predictions(
    fits: Sequence[tuple[PathFit, Points]], X: Any, response: Response, split: Split, weights: Floats, shares: Floats
) -> tuple[Floats, list[Predicted]]:
    """η of all test rows under the first model, and each model's predictions for those that are scored."""
    trained, tested, links, models = np.flatnonzero(weights), split.scored_rows(response), [], []
    has_times, is_scored = FAMILIES[response.family].has_times, response.weights[split.test] > 0
    strata = tested * 0 if response.strata is None else response.strata[tested]
    for fit, points in fits:
        model = _model_at(fit, points)
        eta = model.link(X, response, split.test)[..., 0]
        # Under Cox, η has no level of its own, so folds compare only from a common origin.
        origin = np.average(model.link(X, response, trained)[:, 0], 0, weights[trained]) if has_times else 0.0
        links.append(eta - origin)
        models.append(Predicted.of(fit, points, tested, eta[is_scored], origin, strata if has_times else None, shares))
    # A model without features has its own level, which is the null model's only within the solver's tolerance.
    null = _model_at(*fits[bool(_model_at(*fits[0]).sparse_beta.nnz)])
    eta = linear_predictor(X, null.a0, null.sparse_beta, trained)[..., 0]
    level = 0.0 if has_times else np.average(eta, 0, weights[trained])
    return links[0], [model._replace(level=level, repeat=split.repeat) for model in models]


def _tune(data: Dataset, procedure: Procedure, inner: Validation | None) -> tuple[PathFit, WorstPoint]:
    requests, ebic_weight = procedure.requests, procedure.ebic_weight
    if inner is not None:
        winner = search(data, requests, inner)
        return winner.fit, WorstPoint.of(winner.fit.lambda_, np.maximum(winner.fit.kkt, winner.curve.worst_kkt))
    fits = [build_fit(data, request, False) for request in requests]
    fits = fits if ebic_weight == 1 else [fit.with_ebic(ebic_weight) for fit in fits]
    fit = fits[first_minimum(np.array([fit.ebic[fit.ebic_loc] for fit in fits]))]
    return fit, WorstPoint.of(fit.lambda_, fit.kkt)


def _model_at(fit: PathFit, points: Points) -> Models:
    return Models(*coefficients_at(fit, points), None if fit.theta is None else fit.theta[points.upper])
