"""The result of `evaluate`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..record.naming import name_index
from ..support.arrays import Floats
from .figure import WithFigure
from .measures import likeliest_class
from .predicted import Predicted
from .reports import counted
from .risk_groups import as_counts

if TYPE_CHECKING:
    import pandas as pd

_MOST_CLASSES_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation(WithFigure):
    """The result of `fit.evaluate`.

    Attributes
    ----------
    scores : DataFrame
        A row for each measure of `Assessment`, and under Cox the rows `"brier at T"` and `"auc at T"` for each of
        the `times`. `estimate` is the score on all rows, `se` its bootstrap standard error, and `lower` and `upper`
        a 95% interval. `baseline` is the score without any penalized feature. Cox's deviance is that of these rows'
        own risk sets, for each event. A measure of ranks is NaN if no pair of rows can be compared.
    gains : DataFrame
        For each row of `scores`, by how much the model beats its baseline, or the fit in `against`: `estimate`, and
        `lower` and `upper` from the same draws. Above 0 is better, for losses too.
    calibration : DataFrame
        With the columns of `scores`. `slope` is the coefficient of η in an unpenalized fit to these rows, ideally 1.
        `intercept` is the intercept with η as an offset, ideally 0; several classes or responses have a row
        `"intercept of NAME"` for each. Two classes add `brier`, which is half of `mse`. Survival times have `slope`,
        `integrated_brier`, from the first of `times` to the last, and Uno's C, `uno_c`.
    by_time : DataFrame or None
        At each of `times`: `brier` and `auc`; Kaplan–Meier's survival, `observed`; the mean `predicted`; and
        `null_brier`, the Brier score of that Kaplan–Meier curve. Under Fine–Gray, they are of the cumulative
        incidence, and the curve is Aalen and Johansen's.
    risk_groups : DataFrame or None
        For survival times, from low risk to high: `n`, `events`, the `median` time, which is `inf` if the curve never
        reaches one half, and the `hazard_ratio` against the first group, with `lower` and `upper`.
    log_rank_p : float or None
        Of the test that those groups do not differ, within strata.
    reasons : dict
        For each figure that is NaN, why.
    confusion : DataFrame or None
        For classes: the weight of the rows of each observed class, by the class that was predicted.
    predictions : Series, shape (n,)
        Each row's mean, or probability of the second class; under Cox, its risk relative to the average training
        row. With several classes or responses, it is a DataFrame with a column for each.
    link : ndarray, shape (n,) or (n, K)
        The linear predictors behind them, offset included. Under Cox they are the logs of those risks.
    lam : float
        The λ that was scored.
    df : int
        How many features that model has.
    model : str
        The family and penalty.
    """

    lam: float
    df: int
    _times: Floats
    _notes: tuple[str, ...]

    @property
    def predictions(self) -> pd.Series | pd.DataFrame:
        return self._by_row(self._mean(self.link))

    @property
    def confusion(self) -> pd.DataFrame | None:
        import pandas as pd

        y, weights, classes = self._response.y, self._response.weights, self._response.classes
        if classes is None:
            return None
        observed = np.array([1 - y, y]) if self.link.ndim == 1 else np.arange(classes.size)[:, None] == y
        predicted = likeliest_class(self.link[..., None])[:, 0]
        counts = np.array([np.bincount(predicted, weights * share, classes.size) for share in observed])
        return pd.DataFrame(as_counts(counts), name_index(classes, "observed"), name_index(classes, "predicted"))

    def _from_link(self) -> list[Predicted]:
        rows = np.flatnonzero(self._response.weights)
        return [Predicted(rows, self.link[rows])]

    def _heading(self) -> list[str]:
        response, is_scored = self._response, self._response.weights > 0
        rows = counted(int(is_scored.sum()), "row")
        if self._family.has_times:
            rows += f" with {counted(int(response.y[is_scored].sum()), 'event')}"
        heading = f"Evaluation: {self.model} at λ = {self.lam:.4g}, with {counted(self.df, 'feature')}; {rows}"
        return [heading, *self._notes]

    def _tables(self, first: pd.DataFrame) -> list[pd.DataFrame]:
        confusion = self.confusion
        is_shown = confusion is not None and len(confusion) <= _MOST_CLASSES_SHOWN
        return super()._tables(first) + [confusion] * is_shown
