"""Plots of paths, and of the curves that choose λ."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from ..prediction import effect_scale
from ..record.fields import CVRecord, PathRecord
from ..record.naming import model_name, names_of
from ..support.arguments import check_choice, check_flag, check_integer
from ..support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINE_TYPES: dict[str, Any] = {
    "blank": "none",
    "solid": "-",
    "dashed": "--",
    "dotted": ":",
    "dotdash": "-.",
    "longdash": (0, (8, 3)),
    "twodash": (0, (2, 2, 6, 2)),
}
_PLOT_TYPES: dict[str, dict[str, Any]] = {
    "l": {},
    "p": {"marker": "o", "linestyle": "none"},
    "b": {"marker": "o"},
    "o": {"marker": "o"},
    "s": {"drawstyle": "steps-post"},
    "n": {"linestyle": "none"},
}
_R_PALETTE = ("black", "#DF536B", "#61D04F", "#2297E6", "#28E2E5", "#CD0BBC", "#F5C710", "#9E9E9E")
_R_AXES_ARGUMENTS = {"xlab": "xlabel", "ylab": "ylabel", "xlim": "xlim", "ylim": "ylim"}
_LEADER_COLOURS = ("C0", "C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9")  # C7 is the grey of the others
_CHOICE_LINES = {"cv": ("CV", "-"), "ebic": ("EBIC", "--"), "1se": ("one SE", ":")}


def plot(
    fit: PathRecord,
    col: Any = None,
    add: bool = False,
    main: str | None = "apple",
    type: str = "l",
    lty: Any = 1,
    *,
    ax: Axes | None = None,
    log: bool | None = None,
    labels: int = 5,
    standardized: bool = False,
    **style: Any,
) -> Axes:
    """Draw each coefficient against λ, which decreases to the right. Also available as `fit.plot(...)`.

    For a CV fit, a solid vertical line marks the CV choice, a dashed one EBIC's, and a dotted one the one-SE
    choice.

    Parameters
    ----------
    fit : PathFit or CVFit
    col : colour or sequence of colours, optional
        Matplotlib's colours or R's palette numbers, recycled over the features. By default the named features
        are coloured and the rest are grey.
    add : bool
        Draw on the current Axes, and leave its title, labels and scale.
    main : str or None
        The title.
    type : {"l", "p", "b", "o", "s", "n"}
        R's plot types: lines, points, both, both, steps or nothing.
    lty : int, str or sequence of them
        R's line types, by number or name, or matplotlib's.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    log : bool, optional
        Use a log-λ axis. The default is linear for `apple`, as in R, and log for `fit_path`.
    labels : int
        How many of the leading features, the first to enter, are named in the legend.
    standardized : bool
        Multiply each coefficient by its column's standard deviation.
    **style
        R's `xlab`, `ylab`, `xlim`, `ylim` and `lwd`, or properties of matplotlib's `Line2D`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(fit, PathRecord):
        raise TypeError(f"fit must be a PathFit or CVFit, not {fit.__class__.__name__}.")
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    axes_settings = {ours: style.pop(name) for name, ours in _R_AXES_ARGUMENTS.items() if name in style}
    style = normalize_kwargs({"linewidth" if key == "lwd" else key: value for key, value in style.items()}, Line2D)
    style = {"markersize": 3, **_PLOT_TYPES[check_choice("type", type, _PLOT_TYPES)], **style}
    line_types = [_line_type(value) for value in _recycled(lty)]
    colours = None if col is None else [_colour(value) for value in _recycled(col)]
    features, paths = _paths_by_entry(fit, standardized)
    names = names_of(fit, features[: check_integer("labels", labels, at_least=0)])
    ax = _axes(ax, check_flag("add", add))

    leader_colours, legend = cycle(_LEADER_COLOURS), []
    for rank, (feature, path) in enumerate(zip(features, paths, strict=True)):
        is_named = rank < len(names)
        look = {"color": "0.7", "linewidth": 0.7, "linestyle": line_types[feature % len(line_types)]}
        if is_named:
            look |= {"color": next(leader_colours), "linewidth": 1.6, "zorder": 3, "label": str(names[rank])}
        if colours:
            look["color"] = colours[feature % len(colours)]
        if path.size == 1:
            look["marker"] = "o"
        legend += ax.plot(fit.lambda_, path, **(look | style))[:is_named]
    if isinstance(fit, CVRecord):
        legend += _mark_choices(ax, fit, fit.choices)
    if not add:
        _lambda_axis(ax, fit.lambda_, fit.solver != "apple" if log is None else log)
        ax.set_ylabel("standardised coefficient" if standardized else "coefficient")
        ax.set_title(main or "", parse_math=False)
        _legend(ax, legend)
    ax.set(**axes_settings)
    return ax


def plot_cv(fit: CVRecord, ax: Axes | None) -> Axes:
    ax = _axes(ax)
    ax.errorbar(fit.lambda_, fit.cv, yerr=fit.cv_se, fmt="o", markersize=3, color="C3", ecolor="0.7", linewidth=1)
    return _finish_curve(ax, fit, f"cross-validated {fit.measure}", ("cv", "1se"))


def plot_ebic(fit: PathRecord, ax: Axes | None) -> Axes:
    if np.isnan(fit.ebic).all():
        raise ValueError("This fit holds no EBIC values: R's cv.apple does not keep them.")
    ax = _axes(ax)
    ax.plot(fit.lambda_, fit.ebic, marker="o", markersize=3, color="C0", linewidth=1)
    return _finish_curve(ax, fit, f"EBIC (weight {fit.ebic_weight:g}{', refit' * fit.ebic_refit})", ("ebic",))


def _finish_curve(ax: Axes, fit: PathRecord, label: str, choices: tuple[str, ...]) -> Axes:
    _lambda_axis(ax, fit.lambda_, log=True)
    ax.set(ylabel=label, title=model_name(fit))
    _legend(ax, _mark_choices(ax, fit, {name: fit.choices[name] for name in choices if name in fit.choices}))
    return ax


def _paths_by_entry(fit: PathRecord, standardized: bool) -> tuple[np.ndarray, Floats]:
    """The features that are ever non-zero, earliest and then largest first, and their paths."""
    features = np.unique(fit.sparse_beta.indices)
    paths = fit.sparse_beta[features].toarray()
    effects = paths * effect_scale(fit)[features, None]
    entry = np.argmax(paths != 0, axis=1)
    order = np.lexsort((-np.abs(effects[np.arange(features.size), entry]), entry))
    return features[order], (effects if standardized else paths)[order]


def _axes(ax: Axes | None, add: bool = False) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.gca() if add else plt.subplots(layout="constrained")[1]


def _lambda_axis(ax: Axes, grid: Floats, log: bool) -> None:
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


def _mark_choices(ax: Axes, fit: PathRecord, choices: dict[str, int]) -> list[Any]:
    lines = []
    for name, point in choices.items():
        words, line_type = _CHOICE_LINES[name]
        label = f"{words}: {fit.df[point]} feature{'s' * int(fit.df[point] != 1)}"
        lines.append(ax.axvline(fit.lambda_[point], color="0.2", linewidth=1, linestyle=line_type, label=label))
    return lines


def _legend(ax: Axes, lines: list[Any]) -> None:
    if not lines:
        return
    # Names are set afterwards, because matplotlib hides those that start with "_" and reads "$" as mathematics.
    legend = ax.legend(lines, ["name"] * len(lines), fontsize="small", loc="best")
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set(text=line.get_label(), parse_math=False)


def _recycled(value: Any) -> list[Any]:
    is_rgb = isinstance(value, tuple) and any(isinstance(part, float) for part in value)
    return [value] if is_rgb or np.ndim(value) == 0 else list(value)


def _colour(value: Any) -> Any:
    from matplotlib.colors import is_color_like

    if isinstance(value, int | np.integer):
        return _R_PALETTE[(int(value) - 1) % len(_R_PALETTE)]
    if not is_color_like(value):
        raise ValueError(f"col must be a matplotlib colour or one of R's palette numbers, not {value!r}.")
    return value


def _line_type(value: Any) -> Any:
    if isinstance(value, str):
        known = _LINE_TYPES | {style: style for style in ("-", "--", ":", "-.", "dashdot")}
        return known[check_choice("lty", value, known)]
    number = check_integer("lty", value, at_least=0)
    return list(_LINE_TYPES.values())[number and 1 + (number - 1) % 6]
