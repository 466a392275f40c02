"""The fields of a path and of its cross-validation. `PathFit` and `CVFit` describe each of them."""

from __future__ import annotations

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Floats, Indices
from ..support.limits import check_dense_size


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

    def __post_init__(self) -> None:
        stored = self.sparse_beta
        for value in (*vars(self).values(), stored.data, stored.indices, stored.indptr):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from an earlier release lacks the fields that were added since.
        added = {field.name: _default(field) for field in dataclasses.fields(self) if field.name not in state}
        vars(self).update(state | added)
        self.__post_init__()

    @functools.cached_property
    def beta(self) -> Floats:
        check_dense_size("beta", self.sparse_beta.shape, "Use sparse_beta, or coef(which) for a few points.")
        dense = self.sparse_beta.toarray()
        dense.flags.writeable = False
        return dense

    @property
    def df(self) -> Indices:
        return np.diff(self.sparse_beta.indptr).astype(np.intp)

    @property
    def choices(self) -> dict[str, int]:
        """The index behind each name that `which` accepts."""
        return {"ebic": self.ebic_loc}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CVRecord(PathRecord):
    cv: Floats
    cv_loc: int
    cv_se: Floats | None = None
    cv_1se_loc: int | None = None
    folds: Indices | None
    measure: str

    @property
    def choices(self) -> dict[str, int]:
        one_se = {} if self.cv_1se_loc is None else {"1se": self.cv_1se_loc}
        return {"ebic": self.ebic_loc, "cv": self.cv_loc, **one_se}

    @property
    def cv_a0(self) -> float:
        return float(self.a0[self.cv_loc])

    @property
    def cv_beta(self) -> Floats:
        return self.sparse_beta[:, [self.cv_loc]].toarray()[:, 0]

    @property
    def ebic_a0(self) -> float:
        return float(self.a0[self.ebic_loc])

    @property
    def ebic_beta(self) -> Floats:
        return self.sparse_beta[:, [self.ebic_loc]].toarray()[:, 0]


def _default(field: dataclasses.Field) -> Any:
    return field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
