"""What is solved, and how."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..design import Design, make_design
from ..inputs.sample import Response
from ..model.families import Family
from ..model.penalties import Penalty
from ..support.arrays import Floats


@dataclass(frozen=True)
class Model:
    """The objective, apart from the data."""

    family: Family
    penalty: Penalty
    l1_ratio: float
    penalty_factor: Floats
    standardize: bool


@dataclass(frozen=True)
class Method:
    """The choices that change how a point is reached."""

    tol: float
    max_iter: int
    predictor: str
    corrector: str
    cha_poi: float


@dataclass(frozen=True)
class Problem:
    """A model with its data, on the rows that have positive weight. `weights` sum to 1."""

    model: Model
    design: Design
    y: Floats
    weights: Floats
    offset: Floats | None
    total_weight: float

    @classmethod
    def of(cls, model: Model, X: Any, response: Response) -> Problem:
        total_weight = float(response.weights.sum())
        design = make_design(X, response.weights / total_weight, model.standardize)
        offset = None if response.offset is None else response.offset[design.rows]
        return cls(model, design, response.y[design.rows], design.weights, offset, total_weight)

    def mean_loss(self, eta: Floats) -> float:
        return float(self.weights.dot(self.model.family.loss(self.y, eta)))

    def least_mean_loss(self) -> float:
        return float(self.weights.dot(self.model.family.least_loss(self.y)))

    def curvatures(self, mu: Floats) -> Floats:
        """Each row's weight in the Hessian, kept above 0 so that a saturated column still has a diagonal."""
        curvatures = self.weights * self.model.family.variance(mu)
        return np.maximum(curvatures, 1e-16 * curvatures.max() + 1e-150)
