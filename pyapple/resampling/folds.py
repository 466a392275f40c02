"""Assigning rows to folds."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ..inputs.matrix import Matrix
from ..inputs.sample import class_counts, why_unfittable
from ..inputs.vectors import aligned, as_labels, plain
from ..model.response import Response
from ..support.arguments import check_integer
from ..support.arrays import Indices, Mask


def assign_folds(X: Matrix, response: Response, n_folds: int, labels: Any, seed: int) -> Indices:
    """Each row's fold, counted from 0: from the user's `labels`, or else drawn."""
    counts = response.weights > 0
    if response.classes is not None and min(np.bincount(response.y[counts].astype(np.intp))) < 2:
        found = class_counts(response.classes, response.y[counts])
        raise ValueError(f"Cross-validation needs at least 2 rows of each class, but y has {found}.")
    if labels is None:
        n_folds = check_integer("K", n_folds, at_least=2, at_most=int(counts.sum()))
        names, folds = np.arange(n_folds), _draw(response, n_folds, seed)
    else:
        names, folds = as_labels("folds", aligned("folds", labels, counts.size, X.row_labels), X.row_labels)
        if names.size < 2:
            raise ValueError("folds must have at least 2 different labels, but has 1.")
    for fold, name in enumerate(names):
        if not counts[folds == fold].any():
            raise ValueError(f"Fold {plain(name)!r} has no row with positive sample_weight.")
        if problem := why_unfittable(without(response, folds == fold)):
            raise ValueError(f"Without fold {plain(name)!r}, {problem}. Spread those rows over several folds.")
    return folds


def without(response: Response, held_out: Mask) -> Response:
    """The training set, as weights of 0, so that X need not be copied."""
    return dataclasses.replace(response, weights=np.where(held_out, 0.0, response.weights))


def _draw(response: Response, n_folds: int, seed: int) -> Indices:
    """Shuffle, group by class (for counts, zero or not), and deal the rows round the folds."""
    random = np.random.RandomState(check_integer("seed", seed, at_least=0, at_most=2**32 - 1))
    order = random.permutation(response.y.size)
    order = order[np.lexsort((response.y[order] > 0, response.weights[order] == 0))]
    folds = np.empty(order.size, dtype=np.intp)
    folds[order] = np.arange(order.size) % n_folds
    return folds
