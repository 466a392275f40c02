"""The options of `read_data`, as flags."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from ..io.reading import LoadedData

_NAME, _NAMES = {"metavar": "NAME"}, {"metavar": "NAME", "nargs": "+", "action": "extend"}

READING_OPTIONS: dict[str, dict[str, Any]] = {
    "genes_in_rows": {"action": "store_const", "const": True, "help": "the file has a row for each feature"},
    "id_column": {**_NAME, "help": "the column that names the rows"},
    "drop": {**_NAMES, "help": "columns or rows to leave out"},
    "sheet": {**_NAME, "help": "the sheet of a workbook"},
    "r_object": {**_NAME, "help": "the table in an R file"},
    "header_line": {"metavar": "N", "type": int, "help": "the header's line, from 1; 0 if there is none"},
    "separator": {"metavar": "CHAR", "help": "one character, 'tab' or 'space'"},
    "decimal": {"metavar": "CHAR", "help": "'.' or ','"},
    "encoding": {**_NAME, "help": "such as cp1250"},
    "na_values": {**_NAMES, "metavar": "TEXT", "help": "the spellings of a missing value"},
    "missing": {"choices": ("error", "drop_samples", "drop_features"), "help": "what to do about missing values"},
    "repeated": {"choices": ("error", "first", "mean", "rename"), "help": "what to do about repeated names"},
    "max_megabytes": {"metavar": "N", "type": float, "help": "the size limit (default 2000)"},
    "response_file": {"metavar": "FILE", "help": "a second table that holds the response"},
    "response_id_column": {**_NAME, "help": "its column of sample names"},
    "response_sheet": {**_NAME, "help": "its sheet or R object"},
}


def add_reading_arguments(parser: argparse.ArgumentParser, with_response: bool) -> None:
    group = parser.add_argument_group("reading the file (each is detected, unless an error asks for it)")
    for name, settings in READING_OPTIONS.items():
        if with_response or not name.startswith("response"):
            flag = name.replace("_", "-")
            group.add_argument(f"--{flag}", **settings)
            if name.endswith("id_column"):
                group.add_argument(f"--no-{flag}", dest=name, action="store_const", const=False, help="there is none")


def read_file(options: argparse.Namespace, **arguments: Any) -> LoadedData:
    from ..io.reading import read_data

    given = {name: value for name in READING_OPTIONS if (value := getattr(options, name, None)) is not None}
    return read_data(options.file, **given, **arguments)


def split_off(X: pd.DataFrame, name: str | None, flag: str) -> tuple[pd.DataFrame, pd.Series | None]:
    """X without the column `name`, and that column."""
    if name is None:
        return X, None
    if name not in X.columns:
        raise ValueError(f"{flag} names the column {name!r}, which is not among the file's numeric columns.")
    return X.drop(columns=name), X[name]
