"""A path and one point on it, by a rule or at a given λ: what the estimators and the command line both need."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ..exact import fit_path
from ..model.grid import SMALLEST_DEFAULT_RATIO
from ..results.fits import PathFit
from ..support.arguments import check_choice, check_integer, check_number
from .cross_validation import cv_path

RULES = ("ebic", "cv", "1se")


def fit_and_choose(
    X: Any, y: Any, lam: str | float, path_options: dict[str, Any], cv_options: dict[str, Any], ebic_weight: float = 1.0
) -> PathFit:
    """The fit, with its `chosen_loc` set."""
    if not isinstance(lam, str):
        fit = _path_down_to(X, y, check_number("lam", lam, at_least=0), path_options)
        return dataclasses.replace(fit, chosen_loc=fit.lambda_.size - 1)
    rule = check_choice("lam, as a rule,", lam, RULES)
    fit = fit_path(X, y, **path_options) if rule == "ebic" else cv_path(X, y, **path_options, **cv_options)
    return choose(fit, rule, ebic_weight)


def choose(fit: PathFit, rule: str, ebic_weight: float) -> PathFit:
    """A copy whose `chosen_loc` is the point that `rule` names."""
    fit = fit if ebic_weight == 1 else fit.with_ebic(ebic_weight)
    return dataclasses.replace(fit, chosen_loc=fit.choices[rule])


def _path_down_to(X: Any, y: Any, lam: float, options: dict[str, Any]) -> PathFit:
    """The path from the null model to exactly `lam`. If it must end sooner, `fit_path` warns."""
    tiny_grid: dict[str, Any] = {"n_lambda": 2, "lambda_min_ratio": 0.999}
    first_step = fit_path(X, y, **options | tiny_grid)
    lambda_max, grid = first_step.lambda_[0], np.array([lam])
    if lambda_max == 0:
        return first_step
    if lam < lambda_max:
        length = check_integer("n_lambda", options.get("n_lambda", 100), at_least=2)
        grid = np.append(np.geomspace(lambda_max, lam or SMALLEST_DEFAULT_RATIO * lambda_max, length)[:-1], lam)
    return fit_path(X, y, **options, lam_list=grid, max_explained=1)
