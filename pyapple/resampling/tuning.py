"""A path and one point on it, by a rule or at a given λ: what the estimators and the command line both need."""

import dataclasses
from typing import Any

import numpy as np

from ..exact.api import fit_path, request_for
from ..exact.fitting import build_fit, fit_request, warn_about
from ..exact.request import Request
from ..inputs.dataset import Dataset
from ..model.grid import SMALLEST_DEFAULT_RATIO, GridRequest
from ..prediction import warn_if_no_refit
from ..record.artefacts import warn_if_at_grid_end, warn_if_ebic_counts_too_many
from ..results.fits import PathFit
from ..support.arguments import check_choice, check_number
from .choice import warn_if_one_class
from .cross_validation import cv_path

RULES = ("ebic", "cv", "1se")


def fit_and_choose(
    X: Any, y: Any, lam: str | float, path_options: dict[str, Any], cv_options: dict[str, Any], ebic_weight: float = 1.0
) -> PathFit:
    """The fit, with its `chosen_loc` set."""
    fit = _chosen(X, y, lam, path_options, cv_options, ebic_weight)
    if fit.default_relax < 1:
        warn_if_no_refit(fit, np.array([fit.default_loc]))
    return fit


def _chosen(
    X: Any, y: Any, lam: str | float, path_options: dict[str, Any], cv_options: dict[str, Any], ebic_weight: float
) -> PathFit:
    progress = path_options.get("progress")
    if not isinstance(lam, str):
        fit = _path_down_to(*_request(X, y, path_options), check_number("lam", lam, at_least=0), progress)
        return dataclasses.replace(fit, chosen_loc=fit.lambda_.size - 1, chosen_relax=_blend_of(fit, None))
    rule = check_choice("lam, as a rule,", lam, RULES)
    if rule != "ebic":
        validated = cv_path(X, y, **path_options, **cv_options)
        if validated.choices[rule] != validated.cv_loc:
            warn_if_one_class(validated, rule, X, path_options.get("offset"))
        return choose(validated, rule, ebic_weight)
    data, request = _request(X, y, path_options)
    fit = choose(fit_request(data, request, progress), rule, ebic_weight)
    warn_if_ebic_counts_too_many(fit)
    if request.grid.lam_list is None:
        warn_if_at_grid_end(fit, rule)
    return fit


def choose(fit: PathFit, rule: str, ebic_weight: float) -> PathFit:
    """A copy whose `chosen_loc` is the point that `rule` names."""
    fit = fit if ebic_weight == 1 else fit.with_ebic(ebic_weight)
    return dataclasses.replace(fit, chosen_loc=fit.choices[rule], chosen_relax=_blend_of(fit, rule))


def _blend_of(fit: PathFit, rule: str | None) -> float | None:
    """Only cross-validation can choose a blend. Without it, `relax=True` means the refit."""
    if fit.has_refit is None:
        return None
    return fit.blends.get(rule, 1.0) if rule in ("cv", "1se") else 0.0


def _request(X: Any, y: Any, path_options: dict[str, Any]) -> tuple[Dataset, Request]:
    options: dict[str, Any] = {"family": "binomial", "penalty": "LASSO", "gamma": None} | path_options
    options.pop("progress", None)
    return request_for(fit_path, X, y, **options)


def _path_down_to(data: Dataset, request: Request, lam: float, progress: bool | None) -> PathFit:
    """The path from the null model to exactly `lam`. If it must end sooner, a warning says so."""
    first_step = build_fit(data, request._replace(grid=GridRequest(None, 2, 0.999)), False)
    lambda_max, grid = first_step.lambda_[0], np.array([lam])
    if lambda_max == 0:
        warn_about(first_step, data, request)
        return first_step
    if lam < lambda_max:
        end = lam or SMALLEST_DEFAULT_RATIO * lambda_max
        grid = np.append(np.geomspace(lambda_max, end, request.grid.n_lambda)[:-1], lam)
    rules = dataclasses.replace(request.rules, max_explained=1.0)
    return fit_request(data, request._replace(grid=GridRequest(grid, grid.size, None), rules=rules), progress)
