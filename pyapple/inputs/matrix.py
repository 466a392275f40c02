"""The user's X as a checked matrix of numbers, with its names."""

import sys
from collections.abc import Iterable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats, Indices, Mask
from .categories import is_declared
from .encoding import Encoding
from .frames import as_pandas, foreign_table, is_pandas, stored_index
from .vectors import NUMBER_TYPES, is_missing, non_finite, place, plain


class MissingValue(ValueError):
    """The remedy depends on the caller, who adds it."""


class NotNumbers(TypeError):
    """Likewise, for a column of text or a category."""

    column: int


class Matrix(NamedTuple):
    """`values` is a real ndarray, which may be the caller's own, or a canonical float64 CSC array."""

    values: Any
    feature_names: np.ndarray | None = None
    row_labels: Any = None
    encoding: Encoding | None = None
    missing: Mask | None = None  # where there are any, `values` is a copy, with numbers in their places
    positions: Indices | None = None  # of the columns in the user's table, where they were picked from it by name

    def column(self, column: int) -> str:
        """In the user's table."""
        names = self.feature_names
        if self.encoding is not None:
            column, names = int(self.encoding.source[column]), self.encoding.columns
        if self.positions is None or names is None:
            return place("column", column, names)
        return place("column", position := int(self.positions[column]), {position: names[column]})

    def cell(self, row: int, column: int) -> str:
        return f"{place('row', row, self.row_labels)}, {self.column(column)}"


def copy_of(values: Any) -> Any:
    return values.copy() if is_sparse(values) else np.array(values)


def is_sparse(value: object) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(value)


def as_matrix(X: Any) -> Matrix:
    """Check X, which must hold numbers. A vector is one feature. Numeric arrays, mapped ones too, are not copied."""
    return as_numeric(as_table(X))


def as_table(X: Any) -> Matrix:
    """X with its names. Its entries are not yet checked, and `values` may be a DataFrame."""
    if isinstance(X, Matrix):
        return X
    if is_pandas(X, "Series"):
        X = X.to_frame()
    if is_pandas(X, "DataFrame"):
        table = Matrix(X, _names(X), X.index.view())
    elif (foreign := foreign_table(X, or_column=True)) is not None:
        frame = as_pandas(foreign)
        names = None if list(frame.columns[:2]) == [""] else _names(frame)  # a column without a name
        table = Matrix(frame, names, frame.index if stored_index(foreign) else None)
    elif is_pandas(X, "Categorical"):
        table = Matrix(sys.modules["pandas"].DataFrame({0: X}))
    else:
        table = Matrix(_from_sparse(X) if is_sparse(X) else as_array(X))
    if 0 in table.values.shape:
        raise ValueError(f"X is empty: its shape is {table.values.shape}.")
    return table


def as_numeric(table: Matrix) -> Matrix:
    if is_pandas(table.values, "DataFrame"):
        table = table._replace(values=_from_frame(table))
    elif table.values.dtype.kind not in "biuf":
        table = table._replace(values=_dense(table, table.values.T, table.values.shape))
    check_finite(table)
    return table


def _names(frame: Any) -> np.ndarray:
    names = np.asarray(frame.columns.to_flat_index(), dtype=object).copy()
    if frame.columns.inferred_type not in ("string", "integer"):
        names[:] = [int(name) if isinstance(name, Integral) else str(name) for name in names]
    return names


def _from_frame(table: Matrix) -> Any:
    frame = table.values
    dtypes = set(frame.dtypes.tolist())
    if any(map(is_declared, dtypes)):
        column = [is_declared(dtype) for dtype in frame.dtypes].index(True)
        raise _not_numbers(f"{place('column', column, table.feature_names)} is categorical", column)
    columns = (column.array for _, column in frame.items())
    if any(map(leaves_out_zeros, dtypes)) and is_mostly_sparse(frame.dtypes):
        return sparse_columns(table, columns, frame.shape)
    if all(dtype.kind in "biuf" for dtype in dtypes):
        is_plain = len(dtypes) == 1 and isinstance(next(iter(dtypes)), np.dtype)
        return frame.to_numpy() if is_plain else frame.to_numpy(dtype=np.float64, na_value=np.nan)
    return _dense(table, columns, frame.shape)


def _not_numbers(finding: str, column: int) -> NotNumbers:
    error = NotNumbers(f"X must hold numbers, but {finding}.")
    error.column = column
    return error


def is_mostly_sparse(dtypes: Any) -> bool:
    # A stored entry takes half as much again as a dense one, so a third of the columns must be sparse to gain.
    return 3 * sum(map(leaves_out_zeros, dtypes)) >= len(dtypes)


def leaves_out_zeros(dtype: Any) -> bool:
    is_numeric = is_pandas(dtype, "SparseDtype") and dtype.kind in "biuf"
    return is_numeric and not is_missing(dtype.fill_value) and dtype.fill_value == 0


def sparse_columns(places: Matrix, columns: Iterable[Any], shape: tuple[int, int]) -> Any:
    from scipy.sparse import csc_array

    rows, entries = [], []
    for position, column in enumerate(columns):
        if leaves_out_zeros(column.dtype):
            rows.append(column.sp_index.to_int_index().indices)
            entries.append(column.sp_values)
        else:
            numbers = column_as_numbers(places, position, column)
            rows.append(np.flatnonzero(numbers))
            entries.append(numbers[rows[-1]])
    starts = np.cumsum([0, *map(len, rows)])
    return csc_array((np.concatenate(entries, dtype=np.float64), np.concatenate(rows), starts), shape=shape)


def _dense(places: Matrix, columns: Iterable[Any], shape: tuple[int, int]) -> Floats:
    values = np.empty(shape, order="F")
    for position, column in enumerate(columns):
        values[:, position] = column_as_numbers(places, position, column)
    return values


def column_as_numbers(places: Matrix, position: int, column: Any, keeps_missing: bool = False) -> Floats:
    values = np.asarray(column)
    kinds = set() if values.dtype.kind in "biuf" else set(map(type, values))
    if values.dtype.kind in "mM" or np.timedelta64 in kinds:  # which passes for a number
        raise TypeError(f"X must hold numbers, but {places.column(position)} holds times.")
    if not all(issubclass(kind, NUMBER_TYPES) for kind in kinds):
        others = [row for row, value in enumerate(values) if not isinstance(value, NUMBER_TYPES)]
        for row in others:
            if not is_missing(value := values[row]):
                found = f"has {'the text ' * isinstance(value, str)}{plain(value)!r} at {places.cell(row, position)}"
                raise _not_numbers(found, position)
        if not keeps_missing:
            raise MissingValue(f"X has a missing value at {places.cell(others[0], position)}.")
        values = values.copy()
        values[others] = np.nan
    return values.astype(np.float64, copy=False)


def _from_sparse(X: Any) -> Any:
    from scipy.sparse import csc_array

    if X.dtype.kind not in "biuf":
        raise TypeError(f"X must hold real numbers, not {X.dtype}.")
    if X.ndim != 2:
        raise ValueError(f"A sparse X must have two dimensions, not shape {X.shape}.")
    values = csc_array(X, dtype=np.float64)
    if not values.has_canonical_format:
        values = values.copy()  # the next call works in place, on arrays that may be the caller's
        values.sum_duplicates()
    return values


def as_array(X: Any, vector_is_row: bool = False) -> np.ndarray:
    if hasattr(X, "obs") and hasattr(X, "var_names"):  # NumPy would index its way into it for minutes
        raise TypeError(
            "X is an AnnData object. Give X.to_df(), joined with any columns of X.obs; or read its .h5ad file with "
            "read_data, which keeps it sparse and takes such columns as covariates."
        )
    if np.ma.is_masked(X):
        X = X.astype(np.float64).filled(np.nan)
    try:
        array = np.asarray(X)
    except ValueError:
        lengths = [np.size(row) for row in X]
        row = next((index for index, length in enumerate(lengths) if length != lengths[0]), 0)
        raise ValueError(f"X is ragged: row {row} has {lengths[row]} values, and row 0 has {lengths[0]}.") from None
    if array.dtype.kind == "U" and not isinstance(X, np.ndarray):
        array = np.asarray(X, dtype=object)  # one string would turn every number into text
    if array.ndim == 1:
        return array[None, :] if vector_is_row else array[:, None]
    if array.ndim != 2:
        found = f"an array of shape {array.shape}" if array.ndim else type(X).__name__
        raise ValueError(f"X must be a matrix with one row for each sample, not {found}.")
    return array


def check_finite(matrix: Matrix) -> None:
    values = matrix.values
    if values.dtype.kind != "f":
        return
    # Row sums find the place without an array of X's size.
    with np.errstate(all="ignore"):
        suspects = np.flatnonzero(~np.isfinite(values @ np.ones(values.shape[1], dtype=values.dtype)))
    for row in suspects:
        entries = values[[row]].toarray()[0] if is_sparse(values) else values[row]
        for column in np.flatnonzero(~np.isfinite(entries)):
            error = MissingValue if np.isnan(entries[column]) else ValueError
            raise error(f"X has {non_finite(entries[column])} at {matrix.cell(int(row), int(column))}.")
