"""The numbers of the selected samples and features."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .names import fold, quoted
from .numerals import Cell, Notation, detect_notation, is_number
from .options import Request
from .roles import Selection
from .table import TextAmongNumbers

_SAMPLED_CELLS = 100_000
_MAX_LISTED = 500
_CHROMOSOME = {"chr", "chrom", "chromosome", "chromosome_name", "seqnames"}


def read_matrix(selection: Selection, request: Request) -> Any:
    """The values, with a row per sample. They are sparse if the file stores them so."""
    grid = selection.table.grid
    # A cell that disagrees with the sample is an error, never misread.
    sample = (cell for _, _, cell in _sampled_cells(selection))
    notation = detect_notation(sample, grid.usual_decimal, request.decimal, request.na_values)
    try:
        values = grid.numbers(*selection.rows_and_columns(), notation)
    except TextAmongNumbers as text:
        raise _explain_text(selection, text.args[0], text.args[1], notation, request) from None
    # A code such as -999 is also missing where the file holds it as a number.
    codes = [Notation(notation.decimal, missing=()).number(text) for text in request.na_values or ()]
    if codes := [code for code in codes if code is not None]:
        if issparse(values) and 0 in codes:
            raise ValueError(f"na_values cannot hold 0 for {selection.table.source}, which is sparse.")
        stored: Any = values.data if issparse(values) else values
        stored[np.isin(stored, np.array(codes))] = np.nan
    return values.T if selection.genes_in_rows else values


def _sampled_cells(selection: Selection) -> Iterator[tuple[int, int, Cell]]:
    """Cells that may be text, each after its row and column, from rows spread over the table."""
    grid, (rows, columns) = selection.table.grid, selection.rows_and_columns()
    if columns := grid.text_columns(columns):
        for row in rows[:: max(1, len(rows) * len(columns) // _SAMPLED_CELLS)]:
            yield from zip(repeat(row), columns, grid.cells(row, columns))


def _explain_text(selection: Selection, row: int, column: int, notation: Notation, request: Request) -> ValueError:
    grid, headings = selection.table.grid, selection.table.headings
    rows, columns = selection.rows_and_columns()
    text, heading = grid.texts(column, [row])[0], headings[column]
    row_name = (selection.features if selection.genes_in_rows else selection.samples)[row]
    where = f"{grid.source}, {grid.place(row, column)}"
    if not is_number(text) or notation.is_shown:
        where += f" (row {quoted(row_name)}, column {quoted(heading)})"
    if is_number(text):
        return ValueError(f"{where}: {notation.question(text)}")

    def is_text(column: int) -> bool:
        """Chromosomes are numbers, but for X and Y."""
        is_chromosome = selection.genes_in_rows and fold(headings[column]) in _CHROMOSOME
        texts = grid.texts(column, rows[:200])
        return is_chromosome or (None in notation.column(texts) and not any(map(is_number, texts)))

    if is_text(column):
        # All are named at once, so that the advice works the first time.
        suspects = {column, *(at for _, at, cell in _sampled_cells(selection) if notation.number(cell) is None)}
        names = [headings[other] for other in sorted(suspects)[:_MAX_LISTED] if is_text(other)]
        advice = (
            f"Leave out text columns with {request.dropping(names if names[1:] else heading)}, "
            f"or set id_column={heading!r} if this one names the rows."
            if len(suspects) <= _MAX_LISTED
            else f"{len(suspects):,} columns hold text. Code them as numbers."
        )
    elif len(columns) > 1 and not any(is_number(str(cell)) for cell in grid.cells(row, columns[:200])):
        advice = f"Leave out the row with {request.dropping(row_name)}, or set header_line=N if it is the header."
    else:
        advice = (
            f"Correct it, set na_values={quoted(text)} if it marks a missing value, or leave out the "
            f"feature with {request.dropping(row_name if selection.genes_in_rows else heading)}."
        )
    return ValueError(f"{where}: {quoted(text)} is not a number. {advice}")
