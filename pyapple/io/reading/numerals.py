"""Numbers as people write them: decimal marks, grouped thousands, and spellings of a missing value."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from .names import clean

# Workbooks and R files hold numbers as such; all else is text, and "" is an empty cell.
Cell = str | float

_TCGA_MISSING = ("[Not Available]", "[Not Applicable]", "[Not Evaluated]", "[Unknown]", "[Discrepancy]", "[Pending]")
MISSING_LABELS = ("NA", "N/A", "NaN", "#N/A", "<NA>", *_TCGA_MISSING)
# "None" and "-" are fair class labels, but never measurements.
MISSING_NUMBERS = (*MISSING_LABELS, "-NaN", "null", "none", "missing", "n.a.", "#NV", "\\N", *".-–—?", "--")
TRUTH_VALUES = {"true": 1.0, "false": 0.0}

_AS_ASCII = str.maketrans("−０１２３４５６７８９．，＋－", "-0123456789.,+-")
_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[., '’\u202f\u2009])\d{3}((?P=mark)\d{3})*([.,]\d+)?")
_READS_BOTH_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Notation:
    """How one table writes numbers. `grouped` says that the other mark is known to group thousands."""

    decimal: str
    grouped: bool = False
    missing: tuple[str, ...] = MISSING_NUMBERS
    # False if no number shows the decimal mark, so that it is only the usual one.
    is_shown: bool = True

    @cached_property
    def _missing_keys(self) -> set[str]:
        return {"", *(spelling.casefold() for spelling in self.missing)}

    def number(self, cell: Cell) -> float | None:
        """The value of a cell: NaN if it is missing, None if it is text."""
        if not isinstance(cell, str):
            return cell
        text = clean(cell).translate(_AS_ASCII)
        if text.casefold() in self._missing_keys:
            return math.nan
        other = "," if self.decimal == "." else "."
        groups = _GROUPED.fullmatch(text)
        if groups and groups["mark"] != self.decimal and other not in (groups[3] or ""):
            if _READS_BOTH_WAYS.fullmatch(text) and not self.grouped:
                return None
            text = text.replace(groups["mark"], "")
        elif other in text:
            return None
        text = text.replace(",", ".")
        return float(text) if _PLAIN.fullmatch(text) else None

    def column(self, cells: Sequence[Cell]) -> list[float | None]:
        """The values of a column. TRUE and FALSE count only where no number stands among them."""
        values = [self.number(cell) for cell in cells]
        if None in values and all(value is None or math.isnan(value) for value in values):
            return [
                TRUTH_VALUES.get(str(cell).strip().lower()) if value is None else value
                for cell, value in zip(cells, values, strict=True)
            ]
        return values

    def question(self, text: str) -> str:
        """How to settle a number that this notation does not explain."""
        mark, other = ",." if text.rfind(",") > text.rfind(".") else ".,"
        misfit = f"does not fit the decimal mark {self.decimal!r} of the table. Correct the cell if the marks are mixed"
        return (
            f"{text!r} {misfit if self.is_shown else 'is ambiguous'}. "
            f"Set decimal={mark!r} if {mark!r} is the decimal mark, or decimal={other!r} if it groups thousands."
        )


_NOTATIONS = (Notation(".", grouped=True, missing=()), Notation(",", grouped=True, missing=()))


def is_number(text: str) -> bool:
    """Whether `text` is a number under either decimal mark."""
    return bool(text) and any(notation.number(text) is not None for notation in _NOTATIONS)


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return clean(cell)
    return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")


def detect_notation(cells: Iterable[Cell], usual: str, decimal: str | None, na_values: list[str] | None) -> Notation:
    """The notation that most of `cells` show, unless `decimal` states it."""
    missing = MISSING_NUMBERS if na_values is None else tuple(na_values)
    if decimal is not None:
        return Notation(decimal, True, missing)
    votes = {".": 0, ",": 0}
    grouped = False
    for cell in cells:
        if not isinstance(cell, str) or not ("." in cell or "," in cell):
            continue
        marks = [notation.decimal for notation in _NOTATIONS if notation.number(cell) is not None]
        if len(marks) == 1:
            votes[marks[0]] += 1
            grouped = grouped or ("," if marks[0] == "." else ".") in cell
            if votes[marks[0]] == 1000:
                break
    is_shown = any(votes.values())
    return Notation(max(votes, key=votes.__getitem__) if is_shown else usual, grouped, missing, is_shown)
