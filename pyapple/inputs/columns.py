"""Options that name columns of X, or give a number for each."""

import difflib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ..model.groups import FeatureGroups
from ..support.arrays import Floats, Indices
from .encoding import column_names
from .frames import foreign_column
from .matrix import Matrix
from .vectors import aligned, as_numbers, plain


def listed(option: str, keys: Any) -> list[Any]:
    """One name or position, or several."""
    if isinstance(keys, bool | np.bool_ | Mapping):
        raise TypeError(f"{option} takes names or positions of columns, not {keys!r}.")
    if (column := foreign_column(keys)) is not None:
        keys = column
    return [plain(key) for key in keys] if isinstance(keys, Iterable) and not isinstance(keys, str) else [plain(keys)]


class ColumnFinder:
    """Names and positions are those of the user's table. What is found are encoded columns."""

    def __init__(self, names: np.ndarray | None, source: Indices, count: int) -> None:
        self._starts = np.searchsorted(source, np.arange(count + 1)).tolist()
        self._by_name: dict[str, list[int]] = defaultdict(list)
        for position, name in enumerate(column_names(names, count).tolist()):
            self._by_name[str(name)] += self._at(position)
        self._has_integer_names = names is not None and any(isinstance(name, Integral) for name in names)

    @classmethod
    def of(cls, X: Matrix, groups: FeatureGroups | None = None) -> ColumnFinder:
        """It also knows the names of indicators, and of `groups`, where no column has them."""
        if X.encoding is None:
            finder = cls(X.feature_names, np.arange(X.values.shape[1]), X.values.shape[1])
        else:
            finder = cls(X.encoding.columns, X.encoding.source, X.encoding.n_columns)
            if X.encoding.levels and X.feature_names is not None:
                finder._add(X.feature_names)
        if groups is not None:
            finder._add(groups.names[groups.of_column])
        return finder

    def find(self, option: str, keys: Any) -> Indices:
        """Of one key, several, a slice of positions, or a mask."""
        count = len(self._starts) - 1
        if isinstance(keys, slice):
            if not all(isinstance(end, Integral | None) for end in (keys.start, keys.stop)):
                raise TypeError(f"{option} takes a slice of positions, not of names.")
            found = map(self._at, range(count)[keys])
        elif (items := listed(option, keys)) and all(isinstance(item, bool) for item in items):
            if len(items) != count:
                raise ValueError(f"{option} is a mask of {len(items):,} values, but X has {count:,} columns.")
            found = map(self._at, np.flatnonzero(items).tolist())
        else:
            found = map(self._find_one, [option] * len(items), items, strict=True)
        return np.array([column for columns in found for column in columns], dtype=np.intp)

    def has(self, name: Any) -> bool:
        return str(name) in self._by_name

    def _find_one(self, option: str, key: Any) -> list[int]:
        count, is_integer = len(self._starts) - 1, isinstance(key, Integral) and not isinstance(key, bool)
        if is_integer and not self._has_integer_names:
            if not -count <= key < count:
                raise ValueError(f"{option} has the position {key}, but X has {count:,} columns, counted from 0.")
            return self._at(key % count)
        if str(key) not in self._by_name:
            close = difflib.get_close_matches(str(key), self._by_name, n=1, cutoff=0.75)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            if is_integer:
                hint = " Its columns are named by numbers, so a number is a name here, not a position."
            raise ValueError(f"{option} names {key!r}, which is no column of X.{hint}")
        return self._by_name[str(key)]

    def _at(self, position: int) -> list[int]:
        return list(range(self._starts[position], self._starts[position + 1]))

    def _add(self, name_of_column: np.ndarray) -> None:
        taken = set(self._by_name)
        for column, name in enumerate(map(str, name_of_column.tolist())):
            if name not in taken:
                self._by_name[name].append(column)


def by_column(option: str, values: Any, X: Matrix) -> np.ndarray:
    """A value for each encoded column, from one for each of the table's columns; or else for each encoded one."""
    encoding, width = X.encoding, X.values.shape[1]
    if encoding is None or not encoding.levels:
        return np.asarray(aligned(option, values, width, X.feature_names, "column"))
    if hasattr(values, "__len__") and len(values) == width != encoding.n_columns:
        return np.asarray(aligned(option, values, width, X.feature_names, "column"))
    return np.asarray(aligned(option, values, encoding.n_columns, encoding.columns, "column"))[encoding.source]


def column_numbers(option: str, given: Any, X: Matrix, default: float, groups: FeatureGroups | None) -> Floats:
    """One number, which may be infinite, for each encoded column. A dict leaves the others at `default`."""
    if given is None:
        return np.full(X.values.shape[1], default)
    if isinstance(given, Mapping):
        finder, values = ColumnFinder.of(X, groups), np.full(X.values.shape[1], default, dtype=object)
        for key, value in given.items():
            if np.ndim(value):
                raise TypeError(f"{option} must give one number for {key!r}, not {value!r}.")
            values[finder.find(option, [key])] = plain(value)
    else:
        values = by_column(option, given, X)
    is_infinite = (
        np.isin(values, [np.inf, -np.inf])
        if values.dtype.kind == "f"
        else np.array([isinstance(value, float) and np.isinf(value) for value in values])
    )
    finite = values.copy()
    finite[is_infinite] = 0
    numbers = as_numbers(option, finite, X.feature_names, "column")
    numbers[is_infinite] = values[is_infinite]
    return numbers
