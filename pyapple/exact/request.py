"""The arguments of `fit_path`, checked."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..inputs.matrix import Matrix, as_matrix
from ..inputs.sample import check_response, column_numbers
from ..inputs.settings import check_cha_poi, check_family, check_grid, check_max_num, check_penalty
from ..inputs.vectors import check_non_negative, place
from ..model.grid import GridRequest
from ..model.response import Response
from ..support.arguments import check_choice, check_flag, check_integer, check_number
from ..support.arrays import Floats
from .corrector import CORRECTORS
from .options import PathOptions
from .predictor import PREDICTORS
from .problem import Bounds, Method, Model
from .stopping import StopRules

_WIDEST_FACTORS = 1e304  # λmax would overflow


class Request(NamedTuple):
    X: Matrix
    response: Response
    model: Model
    grid: GridRequest
    method: Method
    rules: StopRules


def check_request(X: Any, y: Any, family: str, penalty: str, gamma: float | None, options: PathOptions) -> Request:
    """`options` holds every keyword."""
    rescale = check_flag("rescale", options["rescale"])
    known_family, known_penalty = check_family(family), check_penalty(penalty, gamma, rescale)
    grid = check_grid(options["lam_list"], options["n_lambda"], options["lambda_min_ratio"])
    method, rules = _method(options), _rules(options)
    l1_ratio = check_number("l1_ratio", options["l1_ratio"], at_least=0, at_most=1)
    standardize = check_flag("standardize", options["standardize"])
    X = as_matrix(X)
    response = check_response(
        X,
        y,
        known_family,
        options["sample_weight"],
        options["offset"],
        trials=options["trials"],
        theta=options["theta"],
        strata=options["strata"],
        ties=options["ties"],
    )
    model = Model(
        known_penalty,
        l1_ratio,
        _penalty_factor(options["penalty_factor"], X),
        standardize,
        check_flag("intercept", options["intercept"]),
        _bounds(options["lower"], options["upper"], X),
        rescale and not known_penalty.is_convex,
    )
    return Request(X, response, model, grid, method, rules)


def _method(options: PathOptions) -> Method:
    return Method(
        tol=check_number("tol", options["tol"], above=0),
        max_iter=check_integer("max_iter", options["max_iter"], at_least=1),
        predictor=check_choice("predictor", options["predictor"], PREDICTORS),
        corrector=check_choice("corrector", options["corrector"], CORRECTORS),
        cha_poi=check_cha_poi(options["cha_poi"]),
        n_threads=check_integer("n_threads", options["n_threads"], at_least=1),
    )


def _rules(options: PathOptions) -> StopRules:
    saturation = options["saturation"]
    return StopRules(
        max_num=check_max_num(options["max_num"]),
        saturation=None if saturation is None else check_number("saturation", saturation, above=0, below=0.5),
        max_explained=check_number("max_explained", options["max_explained"], above=0, at_most=1),
    )


def _bounds(lower: Any, upper: Any, X: Matrix) -> Bounds | None:
    if lower is None and upper is None:
        return None
    sides = []
    for name, values, sign in (("lower", lower, -1), ("upper", upper, 1)):
        values = sign * np.inf if values is None else values
        side = column_numbers(name, np.full(X.values.shape[1], values) if np.ndim(values) == 0 else values, X)
        if (is_wrong := sign * side < 0).any():
            column = int(is_wrong.argmax())
            raise ValueError(
                f"{name} must be at {'least' if sign > 0 else 'most'} 0, since a path starts with coefficients of 0, "
                f"but is {side[column]:g} at {place('column', column, X.feature_names)}."
            )
        sides.append(side)
    return Bounds(*sides) if np.isfinite(sides).any() else None


def _penalty_factor(values: Any, X: Matrix) -> Floats:
    """Rescaled to a mean of 1, as in glmnet, where an infinite one counts as 1."""
    if values is None:
        return np.ones(X.values.shape[1])
    factor = column_numbers("penalty_factor", values, X)
    check_non_negative("penalty_factor", factor, X.feature_names, "column")
    is_excluded = np.isinf(factor)
    if is_excluded.all():
        raise ValueError("penalty_factor is infinite for every column, which excludes them all.")
    if not factor[~is_excluded].any():
        raise ValueError("penalty_factor is 0 for every column. For an unpenalized fit, use lam_list=[0].")
    counted = np.where(is_excluded, 1.0, factor)
    counted /= counted.max()  # their sum could overflow
    if (is_lost := (factor > 0) & (counted < _WIDEST_FACTORS**-1)).any():
        raise ValueError(
            f"penalty_factor at {place('column', int(is_lost.argmax()), X.feature_names)} is over {_WIDEST_FACTORS:g} "
            "times smaller than the largest. Use 0 to leave a column unpenalized, and inf to exclude one."
        )
    return np.where(is_excluded, np.inf, counted / counted.mean())
