"""Intervals that allow for what a small sample happens to lack: any error at all, or the rare large one."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..support.arrays import Floats, Indices
from .measures import Measure

Z_95 = 1.959964


class Estimate(NamedTuple):
    estimate: float = np.nan
    se: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    baseline: float = np.nan

    def covering(self, lower: float, upper: float, most: float = np.inf) -> Estimate:
        """With an interval that holds this one too."""
        ends = np.clip([np.fmin(self.lower, lower), np.fmax(self.upper, upper)], 0, most)
        return self._replace(lower=float(ends[0]), upper=float(ends[1]))


def wilson_interval(share: Any, n: Any) -> tuple[Any, Any]:
    """Unlike one from a standard error, it has a width at shares of 0 and 1."""
    centre, reach = share + Z_95**2 / (2 * n), Z_95 * np.sqrt(np.abs(share * (1 - share)) / n + (Z_95 / (2 * n)) ** 2)
    return (centre - reach) / (1 + Z_95**2 / n), (centre + reach) / (1 + Z_95**2 / n)


def as_share(found: Estimate, size: float) -> Estimate:
    """Never narrower than Wilson's interval. Rows that are all predicted perfectly are still only so many."""
    return found.covering(*wilson_interval(found.estimate, size), most=1.0) if size > 0 else found


def effective_size(measure: Measure, tested: Response, group_of_row: Indices | None) -> float:
    """How many coin tosses give a share as precise as this measure is under chance."""
    y, counts = tested.y, np.ones(tested.y.size) if tested.trials is None else tested.trials
    size = counts.sum() if group_of_row is None else np.unique(group_of_row).size
    if measure.by_ranks is None:
        return float(size)
    if FAMILIES[tested.family].has_several_outputs:
        share = np.unique(y, return_counts=True)[1].min() / y.size
    else:
        share = np.average(y, weights=counts)
    # By chance, C varies by about 1/(8·events), and the AUC of m rows against n by (1/m + 1/n)/12.
    return float(size * (min(2 * share, 1) if FAMILIES[tested.family].has_times else 3 * share * (1 - share)))


def skewed_interval(mean: float, sd: float, unseen: float) -> tuple[float, float]:
    """Fay and Feuer's 95% gamma interval for a mean of losses. Its upper end allows for one that would add `unseen`."""
    return _gamma_quantile(mean, sd, 0.025), _gamma_quantile(mean + unseen, float(np.hypot(sd, unseen)), 0.975)


def _gamma_quantile(mean: float, sd: float, share: float) -> float:
    from scipy.special import gammaincinv

    if not (np.isfinite([mean, sd]).all() and mean > 0 and sd > 0):
        return mean + 0 * sd
    shape = (mean / sd) ** 2
    return float(mean * gammaincinv(shape, share) / shape)


def unseen_loss(measure: Measure, tested: Response, losses: Floats, unit_of_row: Indices) -> float:
    """What another row or group as bad as the worst would add to the mean. For classes it is at least an error."""
    shares = tested.weights / tested.weights.sum()
    worst = float(np.bincount(unit_of_row, shares * losses).max())
    if tested.classes is None or tested.trials is not None:
        return worst
    return max(worst, _LOSS_OF_AN_ERROR[measure.name] / np.unique(unit_of_row).size)


# Of a row whose own class was given a probability of 1/4.
_LOSS_OF_AN_ERROR = {"deviance": 2 * float(np.log(4)), "mse": 2 * 0.75**2, "mae": 2 * 0.75}
