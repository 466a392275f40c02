"""A column's cells as numbers, truth values, labels or a category."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from ...inputs.categories import doubt_about
from .names import fold, listing, places_by_name
from .numerals import MISSING_LABELS, TRUTH_VALUES, as_text, detect_notation, is_number
from .options import ReadRequest
from .table import Grid, Variable

# As pandas writes a timedelta. In a single response, "3 days" and "7 days" are as likely the arms of a study.
_DURATION = re.compile(r"\d+ days( \d\d:\d\d:[\d.]+)?")
_NUMERAL = re.compile(r"[+-]?\d+(\.\d*)?")


def typed_column(variable: Variable, name: str, grid: Grid, request: ReadRequest) -> pd.Series:
    """With NaN where a value is missing."""
    where = f"{grid.source}, {name!r}"
    if variable.problem:
        raise ValueError(f"{where} {variable.problem}.")
    spellings = request.na_values
    if spellings is None:
        spellings = [] if grid.marks_missing else list(MISSING_LABELS)
    absent = {"", *map(fold, spellings)}
    texts = [as_text(cell) for cell in variable.cells]
    known = set(request.levels.get(fold(name), ())) - {""}
    labels = [None if fold(text) in absent and text not in known else text for text in texts]
    filled = set(filter(None, labels))
    if variable.levels is not None:
        levels = [level for level in dict.fromkeys(variable.levels) if fold(level) not in absent or level in known]
        return pd.Series(pd.Categorical(labels, levels, variable.ordered), name=name)
    if known:
        _check_numbers_tell_levels(variable, known, where)
    if name in request.categorical:
        return _category(labels, known, name, where, request)
    if known and filled <= known:
        return pd.Series(labels, name=name)
    if len(request.responses) > 1 and len(filled) > 2 and all(map(_DURATION.fullmatch, filled)):
        return pd.Series(pd.to_timedelta(labels) / pd.Timedelta(days=1), name=name)
    notation = detect_notation(variable.cells, grid.usual_decimal, None, request.na_values)
    # `decimal` describes the first file, so in a second it counts only where the numbers leave doubt.
    doubts = [] if notation.is_shown else [text for text in filled if notation.number(text) is None and is_number(text)]
    if request.decimal and (doubts or not request.response_file):
        notation = detect_notation((), grid.usual_decimal, request.decimal, request.na_values)
    elif doubts:
        raise ValueError(f"{where}: {notation.question(min(doubts))}")
    numbers = [notation.number(cell) if label else np.nan for label, cell in zip(labels, variable.cells, strict=True)]
    words = [text for text, number in zip(texts, numbers, strict=True) if number is None]
    number_count = sum(number is not None and not np.isnan(number) for number in numbers)
    if number_count and not words:
        return pd.Series(numbers, dtype=np.float64, name=name) * variable.days_per_unit
    if number_count > len(words) and name not in request.covariates:
        request.notes.append(
            f"{where} was read as labels, because {listing(sorted(set(words)))} stands among its "
            f"numbers. Set na_values={words[0]!r} if that marks a missing value."
        )
    if set(map(fold, filled)) <= TRUTH_VALUES.keys():
        return pd.Series([label and fold(label) == "true" for label in labels], dtype="boolean", name=name)
    return pd.Series(labels if name in request.covariates else _in_common_spelling(labels, where, request), name=name)


def _check_numbers_tell_levels(variable: Variable, levels: set[str], where: str) -> None:
    """A workbook or a typed file may hold as the number 1.1 what was the text 1.10."""
    by_number = places_by_name((level, as_text(float(level))) for level in sorted(levels) if _NUMERAL.fullmatch(level))
    for number in {as_text(cell) for cell in variable.cells if not isinstance(cell, str)}:
        if len(alike := by_number.get(number, ())) > 1:
            raise ValueError(
                f"{where} holds the number {number}, which could be any of the levels {listing(alike)}. "
                "Store the column as text."
            )


def _category(labels: list[str | None], known: set[str], name: str, where: str, request: ReadRequest) -> pd.Series:
    """Codes are in the order of their numbers, which pandas writes as 1.0 beside missing values."""
    labels = [label if label in known else label and re.sub(r"^(\d+)\.0$", r"\1", label) for label in labels]
    levels = sorted(set(filter(None, labels)), key=lambda level: level.zfill(20) if level.isdecimal() else level)
    if not known.issuperset(levels) and (doubt := doubt_about(levels)):
        request.notes.append(f"{where} has {doubt}.")
    return pd.Series(pd.Categorical(labels, levels), name=name)


def narrowed(y: pd.Series) -> pd.Series:
    """`y` as int64 or bool, if it no longer needs room for missing values."""
    if y.dtype == np.float64 and (y.abs() < 2**53).all() and (y % 1 == 0).all():
        return y.astype(np.int64)
    return y.astype(bool) if y.dtype == "boolean" and y.notna().all() else y


def _in_common_spelling(labels: list[str | None], where: str, request: ReadRequest) -> list[str | None]:
    """Spellings that `classes` tells apart, such as AA and aa, stay apart."""
    counts, commonest = Counter(filter(None, labels)), dict[str, str]()
    spelling = {label: commonest.setdefault(fold(label), label) for label, _ in counts.most_common()}
    apart = Counter(map(fold, request.classes or ()))
    merged = {label: common for label, common in spelling.items() if label != common and apart[fold(label)] < 2}
    if merged:
        pairs = [f"{label!r} as {common!r}" for label, common in merged.items()]
        request.notes.append(
            f"{where} has labels in several spellings. Read {', '.join(pairs[:8])}. "
            f"To keep them apart, set classes={sorted(counts)[:20]}."
        )
    return [label and merged.get(label, label) for label in labels]
