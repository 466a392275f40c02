"""Tests from many splits of the rows become one, by Meinshausen, Meier and Bühlmann's rule.

A split's p-value is multiplied by its number of tests, and is 1 for a feature that it did not select. A value is then
rejected if, for some k, at least k of the B splits reject it at the level α·k/(B·c). c pays for the search over k.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri, stdtrit

from ..support.arrays import Floats, Indices
from .split_tests import Tested

_LEAST_SHARE = 0.05  # of the splits, that must agree
_LEAST_COUNT = 3  # in a half that misses a true feature, its neighbour can look certain


def aggregate(tests: Sequence[Tested], level: float) -> tuple[Indices, dict[str, Floats]]:
    """The coefficients that any split tested, and their columns of the table."""
    entries, n_splits = np.unique(np.concatenate([test.entries for test in tests])), len(tests)

    def table(name: str, untested: float) -> Floats:
        values = np.full((n_splits, entries.size), untested)
        for row, test in zip(values, tests, strict=True):
            row[np.searchsorted(entries, test.entries)] = getattr(test, name)
        return values

    estimate, error, sizes = table("estimate", np.nan), table("error", np.inf), table("group_size", 1.0)
    step, step_error = table("step", 0.0), table("step_error", np.inf)
    n_tests, freedom = np.array([(max(test.n_tests, 1), test.freedom) for test in tests]).T
    least = max(math.ceil(_LEAST_SHARE * n_splits), min(_LEAST_COUNT, math.ceil(n_splits / 4)))
    counts = np.arange(least, n_splits + 1)
    shares = counts / n_splits / (1 - math.log(counts[0] / n_splits))
    adjusted = np.minimum(table("p_value", 1.0) * n_tests[:, None], 1.0)
    p_value = np.minimum((np.sort(adjusted, axis=0)[counts - 1] / shares[:, None]).min(axis=0), 1.0)

    lower, upper = np.full(entries.size, -np.inf), np.full(entries.size, np.inf)
    distinct_sizes, size_of = np.unique(sizes, return_inverse=True)
    for count, share in zip(counts, shares, strict=True):
        tails = (1 - level) * share / (2 * np.outer(n_tests, distinct_sizes))
        quantiles = np.where(freedom[:, None] < np.inf, stdtrit(freedom[:, None], tails), ndtri(tails))
        quantiles = -np.take_along_axis(quantiles, size_of.reshape(sizes.shape), axis=1)
        is_significant = adjusted <= (1 - level) * share
        for sign, bound in ((1, lower), (-1, upper)):
            wald = np.where(np.isfinite(estimate), sign * estimate, 0.0) - quantiles * error
            # Near 0, the split's own test decides. That of a group does not say which member differs from 0.
            by_score = np.where(sizes == 1, sign * step - quantiles * step_error, np.where(is_significant, wald, 0.0))
            ends = np.where((wald > 0) == (by_score > 0), wald, by_score)
            bound[:] = sign * np.maximum(sign * bound, np.sort(ends, axis=0)[-count])
    columns = {"lower": np.minimum(lower, upper), "upper": np.maximum(lower, upper), "p_value": p_value}
    return entries, {"estimate": np.array([_median(column) for column in estimate.T])} | columns


def _median(estimates: Floats) -> float:
    """Of the finite ones, if there are any."""
    if (finite := estimates[np.isfinite(estimates)]).size:
        return float(np.median(finite))
    balance = np.sign(estimates[~np.isnan(estimates)]).sum()
    return float(np.copysign(np.inf, balance)) if balance else np.nan
