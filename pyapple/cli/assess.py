"""`pyapple assess`."""

from __future__ import annotations

import argparse

from ..inputs.families import family_of
from ..resampling.assessment import Assessment
from ..resampling.nested_validation import assess
from ..resampling.tuning import RULES
from .effects import warn_of_idle_flags
from .messages import say_lines
from .model import add_model_arguments, fold_options, input_files, progress_for, read_model
from .outputs import check_outputs, save_panels, write_csv, write_scores
from .reading import add_reading_arguments

SUMMARY = "Estimate how well a model will predict, by nested cross-validation."
EXAMPLES = """examples:
  pyapple assess patients.csv --response diagnosis --rule tune --scores scores.csv --plot roc.png --output held_out.csv
  pyapple assess biopsies.csv --response relapse --penalty MCP --rescale --groups patient --repeats 5
  pyapple assess trial.csv --response days,died --family cox"""

_MEAN_NAMES = {"binomial": "probability", "cox": "relative_hazard"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add = parser.add_argument
    meaning = "what chooses λ (default: cv); tune is cv with the defaults of 'pyapple tune'"
    add("--select", "--rule", type=str.lower, choices=(*RULES, "tune"), default="cv", help=meaning)
    add("--outer", type=int, default=5, metavar="K", help="the folds that are scored (default: 5)")
    add("--folds", type=int, metavar="K", help="the inner folds, which choose λ (default: 10)")
    add("--repeats", type=int, default=1, metavar="N", help="average over this many draws of the outer folds")
    add("--scores", metavar="CSV", help="write the table of scores")
    add("--output", "-o", metavar="CSV", help="write each sample's held-out prediction")
    add("--plot", metavar="IMAGE", help="draw those, and the most chosen features, as .png, .pdf or .svg")
    add_reading_arguments(parser)


def run(options: argparse.Namespace) -> None:
    check_outputs([options.output, options.scores], input_files(options), options.plot)
    X, y, model, groups = read_model(options)
    family = model["family"] = options.family or family_of(y, model)[0]
    result = assess(
        X,
        y,
        **model,
        **fold_options(options),
        rule=options.select,
        outer=options.outer,
        repeats=options.repeats,
        groups=groups,
        measure=options.measure or "deviance",
        ebic_weight=options.ebic_weight,
        progress=progress_for(options, has_folds=True),
    )
    if options.scores:
        write_scores(result, options.scores)
    if options.output:
        _write(result, family, options.output)
    if options.plot:
        save_panels(result, options.plot)
    warn_of_idle_flags(options, X, family)
    say_lines(*repr(result).splitlines())


def _write(result: Assessment, family: str, path: str) -> None:
    held_out = result.predictions
    if held_out.ndim == 1:
        write_csv(path, held_out.index, {_MEAN_NAMES.get(family, "mean"): held_out})
    else:
        kind = "mean" if family == "mgaussian" else "probability"
        write_csv(path, held_out.index, {f"{kind}_{label}": column for label, column in held_out.items()})
