"""Sheets of xlsx workbooks."""

import datetime
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from itertools import islice
from typing import Any

from ....support.optional import require
from ..names import find_one, listing
from ..numerals import Cell, as_text
from ..options import ReadRequest
from ..table import Sheet, Variable

_EXCEL_ROWS = 1_048_576
_BYTES_PER_BLANK = 200
_ZERO_PADDED = re.compile("00+")
_UNSAVED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
# openpyxl has no error class of its own for a malformed part; XML parsers raise SyntaxError.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, LookupError, SyntaxError, TypeError, RuntimeError)


class Worksheet(Sheet):
    """One sheet. It comes from openpyxl itself, since pandas would pad it to its farthest cell at once."""

    def __init__(self, sheet: Any, request: ReadRequest) -> None:
        self.source = f"{request.path}, sheet {sheet.title!r}"
        self._rows: list[list[Cell]] = []
        self.line_numbers, self.extents = [], []
        limit, widest, blanks = request.limit, 0, 0
        for number, cells in enumerate(islice(sheet.iter_rows(), _EXCEL_ROWS), start=1):
            row = [_content(cell) for cell in cells]
            # openpyxl pads a row out to its last formatted cell, so a small file can ask for endless work.
            blanks += row.count("")
            if blanks > limit.max_bytes // _BYTES_PER_BLANK:
                raise limit.exceeded(f"has {blanks:,} empty cells or more")
            while row and (row[-1] == "" or not as_text(row[-1])):
                row.pop()
            if row:
                self._rows.append(row)
                self.line_numbers.append(number)
                self.extents.append(len(row))
                widest = max(widest, len(row))
                limit.check_shape(len(self._rows), widest)
        self.widths = [widest] * len(self._rows)
        with sheet._get_source() as xml:  # openpyxl shows a formula without its value as an empty cell.
            self._unsaved = {name.decode() for name in _UNSAVED.findall(xml.read())} if blanks else set()

    def variable(self, column: int, rows: Sequence[int]) -> Variable:
        for row in rows if self._unsaved else ():
            if (place := self.place(row, column)).removeprefix("cell ") in self._unsaved:
                raise ValueError(
                    f"{self.source}, {place} has a formula whose value was never saved. "
                    "Open the workbook in a spreadsheet program, and save it."
                )
        return super().variable(column, rows)

    def row(self, row: int) -> list[Cell]:
        return self._rows[row]

    def column(self, column: int, rows: Sequence[int]) -> list[Cell]:
        return [self._rows[row][column] if column < self.extents[row] else "" for row in rows]

    def place(self, row: int, column: int | None = None) -> str:
        from openpyxl.utils import get_column_letter

        number = self.line_numbers[row]
        return f"row {number}" if column is None else f"cell {get_column_letter(column + 1)}{number}"


def read_worksheet(data: bytes, request: ReadRequest) -> Worksheet:
    """The sheet that was asked for, or the only one that holds a table."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise ValueError(f"{request.path} is a zip file, not a workbook. Unpack it, or save it as xlsx.")
            # zipfile never unpacks more than a member declares, so the declared sizes bound the work.
            request.limit.check_expansion(len(data), sum(member.file_size for member in archive.infolist()))
        openpyxl = require("openpyxl", extra="excel", purpose="Reading an xlsx file")
        with warnings.catch_warnings():
            # These are about styles and extensions, which hold no data.
            warnings.filterwarnings("ignore", module="openpyxl")
            try:
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            except ValueError as error:
                raise zipfile.BadZipFile(error.__cause__ or error) from error
            return Worksheet(_choose_sheet(book.worksheets, request), request)
    except _DAMAGE as error:
        raise ValueError(f"{request.path} is a truncated or damaged workbook ({error}).") from error


def _choose_sheet(sheets: list[Any], request: ReadRequest) -> Any:
    option = "response_sheet" if request.is_sample_sheet else "sheet"
    for sheet in sheets:
        # Some writers declare a wrong size, which openpyxl would cut the sheet down to.
        sheet.reset_dimensions()
    if request.sheet is not None:
        return find_one(option, request.sheet, request.path, {sheet: sheet.title for sheet in sheets})
    tables = [sheet for sheet in sheets if _holds_table(sheet)]
    if len(tables) > 1:
        raise ValueError(
            f"{request.path} has tables on the sheets {listing([sheet.title for sheet in tables])}. "
            f"Choose one, as in {option}={tables[0].title!r}."
        )
    return (tables or sheets)[0]


def _holds_table(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), 1000)
    wide_rows = (row for row in rows if len(row) - row.count(None) > 1)
    return len(list(islice(wide_rows, 2))) == 2


def _content(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        # The sheet shows 007 where it stores 7; and a float would round a long identifier.
        return str(value).zfill(len(cell.number_format) if _ZERO_PADDED.fullmatch(cell.number_format) else 0)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(days=1)
    return value if isinstance(value, float) else str(value)
