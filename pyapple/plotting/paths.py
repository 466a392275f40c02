"""Plots of coefficient paths."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..prediction import coefficients_at, effect_scale, locate
from ..record.fields import CVRecord, PathRecord
from ..record.naming import groups_of, model_name, names_of
from ..support.arguments import check_choice, check_flag, check_integer
from ..support.arrays import Floats, Indices
from .axes import axes_or_new, drawable, lambda_axis, legend_beside, mark_choices, shade_beyond_convexity, title_of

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
_MORE_COLOURS = ("navy", "gold", "darkgreen", "salmon", "indigo", "teal", "maroon", "lime", "magenta", "tan", "skyblue")


class _Default(str):
    """Tells a default from the same text, given."""


class _DefaultFlag(int):
    def __repr__(self) -> str:
        return repr(bool(self))


_R_TITLE = _Default("apple")
_UNITS_OF_X: Any = _DefaultFlag(False)


class _Pens(NamedTuple):
    line_types: list[Any]
    colours: list[Any] | None
    n_named: int
    style: dict[str, Any]
    colour_of: defaultdict[int, str]  # a named feature keeps its colour in every panel


def plot(
    fit: PathRecord,
    col: Any = None,
    add: bool = False,
    main: str | None = _R_TITLE,
    type: str = "l",
    lty: Any = 1,
    *,
    ax: Axes | Sequence[Axes] | None = None,
    log: bool | None = None,
    labels: int = 5,
    standardized: bool = _UNITS_OF_X,
    relax: float | None = None,
    **style: Any,
) -> Any:
    """Draw each coefficient against λ, which decreases to the right. Also available as `fit.plot(...)`.

    For a CV fit, a solid vertical line marks the CV choice, a dashed one EBIC's, and a dotted one the one-SE
    choice. The region from `convex_min` on is shaded. There is a panel for each of several classes or responses.

    Parameters
    ----------
    fit : PathFit or CVFit
    col : colour or sequence of colours, optional
        Matplotlib's colours or R's palette numbers, recycled over the features. By default the named features
        are coloured and the rest are grey.
    add : bool
        Draw on the current Axes, and leave its title, labels and scale.
    main : str or None
        The title. The default is R's for `apple`, and the model's name for `fit_path`.
    type : {"l", "p", "b", "o", "s", "n"}
        R's plot types: lines, points, both, both, steps or nothing.
    lty : int, str or sequence of them
        R's line types, by number or name, or matplotlib's.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure. For several panels, a sequence of them.
    log : bool, optional
        Use a log-λ axis. The default is linear for `apple`, as in R, and log for `fit_path`.
    labels : int
        How many features the legend names: the largest effects at the point of `selected`, then the first to
        enter, and unpenalized ones last. A group counts once, and has one colour. For a fit from `tune`, only
        selected features are named.
    standardized : bool
        Multiply each coefficient by its column's standard deviation. That is the default for a fit from `tune`,
        since in mixed units the strongest effects can look flat.
    relax : float, optional
        The blend of a relaxed fit to draw, as in `predict`. The default is the chosen one.
    **style
        R's `xlab`, `ylab`, `xlim`, `ylim` and `lwd`, or properties of matplotlib's `Line2D`.

    Returns
    -------
    matplotlib.axes.Axes
        For several panels, an array of them, shape (K,).

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
    >>> ax = pyapple.plot(pyapple.fit_path(data.X, data.y), labels=3, standardized=True)
    >>> ax.get_title()
    'binomial LASSO'
    """
    if not isinstance(fit, PathRecord):
        raise TypeError(f"fit must be a PathFit or CVFit, not {fit.__class__.__name__}.")
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    axes_settings = {ours: style.pop(name) for name, ours in _R_AXES_ARGUMENTS.items() if name in style}
    style = normalize_kwargs({"linewidth" if key == "lwd" else key: value for key, value in style.items()}, Line2D)
    style = {"markersize": 3, **_PLOT_TYPES[check_choice("type", type, _PLOT_TYPES)], **style}
    pens = _Pens(
        [_line_type(value) for value in _recycled(lty)],
        None if col is None else [_colour(value) for value in _recycled(col)],
        check_integer("labels", labels, at_least=0),
        style,
        defaultdict(cycle(_LEADER_COLOURS + _MORE_COLOURS).__next__),
    )
    standardized = fit.is_tuned if standardized is _UNITS_OF_X else standardized
    relax = fit.default_relax if relax is None else relax
    beta = coefficients_at(fit, locate(fit, slice(None), relax=relax))[1]
    kind = "class" if fit.responses is None else "response"
    panels = _panels(ax, fit.width, check_flag("add", add), kind)
    if main is _R_TITLE and fit.solver != "apple":
        main = title_of(fit) if fit.width == 1 else None
        if fit.width > 1 and ax is None and not add:
            panels[0].figure.suptitle(model_name(fit))
    for index, panel in enumerate(panels):
        legend = _draw_paths(panel, fit, *_leading_paths(fit, beta, index, standardized), pens)
        if isinstance(fit, CVRecord):
            legend += mark_choices(panel, fit, ("cv", "1se") if fit.is_tuned else fit.choices)
        if not add:
            lambda_axis(panel, fit.lambda_, fit.solver != "apple" if log is None else log)
            panel.set_ylabel(
                f"{'standardised ' * bool(standardized)}coefficient" + f" (relax = {relax:g})" * bool(relax != 1)
            )
            of_class = "" if fit.outputs is None else f"{kind} {drawable(fit.outputs[index])}"
            panel.set_title(": ".join(filter(None, (main, of_class))), parse_math=False)
            legend_beside(panel, legend + shade_beyond_convexity(panel, fit))
        panel.set(**axes_settings)
    return panels[0] if fit.width == 1 else np.array(panels, dtype=object)


def _panels(ax: Any, count: int, add: bool, kind: str) -> list[Axes]:
    """The Axes to draw on: one for each linear predictor."""
    import matplotlib.pyplot as plt

    if ax is None and add:
        ax = plt.gca() if count == 1 else plt.gcf().axes
    if ax is not None:
        if np.size(ax) != count:
            needed = (
                "one Axes"
                if count == 1
                else f"one Axes for each of its {count} {'classes' if kind == 'class' else 'responses'}"
            )
            raise ValueError(f"The paths of this fit need {needed}, but there are {np.size(ax)} to draw on.")
        return list(np.ravel(ax))
    if count == 1:
        return [axes_or_new(None)]
    across = count if count <= 3 else 2 if count == 4 else 3
    down = -(-count // across)
    figure = plt.figure(figsize=(5.2 * across, 3.4 * down), layout="constrained")
    first = figure.add_subplot(down, across, 1)
    return [first, *(figure.add_subplot(down, across, place + 1, sharex=first) for place in range(1, count))]


def _leading_groups(fit: PathRecord) -> Indices:
    """Each column's group. Of several, the one with most of its effect at the default point, or else on the path."""
    groups = groups_of(fit)
    if fit.latent_beta is None:
        return groups.of_column
    sizes = abs(fit.latent_beta)
    on_path, at_default = (
        part.sum(axis=1).reshape(-1, fit.width).sum(axis=1) for part in (sizes, sizes[:, [fit.default_loc]])
    )
    order = np.lexsort((-on_path, -at_default, groups.members))
    return groups.of_member[order[np.unique(groups.members[order], return_index=True)[1]]]


def _leading_paths(fit: PathRecord, beta: Any, panel: int, standardized: bool) -> tuple[Indices, Floats]:
    """The features that are ever non-zero, in the order in which their groups are named, and their paths."""
    rows = np.unique(beta.indices)
    rows = rows[rows % fit.width == panel]
    features, paths = rows // fit.width, beta[rows].toarray()
    effects = paths * effect_scale(fit)[features, None]
    present, group = np.unique(_leading_groups(fit)[features], return_inverse=True)
    sizes = np.zeros((present.size, fit.lambda_.size))
    np.add.at(sizes, group, effects**2)
    entry = np.argmax(sizes != 0, axis=1)[group]
    is_unpenalized = np.isin(features, fit.unpenalized)
    order = np.lexsort((group, -sizes[group, entry], entry, -sizes[group, fit.default_loc], is_unpenalized))
    return features[order], (effects if standardized else paths)[order]


def _draw_paths(ax: Axes, fit: PathRecord, features: Indices, paths: Floats, pens: _Pens) -> list[Any]:
    """Returns one line of each named group. A group's lines share a colour."""
    groups, named = groups_of(fit), dict[int, Any]()
    sizes = groups.sizes
    for feature, group, path in zip(features, _leading_groups(fit)[features], paths, strict=True):
        look = {"color": "0.7", "linewidth": 0.7, "linestyle": pens.line_types[feature % len(pens.line_types)]}
        is_wanted = len(named) < pens.n_named and (path[fit.default_loc] != 0 or not fit.is_tuned)
        if is_named := group in named or is_wanted:
            look |= {"color": pens.colour_of[group], "linewidth": 1.6, "zorder": 3}
        if is_named and group not in named:
            look["label"] = str(groups.names[group] if sizes[group] > 1 else names_of(fit, [feature])[0])
        if pens.colours:
            look["color"] = pens.colours[feature % len(pens.colours)]
        if path.size == 1:
            look["marker"] = "o"
        (line,) = ax.plot(fit.lambda_, path, **(look | pens.style))
        if is_named:
            named.setdefault(group, line)
    return list(named.values())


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
