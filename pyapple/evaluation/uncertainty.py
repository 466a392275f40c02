"""Intervals that allow for what a small sample happens to lack: any error at all, or the rare large one."""

from typing import Any, NamedTuple

import numpy as np

from ..inference.information import whole_weights
from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..support.arrays import Floats, Indices
from .life_table import Z_95
from .measures import Measure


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


class Sampling(NamedTuple):
    """What the intervals that need no draws must allow for."""

    group_of_row: Indices | None = None  # for all rows of the table
    inflation: float = 1.0  # of standard errors, where folds share training rows; NaN where nothing is known

    def clusters(self, rows: Indices) -> Indices | None:
        return None if self.group_of_row is None else self.group_of_row[rows]

    def estimate(self, value: float, se: float, quantile: float) -> Estimate:
        se = float(se * self.inflation)
        return Estimate(float(value), se, float(value - quantile * se), float(value + quantile * se))

    def error_of_sum(self, response: Response, rows: Indices, terms: Floats) -> float:
        """Of terms whose mean is 0. A row may be listed again."""
        if self.group_of_row is not None:
            return float(np.linalg.norm(np.bincount(self.group_of_row[rows], terms))) * self.inflation
        return (
            float(np.linalg.norm(np.bincount(rows, terms / np.sqrt(repeats_of(response.take(rows)))))) * self.inflation
        )


def repeats_of(cohort: Response) -> Floats:
    """How many independent rows each stands for: its weight, if all weights are whole numbers."""
    return np.ones(cohort.weights.size) if (whole := whole_weights(cohort)) is None else whole


def widened_gain(gain: Estimate, plain: Estimate, widened: Estimate, sign: int) -> Estimate:
    """Where a share's interval was widened, so is its gain's, as far as the gain has that share's error."""
    part = min(gain.se / plain.se, 1.0) if plain.se > 0 else float(gain.estimate != 0)
    down, up = (plain.lower - widened.lower, widened.upper - plain.upper)[::sign]
    return gain._replace(lower=gain.lower - part * max(down, 0.0), upper=gain.upper + part * max(up, 0.0))


def wilson_interval(share: Any, n: Any) -> tuple[Any, Any]:
    """Unlike one from a standard error, it has a width at shares of 0 and 1."""
    centre, reach = share + Z_95**2 / (2 * n), Z_95 * np.sqrt(np.abs(share * (1 - share)) / n + (Z_95 / (2 * n)) ** 2)
    return (centre - reach) / (1 + Z_95**2 / n), (centre + reach) / (1 + Z_95**2 / n)


def as_share(found: Estimate, size: float) -> Estimate:
    """Never narrower than Wilson's interval. Rows that are all predicted perfectly are still only so many."""
    return found.covering(*wilson_interval(found.estimate, size), most=1.0) if size > 0 else found


def effective_size(measure: Measure, tested: Response, group_of_row: Indices | None, repeats: Any = 1.0) -> float:
    """How many coin tosses give a share as precise as this measure is under chance."""
    y, counts = tested.y, repeats * (np.ones(tested.y.size) if tested.trials is None else tested.trials)
    size = counts.sum() if group_of_row is None else np.unique(group_of_row).size
    if measure.by_ranks is None:
        return float(size)
    if FAMILIES[tested.family].has_several_outputs:
        share = np.bincount(np.unique(y, return_inverse=True)[1], counts).min() / counts.sum()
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


def unseen_loss(measure: Measure, tested: Response, losses: Floats, unit_of_row: Indices, repeats: Any = 1.0) -> float:
    """What another row or group as bad as the worst would add to the mean. For classes it is at least an error."""
    shares = tested.weights / tested.weights.sum() / repeats
    worst = float(np.bincount(unit_of_row, shares * losses).max())
    if tested.classes is None or tested.trials is not None:
        return worst
    return max(worst, _LOSS_OF_AN_ERROR[measure.name] / (np.unique(unit_of_row).size * np.mean(repeats)))


# Of a row whose own class was given a probability of 1/4.
_LOSS_OF_AN_ERROR = {"deviance": 2 * float(np.log(4)), "mse": 2 * 0.75**2, "mae": 2 * 0.75, "brier": 0.75**2}
