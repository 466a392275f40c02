"""What a model says of rows that it has not seen."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..exceptions import warn
from ..inference.risk_quantiles import training_cuts
from ..inference.survival import Baseline, Curves
from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..record.fields import PathRecord
from ..record.locating import Points
from ..support.arrays import Floats, Indices


class Predicted(NamedTuple):
    """`evaluate` has one for each model, and `assess` one for each model and fold."""

    rows: Indices  # all of positive weight
    eta: Floats  # with the offset, shape (rows,) or (rows, K)
    theta: Floats | None = None
    curves: Curves | None = None  # under Cox, unless a row's stratum is new
    follow_up: float = np.inf  # where the training follow-up ends, in the first of these rows' strata to do so
    cuts: Floats | None = None  # of η, between risk groups
    level: Floats | float = 0.0  # of η in a fold's model without features
    repeat: int = 0

    @classmethod
    def of(
        cls,
        fit: PathRecord,
        points: Points,
        rows: Indices,
        eta: Floats,
        origin: Any,
        strata: Indices | None,
        shares: Floats,
    ) -> Predicted:
        """For survival times, η is then measured from `origin`. `strata` are the fit's, and None if any is new."""
        cuts = training_cuts(fit, points, shares)
        theta = None if fit.theta is None else fit.theta[points.upper]
        found = cls(rows, eta - origin, theta, cuts=None if cuts is None else cuts - origin)
        if strata is None:
            return found
        baseline, ends = Baseline.of(fit, points), fit.follow_up
        if ends is None:  # a fit from an earlier release knows only its last events
            ends = np.zeros(1 if fit.strata_names is None else fit.strata_names.size)
            np.maximum.at(ends, baseline.strata, baseline.times)
        return found._replace(curves=Curves(baseline, eta, strata, None), follow_up=float(ends[strata].min()))

    def risk(self, time: float) -> Floats:
        """The chance of an event by then."""
        return -np.expm1(-np.exp(np.minimum(self._log_hazard(time), 50.0)))

    def ranking(self, time: float) -> Floats:
        """In the order of `risk`, without its rounding to 0 or 1."""
        return self.eta if self.curves is None or not np.ptp(self.curves.strata) else self._log_hazard(time)

    def _log_hazard(self, time: float) -> Floats:
        assert self.curves is not None
        return self.curves.log_hazards(np.array([time]))[:, 0]

    def warn_if_beyond_follow_up(self, times: Floats) -> None:
        if (late := times[times > self.follow_up]).size:
            assert self.curves is not None
            where = " in one of these strata" * bool(self.curves.baseline.strata.any())
            warn(
                f"The training follow-up{where} ends at {self.follow_up:g}, so at time {late[0]:g} the model's curves "
                "are flat, and understate the risk. Choose earlier times."
            )


def pooled(response: Response, folds: Sequence[Predicted]) -> Response:
    """The rows of all folds, one fold after another. A row that is tested again shares out its weight."""
    rows = np.concatenate([fold.rows for fold in folds])
    cohort = response.take(rows)
    return dataclasses.replace(cohort, weights=cohort.weights / np.bincount(rows)[rows])


@np.errstate(over="ignore")
def means_of(response: Response, folds: Sequence[Predicted], time: float | None = None) -> Floats:
    """For the `pooled` rows: the mean or probability; or given a `time`, the chance of an event by then."""
    mean = FAMILIES[response.family].mean
    return np.concatenate([mean(fold.eta) if time is None else fold.risk(time) for fold in folds])
