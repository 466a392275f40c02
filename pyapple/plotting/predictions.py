"""Held-out predictions against what was observed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..evaluation.uncertainty import wilson_interval
from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..support.arrays import Floats, Indices
from .axes import drawable, legend_beside

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_IN_A_BIN, _LEAST_BINS, _MOST_BINS = 25, 4, 10
_DIAGONAL: dict[str, Any] = {"color": "0.6", "linewidth": 1, "linestyle": ":", "zorder": 0}


class HeldOut(NamedTuple):
    """One fold's test rows, and their predicted means."""

    rows: Indices
    mean: Floats


def plot_roc(ax: Axes, response: Response, folds: Sequence[HeldOut]) -> None:
    """The mean of the folds' own curves. One curve of all rows would compare the scores of different models."""
    lines, false_rates = [], np.linspace(0, 1, 401)
    for number, (label, y, by_fold) in enumerate(_by_class(response, folds)):
        pairs = [(fold, mean) for fold, mean in zip(folds, by_fold, strict=True) if 0 < y[fold.rows].mean() < 1]
        curves = [_roc(y[fold.rows], response.weights[fold.rows], mean) for fold, mean in pairs]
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
    ax.plot([0, 1], [0, 1], **_DIAGONAL)
    ax.set(xlabel="false positive rate", ylabel="true positive rate", title="ROC" + ", within folds" * (len(folds) > 1))
    legend_beside(ax, lines if FAMILIES[response.family].has_several_outputs else [])


def _roc(y: Floats, weights: Floats, scores: Floats) -> tuple[Floats, Floats]:
    levels = np.unique(-scores, return_inverse=True)[1]
    false, true = (np.append(0, np.bincount(levels, weights * share).cumsum()) for share in (1 - y, y))
    return false / false[-1], true / true[-1]


def plot_calibration(ax: Axes, response: Response, folds: Sequence[HeldOut]) -> None:
    """Observed shares in bins of the predicted probability, with 95% intervals."""
    rows, bars = np.concatenate([fold.rows for fold in folds]), []
    n_rows, weights = np.unique(rows).size, response.weights[rows]
    # Testing a row again adds no data.
    units = (np.ones(rows.size) if response.trials is None else response.trials[rows]) * n_rows / rows.size
    n_bins = int(np.clip(n_rows // _ROWS_IN_A_BIN, _LEAST_BINS, _MOST_BINS))
    for label, y, by_fold in _by_class(response, folds):
        predicted = np.concatenate(by_fold)
        bins = np.unique(_quantile_groups(predicted, n_bins), return_inverse=True)[1]
        centre, share = (
            np.bincount(bins, weights * part) / np.bincount(bins, weights) for part in (predicted, y[rows])
        )
        reach = np.abs(np.array(wilson_interval(share, np.bincount(bins, units))) - share)
        bars.append(ax.errorbar(centre, share, reach, marker="o", markersize=4, elinewidth=0.7, label=label))
    ax.plot([0, 1], [0, 1], **_DIAGONAL)
    observed = "observed share" + (f" of {bars[0].get_label()}" if len(bars) == 1 else "")
    ax.set(xlabel="predicted probability", title="Calibration")
    ax.set_ylabel(observed, parse_math=False)
    legend_beside(ax, bars if len(bars) > 1 else [])


def _by_class(response: Response, folds: Sequence[HeldOut]) -> list[tuple[str, Floats, list[Floats]]]:
    """For the second class, or each of many: its name, its share of each row, and its probabilities by fold."""
    assert response.classes is not None
    if FAMILIES[response.family].is_binary:
        label = drawable(response.classes[1]) if response.trials is None else "successes"
        return [(label, response.y, [fold.mean for fold in folds])]
    return [
        (drawable(label), (response.y == k).astype(np.float64), [fold.mean[:, k] for fold in folds])
        for k, label in enumerate(response.classes)
    ]


def _quantile_groups(values: Floats, n_groups: int) -> Indices:
    """Equal values share a group."""
    ordered = np.sort(values)
    middle_ranks = (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / 2
    return (middle_ranks * n_groups / values.size).astype(np.intp)


def plot_observed(ax: Axes, response: Response, folds: Sequence[HeldOut]) -> None:
    rows, predicted = (np.concatenate(parts) for parts in zip(*folds, strict=True))
    observed, names = response.y[rows], [""] if response.responses is None else response.responses
    columns = zip(predicted.reshape(rows.size, -1).T, observed.reshape(rows.size, -1).T, names, strict=True)
    dots = [ax.scatter(mean, y, s=10, alpha=0.6, linewidths=0, label=str(name)) for mean, y, name in columns]
    ends = np.percentile(observed, [0, 100])
    ax.plot(ends, ends, **_DIAGONAL)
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


def plot_risk_groups(ax: Axes, response: Response, folds: Sequence[HeldOut]) -> None:
    """Kaplan–Meier curves for each third of the predicted risk, taken within folds."""
    rows, lines = np.concatenate([fold.rows for fold in folds]), []
    thirds = np.concatenate([_quantile_groups(fold.mean, 3) for fold in folds])
    for third, (label, colour) in enumerate((("low", "C0"), ("middle", "C7"), ("high", "C3"))):
        if (members := rows[thirds == third]).size:
            lines += ax.step(*_kaplan_meier(response.take(members)), where="post", color=colour, label=f"{label} risk")
    ax.set(xlabel="time", ylabel="survival", ylim=(0, 1.02), title="Thirds of held-out risk")
    legend_beside(ax, lines)


def _kaplan_meier(response: Response) -> tuple[Floats, Floats]:
    assert response.stop is not None
    times, last = np.unique(response.stop, return_inverse=True)
    first = np.zeros_like(last) if response.start is None else np.searchsorted(times, response.start, "right")
    entering, leaving = (np.bincount(at, response.weights, times.size + 1) for at in (first, last + 1))
    hazard = np.bincount(last, response.weights * response.y) / np.cumsum(entering - leaving)[:-1]
    return np.append(0, times), np.append(1, np.cumprod(1 - hazard))
