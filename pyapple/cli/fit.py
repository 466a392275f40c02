"""`pyapple fit`."""

from __future__ import annotations

import argparse
from typing import Any

from ..cran import apple, cv_apple
from ..model.likelihoods import FAMILIES
from ..model.penalties import PENALTIES
from ..prediction import INTERCEPT
from ..resampling.measures import MEASURES
from ..resampling.tuning import RULES, choose, fit_and_choose
from ..results.fits import CVFit, PathFit
from ..results.summary import model_and_solver, model_name
from .messages import printable, say
from .outputs import check_outputs, image_format, new_figure, save_figure
from .reading import add_reading_arguments, read_sample

SUMMARY = "Fit a path to a file, and print the selected features."
EXAMPLES = """examples:
  pyapple fit patients.csv --response diagnosis --save fit.rds --plot path.png
  pyapple fit genes.tsv --genes-in-rows --response-file clinic.xlsx --response event --select 1se
  pyapple fit counts.csv --response visits --family poisson --penalty MCP
  pyapple fit patients.rda --response diagnosis --solver r --select cv"""

_RULE_NAMES = {"ebic": "EBIC", "cv": "Cross-validation", "1se": "The one-SE rule"}


def rule_or_lambda(text: str) -> str | float:
    if text.lower() in RULES:
        return text.lower()
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be ebic, cv, 1se or a value of λ, not {text!r}") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="CSV, TSV, xlsx, .rds, .rda, GEO series matrix or GCT")
    add("--response", metavar="NAME", required=True, help="the column of classes or counts")
    add("--family", type=str.lower, choices=FAMILIES, default="binomial", help="default: binomial")
    add("--penalty", type=str.upper, choices=PENALTIES, default="LASSO", help="default: LASSO")
    add("--gamma", type=float, help="the concavity (default: 1.3 for MCP, 3.7 for SCAD)")
    add("--select", type=rule_or_lambda, default="ebic", metavar="RULE", help="ebic (default), cv, 1se or a λ")
    add("--ebic-weight", type=float, default=1.0, metavar="W", help="from 0 (plain BIC) to 1 (default)")
    add("--solver", type=str.lower, choices=("optimum", "r"), default="optimum", help="r gives R's numbers")
    add("--folds", type=int, default=10, metavar="K", help="for cv and 1se (default: 10)")
    add("--measure", type=str.lower, choices=MEASURES, help="for cv and 1se (default: deviance)")
    add("--seed", type=int, default=1, help="draws the folds (default: 1)")
    add("--jobs", type=int, metavar="N", help="folds to run at once")
    add("--weights", metavar="NAME", help="a column of sample weights")
    add("--offset", metavar="NAME", help="a column that is added to the linear predictor")
    add("--save", metavar="FIT", help="write the fit as an .rds file")
    add("--plot", metavar="IMAGE", help="draw the path and the criterion, as .png, .pdf or .svg")
    add("--quiet", action="store_true", help="show no progress")
    add_reading_arguments(parser, with_response=True)


def run(options: argparse.Namespace) -> None:
    check_outputs([options.save, options.plot], [options.file, options.response_file])
    if options.plot:
        image_format(options.plot)
    X, y, sides = read_sample(options, ("weights", "offset"))
    model = {"family": options.family, "penalty": options.penalty, "gamma": options.gamma}
    folds = {"K": options.folds, "seed": options.seed, "n_jobs": options.jobs}
    progress = False if options.quiet else True if options.select in ("cv", "1se") else None
    if options.solver == "r":
        fit = _fit_as_r(X, y, options, model, folds | {"progress": progress})
    else:
        model |= {"sample_weight": sides["weights"], "offset": sides["offset"], "progress": progress}
        folds["measure"] = options.measure or "deviance"
        fit = fit_and_choose(X, y, options.select, model, folds, options.ebic_weight)
    # The files come first, so that a closed pipe cannot cost them.
    if options.save:
        fit.save(options.save)
    if options.plot:
        _draw(fit, options.plot)
    _report(fit, len(X), options.select)


def _fit_as_r(X: Any, y: Any, options: argparse.Namespace, model: dict[str, Any], folds: dict[str, Any]) -> PathFit:
    if options.select not in ("ebic", "cv"):
        raise ValueError("R's package chooses λ by ebic or cv alone. Use one of them, or leave out --solver r.")
    for name in ("weights", "offset", "measure"):
        if getattr(options, name) is not None:
            raise ValueError(f"R's package has no --{name}. Leave it out, or leave out --solver r.")
    fit = apple(X, y, **model, seed=options.seed) if options.select == "ebic" else cv_apple(X, y, **model, **folds)
    return choose(fit, options.select, options.ebic_weight)


def _draw(fit: PathFit, path: str) -> None:
    figure = new_figure(11, 4.5)
    left, right = figure.subplots(1, 2)
    fit.plot(main=model_name(fit), ax=left, log=True, standardized=True)
    (fit.plot_cv if isinstance(fit, CVFit) else fit.plot_ebic)(ax=right)
    save_figure(figure, path)


def _report(fit: PathFit, n: int, select: Any) -> None:
    selected, point = fit.selected(), fit.chosen_loc
    say(f"{model_and_solver(fit)}: {n:,} samples, {fit.feature_sd.size:,} features.")
    if fit.classes is not None:
        say(f"Positive coefficients favour {printable(fit.classes[1])} over {printable(fit.classes[0])}.")
    say(f"The path stopped because {fit.stop_reason}.")
    lead = f"{_RULE_NAMES[select]} chose" if select in _RULE_NAMES else "The model is at"
    say(f"{lead} λ = {fit.lambda_[point]:.4g}, with {selected.size} feature{'s' * (selected.size != 1)}.\n")
    rows = [(INTERCEPT, fit.a0[point]), *((printable(name), value) for name, value in selected.items())]
    width = max(len(name) for name, _ in rows)
    say(f"{'feature':{width}}  {'coefficient':>12}")
    for name, value in rows:
        say(f"{name:{width}}  {value:12.6g}")
    if selected.empty and select == "ebic":
        say("\nEBIC is strict with few samples. For a larger model, try --select cv or --ebic-weight 0.5.")
