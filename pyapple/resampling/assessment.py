"""The result of `assess`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..record.naming import name_index
from ..support.arguments import check_choice
from ..support.arrays import Floats, Indices
from .reports import Report, counted
from .scoring.estimates import Estimate
from .splitting.splits import Split, as_fold_labels

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_NAMED_FEATURES, _DRAWN_FEATURES = 5, 15
_PANEL_INCHES = 4.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment(Report):
    """The result of `assess`.

    Attributes
    ----------
    scores : DataFrame
        A row for each of the family's measures, as `cv_path` defines them; the multinomial's `"auc"` is the mean of
        each class against the rest. `estimate` is the mean over the outer folds, `se` its standard error, widened
        because they share training rows, and `lower` and `upper` an approximate 95% interval. `baseline` is the
        score without any penalized feature.
        `"auc"` and `"C"` compare rows only within a fold, and are NaN if no fold has a pair to compare.
    predictions : Series, shape (n,)
        Each row's mean, or probability of the second class, from the fold that left it out, averaged over repeats.
        Under Cox, it is the hazard relative to that fold's average training row. For the multinomial, it is a
        DataFrame with a column for each class. A row that no fold tests has NaN.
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
    link: Floats
    _estimates: dict[str, Estimate]
    _by_fold: dict[str, Any]
    _splits: list[Split]
    _response: Response
    _row_labels: Any

    @property
    def scores(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(list(self._estimates.values()), pd.Index(list(self._estimates), name="measure"))

    @property
    def predictions(self) -> pd.Series | pd.DataFrame:
        import pandas as pd

        means = np.array([self._mean(link) for link in self.link])
        with np.errstate(invalid="ignore"):
            mean = np.nansum(means, axis=0) / np.sum(~np.isnan(means), axis=0)
        rows = None if self._row_labels is None else self._row_labels.copy()
        if mean.ndim == 1:
            return pd.Series(mean, rows, name="prediction")
        return pd.DataFrame(mean, rows, name_index(self._response.classes, "class"))

    @property
    def by_fold(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._by_fold, copy=True).dropna(axis=1, how="all").rename_axis("fold")

    @property
    def folds(self) -> Indices | None:
        return as_fold_labels(self._splits, self._response.y.size)

    @property
    def plot_kinds(self) -> list[str]:
        """The panels that `plot` can draw for this family."""
        if self._response.classes is not None:
            return ["roc", "calibration", "frequency"]
        return ["survival" if self._response.family == "cox" else "observed", "frequency"]

    def plot(self, kind: str | None = None, ax: Axes | None = None) -> Any:
        """Draw the held-out predictions, and the features that were chosen most often.

        Parameters
        ----------
        kind : {"roc", "calibration", "observed", "survival", "frequency"}, optional
            One panel. Classes have the first two, numbers and counts `"observed"`, and Cox `"survival"`: the
            Kaplan–Meier curves of three risk groups, over all strata. The default is all that the family has.
        ax : matplotlib.axes.Axes, optional
            Where to draw one panel, by default the family's first.

        Returns
        -------
        matplotlib.axes.Axes, or an array of them for all panels
        """
        from ..plotting import predictions
        from ..plotting.axes import axes_or_new
        from ..plotting.frequencies import plot_frequencies

        response, kinds = self._response, self.plot_kinds
        panels = {
            "observed": predictions.plot_observed,
            "survival": predictions.plot_risk_groups,
            "roc": predictions.plot_roc,
            "calibration": predictions.plot_calibration,
        }
        if kind is None and ax is None:
            import matplotlib.pyplot as plt

            size = (_PANEL_INCHES * len(kinds) + 1, _PANEL_INCHES)
            axes = plt.subplots(1, len(kinds), figsize=size, layout="constrained")[1]
            return np.array([self.plot(kind, ax) for kind, ax in zip(kinds, axes, strict=True)])
        kind, ax = check_choice("kind", kinds[0] if kind is None else kind, kinds), axes_or_new(ax)
        if kind == "frequency":
            plot_frequencies(self._ranked().head(_DRAWN_FEATURES), ax).set(xlabel="share of folds", title="Most chosen")
        else:
            tested = [(split.repeat, split.scored_rows(response)) for split in self._splits]
            panels[kind](
                ax, response, [predictions.HeldOut(rows, self._mean(self.link[r, rows])) for r, rows in tested]
            )
        return ax

    def _mean(self, link: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return FAMILIES[self._response.family].mean(link)

    def _ranked(self) -> pd.Series:
        return self.frequency[self._frequency > 0].sort_values(ascending=False, kind="stable")

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        sizes, repeats = self._by_fold["df"], 1 if self.folds is None else len(self.link)
        folds = counted(len(self._splits), "outer fold") + f" in {repeats} repeats" * (repeats > 1)
        lines = [
            f"Assessment: {self.model}, with λ chosen by {self.rule!r}; {folds}",
            f"Features in a model: median {np.median(sizes):g}, from {min(sizes)} to {max(sizes)}.",
        ]
        if (ranked := self._ranked().head(_NAMED_FEATURES)).size:
            lines.append(f"Most chosen: {', '.join(f'{name} ({share:.0%})' for name, share in ranked.items())}.")
        return lines, self.scores
