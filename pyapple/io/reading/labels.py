"""The response's cells as numbers, truth values or class labels."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
import pandas as pd

from .names import fold, listing
from .numerals import MISSING_LABELS, TRUTH_VALUES, as_text, detect_notation, is_number
from .options import Request
from .table import Grid, Variable

# As pandas writes a timedelta. In a lone response, "3 days" and "7 days" are as likely the arms of a study.
_DURATION = re.compile(r"\d+ days( \d\d:\d\d:[\d.]+)?")


def typed_response(variable: Variable, name: str, grid: Grid, request: Request) -> pd.Series:
    """The response, with NaN where it is missing."""
    where = f"{grid.source}, response {name!r}"
    if variable.problem:
        raise ValueError(f"{where} {variable.problem}.")
    spellings = request.na_values
    if spellings is None:
        spellings = [] if grid.marks_missing else list(MISSING_LABELS)
    absent = {"", *map(fold, spellings)}
    texts = [as_text(cell) for cell in variable.cells]
    filled = {text for text in texts if fold(text) not in absent}
    is_follow_up = len(request.responses) > 1 and variable.levels is None and len(filled) > 2
    if is_follow_up and all(map(_DURATION.fullmatch, filled)):
        spans = pd.to_timedelta([None if fold(text) in absent else text for text in texts])
        return pd.Series(spans / pd.Timedelta(days=1), name=name)
    if variable.levels is None:
        notation = detect_notation(variable.cells, grid.usual_decimal, None, request.na_values)
        # `decimal` describes the first file, so in a second it counts only where the numbers leave doubt.
        is_doubt = not notation.is_shown and any(is_number(text) and notation.number(text) is None for text in texts)
        if request.decimal and (is_doubt or not request.response_file):
            notation = detect_notation((), grid.usual_decimal, request.decimal, request.na_values)
        elif is_doubt:
            raise ValueError(f"{where}: {notation.question(next(t for t in texts if notation.number(t) is None))}")
        numbers = [
            np.nan if fold(text) in absent else notation.number(cell)
            for text, cell in zip(texts, variable.cells, strict=True)
        ]
        words = [text for text, number in zip(texts, numbers, strict=True) if number is None]
        number_count = sum(number is not None and not np.isnan(number) for number in numbers)
        if number_count and not words:
            return pd.Series(numbers, dtype=np.float64, name=name) * variable.days_per_unit
        if number_count > len(words):
            request.notes.append(
                f"{where} was read as labels, because {listing(sorted(set(words)))} stands among its "
                f"numbers. Set na_values={words[0]!r} if that marks a missing value."
            )
    labels = [None if fold(text) in absent else text for text in texts]
    if variable.levels is None and {fold(label) for label in labels if label} <= TRUTH_VALUES.keys():
        return pd.Series([label and fold(label) == "true" for label in labels], dtype="boolean", name=name)
    if variable.levels is None:
        return pd.Series(_in_common_spelling(labels, where, request), name=name)
    levels = [level for level in dict.fromkeys(variable.levels) if fold(level) not in absent]
    return pd.Series(pd.Categorical(labels, levels, variable.ordered), name=name)


def narrowed(y: pd.Series) -> pd.Series:
    """`y` as int64 or bool, if it no longer needs room for missing values."""
    if y.dtype == np.float64 and (y.abs() < 2**53).all() and (y % 1 == 0).all():
        return y.astype(np.int64)
    return y.astype(bool) if y.dtype == "boolean" and y.notna().all() else y


def _in_common_spelling(labels: list[str | None], where: str, request: Request) -> list[str | None]:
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
