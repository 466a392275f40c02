"""The fields of a path and of its cross-validation. `PathFit` and `CVFit` describe each of them."""

from __future__ import annotations

import dataclasses
import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..inputs.encoding import Encoding
from ..model.groups import FeatureGroups
from ..support.arrays import Floats, Indices, Mask
from ..support.limits import check_dense_size

if TYPE_CHECKING:
    import pandas as pd

BLENDS = (0.0, 0.25, 0.5, 0.75, 1.0)  # of a relaxed fit: 0 is the refit, and 1 the penalized fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PathRecord:
    a0: Floats
    sparse_beta: Any
    lambda_: Floats
    lambda_solved: Floats
    kkt: Floats
    loss: Floats
    deviance: Floats
    null_deviance: float
    ebic: Floats
    ebic_loc: int
    ebic_weight: float = 1.0
    ebic_refit: bool = False
    chosen_loc: int | None = None
    stop_reason: str
    solver: str
    family: str
    penalty: str
    gamma: float | None
    l1_ratio: float = 1.0
    feature_names: np.ndarray | None
    classes: np.ndarray | None
    feature_sd: Floats
    unpenalized: Indices = dataclasses.field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    n_obs: float
    has_offset: bool = False
    n_iter: Indices | None = None
    stop_kind: str = "unknown"
    effective_df: Floats | None = None
    runaway: Indices = dataclasses.field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    penalty_factor: Floats | None = None
    standardize: bool | None = None
    has_intercept: bool = True
    lower: Floats | None = None
    upper: Floats | None = None
    has_trials: bool = False
    rescale: bool = False
    convex_min: int | None = None
    theta: Floats | None = None
    theta_is_estimated: bool = False
    ties: str | None = None
    strata_names: np.ndarray | None = None
    baseline_times: Floats | None = None
    baseline_strata: Indices | None = None
    baseline_log_hazard: Floats | None = None
    event_labels: np.ndarray | None = None
    censored_labels: np.ndarray | None = None
    feature_mean: Floats | None = None
    offset_mean: float | None = None
    mean_weight: float | None = None
    standardize_response: bool = False
    power: float | None = None
    responses: np.ndarray | None = None
    encoding: Encoding | None = None
    feature_groups: FeatureGroups | None = None
    orthonormalize: bool = True
    group_classes: bool = False
    is_tuned: bool = False
    family_reason: str | None = None
    relaxed_a0: Floats | None = None
    relaxed_beta: Any = None
    relaxed_log_hazard: Floats | None = None
    has_refit: Mask | None = None
    chosen_relax: float | None = None

    def __post_init__(self) -> None:
        held = [*vars(self).values(), *(vars(self.feature_groups).values() if self.feature_groups else ())]
        for stored in (self.sparse_beta, self.relaxed_beta):
            held += [] if stored is None else [stored.data, stored.indices, stored.indptr]
        for value in held:
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from an earlier release lacks the fields that were added since.
        added = {field.name: _default(field) for field in dataclasses.fields(self) if field.name not in state}
        vars(self).update(state | added)
        self.__post_init__()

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
        return self._count_by_point(self.sparse_beta.indices // self.width)

    @property
    def n_groups(self) -> Indices:
        if self.feature_groups is None:
            return self.df
        return self._count_by_point(self.feature_groups.of_column[self.sparse_beta.indices // self.width])

    def _count_by_point(self, labels: Indices) -> Indices:
        length, size = self.lambda_.size, self.feature_sd.size
        pairs = np.sort(np.repeat(size * np.arange(length), np.diff(self.sparse_beta.indptr)) + labels, kind="stable")
        return np.bincount(pairs[np.diff(pairs, prepend=-1) > 0] // size, minlength=length)

    @property
    def choices(self) -> dict[str, int]:
        """The index behind each name that `which` accepts."""
        return {"ebic": self.ebic_loc}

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
    cv: Floats
    cv_loc: int
    cv_se: Floats | None = None
    cv_1se_loc: int | None = None
    folds: Indices | None
    measure: str
    cv_link: Floats | None = None
    candidate_columns: dict[str, np.ndarray] | None = None
    cv_relax: float | None = None
    cv_1se_relax: float | None = None
    cv_by_relax: Floats | None = None
    cv_se_by_relax: Floats | None = None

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
        return {"ebic": self.ebic_loc, "cv": self.cv_loc, **one_se}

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


def _default(field: dataclasses.Field) -> Any:
    return field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
