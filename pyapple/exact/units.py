"""The units of y. Under least squares the LASSO's λ has them, and a ridge term's λ has none."""

from __future__ import annotations

import numpy as np

from ..exceptions import warn
from ..model.response import Response
from ..model.scaling import response_sd

_ORDINARY = 10.0  # within this factor of an sd of 1, `l1_ratio` means roughly what it says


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
