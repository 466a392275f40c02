"""Where the table lies in a sheet: its header, and the rows and columns below it."""

import re
import statistics
from collections.abc import Sequence

from ..identifiers import names_identifiers
from ..names import counted, fold, listing
from ..numerals import is_number
from ..options import ReadRequest
from ..table import Sheet, Table

_MAX_TITLE_ROWS = 200
# The options for the layout describe the first file only.
_SHEET_REMEDY = "save this file as CSV, with the names of its columns on the first line"
_MAGE_SECOND_HEADER = re.compile(r"(reporter|composite ?(element|sequence)) ?(ref|identifier|name)\b.*")


def find_table(sheet: Sheet, request: ReadRequest) -> Table:
    """The table in a sheet that follows no stricter format."""
    if not sheet.widths and not request.header_line:
        raise ValueError(f"{sheet.source} is empty.")
    if request.header_line == 0:
        rows = list(range(len(sheet.widths)))
        width = statistics.mode(sheet.extents)
        _check_widths(sheet, rows, width, "most lines have", request)
        return Table(sheet, rows, {column: f"V{column + 1}" for column in range(width)}, has_header=False)
    if request.header_line is None:
        header = _find_header(sheet, request)
    elif request.header_line in sheet.line_numbers:
        header = sheet.line_numbers.index(request.header_line)
    else:
        raise ValueError(f"{sheet.source} has nothing at header_line={request.header_line}, counting from 1.")
    table = table_below(sheet, header, range(header + 1, len(sheet.widths)), request)
    if _MAGE_SECOND_HEADER.fullmatch(fold(sheet.texts(0, table.rows[:1])[0])):
        table.quantities = dict(enumerate(sheet.row_texts(table.rows.pop(0))[1:], start=1))
        table.is_expression_format = True
    elif sheet.texts(0, table.rows[:1]) == ["#q2:types"]:  # QIIME's second header
        del table.rows[0]
    return table


def table_below(sheet: Sheet, header: int, body: Sequence[int], request: ReadRequest) -> Table:
    """The table with these rows, once they are known to fit the header."""
    rows = [row for row in body if not (sheet.extents[row] == 1 and _is_comment(sheet, row))]
    if not rows:
        raise ValueError(f"{sheet.source} has no data below its header, at {sheet.place(header)}.")
    headings = sheet.row_texts(header)
    # R writes no cell above its row names. A trailing separator also adds a cell, but an empty one.
    longer = sum(sheet.extents[r] == len(headings) + 1 and sheet.widths[r] > sheet.widths[header] for r in rows)
    if 2 * longer > len(rows):
        headings.insert(0, "")
    else:
        widest = max(sheet.extents[row] for row in rows)
        headings += [""] * (min(widest, sheet.widths[header]) - len(headings))
    _check_widths(sheet, rows, len(headings), f"the header, at {sheet.place(header)}, calls for", request)
    used = {column: name for column, name in enumerate(headings) if name or any(sheet.texts(column, rows))}
    return Table(sheet, rows, used)


def _is_comment(sheet: Sheet, row: int) -> bool:
    return sheet.texts(0, [row])[0].startswith("#")


def _check_widths(sheet: Sheet, rows: list[int], width: int, standard: str, request: ReadRequest) -> None:
    for row in rows:
        if not sheet.extents[row] <= width <= sheet.widths[row]:
            found = max(sheet.extents[row], min(sheet.widths[row], width))
            cause = "an unquoted separator in a cell" if found > width else "a note, or a file cut short"
            remedy = _SHEET_REMEDY if request.is_sample_sheet else "set header_line=N or separator='C'"
            raise ValueError(
                f"{sheet.source}, {sheet.place(row)} has {counted(found, 'cell')} where {standard} "
                f"{width:,}. Look for {cause}; or, if the layout was misread, {remedy}."
            )


def _find_header(sheet: Sheet, request: ReadRequest) -> int:
    count = min(len(sheet.widths), _MAX_TITLE_ROWS)
    # The lower rows are surely data, so they show how full a row of the table is.
    lower = range(count // 2, count)
    sample = lower[:: max(1, len(lower) // 5)]
    full = statistics.median_high(sum(bool(str(cell).strip()) for cell in sheet.row(row)) for row in sample)
    fallback = count - 1 if all(_is_comment(sheet, row) for row in range(count - 1)) else 0
    header = next((row for row in range(count - 1) if not _is_title(sheet, row, full, request)), fallback)
    _check_is_header(sheet, header, request)
    return header


def _is_title(sheet: Sheet, row: int, full: int, request: ReadRequest) -> bool:
    cells = [text for text in sheet.row_texts(row) if text]
    if _is_comment(sheet, row) and not _is_commented_header(sheet, row, request):
        return True
    lacks_only_corner = len(cells) > 1 and not sheet.texts(0, [row])[0]
    if len(cells) >= full or (len(cells) == full - 1 and (lacks_only_corner or _names_response(cells, request))):
        return False
    if full > 2 and 2 * len(cells) <= full:
        return True
    # Nearly full: a header with blanks if data follow, a title if a fuller row of names does.
    below = [text for text in sheet.row_texts(row + 1) if text]
    return len(below) >= len(cells) and not any(map(is_number, below))


def _is_commented_header(sheet: Sheet, row: int, request: ReadRequest) -> bool:
    """Some programs put # before the header. Others, such as cBioPortal, before lines that describe the columns."""
    if sheet.widths[row] != sheet.widths[row + 1]:
        return False
    below = sheet.row_texts(row + 1)
    if _is_comment(sheet, row + 1):
        return below[0] == "#q2:types"
    if _names_response(below, request) != (is_named := _names_response(sheet.row_texts(row), request)):
        return is_named
    if any(map(is_number, below)):
        return True
    ends_block = row > 0 and sheet.extents[row - 1] == sheet.extents[row] > 1
    has_numbers = row + 2 < len(sheet.widths) and sum(map(is_number, sheet.row_texts(row + 2))) > len(below) / 2
    return not (ends_block or has_numbers or names_identifiers(below[0]))


def _names_response(cells: list[str], request: ReadRequest) -> bool:
    return not set(map(fold, filter(None, request.responses))).isdisjoint(map(fold, cells))


def _check_is_header(sheet: Sheet, header: int, request: ReadRequest) -> None:
    """Refuse to lose a row of data to the header. Whole numbers may well be names, if something says so."""
    cells = sheet.row_texts(header)
    sample = cells[:200]
    numbers = [text for text in sample if is_number(text)]
    if not numbers or 2 * len(numbers) < len(sample) or _names_response(cells, request):
        return
    is_short = header + 1 < len(sheet.widths) and sheet.widths[header] < sheet.widths[header + 1]
    has_corner = is_short or not cells[0] or names_identifiers(cells[0])
    if not (has_corner and all(text.isdigit() for text in numbers)):
        remedy = f"Set header_line={sheet.line_numbers[header]} if they are names, or header_line=0 if there is none"
        raise ValueError(
            f"{sheet.source}, {sheet.place(header)} should be the header but holds numbers: {listing(numbers[:3])}. "
            f"{'To go on, ' + _SHEET_REMEDY if request.is_sample_sheet else remedy}."
        )
