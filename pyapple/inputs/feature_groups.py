"""`feature_groups`: which columns enter together."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..model.groups import FeatureGroups
from ..support.arrays import Indices, Mask
from .columns import ColumnFinder, by_column
from .encoding import column_names
from .frames import is_pandas
from .gene_sets import GeneSets
from .matrix import Matrix
from .vectors import first_true, is_default_range, is_missing, listing, plain

_LEAST_MATCH = 0.1  # of a collection's genes or of X's columns, whichever are fewer


class Memberships(NamedTuple):
    """The user's groups, as pairs of a column and a position in `labels`."""

    labels: list[Any]
    columns: Indices
    codes: Indices
    n_absent: int | None = None  # the genes of a published collection that X lacks

    @property
    def are_sets(self) -> bool:
        """Whether they come from a collection, or overlap as one does."""
        return self.n_absent is not None or np.unique(self.columns).size < self.columns.size

    def only(self, is_kept: Mask) -> Memberships:
        """Those of these columns."""
        return self._replace(columns=self.columns[is_kept[self.columns]], codes=self.codes[is_kept[self.columns]])


def check_memberships(given: Any, X: Matrix) -> Memberships:
    if is_pandas(given, "Series") and len(given) < (X.encoding.n_columns if X.encoding else X.values.shape[1]):
        given = given if is_default_range(given.index) else given.groupby(given, sort=False, observed=True).groups
    found = _from_dict(given, X) if isinstance(given, Mapping) else _from_labels(given, X)
    if X.encoding is not None and X.encoding.levels:
        source = X.encoding.source[found.columns]
        _, pair, counts = np.unique(found.codes * X.encoding.n_columns + source, False, True, True)
        if (index := first_true(counts[pair] < X.encoding.widths[source])) is not None:
            name = X.encoding.names[source[index]]
            raise ValueError(
                f"feature_groups parts the levels of {name!r}, which enter together. Name {name!r} itself."
            )
    return found


def groups_from(found: Memberships, X: Matrix) -> FeatureGroups:
    """With a group for each other column of the table."""
    width, labels = X.values.shape[1], found.labels
    grouped, first = np.unique(found.columns, return_index=True)
    if X.encoding is None:
        source, own_names = np.arange(width), column_names(X.feature_names, width * (grouped.size < width))
    else:
        source, own_names = X.encoding.source, X.encoding.names
    codes, copies = len(labels) + source, np.delete(found.columns, first)
    codes[grouped] = found.codes[first]
    names = np.concatenate([np.fromiter(map(group_name, labels), dtype=object), own_names])
    used, starts, of_member = np.unique(np.append(codes, np.delete(found.codes, first)), True, True)
    order = np.argsort(starts)  # by their first columns
    of_member = np.argsort(order)[of_member]
    groups = FeatureGroups(of_member[:width], names[used[order]], n_absent=found.n_absent)
    return replace(groups, copies=copies, of_copy=of_member[width:]) if copies.size else groups


def _from_dict(given: Mapping[Any, Any], X: Matrix) -> Memberships:
    finder, n_absent = ColumnFinder.of(X), None
    if isinstance(given, GeneSets):
        genes = dict.fromkeys(gene for members in given.values() for gene in members)
        n_found, names = sum(map(finder.has, genes)), X.encoding.columns if X.encoding else X.feature_names
        n_columns = X.encoding.n_columns if X.encoding else X.values.shape[1]
        if n_found < max(_LEAST_MATCH * min(len(genes), n_columns), 1):
            own = "no names" if names is None else f"names such as {listing(names, most=5)}"
            raise ValueError(
                f"Only {n_found:,} of the {len(genes):,} genes of feature_groups are columns of X. The sets have names "
                f"such as {listing(list(genes), most=5)}, and X has {own}. Give both the same kind of identifier, "
                "from the same species."
            )
        given = {label: list(filter(finder.has, members)) for label, members in given.items()}
        n_absent = len(genes) - n_found
    parts = [np.unique(finder.find(f"feature_groups[{group_name(label)!r}]", keys)) for label, keys in given.items()]
    columns = np.concatenate([np.zeros(0, dtype=np.intp), *parts])
    return Memberships(list(given), columns, np.arange(len(parts)).repeat(list(map(len, parts))), n_absent)


def _from_labels(given: Any, X: Matrix) -> Memberships:
    if isinstance(given, list | tuple) and {list, np.ndarray, range} & set(map(type, given)):
        raise TypeError(
            "feature_groups takes a label for each column, or a dict from each group's name to its columns. "
            "For a list of lists, use dict(enumerate(lists))."
        )
    labels = by_column("feature_groups", given, X)
    if labels.dtype.kind in "iuU":
        distinct, codes = np.unique(labels, return_inverse=True)
        return Memberships(distinct.tolist(), np.arange(codes.size), codes)
    known = {label: code for code, label in enumerate(item for item in dict.fromkeys(labels) if not is_missing(item))}
    codes = np.array([known.get(label, -1) for label in labels], dtype=np.intp)
    return Memberships(list(known), np.flatnonzero(codes >= 0), codes[codes >= 0])


def group_name(label: Any) -> Any:
    """Text or a whole number, which a saved fit can hold."""
    if type(label) in (int, str):
        return label
    label = plain(label)
    is_whole = isinstance(label, Integral) or (isinstance(label, float) and label.is_integer())
    return int(label) if is_whole else str(label)
