"""The numbers of the selected samples and features."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import issparse

from .names import fold, quoted
from .numerals import AmbiguousNumber, Notation, detect_notation, is_number
from .options import Request
from .roles import Selection
from .table import TextAmongNumbers

_SAMPLED_CELLS = 100_000
_MAX_LISTED = 500
_CHROMOSOME = {"chr", "chrom", "chromosome", "chromosome_name", "seqnames"}


def read_matrix(selection: Selection, request: Request) -> Any:
    """The values, with a row per sample. They are sparse if the file stores them so."""
    rows, columns = selection.rows_and_columns()
    notation = _notation(selection, rows, selection.table.grid.text_columns(columns), request)
    try:
        values = selection.table.grid.numbers(rows, columns, notation)
    except TextAmongNumbers as text:
        raise _explain_text(selection, text.first_rows, notation, request) from None
    # A code such as -999 is also missing where the file holds it as a number.
    codes = [Notation(notation.decimal, missing=()).number(text) for text in request.na_values or ()]
    if codes := [code for code in codes if code is not None]:
        if issparse(values) and 0 in codes:
            raise ValueError(f"na_values cannot hold 0 for {selection.table.source}, which is sparse.")
        stored: Any = values.data if issparse(values) else values
        stored[np.isin(stored, np.array(codes))] = np.nan
    return values.T if selection.genes_in_rows else values


def decimal_question(text: str) -> str:
    """How to settle a number that the table's notation does not explain."""
    mark = "," if text.rfind(",") > text.rfind(".") else "."
    other = "." if mark == "," else ","
    return f"Set decimal={mark!r} if {mark!r} is the decimal mark, or decimal={other!r} if it groups thousands."


def _notation(selection: Selection, rows: list[int], columns: list[int], request: Request) -> Notation:
    """Judged from rows spread over the table. A cell that disagrees later is an error, never misread."""
    grid = selection.table.grid
    sampled = rows[:: max(1, len(rows) * len(columns) // _SAMPLED_CELLS)]
    cells = (cell for row in sampled if columns for cell in grid.cells(row, columns))
    try:
        return detect_notation(
            cells, decimal=request.decimal, usual_decimal=grid.usual_decimal, na_values=request.na_values
        )
    except AmbiguousNumber as ambiguity:
        row, column = sampled[ambiguity.position // len(columns)], columns[ambiguity.position % len(columns)]
        text = grid.texts(column, [row])[0]
        raise ValueError(
            f"{grid.source}, {grid.place(row, column)}: {text!r} is ambiguous. {decimal_question(text)}"
        ) from None


def _explain_text(selection: Selection, first_rows: dict[int, int], notation: Notation, request: Request) -> ValueError:
    grid = selection.table.grid
    rows, columns = selection.rows_and_columns()
    column, row = min(first_rows.items(), key=lambda item: item[1])
    text = grid.texts(column, [row])[0]
    row_names = selection.features if selection.genes_in_rows else selection.samples
    headings = selection.table.headings
    heading = headings[column]
    where = f"{grid.source}, {grid.place(row, column)} (row {quoted(row_names[row])}, column {quoted(heading)})"
    if is_number(text):
        return ValueError(
            f"{where}: {quoted(text)} does not fit the decimal mark {notation.decimal!r} of the table. "
            f"Correct the cell if the marks are mixed. {decimal_question(text)}"
        )

    def is_text(column: int) -> bool:
        """Chromosomes are numbers, but for X and Y."""
        is_chromosome = selection.genes_in_rows and fold(headings[column]) in _CHROMOSOME
        texts = grid.texts(column, rows[:200])
        return is_chromosome or (None in notation.column(texts) and not any(map(is_number, texts)))

    cells = dict(zip(columns, grid.cells(row, columns), strict=True))
    if is_text(column):
        # All are named at once, so that the advice works the first time.
        suspects = {*first_rows, *(other for other, cell in cells.items() if notation.number(cell) is None)}
        names = [headings[other] for other in sorted(suspects)[:_MAX_LISTED] if is_text(other)]
        advice = (
            f"Leave out text columns with {request.dropping(names if names[1:] else heading)}, "
            f"or set id_column={heading!r} if this one names the rows."
            if len(suspects) <= _MAX_LISTED
            else f"{len(suspects):,} columns hold text. Code them as numbers."
        )
    elif len(columns) > 1 and not any(is_number(str(cell)) for cell in list(cells.values())[:200]):
        advice = f"Leave out the row with {request.dropping(row_names[row])}, or set header_line=N if it is the header."
    else:
        advice = (
            f"Correct it, set na_values={quoted(text)} if it marks a missing value, or leave out the "
            f"feature with {request.dropping(row_names[row] if selection.genes_in_rows else heading)}."
        )
    return ValueError(f"{where}: {quoted(text)} is not a number. {advice}")
