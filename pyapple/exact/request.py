"""The arguments of `fit_path`, checked."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from ..inputs.dataset import Dataset
from ..inputs.matrix import as_table
from ..inputs.penalizing import check_bounds, check_penalized
from ..inputs.preparation import MeanFill, Step
from ..inputs.sample import RESPONSE_OPTIONS, check_response
from ..inputs.settings import check_cha_poi, check_family, check_grid, check_max_num, check_penalty
from ..inputs.tables import encode_table
from ..inputs.transform_options import check_steps, check_transform
from ..model.grid import GridRequest
from ..model.likelihoods import Likelihood
from ..model.penalties import Penalty
from ..support.arguments import check_choice, check_flag, check_integer, check_number
from .corrector import CORRECTORS
from .groups.grouping import penalized_labels, warn_of_spanning_groups
from .options import PathOptions
from .predictor import PREDICTORS
from .problem import Bounds, Method, Model
from .stopping import FeatureCap, StopRules


class Request(NamedTuple):
    """The settings of a fit, which hold for any subset of its rows."""

    model: Model
    grid: GridRequest
    method: Method
    rules: StopRules


def check_request(
    X: Any, y: Any, family: str, penalty: str, gamma: float | None, options: PathOptions
) -> tuple[Dataset, Request]:
    """`options` holds every keyword."""
    rescale = check_flag("rescale", options["rescale"])
    known_family, known_penalty = check_family(family), check_penalty(penalty, gamma, rescale)
    grid = check_grid(options["lam_list"], options["n_lambda"], options["lambda_min_ratio"])
    method, rules = _method(options), _rules(options)
    l1_ratio = check_number("l1_ratio", options["l1_ratio"], at_least=0, at_most=1)
    standardize = check_flag("standardize", options["standardize"])
    transforms, table = check_steps(options["transform"], options["transform_columns"]), as_table(X)
    X = encode_table(table, options["categorical"], options["missing"], transforms)
    of_rows = {name: value for name, value in options.items() if name in RESPONSE_OPTIONS}
    response = check_response(X, y, known_family, **of_rows)
    by_column = options["feature_groups"], options["ungrouped"], options["penalty_factor"], options["unpenalized"]
    groups, factor, is_dropped = check_penalized(*by_column, X)
    group_l1_ratio = _group_l1_ratio(options, known_penalty)
    bounds = check_bounds(options["lower"], options["upper"], X, groups)
    in_table = X.encoding.source if X.encoding else np.arange(X.values.shape[1])
    can_scale_y = "standardize_response" in known_family.own_options
    model = Model(
        known_penalty,
        l1_ratio,
        factor if groups is None else groups.least_by_column(factor),
        standardize,
        check_flag("intercept", options["intercept"]),
        Bounds(*bounds) if bounds else None,
        rescale and not known_penalty.is_convex,
        groups=groups,
        orthonormalize=check_flag("orthonormalize", options["orthonormalize"]) and not group_l1_ratio,
        group_classes=_groups_classes(options["group_classes"], known_family, bounds is not None),
        standardize_response=check_flag("standardize_response", options["standardize_response"]) and can_scale_y,
        relax=check_flag("relax", options["relax"]),
        member_factor=factor if groups and groups.copies is not None else None,
        group_l1_ratio=group_l1_ratio,
        in_table=in_table,
    )
    if (most := check_max_num(options["max_features"], "max_features")) is not None:
        rules = dataclasses.replace(rules, cap=FeatureCap(most, np.where(model.penalty_factor > 0, in_table, -1)))
    steps: list[Step] = []
    if transforms:
        with_dropped = np.where(is_dropped, 1, model.penalty_factor)  # a row's total and ranks need those genes too
        steps.append(check_transform(transforms, options["transform_columns"], table, X, with_dropped))
    if str(options["missing"]).lower() == "mean":
        steps.append(MeanFill())
    data = Dataset.of(X, response, tuple(steps))
    if groups and model.orthonormalize and (labels := penalized_labels(model.copied().groups, factor)) is not None:
        warn_of_spanning_groups(groups, labels, data.X.values, response.weights)
    return data, Request(model, grid, method, rules)


def _group_l1_ratio(options: PathOptions, penalty: Penalty) -> float:
    ratio = check_number("group_l1_ratio", options["group_l1_ratio"], at_least=0, at_most=1)
    if ratio and options["feature_groups"] is None:
        raise ValueError("group_l1_ratio selects within feature_groups, so give those too.")
    if ratio and not penalty.is_convex:
        raise ValueError(
            f"group_l1_ratio is the sparse group LASSO, so it needs penalty='LASSO', not {penalty.name!r}."
        )
    return ratio


def _groups_classes(given: object, family: type[Likelihood], has_bounds: bool) -> bool:
    """Two classes share one coefficient, so they are grouped already. Several responses always are."""
    if (is_asked := check_flag("group_classes", given)) and "group_classes" not in family.own_options:
        raise ValueError(f"group_classes has no meaning for the {family.name} family. It is for family='multinomial'.")
    is_grouped = family.has_several_outputs and (is_asked or not family.has_classes)
    if is_grouped and has_bounds:
        cause = "group_classes=True" if family.has_classes else f"family={family.name!r}"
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
    saturation, min_gain = options["saturation"], options["min_gain"]
    return StopRules(
        max_num=check_max_num(options["max_num"]),
        saturation=None if saturation is None else check_number("saturation", saturation, above=0, below=0.5),
        max_explained=check_number("max_explained", options["max_explained"], above=0, at_most=1),
        min_gain=None if min_gain is None else check_number("min_gain", min_gain, at_least=0, below=1) or None,
    )
