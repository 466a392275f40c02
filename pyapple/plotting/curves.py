"""Plots of the curves that choose λ."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..record import stops
from ..record.fields import BLENDS, CVRecord, PathRecord
from ..support.arrays import Floats
from .axes import (
    axes_or_new,
    lambda_axis,
    legend_beside,
    mark_choices,
    note,
    shade_beyond_convexity,
    size_axis,
    title_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ERRORS_IN_VIEW = 20


class _View(NamedTuple):
    points: slice
    heights: list[float]


def plot_cv(fit: CVRecord, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    is_shared = ax.has_data()
    ax.errorbar(fit.lambda_, fit.cv, yerr=fit.cv_se, fmt="o", markersize=3, color="C3", ecolor="0.7", linewidth=1)
    blends = _draw_blends(ax, fit)
    higher_is_better = fit.measure in ("auc", "C")
    curve, errors = _best_of_blends(fit, higher_is_better)
    view = _view_of_choice(curve, errors, fit.cv_loc, higher_is_better, fit.cv_by_relax)
    return _finish_curve(ax, fit, f"cross-validated {fit.measure}", ("cv", "1se"), view, is_shared, blends)


def _best_of_blends(fit: CVRecord, higher_is_better: bool) -> tuple[Floats, Floats | None]:
    """The curve to frame, with its errors. One blend may soar at a λ where another is as good as the choice."""
    if fit.cv_by_relax is None or fit.cv_se_by_relax is None:
        return fit.cv, fit.cv_se
    losses = np.nan_to_num(-fit.cv_by_relax if higher_is_better else fit.cv_by_relax, nan=np.inf)
    best = losses.argmin(axis=0), np.arange(fit.cv.size)
    return fit.cv_by_relax[best], fit.cv_se_by_relax[best]


def _draw_blends(ax: Axes, fit: CVRecord) -> list[Any]:
    """The curve of each blend of a relaxed fit. The chosen one joins the dots."""
    if fit.cv_by_relax is None:
        return []
    from matplotlib import colormaps

    lines = []
    for blend, curve in zip(BLENDS, fit.cv_by_relax, strict=True):
        colour = "C3" if blend == fit.cv_relax else colormaps["Blues"](0.35 + 0.6 * blend)
        label = f"relax {blend:g}" + {0.0: " (refit)", 1.0: " (penalized)"}.get(blend, "")
        lines += ax.plot(fit.lambda_, curve, color=colour, linewidth=1, label=label)
    if fit.has_refit is not None and (count := np.count_nonzero(~fit.has_refit)):
        lines.append(note(f"no refit at {count} of {fit.cv.size} points"))
    return lines


def plot_ebic(fit: PathRecord, ax: Axes | None) -> Axes:
    if np.isnan(fit.ebic).all():
        raise ValueError("This fit holds no EBIC values: R's cv.apple does not keep them.")
    ax = axes_or_new(ax)
    is_shared, label = ax.has_data(), f"EBIC (weight {fit.ebic_weight:g}{', refit' * fit.ebic_refit})"
    ax.plot(fit.lambda_, fit.ebic, marker="o", markersize=3, color="C0", linewidth=1)
    return _finish_curve(ax, fit, label, ("ebic",), _view_of_choice(fit.ebic, None, fit.ebic_loc), is_shared)


def plot_mfdr(fit: PathRecord, rates: Floats, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    is_shared = ax.has_data()
    ax.plot(fit.lambda_, rates, marker="o", markersize=3, color="C3", linewidth=1)
    rules = ("cv", "1se") if fit.is_tuned else ("cv", "ebic", "1se")
    _finish_curve(ax, fit, "marginal false-discovery rate", rules, None, is_shared)
    ax.set_ylim(-0.02, 1.02)
    return ax


def _finish_curve(
    ax: Axes,
    fit: PathRecord,
    label: str,
    choices: tuple[str, ...],
    view: _View | None,
    is_shared: bool,
    more: Sequence[Any] = (),
) -> Axes:
    """Axes that hold another curve show both whole, and have no one model size."""
    if is_shared:
        view = None
        ax.autoscale()
    grid = fit.lambda_ if view is None else fit.lambda_[view.points]
    lambda_axis(ax, grid if fit.lambda_[-1] > 0 else fit.lambda_, log=True)
    ax.set(ylabel=label, title=title_of(fit))
    legend = mark_choices(ax, fit, choices)
    legend += [*more, *shade_beyond_convexity(ax, fit)]
    if fit.stop_kind == stops.PATIENCE:
        legend.append(note("ended by patience"))
    if view is not None:
        margin = (grid[0] / grid[-1]) ** 0.04 if grid[-1] > 0 else 1.1
        ax.set(xlim=(grid[0] * margin, grid[-1] / margin), ylim=view.heights)
        legend.append(note("worse points out of view"))
    size_axis(ax, None if is_shared else fit)
    legend_beside(ax, legend)
    return ax


def _view_of_choice(
    curve: Floats, errors: Floats | None, chosen: int, higher_is_better: bool = False, blends: Floats | None = None
) -> _View | None:
    """Without the points that are so much worse than the choice that they would flatten its dip, if there are any."""
    sign = -1 if higher_is_better else 1
    errors = np.zeros(curve.size) if errors is None else np.nan_to_num(errors, posinf=0)
    excess, error = sign * (curve - curve[chosen]), errors[chosen]
    descent = np.nanmax(excess[: chosen + 1], initial=0)
    if error > 0:
        descent = min(descent, _MOST_ERRORS_IN_VIEW * error)
    # A choice at the very start has no descent, so the first steps of the rise set the scale.
    first_rise = np.nanmax(excess[chosen : chosen + 2 + curve.size // 10], initial=0) if descent <= error else 0
    reach = max(1.25 * descent + error, 3 * error, first_rise)
    worst = excess if blends is None else sign * (blends - curve[chosen])
    if not 0 < reach < np.nanmax(worst + errors, initial=0) / 1.5 or (worst <= reach).all():
        return None
    in_view = np.flatnonzero(excess <= reach)
    best = np.min((excess - errors)[in_view])
    heights = curve[chosen] + sign * np.array([best - 0.06 * (reach - best), reach])
    return _View(slice(max(in_view[0] - 1, 0), in_view[-1] + 2), sorted(heights))
