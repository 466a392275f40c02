"""Plots of the curves that choose λ."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..record.fields import CVRecord, PathRecord
from ..record.naming import model_name
from ..support.arrays import Floats
from .axes import axes_or_new, lambda_axis, legend_beside, mark_choices, shade_beyond_convexity

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_cv(fit: CVRecord, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    ax.errorbar(fit.lambda_, fit.cv, yerr=fit.cv_se, fmt="o", markersize=3, color="C3", ecolor="0.7", linewidth=1)
    return _finish_curve(ax, fit, f"cross-validated {fit.measure}", ("cv", "1se"))


def plot_ebic(fit: PathRecord, ax: Axes | None) -> Axes:
    if np.isnan(fit.ebic).all():
        raise ValueError("This fit holds no EBIC values: R's cv.apple does not keep them.")
    ax = axes_or_new(ax)
    ax.plot(fit.lambda_, fit.ebic, marker="o", markersize=3, color="C0", linewidth=1)
    return _finish_curve(ax, fit, f"EBIC (weight {fit.ebic_weight:g}{', refit' * fit.ebic_refit})", ("ebic",))


def plot_mfdr(fit: PathRecord, rates: Floats, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax)
    ax.plot(fit.lambda_, rates, marker="o", markersize=3, color="C3", linewidth=1)
    ax.set_ylim(-0.02, 1.02)
    return _finish_curve(ax, fit, "marginal false-discovery rate", ("cv", "ebic", "1se"))


def _finish_curve(ax: Axes, fit: PathRecord, label: str, choices: tuple[str, ...]) -> Axes:
    lambda_axis(ax, fit.lambda_, log=True)
    ax.set(ylabel=label, title=model_name(fit))
    marks = mark_choices(ax, fit, {name: fit.choices[name] for name in choices if name in fit.choices})
    legend_beside(ax, marks + shade_beyond_convexity(ax, fit))
    return ax
