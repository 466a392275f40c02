"""Random, balanced assignments of rows, or of whole groups of rows, to folds."""

import numpy as np

from ...model.likelihoods import FAMILIES
from ...model.response import Response
from ...support.arguments import check_integer
from ...support.arrays import Indices


def random_state(seed: int) -> np.random.RandomState:
    """NumPy freezes this generator's streams, so a seed gives the same folds under every release."""
    return np.random.RandomState(check_integer("seed", seed, at_least=0, at_most=2**32 - 1))


def kinds_of_rows(response: Response) -> Indices:
    """What folds are balanced on: the class; no, some or all successes; a count or none; an event or none."""
    y, family = response.y, FAMILIES[response.family]
    if family.is_quadratic:
        return np.zeros(len(y), dtype=np.intp)
    if family.has_several_outputs:
        return y.astype(np.intp)
    kinds = (y > 0).astype(np.intp)
    if response.trials is not None:
        return kinds + (y == 1)
    return kinds if response.strata is None else kinds * (response.strata.max() + 1) + response.strata


def count_units(response: Response, groups: Indices | None) -> int:
    """How many rows, or groups, have positive weight."""
    counts = response.weights > 0
    return int(counts.sum()) if groups is None else np.unique(groups[counts]).size


def assign_folds(response: Response, groups: Indices | None, n_folds: int, random: np.random.RandomState) -> Indices:
    """Each row's fold, from 0."""
    if groups is not None:
        return _assign_groups(response, groups, n_folds, random)
    order = random.permutation(response.weights.size)
    order = order[np.lexsort((kinds_of_rows(response)[order], response.weights[order] == 0))]
    folds = np.empty(order.size, dtype=np.intp)
    folds[order] = np.arange(order.size) % n_folds
    return folds


def _assign_groups(response: Response, groups: Indices, n_folds: int, random: np.random.RandomState) -> Indices:
    """Give each group to the fold that has least of the kinds of row that it holds."""
    kinds = kinds_of_rows(response)
    shares = np.zeros((groups.max() + 1, kinds.max() + 1))
    np.add.at(shares, (groups, kinds), response.weights > 0)
    sizes = shares.sum(axis=1)
    shares /= np.maximum(shares.sum(axis=0), 1)
    held, fold_sizes = np.zeros((n_folds, shares.shape[1])), np.zeros(n_folds)
    fold_of_group = np.empty(sizes.size, dtype=np.intp)
    # Large groups go first, so that small ones can even out the folds; but only roughly, so that draws differ.
    for group in np.argsort(-sizes * random.uniform(0.2, 1, sizes.size)):
        fold = fold_of_group[group] = np.lexsort((fold_sizes, held @ shares[group]))[0]
        held[fold] += shares[group]
        fold_sizes[fold] += sizes[group]
    return fold_of_group[groups]
