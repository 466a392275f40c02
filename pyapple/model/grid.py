"""The grid of λ values."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats

NULL_LAMBDA = 1e100  # above any λmax
_WIDE_RATIO, SMALLEST_DEFAULT_RATIO = 1e-2, 1e-4


@dataclass(frozen=True)
class GridRequest:
    """The user's own values, in decreasing order, or else the shape of a log-spaced grid."""

    lam_list: Floats | None
    n_lambda: int
    min_ratio: float | None

    @property
    def size(self) -> int:
        return self.n_lambda if self.lam_list is None else self.lam_list.size

    def values(self, lambda_max: float, n: int, p: int) -> Floats:
        if self.lam_list is not None:
            return self.lam_list
        ratio = self.min_ratio or (_WIDE_RATIO if n < p else SMALLEST_DEFAULT_RATIO)
        return lambda_max * ratio ** np.linspace(0, 1, self.n_lambda)


def kkt_unit(lam: float, lambda_max: float) -> float:
    """What a violation is divided by to give `kkt`: λ, or at λ = 0 the smallest λ of a default grid."""
    return lam or SMALLEST_DEFAULT_RATIO * lambda_max or 1.0


def is_uncorrelated(lambda_max: float, response_scale: float) -> bool:
    """Whether the largest standardised score is no more than the rounding error of a zero."""
    return lambda_max <= 1e-13 * response_scale
