"""The plot of a Cox fit's survival curves."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..inference.survival import Curves
from .axes import axes_or_new, legend_beside

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 10


def plot_survival(curves: Curves, ax: Axes | None) -> Axes:
    """A few rows are named in a legend. More are coloured by their risk."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    ax, baseline, eta = axes_or_new(ax), curves.baseline, curves.eta
    shades, lines = ScalarMappable(Normalize(eta.min(), eta.max()), "viridis"), []
    for row, stratum in enumerate(curves.strata):
        times = baseline.times[baseline.strata == stratum]
        values = curves._replace(eta=eta[[row]], strata=curves.strata[[row]]).at(times)[0]
        label = f"row {row}" if curves.row_labels is None else str(curves.row_labels[row])
        look = {"label": label} if eta.size <= _MOST_NAMED else {"color": shades.to_rgba(eta[row]), "linewidth": 0.7}
        lines += ax.step(np.append(0.0, times), np.append(1.0, values), where="post", **look)
    ax.set(xlabel="time", ylabel="survival probability", ylim=(0, 1.02))
    if eta.size <= _MOST_NAMED:
        legend_beside(ax, lines)
    else:
        ax.figure.colorbar(shades, ax=ax, label="log relative hazard")
    return ax
