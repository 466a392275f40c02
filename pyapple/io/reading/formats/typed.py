"""Tables of formats whose columns have types: R's, Parquet and AnnData."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import issparse

from ..names import clean
from ..numerals import Cell, Notation
from ..table import Grid, Table, Variable

Columns = list[tuple[str, Variable]]


class TypedGrid(Grid):
    """Column 0 holds the row names, as in the text files that R writes. The columns of a matrix come next."""

    marks_missing = True

    def __init__(self, source: str, variables: dict[int, Variable], matrix: Any) -> None:
        self.source, self.variables, self._matrix = source, variables, matrix

    def _whole(self, column: int) -> Variable:
        if column in self.variables:
            return self.variables[column]
        values = self._matrix[:, [column - 1]]
        return Variable((values.toarray() if issparse(values) else values).ravel())

    def cells(self, row: int, columns: Sequence[int]) -> list[Cell]:
        if self.variables.keys().isdisjoint(columns):
            values = self._matrix[[row], :]
            return (values.toarray() if issparse(values) else values)[0, np.subtract(columns, 1)].tolist()
        return [self.column(column, [row])[0] for column in columns]

    def column(self, column: int, rows: Sequence[int]) -> list[Cell]:
        return self.variable(column, rows).cells

    def variable(self, column: int, rows: Sequence[int]) -> Variable:
        return self._whole(column).take(rows)

    def text_columns(self, columns: list[int]) -> list[int]:
        return [at for at in columns if at in self.variables and isinstance(self.variables[at].cells, list)]

    def numbers(self, rows: Sequence[int], columns: Sequence[int], notation: Notation) -> Any:
        if not self.variables.keys().isdisjoint(columns):
            values, taken = np.empty((len(rows), len(columns)), order="F"), np.asarray(rows)
            for position, column in enumerate(columns):
                cells = self._whole(column).cells
                is_text = isinstance(cells, list)
                values[:, position] = super().numbers(rows, [column], notation)[:, 0] if is_text else cells[taken]
            return values
        if issparse(self._matrix):
            return self._matrix[:, np.subtract(columns, 1)][rows, :].astype(np.float64, copy=False)
        return self._matrix.T[np.ix_(np.subtract(columns, 1), np.asarray(rows))].T.astype(np.float64, copy=False)

    def place(self, row: int, column: int | None = None) -> str:
        return f"row {row + 1}, column {column}" if column else f"row {row + 1}"


def typed_table(
    source: str, row_names: list[str] | None, columns: Columns, matrix: Any = None, names: list[str] | None = None
) -> Table:
    """The table of a dense or sparse `matrix`, whose columns have the `names`, and then of `columns`."""
    height, width = (len(columns[0][1].cells if columns else row_names or ()), 0) if matrix is None else matrix.shape
    if row_names:
        columns = [("", Variable(row_names)), *columns]
    if any(len(variable.cells) != height for _, variable in columns) or len(names or range(width)) != width:
        raise ValueError(f"{source} is malformed: its columns and their names differ in length.")
    places = [0] * bool(row_names) + list(range(width + 1, width + 1 + len(columns) - bool(row_names)))
    headings = dict(enumerate(names or (f"V{number + 1}" for number in range(width)), start=1))
    headings |= {place: name for place, (name, _) in zip(places, columns, strict=True)}
    grid = TypedGrid(source, {place: variable for place, (_, variable) in zip(places, columns, strict=True)}, matrix)
    headings = {place: clean(headings[place]) for place in sorted(headings)}
    return Table(grid, list(range(height)), headings, has_header=matrix is None or bool(names))


def experiment_table(
    source: str, matrix: Any, genes: list[str] | None, about_genes: Columns, samples: list[str] | None
) -> Table:
    """A matrix of genes by samples, with what its file says about the genes."""
    genes = genes or [str(number + 1) for number in range(matrix.shape[0])]
    table = typed_table(source, genes, about_genes, matrix, samples)
    table.is_expression_format = True
    table.descriptions = {column for column in table.headings if column > matrix.shape[1]}
    return table
