"""`pyapple tune` and `pyapple fit`: fit a model, write its files and print it."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..cran import apple, cv_apple
from ..io.reading.names import counted
from ..model.likelihoods import FAMILIES
from ..record.naming import INTERCEPT, model_name
from ..resampling.best_model import tune
from ..resampling.nested_validation import assess
from ..resampling.tuning import choose, fit_and_choose
from ..results.fits import CVFit, PathFit
from ..results.summary import about_data, how_to_shorten, model_and_solver, winner_and_sparsest
from . import model as flags
from .advice import with_flags
from .outputs import EXPORT_HELP, new_panels, printable, save_figure, say, say_lines, say_table, write_csv, write_scores
from .reading import flag_of

_TUNE_EXAMPLES = """examples:
  pyapple tune patients.csv --response diagnosis --save model.rds --plot model.png --coefficients genes.csv
  pyapple tune counts.csv --response diagnosis --transform log_cpm --export model.csv --export model.R
  pyapple tune trial.csv --response days,died --scores scores.csv
  pyapple tune genes.tsv --genes-in-rows --response-file clinic.xlsx --response relapse --covariates age stage
  pyapple tune visits.csv --response visits --family poisson --l1-ratio 1 --relax"""
_FIT_EXAMPLES = """examples:
  pyapple fit patients.csv --response diagnosis --select cv --save fit.rds --plot path.png
  pyapple fit genes.tsv --genes-in-rows --response-file clinic.xlsx --response event --select 1se
  pyapple fit biopsies.csv --response relapse --penalty MCP --rescale --select cv --groups patient
  pyapple fit trial.csv --response days,died --family cox --strata hospital --unpenalized age
  pyapple fit trial.csv --response days,outcome --family fine_gray --event relapse --censored alive
  pyapple fit counts.csv --response visits --family negative_binomial --offset log_years
  pyapple fit patients.rda --response diagnosis --solver r --select cv"""

_PRINTED_FEATURES = 20
_NOT_IN_R = (*flags.COLUMNS, *flags.PATH_OPTIONS, "measure", "patience", "repeats", "categorical")
_RULE_NAMES: dict[object, str] = {"ebic": "EBIC", "cv": "Cross-validation", "1se": "The one-SE rule"}


def add_tune(new_command: flags.NewCommand) -> None:
    summary = "Find the best model for a table as it is, with its text columns and missing values."
    parser = new_command("tune", _run_tune, summary, _TUNE_EXAMPLES)
    flags.add_model_arguments(parser, without=("ebic_weight",), is_tuned=True)
    add = parser.add_argument
    add("--select", "--rule", type=str.lower, choices=("cv", "1se"), default="cv", help="what chooses λ (default: cv)")
    add("--folds", type=int, metavar="K", help="default: 10, or the most that a small study allows")
    add("--repeats", type=int, default=1, metavar="N", help="average over this many draws of the folds")
    _add_outputs(parser)
    add("--scores", metavar="CSV", help="also validate by nested cross-validation, and write the table of scores")


def _run_tune(options: argparse.Namespace) -> None:
    if options.scores and (options.select != "cv" or options.repeats != 1):
        raise ValueError("--scores validates one draw of the folds under --select cv. Use 'pyapple assess' instead.")
    X, y, model, folds = flags.read_model(options)
    tuned = tune(X, y, **model, **folds)
    search = winner_and_sparsest(tuned) + how_to_shorten(tuned) if options.select == "cv" else []
    _report(choose(tuned, options.select, ebic_weight=1), X, options, search, _PRINTED_FEATURES)
    if options.scores:  # It takes five times as long, and a study may be too small for it.
        validation = assess(X, y, **model, **folds, rule="tune")
        write_scores(validation, options.scores)
        say_lines("", *repr(validation).splitlines())


def add_fit(new_command: flags.NewCommand) -> None:
    summary = "Fit a path to a file, and print the selected features."
    parser = new_command("fit", _run_fit, summary, _FIT_EXAMPLES)
    flags.add_model_arguments(parser)
    add = parser.add_argument
    add("--select", type=flags.rule_or_lambda, default="ebic", metavar="RULE", help="ebic (default), cv, 1se or a λ")
    add("--folds", type=int, default=10, metavar="K", help="for cv and 1se (default: 10)")
    add("--repeats", type=int, metavar="N", help="average over this many draws of the folds")
    add("--solver", type=str.lower, choices=("optimum", "r"), default="optimum", help="r gives R's numbers")
    _add_outputs(parser)


def _run_fit(options: argparse.Namespace) -> None:
    has_folds = flags.has_folds(options)
    lists = [name for name in ("gamma", "l1_ratio") if isinstance(getattr(options, name), list)]
    if options.solver == "r":
        if options.select not in ("ebic", "cv"):
            raise ValueError("R's package chooses λ by ebic or cv alone. Use one of them, or leave out --solver r.")
        for name in _NOT_IN_R:
            if (value := getattr(options, name)) is not None:
                raise ValueError(f"--solver r takes no {flag_of(name, value)}. Leave out one or the other.")
        if options.missing == "mean":
            raise ValueError("--solver r fills no missing values. Leave it out, or use --missing drop_samples.")
    if lists and (options.solver == "r" or not has_folds):
        raise ValueError(f"A list for {flag_of(lists[0])} needs --select cv or 1se, without --solver r.")
    X, y, model, folds = flags.read_model(options)
    if options.solver == "r":
        X = _as_numbers(X)
        solver: Callable[..., PathFit] = cv_apple if has_folds else apple
        folds = {"K": options.folds, "n_jobs": options.jobs, "progress": model.pop("progress", None)}
        model |= {"seed": options.seed} | (folds if has_folds else {})
        fit = choose(solver(X, y, **model), options.select, options.ebic_weight)
    else:
        fit = fit_and_choose(X, y, options.select, model, folds, options.ebic_weight)
    _report(fit, X, options)


def _as_numbers(X: Any) -> Any:
    """R's package knows no categories, but a factor of numerals can stand for them."""
    for name in X.select_dtypes("category"):
        try:
            X[name] = X[name].astype(float)
        except ValueError:
            raise ValueError(f"--solver r takes no category. Leave it out, or set drop={name!r}.") from None
    return X


def _add_outputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--save", metavar="FIT", help="write the fit as an .rds file")
    add("--export", metavar="MODEL", action="append", help=EXPORT_HELP)
    add("--plot", metavar="IMAGE", help="draw the path and the criterion, as .png, .pdf or .svg")
    add("--coefficients", "--output", "-o", metavar="CSV", help="write the selected features' coefficients")


def _report(
    fit: PathFit, X: Any, options: argparse.Namespace, search: Sequence[str] = (), most: int | None = None
) -> None:
    """The files come before the printout, so that a closed pipe cannot cost them."""
    if options.save:
        fit.save(options.save)
    for path in options.export or ():
        fit.export(path)
    if options.coefficients:
        table = _coefficients(fit)
        write_csv(options.coefficients, table.index, dict(table.items()), "feature")
    if options.plot:
        figure, (*paths, criterion) = new_panels(fit.width + 1)
        fit.plot(main=model_name(fit) if fit.width == 1 else None, ax=paths, log=True, standardized=True)
        (fit.plot_cv if isinstance(fit, CVFit) else fit.plot_ebic)(ax=criterion)
        save_figure(figure, options.plot)
    flags.warn_of_idle_flags(options, X, fit.family)
    _say_model(fit, len(X), options.select, search, most)
    if options.feature_groups and len(sizes := fit.selected_groups()):
        say()
        say_table([["group", "size"], *([name, f"{size:.6g}"] for name, size in sizes.iloc[:most].items())])
        if most is not None and len(sizes) > most:
            say(f"and {len(sizes) - most:,} more, whose standardised coefficients have smaller norms.")


def _coefficients(fit: PathFit) -> Any:
    """The intercept, and then the selected features, with the largest standardised effect first."""
    import pandas as pd

    selected, has_times = fit.selected(), FAMILIES[fit.family].has_times
    if fit.has_intercept and not has_times:
        every = fit.coef(fit.default_loc, relax=fit.default_relax, intercept=True)
        selected = pd.concat([every.iloc[:1].set_axis([INTERCEPT]), selected])
    table = selected.to_frame("coefficient") if selected.ndim == 1 else selected
    ratio = "subdistribution_" * FAMILIES[fit.family].has_competing_events + "hazard_ratio"
    with np.errstate(over="ignore"):
        return table.assign(**{ratio: np.exp(selected)}) if has_times else table


def _say_model(fit: PathFit, n: int, select: str | float, search: Sequence[str], most: int | None) -> None:
    """`search` tells of the candidates, and `most` limits the features that are listed."""
    count, point = len(fit.selected()), fit.chosen_loc
    say(f"{model_and_solver(fit)}: {n:,} samples, {fit.feature_sd.size:,} features.")
    say_lines(*map(with_flags, about_data(fit)))
    if fit.classes is not None and fit.width == 1 and not fit.has_trials:
        say(f"Positive coefficients favour {printable(fit.classes[1])} over {printable(fit.classes[0])}.")
    say_lines(*map(with_flags, [*search, f"The path stopped because {fit.stop_reason}."]))
    lead = f"{_RULE_NAMES[select]} chose" if select in _RULE_NAMES else "The model is at"
    theta = "" if fit.theta is None else f" and θ = {fit.theta[point]:.4g}"
    blend = "" if fit.default_relax == 1 else f", {1 - fit.default_relax:.0%} of the way to their unpenalized refit"
    say(f"{lead} λ = {fit.lambda_[point]:.4g}, with {counted(count, 'feature')}{blend}{theta}.\n")
    table, unlisted = _coefficients(fit), 0 if most is None else max(count - most, 0)
    shown = zip(table.index[: len(table) - unlisted], table.to_numpy(), strict=False)
    say_table([["feature", *table.columns], *([name, *(f"{value:.6g}" for value in row)] for name, row in shown)])
    if unlisted:
        say(f"and {unlisted:,} more, with smaller standardised effects. --coefficients writes them all.")
    if count == 0 and select == "ebic":
        say("\nEBIC is strict with few samples. For a larger model, try --select cv or --ebic-weight 0.5.")
