"""The panels of the paper's two figures of paths that need no other library."""

import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import pyapple

SOLID, DASHED, DOTTED = 1, 2, 3
_MAX_FEATURES = 40  # enough to pass R's change of corrector at √n


def _panels(newton: dict[str, Any], descent: dict[str, Any]) -> dict[str, dict[int, dict[str, Any]]]:
    by_gamma = {SOLID: 1.3, DASHED: 3, DOTTED: 100}
    return {
        "MCP (solid) and LASSO": {SOLID: {"penalty": "MCP"}, DOTTED: {}},
        "MCP, γ = 1.3 (solid), 3 (dashed), 100": {lty: {"penalty": "MCP", "gamma": g} for lty, g in by_gamma.items()},
        "LASSO by Newton (solid) and descent": {SOLID: newton, DOTTED: descent},
    }


def draw(family: str) -> None:
    """A row for each solver, on one draw with p = 1,000, d = 3 and ρ = 0."""
    data = pyapple.datasets.simulate(family)
    colours = np.where(data.beta != 0, [f"C{j % 10}" for j in range(data.beta.size)], "0.75")
    rows = {
        pyapple.fit_path: _panels({"corrector": "newton"}, {"corrector": "descent"}),
        pyapple.apple: _panels({"cha_poi": 0}, {"cha_poi": np.inf}),
    }
    _, axes = plt.subplots(2, 3, figsize=(14, 7), sharex=True, sharey=True)
    for (solver, panels), row in zip(rows.items(), axes, strict=True):
        for (title, fits), ax in zip(panels.items(), row, strict=True):
            for lty, options in fits.items():
                with warnings.catch_warnings(action="ignore", category=pyapple.RDefectWarning):
                    fit = solver(data.X, data.y, family, max_num=_MAX_FEATURES, **options)
                fit.plot(colours, main=f"{solver.__name__}: {title}", lty=lty, ax=ax, log=False, labels=0, lwd=1.3)
    axes[0, 0].set_ylim(np.array([-0.3, 1.5]) * data.beta.max())
