"""`pyapple predict`."""

from __future__ import annotations

import argparse
from typing import Any

from ..exceptions import warn
from ..io.reading.names import listing
from ..prediction import locate_one
from ..results.fits import PathFit
from ..results.opening import load
from .model import COLUMNS, AddResponse, NewCommand, numbers, rule_or_lambda, warn_of
from .outputs import save_panels, say_lines, write_csv, write_scores
from .reading import add_reading_arguments, read_sample

_EXAMPLES = """examples:
  pyapple predict fit.rds new_patients.csv
  pyapple predict fit.rds validation.csv --response diagnosis --scores scores.csv --plot roc.png
  pyapple predict fit.rds genes.tsv --genes-in-rows --select 1se --output predictions.csv
  pyapple predict cox.rds new_patients.csv --times 365,1095 --strata hospital"""

_MANY_ROWS = 10  # of which hardly all lack a value by chance
_OF_SCORES = ("scores", "plot", "weights", "trials", "groups", "seed")


def add_predict(new_command: NewCommand) -> None:
    summary = "Predict for the rows of a file, or score the predictions. Columns are matched by name."
    parser = new_command("predict", _run, summary, _EXAMPLES)
    add = parser.add_argument
    add("fit", metavar="FIT", help="a fit that pyapple or R saved")
    add("file", metavar="FILE", help="the new rows, in any format that 'pyapple fit' reads")
    add("--select", type=rule_or_lambda, metavar="RULE", help="ebic, cv, 1se or a λ (default: as when it was fitted)")
    add("--relax", type=float, metavar="SHARE", help="of a relaxed fit: 1 is the penalized fit, and 0 the refit")
    add("--offset", metavar="NAME", help="the column of offsets, if the fit had one")
    add("--times", type=numbers, nargs="+", action="extend", metavar="T", help="cox: give survival beyond these")
    add("--strata", metavar="NAME", help="cox: the column of strata, which --times needs if the fit had them")
    add("--risk", action="store_true", help="cox: hazards relative to the average training row, as tune's fits give")
    add("--name", help="the fit to take from an .rda file that holds several")
    add("--output", "-o", metavar="CSV", help="the predictions (default: standard output, unless they are scored)")

    add = parser.add_argument_group("scoring a validation cohort").add_argument
    add("--response", metavar="NAME", action=AddResponse, help="the outcome's column; cox: time,event")
    add("--scores", metavar="CSV", help="write the table of scores")
    add("--plot", metavar="IMAGE", help="draw the predictions against the outcome, as .png, .pdf or .svg")
    for name in ("weights", "trials"):
        add(f"--{name}", metavar="NAME", help=COLUMNS[name])
    add("--groups", metavar="NAME", help="rows with the same label are drawn together for the intervals")
    add("--seed", type=int, default=1, help="draws the bootstrap samples (default: 1)")
    add_reading_arguments(parser, without=("categorical",))


def _run(options: argparse.Namespace) -> None:
    fit = load(options.fit, name=options.name)
    X, y, sides = _read(fit, options)
    where = _point(fit, options) | {"offset": sides["offset"]}
    times = options.times and [time for several in options.times for time in several]
    result = None
    if y is not None:
        sides["sample_weight"] = sides.pop("weights")
        result = fit.evaluate(X, y, times=times, seed=options.seed, **sides | where)
    if result is None or options.output:
        columns = _predictions(fit, X, where, options.risk or fit.is_tuned)
        if times:
            curves = fit.survival(X, times, strata=sides["strata"], **where)
            columns |= {f"survival_{time:.12g}": column for time, column in zip(times, curves.T, strict=True)}
        write_csv(options.output, X.index, columns)
    if result is not None:
        if options.scores:
            write_scores(result, options.scores)
        if options.plot:
            save_panels(result, options.plot)
        say_lines(*repr(result).splitlines())
    idle = dict.fromkeys(_OF_SCORES, "without --response") if result is None else {}
    idle |= {"strata": "without --times or --response"} if result is None and not times else {}
    warn_of(options, idle | ({} if fit.family == "cox" else {"risk": "except on a Cox fit"}))


def _read(fit: PathFit, options: argparse.Namespace) -> tuple[Any, Any, dict[str, Any]]:
    """The columns that the fit was made from, read as they were then."""
    encoding = fit.encoding
    names = encoding.columns if encoding else fit.feature_names
    features = None if names is None else list(map(str, names))
    options.categorical = (
        {features[at]: levels for at, levels in encoding.levels.items()} if encoding and features else {}
    )
    if encoding and encoding.fill is not None:
        options.missing = options.missing or "mean"
    if fit.width > 1 and options.offset:
        options.offset = options.offset.split(",")
    response = None if fit.has_trials else (options.response or "").split(",")[-1]
    events = [
        *(() if fit.event_labels is None else fit.event_labels),
        *(() if fit.censored_labels is None else fit.censored_labels),
    ]
    for name, labels in ((options.strata, fit.strata_names), (response, events or fit.classes)):
        if name and labels is not None and all(isinstance(label, str) for label in labels):
            options.categorical[name] = labels
    X, y, sides = read_sample(options, COLUMNS, features)
    count = encoding.n_columns if encoding else fit.feature_sd.size
    if names is None and X.shape[1] != count:
        raise ValueError(
            f"The fit has no feature names, so columns are matched by position; but it has {count:,} "
            f"features, and {options.file} has {X.shape[1]:,}. Leave out other columns with --drop."
        )
    if len(X) >= _MANY_ROWS and encoding and encoding.fill is not None and (empty := list(X.columns[X.count() == 0])):
        warn(f"{options.file} has no value at all for {listing(empty)}, so every row got the training mean.")
    if fit.family == "cox" and y is not None and y.ndim == 1:
        raise ValueError("A Cox fit needs the time and the event, as in --response time,status.")
    return X, y, sides


def _point(fit: PathFit, options: argparse.Namespace) -> dict[str, Any]:
    if isinstance(options.select, float):
        return {"lam": options.select} | ({} if options.relax is None else {"relax": options.relax})
    point = locate_one(fit, options.select, relax=options.relax)
    return {"which": int(point.upper[0])} | ({} if point.relax is None else {"relax": point.relax[0]})


def _predictions(fit: PathFit, X: Any, where: dict[str, Any], is_centred: bool) -> dict[str, Any]:
    link = fit.predict(X, type="link", **where)
    if fit.family == "cox" and is_centred:
        return {"link": link, "risk": fit.predict(X, type="risk", **where)}
    mean = fit.predict(X, type="response", **where)
    if fit.responses is not None:
        return {f"mean_{name}": column for name, column in zip(fit.responses, mean.T, strict=True)}
    if fit.classes is None:
        return {"link": link, "relative_hazard" if fit.family == "cox" else "mean": mean}
    if fit.has_trials:
        return {"probability": mean, "link": link}
    columns = {"class": fit.predict(X, type="class", **where)}
    if fit.width == 1:
        return columns | {f"probability_{fit.classes[1]}": mean, "link": link}
    for prefix, table in (("probability", mean), ("link", link)):
        columns |= {f"{prefix}_{label}": column for label, column in zip(fit.classes, table.T, strict=True)}
    return columns
