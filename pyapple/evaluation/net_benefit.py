"""Decision curves: what is gained by treating the rows whose predicted risk reaches a threshold."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..inputs.vectors import as_numbers
from ..model.response import Response
from ..support.arrays import Floats
from .life_table import LifeTable
from .predicted import Predicted, means_of, pooled

_CELLS_AT_ONCE = 2**20


def check_thresholds(thresholds: Any) -> Floats:
    if thresholds is None:
        return np.arange(1, 100) / 100
    values = as_numbers("thresholds", np.atleast_1d(thresholds), unit="position")
    if (outside := values[~((values >= 0) & (values < 1))]).size:
        raise ValueError(f"thresholds has {outside[0]:g}, but they are risks, from 0 to below 1. For 20%, give 0.2.")
    return values


def net_benefits(
    response: Response, models: Mapping[str, Sequence[Predicted]], thresholds: Floats, time: float | None
) -> dict[str, Floats]:
    """Of each model, and of treating all. Treating none has 0."""
    cohort = pooled(response, models["model"])
    risks = {name: means_of(response, folds, time) for name, folds in models.items()} | {"all": np.ones(cohort.y.size)}
    benefits = {name: np.full(thresholds.size, np.nan) for name in ("model", "baseline", "all", *risks)}
    shares, table = cohort.weights / cohort.weights.sum(), None if time is None else LifeTable(cohort)
    for part in np.array_split(np.arange(thresholds.size), 1 + thresholds.size * shares.size // _CELLS_AT_ONCE):
        for name, risk in risks.items():
            treated = shares * (risk >= thresholds[part, None])
            if table is None or time is None:
                true = treated @ cohort.y
            else:  # by the treated rows' own curve, as Vickers and others (2008) do
                true = treated.sum(axis=1) * table.incidence(treated)[:, table.times <= time].max(axis=1, initial=0.0)
            benefits[name][part] = true - (treated.sum(axis=1) - true) * thresholds[part] / (1 - thresholds[part])
    return benefits
