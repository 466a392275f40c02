"""What results with a table share: they are immutable, and print as a few lines and that table."""

from __future__ import annotations

import html
from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..record.naming import name_index
from ..support.arguments import check_choice
from ..support.arrays import Floats, Indices
from ..support.console import Printable
from .uncertainty import Estimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_PANEL_INCHES = 4.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tabulated(Printable):
    """Tables are made afresh from private arrays, so that a change to one does not change the result."""

    model: str

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @abstractmethod
    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        """Lines of text, and the table below them."""

    def _tables(self, first: pd.DataFrame) -> list[pd.DataFrame]:
        return [first.rename_axis(index=[None] * first.index.nlevels)] * (len(first) > 0)

    def _as_text(self) -> str:
        lines, table = self._summary()
        return "\n".join(lines + [table.to_string(float_format=_short) for table in self._tables(table)])

    def _repr_html_(self) -> str:
        lines, table = self._summary()
        shown = "".join(table.to_html(float_format=_short, border=0) for table in self._tables(table))
        return f"<p>{'<br>'.join(map(html.escape, lines))}</p>{shown}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WithFrequency(Tabulated):
    """How often each feature was chosen."""

    _feature_names: np.ndarray | None
    _frequency: Floats

    @property
    def frequency(self) -> pd.Series:
        import pandas as pd

        names = [f"x{j}" for j in range(self._frequency.size)] if self._feature_names is None else self._feature_names
        return pd.Series(self._frequency, name_index(list(names)), name="frequency", copy=True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scored(Tabulated):
    """Predictions for rows that their model had not seen, and the scores of those."""

    link: Floats
    _estimates: dict[str, Estimate]
    _response: Response
    _row_labels: Any

    @property
    def scores(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(list(self._estimates.values()), pd.Index(list(self._estimates), name="measure"))

    @property
    def plot_kinds(self) -> list[str]:
        """The panels that `plot` can draw for this family."""
        if self._response.classes is not None:
            return ["roc", "calibration"]
        return ["survival" if FAMILIES[self._response.family].has_times else "observed"]

    def plot(self, kind: str | None = None, ax: Axes | None = None) -> Any:
        """Draw the predictions against what was observed.

        Parameters
        ----------
        kind : {"roc", "calibration", "observed", "survival", "frequency"}, optional
            One panel. Classes have the first two, numbers and counts `"observed"`, and Cox `"survival"`: the
            Kaplan–Meier curves of three risk groups, over all strata. An `Assessment` also has `"frequency"`: the
            features that were chosen most often. The default is all of `plot_kinds`.
        ax : matplotlib.axes.Axes, optional
            Where to draw one panel, by default the family's first.

        Returns
        -------
        matplotlib.axes.Axes, or an array of them for all panels

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", 200, 10)
        >>> fit = pyapple.fit_path(data.X[:100], data.y[:100], n_lambda=10)
        >>> ax = fit.evaluate(data.X[100:], data.y[100:], draws=0).plot("calibration")
        """
        from ..plotting.axes import axes_or_new

        kinds = self.plot_kinds
        if kind is None and ax is None:
            import matplotlib.pyplot as plt

            size = (_PANEL_INCHES * len(kinds) + 1, _PANEL_INCHES)
            axes = plt.subplots(1, len(kinds), figsize=size, layout="constrained", squeeze=False)[1][0]
            return np.array([self.plot(kind, ax) for kind, ax in zip(kinds, axes, strict=True)])
        kind, ax = check_choice("kind", kinds[0] if kind is None else kind, kinds), axes_or_new(ax)
        self._draw(kind, ax)
        return ax

    def _draw(self, kind: str, ax: Axes) -> None:
        from ..plotting import predictions

        panels = {
            "observed": predictions.plot_observed,
            "survival": predictions.plot_risk_groups,
            "roc": predictions.plot_roc,
            "calibration": predictions.plot_calibration,
        }
        panels[kind](ax, self._response, [predictions.HeldOut(rows, self._mean(link)) for rows, link in self._tested()])

    @abstractmethod
    def _tested(self) -> list[tuple[Indices, Floats]]:
        """For each model, the rows that it was scored on, and their η."""

    def _mean(self, link: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return FAMILIES[self._response.family].mean(link)

    def _by_row(self, mean: Floats) -> pd.Series | pd.DataFrame:
        import pandas as pd

        rows, response = None if self._row_labels is None else self._row_labels.copy(), self._response
        if mean.ndim == 1:
            return pd.Series(mean, rows, name="prediction", copy=True)
        labels, axis = (response.responses, "response") if response.classes is None else (response.classes, "class")
        return pd.DataFrame(mean, rows, name_index(labels, axis), copy=True)


def _short(value: float) -> str:
    return f"{value:.3f}" if value == 0 or 0.001 <= abs(value) < 1000 else f"{value:.3g}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
