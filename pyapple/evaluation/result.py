"""The result of `evaluate`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..model.likelihoods import FAMILIES
from ..record.naming import name_index
from ..support.arrays import Floats, Indices
from .measures import likeliest_class
from .reports import Scored, counted

if TYPE_CHECKING:
    import pandas as pd

_MOST_CLASSES_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation(Scored):
    """The result of `fit.evaluate`.

    Attributes
    ----------
    scores : DataFrame
        A row for each measure of `Assessment`, and under Cox the rows `"brier at T"` and `"auc at T"` for each of
        the `times`. `estimate` is the score on all rows, `se` its bootstrap standard error, and `lower` and `upper`
        a 95% interval. `baseline` is the score without any penalized feature. Cox's deviance is that of these rows'
        own risk sets, for each event. A measure of ranks is NaN if no pair of rows can be compared.
    by_time : DataFrame or None
        The estimates `brier` and `auc`, by time.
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
    def by_time(self) -> pd.DataFrame | None:
        import pandas as pd

        if not self._times.size:
            return None
        estimates = {
            name: [self._estimates[at_time(name, time)].estimate for time in self._times] for name in ("brier", "auc")
        }
        return pd.DataFrame(estimates, pd.Index(self._times, name="time", copy=True))

    @property
    def confusion(self) -> pd.DataFrame | None:
        import pandas as pd

        y, weights, classes = self._response.y, self._response.weights, self._response.classes
        if classes is None:
            return None
        observed = np.array([1 - y, y]) if self.link.ndim == 1 else np.arange(classes.size)[:, None] == y
        predicted = likeliest_class(self.link[..., None])[:, 0]
        counts = np.array([np.bincount(predicted, weights * share, classes.size) for share in observed])
        is_whole = np.allclose(counts, counts.round(), rtol=1e-12, atol=0) and counts.max() < 2**53
        table = counts.round().astype(np.int64) if is_whole else counts
        return pd.DataFrame(table, name_index(classes, "observed"), name_index(classes, "predicted"))

    def _tested(self) -> list[tuple[Indices, Floats]]:
        rows = np.flatnonzero(self._response.weights)
        return [(rows, self.link[rows])]

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        response, is_scored = self._response, self._response.weights > 0
        rows = counted(int(is_scored.sum()), "row")
        if FAMILIES[response.family].has_times:
            rows += f" with {counted(int(response.y[is_scored].sum()), 'event')}"
        heading = f"Evaluation: {self.model} at λ = {self.lam:.4g}, with {counted(self.df, 'feature')}; {rows}"
        return [heading, *self._notes], self.scores

    def _tables(self, first: pd.DataFrame) -> list[pd.DataFrame]:
        confusion = self.confusion
        is_shown = confusion is not None and len(confusion) <= _MOST_CLASSES_SHOWN
        return super()._tables(first) + [confusion] * is_shown


def at_time(measure: str, time: float) -> str:
    """The name of a row of `scores`. Distinct times get distinct names."""
    return f"{measure} at {np.format_float_positional(time, trim='-')}"
