"""What is solved, and how."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..design import Coding, Design, make_design
from ..model.likelihoods import Likelihood, likelihood_of
from ..model.penalties import Penalty
from ..model.response import Response
from ..support.arrays import Floats


@dataclass(frozen=True)
class Model:
    """The objective, apart from the data."""

    penalty: Penalty
    l1_ratio: float
    penalty_factor: Floats  # infinite for a column that is excluded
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
    """A model with its data, on the rows that have positive weight."""

    model: Model
    design: Design
    likelihood: Likelihood
    penalty_factor: Floats  # for each column of the design, and finite
    has_intercept: bool = True

    @classmethod
    def of(cls, model: Model, X: Any, response: Response) -> Problem:
        is_excluded = np.isinf(model.penalty_factor)
        coding = Coding(model.standardize, is_excluded=is_excluded)
        design = make_design(X, response.weights / response.weights.sum(), coding)
        factor = np.where(is_excluded, 1.0, model.penalty_factor)
        return cls(model, design, likelihood_of(response.take(design.rows)), factor)
