"""The data that a fit was made on, given again and posed as the solver saw it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..design import Block, Coding, Design, make_design
from ..inputs.matrix import Matrix
from ..inputs.sample import check_response, recoded
from ..model.likelihoods import FAMILIES, Likelihood, likelihood_of
from ..model.response import Response
from ..prediction import check_given, link_at, rows_for
from ..record.ebic import observations
from ..record.fields import PathRecord
from ..record.locating import Points
from ..support.arrays import Floats, Indices


class Given(NamedTuple):
    """The user's arguments, not yet checked."""

    X: Any
    y: Any
    sample_weight: Any
    offset: Any
    trials: Any
    strata: Any


@dataclass(frozen=True)
class Training:
    """All but `X` is on the rows with positive weight. The design is standardised, whether or not the fit was."""

    fit: PathRecord
    X: Matrix
    response: Response
    likelihood: Likelihood
    design: Design
    has_intercept: bool
    n: float  # how many rows the weights stand for, by EBIC's convention

    @classmethod
    def of(cls, fit: PathRecord, given: Given) -> Training:
        if given.X is None or given.y is None:
            raise ValueError("This needs both X and y, the data that the fit was made on.")
        X = rows_for(fit, given.X, given.offset)
        check_given("trials", given.trials, fit.has_trials)
        check_given("strata", given.strata, fit.strata_names is not None)
        whole = check_response(
            X,
            given.y,
            FAMILIES[fit.family],
            given.sample_weight,
            given.offset,
            trials=given.trials,
            strata=given.strata,
            theta=None if fit.theta is None or fit.theta_is_estimated else float(fit.theta[0]),
            ties=fit.ties or "efron",
        )
        response = recoded(whole, fit.classes, X).take(np.flatnonzero(whole.weights))
        if fit.width > 1 and np.unique(response.y).size < fit.width:
            raise ValueError(f"y needs rows of all the fit's {fit.width} classes.")
        likelihood, total = likelihood_of(response), float(response.weights.sum())
        has_intercept = fit.has_intercept and likelihood.has_intercept
        is_centred = has_intercept or not likelihood.has_intercept
        may_be_constant = None if is_centred else fit.feature_sd == 0
        coding = Coding(is_centred=is_centred, has_intercept=has_intercept, may_be_constant=may_be_constant)
        design = make_design(X.values, whole.weights / total, coding, fit.width)
        return cls(fit, X, response, likelihood, design, has_intercept, observations(response))

    def links(self, points: Points) -> Floats:
        """The fit's η, as the likelihood takes it, in a row for each point."""
        eta = link_at(self.fit, self.X, points, None)[self.design.rows].T.reshape(points.upper.size, -1)
        return eta if self.likelihood.offset is None else eta + self.likelihood.offset

    def deviance(self, eta: Floats) -> float:
        return 2 * self.likelihood.total_weight * (self.likelihood.loss(eta) - self.likelihood.least_loss())

    def theta(self, eta: Floats) -> float | None:
        """The negative binomial's."""
        return None if self.fit.theta is None else np.asarray(self.likelihood.nuisance(eta)).item()

    def entries(self, features: Indices) -> Indices:
        """These features' columns of the design: one for each linear predictor."""
        return (self.fit.width * features[:, None] + np.arange(self.fit.width)).ravel()

    def block(self, entries: Indices) -> Block:
        """The intercepts' columns, and then these."""
        block = self.design.new_block()
        if entries.size:
            block.append(entries)
        return block

    def bounds(self) -> tuple[Floats, Floats]:
        """For each column of the design, in its units."""
        lower, upper = (
            self.design.scale * (infinite if side is None else np.repeat(side, self.fit.width))
            for side, infinite in ((self.fit.lower, -np.inf), (self.fit.upper, np.inf))
        )
        return lower, upper
