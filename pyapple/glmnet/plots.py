"""glmnet's two plots, laid out as R draws them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..plotting.axes import axes_or_new, drawable
from ..record.fields import CVRecord, PathRecord
from ..support.arguments import check_choice
from ..support.arrays import Floats, Indices
from .conventions import by_output, feature_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PALETTE = ("black", "#DF536B", "#61D04F", "#2297E6", "#28E2E5", "#CD0BBC")  # R's first six colours
_MOST_SIZES, _PANELS_ACROSS = 10, 3
_LETTER_WIDTH = 0.015  # of the axis


def plot_path(
    fit: PathRecord, xvar: str, label: bool, sign_lambda: int, type_coef: str, main: str | None, ax: Any
) -> Any:
    xvar = check_choice("xvar", xvar, ("lambda", "norm", "dev"))
    position, xlabel = _log_lambda(fit.lambda_, sign_lambda)
    if xvar == "norm":
        position, xlabel = abs(fit.sparse_beta).sum(axis=0), "L1 Norm"
    elif xvar == "dev":
        position, xlabel = 1 - fit.deviance / fit.null_deviance, "Fraction Deviance Explained"
    used = np.unique(fit.sparse_beta.indices // fit.width)
    panels, names = [part[used].toarray() for part in by_output(fit)], feature_names(fit)
    if check_choice("type_coef", type_coef, ("coef", "2norm")) == "2norm" and fit.width > 1:
        panels, ylabels = [np.linalg.norm(panels, axis=0)], ["Coefficient 2Norms"]
    elif fit.outputs is None:
        ylabels = ["Coefficients"]
    else:
        ylabels = [f"Coefficients: Response {drawable(name)}" for name in fit.outputs]

    axes = _panels(len(panels), ax)
    for panel, values, ylabel in zip(axes, panels, ylabels, strict=True):
        for number, row in enumerate(np.flatnonzero(values.any(axis=1))):
            colour = _PALETTE[number % len(_PALETTE)]
            panel.plot(position, values[row], color=colour, linewidth=1)
            if label:
                _label(panel, position, values[row], names[used[row]], colour)
        if label and panel.texts:
            _make_room_for_labels(panel)
        _frame(panel, position, np.count_nonzero(values, axis=0), xlabel, ylabel, main)
    return axes[0] if len(axes) == 1 else axes


def plot_curve(fit: CVRecord, nzero: Indices, name: str, sign_lambda: int, main: str | None, ax: Axes | None) -> Axes:
    position, xlabel = _log_lambda(fit.lambda_, sign_lambda)
    ax = axes_or_new(ax)
    ax.errorbar(position, fit.cv, fit.cv_se, fmt="o", color="red", ecolor="darkgrey", ms=3, elinewidth=0.8, capsize=2)
    for point in (fit.cv_loc, fit.choices["1se"]):
        ax.axvline(position[point], color="black", linestyle=":", linewidth=1)
    _frame(ax, position, nzero, xlabel, name, main)
    return ax


def _log_lambda(lams: Floats, sign: int) -> tuple[Floats, str]:
    """A λ of 0 has no place on the axis."""
    if sign not in (1, -1):
        raise ValueError(f"sign_lambda must be 1 or -1, not {sign!r}.")
    return sign * np.log(np.where(lams > 0, lams, np.nan)), "Log(λ)" if sign > 0 else "−Log(λ)"


def _panels(count: int, ax: Any) -> Any:
    if count == 1:
        return [axes_or_new(ax)]
    if ax is not None:
        if np.size(ax) != count:
            raise ValueError(
                f"ax must be {count} Axes, one for each class or response. For one, use type_coef='2norm'."
            )
        return np.ravel(ax)
    import matplotlib.pyplot as plt

    columns = 2 if count == 4 else min(count, _PANELS_ACROSS)
    rows = -(-count // columns)
    figure = plt.figure(figsize=(4 * columns, 3.5 * rows), layout="constrained")
    return np.array([figure.add_subplot(rows, columns, place + 1) for place in range(count)])


def _label(ax: Axes, position: Floats, values: Floats, name: object, colour: str) -> None:
    last = np.flatnonzero(np.isfinite(position))[-1:]
    for x, y in zip(position[last], values[last], strict=True):
        side = "left" if x >= position[0] else "right"
        ax.text(x, y, f" {drawable(name)} ", color=colour, fontsize="x-small", ha=side, va="center", parse_math=False)


def _make_room_for_labels(ax: Axes) -> None:
    left, right = ax.get_xlim()
    room = min(_LETTER_WIDTH * max(len(text.get_text()) for text in ax.texts), 0.6) * (right - left)
    ax.set_xlim((left, right + room) if ax.texts[0].get_horizontalalignment() == "left" else (left - room, right))


def _frame(ax: Axes, position: Floats, sizes: Indices, xlabel: str, ylabel: str, main: str | None) -> None:
    """The labels, and the number of features along the top."""
    ax.set_xlabel(xlabel)
    ax.set_ylabel(ylabel, parse_math=False)
    (left, right), points = ax.get_xlim(), list[int]()
    for point in np.flatnonzero(np.isfinite(position)).tolist():
        if not points or abs(position[point] - position[points[-1]]) >= (right - left) / _MOST_SIZES:
            points.append(point)
    ax.secondary_xaxis("top").set_xticks(position[points], [str(size) for size in sizes[points]])
    if main is not None:
        ax.set_title(main)
