"""What all plots share: new Axes, the λ axis, marks for chosen points, and a legend that covers nothing."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..record.fields import PathRecord
from ..record.naming import model_name
from ..support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHOICE_LINES = {"cv": ("CV", "-"), "ebic": ("EBIC", "--"), "1se": ("one SE", ":")}
_LEGEND_ROWS, _LONGEST_LABEL, _LONGEST_TITLE, _MOST_SIZES = 20, 36, 40, 8


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def lambda_axis(ax: Axes, grid: Floats, log: bool) -> None:
    from matplotlib import ticker

    if log and grid[0] > 0:
        if grid[-1] > 0:
            ax.set_xscale("log")
            # Short paths span less than a decade, where the default labels would be absent or collide.
            decades = np.log10(grid[0] / grid[-1])
            multiples = (1,) if decades > 2.5 else (1, 2, 5) if decades > 0.8 else (1, 1.5, 2, 3, 4, 5, 7)
            ax.xaxis.set_major_locator(ticker.LogLocator(subs=multiples))
            ax.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
            ax.xaxis.set_minor_formatter(ticker.NullFormatter())
        else:
            ax.set_xscale("symlog", linthresh=grid[grid > 0][-1])
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("λ")


def size_axis(ax: Axes, fit: PathRecord | None) -> None:
    """The number of features along the top, at points that are evenly spread over the view. None takes it away."""
    for earlier in [child for child in ax.child_axes if child.get_gid() == "sizes"]:
        earlier.remove()
    if fit is None:
        return
    scaled, (left, right) = (
        ax.xaxis.get_transform().transform(values) for values in (fit.lambda_, np.array(ax.get_xlim()))
    )
    shares, points = (scaled - left) / (right - left), list[int]()
    for point in np.flatnonzero((shares >= 0) & (shares <= 1)):
        if not points or shares[point] - shares[points[-1]] >= 1 / _MOST_SIZES:
            points.append(int(point))
    top = ax.secondary_xaxis("top", gid="sizes")
    top.set_xticks(fit.lambda_[points], [f"{size:,}" for size in fit.n_groups[points]], fontsize="small")
    top.tick_params(which="minor", top=False, labeltop=False)
    top.set_xlabel(f"{_unit(fit)}s", fontsize="small")


def _unit(fit: PathRecord) -> str:
    return "feature" if fit.feature_groups is None else "group"


def title_of(fit: PathRecord) -> str:
    """The model's name, with its settings on a line of their own if they are many."""
    name = model_name(fit)
    return name if len(name) <= _LONGEST_TITLE else name.replace(" (", "\n(", 1)


def note(text: str) -> Any:
    """An entry for the legend that stands for no line."""
    from matplotlib.lines import Line2D

    return Line2D([], [], linestyle="none", label=text)


def mark_choices(ax: Axes, fit: PathRecord, rules: Iterable[str]) -> list[Any]:
    """A line for each of these rules that the fit has."""
    lines = []
    for name in (name for name in rules if name in fit.choices):
        point, (words, line_type) = fit.choices[name], _CHOICE_LINES[name]
        size, blend = fit.n_groups[point], fit.blends.get(name, 1)
        label = f"{words}: {size:,} {_unit(fit)}{'s' * int(size != 1)}" + f", relax {blend:g}" * (blend != 1)
        lines.append(ax.axvline(fit.lambda_[point], color="0.2", linewidth=1, linestyle=line_type, label=label))
    return lines


def shade_beyond_convexity(ax: Axes, fit: PathRecord) -> list[Any]:
    """Returns the shaded span, if there is one."""
    if fit.convex_min is None:
        return []
    ends = fit.lambda_[fit.convex_min], fit.lambda_[-1]
    return [ax.axvspan(*ends, color="0.9", zorder=0, label="not locally convex")]


def legend_beside(ax: Axes, artists: list[Any]) -> None:
    """A legend to the right of the Axes, with the artists' labels."""
    if not artists:
        return
    # Names are set afterwards, because matplotlib hides those that start with "_" and reads "$" as mathematics.
    legend = ax.legend(
        artists,
        ["name"] * len(artists),
        fontsize="small",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        ncols=-(-len(artists) // _LEGEND_ROWS),
    )
    for text, artist in zip(legend.get_texts(), artists, strict=True):
        text.set(text=drawable(artist.get_label()), parse_math=False)
    if ax.figure.get_layout_engine() is None and ax.get_axes_locator() is None:
        ax.set_axes_locator(_RoomForLegend(ax))


class _RoomForLegend:
    """Narrows Axes whose figure does not lay itself out. Unlike a set position, this survives `tight_layout`."""

    def __init__(self, ax: Axes) -> None:
        self.get_subplotspec = ax.get_subplotspec

    def __call__(self, ax: Any, renderer: Any) -> Any:
        whole, legend = ax.get_position(original=True), ax.get_legend()
        width = 0.0 if legend is None else legend.get_window_extent(renderer).width / ax.figure.bbox.width
        return whole.shrunk(max(1 - width / whole.width, 0.4), 1)


def drawable(label: object) -> str:
    """Short enough to leave room for the plot, and without the stray surrogates that no font has."""
    text = str(label).encode(errors="replace").decode()
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
