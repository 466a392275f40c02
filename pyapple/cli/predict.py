"""`pyapple predict`."""

from __future__ import annotations

import argparse
import csv
import io
import re
import sys
from typing import Any

from ..io.atomic import write_atomically
from ..prediction import locate_one
from .fit import rule_or_lambda
from .outputs import check_outputs
from .reading import add_reading_arguments, read_sample

SUMMARY = "Predict for the rows of a file, as CSV. Columns are matched by name."
EXAMPLES = """examples:
  pyapple predict fit.rds new_patients.csv
  pyapple predict fit.rds genes.tsv --genes-in-rows --select 1se --output predictions.csv"""

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_PLAIN_NEGATIVE = re.compile(r"-\d+(\.\d+)?")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", metavar="FIT", help="a fit that pyapple or R saved")
    add("file", metavar="FILE", help="the new rows, in any format that 'pyapple fit' reads")
    add("--select", type=rule_or_lambda, metavar="RULE", help="ebic, cv, 1se or a λ (default: as when it was fitted)")
    add("--offset", metavar="NAME", help="the column of offsets, if the fit had one")
    add("--name", help="the fit to take from an .rda file that holds several")
    add("--output", "-o", metavar="CSV", help="default: standard output")
    add_reading_arguments(parser, with_response=False)


def run(options: argparse.Namespace) -> None:
    from ..results.opening import load

    check_outputs([options.output], [options.fit, options.file])
    fit = load(options.fit, name=options.name)
    features = None
    if fit.feature_names is not None:
        features = [str(name) for name in fit.feature_names]
    X, _, sides = read_sample(options, ("offset",), features)
    if fit.feature_names is None and X.shape[1] != fit.feature_sd.size:
        raise ValueError(
            f"The fit has no feature names, so columns are matched by position; but it has {fit.feature_sd.size:,} "
            f"features, and {options.file} has {X.shape[1]:,}. Leave out other columns with --drop."
        )
    where: dict[str, Any] = {"lam": options.select}
    if not isinstance(options.select, float):
        where = {"which": int(locate_one(fit, options.select).upper[0])}
    types = {"link": "link", "mean": "response"}
    if fit.classes is not None:
        types = {"class": "class", f"probability_{fit.classes[1]}": "response", "link": "link"}
    columns = [fit.predict(X, type=kind, offset=sides["offset"], **where).tolist() for kind in types.values()]
    text = as_csv([["sample", *types], *zip(X.index, *columns, strict=True)])
    if options.output is None:
        sys.stdout.write(text)
    else:  # Excel needs a byte-order mark to read accents, and other tools are better off without one
        write_atomically(options.output, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def as_csv(rows: list[Any]) -> str:
    """Text is quoted, so that a spreadsheet which splits on semicolons keeps it in one cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """With an apostrophe before text that a spreadsheet would run as a formula."""
    is_formula = isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NEGATIVE.fullmatch(cell)
    return f"'{cell}" if is_formula else cell
