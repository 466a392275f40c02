"""Tables and columns of other libraries, such as polars and Arrow, in the terms of pandas and NumPy."""

import re
import sys
from numbers import Integral
from typing import Any

import numpy as np

_MANY_COLUMNS, _SMALL_ENTRIES = 100, 2**23
_NEVER_FOREIGN = ("builtins", "numpy", "pandas", "scipy")
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")  # polars keeps this name, and drops the metadata that explains it
_RANGE_COLUMN = "__index_level_0__"


def is_pandas(value: object, kind: str) -> bool:
    """Whether `value` is a pandas `kind`, without importing pandas for those who do not use it."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, getattr(pandas, kind))


def foreign_table(value: Any, or_column: bool = False) -> Any:
    """A table that is not pandas' as a narwhals frame, still lazy if it was; or None for anything else."""
    wrapped = _wrapped(value)
    if wrapped is None or hasattr(wrapped, "collect_schema"):
        return wrapped
    return wrapped.to_frame() if or_column else None


def foreign_column(value: Any) -> Any:
    """A column that is not pandas' as an array or a Categorical, which have no labels; or None for anything else."""
    wrapped = _wrapped(value)
    return None if wrapped is None or hasattr(wrapped, "collect_schema") else _values_of(wrapped)


def as_pandas(table: Any) -> Any:
    """A narwhals frame as a DataFrame. Its own `to_pandas` would make users of polars install pyarrow."""
    import narwhals.stable.v2 as nw
    import pandas as pd

    table = collected(table)
    if index := stored_index(table):
        levels = [_values_of(table[name]) for name in index]
        labels = pd.Index(levels[0]) if len(levels) == 1 else pd.MultiIndex.from_arrays(levels).to_flat_index()
        return as_pandas(table.drop(index)).set_axis(labels)
    schema = table.schema
    dtypes = set(schema.values())
    if dtypes and all(dtype.is_numeric() and dtype not in (nw.Decimal, nw.Int128) for dtype in dtypes):
        return pd.DataFrame(table.to_numpy(), columns=table.columns, copy=False)
    others = [name for name, dtype in schema.items() if dtype != nw.Float64]
    # One by one, columns need no copy, but thousands of short ones would take longer than the fit.
    if others and _MANY_COLUMNS < len(schema) - len(others) <= _SMALL_ENTRIES / max(len(table), 1):
        return pd.concat([as_pandas(table.drop(others)), as_pandas(table.select(others))], axis=1)[list(schema)]
    return pd.DataFrame({column.name: _values_of(column) for column in table.iter_columns()}, copy=False)


def stored_index(table: Any) -> list[str]:
    """The columns of a narwhals frame that hold the index of the DataFrame that it came from."""
    metadata = getattr(table.to_native().schema, "pandas_metadata", None) if table.implementation.is_pyarrow() else None
    named = (metadata or {}).get("index_columns", ())
    names = table.collect_schema().names()
    index = [name for name in names if name in named or _UNNAMED_INDEX.fullmatch(str(name))]
    return index if len(index) < len(names) else []


def columns_of(values: Any) -> list[Any] | None:
    """The columns of a table that has two or more, or None for anything else. Those with labels are Series."""
    if (table := foreign_table(values)) is not None and stored_index(table):
        values = as_pandas(table)
    if is_pandas(values, "DataFrame"):
        columns = [column for _, column in values.items()]
    elif table is not None:
        columns = [_values_of(column) for column in collected(table).iter_columns()]
    elif isinstance(values, list | tuple):
        array = np.array(values, dtype=object)  # each column keeps its own type
        columns = [list(column) for column in array.T] if array.ndim == 2 else []
    elif getattr(values, "ndim", None) == 2 and hasattr(values, "__array__"):
        columns = list((values if np.ma.isMaskedArray(values) else np.asarray(values)).T)
    else:
        columns = []
    return columns if len(columns) >= 2 else None


def names_of_columns(values: Any) -> list[Any] | None:
    """Those of a table, as text or whole numbers; or None for anything else."""
    if (table := foreign_table(values)) is not None:
        index = stored_index(table)
        return [name for name in table.collect_schema().names() if name not in index]
    if not is_pandas(values, "DataFrame"):
        return None
    return [int(name) if isinstance(name, Integral) else str(name) for name in values.columns]


def _wrapped(value: Any) -> Any:
    if type(value).__module__.partition(".")[0] in _NEVER_FOREIGN or isinstance(value, np.ndarray):
        return None
    if is_pandas(value, "DataFrame") or is_pandas(value, "Series"):  # a subclass from another package
        return None
    import narwhals.stable.v2 as nw

    if (arrow := sys.modules.get("pyarrow")) is not None:  # narwhals knows only the chunked forms
        if isinstance(value, arrow.Array):
            value = arrow.chunked_array([value])
        elif isinstance(value, arrow.RecordBatch):
            value = arrow.table(value)
        if isinstance(value, arrow.Table):
            value = _with_range_as_column(value)
    wrapped = nw.from_native(value, pass_through=True, allow_series=True)
    return wrapped if isinstance(wrapped, nw.DataFrame | nw.LazyFrame | nw.Series) else None


def _with_range_as_column(table: Any) -> Any:
    """Arrow stores a RangeIndex in the metadata alone. Once rows are dropped or added, it labels them no longer."""
    for index in (table.schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index.get("kind") == "range" and _RANGE_COLUMN not in table.column_names:
            labels = np.arange(index["start"], index["stop"], index["step"])
            if labels.size == table.num_rows > 0:
                return table.append_column(_RANGE_COLUMN, [labels])
    return table


def collected(table: Any) -> Any:
    """A lazy table, computed; anything else as it is."""
    return table.collect() if hasattr(type(table), "collect") else table


def _values_of(column: Any) -> Any:
    import narwhals.stable.v2 as nw
    import pandas as pd

    dtype = column.dtype
    if dtype == nw.Enum:
        return pd.Categorical(column.to_list(), categories=list(dtype.categories), ordered=True)
    if dtype == nw.Categorical:
        if column.implementation.is_polars():  # its categories are a pool that columns share, ordered as text
            return pd.Categorical(column.to_list())
        return column.to_arrow().to_pandas().array
    if dtype.is_nested() or dtype in (nw.Decimal, nw.Int128):
        return np.fromiter(column.to_list(), dtype=object)
    return column.to_numpy()
