"""How each column is penalized: its group, its factor and its bounds."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..model.groups import FeatureGroups
from ..support.arguments import check_choice
from ..support.arrays import Floats, Mask
from .columns import ColumnFinder, column_numbers, listed
from .feature_groups import Memberships, check_memberships, group_name, groups_from
from .matrix import Matrix
from .vectors import check_non_negative, first_true, place

_WIDEST_FACTORS = 1e304  # λmax would overflow


class Penalized(NamedTuple):
    groups: FeatureGroups | None  # None if every column stands alone
    factor: Floats  # for each of the groups' `members`; without overlap, those are the columns of X
    is_dropped: Mask  # by column


def check_penalized(feature_groups: Any, ungrouped: str, given: Any, unpenalized: Any, X: Matrix) -> Penalized:
    """`given` is `penalty_factor`. It is rescaled to a mean of 1, as in glmnet, where an infinite one counts as 1."""
    width, drops = X.values.shape[1], check_choice("ungrouped", ungrouped, ("keep", "drop")) == "drop"
    is_dropped = np.zeros(width, dtype=bool)
    if feature_groups is None:
        if drops:
            raise ValueError("ungrouped='drop' needs feature_groups, since without them it would drop every column.")
        groups = X.encoding.groups() if X.encoding and X.encoding.levels else None
        groups = groups if groups and groups.names.size < width else None
        factor = _factors(given, unpenalized, X, groups)
    else:
        if (found := check_memberships(feature_groups, X)).are_sets:
            groups, factor = _sets_and_factors(found, given, unpenalized, X)
        else:
            factor = _factors(given, unpenalized, X, groups := groups_from(found, X))
        if drops:
            is_dropped = (factor[:width] > 0) & ~np.isin(np.arange(width), found.columns)
            factor[:width][is_dropped] = np.inf
            groups = dataclasses.replace(groups, n_dropped=np.unique(groups.of_column[is_dropped]).size)
    if given is None and unpenalized is None and not drops:
        return Penalized(groups, factor, is_dropped)

    is_excluded, members = np.isinf(factor), np.arange(width) if groups is None else groups.members
    if is_excluded.all():
        cause = "ungrouped='drop'" if drops else "penalty_factor is infinite for every column, which"
        raise ValueError(f"{cause} excludes them all.")
    if not factor[~is_excluded].any():
        cause = "penalty_factor is 0 for every column" if unpenalized is None else "unpenalized leaves no other column"
        raise ValueError(f"{cause}. For an unpenalized fit, use lam_list=[0].")
    if groups is not None:
        _check_equal_within(groups, factor, X)
    counted = np.where(is_excluded, 1.0, factor)
    counted /= counted.max()  # their sum could overflow
    if (member := first_true((factor > 0) & (counted < _WIDEST_FACTORS**-1))) is not None:
        raise ValueError(
            f"penalty_factor at {place('column', int(members[member]), X.feature_names)} is over {_WIDEST_FACTORS:g} "
            "times smaller than the largest. Use 0 to leave a column unpenalized, and inf to exclude one."
        )
    return Penalized(groups, np.where(is_excluded, np.inf, counted / counted[~is_dropped[members]].mean()), is_dropped)


def _factors(given: Any, unpenalized: Any, X: Matrix, groups: FeatureGroups | None) -> Floats:
    factor = column_numbers("penalty_factor", given, X, 1.0, groups)
    check_non_negative("penalty_factor", factor, X.feature_names, "column")
    if unpenalized is not None:
        factor[ColumnFinder.of(X, groups).find("unpenalized", unpenalized)] = 0
    return factor


def _sets_and_factors(found: Memberships, given: Any, unpenalized: Any, X: Matrix) -> tuple[FeatureGroups, Floats]:
    """A gene that is unpenalized or excluded leaves its sets. A set's own factor holds for that set alone."""
    has_column, names = ColumnFinder.of(X).has, set(map(group_name, found.labels))

    def is_set(key: Any) -> bool:
        return isinstance(key, str) and key in names and not has_column(key)

    by_set = {}
    if isinstance(given, Mapping):
        by_set = {key: value for key, value in given.items() if is_set(key)}
        given = {key: value for key, value in given.items() if key not in by_set}
    if not (unpenalized is None or isinstance(unpenalized, slice)):
        keys = listed("unpenalized", unpenalized)
        by_set, unpenalized = by_set | dict.fromkeys(filter(is_set, keys), 0), [key for key in keys if not is_set(key)]
    factor = _factors(given, unpenalized, X, None)
    groups = groups_from(found.only((factor > 0) & np.isfinite(factor)), X)
    of_sets = Matrix(np.empty((0, len(by_set))), np.array(list(by_set), dtype=object))
    position, of_group = (
        {name: index for index, name in enumerate(by_set)},
        _factors(by_set or None, None, of_sets, None),
    )
    places = np.array([position.get(name, -1) for name in groups.names.tolist()], dtype=np.intp)[groups.of_member]
    return groups, np.where(places < 0, factor[groups.members], np.append(of_group, 1.0)[places])


def _check_equal_within(groups: FeatureGroups, factor: Floats, X: Matrix) -> None:
    of_member, members = groups.of_member, groups.members.tolist()
    first = np.unique(of_member, return_index=True)[1][of_member]
    if (member := first_true(factor != factor[first])) is not None:
        one, other = (
            f"{factor[j]:g} at {place('column', members[j], X.feature_names)}" for j in (first[member], member)
        )
        raise ValueError(
            f"A group has one penalty, but the factors of {groups.names[of_member[member]]!r} are {one} and "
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
        if groups and (column := first_true(np.isfinite(side) & _are_grouped(groups))) is not None:
            raise ValueError(
                f"{name} bounds {place('column', column, X.feature_names)}, which is in the group "
                f"{groups.names[groups.of_column[column]]!r}. Only a column that stands alone can have a bound: "
                f"give {name} as a dict of those."
            )
        sides.append(side)
    return sides if np.isfinite(np.array(sides)).any() else None


def _are_grouped(groups: FeatureGroups) -> Mask:
    return np.bincount(groups.members, groups.sizes[groups.of_member]) > 1
