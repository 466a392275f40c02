"""What `fit` and `tune` print and write about their model."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import numpy as np

from ..record.naming import INTERCEPT, model_name
from ..results.fits import CVFit, PathFit
from .messages import say_table
from .model import input_files
from .outputs import check_outputs, new_panels, save_figure, write_csv

if TYPE_CHECKING:
    import pandas as pd


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--save", metavar="FIT", help="write the fit as an .rds file")
    add("--plot", metavar="IMAGE", help="draw the path and the criterion, as .png, .pdf or .svg")
    add("--coefficients", "--output", "-o", metavar="CSV", help="write the selected features' coefficients")


def check_files(options: argparse.Namespace) -> None:
    check_outputs([options.save, options.coefficients], input_files(options), options.plot)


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


def say_coefficients(table: pd.DataFrame) -> None:
    rows = ([name, *(f"{value:.6g}" for value in row)] for name, row in zip(table.index, table.to_numpy(), strict=True))
    say_table([["feature", *table.columns], *rows])
