"""The data that a fit was made on, given again and posed as the solver saw it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..design import Block, Coding, Design, make_design
from ..inputs.matrix import Matrix, is_sparse
from ..inputs.sample import why_unfittable
from ..inputs.weights import warn_if_weights_inflate_n
from ..model.likelihoods import Likelihood, RowLikelihood, likelihood_of
from ..model.response import Response
from ..model.scaling import response_sd
from ..prediction import check_given, link_at, response_for, rows_for
from ..record.ebic import observations
from ..record.fields import PathRecord
from ..record.locating import Points
from ..support.arrays import Floats, Indices

BLOCK_ENTRIES = 2**20


class Given(NamedTuple):
    """The user's arguments, not yet checked."""

    X: Any
    y: Any
    sample_weight: Any
    offset: Any
    trials: Any
    strata: Any

    def checked(self, fit: PathRecord, points: Points | None = None) -> tuple[Matrix, Response]:
        """In the fit's columns and coding. New rows need only the columns of their `points`, and of the baseline."""
        X = rows_for(fit, self.X, self.offset, points, fit.unpenalized)
        check_given("trials", self.trials, fit.has_trials)
        check_given("strata", self.strata, fit.strata_names is not None)
        return X, response_for(fit, X, self.y, self.sample_weight, self.offset, self.trials, self.strata)


def unusual_groups(fit: PathRecord) -> str | None:
    """What keeps the groups from being disjoint blocks that enter whole, as `Training.joint_groups` assumes."""
    if fit.latent_beta is not None:
        return "overlapping feature_groups"
    return "a group_l1_ratio above 0" if fit.group_l1_ratio else None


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
    def of(cls, fit: PathRecord, given: Given, if_weights_inflate_n: str) -> Training:
        """The last argument says what would then be wrong, for a warning."""
        if given.X is None or given.y is None:
            raise ValueError("This needs both X and y, the data that the fit was made on.")
        X, whole = given.checked(fit)
        if problem := why_unfittable(whole):
            raise ValueError(f"{problem}.")
        warn_if_weights_inflate_n(whole, if_weights_inflate_n)
        return cls.posed(fit, X, whole)

    @classmethod
    def posed(cls, fit: PathRecord, X: Matrix, whole: Response) -> Training:
        response = whole.take(np.flatnonzero(whole.weights))
        likelihood, total = likelihood_of(response), float(response.weights.sum())
        has_intercept = fit.has_intercept and likelihood.has_intercept
        is_centred = has_intercept or not likelihood.has_intercept
        may_be_constant = None if is_centred else fit.feature_sd == 0
        coding = Coding(is_centred=is_centred, has_intercept=has_intercept, may_be_constant=may_be_constant)
        design = make_design(X.values, whole.weights / total, coding, fit.width)
        return cls(fit, X, response, likelihood, design, has_intercept, observations(response))

    @property
    def has_dispersion(self) -> bool:
        """Whether the variance has a factor that only the residuals can tell."""
        return self.likelihood.has_dispersion

    @property
    def response_units(self) -> Floats:
        """What the solver divided each response by."""
        if self.response.y.ndim == 1 or not self.fit.standardize_response:
            return np.ones(self.fit.width)
        return response_sd(self.response, self.fit.has_intercept)

    def links(self, points: Points) -> Floats:
        """The fit's η, as the likelihood takes it, in a row for each point."""
        eta = link_at(self.fit, self.X, points, None)[self.design.rows].T.reshape(points.upper.size, -1)
        return eta if self.likelihood.offset is None else eta + self.likelihood.offset

    @np.errstate(all="ignore")
    def checked_links(self, points: Points) -> Floats:
        """`links`, for methods that describe the selection that was made, and so would be wrong on other data."""
        fit, links = self.fit, self.links(points)
        for point, eta in zip(points.upper, links, strict=True):
            found, own = self.solved_deviance(eta), fit.deviance[point]
            if abs(found - own) > 1e-3 * own + 1e-6 * fit.null_deviance:
                raise ValueError(
                    f"These are not the data that the fit was made on: the deviance at point {point} is {found:.6g}, "
                    f"where the fit has {own:.6g}. Give the same X and y, with any sample_weight."
                )
        return links

    def deviance(self, eta: Floats) -> float:
        return 2 * self.likelihood.total_weight * (self.likelihood.loss(eta) - self.likelihood.least_loss())

    def solved_deviance(self, eta: Floats) -> float:
        """On the scale of the fit's own."""
        if ((units := self.response_units) == 1).all():
            return self.deviance(eta)
        return float(self.pearson(eta) @ units**-2) * self.likelihood.total_weight / self.n

    def theta(self, eta: Floats) -> float | None:
        """The negative binomial's."""
        return None if self.fit.theta is None else np.asarray(self.likelihood.nuisance(eta)).item()

    @np.errstate(all="ignore")
    def score_variances(self, eta: Floats) -> Floats:
        """What each row adds to the variance of the score of a feature that is unrelated to y, at a dispersion of 1."""
        likelihood: Any = self.likelihood
        if likelihood.has_times:
            return likelihood.score_variances(eta)
        # Where the link is not canonical, the solver's curvature is the observed one.
        if (theta := self.theta(eta)) is not None:
            return likelihood.weights / (np.exp(-eta) + 1 / theta)
        if isinstance(likelihood, RowLikelihood):
            return likelihood.weights * likelihood.row_information(eta)
        return likelihood.curvature(eta).weights

    def pearson(self, eta: Floats) -> Floats:
        """Pearson's χ² for each linear predictor. Under the Gaussian law, it is the sum of squared residuals."""
        squares = self.likelihood.residual(eta) ** 2 / self.score_variances(eta)
        return self.n * squares.reshape(self.fit.width, -1).sum(axis=1)

    def entries(self, features: Indices) -> Indices:
        """These features' columns of the design: one for each linear predictor."""
        return (self.fit.width * features[:, None] + np.arange(self.fit.width)).ravel()

    def block(self, entries: Indices) -> Block:
        """The intercepts' columns, and then these."""
        block = self.design.new_block()
        if entries.size:
            block.append(entries)
        return block

    def blocks(self, features: Indices, height: int) -> Iterator[tuple[Indices, Block]]:
        """A few features at a time, so that X is never copied whole, nor an array of `height` rows for all of them."""
        is_compact = is_sparse(self.X.values) and not self.likelihood.has_times
        step = 1 + BLOCK_ENTRIES // max(height * self.fit.width, 1 if is_compact else self.design.rows.size)
        for first in range(0, features.size, step):
            entries = self.entries(features[first : first + step])
            yield entries, self.block(entries)

    def diagonal(self, block: Block, entries: Indices, eta: Floats) -> Floats:
        """Of the information, for one of the `blocks`."""
        if not self.likelihood.has_times:
            return block.squares(self.score_variances(eta))[self.fit.width :]
        columns = block.columns(1 + np.arange(entries.size))
        diagonal = np.einsum("ij,ij->i", columns, self.likelihood.curvature(eta).times(columns))
        return np.maximum(diagonal, 1e-12)  # a feature that is constant within strata has none

    def joint_groups(self) -> list[Indices]:
        """The columns that vary, of each group that has several."""
        if (groups := self.fit.feature_groups) is None:
            return []
        columns = np.flatnonzero(self.design.moments.varies & (groups.sizes > 1)[groups.of_column])
        columns = columns[np.argsort(groups.of_column[columns], kind="stable")]
        return np.split(columns, 1 + np.flatnonzero(np.diff(groups.of_column[columns]))) if columns.size else []

    def bounds(self) -> tuple[Floats, Floats]:
        """For each column of the design, in its units."""
        lower, upper = (
            self.design.scale * (infinite if side is None else np.repeat(side, self.fit.width))
            for side, infinite in ((self.fit.lower, -np.inf), (self.fit.upper, np.inf))
        )
        return lower, upper
