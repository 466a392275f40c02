"""The user's X as a checked matrix of numbers, with its names."""

from __future__ import annotations

import sys
from collections import Counter
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from .vectors import is_missing, is_pandas, listing, non_finite, place, plain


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
        matrix = _from_frame(X)
    else:
        matrix = Matrix(_from_sparse(X) if is_sparse(X) else _from_array(X))
    if 0 in matrix.values.shape:
        raise ValueError(f"X is empty: its shape is {matrix.values.shape}.")
    if matrix.values.dtype.kind not in "biuf":
        matrix = matrix._replace(values=_from_objects(matrix))
    _check_finite(matrix)
    return matrix


def as_new_rows(X: Any, feature_names: np.ndarray | None, n_features: int) -> Matrix:
    """Check X for use with a fit. Columns are matched by name where both have names. A vector is one row."""
    if is_pandas(X, "Series") and (n_features > 1 or _is_indexed_by_feature(X, feature_names)):
        is_named = list(X.index) != list(range(len(X)))
        X = X.to_frame().T if is_named else X.to_numpy()
    if is_pandas(X, "DataFrame"):
        if feature_names is not None:
            X = _columns_by_name(X, feature_names)
    elif not is_sparse(X):
        X = _from_array(X, vector_is_row=n_features > 1)
    matrix = as_matrix(X)
    if matrix.values.shape[1] != n_features:
        raise ValueError(f"X has {matrix.values.shape[1]:,} columns, but the fit has {n_features:,} features.")
    return matrix


def _is_indexed_by_feature(row: Any, feature_names: np.ndarray | None) -> bool:
    return feature_names is not None and isinstance(feature_names[0], str) and feature_names[0] in row.index


def _columns_by_name(frame: Any, feature_names: np.ndarray) -> Any:
    wanted, present = [str(name) for name in feature_names], [str(name) for name in frame.columns]
    if wanted == present:
        return frame
    counts = Counter(present)
    if missing := [name for name in wanted if name not in counts]:
        raise ValueError(f"X is missing {len(missing):,} of the fit's columns: {listing(missing, most=20)}.")
    if repeated := [name for name, count in Counter(wanted).items() if count > 1 or counts[name] > 1]:
        raise ValueError(
            f"The columns of X cannot be matched by name, because names are repeated: {listing(repeated)}. "
            "Give exactly the fit's columns, in the fit's order."
        )
    position = {name: index for index, name in enumerate(present)}
    return frame.iloc[:, [position[name] for name in wanted]]


def _from_frame(frame: Any) -> Matrix:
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
    if dtypes and all(str(dtype).startswith("Sparse") and dtype.fill_value == 0 for dtype in dtypes):
        values = _from_sparse(frame.sparse.to_coo())
    elif all(dtype.kind in "biuf" for dtype in dtypes):
        is_plain = len(dtypes) == 1 and isinstance(next(iter(dtypes)), np.dtype)
        values = frame.to_numpy() if is_plain else frame.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        values = frame.to_numpy(dtype=object)
    return Matrix(values, names, frame.index)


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


def _from_objects(matrix: Matrix) -> np.ndarray:
    for column, values in enumerate(matrix.values.T):
        if all(issubclass(kind, Real | np.bool_) for kind in set(map(type, values))):
            continue
        row, value = next(item for item in enumerate(values) if not isinstance(item[1], Real | np.bool_))
        if is_missing(value):
            raise ValueError(f"X has a missing value at {matrix.cell(row, column)}.")
        kind = "the text " if isinstance(value, str) else ""
        raise TypeError(f"X must hold numbers, but has {kind}{plain(value)!r} at {matrix.cell(row, column)}.")
    return matrix.values.astype(np.float64)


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
