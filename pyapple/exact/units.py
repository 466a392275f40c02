"""The units of y. Under least squares the LASSO's λ has them, and a ridge term's λ has none."""

from __future__ import annotations

import numpy as np

from ..exceptions import warn
from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..support.arrays import Floats

_ORDINARY = 10.0  # within this factor of an sd of 1, `l1_ratio` means roughly what it says


def response_sd(response: Response, has_intercept: bool) -> Floats:
    """The weighted sd of each response less its offset; without an intercept, the root mean square, as in glmnet.

    It is 1 for a constant response, and in the families whose η has no units.
    """
    if not FAMILIES[response.family].is_quadratic:
        return np.ones(1)
    weights = response.weights / response.weights.sum()
    y = (response.y if response.offset is None else response.y - response.offset).reshape(weights.size, -1)
    if has_intercept:
        y = y - y[weights.argmax()]  # so that a constant y is exactly 0
        y -= weights @ y
    sd = np.sqrt(weights @ y**2)
    return np.where(sd > 0, sd, 1.0)


def warn_if_units_matter(response: Response, has_intercept: bool, l1_ratio: float) -> None:
    """For a fit without `standardize_response`."""
    if not 0 < l1_ratio < 1:
        return
    sd = float(np.sqrt(np.mean(response_sd(response, has_intercept) ** 2)))
    if not 1 / _ORDINARY < sd < _ORDINARY:
        equivalent = l1_ratio / (l1_ratio + (1 - l1_ratio) * sd)
        warn(
            f"The elastic net's balance depends on the units of y. Its standard deviation is {sd:.3g}, so "
            f"l1_ratio={l1_ratio:g} acts as {equivalent:.3g} would on a standardised y. "
            "Use standardize_response=True, under which the units do not matter."
        )
