"""The extended BIC."""

from __future__ import annotations

import math

import numpy as np

from ..support.arrays import Floats, Indices
from .fields import PathRecord


def observations(weights: Floats) -> float:
    """EBIC's n. Weights count as repeated rows; but those that average below 1, such as shares, cannot be counts."""
    return float(max(weights.sum(), np.count_nonzero(weights)))


def extended_bic(
    loss: Floats, df: Indices, n: float, p: int, weight: float = 1.0, effective_df: Floats | None = None
) -> Floats:
    """2·loss + K·log n + 2·weight·log C(p, `df`), where K is `effective_df`, or else `df`."""
    log_subsets = [math.lgamma(p + 1) - math.lgamma(k + 1) - math.lgamma(p - k + 1) for k in df.tolist()]
    return 2 * loss + (df if effective_df is None else effective_df) * math.log(n) + 2 * weight * np.array(log_subsets)


def ebic_of(record: PathRecord, loss: Floats, n_obs: float, weight: float = 1.0) -> Floats:
    """For the record's supports, at these losses."""
    return extended_bic(loss, record.df, n_obs, count_candidates(record), weight, record.effective_df)


def count_candidates(record: PathRecord) -> int:
    """EBIC's p: the columns that could have been selected."""
    is_candidate = record.feature_sd != 0
    if record.penalty_factor is not None:
        is_candidate &= np.isfinite(record.penalty_factor)
    is_candidate[record.sparse_beta.indices // record.width] = True  # a constant one can stand in for the intercept
    return int(np.count_nonzero(is_candidate))


def first_minimum(values: Floats) -> int:
    """The position of the first minimum, NaN aside."""
    return int(np.argmin(np.where(np.isnan(values), np.inf, values)))
