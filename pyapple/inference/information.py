"""The variance of estimates: an information matrix whose columns may be collinear, and the parts of a sandwich."""

from typing import Any, NamedTuple

import numpy as np

from ..model.likelihoods import Likelihood
from ..model.response import Response
from ..support.arrays import Floats, Mask

ALIASED = 1e-10  # a direction with less than this share of the information has none


class Inverse(NamedTuple):
    """The pseudo-inverse is root·rootᵀ."""

    root: Floats
    is_aliased: Mask  # the coefficients that the data do not determine

    @classmethod
    def of(cls, information: Floats, size: float = 0.0) -> Inverse:
        """`size` is that of the information before any of it was projected out."""
        values, vectors = np.linalg.eigh(information)
        is_kept = values > ALIASED * values.max(initial=size)
        return cls(vectors[:, is_kept] / np.sqrt(values[is_kept]), (vectors[:, ~is_kept] ** 2).sum(axis=1) > 1e-8)

    @property
    def rank(self) -> int:
        return self.root.shape[1]

    @property
    def variances(self) -> Floats:
        return np.where(self.is_aliased, np.inf, (self.root**2).sum(axis=1))

    def times(self, scores: Floats) -> Floats:
        return self.root @ (self.root.T @ scores)


def has_trusted_variance(likelihood: Likelihood) -> bool:
    """Counts and amounts seldom vary as their family says, and Fine and Gray's weighted risk sets are no likelihood."""
    is_cox = likelihood.has_times and not likelihood.has_competing_events
    return likelihood.has_classes or is_cox or likelihood.is_quadratic


def whole_weights(response: Response) -> Floats | None:
    """The user's own weights, all positive, if they can be counts of rows."""
    own = response.weights if response.trials is None else response.weights / response.trials
    return own.round() if np.allclose(own, own.round(), rtol=1e-12, atol=0) and own.sum() < 2**53 else None


def score_residuals(likelihood: Any, eta: Floats, columns: Floats) -> Floats:
    """Each row's part in the scores of these columns."""
    return likelihood.score_residuals(eta, columns) if likelihood.has_times else columns * likelihood.residual(eta)
