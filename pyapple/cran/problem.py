"""The standardised problem and the settings of one call, as R sets them up."""

from dataclasses import dataclass

import numpy as np

from ..design.moments import Moments, dense_moments
from ..model.grid import GridRequest
from ..model.likelihoods import RowLikelihood
from ..model.penalties import Penalty
from ..support.arrays import Floats, Indices
from .defects import CRASH

EPSILON = float(np.finfo(np.float64).eps)


class Breakdown(Exception):
    """R would raise an error here. The message says what happened."""

    kind = CRASH


class NoPoints(ValueError):
    """The input is sound, but R's rules give no result for it."""


@dataclass(frozen=True)
class Settings:
    family: type[RowLikelihood]
    penalty: Penalty
    grid: GridRequest
    cha_poi: float
    eps: float
    max_iter: int
    max_num: int | None

    @property
    def is_mcp(self) -> bool:
        return not self.penalty.is_convex


@dataclass(frozen=True)
class Problem:
    """`columns` is Z transposed: a row for each feature that varies, and last a row of ones."""

    columns: Floats
    y: Floats
    features: Indices
    moments: Moments

    @property
    def n(self) -> int:
        return self.y.size

    @property
    def p(self) -> int:
        return self.features.size

    def scores(self, mu: Floats) -> Floats:
        return self.columns @ ((self.y - mu) / self.n)


def standardised(X: np.ndarray, y: Floats) -> Problem:
    """Leave out constant columns, on which R fails, and standardise the rest."""
    n, p = X.shape
    columns = np.empty((p + 1, n))
    columns[:p] = X.T  # one layout, so that the sums below do not depend on the caller's
    moments = dense_moments(columns[:p].T, np.full(n, 1 / n))
    columns[:p] -= moments.center[:, None]
    columns[:p] /= np.where(moments.varies, moments.sd, 1.0)[:, None]
    columns[p] = 1.0
    if not moments.varies.all():
        columns = columns[np.append(moments.varies, True)]
    return Problem(columns, y, np.flatnonzero(moments.varies), moments)
