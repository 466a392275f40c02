"""The keywords of `fit_path`, as one typed record."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from numpy.typing import ArrayLike

ByColumn = ArrayLike | Mapping[Any, float] | None


class PathOptions(TypedDict, total=False):
    """`fit_path` describes each, and its signature holds the defaults. Every other way in takes them as a whole."""

    lam_list: ArrayLike | None
    n_lambda: int
    lambda_min_ratio: float | None
    max_num: int | None
    max_features: int | None
    l1_ratio: Any  # a number, or in a search also a list
    penalty_factor: ByColumn
    sample_weight: ArrayLike | None
    offset: ArrayLike | None
    standardize: bool
    tol: float
    max_iter: int
    predictor: str
    corrector: str
    cha_poi: float
    saturation: float | None
    max_explained: float
    min_gain: float | None
    trials: ArrayLike | None
    theta: float | None
    strata: ArrayLike | None
    ties: str
    intercept: bool
    lower: ByColumn
    upper: ByColumn
    rescale: bool
    event: Any
    censored: Any
    power: float
    standardize_response: bool
    unpenalized: Any
    categorical: Any
    missing: str
    transform: str | Sequence[str] | None
    transform_columns: Any
    feature_groups: Any
    ungrouped: str
    group_l1_ratio: float
    orthonormalize: bool
    group_classes: bool
    relax: bool
    n_threads: int


OPTION_NAMES = tuple(PathOptions.__annotations__)
