"""New rows, with the columns of an earlier fit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from .encoding import Encoding
from .frames import foreign_column, foreign_table, is_pandas, stored_index
from .matrix import Matrix, MissingValue, NotNumbers, as_array, as_table, is_sparse
from .tables import encoded_alike
from .vectors import listing


def as_new_rows(X: Any, feature_names: np.ndarray | None, n_features: int, encoding: Encoding | None = None) -> Matrix:
    """Check X for use with a fit. Columns are matched by name where both have names. A vector or a dict is one row."""
    if encoding is not None:
        feature_names, n_features = encoding.columns, encoding.n_columns
    if isinstance(X, Mapping) and not is_sparse(X):
        import pandas as pd

        X = pd.DataFrame(X if any(np.ndim(values) for values in X.values()) else [X])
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
        X = as_array(X, vector_is_row=n_features > 1)
    table = as_table(X)
    if table.values.shape[1] != n_features:
        wanted = f"{n_features:,} {'columns before encoding' if encoding and encoding.levels else 'features'}"
        raise ValueError(f"X has {table.values.shape[1]:,} columns, but the fit has {wanted}.")
    try:
        return encoded_alike(table, encoding)
    except NotNumbers as error:
        raise TypeError(str(error)) from None
    except MissingValue as error:
        raise ValueError(f"{error} Fill it, or make the fit with missing='mean'.") from None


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
