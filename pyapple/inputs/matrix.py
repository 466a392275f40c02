"""The user's X as a checked matrix of numbers, with its names."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats
from .frames import as_pandas, foreign_column, foreign_table, is_pandas, stored_index
from .vectors import NUMBER_TYPES, is_missing, listing, non_finite, place, plain


class Matrix(NamedTuple):
    """`values` is a real ndarray, which may be the caller's own, or a canonical float64 CSC array."""

    values: Any
    feature_names: np.ndarray | None = None
    row_labels: Any = None

    def cell(self, row: int, column: int) -> str:
        return f"{place('row', row, self.row_labels)}, {place('column', column, self.feature_names)}"


def is_sparse(value: object) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(value)


def as_matrix(X: Any) -> Matrix:
    """Check X. A vector is one feature. Numeric arrays, mapped ones too, are not copied."""
    if is_pandas(X, "Series"):
        X = X.to_frame()
    if is_pandas(X, "DataFrame"):
        matrix = _from_frame(X, X.index.view())
    elif (table := foreign_table(X, or_column=True)) is not None:
        frame = as_pandas(table)
        matrix = _from_frame(frame, frame.index if stored_index(table) else None)
        if table.collect_schema().names() == [""]:  # a column without a name
            matrix = matrix._replace(feature_names=None)
    else:
        matrix = Matrix(_from_sparse(X) if is_sparse(X) else _from_array(X))
    if 0 in matrix.values.shape:
        raise ValueError(f"X is empty: its shape is {matrix.values.shape}.")
    if matrix.values.dtype.kind not in "biuf":
        matrix = matrix._replace(values=_dense(matrix, matrix.values.T, matrix.values.shape))
    _check_finite(matrix)
    return matrix


def as_new_rows(X: Any, feature_names: np.ndarray | None, n_features: int) -> Matrix:
    """Check X for use with a fit. Columns are matched by name where both have names. A vector is one row."""
    if is_pandas(X, "Series") and (n_features > 1 or _is_indexed_by_feature(X, feature_names)):
        is_named = list(X.index) != list(range(len(X)))
        X = X.to_frame().T if is_named else X.to_numpy()
    elif (column := foreign_column(X)) is not None:
        X = column
    if is_pandas(X, "DataFrame"):
        if feature_names is not None and (positions := _positions_by_name(X.columns, feature_names)):
            X = X.iloc[:, positions]
    elif (table := foreign_table(X)) is not None:
        names = table.collect_schema().names()
        if feature_names is not None and (positions := _positions_by_name(names, feature_names)):
            X = table.select(list(dict.fromkeys([*(names[position] for position in positions), *stored_index(table)])))
    elif not is_sparse(X):
        X = _from_array(X, vector_is_row=n_features > 1)
    matrix = as_matrix(X)
    if matrix.values.shape[1] != n_features:
        raise ValueError(f"X has {matrix.values.shape[1]:,} columns, but the fit has {n_features:,} features.")
    return matrix


def _is_indexed_by_feature(row: Any, feature_names: np.ndarray | None) -> bool:
    return feature_names is not None and isinstance(feature_names[0], str) and feature_names[0] in row.index


def _positions_by_name(columns: Any, feature_names: np.ndarray) -> list[int] | None:
    """Where the fit's features are among `columns`, or None if they are the same already."""
    wanted, present = [str(name) for name in feature_names], [str(name) for name in columns]
    if wanted == present:
        return None
    counts = Counter(present)
    if missing := [name for name in wanted if name not in counts]:
        raise ValueError(f"X is missing {len(missing):,} of the fit's columns: {listing(missing, most=20)}.")
    if repeated := [name for name, count in Counter(wanted).items() if count > 1 or counts[name] > 1]:
        raise ValueError(
            f"The columns of X cannot be matched by name, because names are repeated: {listing(repeated)}. "
            "Give exactly the fit's columns, in the fit's order."
        )
    position = {name: index for index, name in enumerate(present)}
    return [position[name] for name in wanted]


def _from_frame(frame: Any, row_labels: Any) -> Matrix:
    names = np.asarray(frame.columns.to_flat_index(), dtype=object).copy()
    if frame.columns.inferred_type not in ("string", "integer"):
        names[:] = [int(name) if isinstance(name, Integral) else str(name) for name in names]
    dtypes = set(frame.dtypes.tolist())
    if any(str(dtype) == "category" for dtype in dtypes):
        column = [str(dtype) for dtype in frame.dtypes].index("category")
        raise TypeError(
            f"X must hold numbers, but {place('column', column, names)} is categorical. "
            "Drop it, or encode it with pandas.get_dummies."
        )
    places, columns = Matrix(None, names, row_labels), (column.array for _, column in frame.items())
    # A stored entry takes half as much again as a dense one, so a third of the columns must be sparse to gain.
    if any(map(_leaves_out_zeros, dtypes)) and 3 * sum(map(_leaves_out_zeros, frame.dtypes)) >= frame.shape[1]:
        values = _sparse(places, columns, frame.shape)
    elif all(dtype.kind in "biuf" for dtype in dtypes):
        is_plain = len(dtypes) == 1 and isinstance(next(iter(dtypes)), np.dtype)
        values = frame.to_numpy() if is_plain else frame.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        values = _dense(places, columns, frame.shape)
    return places._replace(values=values)


def _leaves_out_zeros(dtype: Any) -> bool:
    is_numeric = is_pandas(dtype, "SparseDtype") and dtype.kind in "biuf"
    return is_numeric and not is_missing(dtype.fill_value) and dtype.fill_value == 0


def _sparse(places: Matrix, columns: Iterable[Any], shape: tuple[int, int]) -> Any:
    from scipy.sparse import csc_array

    rows, entries = [], []
    for position, column in enumerate(columns):
        if _leaves_out_zeros(column.dtype):
            rows.append(column.sp_index.to_int_index().indices)
            entries.append(column.sp_values)
        else:
            numbers = _numbers(places, position, column)
            rows.append(np.flatnonzero(numbers))
            entries.append(numbers[rows[-1]])
    starts = np.cumsum([0, *map(len, rows)])
    return csc_array((np.concatenate(entries, dtype=np.float64), np.concatenate(rows), starts), shape=shape)


def _dense(places: Matrix, columns: Iterable[Any], shape: tuple[int, int]) -> Floats:
    values = np.empty(shape, order="F")
    for position, column in enumerate(columns):
        values[:, position] = _numbers(places, position, column)
    return values


def _numbers(places: Matrix, position: int, column: Any) -> Floats:
    values = np.asarray(column)
    if values.dtype.kind in "mM":
        raise TypeError(f"X must hold numbers, but {place('column', position, places.feature_names)} holds times.")
    if values.dtype.kind not in "biuf" and not all(issubclass(kind, NUMBER_TYPES) for kind in set(map(type, values))):
        row, value = next(item for item in enumerate(values) if not isinstance(item[1], NUMBER_TYPES))
        if is_missing(value):
            raise ValueError(f"X has a missing value at {places.cell(row, position)}.")
        kind = "the text " if isinstance(value, str) else ""
        raise TypeError(f"X must hold numbers, but has {kind}{plain(value)!r} at {places.cell(row, position)}.")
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


def _from_array(X: Any, vector_is_row: bool = False) -> np.ndarray:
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


def _check_finite(matrix: Matrix) -> None:
    values = matrix.values
    if values.dtype.kind != "f":
        return
    # Row sums find the place without an array of X's size.
    with np.errstate(all="ignore"):
        suspects = np.flatnonzero(~np.isfinite(values @ np.ones(values.shape[1], dtype=values.dtype)))
    for row in suspects:
        entries = values[[row]].toarray()[0] if is_sparse(values) else values[row]
        for column in np.flatnonzero(~np.isfinite(entries)):
            raise ValueError(f"X has {non_finite(entries[column])} at {matrix.cell(int(row), int(column))}.")
