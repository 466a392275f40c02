"""`pyapple demo`."""

from __future__ import annotations

import argparse
import textwrap
import warnings
from collections.abc import Callable

from ..cran import cv_apple
from ..datasets import load_leukemia
from ..exceptions import RDefectWarning
from ..resampling.cross_validation import cv_path
from ..results.fits import CVFit
from .messages import say
from .outputs import check_outputs, image_format, new_panels, save_figure

SUMMARY = "Fit LASSO and MCP to Golub's leukemia data, with both solvers."
EXAMPLES = "example:\n  pyapple demo --plot paths.png"

_SOLVERS: dict[str, Callable[..., CVFit]] = {
    "apple and cv_apple give R's numbers": cv_apple,
    "fit_path and cv_path give a checked optimum": cv_path,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", default="leukemia_paths.png", help="default: %(default)s")


def run(options: argparse.Namespace) -> None:
    image_format(options.plot)
    check_outputs([options.plot], [])
    study = load_leukemia()
    train, test = study.train, study.test
    say(study.description)
    say(f"Fitting {train.X.shape[1]:,} probes on {len(train.y)} patients, and testing on {len(test.y)} others.")
    figure, panels = new_panels(4)
    for (heading, solver), row in zip(_SOLVERS.items(), (panels[:2], panels[2:]), strict=True):
        say(f"\n{heading}")
        for penalty, ax in zip(("LASSO", "MCP"), row, strict=True):
            with warnings.catch_warnings(record=True, action="always", category=RDefectWarning) as defects:
                fit = solver(train.X, train.y, penalty=penalty, K=5)
            say(f"  {penalty}: the optimality conditions hold within {fit.kkt.max():.1g}·λ")
            for rule in ("EBIC", "CV"):
                errors = (fit.predict(test.X, rule, type="class") != test.y).sum()
                lead = f"    {rule:4} {errors:2} test errors: "
                probes = ", ".join(fit.selected(rule).index) or "no probe"
                say(
                    textwrap.fill(
                        probes, 100, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False
                    )
                )
            if defects:
                say("    R's defects shaped this result; outside the demo, a warning names them.")
            fit.plot(main=f"{solver.__name__}, {penalty}", ax=ax, log=True, standardized=True)
    save_figure(figure, options.plot)
    say(f"\nThe paths are drawn in {options.plot}.")
