"""The data frame or matrix in an R file, and the vectors saved beside it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .names import listing, matches, not_found
from .numerals import Cell, Notation
from .options import Request
from .table import Grid, Table, Variable

if TYPE_CHECKING:
    from .r_objects import RValue

_MAX_DEPTH = 4


class _Column(NamedTuple):
    name: str
    vector: RValue
    part: slice


class _Member(NamedTuple):
    path: str
    value: RValue
    siblings: list[tuple[str, RValue]]


class RGrid(Grid):
    """Column 0 holds the row names, as in the text files that R writes."""

    marks_missing = True

    def __init__(self, source: str, columns: list[_Column], row_names: list[str] | None) -> None:
        self.source = source
        self._columns = dict(enumerate(columns, start=1))
        self._row_names = row_names

    def row(self, row: int) -> list[Cell]:
        return self.cells(row, range(len(self._columns) + 1))

    def cells(self, row: int, columns: Sequence[int]) -> list[Cell]:
        return [self.column(column, [row])[0] for column in columns]

    def column(self, column: int, rows: Sequence[int]) -> list[Cell]:
        if column == 0:
            return [self._row_names[row] if self._row_names else "" for row in rows]
        _, vector, part = self._columns[column]
        first = min(rows)
        cells = vector.cells(slice(part.start + first, part.start + max(rows) + 1))
        return [cells[row - first] for row in rows]

    def variable(self, column: int, rows: Sequence[int]) -> Variable:
        cells = self.column(column, rows)
        return self._columns[column].vector.variable(cells) if column else Variable(cells)

    def column_numbers(self, column: int, rows: Sequence[int], notation: Notation) -> NDArray | int:
        _, vector, part = self._columns[column]
        if not vector.is_numeric:
            return super().column_numbers(column, rows, notation)
        values = vector.numbers[part]
        return values[np.asarray(rows)]

    def place(self, row: int, column: int | None = None) -> str:
        return f"row {row + 1}, column {column}" if column else f"row {row + 1}"

    def column_place(self, column: int) -> str:
        return f"column {column}"


def read_r_table(data: bytes, request: Request) -> Table:
    from .r_objects import parse_r_file  # Deferred, because rdata imports xarray.

    root = parse_r_file(data, request)
    try:
        return _find_table(root, request)
    except (IndexError, AttributeError, TypeError) as error:
        raise ValueError(f"{request.path} is damaged: an object does not fit its own attributes.") from error


def _find_table(root: RValue, request: Request) -> Table:
    path, value, siblings = _choose(list(_members(_Member("", root, []))), request)
    source = f"{request.path}, object {path!r}" if path else str(request.path)
    columns = _columns(value, request.response if len(value.shape) == 1 else None, source)
    if not columns or not columns[0].part.stop:
        raise ValueError(f"{source} is empty.")
    row_names = value.axis_names(0)
    heights = {column.part.stop - column.part.start for column in columns}
    if len(heights | {len(row_names)} if row_names else heights) > 1:
        raise ValueError(f"{source} is malformed: its columns and row names differ in length.")
    headings = {0: ""} if row_names else {}
    headings |= {position: column.name for position, column in enumerate(columns, start=1)}
    has_header = value.is_data_frame or len(value.shape) == 1 or value.axis_names(1) is not None
    table = Table(RGrid(source, columns, row_names), list(range(columns[0].part.stop)), headings, has_header)
    if request.response is not None:
        table.annotations = dict(_annotations([pair for pair in siblings if pair[1] is not value]))
    return table


def _is_table(value: RValue) -> bool:
    return value.is_data_frame or len(value.shape) == 2


def _members(member: _Member, depth: int = 0) -> Iterator[_Member]:
    """The objects in the file, through nested lists."""
    elements = [] if _is_table(member.value) or depth == _MAX_DEPTH else member.value.elements()
    if not elements:
        yield member
    for name, value in elements:
        yield from _members(_Member(f"{member.path}${name}" if depth else name, value, elements), depth + 1)


def _choose(members: list[_Member], request: Request) -> _Member:
    option = "response_sheet" if request.is_sample_sheet else "r_object"
    if request.r_object is not None:
        inside = [member for member in members if f"${request.r_object}$" in f"${member.path}$"]
        if not inside:
            raise not_found(option, request.r_object, request.path, (member.path for member in members))
        members = inside
    tables = [member for member in members if _is_table(member.value)]
    if not tables and request.is_sample_sheet:
        tables = [member for member in members if len(member.value.shape) == 1]
    if not tables:
        classes = sorted({name for member in members for name in member.value.classes})
        raise ValueError(
            f"{request.path} holds no data frame or matrix{f', only {listing(classes)}' if classes else ''}. "
            "In R, save what as.matrix(), exprs() or assay() returns."
        )
    if len(tables) > 1 and not request.is_sample_sheet:
        names = {position: table.path.rpartition("$")[2].lower() for position, table in enumerate(tables)}
        tables = [tables[position] for position in matches("x", names)] or tables
    if len(tables) > 1:
        raise ValueError(
            f"{request.path} holds the tables {listing([table.path for table in tables])}. "
            f"Choose one, as in {option}={tables[0].path!r}."
        )
    return tables[0]


def _columns(value: RValue, name: str | None, source: str) -> list[_Column]:
    """The columns of a vector, a matrix or a data frame, whose own columns may be any of the three."""
    if value.is_data_frame:
        return [column for heading, member in value.elements() for column in _columns(member, heading, source)]
    if len(value.shape) not in (1, 2):
        raise ValueError(f"{source}: the column {name!r} is not a vector of numbers or text. Remove it in R.")
    height, width = (*value.shape, 1)[:2]
    if name is not None and width == 1:
        names = [name]
    elif name is not None:
        names = [f"{name}.{inner}" for inner in value.axis_names(1) or range(1, width + 1)]
    else:
        names = value.axis_names(1) or [f"V{position + 1}" for position in range(width)]
    return [_Column(names[j], value, slice(j * height, (j + 1) * height)) for j in range(width)]


def _annotations(siblings: list[tuple[str, RValue]]) -> Iterator[tuple[str, Variable]]:
    """The vectors beside the table, and the columns of small data frames such as a DGEList's samples."""
    for name, value in siblings:
        members = value.elements() if value.is_data_frame else [(name, value)]
        samples = value.axis_names(0) if value.shape or value.is_data_frame else None
        for heading, vector in members if len(members) <= 1000 else []:
            if vector.shape and vector.shape[1:] in ((), (1,)):
                yield heading, vector.variable(vector.cells(slice(None)), samples)
