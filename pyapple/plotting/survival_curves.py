"""Plots of survival: the curves that a fit predicts, those of its risk groups, and one against the other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..evaluation.life_table import LifeTable
from ..evaluation.over_time import as_outcome, outcome_name
from ..evaluation.predicted import Predicted, means_of, pooled
from ..evaluation.printout import p_value_words
from ..evaluation.risk_groups import RiskGroups
from ..inference.survival import Curves
from ..model.response import Response
from ..support.arrays import Floats
from .axes import axes_or_new, legend_beside
from .predictions import DIAGONAL, quantile_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED, _MOST_COUNTED, _MOST_MARKS = 10, 6, 150
_EVENTS_IN_A_BIN, _LEAST_BINS, _MOST_BINS = 30, 3, 10
_LOW_TO_HIGH = ("#0072b2", "#7f7f7f", "#d55e00")  # told apart under every common kind of colour blindness
_LINE_POINTS, _BELOW_LABEL = 11, 38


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


def plot_risk_groups(ax: Axes, groups: RiskGroups) -> None:
    """Each group's curve with its 95% band and censorings, and below the axis, its numbers at risk."""
    from matplotlib.colors import LinearSegmentedColormap

    size, cohort = len(groups.names), groups.members[0]
    colours, end, top = LinearSegmentedColormap.from_list("risk", _LOW_TO_HIGH)(np.linspace(0, 1, size)), 0.0, 0.0
    for name, own, curve, colour in zip(groups.names, groups.members, groups.curves, colours, strict=True):
        if curve is None:
            continue
        times = np.append(0.0, curve.times)
        values, one_end, other_end = (as_outcome(own, np.append(0.0, part)) for part in curve[1:])
        ax.step(times, values, where="post", color=colour, label=f"{name} risk" if size <= 3 else name)
        ax.fill_between(
            times, one_end, other_end, step="post", color=colour, alpha=0.15 if size <= 4 else 0.07, linewidth=0
        )
        table = LifeTable(own)
        marks = 1 + np.unique(table.position[table.is_censored])
        marks = marks[:: 1 + marks.size // _MOST_MARKS]
        ax.scatter(times[marks], values[marks], s=25, marker="|", linewidths=0.8, color=colour)
        end, top = max(end, times[-1]), max(top, one_end.max(), other_end.max())
    ax.set(
        xlim=(0, 1.02 * end or 1), ylim=(0, 1.02 * (min(1.3 * top, 1) or 1)), xlabel="time", ylabel=outcome_name(cohort)
    )
    ax.set_title("Risk groups")
    test = f"log-rank {p_value_words(groups.log_rank_p)}" if np.isfinite(groups.log_rank_p) else None
    if size <= _MOST_NAMED:
        ax.legend(
            title=test,
            loc="best",
            fontsize="small",
            title_fontsize="small",
            frameon=False,
        )
    if size <= _MOST_COUNTED:
        _write_numbers_at_risk(ax, groups, colours)


def _write_numbers_at_risk(ax: Axes, groups: RiskGroups, colours: Floats) -> None:
    from matplotlib.ticker import MaxNLocator

    def write(text: str, x: float, line: int, shift: float = 0.0, **look: Any) -> None:
        below = (shift, -_BELOW_LABEL - _LINE_POINTS * line)
        ax.annotate(
            text,
            (x, 0),
            below,
            ax.get_xaxis_transform(),
            "offset points",
            fontsize="small",
            annotation_clip=False,
            **look,
        )

    ticks = MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(*ax.get_xlim())
    ax.set_xticks(ticks := [tick for tick in ticks if tick <= ax.get_xlim()[1]])
    write("at risk", 0, 0, -16, ha="right")
    for line, (name, own, colour) in enumerate(zip(groups.names, groups.members, colours, strict=True), 1):
        write(name, 0, line, -16, ha="right", color=colour)
        for tick in ticks:
            has_entered = True if own.start is None else (own.start < tick) | (own.start <= 0)
            count = own.weights @ (has_entered & (np.asarray(own.stop) >= tick))
            write(f"{count:,.0f}", tick, line, ha="center", color=colour)


def plot_calibration_at(ax: Axes, response: Response, folds: Sequence[Predicted], times: Floats) -> None:
    """In bins of the predicted risk, the rows' own curve at each time against their mean prediction."""
    cohort, ends = pooled(response, folds), []
    for time, marker in zip(times, "osD", strict=False):
        risk, events = means_of(response, folds, time), cohort.weights @ cohort.y / cohort.weights.mean()
        bins, points = quantile_groups(risk, int(np.clip(events // _EVENTS_IN_A_BIN, _LEAST_BINS, _MOST_BINS))), []
        for rows in (np.flatnonzero(bins == number) for number in range(bins.max() + 1)):
            observed = LifeTable(cohort.take(rows)).curve().at(time)
            points.append([np.average(risk[rows], weights=cohort.weights[rows]), *observed])
        predicted, observed, *band = as_outcome(cohort, np.transpose(points))
        reach = np.abs(np.sort(band, axis=0) - observed)
        ax.errorbar(predicted, observed, reach, marker=marker, markersize=4, elinewidth=0.7, label=f"time {time:g}")
        ends += [predicted, *band]
    low, high = np.concatenate(ends).min(), np.concatenate(ends).max()
    limits = (low - 0.05 * (high - low) - 0.005, high + 0.05 * (high - low) + 0.005)
    ax.plot([0, 1], [0, 1], **DIAGONAL)
    what = outcome_name(cohort)
    ax.set(xlim=limits, ylim=limits, xlabel=f"predicted {what}", ylabel=f"observed {what}", title="Calibration")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.07), fontsize="small", frameon=False)
