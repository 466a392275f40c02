"""Choices of λ that say more about the grid or the weights than about the data."""

import math

import numpy as np

from ..exceptions import GridEndWarning, warn
from ..inputs.weights import warn_of_mean_weight
from . import stops
from .fields import CVRecord, PathRecord

_STRETCH = 1.5  # the slope is taken over this factor in λ: one step is too noisy for a measure that jumps
# What dividing λ by e must promise: a share of the curve's whole range, and more than the curve's noise. The
# standard error is that of the curve's level, and its slope is far steadier.
_SHARE_OF_RANGE, _STANDARD_ERRORS, _EBIC_UNITS = 0.01, 0.15, 2.0
_SEPARATED = 0.04  # of the null deviance is left
_MANY_ROWS = 2  # a mean weight from which EBIC's choice changes often


def is_at_grid_end(fit: PathRecord, rule: str) -> bool:
    """Whether `rule` chooses the last λ of the grid while its curve is still clearly improving."""
    grid = fit.lambda_
    is_at_end = fit.stop_kind == stops.END_OF_GRID.kind and fit.choices[rule] == grid.size - 1
    if not (is_at_end and grid[0] > grid[-1] > 0):
        return False
    # Classes that are as good as separated are not shrunk too far, though sharper probabilities may score better.
    if fit.classes is not None and fit.l1_ratio > 0 and fit.deviance[-1] < _SEPARATED * fit.null_deviance:
        return False
    curve, noise = fit.ebic, _EBIC_UNITS
    if rule != "ebic" and isinstance(fit, CVRecord):
        curve, noise = fit.cv, 0.0 if fit.cv_se is None else _STANDARD_ERRORS * np.nan_to_num(fit.cv_se[-1])
    start = max(int(np.sum(grid >= _STRETCH * grid[-1])) - 1, 0)
    # The chosen point is the better one, whichever way the measure runs.
    slope = abs(curve[start] - curve[-1]) / math.log(grid[start] / grid[-1])
    return bool(slope > max(noise, _SHARE_OF_RANGE * np.ptp(curve[np.isfinite(curve)])))


def warn_if_at_grid_end(fit: PathRecord, rule: str) -> None:
    if is_at_grid_end(fit, rule):
        grid = fit.lambda_
        name = f"the cross-validated {fit.measure}" if rule != "ebic" and isinstance(fit, CVRecord) else "EBIC"
        warn(
            f"The rule {rule!r} chose the last λ of the grid, {grid[-1]:.4g}, where {name} is still improving, so "
            f"the coefficients are probably shrunk too far. Extend the grid, with a lambda_min_ratio such as "
            f"{grid[-1] / grid[0] / 100:.1g}, or with smaller values in lam_list.",
            GridEndWarning,
        )


def warn_if_ebic_counts_too_many(fit: PathRecord) -> None:
    if fit.mean_weight is not None and fit.mean_weight >= _MANY_ROWS and fit.lambda_.size > 1:
        warn_of_mean_weight(fit.mean_weight, "EBIC keeps too many features")
