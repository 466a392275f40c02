"""Held-out predictions against what was observed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from ..evaluation.predicted import Predicted, means_of
from ..evaluation.ranking import class_log_odds, ranks_of
from ..evaluation.uncertainty import Estimate, repeats_of, wilson_interval
from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..support.arrays import Floats, Indices
from .axes import drawable, legend_beside

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_ROWS_IN_A_BIN, _LEAST_BINS, _MOST_BINS = 25, 4, 10
DIAGONAL: dict[str, Any] = {"color": "0.6", "linewidth": 1, "linestyle": ":", "zorder": 0}


def plot_roc(ax: Axes, response: Response, folds: Sequence[Predicted]) -> None:
    """The mean of the folds' own curves. One curve of all rows would compare the scores of different models."""
    lines, false_rates = [], np.linspace(0, 1, 401)
    for number, (label, y, by_fold) in enumerate(_by_class(response, folds)):
        pairs = [(fold, own) for fold, own in zip(folds, by_fold, strict=True) if 0 < y[fold.rows].mean() < 1]
        curves = [_roc(y[fold.rows], response.weights[fold.rows], own) for fold, own in pairs]
        if len(curves) == 1:
            lines += ax.plot(*curves[0], color=f"C{number}", label=label)
        elif curves:
            for curve in curves if FAMILIES[response.family].is_binary else ():
                ax.plot(*curve, color="0.8", linewidth=0.7, zorder=1)
            sizes = [response.weights[fold.rows].sum() for fold, _ in pairs]
            average = np.average([np.interp(false_rates, *curve) for curve in curves], axis=0, weights=sizes)
            lines += ax.plot(np.append(0, false_rates), np.append(0, average), color=f"C{number}", label=label)
    if not lines:
        ax.text(0.5, 0.75, "no fold holds two classes" if len(folds) > 1 else "the rows hold one class", ha="center")
    ax.plot([0, 1], [0, 1], **DIAGONAL)
    ax.set(xlabel="false positive rate", ylabel="true positive rate", title="ROC" + ", within folds" * (len(folds) > 1))
    legend_beside(ax, lines if FAMILIES[response.family].has_several_outputs else [])


def _roc(y: Floats, weights: Floats, scores: Floats) -> tuple[Floats, Floats]:
    levels = ranks_of(-scores[:, None])[0]
    false, true = (np.append(0, np.bincount(levels, weights * share).cumsum()) for share in (1 - y, y))
    return false / false[-1], true / true[-1]


def plot_calibration(ax: Axes, response: Response, folds: Sequence[Predicted]) -> None:
    """Observed shares in bins of the predicted probability, with 95% intervals."""
    rows, bars = np.concatenate([fold.rows for fold in folds]), []
    n_rows, weights = np.unique(rows).size, response.weights[rows]
    # Testing a row again adds no data.
    units = (
        repeats_of(response.take(rows)) * (1 if response.trials is None else response.trials[rows]) * n_rows / rows.size
    )
    n_bins = int(np.clip(n_rows // _ROWS_IN_A_BIN, _LEAST_BINS, _MOST_BINS))
    for label, y, by_fold in _by_class(response, folds):
        log_odds = np.concatenate(by_fold)
        predicted, bins = expit(log_odds), quantile_groups(log_odds, n_bins)
        centre, share = (
            np.bincount(bins, weights * part) / np.bincount(bins, weights) for part in (predicted, y[rows])
        )
        reach = np.abs(np.array(wilson_interval(share, np.bincount(bins, units))) - share)
        bars.append(ax.errorbar(centre, share, reach, marker="o", markersize=4, elinewidth=0.7, label=label))
    ax.plot([0, 1], [0, 1], **DIAGONAL)
    observed = "observed share" + (f" of {bars[0].get_label()}" if len(bars) == 1 else "")
    ax.set(xlabel="predicted probability", title="Calibration")
    ax.set_ylabel(observed, parse_math=False)
    legend_beside(ax, bars if len(bars) > 1 else [])


def _by_class(response: Response, folds: Sequence[Predicted]) -> list[tuple[str, Floats, list[Floats]]]:
    """For the second class, or each of many: its name, its share of each row, and its log odds by fold."""
    assert response.classes is not None
    if FAMILIES[response.family].is_binary:
        label = drawable(response.classes[1]) if response.trials is None else "successes"
        return [(label, response.y, [fold.eta for fold in folds])]
    log_odds = [class_log_odds(fold.eta) for fold in folds]
    return [
        (drawable(label), (response.y == k).astype(np.float64), [own[:, k] for own in log_odds])
        for k, label in enumerate(response.classes)
    ]


def quantile_groups(values: Floats, n_groups: int) -> Indices:
    """Numbered from 0. Equal values share a group."""
    ordered = np.sort(ranks := ranks_of(values[:, None])[0])
    middle_ranks = (np.searchsorted(ordered, ranks, "left") + np.searchsorted(ordered, ranks, "right")) / 2
    return np.unique(middle_ranks * n_groups // values.size, return_inverse=True)[1]


def plot_observed(ax: Axes, response: Response, folds: Sequence[Predicted]) -> None:
    rows, predicted = np.concatenate([fold.rows for fold in folds]), means_of(response, folds)
    observed, names = response.y[rows], [""] if response.responses is None else response.responses
    columns = zip(predicted.reshape(rows.size, -1).T, observed.reshape(rows.size, -1).T, names, strict=True)
    dots = [ax.scatter(mean, y, s=10, alpha=0.6, linewidths=0, label=str(name)) for mean, y, name in columns]
    ends = np.percentile(observed, [0, 100])
    ax.plot(ends, ends, **DIAGONAL)
    if (power := FAMILIES[response.family].variance_power) == 2:
        ax.set(xscale="log", yscale="log")
    elif power != 0:
        # The axes are linear near 0: up to one count, or for amounts, up to a small one in their own units.
        is_amount = not FAMILIES[response.family].has_counts and observed.any()
        unit = 10 ** np.ceil(np.log10(np.quantile(observed[observed > 0], 0.1))) if is_amount else 1
        ax.set_xscale("symlog", linthresh=unit, linscale=0.5)
        ax.set_yscale("symlog", linthresh=unit, linscale=0.5)
        ax.set(xlim=(-0.1 * unit, None), ylim=(-0.1 * unit, None))
        for axis in (ax.xaxis, ax.yaxis) if is_amount else ():  # a tick below the unit would cover that of 0
            top = axis.get_view_interval()[1]
            axis.set_ticks([tick for tick in axis.get_majorticklocs() if tick == 0 or 0.99 * unit < tick < top])
    ax.set(xlabel="predicted", ylabel="observed", title="Held-out predictions")
    legend_beside(ax, dots if len(dots) > 1 else [])


def plot_net_benefit(ax: Axes, benefits: pd.DataFrame, time: float | None) -> None:
    """Up to a little beyond the last threshold at which any model is of use."""
    looks: dict[str, dict[str, Any]] = {
        "model": {"color": "C0", "zorder": 3, "label": "model"},
        "against": {"color": "C2", "label": "other fit"},
        "baseline": {"color": "C1", "linestyle": "--", "label": "baseline"},
        "all": {"color": "0.8", "linewidth": 4, "zorder": 1, "label": "treat all"},
    }
    drawn = [name for name in looks if name in benefits and benefits[name].notna().any()]
    for name in drawn:
        ax.plot(benefits.index, benefits[name], **looks[name])
    ax.axhline(0, color="0.2", linewidth=1, zorder=1, label="treat none")
    top = max(benefits.max(axis=None), 0.01)
    last = max(benefits.index[benefits.max(axis=1) > 0.02 * top], default=1.0)
    ax.set(xlim=(0, min(1.15 * last + 0.02, 1)), ylim=(-0.2 * top, 1.08 * top), ylabel="net benefit")
    ax.set(xlabel="threshold risk" + ("" if time is None else f" by time {time:g}"), title="Decision curve")
    ax.legend(loc="best", fontsize="small", frameon=False)


def write_estimates(ax: Axes, estimates: Mapping[str, Estimate]) -> None:
    """In the lower right corner; or in the upper left, where a negative intercept puts the curve below the diagonal."""
    is_above = "intercept" in estimates and estimates["intercept"].estimate < 0
    lines = [
        f"{name} {one.estimate:.2f}" + f" ({one.lower:.2f} to {one.upper:.2f})" * bool(np.isfinite(one.lower))
        for name, one in estimates.items()
        if np.isfinite(one.estimate)
    ]
    x, y, across, up = (0.03, 0.97, "left", "top") if is_above else (0.97, 0.03, "right", "bottom")
    ax.text(x, y, "\n".join(lines).replace("-", "−"), ha=across, va=up, fontsize="small", transform=ax.transAxes)
