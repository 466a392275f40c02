"""Which rows of X and y belong together. scikit-learn goes by position, and its tools subset rows that way."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.utils.validation import column_or_1d

from ..inputs.frames import as_pandas, foreign_table, is_pandas
from ..inputs.vectors import are_same_labels, as_vector, is_default_range, warn_of_reordering


def native(X: Any) -> Any:
    """A table of any library as a DataFrame; anything else as it is."""
    table = foreign_table(X)
    return X if table is None else as_pandas(table)


def row_labels(X: Any) -> Any:
    return X.index if is_pandas(X, "DataFrame") else None


def in_row_order(X: Any, **by_row: Any) -> dict[str, Any]:
    """Each of `by_row`, under X's labels. Its own count only if they are the same, and neither is the default."""
    if (labels := row_labels(X)) is None:
        return by_row
    labels = labels.view()  # of this call's own, so that it warns once
    for name, values in by_row.items():
        if not (is_pandas(values, "Series") or is_pandas(values, "DataFrame")) or len(values) != len(labels):
            continue
        index = values.index
        has_default = is_default_range(index) or is_default_range(labels)
        if not has_default and not index.equals(labels) and are_same_labels(index, labels):
            warn_of_reordering(name, labels, "where scikit-learn's own estimators go by position")
            values = values.loc[labels]
        by_row[name] = values.set_axis(labels)
    return by_row


def as_target(y: Any) -> np.ndarray:
    """y as an array. A single column gets scikit-learn's warning."""
    vector = np.asarray(as_vector("y", y))
    return column_or_1d(vector[:, None], warn=True) if len(getattr(y, "shape", ())) == 2 else vector
