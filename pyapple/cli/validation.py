"""The tables and the figure of a validation, for `pyapple predict --response` and `pyapple assess`."""

import argparse
import os
from typing import Any

import numpy as np

from ..evaluation.net_benefit import check_thresholds
from ..model.likelihoods import FAMILIES
from .model import numbers
from .outputs import save_panels, say_lines, write_csv, write_scores

_TABLES = ("scores", "gains", "calibration", "by_time", "risk_groups", "net_benefit", "confusion")


def add_validation_arguments(group: Any) -> None:
    add, several = group.add_argument, {"type": numbers, "nargs": "+", "action": "extend"}
    add("--scores", metavar="CSV", help="write the table of scores")
    add("--tables", metavar="PREFIX", help="write every table, as PREFIX_gains.csv, PREFIX_calibration.csv and so on")
    add("--plot", metavar="IMAGE", help="draw the predictions against the outcome, as .png, .pdf or .svg")
    add(
        "--cutpoints",
        metavar="Q",
        help="cox: quantiles of the training risk that cut groups (default: thirds)",
        **several,
    )
    add("--thresholds", metavar="RISK", help="of the net benefit in --tables (default: every percent)", **several)


def table_paths(options: argparse.Namespace) -> dict[str, str]:
    """Of every table that `--tables` might write. Given a folder, they go into it."""
    if not (prefix := vars(options).get("tables")):
        return {}
    is_folder = prefix.endswith(("/", os.sep)) or os.path.isdir(prefix)
    return {name: os.path.join(prefix, f"{name}.csv") if is_folder else f"{prefix}_{name}.csv" for name in _TABLES}


def validation_keywords(options: argparse.Namespace) -> dict[str, Any]:
    """For `evaluate` and `assess`. A bad threshold is refused now, before the work is done."""
    check_thresholds(_joined(options.thresholds))
    return {"times": _joined(options.times), "cutpoints": _joined(options.cutpoints)}


def report(result: Any, family: str, options: argparse.Namespace) -> None:
    """Write what was asked for, and print the rest."""
    if options.scores:
        write_scores(result, options.scores)
    for name, path in table_paths(options).items():
        table = _net_benefit(result, family, options) if name == "net_benefit" else getattr(result, name, None)
        if table is not None:
            if name == "risk_groups":
                table["log_rank_p"] = result.log_rank_p
            write_csv(path, table.index.tolist(), dict(table.items()), table.index.name)
    if options.plot:
        save_panels(result, options.plot)
    say_lines(*repr(result).splitlines())


def idle_flags(family: str, options: argparse.Namespace) -> dict[str, str]:
    """For `warn_of`: when `--thresholds` has no effect."""
    if not options.tables:
        return {"thresholds": "without --tables"}
    return (
        {} if FAMILIES[family].is_binary or options.times else {"thresholds": "except for two classes, or with --times"}
    )


def _net_benefit(result: Any, family: str, options: argparse.Namespace) -> Any:
    import pandas as pd

    thresholds = _joined(options.thresholds)
    if FAMILIES[family].is_binary:
        return result.net_benefit(thresholds)
    if not options.times:
        return None
    return pd.concat(
        [result.net_benefit(thresholds, time).assign(time=time) for time in np.unique(_joined(options.times))]
    )


def _joined(lists: list[list[float]] | None) -> Any:
    return None if lists is None else [value for several in lists for value in several]
