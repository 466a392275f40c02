"""The arguments of `fit_path`, checked."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..inputs.matrix import Matrix
from ..inputs.penalizing import check_bounds, check_feature_groups, check_penalty_factor
from ..inputs.sample import check_response
from ..inputs.settings import check_cha_poi, check_family, check_grid, check_max_num, check_penalty
from ..inputs.tables import encode_table
from ..model.grid import GridRequest
from ..model.response import Response
from ..support.arguments import check_choice, check_flag, check_integer, check_number
from .corrector import CORRECTORS
from .groups.grouping import penalized_labels, warn_of_spanning_groups
from .options import PathOptions
from .predictor import PREDICTORS
from .problem import Bounds, Method, Model
from .stopping import StopRules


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
    X = encode_table(X, options["categorical"], options["missing"])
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
        event=options["event"],
        power=options["power"],
    )
    if X.encoding is not None and X.encoding.fill is not None and np.ptp(response.weights):
        X = X.filled(response.weights)
    groups = check_feature_groups(options["feature_groups"], X)
    bounds = check_bounds(options["lower"], options["upper"], X, groups)
    is_gaussian = response.family in ("gaussian", "mgaussian")
    model = Model(
        known_penalty,
        l1_ratio,
        check_penalty_factor(options["penalty_factor"], options["unpenalized"], X, groups),
        standardize,
        check_flag("intercept", options["intercept"]),
        Bounds(*bounds) if bounds else None,
        rescale and not known_penalty.is_convex,
        groups=groups,
        orthonormalize=check_flag("orthonormalize", options["orthonormalize"]),
        group_classes=_groups_classes(options["group_classes"], response.family, bounds is not None),
        standardize_response=check_flag("standardize_response", options["standardize_response"]) and is_gaussian,
        relax=check_flag("relax", options["relax"]),
    )
    if groups and model.orthonormalize and (labels := penalized_labels(groups, model.penalty_factor)) is not None:
        warn_of_spanning_groups(groups, labels, X.values, response.weights)
    return Request(X, response, model, grid, method, rules)


def fields_of(request: Request) -> dict[str, Any]:
    """The fields of a fit that say how its table was encoded, and how its columns were grouped."""
    model = request.model
    return {
        "encoding": request.X.encoding,
        "feature_groups": model.groups,
        "orthonormalize": model.orthonormalize,
        "group_classes": model.group_classes,
        "standardize_response": model.standardize_response,
    }


def _groups_classes(given: object, family: str, has_bounds: bool) -> bool:
    # Two classes share one coefficient, so they are grouped already.
    if (is_asked := check_flag("group_classes", given)) and family not in ("multinomial", "mgaussian", "binomial"):
        raise ValueError(f"group_classes has no meaning for the {family} family. It is for family='multinomial'.")
    is_grouped = family == "mgaussian" or (is_asked and family == "multinomial")
    if is_grouped and has_bounds:
        cause = "family='mgaussian'" if family == "mgaussian" else "group_classes=True"
        raise ValueError(f"lower and upper cannot bound a group, and {cause} makes one of each feature's coefficients.")
    return is_grouped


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
