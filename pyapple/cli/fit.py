"""`pyapple fit`."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any

from ..cran import apple, cv_apple
from ..resampling.tuning import choose, fit_and_choose
from ..results.fits import PathFit
from .effects import warn_of_idle_flags
from .model import (
    COLUMNS,
    PATH_OPTIONS,
    add_model_arguments,
    flag_of,
    fold_options,
    input_files,
    progress_for,
    read_model,
    rule_or_lambda,
)
from .outputs import check_outputs
from .reading import add_reading_arguments
from .report import add_output_arguments, say_model, write_files

SUMMARY = "Fit a path to a file, and print the selected features."
EXAMPLES = """examples:
  pyapple fit patients.csv --response diagnosis --select cv --save fit.rds --plot path.png
  pyapple fit genes.tsv --genes-in-rows --response-file clinic.xlsx --response event --select 1se
  pyapple fit biopsies.csv --response relapse --penalty MCP --rescale --select cv --groups patient
  pyapple fit trial.csv --response days,died --family cox --strata hospital --unpenalized age
  pyapple fit counts.csv --response visits --family negative_binomial --offset log_years
  pyapple fit patients.rda --response diagnosis --solver r --select cv"""

_NOT_IN_R = (*COLUMNS, *PATH_OPTIONS, "measure", "patience", "repeats", "unpenalized", "categorical", "feature_groups")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add = parser.add_argument
    add("--select", type=rule_or_lambda, default="ebic", metavar="RULE", help="ebic (default), cv, 1se or a λ")
    add("--folds", type=int, default=10, metavar="K", help="for cv and 1se (default: 10)")
    add("--repeats", type=int, metavar="N", help="average over this many draws of the folds")
    add("--solver", type=str.lower, choices=("optimum", "r"), default="optimum", help="r gives R's numbers")
    add_output_arguments(parser)
    add_reading_arguments(parser)


def run(options: argparse.Namespace) -> None:
    check_outputs([options.save, options.coefficients], input_files(options), options.plot)
    has_folds = options.select in ("cv", "1se")
    _check_flags(options, has_folds)
    X, y, model, groups = read_model(options)
    folds, progress = fold_options(options), progress_for(options, has_folds)
    if options.solver == "r":
        X = _as_numbers(X)
        solver: Callable[..., PathFit] = cv_apple if has_folds else apple
        model |= folds | {"progress": progress} if has_folds else {"seed": options.seed}
        fit = choose(solver(X, y, **model), options.select, options.ebic_weight)
    else:
        repeats = 1 if options.repeats is None else options.repeats
        folds |= {"measure": options.measure or "deviance", "groups": groups, "repeats": repeats}
        fit = fit_and_choose(X, y, options.select, model | {"progress": progress}, folds, options.ebic_weight)
    write_files(fit, options)
    warn_of_idle_flags(options, X, fit.family)
    say_model(fit, len(X), options.select)


def _check_flags(options: argparse.Namespace, has_folds: bool) -> None:
    lists = [name for name in ("gamma", "l1_ratio") if isinstance(getattr(options, name), list)]
    if options.solver == "r":
        if options.select not in ("ebic", "cv"):
            raise ValueError("R's package chooses λ by ebic or cv alone. Use one of them, or leave out --solver r.")
        for name in _NOT_IN_R:
            if (value := getattr(options, name)) is not None:
                raise ValueError(f"--solver r takes no {flag_of(name, value)}. Leave out one or the other.")
        if options.missing == "mean":
            raise ValueError("--solver r fills no gaps. Leave it out, or use --missing drop_samples.")
    if lists and (options.solver == "r" or not has_folds):
        raise ValueError(f"A list for {flag_of(lists[0])} needs --select cv or 1se, without --solver r.")


def _as_numbers(X: Any) -> Any:
    """R's package knows no categories, but a factor of numerals can stand for them."""
    for name in X.select_dtypes("category"):
        try:
            X[name] = X[name].astype(float)
        except ValueError:
            raise ValueError(f"--solver r takes no category. Leave it out, or set drop={name!r}.") from None
    return X
