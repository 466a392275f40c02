"""New rows, with the columns of an earlier fit."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..support.arrays import Indices
from .encoding import Encoding
from .frames import as_pandas, foreign_column, foreign_table, is_pandas, stored_index
from .matrix import Matrix, as_array, as_table, is_sparse
from .tables import prepared_alike
from .transforms import Transform
from .vectors import listing

_MOST_DENSE_ENTRIES = 2**24


def as_new_rows(
    X: Any,
    feature_names: np.ndarray | None,
    n_features: int,
    encoding: Encoding | None = None,
    transform: Transform | None = None,
    needed: Indices | None = None,
) -> Matrix:
    """Check X for use with a fit. Columns are matched by name where both have names. A vector or a dict is one row.

    Of named columns, only those that are `needed`, by their positions in the fit's table, are read. The others hold 0.
    """
    names, count = (feature_names, n_features) if encoding is None else (encoding.columns, encoding.n_columns)
    needed = np.arange(count) if needed is None or names is None else needed
    X = _as_rows(X, count, () if names is None else names[needed])
    foreign, positions = foreign_table(X), None
    if names is not None and (foreign is not None or is_pandas(X, "DataFrame")):
        present = list(X.columns) if foreign is None else foreign.collect_schema().names()
        positions = _positions_by_name(present, names, needed, _why_needed(transform))
        if foreign is None:
            X = X if np.array_equal(positions, np.arange(len(present))) else X.iloc[:, positions]
        else:  # a table without columns would forget its length
            read = [present[position] for position in positions] or present[:1]
            X = foreign.select(list(dict.fromkeys([*read, *stored_index(foreign)])))
        if not needed.size:
            index = X.index if foreign is None else as_pandas(X).index
            labels = index.view() if foreign is None or stored_index(X) else None
            return _widened(as_table(np.zeros((index.size, 1)))._replace(row_labels=labels), needed, n_features)
    table = as_table(X)._replace(positions=positions)
    if positions is None and table.values.shape[1] != count:
        wanted = f"{count:,} {'columns before encoding' if encoding and encoding.levels else 'features'}"
        advice = f" To give only the {needed.size:,} in use, name them in a DataFrame." * (0 < needed.size < count)
        raise ValueError(f"X has {table.values.shape[1]:,} columns, but the fit has {wanted}.{advice}")
    if table.values.shape[1] == count:
        return prepared_alike(table, encoding, transform)
    features = needed if encoding is None else np.flatnonzero(np.isin(encoding.source, needed))
    matrix = prepared_alike(table, encoding and encoding.take(needed), transform and transform.take(features))
    return _widened(matrix, features, n_features)._replace(feature_names=feature_names, encoding=encoding)


def _why_needed(transform: Transform | None) -> str:
    if transform is None or not transform.needs_whole_rows:
        return ""
    return (
        f" The transform {listing(transform.steps)} works across each row, so it needs all {transform.columns.size:,} "
        "of its columns, whether or not the model selects them. For a model that needs only its own, fit with "
        "transform='log2' or 'asinh'."
    )


def _as_rows(X: Any, count: int, needed: Any) -> Any:
    """A dict, a Series or a vector as a table, for a fit of `count` columns that needs those named."""
    if isinstance(X, Mapping) and not is_sparse(X):
        import pandas as pd

        return pd.DataFrame(X if any(np.ndim(values) for values in X.values()) else [X])
    if is_pandas(X, "Series"):
        is_row_by_name = len(needed) > 0 and isinstance(needed[0], str) and needed[0] in X.index
        if not is_row_by_name and count == 1:
            return X.to_frame(needed[0]) if len(needed) else X.to_frame()
        if not is_row_by_name and len(needed) == 1 and isinstance(X.name, str) and X.name == needed[0]:
            return X.to_frame()
        X = X.to_numpy() if list(X.index) == list(range(len(X))) else X.to_frame().T
    elif (column := foreign_column(X)) is not None:
        X = column
    is_table = is_pandas(X, "DataFrame") or is_sparse(X) or foreign_table(X) is not None
    return X if is_table else as_array(X, vector_is_row=count > 1)


def _positions_by_name(columns: list[Any], names: np.ndarray, needed: Indices, why_needed: str) -> Indices:
    """Where the `needed` among the fit's `names` are among `columns`."""
    own, present = [str(name) for name in names], [str(name) for name in columns]
    if own == present:
        return needed
    wanted, counts, own_counts = [own[position] for position in needed], Counter(present), Counter(own)
    if missing := [name for name in wanted if name not in counts]:
        raise ValueError(
            f"X is missing {len(missing):,} of the fit's columns: {listing(missing, most=20)}.{why_needed}"
        )
    if repeated := [name for name in dict.fromkeys(wanted) if own_counts[name] > 1 or counts[name] > 1]:
        raise ValueError(
            f"The columns of X cannot be matched by name, because names are repeated: {listing(repeated)}. "
            "Give exactly the fit's columns, in the fit's order."
        )
    position = {name: index for index, name in enumerate(present)}
    return np.array([position[name] for name in wanted], dtype=np.intp)


def _widened(part: Matrix, features: Indices, width: int) -> Matrix:
    """With the columns of `part` at `features`, and 0 elsewhere. That takes little memory, however wide the fit."""
    from scipy.sparse import csc_array

    n, known, missing = part.values.shape[0], part.values[:, : features.size], part.missing
    if is_sparse(known):
        stored, lengths = (part.values.data, part.values.indices), np.diff(part.values.indptr)
    elif n * width > _MOST_DENSE_ENTRIES:
        stored, lengths = (known.ravel("F").astype(np.float64), np.tile(np.arange(n), features.size)), n
        missing = None if missing is None else missing.ravel("F")
    else:
        values = np.zeros((n, width), order="F")
        values[:, features] = known
        if missing is not None:
            missing = np.zeros((n, width), dtype=bool, order="F")
            missing[:, features] = part.missing
        return Matrix(values, row_labels=part.row_labels, missing=missing)
    starts = np.zeros(width + 1, dtype=np.intp)
    starts[features + 1] = lengths
    return Matrix(csc_array((*stored, starts.cumsum()), shape=(n, width)), row_labels=part.row_labels, missing=missing)
