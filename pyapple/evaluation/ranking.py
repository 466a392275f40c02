"""AUC and Harrell's C, for every column of η at once. Tied scores count half. Without a pair, both are NaN."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..model.likelihoods import Multinomial
from ..model.response import Response
from ..support.arrays import Floats, Indices

_CELLS_AT_ONCE = 2**18


def auc(response: Response, eta: Floats) -> Floats:
    """The weighted chance that a success scores above a failure."""
    n, length = eta.shape
    cells = (_ranks(eta) + n * np.arange(length)[:, None]).ravel()
    ones, zeros = (
        np.bincount(cells, np.tile(response.weights * share, length), n * length).reshape(length, n)
        for share in (response.y, 1 - response.y)
    )
    # Each column is summed in the order of its own ranks, so equal rankings give equal values to the last bit.
    pairs = (response.weights @ response.y) * (response.weights @ (1 - response.y))
    return (ones * (np.cumsum(zeros, axis=1) - zeros / 2)).sum(axis=1) / (pairs or np.nan)


def mean_auc(response: Response, eta: Floats) -> Floats:
    """The mean AUC of each class against the rest, over the classes that are present. η has shape (n, K, L)."""
    probability = Multinomial.mean(eta)
    against_rest = [
        auc(dataclasses.replace(response, y=(response.y == k).astype(np.float64)), probability[:, int(k)])
        for k in np.unique(response.y)
    ]
    return np.mean(against_rest, axis=0)


def concordance(response: Response, eta: Floats) -> Floats:
    """The weighted chance that an event scores above a row that is at risk with it, and has no event then."""
    rows, changes, events = _timeline(response)
    if not (np.cumsum(np.sign(changes)) * events).any():
        return np.full(eta.shape[1], np.nan)
    width = max(_CELLS_AT_ONCE // rows.size, 1)
    parts = [_ranks(eta[:, start : start + width]) for start in range(0, eta.shape[1], width)]
    concordant = np.concatenate([_concordant(ranks[:, rows], changes, events) for ranks in parts])
    return concordant / (events @ np.cumsum(changes))


def reweighted_auc(scores: Floats, cases: Floats, controls: Floats) -> Floats:
    """One AUC of the same scores for each row of weights."""
    order = np.argsort(scores)
    starts = np.flatnonzero(np.append(True, scores[order][1:] != scores[order][:-1]))
    ones, zeros = (np.add.reduceat(weights[:, order], starts, axis=1) for weights in (cases, controls))
    return (ones * (np.cumsum(zeros, axis=1) - zeros / 2)).sum(axis=1) / (ones.sum(axis=1) * zeros.sum(axis=1))


def reweighted_concordance(response: Response, scores: Floats, weights: Floats) -> Floats:
    """One C of the same scores for each row of `weights`, which take the place of the response's."""
    rows, signs, is_event = _timeline(dataclasses.replace(response, weights=np.ones(scores.size)))
    changes, events = weights[:, rows] * signs, weights[:, rows] * is_event
    pairs = (events * np.cumsum(changes, axis=1)).sum(axis=1)
    has_pair = (events * np.cumsum(np.sign(changes), axis=1)).any(axis=1)
    return _concordant(_ranks(scores[:, None])[:, rows], changes, events)[:, 0] / np.where(has_pair, pairs, np.nan)


def _ranks(eta: Floats) -> Indices:
    """Shape (L, n): in each column of η, the number of distinct values below each."""
    scores = np.ascontiguousarray(eta.T)
    order = np.argsort(scores, axis=1)
    ordered = np.take_along_axis(scores, order, axis=1)
    ranks = np.zeros(scores.shape, dtype=np.intp)
    np.put_along_axis(ranks, order[:, 1:], np.cumsum(ordered[:, 1:] != ordered[:, :-1], axis=1), axis=1)
    return ranks


def _timeline(response: Response) -> tuple[Indices, Floats, Floats]:
    """Entries, exits and events in order: the row of each, its change to the weight at risk, and its event weight."""
    weights, n = response.weights, response.y.size
    everyone, failing = np.arange(n), np.flatnonzero(response.y)
    rows = np.concatenate([everyone, everyone, failing])
    start = np.full(n, -np.inf) if response.start is None else response.start
    times = np.concatenate([start, np.asarray(response.stop)[rows[n:]]])
    # At one time, failing rows leave, their events are compared, and only then do others leave or enter.
    turns = np.concatenate([np.full(n, 2), np.where(response.y > 0, 0, 2), np.ones(failing.size)])
    strata = np.zeros(rows.size) if response.strata is None else response.strata[rows]
    order = np.lexsort((turns, times, strata))
    changes = np.concatenate([weights, -weights, np.zeros(failing.size)])
    return rows[order], changes[order], np.concatenate([np.zeros(2 * n), weights[failing]])[order]


def _concordant(ranks: Indices, changes: Floats, events: Floats) -> Floats:
    """The weight of the concordant pairs, in one pass for each bit of the ranks.

    A pair is decided at the highest bit where its ranks differ. Stable sorts on the higher bits have put the steps
    that agree in those side by side, in time order. Every row that enters also leaves, so one running sum starts
    from 0 in each such block. `changes` and `events` may have a first axis, for several sets of weights.
    """
    total, order = 0.0, np.broadcast_to(np.arange(ranks.shape[1]), ranks.shape)
    row_starts = ranks.shape[1] * np.arange(len(ranks))[:, None]
    for bit in reversed(range(int(ranks.max()).bit_length())):
        is_high = (ranks & (1 << bit)) > 0
        total += (events.take(order, -1) * is_high * np.cumsum(changes.take(order, -1) * ~is_high, -1)).sum(-1)
        moves = np.argsort(is_high, axis=1, kind="stable") + row_starts
        ranks, order = ranks.take(moves), order.take(moves)
    return total + (events.take(order, -1) * np.cumsum(changes.take(order, -1), -1)).sum(-1) / 2
