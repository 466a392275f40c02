"""What a survival fit keeps of its training rows, so that a validation can be judged against them."""

import dataclasses
from typing import Any

import numpy as np

from ..model.points import linear_predictor
from ..model.response import Response
from ..prediction import coefficients_at
from ..record.fields import BLENDS, RISK_SHARES, PathRecord
from ..record.locating import Points
from ..support.arrays import Floats

_CELLS_AT_ONCE = 2**22


def quantiles(values: Floats, weights: Floats, shares: Floats) -> Floats:
    """NumPy's and R's default ones, of rows that are repeated as their weights say, scaled up to average 1."""
    if np.ptp(weights):
        order = np.argsort(values)
        values, weights = values[order], weights[order]
    else:
        values = np.sort(values)
    passed = np.cumsum(weights / min(weights.mean(), 1.0))
    rank, fraction = np.divmod(shares * (passed[-1] - 1) + 1e-9, 1)
    below, above = (values[np.searchsorted(passed[:-1], at + 1e-6)] for at in (rank, rank + 1))
    return below + np.where(fraction > 1e-8, fraction - 1e-9, 0.0) * (above - below)


def with_training_risk[Fit: PathRecord](fit: Fit, X: Any, response: Response) -> Fit:
    """With `follow_up` and `risk_quantiles`, if the fit is of survival times."""
    if response.stop is None:
        return fit
    rows, length = np.flatnonzero(response.weights), fit.lambda_.size
    follow_up = np.zeros(1 if fit.strata_names is None else fit.strata_names.size)
    np.maximum.at(follow_up, rows * 0 if response.strata is None else response.strata[rows], response.stop[rows])
    blends, weights = (1.0,) if fit.relaxed_a0 is None else BLENDS, response.weights[rows]
    offset = 0.0 if response.offset is None else response.offset[rows]
    table = np.empty((len(blends), RISK_SHARES.size, length))
    for at in np.array_split(np.arange(length), min(1 + rows.size * length // _CELLS_AT_ONCE, length)):
        for own, blend in zip(table, blends, strict=True):
            points = Points(at, at, np.zeros(at.size), False, None if blend == 1 else np.full(at.size, blend))
            links = linear_predictor(X, *coefficients_at(fit, points), rows).T
            own[:, at] = np.transpose([quantiles(eta + offset, weights, RISK_SHARES) for eta in links])
    return dataclasses.replace(fit, follow_up=follow_up, risk_quantiles=table)


def training_cuts(fit: PathRecord, points: Points, shares: Floats) -> Floats | None:
    """Of η at one point. They are linear between the shares, λ and blends that are stored, if any are."""
    if (table := fit.risk_quantiles) is None:
        return None
    sides = table[..., [points.upper[0], points.lower[0]]] @ [1 - points.fraction[0], points.fraction[0]]
    by_blend = np.transpose([np.interp(shares, RISK_SHARES, own) for own in sides])
    relax = 1.0 if points.relax is None else points.relax[0]
    return np.array([np.interp(relax, BLENDS[-len(table) :], cuts) for cuts in by_blend])
