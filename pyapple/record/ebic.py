"""The extended BIC."""

from __future__ import annotations

import math

import numpy as np

from ..support.arrays import Floats, Indices


def observations(weights: Floats) -> float:
    """EBIC's n. Weights count as repeated rows; but those that average below 1, such as shares, cannot be counts."""
    return float(max(weights.sum(), np.count_nonzero(weights)))


def extended_bic(loss: Floats, df: Indices, n: float, p: int, weight: float = 1.0) -> Floats:
    """2·loss + K·log n + 2·weight·log C(p, K), where K is `df`."""
    log_subsets = [math.lgamma(p + 1) - math.lgamma(k + 1) - math.lgamma(p - k + 1) for k in df.tolist()]
    return 2 * loss + df * math.log(n) + 2 * weight * np.array(log_subsets)


def first_minimum(values: Floats) -> int:
    """The position of the first minimum, NaN aside."""
    return int(np.argmin(np.where(np.isnan(values), np.inf, values)))
