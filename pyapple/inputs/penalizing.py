"""How each column is penalized: its group, its factor and its bounds."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ..model.groups import FeatureGroups
from ..support.arrays import Floats, Indices
from .columns import ColumnFinder, by_column, column_numbers
from .encoding import column_names
from .frames import is_pandas
from .matrix import Matrix
from .vectors import check_non_negative, first_true, is_default_range, is_missing, place, plain

_WIDEST_FACTORS = 1e304  # λmax would overflow


def check_feature_groups(given: Any, X: Matrix) -> FeatureGroups | None:
    """The user's groups, and one for each other column of the table. None if every column stands alone."""
    width = X.values.shape[1]
    if given is None:
        groups = X.encoding.groups() if X.encoding and X.encoding.levels else None
        return groups if groups and groups.names.size < width else None
    if is_pandas(given, "Series") and len(given) < (X.encoding.n_columns if X.encoding else width):
        given = given if is_default_range(given.index) else given.groupby(given, sort=False, observed=True).groups
    labels, codes = _from_dict(given, X) if isinstance(given, Mapping) else _from_labels(given, X)
    if X.encoding is None:
        source, own_names = np.arange(width), column_names(X.feature_names, width * bool(codes.min() < 0))
    else:
        source, own_names = X.encoding.source, X.encoding.names
    if (column := first_true((source[1:] == source[:-1]) & (codes[1:] != codes[:-1]))) is not None:
        name = own_names[source[column]]
        raise ValueError(f"feature_groups parts the levels of {name!r}, which enter together. Name {name!r} itself.")
    names = np.concatenate([np.fromiter(map(_group_name, labels), dtype=object), own_names])
    used, of_column = np.unique(np.where(codes >= 0, codes, len(labels) + source), return_inverse=True)
    order = np.argsort(np.unique(of_column, return_index=True)[1])  # by their first columns
    return FeatureGroups(np.argsort(order)[of_column], names[used[order]])


def _from_dict(given: Mapping[Any, Any], X: Matrix) -> tuple[list[Any], Indices]:
    finder, labels, codes = ColumnFinder.of(X), list(given), np.full(X.values.shape[1], -1)
    for code, (label, keys) in enumerate(given.items()):
        columns = finder.find(f"feature_groups[{_group_name(label)!r}]", keys)
        if (index := first_true(codes[columns] >= 0)) is not None:
            column = int(columns[index])
            raise ValueError(
                f"feature_groups overlap: {place('column', column, X.feature_names)} is in both "
                f"{_group_name(labels[codes[column]])!r} and {_group_name(label)!r}. Keep it in one of them, or give X "
                "a copy of the column for each."
            )
        codes[columns] = code
    return labels, codes


def _from_labels(given: Any, X: Matrix) -> tuple[list[Any], Indices]:
    if isinstance(given, list | tuple) and {list, np.ndarray, range} & set(map(type, given)):
        raise TypeError(
            "feature_groups takes a label for each column, or a dict from each group's name to its columns. "
            "For a list of lists, use dict(enumerate(lists))."
        )
    labels = by_column("feature_groups", given, X)
    if labels.dtype.kind in "iuU":
        distinct, codes = np.unique(labels, return_inverse=True)
        return distinct.tolist(), codes
    known = {label: code for code, label in enumerate(item for item in dict.fromkeys(labels) if not is_missing(item))}
    return list(known), np.array([known.get(label, -1) for label in labels])


def _group_name(label: Any) -> Any:
    """Text or a whole number, which a saved fit can hold."""
    if type(label) in (int, str):
        return label
    label = plain(label)
    return (
        int(label) if isinstance(label, Integral) or (isinstance(label, float) and label.is_integer()) else str(label)
    )


def check_penalty_factor(given: Any, unpenalized: Any, X: Matrix, groups: FeatureGroups | None) -> Floats:
    """Rescaled to a mean of 1, as in glmnet, where an infinite one counts as 1."""
    if given is None and unpenalized is None:
        return np.ones(X.values.shape[1])
    factor = column_numbers("penalty_factor", given, X, 1.0, groups)
    check_non_negative("penalty_factor", factor, X.feature_names, "column")
    if unpenalized is not None:
        factor[ColumnFinder.of(X, groups).find("unpenalized", unpenalized)] = 0
    is_excluded = np.isinf(factor)
    if is_excluded.all():
        raise ValueError("penalty_factor is infinite for every column, which excludes them all.")
    if not factor[~is_excluded].any():
        cause = "penalty_factor is 0 for every column" if unpenalized is None else "unpenalized leaves no other column"
        raise ValueError(f"{cause}. For an unpenalized fit, use lam_list=[0].")
    if groups is not None:
        _check_equal_within(groups, factor, X)
    counted = np.where(is_excluded, 1.0, factor)
    counted /= counted.max()  # their sum could overflow
    if (column := first_true((factor > 0) & (counted < _WIDEST_FACTORS**-1))) is not None:
        raise ValueError(
            f"penalty_factor at {place('column', column, X.feature_names)} is over {_WIDEST_FACTORS:g} "
            "times smaller than the largest. Use 0 to leave a column unpenalized, and inf to exclude one."
        )
    return np.where(is_excluded, np.inf, counted / counted.mean())


def _check_equal_within(groups: FeatureGroups, factor: Floats, X: Matrix) -> None:
    first = np.unique(groups.of_column, return_index=True)[1][groups.of_column]
    if (column := first_true(factor != factor[first])) is not None:
        one, other = (f"{factor[j]:g} at {place('column', j, X.feature_names)}" for j in (int(first[column]), column))
        raise ValueError(
            f"A group has one penalty, but the factors of {groups.names[groups.of_column[column]]!r} are {one} and "
            f"{other}. Name the whole group in penalty_factor or unpenalized."
        )


def check_bounds(lower: Any, upper: Any, X: Matrix, groups: FeatureGroups | None) -> list[Floats] | None:
    """Both sides, or None if neither bounds anything."""
    if lower is None and upper is None:
        return None
    sides = []
    for name, given, sign in (("lower", lower, -1), ("upper", upper, 1)):
        if not (given is None or isinstance(given, Mapping) or np.ndim(given)):
            given = np.full(X.encoding.n_columns if X.encoding else X.values.shape[1], given)
        side = column_numbers(name, given, X, sign * np.inf, groups)
        if (column := first_true(sign * side < 0)) is not None:
            raise ValueError(
                f"{name} must be at {'least' if sign > 0 else 'most'} 0, since a path starts with coefficients of 0, "
                f"but is {side[column]:g} at {place('column', column, X.feature_names)}."
            )
        if groups and (column := first_true(np.isfinite(side) & (groups.sizes[groups.of_column] > 1))) is not None:
            raise ValueError(
                f"{name} bounds {place('column', column, X.feature_names)}, which is in the group "
                f"{groups.names[groups.of_column[column]]!r}. Only a column that stands alone can have a bound: "
                f"give {name} as a dict of those."
            )
        sides.append(side)
    return sides if np.isfinite(sides).any() else None
