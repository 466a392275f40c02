"""The figure of a validation: which panels a family has, and what each is drawn from."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..support.arguments import check_choice
from ..support.arrays import Floats
from .scored import Scored

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANEL_INCHES = 4.3


class WithFigure(Scored):
    @property
    def plot_kinds(self) -> list[str]:
        """The panels that `plot` draws by default."""
        return self._kinds

    def plot(self, kind: str | None = None, ax: Axes | None = None, *, time: float | None = None) -> Any:
        """Draw the predictions against what was observed.

        Parameters
        ----------
        kind : {"roc", "calibration", "net_benefit", "survival", "observed", "frequency"}, optional
            One panel; the default is all of `plot_kinds`. Classes have the first two, and two classes the decision
            curve as well. Survival times have `"survival"`, the risk groups' curves over all strata, `"calibration"`
            and `"net_benefit"`. Numbers and counts have `"observed"`. An `Assessment` also has `"frequency"`: the
            features that were chosen most often.
        ax : matplotlib.axes.Axes, optional
            Where to draw one panel, by default the family's first.
        time : float, optional
            Of survival predictions. By default, calibration is at up to three of `times`, and the net benefit at the
            last. Without `times`, the median and upper quartile of the follow-up stand in.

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

        times = self._shown_times if time is None else np.array([self._checked(time)])
        if kind is None and ax is None:
            import matplotlib.pyplot as plt

            kinds = self.plot_kinds
            down, across = (2, 2) if len(kinds) == 4 else (1, len(kinds))
            figure = plt.figure(figsize=(_PANEL_INCHES * across + 0.5, _PANEL_INCHES * down), layout="constrained")
            axes = figure.subplots(down, across, squeeze=False).ravel()
            for own_kind, own_ax in zip(kinds, axes, strict=True):
                self._draw(own_kind, own_ax, times)
            return axes
        kind = check_choice("kind", self._kinds[0] if kind is None else kind, self._kinds)
        self._draw(kind, ax := axes_or_new(ax), times)
        return ax

    @property
    def _kinds(self) -> list[str]:
        if self._family.has_times:
            return ["survival"] + ["calibration", "net_benefit"] * bool(self._shown_times.size)
        if self._family.has_classes:
            return ["roc", "calibration"] + ["net_benefit"] * self._family.is_binary
        return ["observed"]

    def _draw(self, kind: str, ax: Axes, times: Floats) -> None:
        from ..plotting import predictions, survival_curves

        response, folds = self._response, self._folds
        if kind == "survival":
            assert self._groups is not None
            survival_curves.plot_risk_groups(ax, self._groups)
        elif kind == "net_benefit":
            time = times[-1] if times.size else None
            predictions.plot_net_benefit(ax, self.net_benefit(time=time), time)
        elif kind == "calibration":
            if self._family.has_times:
                survival_curves.plot_calibration_at(ax, response, folds, times)
            else:
                predictions.plot_calibration(ax, response, folds)
            predictions.write_estimates(ax, {name: one for name, one in self._fitted[0].items() if " " not in name})
        elif kind == "roc":
            predictions.plot_roc(ax, response, folds)
            predictions.write_estimates(ax, {"AUC": self._estimates["auc"]})
        else:
            predictions.plot_observed(ax, response, folds)
