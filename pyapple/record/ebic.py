"""The extended BIC."""

import math

import numpy as np

from ..model.likelihoods import FAMILIES, likelihood_of
from ..model.response import Response
from ..support.arrays import Floats, Indices, Mask
from .fields import PathRecord


def observations(response: Response) -> float:
    """EBIC's n. Weights count as repeated rows; but those that average below 1, such as shares, cannot be counts."""
    own = response.weights if response.trials is None else response.weights / np.maximum(response.trials, 1)
    return float(max(own.sum(), np.count_nonzero(own)) * (response.weights.sum() / own.sum()))


def extended_bic(
    loss: Floats, df: Indices, n: float, p: int, weight: float = 1.0, effective_df: Floats | None = None
) -> Floats:
    """2·loss + K·log n + 2·weight·log C(p, `df`), where K is `effective_df`, or else `df`."""
    log_subsets = [math.lgamma(p + 1) - math.lgamma(k + 1) - math.lgamma(p - k + 1) for k in df.tolist()]
    return 2 * loss + (df if effective_df is None else effective_df) * math.log(n) + 2 * weight * np.array(log_subsets)


def ebic_of(record: PathRecord, loss: Floats, n_obs: float, weight: float = 1.0) -> Floats:
    """For the record's supports, at these losses. Groups are what is selected, and coefficients what is estimated."""
    if record.feature_groups is None:
        return extended_bic(loss, record.df, n_obs, count_candidates(record), weight, record.effective_df)
    n_candidates = np.unique(record.feature_groups.of_member[_is_candidate(record)[record.feature_groups.members]]).size
    n_parameters = record.df.astype(np.float64) if record.effective_df is None else record.effective_df
    return extended_bic(loss, record.n_groups, n_obs, n_candidates, weight, n_parameters)


def counted_loss(record: PathRecord, loss: Floats, response: Response) -> tuple[Floats, float]:
    """The loss that EBIC takes at each point, from the likelihood's own summed `loss`; and EBIC's n."""
    n_obs = observations(response)
    scale = n_obs / response.weights.sum()
    # Such a deviance is noise of an unknown size, so it takes the place of the residual sum of squares.
    if FAMILIES[record.family].has_dispersion:  # which several responses share
        likelihood = likelihood_of(response.take(np.flatnonzero(response.weights)))
        deviance = 2 * scale * (loss - likelihood.least_loss() * likelihood.total_weight) / record.width
        df = record.df if record.effective_df is None else record.effective_df / record.width
        return record.width * gaussian_loss(deviance, df, n_obs, count_candidates(record)), n_obs
    if FAMILIES[record.family].has_times:  # n counts events, and the weights' scale is inside the logarithms too
        events = scale * float(response.weights @ response.y)
        return scale * loss + events * math.log(scale), max(events, 1.0)
    return scale * loss, n_obs


def gaussian_loss(rss: Floats, df: Floats | Indices, n: float, p: int) -> Floats:
    """The negative log-likelihood at the variance RSS/n, without its constant.

    A model that interpolates would win by an estimate of 0. So where the features could come near that, points
    with more than n/log n parameters keep the variance of the last point that has fewer.
    """
    variance = np.maximum(rss / n, np.finfo(float).tiny)
    is_small = (df <= n / math.log(max(n, 3))) | (2 * p < n)
    is_small[0] = True
    kept = np.maximum(variance, variance[np.maximum.accumulate(np.arange(df.size) * is_small)])
    return n / 2 * (np.log(kept) + variance / kept - 1)


def count_candidates(record: PathRecord) -> int:
    """EBIC's p: the columns that could have been selected."""
    return int(np.count_nonzero(_is_candidate(record)))


def _is_candidate(record: PathRecord) -> Mask:
    is_candidate = record.feature_sd != 0
    if record.penalty_factor is not None:
        is_candidate &= np.isfinite(record.penalty_factor)
    is_candidate[record.sparse_beta.indices // record.width] = True  # a constant one can stand in for the intercept
    return is_candidate


def first_minimum(values: Floats) -> int:
    """The position of the first minimum, NaN aside."""
    return int(np.argmin(np.where(np.isnan(values), np.inf, values)))
