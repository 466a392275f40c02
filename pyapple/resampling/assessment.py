"""The result of `assess`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..evaluation.figure import WithFigure
from ..evaluation.predicted import Predicted
from ..evaluation.reports import WithFrequency, counted
from ..support.arrays import Floats, Indices
from .splitting.splits import Split, as_fold_labels

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_NAMED_FEATURES, _DRAWN_FEATURES = 5, 15


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment(WithFrequency, WithFigure):
    """The result of `assess`.

    Attributes
    ----------
    scores : DataFrame
        A row for each of the family's measures, as `cv_path` defines them; the multinomial's `"auc"` is the mean of
        each class against the rest. `estimate` is the mean over the outer folds, `se` its standard error, widened
        because they share training rows, and `lower` and `upper` an approximate 95% interval. `baseline` is the
        score without any penalized feature.
        `"auc"` and `"C"` compare rows only within a fold, and are NaN if no fold has a pair to compare.
    gains, calibration, by_time, risk_groups, log_rank_p, reasons
        As in `Evaluation`, from the held-out predictions. Standard errors are widened as those of `scores` are, and
        so is the log-rank test. Each fold's rows are grouped by the quantiles of its own training risk.
    predictions : Series, shape (n,)
        Each row's mean, or probability of the second class, from the fold that left it out, averaged over repeats.
        Under Cox, it is the hazard relative to that fold's average training row. With several classes or
        responses, it is a DataFrame with a column for each. A row that no fold tests has NaN.
    link : ndarray, shape (repeats, n) or (repeats, n, K)
        The linear predictors behind them, offset included.
    frequency : Series, shape (p,)
        The share of outer folds whose model has each feature. It describes; `stability` controls errors.
    by_fold : DataFrame
        Each outer fold's size, choice of settings and λ, and scores.
    folds : ndarray or None
        Each row's outer fold, as in `CVFit`.
    rule : str
    model : str
        The family and penalty.
    """

    rule: str
    _by_fold: dict[str, Any]
    _splits: list[Split]
    _notes: tuple[str, ...] = ()
    _effects: Floats | None = None  # by feature, summed over the folds; pickles of earlier releases lack them

    @property
    def predictions(self) -> pd.Series | pd.DataFrame:
        means = np.array([self._mean(link) for link in self.link])
        with np.errstate(invalid="ignore"):
            return self._by_row(np.nansum(means, axis=0) / np.sum(~np.isnan(means), axis=0))

    @property
    def by_fold(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._by_fold, copy=True).dropna(axis=1, how="all").rename_axis("fold")

    @property
    def folds(self) -> Indices | None:
        return as_fold_labels(self._splits, self._response.weights.size)

    @property
    def plot_kinds(self) -> list[str]:
        """The panels that `plot` draws by default. Without `times`, the net benefit is drawn only when asked for."""
        if self._times.size:
            return self._kinds
        return [*self._kinds[: 1 + self._family.has_classes], "frequency"]

    @property
    def _kinds(self) -> list[str]:
        return [*super()._kinds, "frequency"]

    def _draw(self, kind: str, ax: Axes, times: Floats) -> None:
        from ..plotting.frequencies import plot_frequencies

        if kind == "frequency":
            plot_frequencies(self._ranked().head(_DRAWN_FEATURES), ax).set(xlabel="share of folds", title="Most chosen")
        else:
            super()._draw(kind, ax, times)

    def _from_link(self) -> list[Predicted]:
        tested = [(split.repeat, split.scored_rows(self._response)) for split in self._splits]
        return [Predicted(rows, self.link[repeat, rows], repeat=repeat) for repeat, rows in tested]

    def _ranked(self) -> pd.Series:
        """An elastic net can keep hundreds of features in every fold, so ties go to the larger effect."""
        effects = self._frequency if self._effects is None else self._effects
        return self.frequency.iloc[np.lexsort((-effects, -self._frequency))[: np.count_nonzero(self._frequency)]]

    def _heading(self) -> list[str]:
        sizes, repeats = self._by_fold["df"], 1 if self.folds is None else len(self.link)
        folds = counted(len(self._splits), "outer fold") + f" in {repeats} repeats" * (repeats > 1)
        lines = [
            f"Assessment: {self.model}, with λ chosen by {self.rule!r}; {folds}",
            f"Features in a model: median {np.median(sizes):g}, from {min(sizes)} to {max(sizes)}.",
        ]
        if (ranked := self._ranked().head(_NAMED_FEATURES)).size:
            lines.append(f"Most chosen: {', '.join(f'{name} ({share:.0%})' for name, share in ranked.items())}.")
        return lines + list(self._notes)
