"""`pyapple predict`."""

from __future__ import annotations

import argparse
from typing import Any

from ..prediction import locate_one
from ..results.fits import PathFit
from ..results.opening import load
from .model import numbers, rule_or_lambda
from .outputs import check_outputs, write_csv
from .reading import add_reading_arguments, read_sample

SUMMARY = "Predict for the rows of a file, as CSV. Columns are matched by name."
EXAMPLES = """examples:
  pyapple predict fit.rds new_patients.csv
  pyapple predict fit.rds genes.tsv --genes-in-rows --select 1se --output predictions.csv
  pyapple predict cox.rds new_patients.csv --times 365,1095 --strata hospital"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", metavar="FIT", help="a fit that pyapple or R saved")
    add("file", metavar="FILE", help="the new rows, in any format that 'pyapple fit' reads")
    add("--select", type=rule_or_lambda, metavar="RULE", help="ebic, cv, 1se or a λ (default: as when it was fitted)")
    add("--offset", metavar="NAME", help="the column of offsets, if the fit had one")
    add("--times", type=numbers, nargs="+", action="extend", metavar="T", help="cox: give survival beyond these")
    add("--strata", metavar="NAME", help="cox: the column of strata, which --times needs if the fit had them")
    add("--name", help="the fit to take from an .rda file that holds several")
    add("--output", "-o", metavar="CSV", help="default: standard output")
    add_reading_arguments(parser, with_response=False)


def run(options: argparse.Namespace) -> None:
    check_outputs([options.output], [options.fit, options.file])
    fit = load(options.fit, name=options.name)
    encoding = fit.encoding
    names = encoding.columns if encoding else fit.feature_names
    features = None if names is None else list(map(str, names))
    count = encoding.n_columns if encoding else fit.feature_sd.size
    if encoding and features:
        options.categorical = [features[position] for position in encoding.levels]
    if encoding and encoding.fill is not None:
        options.missing = options.missing or "mean"
    if fit.width > 1 and options.offset:
        options.offset = options.offset.split(",")
    X, _, sides = read_sample(options, ("offset", "strata"), features)
    if names is None and X.shape[1] != count:
        raise ValueError(
            f"The fit has no feature names, so columns are matched by position; but it has {count:,} "
            f"features, and {options.file} has {X.shape[1]:,}. Leave out other columns with --drop."
        )
    where: dict[str, Any] = {"lam": options.select}
    if not isinstance(options.select, float):
        where = {"which": int(locate_one(fit, options.select).upper[0])}
    where["offset"] = sides["offset"]
    columns = _predictions(fit, X, where)
    if options.times:
        times = [time for several in options.times for time in several]
        curves = fit.survival(X, times, strata=sides["strata"], **where)
        columns |= {f"survival_{time:.12g}": column for time, column in zip(times, curves.T, strict=True)}
    write_csv(options.output, X.index, columns)


def _predictions(fit: PathFit, X: Any, where: dict[str, Any]) -> dict[str, Any]:
    link, mean = (fit.predict(X, type=kind, **where) for kind in ("link", "response"))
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
