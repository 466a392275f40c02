"""Weights count as repeated rows, which inverse variances and sampling weights are not."""

import numpy as np

from ..exceptions import WeightScaleWarning, warn
from ..model.response import Response

_NOTABLE = 1.1  # standard errors are 5% too small here


def doubtful_mean_weight(response: Response) -> float | None:
    """The mean of the positive weights, if it is above 1 and they are not whole numbers."""
    own = response.weights if response.trials is None else response.weights / np.maximum(response.trials, 1)
    own = own[own > 0]
    if own.size == 0 or own.mean() < _NOTABLE or np.allclose(own, own.round(), rtol=1e-12, atol=0):
        return None
    return float(own.mean())


def warn_if_weights_inflate_n(response: Response, consequence: str) -> None:
    """`consequence` completes "so …"."""
    if (mean := doubtful_mean_weight(response)) is not None:
        warn_of_mean_weight(mean, consequence)


def warn_of_mean_weight(mean: float, consequence: str) -> None:
    warn(
        f"sample_weight averages {mean:.3g}, and each row counts as that many, so {consequence}. The weights are not "
        "whole numbers. If they are inverse variances or sampling weights, divide them by their mean, which for a "
        "Gaussian y gives the result of R's lm.",
        WeightScaleWarning,
    )
