"""How often each feature was selected."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .axes import axes_or_new, drawable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def plot_frequencies(ranked: pd.Series, ax: Axes | None, cutoff: float | None = None) -> Axes:
    """Bars, from the first feature down. Those below the `cutoff` are grey."""
    ax, places = axes_or_new(ax), np.arange(ranked.size)
    ax.barh(places, ranked, color=["C0" if value >= (cutoff or 0) else "0.75" for value in ranked])
    ax.set_yticks(places, [drawable(name) for name in ranked.index], fontsize="small", parse_math=False)
    ax.set(xlim=(0, 1.02), ylim=(max(ranked.size, 5) - 0.4, -0.6))
    if cutoff is not None:
        ax.axvline(cutoff, color="0.2", linewidth=1, linestyle="--")
    if not ranked.size:
        ax.text(0.5, 0.5, "no feature was ever kept", ha="center", transform=ax.transAxes)
    return ax
