"""What `fit` and `tune` print and write about their model."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..io.reading.names import counted
from ..record.naming import INTERCEPT, model_name
from ..results.fits import CVFit, PathFit
from ..results.summary import about_data, model_and_solver
from .messages import printable, say, say_lines, say_table
from .outputs import new_panels, save_figure, write_csv

if TYPE_CHECKING:
    import pandas as pd

_RULE_NAMES: dict[object, str] = {"ebic": "EBIC", "cv": "Cross-validation", "1se": "The one-SE rule"}


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--save", metavar="FIT", help="write the fit as an .rds file")
    add("--plot", metavar="IMAGE", help="draw the path and the criterion, as .png, .pdf or .svg")
    add("--coefficients", "--output", "-o", metavar="CSV", help="write the selected features' coefficients")


def write_files(fit: PathFit, options: argparse.Namespace) -> None:
    """They come before the printout, so that a closed pipe cannot cost them."""
    if options.save:
        fit.save(options.save)
    if options.coefficients:
        table = coefficients(fit)
        write_csv(options.coefficients, table.index, dict(table.items()), "feature")
    if options.plot:
        figure, (*paths, criterion) = new_panels(fit.width + 1)
        fit.plot(main=model_name(fit) if fit.width == 1 else None, ax=paths, log=True, standardized=True)
        (fit.plot_cv if isinstance(fit, CVFit) else fit.plot_ebic)(ax=criterion)
        save_figure(figure, options.plot)


def coefficients(fit: PathFit) -> pd.DataFrame:
    """The intercept, and then the selected features, with the largest standardised effect first."""
    import pandas as pd

    selected = fit.selected()
    if fit.has_intercept and fit.family != "cox":
        every = fit.coef(fit.default_loc, relax=fit.default_relax, intercept=True)
        selected = pd.concat([every.iloc[:1].set_axis([INTERCEPT]), selected])
    table = selected.to_frame("coefficient") if selected.ndim == 1 else selected
    with np.errstate(over="ignore"):
        return table.assign(hazard_ratio=np.exp(selected)) if fit.family == "cox" else table


def say_model(fit: PathFit, n: int, select: str | float, search: Sequence[str] = (), most: int | None = None) -> None:
    """`search` tells of the candidates, and `most` limits the features that are listed."""
    count, point = len(fit.selected()), fit.chosen_loc
    say(f"{model_and_solver(fit)}: {n:,} samples, {fit.feature_sd.size:,} features.")
    say_lines(*(re.sub(r"because (\w+)= was given", r"because --\1 was given", line) for line in about_data(fit)))
    if fit.classes is not None and fit.width == 1 and not fit.has_trials:
        say(f"Positive coefficients favour {printable(fit.classes[1])} over {printable(fit.classes[0])}.")
    say_lines(*search, f"The path stopped because {fit.stop_reason}.")
    lead = f"{_RULE_NAMES[select]} chose" if select in _RULE_NAMES else "The model is at"
    theta = "" if fit.theta is None else f" and θ = {fit.theta[point]:.4g}"
    blend = "" if fit.default_relax == 1 else f", {1 - fit.default_relax:.0%} of the way to their unpenalized refit"
    say(f"{lead} λ = {fit.lambda_[point]:.4g}, with {counted(count, 'feature')}{blend}{theta}.\n")
    table, unlisted = coefficients(fit), 0 if most is None else max(count - most, 0)
    shown = zip(table.index[: len(table) - unlisted], table.to_numpy(), strict=False)
    say_table([["feature", *table.columns], *([name, *(f"{value:.6g}" for value in row)] for name, row in shown)])
    if unlisted:
        say(f"and {unlisted:,} more, with smaller standardised effects. --coefficients writes them all.")
    if count == 0 and select == "ebic":
        say("\nEBIC is strict with few samples. For a larger model, try --select cv or --ebic-weight 0.5.")
