"""`pyapple demo`."""

import argparse
import textwrap
import warnings

from ..cran import cv_apple
from ..datasets import Study, load_leukemia
from ..exceptions import RDefectWarning
from ..resampling.cross_validation import cv_path
from ..results.fits import CVFit
from .model import NewCommand
from .outputs import new_panels, save_figure, say, say_table

_PENALTIES, _FOLDS = ("LASSO", "MCP"), 5


def add_demo(new_command: NewCommand) -> None:
    summary = "Find genes that tell two leukemias apart in Golub's data, and compare with R's numbers."
    parser = new_command("demo", _run, summary, "example:\n  pyapple demo --plot paths.png")
    parser.add_argument("--plot", metavar="FILE", default="leukemia_paths.png", help="default: %(default)s")


def _run(options: argparse.Namespace) -> None:
    study = load_leukemia()
    train, test = study.train, study.test
    say(study.description)
    say(f"Fitting {train.X.shape[1]:,} probes on {len(train.y)} patients, and testing on {len(test.y)} others.")

    say(f"\nWhat we recommend, with λ by cross-validation: cv_path(X, y, penalty=..., rescale=True, K={_FOLDS})")
    fits = {}
    for penalty in _PENALTIES:
        fit = fits[f"cv_path, {penalty}"] = cv_path(train.X, train.y, penalty=penalty, rescale=True, K=_FOLDS)
        probes = fit.selected("cv").index
        say(f"  {penalty} keeps {len(probes)} probes, and makes {_errors(fit, test)} test errors:")
        say(textwrap.indent(textwrap.fill(", ".join(probes), 96, break_on_hyphens=False), "    "))

    with warnings.catch_warnings(record=True, action="always", category=RDefectWarning) as defects:
        fits |= {f"cv_apple, {name}": cv_apple(train.X, train.y, penalty=name, K=_FOLDS) for name in _PENALTIES}
    figure, panels = new_panels(len(fits))
    for (title, fit), ax in zip(fits.items(), panels, strict=True):
        fit.plot(main=title, ax=ax, log=True, standardized=True)
    save_figure(figure, options.plot)
    say(f"\nThe paths are drawn in {options.plot}.")

    say("\nCompared with R: cv_apple gives the numbers of R's package apple, whose MCP is not rescaled.")
    rows = [[name, fit.df[fit.cv_loc], _errors(fit, test), f"{fit.kkt.max():.1g}"] for name, fit in fits.items()]
    say_table([["", "probes", "test errors", "worst kkt"], *rows])
    say("kkt is how far a point is from its optimality conditions, relative to λ.")
    if defects:
        say("R's defects shaped cv_apple's results; outside the demo, a warning names them.")


def _errors(fit: CVFit, test: Study) -> int:
    return int((fit.predict(test.X, "cv", type="class") != test.y).sum())
