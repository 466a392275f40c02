"""`pyapple tune`."""

from __future__ import annotations

import argparse

from ..resampling.best_model import tune
from ..resampling.nested_validation import assess
from ..resampling.tuning import choose
from ..results.summary import winner_and_sparsest
from .effects import warn_of_idle_flags
from .messages import say, say_lines
from .model import add_model_arguments, fold_options, input_files, progress_for, read_model
from .outputs import check_outputs, write_scores
from .reading import add_reading_arguments
from .report import add_output_arguments, say_model, write_files

SUMMARY = "Find the best model for a table as it is, with its text columns and gaps."
EXAMPLES = """examples:
  pyapple tune patients.csv --response diagnosis --save model.rds --plot model.png --coefficients genes.csv
  pyapple tune trial.csv --response days,died --scores scores.csv
  pyapple tune genes.tsv --genes-in-rows --response-file clinic.xlsx --response relapse --covariates age stage
  pyapple tune visits.csv --response visits --family poisson --l1-ratio 1 --relax"""

_PRINTED_FEATURES = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser, without=("ebic_weight",), is_tuned=True)
    add = parser.add_argument
    add("--select", "--rule", type=str.lower, choices=("cv", "1se"), default="cv", help="what chooses λ (default: cv)")
    add("--folds", type=int, metavar="K", help="default: 10, or the most that a small study allows")
    add("--repeats", type=int, default=1, metavar="N", help="average over this many draws of the folds")
    add_output_arguments(parser)
    add("--scores", metavar="CSV", help="also validate by nested cross-validation, and write the table of scores")
    add_reading_arguments(parser)


def run(options: argparse.Namespace) -> None:
    check_outputs([options.save, options.coefficients, options.scores], input_files(options), options.plot)
    if options.scores and (options.select != "cv" or options.repeats != 1):
        raise ValueError("--scores validates one draw of the folds under --select cv. Use 'pyapple assess' instead.")
    X, y, model, groups = read_model(options)
    model |= fold_options(options) | {"groups": groups, "measure": options.measure or "deviance"}
    model["progress"] = progress_for(options, has_folds=True)
    tuned = tune(X, y, **model, repeats=options.repeats)
    fit = choose(tuned, options.select, ebic_weight=1)
    write_files(fit, options)
    warn_of_idle_flags(options, X, fit.family)
    search = winner_and_sparsest(tuned) if options.select == "cv" else []
    say_model(fit, len(X), options.select, search, _PRINTED_FEATURES)
    if options.scores:  # It takes five times as long, and a study may be too small for it.
        validation = assess(X, y, **model, rule="tune")
        write_scores(validation, options.scores)
        say()
        say_lines(*repr(validation).splitlines())
