"""The options `transform` and `transform_columns`, and the tables that call for them."""

from typing import Any

import numpy as np

from ..exceptions import warn
from ..support.arguments import check_choice
from ..support.arrays import Floats, Mask
from .columns import ColumnFinder
from .frames import is_pandas
from .matrix import Matrix, is_sparse
from .transforms import TRANSFORMS, Transform
from .vectors import first_true

_SAMPLED_ROWS, _SAMPLED_COLUMNS = 200, 5000
FEWEST_GENES, _MANY_GENES = 20, 100


def check_steps(given: Any, columns: Any) -> tuple[str, ...]:
    names = [] if given is None else given if isinstance(given, list | tuple | np.ndarray) else [given]
    steps = tuple(check_choice("transform", name, TRANSFORMS) for name in names)
    if len(set(steps)) < len(steps):
        raise ValueError(f"transform names a step twice: {list(steps)}. Give each once.")
    if not steps and columns is not None:
        raise ValueError("transform_columns has no meaning without transform. Name one, as in transform='log2'.")
    return steps


def check_transform(steps: tuple[str, ...], given: Any, table: Matrix, X: Matrix, penalty_factor: Floats) -> Transform:
    """Not yet learned. X is the encoded `table`."""
    if given is None:
        columns = np.flatnonzero(_are_penalized_numbers(X, penalty_factor) & ~_are_flags(table, X))
    else:
        columns = np.unique(ColumnFinder.of(X).find("transform_columns", given))
        if (index := first_true(_are_indicators(X)[columns])) is not None:
            raise ValueError(f"transform_columns has {X.column(int(columns[index]))}, a category. Leave it out.")
    transform = Transform(columns, steps)
    if columns.size < 1 + transform.needs_whole_rows:
        source = "X has {} numeric and penalized" if given is None else "transform_columns names {}"
        raise ValueError(
            f"transform={list(steps)} needs {'two columns or more' if transform.needs_whole_rows else 'a column'}, but "
            f"{source.format('only one' if columns.size else 'none')}. Name the columns in transform_columns."
        )
    return transform


def _are_indicators(X: Matrix) -> Mask:
    if X.encoding is None:
        return np.zeros(X.values.shape[1], dtype=bool)
    return np.isin(X.encoding.source, list(X.encoding.levels))


def _are_penalized_numbers(X: Matrix, penalty_factor: Floats) -> Mask:
    return (penalty_factor > 0) & np.isfinite(penalty_factor) & ~_are_indicators(X)


def _are_flags(table: Matrix, X: Matrix) -> Mask:
    """A frame's columns of True and False are clinical."""
    if not is_pandas(table.values, "DataFrame"):
        return np.zeros(X.values.shape[1], dtype=bool)
    is_flag = np.array([dtype.kind == "b" for dtype in table.values.dtypes.tolist()])
    return is_flag if X.encoding is None else is_flag[X.encoding.source]


def warn_if_raw_counts(X: Matrix, penalty_factor: Floats) -> None:
    """For an X that no transform has been through."""
    columns = np.flatnonzero(_are_penalized_numbers(X, penalty_factor))
    if columns.size < FEWEST_GENES:
        return
    rows = np.arange(0, X.values.shape[0], 1 + X.values.shape[0] // _SAMPLED_ROWS)
    columns = columns[:: 1 + columns.size // _SAMPLED_COLUMNS]
    sample = X.values[:, columns][rows].toarray() if is_sparse(X.values) else X.values[np.ix_(rows, columns)]
    if _look_like_counts(sample := sample.astype(np.float64)):
        totals, dense = sample.sum(axis=1), " on X.toarray()" * is_sparse(X.values)
        spread = f", whose row totals differ up to {totals.max() / totals[totals > 0].min():,.1f}-fold"
        warn(
            f"X looks like raw counts{spread}. A model of those can learn the sequencing depth instead of the biology, "
            f"and still score well. Use transform='log_cpm'{dense}, and name clinical columns in unpenalized to leave "
            "them alone. If these are no sequencing counts, transform=[] says so."
        )


def _look_like_counts(sample: Floats) -> bool:
    # Estimated counts have fractions, and a table may hold a few clinical columns.
    stored = sample[sample != 0]
    if not stored.size or np.mean(stored % 1 == 0) < 0.5 or np.mean(stored < 0) > 0.005 or stored.max() < 10:
        return False
    # Genotypes, ratings and pixels have a top of their scale, which many columns reach.
    if np.count_nonzero(sample.max(axis=0) == stored.max()) > max(3, sample.shape[1] / 20):
        return False
    # A narrow table must also show the mark of depth: columns that rise and fall together.
    return sample.shape[1] >= _MANY_GENES or bool(sample.sum(axis=1).var() > 2 * sample.var(axis=0).sum())
