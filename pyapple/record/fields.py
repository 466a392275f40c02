"""The fields of a path and of its cross-validation. `PathFit` and `CVFit` describe each of them.

A field's place in a saved fit, and the checks of a value that is loaded, follow from its declaration here.
"""

from __future__ import annotations

import dataclasses
import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from ..inputs.encoding import Encoding
from ..inputs.transforms import Transform
from ..model.groups import FeatureGroups
from ..support.arrays import Floats, Indices, Mask, Sparse
from ..support.limits import check_dense_size
from .declarations import Saved, check_shapes, declarations

if TYPE_CHECKING:
    import pandas as pd

BLENDS = (0.0, 0.25, 0.5, 0.75, 1.0)  # of a relaxed fit: 0 is the refit, and 1 the penalized fit
RISK_SHARES = np.unique(np.append(np.arange(101) * 6, np.arange(25) * 25)) / 600  # every percent, third and eighth


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PathRecord:
    a0: Annotated[Floats, Saved(in_r_list=True)]
    sparse_beta: Annotated[Sparse, Saved(in_r_list=True)]
    lambda_: Annotated[Floats, Saved("points", in_r_list=True)]
    lambda_solved: Annotated[Floats, Saved("points")]
    kkt: Annotated[Floats, Saved("points")]
    loss: Annotated[Floats, Saved("points")]
    deviance: Annotated[Floats, Saved("points")]
    null_deviance: float
    ebic: Annotated[Floats, Saved("points")]
    ebic_loc: Annotated[int, Saved(index_of="points", in_r_list=True)]
    ebic_weight: float = 1.0
    ebic_refit: bool = False
    chosen_loc: Annotated[int | None, Saved(index_of="points")] = None
    stop_reason: str
    solver: str
    family: Annotated[str, Saved(in_r_list=True)]
    penalty: str
    gamma: float | None
    l1_ratio: float = 1.0
    feature_names: Annotated[np.ndarray | None, Saved("features")]
    classes: Annotated[np.ndarray | None, Saved("labels")]
    feature_sd: Annotated[Floats, Saved("features")]
    unpenalized: Indices = dataclasses.field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    n_obs: float
    has_offset: bool = False
    n_iter: Annotated[Indices | None, Saved("points")] = None
    stop_kind: str = "unknown"
    effective_df: Annotated[Floats | None, Saved("points")] = None
    runaway: Indices = dataclasses.field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    penalty_factor: Annotated[Floats | None, Saved("features")] = None
    standardize: bool | None = None
    has_intercept: bool = True
    lower: Annotated[Floats | None, Saved("features")] = None
    upper: Annotated[Floats | None, Saved("features")] = None
    has_trials: bool = False
    rescale: bool = False
    convex_min: Annotated[int | None, Saved(index_of="points")] = None
    theta: Annotated[Floats | None, Saved("points")] = None
    theta_is_estimated: bool = False
    ties: str | None = None
    strata_names: np.ndarray | None = None
    baseline_times: Floats | None = None
    baseline_strata: Annotated[Indices | None, Saved("times")] = None
    baseline_log_hazard: Annotated[Floats | None, Saved("times points")] = None
    follow_up: Annotated[Floats | None, Saved("strata")] = None
    risk_quantiles: Annotated[Floats | None, Saved("refits shares points")] = None
    event_labels: np.ndarray | None = None
    censored_labels: np.ndarray | None = None
    competing_labels: np.ndarray | None = None
    feature_mean: Annotated[Floats | None, Saved("features")] = None
    offset_mean: float | None = None
    mean_weight: float | None = None
    standardize_response: Annotated[bool, Saved(since=3)] = False
    power: float | None = None
    responses: Annotated[np.ndarray | None, Saved("labels")] = None
    encoding: Annotated[Encoding | None, Saved(since=3)] = None
    transform: Annotated[Transform | None, Saved(since=4)] = None
    feature_groups: Annotated[FeatureGroups | None, Saved(since=3)] = None
    latent_beta: Annotated[Sparse | None, Saved(since=4)] = None
    group_l1_ratio: Annotated[float, Saved(since=4)] = 0.0
    orthonormalize: bool = True
    group_classes: Annotated[bool, Saved(since=3)] = False
    is_tuned: Annotated[bool, Saved(since=3)] = False
    has_ordered_classes: bool = False
    family_reason: str | None = None
    relaxed_a0: Annotated[Floats | None, Saved("outputs points")] = None
    relaxed_beta: Annotated[Sparse, Saved(since=3)] = None
    relaxed_log_hazard: Annotated[Floats | None, Saved("blends times points")] = None
    has_refit: Annotated[Mask | None, Saved("points")] = None
    relaxed_runaway: Indices | None = None
    chosen_relax: float | None = None

    def __post_init__(self) -> None:
        held = [*vars(self).values(), *(vars(self.feature_groups).values() if self.feature_groups else ())]
        for stored in (self.sparse_beta, self.relaxed_beta, self.latent_beta):
            held += [] if stored is None else [stored.data, stored.indices, stored.indptr]
        for value in held:
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from an earlier release lacks the fields that were added since.
        vars(self).update({name: field.default for name, field in declarations(type(self)).items()} | state)
        self.__post_init__()

    @classmethod
    def check_fields(cls, fields: dict[str, Any]) -> None:
        """Whether the fields from a file are all there, and belong together."""
        *outputs, length = fields["a0"].shape
        width = fields["a0"].size // length
        sizes = {"points": (length,), "outputs": tuple(outputs), "labels": (max(width, 2),), "blends": (len(BLENDS),)}
        sizes["features"] = (fields["sparse_beta"].shape[0] // width,)
        sizes |= {"strata": (np.size(fields.get("strata_names", 1)),), "shares": RISK_SHARES.shape}
        sizes["refits"] = (1 if len(fields.get("risk_quantiles", ())) == 1 else len(BLENDS),)
        check_shapes(cls, fields, sizes | {"times": (np.size(fields.get("baseline_times", ())),)})
        if ("relaxed_a0" in fields) != ("relaxed_beta" in fields):
            raise ValueError("it has only half of its refits")
        if (getattr(fields.get("feature_groups"), "copies", None) is None) == ("latent_beta" in fields):
            raise ValueError("it has only half of its overlapping groups")
        cls(**fields)

    @property
    def width(self) -> int:
        """How many linear predictors there are: one, or one for each class of the multinomial, or each response."""
        return 1 if self.a0.ndim == 1 else len(self.a0)

    @property
    def outputs(self) -> np.ndarray | None:
        """The labels of the linear predictors, where there are several."""
        return None if self.width == 1 else self.responses if self.classes is None else self.classes

    @functools.cached_property
    def beta(self) -> Floats:
        check_dense_size("beta", self.sparse_beta.shape, "Use sparse_beta, or coef(which) for a few points.")
        dense = self.sparse_beta.toarray()
        dense = dense if self.width == 1 else dense.reshape(-1, *self.a0.shape)
        dense.flags.writeable = False
        return dense

    @property
    def df(self) -> Indices:
        if self.width == 1:
            return np.diff(self.sparse_beta.indptr).astype(np.intp)
        return _count_by_point(self.sparse_beta, self.sparse_beta.indices // self.width)

    @property
    def n_groups(self) -> Indices:
        if self.feature_groups is None:
            return self.df
        return _count_by_point(
            self.beta_by_member, self.feature_groups.of_member[self.beta_by_member.indices // self.width]
        )

    @property
    def beta_by_member(self) -> Sparse:
        """The coefficients of the `members` of `feature_groups`."""
        return self.sparse_beta if self.latent_beta is None else self.latent_beta

    @property
    def choices(self) -> dict[str, int]:
        """The index behind each name that `which` accepts."""
        return {} if self.solver == "glmnet" else {"ebic": self.ebic_loc}  # R's glmnet keeps too little for EBIC

    @property
    def blends(self) -> dict[str, float]:
        """The value of `relax` behind each of those names, where it is not 1."""
        return {}

    @property
    def default_loc(self) -> int:
        """The point that was chosen for the fit, or else the CV choice, or else the EBIC choice."""
        return self.choices.get("cv", self.ebic_loc) if self.chosen_loc is None else self.chosen_loc

    @property
    def default_relax(self) -> float:
        """The value of `relax` that goes with that point."""
        if self.chosen_relax is not None:
            return self.chosen_relax
        rule = next((name for name in ("cv", "1se") if self.choices.get(name) == self.default_loc), "ebic")
        return self.blends.get(rule, 1.0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CVRecord(PathRecord):
    cv: Annotated[Floats, Saved("points", in_r_list=True)]
    cv_loc: Annotated[int, Saved(index_of="points", in_r_list=True)]
    cv_se: Annotated[Floats | None, Saved("points")] = None
    cv_1se_loc: Annotated[int | None, Saved(index_of="points")] = None
    folds: Indices | None
    measure: str
    cv_link: Floats | None = None
    candidate_columns: dict[str, np.ndarray] | None = None
    cv_relax: float | None = None
    cv_1se_relax: float | None = None
    cv_by_relax: Annotated[Floats | None, Saved("blends points")] = None
    cv_se_by_relax: Annotated[Floats | None, Saved("blends points")] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for column in (self.candidate_columns or {}).values():
            column.flags.writeable = False

    @property
    def candidates(self) -> pd.DataFrame | None:
        if self.candidate_columns is None:
            return None
        import pandas as pd

        return pd.DataFrame(self.candidate_columns, copy=True).rename_axis("candidate")

    @property
    def choices(self) -> dict[str, int]:
        one_se = {} if self.cv_1se_loc is None else {"1se": self.cv_1se_loc}
        return {**super().choices, "cv": self.cv_loc, **one_se}

    @property
    def blends(self) -> dict[str, float]:
        given = {"cv": self.cv_relax, "1se": self.cv_1se_relax}
        return {name: blend for name, blend in given.items() if blend is not None and blend != 1}

    @property
    def lambda_min(self) -> float:
        return float(self.lambda_[self.cv_loc])

    @property
    def lambda_1se(self) -> float | None:
        return None if self.cv_1se_loc is None else float(self.lambda_[self.cv_1se_loc])

    @property
    def cv_a0(self) -> float | Floats:
        return self._intercept_at(self.cv_loc, self.blends.get("cv", 1.0))

    @property
    def cv_beta(self) -> Floats:
        return self._beta_at(self.cv_loc, self.blends.get("cv", 1.0))

    @property
    def ebic_a0(self) -> float | Floats:
        return self._intercept_at(self.ebic_loc)

    @property
    def ebic_beta(self) -> Floats:
        return self._beta_at(self.ebic_loc)

    def _intercept_at(self, point: int, relax: float = 1.0) -> float | Floats:
        a0 = self.a0 if self.relaxed_a0 is None else relax * self.a0 + (1 - relax) * self.relaxed_a0
        return float(a0[point]) if self.width == 1 else a0[:, point]

    def _beta_at(self, point: int, relax: float = 1.0) -> Floats:
        beta = self.sparse_beta[:, [point]].toarray()
        if relax != 1:
            beta = relax * beta + (1 - relax) * self.relaxed_beta[:, [point]].toarray()
        return beta.reshape(-1, *self.a0.shape[:-1])


def _count_by_point(beta: Sparse, labels: Indices) -> Indices:
    """How many distinct `labels` the stored entries of each point have."""
    size, length = beta.shape
    pairs = np.sort(np.repeat(size * np.arange(length), np.diff(beta.indptr)) + labels, kind="stable")
    return np.bincount(pairs[np.diff(pairs, prepend=-1) > 0] // size, minlength=length)
