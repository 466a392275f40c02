"""The form that every format is brought into: a grid of cells, and the table within it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .numerals import Cell, Notation, as_text


@dataclass(frozen=True)
class Variable:
    """A value for each sample, as the file holds it."""

    # A list of cells or, where the format has types, an array of floats.
    cells: Any
    levels: list[str] | None = None
    ordered: bool = False
    is_logical: bool = False
    # Of a duration, which is in days as a response.
    days_per_unit: float = 1.0
    # Why it cannot be a response.
    problem: str = ""

    def take(self, positions: Sequence[int]) -> Variable:
        """These values, as a list of cells."""
        if isinstance(self.cells, list):
            return replace(self, cells=[self.cells[position] for position in positions])
        cells = self.cells[list(positions)].tolist()
        if self.is_logical:
            cells = ["" if np.isnan(value) else "TRUE" if value else "FALSE" for value in cells]
        return replace(self, cells=cells)


class TextAmongNumbers(Exception):
    """Its arguments are the row and the column of the first such cell that was met."""


class Grid(ABC):
    """Cells, addressed from 0. They stay as written until it is known which are names and which numbers."""

    source: str
    usual_decimal = "."
    # R has a missing value of its own, so there the text "NA" is only text.
    marks_missing = False

    @abstractmethod
    def cells(self, row: int, columns: Sequence[int]) -> list[Cell]: ...

    @abstractmethod
    def column(self, column: int, rows: Sequence[int]) -> list[Cell]: ...

    @abstractmethod
    def place(self, row: int, column: int | None = None) -> str:
        """A position as the user's own program shows it."""

    def texts(self, column: int, rows: Sequence[int]) -> list[str]:
        return [as_text(cell) for cell in self.column(column, rows)]

    def variable(self, column: int, rows: Sequence[int]) -> Variable:
        return Variable(self.column(column, rows))

    def text_columns(self, columns: list[int]) -> list[int]:
        """Those of `columns` whose numbers may be written as text."""
        return columns

    def numbers(self, rows: Sequence[int], columns: Sequence[int], notation: Notation) -> NDArray:
        """The float64 values, with NaN for the missing ones. Raises `TextAmongNumbers`."""
        return np.array([parse_column(self.variable(at, rows).cells, rows, at, notation) for at in columns]).T


class Sheet(Grid):
    """A grid whose header is still to be found. Blank rows are not part of it."""

    # For each row: its number in the file, its count of cells, and that count up to the last filled one.
    line_numbers: list[int]
    widths: list[int]
    extents: list[int]

    @abstractmethod
    def row(self, row: int) -> list[Cell]: ...

    def cells(self, row: int, columns: Sequence[int]) -> list[Cell]:
        cells = self.row(row)
        return [cells[column] if column < len(cells) else "" for column in columns]

    def row_texts(self, row: int) -> list[str]:
        return [as_text(cell) for cell in self.row(row)[: self.extents[row]]]


def parse_column(cells: Sequence[Cell], rows: Sequence[int], column: int, notation: Notation) -> NDArray:
    values = notation.column(cells)
    if None in values:
        raise TextAmongNumbers(rows[values.index(None)], column)
    return np.array(values, np.float64)


@dataclass
class Table:
    """The rows of a grid that hold data, and what the file says about them."""

    grid: Grid
    rows: list[int]
    headings: dict[int, str]
    has_header: bool = True
    # These formats put genes in rows, and the genes' names in the first column.
    is_expression_format: bool = False
    # Columns that the format declares to describe the rows, such as GCT's Description.
    descriptions: set[int] = field(default_factory=set)
    # What each column measures, in a MAGE-TAB matrix.
    quantities: dict[int, str] = field(default_factory=dict)
    # How the format spells a missing description.
    no_value: set[str] = field(default_factory=set)
    # Names that stand for several columns, such as that of a Surv object.
    groups: dict[str, list[int]] = field(default_factory=dict)
    # Tables of the same file that have a row per sample, and may hold the response.
    sheets: list[Table] = field(default_factory=list)
    # The rest describe a table that serves as such a sheet. Its rows are tied to the samples by the format
    # ("bound"); have no names, by design ("order"); must be joined by name ("file"); or are joined if names
    # allow, as an R table beside the features ("beside") or vectors that only share a workspace ("loose").
    pairing: Literal["bound", "order", "file", "beside", "loose"] = "bound"
    # What goes before a column's name to tell it from another sheet's, and how far off the sheet is kept.
    prefix: str = ""
    distance: int = 0

    @property
    def source(self) -> str:
        return self.grid.source
