"""The arguments that say how rows are split, checked, and the splits that they give."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ...inputs.matrix import Matrix
from ...inputs.sample import class_counts, why_unfittable
from ...inputs.vectors import aligned, as_labels, is_pandas, plain
from ...model.likelihoods import FAMILIES
from ...model.response import Response
from ...support.arguments import check_integer
from ...support.arrays import Indices
from .balancing import assign_folds, count_units, kinds_of_rows, random_state
from .splits import Split, from_labels, from_pairs, is_pair, restricted

_USUAL_FOLDS = 10


class Groups(NamedTuple):
    names: np.ndarray
    of_row: Indices  # positions in `names`


def check_groups(groups: Any, X: Matrix) -> Groups | None:
    return None if groups is None else Groups(*_row_labels("groups", groups, X))


@dataclass(frozen=True)
class Folding:
    """Folds to draw, a splitter to ask, or the user's own splits."""

    argument: str  # the one that messages name
    source: Any
    repeats: int
    groups: Groups | None
    seed: int
    can_be_fewer: bool = False  # whether `source` is only the most folds to draw

    @classmethod
    def drawn(cls, argument: str, n_folds: Any, repeats: int, groups: Groups | None, seed: int, X: Matrix) -> Folding:
        n_folds = check_integer(argument, n_folds, at_least=2, at_most=X.values.shape[0])
        return cls(argument, n_folds, check_integer("repeats", repeats, at_least=1), groups, seed)

    @classmethod
    def given(cls, argument: str, folds: Any, repeats: int, groups: Groups | None, X: Matrix) -> Folding:
        if check_integer("repeats", repeats, at_least=1) > 1:
            raise ValueError(
                f"repeats needs folds that are drawn at random, but {argument} gives them. "
                "Leave one out, or give a splitter that repeats, such as scikit-learn's RepeatedStratifiedKFold."
            )
        is_splitter = hasattr(folds, "split") and not isinstance(folds, str | bytes)
        return cls(argument, folds if is_splitter else _own_splits(argument, folds, X), 1, groups, 0)

    @classmethod
    def of_cv(
        cls, n_folds: int | None, folds: Any, repeats: int, groups: Groups | None, seed: int, X: Matrix
    ) -> Folding:
        if isinstance(folds, Integral):
            raise TypeError(f"folds takes labels, (train, test) pairs or a splitter. For a number, use K={folds}.")
        if folds is None and n_folds is None:
            return cls("K", _USUAL_FOLDS, check_integer("repeats", repeats, at_least=1), groups, seed, True)
        if folds is None:
            return cls.drawn("K", n_folds, repeats, groups, seed, X)
        return cls.given("folds", folds, repeats, groups, X)

    def choices(self, response: Response) -> list[Folding]:
        """The ways to split that may be tried, with the most folds first."""
        if not self.can_be_fewer:
            return [self]
        most = min(self.source, count_units(response, self.groups and self.groups.of_row))
        return [replace(self, source=n_folds) for n_folds in range(max(most, 2), 1, -1)]

    def splits(self, X: Any, response: Response, rows: Indices | None = None) -> list[Split]:
        """Checked splits of all rows, or of `rows`, which then are those that `response` gives a weight.

        X is what a splitter is shown.
        """
        check_classes_can_be_split(response)
        if isinstance(self.source, list):
            splits = self.source if rows is None else restricted(self.source, response)
            if not splits:
                raise ValueError(f"No split of {self.argument} has both training and test rows.")
        elif isinstance(self.source, int):
            splits = self._draw(response, np.arange(response.weights.size) if rows is None else rows)
        else:
            splits = self._ask_splitter(X, response, rows)
        for split in splits:
            self._check(split, response)
        return splits

    def _draw(self, response: Response, rows: Indices) -> list[Split]:
        part, random = response.take(rows), random_state(self.seed)
        groups = None if self.groups is None else np.unique(self.groups.of_row[rows], return_inverse=True)[1]
        n_units = count_units(part, groups)
        if groups is not None and self.source > n_units:
            raise ValueError(f"{self.argument} must be at most the number of groups, {n_units}, not {self.source}.")
        n_folds = check_integer(self.argument, self.source, at_least=2, at_most=n_units)
        return [
            split._replace(test=rows[split.test])
            for repeat in range(self.repeats)
            for split in from_labels(range(n_folds), assign_folds(part, groups, n_folds, random), repeat)
        ]

    def _ask_splitter(self, X: Any, response: Response, rows: Indices | None) -> list[Split]:
        if rows is None:
            rows = np.arange(response.weights.size)
        else:
            X = X.iloc[rows] if is_pandas(X, "DataFrame") else X[rows]
        part = response.take(rows)
        y = part.y if part.trials is None else kinds_of_rows(part)  # a stratified splitter cannot take shares
        groups = () if self.groups is None else (self.groups.names[self.groups.of_row[rows]],)
        return [
            split._replace(test=rows[split.test], train=None if split.train is None else rows[split.train])
            for split in from_pairs(self.argument, self.source.split(X, y, *groups), rows.size)
        ]

    def _check(self, split: Split, response: Response) -> None:
        fold = f"fold {split.name!r}" + (f" of repeat {split.repeat}" if self.repeats > 1 else "")
        tested, training = split.scored_rows(response), split.training(response)
        if not tested.size:
            raise ValueError(f"{fold[0].upper()}{fold[1:]} has no row with positive sample_weight.")
        if not training.weights.any():
            raise ValueError(f"Without {fold}, no training row has positive sample_weight.")
        if problem := why_unfittable(training):
            advice = "Spread those rows over several " + ("folds." if self.groups is None else "groups and folds.")
            raise ValueError(_why_too_rare(response) or f"Without {fold}, {problem}. {advice}")
        if self.groups is not None:
            names, of_row = self.groups
            if (shared := np.intersect1d(of_row[tested], of_row[training.weights > 0])).size:
                raise ValueError(
                    f"Group {plain(names[shared[0]])!r} has both training and test rows in {fold}. "
                    f"Make {self.argument} keep each group whole, as scikit-learn's GroupKFold does, or leave it out."
                )


def _why_too_rare(response: Response) -> str | None:
    """No choice of folds helps where one row alone makes y fit for a model."""
    y, family = response.y[response.weights > 0], FAMILIES[response.family]
    if family.has_times:
        kinds = {"events": y == 1}
    elif response.trials is not None:
        kinds = {"rows with a success": y > 0, "rows with a failure": y < 1}
    else:
        kinds = {} if family.has_classes else {"values above 0": y > 0}
    rare = [name for name, is_of_kind in kinds.items() if is_of_kind.sum() == 1]
    return f"At least two {rare[0]} are needed to cross-validate, but y has one." if rare else None


def for_splitters(X: Any, checked: Matrix) -> Any:
    """A pandas frame as the user gave it, since a splitter may go by its index; else the checked values."""
    return X if is_pandas(X, "DataFrame") else checked.values


def check_classes_can_be_split(response: Response) -> None:
    if response.classes is None or response.trials is not None:
        return
    y = response.y[response.weights > 0]
    if np.bincount(y.astype(np.intp), minlength=response.classes.size).min() < 2:
        found = class_counts(response.classes, y)
        raise ValueError(f"Cross-validation needs at least 2 rows of each class, but y has {found}.")


def _own_splits(argument: str, folds: Any, X: Matrix) -> list[Split]:
    n = X.values.shape[0]
    if isinstance(folds, Iterator):
        folds = list(folds)
    is_listed = isinstance(folds, list | tuple) or (isinstance(folds, np.ndarray) and folds.ndim > 0)
    if is_listed and (not len(folds) or is_pair(folds[0])):
        return from_pairs(argument, folds, n)
    if is_listed and is_pair(folds) and any(len(part) != n or np.asarray(part).dtype == bool for part in folds):
        raise ValueError(f"{argument} looks like one (train, test) pair. Put it in a list: {argument}=[(train, test)].")
    is_repeated = is_listed and all(np.shape(labels) == (n,) for labels in folds)
    splits = []
    for repeat, labels in enumerate(folds if is_repeated else [folds]):
        names, codes = _row_labels(argument, labels, X)
        if names.size < 2:
            raise ValueError(f"{argument} must have at least 2 different labels, but has 1.")
        splits += from_labels(names, codes, repeat)
    return splits


def _row_labels(argument: str, labels: Any, X: Matrix) -> tuple[np.ndarray, Indices]:
    return as_labels(argument, aligned(argument, labels, X.values.shape[0], X.row_labels), X.row_labels)
