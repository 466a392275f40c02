"""Which columns are categories, their levels, and each row's level."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..support.arrays import Indices
from .frames import is_pandas
from .vectors import as_vector, label_key, listing, plain

MOST_GUESSED_LEVELS = 50
_MOST_CODES = 10  # more whole numbers than this, in text, are measurements
_CODE = re.compile(r"\d+ ?[A-Za-z+-]{1,2}\d?")  # such as the stages 4S and 1b2, or the score 3+
_FORMATTED, _DECIMAL_COMMA = re.compile(r"[<>$€£]?=? ?[+-]?\d[\d.,]* ?%?"), re.compile(r"[+-]?\d+,\d+")
_SPELLED_MISSING = ("nan", "NaN", "<NA>")  # what astype(str) makes of one
_READ_AS_MISSING = (*_SPELLED_MISSING, "NA", "N/A", "n/a", "#N/A", "None", "NULL", "null")


def is_declared(dtype: Any) -> bool:
    return is_pandas(dtype, "CategoricalDtype") or (is_pandas(dtype, "ArrowDtype") and "dictionary" in dtype.name)


def factorized(column: Any) -> tuple[list[Any], Indices]:
    """The labels that occur, in their declared order or else sorted; and each row's position, or -1 if missing.

    Labels are plain numbers or text, so that a saved fit can hold them. Blank text is a missing value.
    """
    import pandas as pd

    if is_pandas(column.dtype, "ArrowDtype") and is_declared(column.dtype):
        column = as_vector("X", column.__arrow_array__())
    if is_ordered := is_declared(column.dtype):
        codes, found = column.codes, column.categories
    else:
        codes, found = pd.factorize(np.asarray(column) if isinstance(column, pd.arrays.SparseArray) else column)
    occurs = np.bincount(codes.astype(np.intp) + 1, minlength=len(found) + 1)[1:] > 0
    labels = [_plain_label(label) if is_there else "" for label, is_there in zip(found, occurs, strict=True)]
    levels = list({str(label): label for label in labels if str(label).strip()}.values())
    if not is_ordered:
        levels.sort(key=lambda level: (isinstance(level, str), level))
    position = {str(level): index for index, level in enumerate(levels)}
    return levels, np.array([*(position.get(str(label), -1) for label in labels), -1])[codes]


def doubt_about(levels: Sequence[Any]) -> str | None:
    """What looks like a slip among the levels of a column of text."""
    if spelled := [level for level in levels if level in _SPELLED_MISSING]:
        return f"the text {spelled[0]!r} as a level. If it stands for a missing value, replace it with None"
    if padded := [level for level in levels if isinstance(level, str) and level != level.strip() in levels]:
        return f"both {padded[0].strip()!r} and {padded[0]!r} as levels. If they are one, strip the spaces"
    spellings: dict[str, str] = {}
    for level in levels:  # Two letters are a genotype, such as Aa beside AA.
        if isinstance(level, str) and len(level) != 2:
            key = unicodedata.normalize("NFKC", level).casefold().strip().rstrip(".,;")
            if (first := spellings.setdefault(key, level)) != level:
                return f"levels that differ only in letter case or punctuation, and stay apart: {first!r} and {level!r}"
    return None


def doubt_about_missing(labels: Sequence[Any], levels: Sequence[Any]) -> str:
    """A sentence, if a missing value among new rows may be a level that a file reader did not take for one."""
    lost = [level for level in levels if level in _READ_AS_MISSING and level not in labels]
    if not lost:
        return ""
    return (
        f" It may be the fit's level {lost[0]!r}, which file readers take for a missing value. If so, read the file "
        "with keep_default_na=False in pandas, or with na_values=[''] in read_data."
    )


def positions_among(labels: Sequence[Any], levels: Sequence[Any], owner: str = "y") -> Indices:
    """Of each label, or -1. A level matches itself, or else the one level that spells the same number."""
    exact = {(isinstance(level, str), str(level)): index for index, level in enumerate(levels)}
    spellings: dict[Any, list[int]] = defaultdict(list)
    for index, level in enumerate(levels):
        spellings[label_key(level)].append(index)

    def position(label: Any) -> int:
        if (own := (isinstance(label, str), str(label))) in exact:
            return exact[own]
        found = spellings.get(label_key(label)) or [exact.get((not own[0], own[1]), -1)]
        if len(found) > 1:
            raise ValueError(
                f"{owner} has {plain(label)!r}, which could be any of the fit's levels "
                f"{listing(levels[index] for index in found)}. Give that column as text, spelled as in the fit: read "
                "it with categorical= in read_data, or with dtype=str in pandas."
            )
        return found[0]

    return np.array([position(label) for label in labels], dtype=np.intp)


def holds_text(column: Any) -> bool:
    return column.dtype.kind in "OUS" and any(isinstance(value, str | bytes) for value in column)


def why_not_category(values: Any) -> str | None:
    """Why `categorical="auto"` leaves a column of text alone, to follow "It ...", or None if it takes it."""
    column = as_vector("X", values)
    levels, codes = factorized(getattr(column, "array", column))
    counts = np.bincount(codes[codes >= 0], minlength=len(levels))
    keys = [label_key(level) for level in levels]
    is_number = np.array([not isinstance(key, str | bool) for key in keys], dtype=bool)
    numbers = [key for key, applies in zip(keys, is_number, strict=True) if applies]
    words = [level for level, applies in zip(levels, is_number, strict=True) if not applies]
    are_codes = len(numbers) <= _MOST_CODES and all(number % 1 == 0 for number in numbers)
    if numbers and not words and not are_codes:
        return "holds numbers that are stored as text"
    is_formatted = all(_FORMATTED.fullmatch(str(word).strip()) for word in words)
    if words and is_formatted and (len(levels) > _MOST_CODES or any(_DECIMAL_COMMA.fullmatch(str(w)) for w in words)):
        return f"holds numbers that are written as text, such as {words[0]!r}"
    strays = [word for word in words if not (are_codes and _CODE.fullmatch(str(word).strip()))]
    if strays and len(numbers) > 1 and (2 * counts[is_number].sum() > counts.sum() or len(numbers) > len(words)):
        return f"holds numbers beside {listing(strays, most=3)}, which may stand for a missing value"
    if len(levels) > min(MOST_GUESSED_LEVELS, max(int(counts.sum()) // 2, 2)):
        return f"has {len(levels):,} distinct values in {counts.sum():,} rows, as an identifier or free text would"
    return None


def _plain_label(label: Any) -> Any:
    label = plain(label) if isinstance(label, np.number | np.bool_ | np.str_ | np.bytes_) else label
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    if isinstance(label, float) and label.is_integer() and abs(label) < 2**53:  # NaN turns whole codes into floats
        return int(label)
    return label if isinstance(label, bool | int | float | str) else str(label)
