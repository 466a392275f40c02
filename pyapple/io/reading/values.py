"""The numbers and the categories of the selected samples and features."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from ...inputs.categories import MOST_GUESSED_LEVELS, why_not_category
from ...support.limits import MAX_LEVELS
from .labels import typed_column
from .names import find_one, fold, quoted
from .numerals import Cell, Notation, as_text, detect_notation, is_number
from .options import ReadRequest
from .responses import from_sheets
from .roles import Selection
from .table import Sheet, TextAmongNumbers

_SAMPLED_CELLS = 100_000
_MAX_LISTED = 500
_CHROMOSOME = {"chr", "chrom", "chromosome", "chromosome_name", "seqnames"}


def read_covariates(selection: Selection, request: ReadRequest) -> dict[str, pd.Series]:
    """Each is indexed like the samples that its sheet has."""
    covariates, request = {}, replace(request, covariates=list(selection.covariates))
    for name in selection.covariates:
        column = from_sheets(name, selection, request)[0]
        if column.dtype.kind in "fb":
            column = column.astype(np.float64)
        elif column.dtype != "category":
            if reason := why_not_category(column):
                remedy = f"Correct what should be numbers, or if it is a category, set {_naming(name, request)}"
                raise ValueError(f"The covariate {name!r} holds text, and {reason}. {remedy}.")
            column = from_sheets(name, selection, replace(request, categorical=[column.name]))[0]
        covariates[name] = column
    return covariates


def notation_of(selection: Selection, request: ReadRequest) -> Notation:
    """From a sample of the features. A cell that disagrees with it is an error, never misread."""
    sample = (cell for _, _, cell in _sampled_cells(selection))
    return detect_notation(sample, selection.table.grid.usual_decimal, request.decimal, request.na_values)


def read_features(selection: Selection, notation: Notation, request: ReadRequest) -> tuple[Any, dict[str, pd.Series]]:
    """The numbers, with a row per sample and sparse if the file stores them so; and the categories, which leave
    `selection.features`."""
    grid, features, categories = selection.table.grid, selection.features, dict[str, pd.Series]()
    is_auto, copies = "auto" in request.categorical, Counter(features.values())
    names = [name for name in request.categorical if name != "auto" and name not in selection.covariates]
    named = {find_one("categorical", name, f"the features of {grid.source}", features) for name in names}

    def take_categories(places: set[int]) -> bool:
        count, ordered = len(categories), [at for at in sorted(places) if copies[features[at]] == 1]
        for place, variable in zip(ordered, selection.variables(ordered), strict=True):
            if variable.levels is None and place not in named and None not in notation.column(variable.cells):
                continue  # TRUE and FALSE
            as_category = replace(request, categorical=[features[place]], notes=[])
            column = typed_column(variable, features[place], grid, as_category).set_axis(list(selection.samples))
            # Old versions of R made a factor of any text, identifiers and spoilt numbers included.
            is_factor = variable.levels is not None and column.nunique() <= max(20, len(column) // 2)
            if place in named or is_factor or (variable.levels is None and not why_not_category(column)):
                categories[features.pop(place)] = column
                request.notes.extend(as_category.notes)
        return len(categories) > count

    textual = [] if selection.genes_in_rows or isinstance(grid, Sheet) else grid.text_columns(list(features))
    suspects = _text_cells(selection, notation) if is_auto else ()
    declared = {column for column in textual if grid.variable(column, []).levels is not None}
    take_categories(named | declared | {cell[not selection.genes_in_rows] for cell in suspects})
    values = np.empty((0, len(selection.samples)) if selection.genes_in_rows else (len(selection.samples), 0))
    while features:
        try:
            values = grid.numbers(*selection.rows_and_columns(), notation)
            break
        except TextAmongNumbers as text:
            if not (is_auto and take_categories({text.args[not selection.genes_in_rows]})):
                raise _explain_text(selection, text.args[0], text.args[1], notation, request) from None
    # A code such as -999 is also missing where the file holds it as a number.
    codes = [Notation(notation.decimal, missing=()).number(text) for text in request.na_values or ()]
    if codes := [code for code in codes if code is not None]:
        if issparse(values) and 0 in codes:
            raise ValueError(f"na_values cannot hold 0 for {selection.table.source}, which is sparse.")
        stored: Any = values.data if issparse(values) else values
        stored[np.isin(stored, np.array(codes))] = np.nan
    return values.T if selection.genes_in_rows else values, categories


def _sampled_cells(selection: Selection) -> Iterator[tuple[int, int, Cell]]:
    """Cells that may be text, each after its row and column, from rows spread over the table."""
    grid, (rows, columns) = selection.table.grid, selection.rows_and_columns()
    if columns := grid.text_columns(columns):
        for row in rows[:: max(1, len(rows) * len(columns) // _SAMPLED_CELLS)]:
            yield from zip(repeat(row), columns, grid.cells(row, columns))


def _text_cells(selection: Selection, notation: Notation) -> set[tuple[int, int]]:
    return {(row, column) for row, column, cell in _sampled_cells(selection) if notation.number(cell) is None}


def _naming(name: str, request: ReadRequest) -> str:
    return f"categorical={[*request.categorical, name] if request.categorical else name!r}"


def _explain_text(selection: Selection, row: int, column: int, notation: Notation, request: ReadRequest) -> ValueError:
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

    place, feature = (row, row_name) if selection.genes_in_rows else (column, heading)
    labels, offer = [as_text(cell) for cell in selection.variables([place])[0].cells], ""
    most_levels = MOST_GUESSED_LEVELS if any(map(is_number, set(labels))) else MAX_LEVELS
    if not why_not_category(labels):
        offer = f" To take such text as categories, set {_naming('auto', request)}."
    elif len(set(labels)) <= min(most_levels, len(labels) // 2):
        offer = f" If {quoted(feature)} is a category, set {_naming(feature, request)}."
    if is_text(column):
        # All are named at once, so that the advice works the first time.
        suspects = {column, *(other for _, other in _text_cells(selection, notation))}
        names = [headings[other] for other in sorted(suspects)[:_MAX_LISTED] if is_text(other)]
        as_names = f", or set id_column={heading!r} if this one names the rows" * (not offer or selection.genes_in_rows)
        advice = f"Leave out text columns with {request.dropping(names if names[1:] else heading)}{as_names}."
        advice = advice if len(suspects) <= _MAX_LISTED else f"{len(suspects):,} columns hold text."
    elif len(columns) > 1 and not any(is_number(str(cell)) for cell in grid.cells(row, columns[:200])):
        advice = f"Leave out the row with {request.dropping(row_name)}, or set header_line=N if it is the header."
    else:
        advice = (
            f"Correct it, set na_values={quoted(text)} if it marks a missing value, or leave out the "
            f"feature with {request.dropping(feature)}."
        )
    return ValueError(f"{where}: {quoted(text)} is not a number.{offer} {advice}")
