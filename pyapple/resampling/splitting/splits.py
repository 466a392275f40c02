"""Splits of the rows into a training set and a test set, and the forms in which users give them."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...inputs.vectors import plain
from ...model.response import Response
from ...support.arrays import Indices


class Split(NamedTuple):
    name: Any  # for messages
    repeat: int  # no row is tested twice in one repeat
    test: Indices
    train: Indices | None = None  # None for all other rows; a row that is listed twice counts twice

    def training(self, response: Response) -> Response:
        """The training set, with weights of 0 for the other rows, so that X need not be copied."""
        if self.train is None:
            weights = response.weights.copy()
            weights[self.test] = 0
        else:
            weights = response.weights * np.bincount(self.train, minlength=response.weights.size)
        return dataclasses.replace(response, weights=weights)

    def scored_rows(self, response: Response) -> Indices:
        return self.test[response.weights[self.test] > 0]


def from_labels(names: Iterable[Any], folds: Indices, repeat: int) -> list[Split]:
    """`folds` holds each row's position in `names`."""
    return [Split(plain(name), repeat, np.flatnonzero(folds == fold)) for fold, name in enumerate(names)]


def as_fold_labels(splits: Sequence[Split], n: int) -> Indices | None:
    """Each row's fold, shape (n,) or (repeats, n); or None, if labels cannot describe these splits."""
    folds = np.full((splits[-1].repeat + 1, n), -1, dtype=np.intp)
    for split in splits:
        folds[split.repeat, split.test] = folds[split.repeat].max() + 1
    if folds.min() < 0 or any(split.train is not None for split in splits):
        return None
    return folds[0] if len(folds) == 1 else folds


def is_pair(value: Any) -> bool:
    is_sized = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    return is_sized and len(value) == 2 and all(np.ndim(part) == 1 for part in value)


def from_pairs(argument: str, pairs: Iterable[Any], n: int) -> list[Split]:
    """Checked (train, test) pairs. A new repeat begins where a row would be tested again."""
    splits, repeat, is_tested = [], 0, np.zeros(n, dtype=bool)
    for number, pair in enumerate(pairs):
        where = f"Split {number} of {argument}"
        if not is_pair(pair):
            raise ValueError(f"{where} must be a pair (train, test) of vectors of row positions.")
        train, test = _positions(where, "training", pair[0], n), np.unique(_positions(where, "test", pair[1], n))
        uses = np.bincount(train, minlength=n)
        if uses[test].any():
            raise ValueError(f"{where} has row {test[uses[test] > 0][0]} in both its training and its test rows.")
        if is_tested[test].any():
            repeat, is_tested[:] = repeat + 1, False
        is_tested[test], uses[test] = True, 1
        splits.append(Split(number, repeat, test, None if (uses == 1).all() else train))
    if not splits:
        raise ValueError(f"{argument} has no split. A generator can be used only once; pass a list or the splitter.")
    return splits


def _positions(where: str, role: str, values: Any, n: int) -> Indices:
    rows = np.asarray(values)
    if rows.dtype == bool and rows.size == n:
        rows = np.flatnonzero(rows)
    if not rows.size:
        raise ValueError(f"{where} has no {role} rows.")
    if rows.dtype.kind not in "iu":
        raise TypeError(f"{where} must give its {role} rows as integer positions, or as a mask of length {n:,}.")
    if (outside := rows[(rows < 0) | (rows >= n)]).size:
        raise ValueError(f"{where} has the {role} row {outside[0]}, but positions in X run from 0 to {n - 1}.")
    return rows.astype(np.intp)


def restricted(splits: Sequence[Split], response: Response) -> list[Split]:
    """The splits that still train and test on something when `response` leaves rows out."""
    return [split for split in splits if split.scored_rows(response).size and split.training(response).weights.any()]
