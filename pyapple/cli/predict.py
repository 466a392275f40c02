"""`pyapple predict`."""

import argparse
from typing import Any

import numpy as np

from ..inputs.encoding import Encoding
from ..io.reading.names import AbsentFeatures
from ..model.likelihoods import FAMILIES
from ..opening import load
from ..prediction import columns_needed, locate_one
from ..record.locating import Points
from ..record.naming import names_of
from ..record.new_data import columns_for
from ..results.fits import PathFit
from . import validation
from .model import COLUMNS, AddResponse, NewCommand, numbers, rule_or_lambda, warn_of
from .outputs import EXPORT_HELP, write_csv
from .reading import add_reading_arguments, read_sample

_EXAMPLES = """examples:
  pyapple predict fit.rds new_patients.csv
  pyapple predict fit.rds validation.csv --response diagnosis --scores scores.csv --plot roc.png
  pyapple predict genes.rds validation.csv --response days,died --times 365 --against clinical.rds --tables results
  pyapple predict fit.rds genes.tsv --genes-in-rows --select 1se --output predictions.csv
  pyapple predict cox.rds new_patients.csv --times 365,1095 --strata hospital"""

_OF_SCORES = ("against", "scores", "tables", "plot", "cutpoints", "thresholds", "weights", "trials", "groups", "seed")


def add_predict(new_command: NewCommand) -> None:
    summary = "Predict for the rows of a file, or score the predictions. The model's columns are found by name."
    parser = new_command("predict", _run, summary, _EXAMPLES)
    add = parser.add_argument
    add("fit", metavar="FIT", help="a fit that pyapple or R saved")
    add("file", metavar="FILE", help="the new rows, in any format that 'pyapple fit' reads")
    add("--select", type=rule_or_lambda, metavar="RULE", help="ebic, cv, 1se or a λ (default: as when it was fitted)")
    add("--relax", type=float, metavar="SHARE", help="of a relaxed fit: 1 is the penalized fit, and 0 the refit")
    add("--offset", metavar="NAME", help="the column of offsets, if the fit had one")
    add(
        "--times",
        type=numbers,
        nargs="+",
        action="extend",
        metavar="T",
        help="cox: give survival beyond these; fine_gray: the cumulative incidence by then",
    )
    add("--strata", metavar="NAME", help="cox: the column of strata, which --times needs if the fit had them")
    add("--risk", action="store_true", help="cox: hazards relative to the average training row, as tune's fits give")
    add("--name", help="the fit to take from an .rda file that holds several")
    add("--output", "-o", metavar="CSV", help="the predictions (default: standard output, unless they are scored)")
    add("--export", metavar="MODEL", action="append", help=EXPORT_HELP)

    group = parser.add_argument_group("scoring a validation cohort")
    add = group.add_argument
    add("--response", metavar="NAME", action=AddResponse, help="the outcome's column; cox, fine_gray: time,event")
    add("--against", metavar="FIT", help="give the gains over this other fit, in place of the baseline")
    validation.add_validation_arguments(group)
    for name in ("weights", "trials"):
        add(f"--{name}", metavar="NAME", help=COLUMNS[name])
    add("--groups", metavar="NAME", help="rows with the same label are drawn together for the intervals")
    add("--seed", type=int, default=1, help="draws the bootstrap samples (default: 1)")
    add_reading_arguments(parser, without=("categorical",))


def _run(options: argparse.Namespace) -> None:
    fit, other = _load(options.fit, options.name), options.against and _load(options.against, None)
    where, scoring = _where(fit, options), validation.validation_keywords(options)
    points = {fit: locate_one(fit, **where)}
    if other and (options.response or options.response_file):
        points[other] = locate_one(other, None)
    X, y, sides = _read(fit, points, options)
    for path in options.export or ():
        fit.export(path, **where)
    where["offset"], times, result = sides["offset"], scoring["times"], None
    if y is not None:
        sides["sample_weight"] = sides.pop("weights")
        result = fit.evaluate(X, y, against=other, seed=options.seed, **sides | where | scoring)
    if result is None or options.output:
        columns = _predictions(fit, X, where, options.risk or fit.is_tuned)
        if times:
            kind = "cumulative_incidence" if FAMILIES[fit.family].has_competing_events else "survival"
            curves = getattr(fit, kind)(X, times, strata=sides["strata"], **where)
            columns |= {f"{kind}_{time:.12g}": column for time, column in zip(times, curves.T, strict=True)}
        write_csv(options.output, X.index, columns)
    if result is None:
        idle = dict.fromkeys(_OF_SCORES, "without --response")
        idle |= {} if times else {"strata": "without --times or --response"}
    else:
        validation.report(result, fit.family, options)
        idle = validation.idle_flags(fit.family, options)
    warn_of(options, idle | ({} if FAMILIES[fit.family].has_times else {"risk": "except on a Cox fit"}))


def _load(path: str, name: str | None) -> PathFit:
    loaded = load(path, name=name)
    return getattr(loaded, "fit", loaded)  # A result of glmnet holds one of ours.


def _read(fit: PathFit, points: dict[PathFit, Points], options: argparse.Namespace) -> tuple[Any, Any, dict[str, Any]]:
    """The columns that the fits use at their `points`, read as they were when they were fitted."""
    options.categorical, features = _known_labels(fit, options), []
    for each, point in points.items():
        encoding = _encoding_of(each)
        # The scores are set beside those of the unpenalized features alone.
        also: Any = columns_for(each, each.unpenalized) if options.response or options.response_file else []
        features += [str(encoding.names[at]) for at in sorted({*columns_needed(each, point), *also})]
        if encoding.columns is not None:
            options.categorical |= {str(encoding.names[at]): levels for at, levels in encoding.levels.items()}
        if encoding.fill is not None:
            options.missing = options.missing or "mean"
    if fit.width > 1 and options.offset:
        options.offset = options.offset.split(",")
    counts = [_encoding_of(each).n_columns for each in points if _encoding_of(each).columns is None]
    try:
        X, y, sides = read_sample(options, COLUMNS, None if counts else list(dict.fromkeys(features)))
    except AbsentFeatures as error:
        if (transform := fit.transform) is None or not transform.needs_whole_rows:
            raise
        if set(error.names).isdisjoint(map(str, names_of(fit, transform.columns))):
            raise
        raise ValueError(
            f"{error} The transform, {' and '.join(transform.steps)}, works across each row, so it needs all "
            f"{transform.columns.size:,} of its columns."
        ) from None
    if counts and X.shape[1] != counts[0]:
        raise ValueError(
            f"The fit has no feature names, so columns are matched by position; but it has {counts[0]:,} "
            f"features, and {options.file} has {X.shape[1]:,}. Leave out other columns with --drop."
        )
    if FAMILIES[fit.family].has_times and y is not None and y.ndim == 1:
        raise ValueError(f"A {fit.family} fit needs the time and the event, as in --response time,status.")
    return X, y, sides


def _encoding_of(fit: PathFit) -> Encoding:
    return fit.encoding or Encoding(fit.feature_names, {}, np.zeros(fit.feature_sd.size, dtype=np.intp))


def _known_labels(fit: PathFit, options: argparse.Namespace) -> dict[str, Any]:
    """The fit's strata, and its classes or events, by the columns that hold them. Only text can be misread."""
    response = None if fit.has_trials else (options.response or "").split(",")[-1].strip()
    outcomes = [
        part for part in (fit.classes, fit.event_labels, fit.censored_labels, fit.competing_labels) if part is not None
    ]
    known = {options.strata: fit.strata_names, response: [label for part in outcomes for label in part]}
    return {
        name: labels
        for name, labels in known.items()
        if name and labels is not None and all(isinstance(label, str) for label in labels)
    }


def _where(fit: PathFit, options: argparse.Namespace) -> dict[str, Any]:
    """The keywords that name the point to the fit's methods."""
    if isinstance(options.select, float):
        return {"which": None, "lam": options.select, "relax": options.relax}
    point = locate_one(fit, options.select, relax=options.relax)
    return {"which": int(point.upper[0]), "relax": 1.0 if point.relax is None else point.relax[0]}


def _predictions(fit: PathFit, X: Any, where: dict[str, Any], is_centred: bool) -> dict[str, Any]:
    link, has_times = fit.predict(X, type="link", **where), FAMILIES[fit.family].has_times
    if has_times and is_centred:
        return {"link": link, "risk": fit.predict(X, type="risk", **where)}
    mean = fit.predict(X, type="response", **where)
    if fit.responses is not None:
        return {f"mean_{name}": column for name, column in zip(fit.responses, mean.T, strict=True)}
    if fit.classes is None:
        return {"link": link, "relative_hazard" if has_times else "mean": mean}
    if fit.has_trials:
        return {"probability": mean, "link": link}
    columns = {"class": fit.predict(X, type="class", **where)}
    if fit.width == 1:
        return columns | {f"probability_{fit.classes[1]}": mean, "link": link}
    for prefix, table in (("probability", mean), ("link", link)):
        columns |= {f"{prefix}_{label}": column for label, column in zip(fit.classes, table.T, strict=True)}
    return columns
