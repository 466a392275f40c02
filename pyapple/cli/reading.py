"""The files that commands read, with the options of `read_data` as flags."""

from __future__ import annotations

import argparse
import shlex
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs.gene_sets import GeneSets
from ..io.reading import read_data
from ..io.reading.names import NotFound, clean, listing
from ..model.likelihoods import FAMILIES

if TYPE_CHECKING:
    import pandas as pd

_NAME, _NAMES = {"metavar": "NAME"}, {"metavar": "NAME", "nargs": "+", "action": "extend"}

READING_OPTIONS: dict[str, dict[str, Any]] = {
    "genes_in_rows": {"action": argparse.BooleanOptionalAction, "help": "the file has a row for each feature"},
    "id_column": {**_NAME, "help": "the column that names the rows"},
    "drop": {**_NAMES, "help": "columns or rows to leave out"},
    "categorical": {**_NAMES, "help": "features to take as categories; auto takes text with few distinct values"},
    "covariates": {**_NAMES, "help": "columns of the sample annotation or the response file to add as features"},
    "sheet": {**_NAME, "help": "the sheet of a workbook"},
    "r_object": {**_NAME, "help": "the table in an R file"},
    "assay": {**_NAME, "help": "the assay of a SummarizedExperiment, or the layer of an .h5ad file"},
    "header_line": {"metavar": "N", "type": int, "help": "the header's line, from 1; 0 if there is none"},
    "separator": {"metavar": "CHAR", "help": "one character, 'tab' or 'space'"},
    "decimal": {"metavar": "CHAR", "help": "'.' or ','"},
    "encoding": {**_NAME, "help": "such as cp1250"},
    "na_values": {**_NAMES, "metavar": "TEXT", "help": "the spellings of a missing value"},
    "missing": {
        "choices": ("error", "drop_samples", "drop_features", "mean"),
        "help": "what to do about missing values",
    },
    "repeated": {"choices": ("error", "first", "mean", "rename"), "help": "what to do about repeated names"},
    "max_megabytes": {"metavar": "N", "type": float, "help": "the size limit (default 2000)"},
    "classes": {**_NAMES, "help": "keep only these classes; of two, the second is the one predicted"},
    "response_file": {"metavar": "FILE", "help": "a second table that holds the response"},
    "response_id_column": {**_NAME, "help": "its column of sample names"},
    "response_sheet": {**_NAME, "help": "its sheet or R object"},
}


def flag_of(name: str, value: object = True) -> str:
    return ("--no-" if value is False else "--") + name.replace("_", "-")


def add_reading_arguments(parser: argparse.ArgumentParser, without: tuple[str, ...] = ()) -> None:
    group = parser.add_argument_group("reading the file (each is detected, unless an error asks for it)")
    for name, settings in READING_OPTIONS.items():
        if name not in without:
            group.add_argument(flag_of(name), **settings)
            if name.endswith("id_column") or name == "categorical":
                value, meaning = ([], "refuse any text") if name == "categorical" else (False, "there is none")
                group.add_argument(flag_of(name, False), dest=name, action="store_const", const=value, help=meaning)


def takes_several_responses(options: argparse.Namespace) -> bool:
    """Times with their events, or several measurements. Without a family, y may be either."""
    family = FAMILIES.get(getattr(options, "family", ""))
    return family is None or family.has_times or (family.has_several_outputs and not family.has_classes)


def has_cls_file(options: argparse.Namespace) -> bool:
    return ".cls" in map(str.lower, Path(options.response_file or "").suffixes)


def read_sample(
    options: argparse.Namespace, sides: Iterable[str], features: list[str] | None = None
) -> tuple[pd.DataFrame, Any, dict[str, Any]]:
    """X, the response if the command has one, and the column that each option in `sides` names, such as weights."""
    given = {name: value for name in READING_OPTIONS if (value := getattr(options, name, None)) is not None}
    named = {side: getattr(options, side, None) for side in sides}
    extra = list(dict.fromkeys(name for names in named.values() for name in _listed(names)))
    if takes_several_responses(options) and hasattr(options, "responses"):
        options.response = ",".join(options.responses)
    response, family = options.response, FAMILIES.get(getattr(options, "family", ""))
    whole = [response] if response is not None else [""] * has_cls_file(options)  # whose response has no name
    errors: list[NotFound] = []
    # Commas part names, unless the file has a name with a comma in it.
    for responses, classes in _readings(whole, list(dict.fromkeys(given.pop("classes", ()))) or None):
        if shared := [side for side, names in named.items() if set(_listed(names)) & set(responses)]:
            raise ValueError(f"--{shared[0]} names the column {named[shared[0]]!r}, which is the response.")
        try:
            X, table = _read(options.file, responses + extra or None, **given, classes=classes, features=features)
            break
        except NotFound as error:
            errors.append(error)
    else:
        raise _with_flag(errors[0], named)
    if table is None:
        return X, None, dict.fromkeys(named)
    width = table.shape[1] - len(extra)
    y = None if width == 0 else table.iloc[:, 0] if width == 1 else table.iloc[:, :width]
    is_binary = family is not None and family.is_binary
    if width == 1 and is_binary and not getattr(options, "trials", None):
        _check_two_classes(y)
    if width > 1 and not (is_binary or takes_several_responses(options)):
        raise ValueError(f"--response names {width} columns, which needs --family cox or --family mgaussian.")
    rest = table.iloc[:, width:].set_axis(extra, axis=1)
    return X, y, {side: None if names is None else rest[names] for side, names in named.items()}


def _read(file: str, responses: list[str] | None, **given: Any) -> Any:
    """A name that the file lacks may be several, with commas between."""
    try:
        return read_data(file, responses, **given)
    except NotFound as error:
        if error.option not in ("drop", "categorical", "covariates") or "," not in error.wanted:
            raise
        others = [name for name in given[error.option] if clean(name) != error.wanted]
        parts = [part for part in error.wanted.split(",") if part.strip()]
        return _read(file, responses, **given | {error.option: others + parts})


def _listed(names: str | list[str] | None) -> list[str]:
    return [] if names is None else [names] if isinstance(names, str) else names


def _readings(responses: list[str], classes: list[str] | None) -> list[tuple[list[str], list[str] | None]]:
    def ways(names: Any) -> list[Any]:
        parts = names and [part.strip() for name in names for part in name.split(",")]
        return [parts, names] if parts != names and len(set(parts)) == len(parts) else [names]

    return [(response, kept) for response in ways(responses) for kept in ways(classes)]


def _with_flag(error: NotFound, named: dict[str, Any]) -> ValueError:
    """The reader takes every such column for a response."""
    for side, names in named.items():
        if error.option == "response" and error.wanted in _listed(names):
            return ValueError(str(error).replace("response=", f"--{side} "))
    return error


def _check_two_classes(y: pd.Series) -> None:
    """Numbers of many values are hardly classes, and the fit has better advice for them."""
    counts = y.value_counts().loc[lambda counts: counts > 0]
    is_numeric = y.dtype.kind in "if"
    if len(counts) > 2 and not (y.dtype.kind == "f" or (is_numeric and len(counts) > 10)):
        found = ", ".join(f"{str(label)!r} ({count:,})" for label, count in counts.head(10).items())
        raise ValueError(
            f"y needs two classes, but has {len(counts):,}: {found}{', …' * (len(counts) > 10)}. Keep two, as in "
            f"--classes {shlex.join(map(str, counts.index[:2]))}, or fit them all with --family multinomial."
            + " For counts, use --family poisson."
            * is_numeric
        )


def read_feature_groups(words: list[str], features: Collection[str]) -> dict[str, list[str]]:
    """Each word is NAME=a,b,c or a file. Only a file may name what is no feature, as a published collection does."""
    from ..io.reading.gene_sets import read_gene_sets, read_group_table  # Deferred, because it imports pandas.

    files = [word for word in words if "=" not in word or Path(word).exists()]
    groups: dict[str, list[str]] = GeneSets() if files else {}
    for word in words:
        if word in files:
            is_gmt = ".gmt" in map(str.lower, Path(word).suffixes)
            found: dict[str, list[str]] = read_gene_sets(word) if is_gmt else read_group_table(word, features)
        else:
            name, _, members = word.partition("=")
            found = {name: [member.strip() for member in members.split(",")]}
            if files and (absent := [member for member in found[name] if member not in features]):
                raise ValueError(f"--feature-groups {word!r} names what is no feature: {listing(absent)}.")
        for name, genes in found.items():
            groups[name] = list(dict.fromkeys([*groups.get(name, ()), *genes]))
    return groups
