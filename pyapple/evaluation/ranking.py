"""AUC and Harrell's C, for every column of η at once. Tied scores count half. Without a pair, both are NaN."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..model.response import Response
from ..support.arrays import Floats, Indices, Mask

_CELLS_AT_ONCE = 2**18
ROUNDING = 1e-12  # log odds or log hazards that differ by less are tied, as under a coefficient of 1e-17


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
    against_others = class_log_odds(eta)
    against_rest = [
        auc(dataclasses.replace(response, y=(response.y == k).astype(np.float64)), against_others[:, int(k)])
        for k in np.unique(response.y)
    ]
    return np.mean(against_rest, axis=0)


def class_log_odds(eta: Floats) -> Floats:
    """Of each class against the rest, along the second axis."""
    others = [np.logaddexp.reduce(np.delete(eta, k, axis=1), axis=1) for k in range(eta.shape[1])]
    return eta - np.stack(others, axis=1)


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
    starts = np.flatnonzero(np.append(True, np.diff(scores[order]) > ROUNDING))
    ones, zeros = (np.add.reduceat(weights[:, order], starts, axis=1) for weights in (cases, controls))
    return (ones * (np.cumsum(zeros, axis=1) - zeros / 2)).sum(axis=1) / (ones.sum(axis=1) * zeros.sum(axis=1))


def concordance_gradient(response: Response, scores: Floats) -> Floats:
    """The derivative of C in each row's weight. It follows `_concordant`, and credits both rows of a pair."""
    rows, changes, events = _timeline(response)
    ranks, order = _ranks(scores[:, None])[0, rows], np.arange(rows.size)

    def by_row(steps: Indices, is_event: Mask | bool, is_at_risk: Mask | bool) -> Floats:
        """Each row's weight of such pairs. What later blocks add at its entry, they take away at its exit."""
        failing, moving = events[steps] * is_event, changes[steps] * is_at_risk
        parts = failing * moving.cumsum() - moving * failing.cumsum()
        return np.asarray(np.bincount(rows[steps], parts, scores.size), dtype=np.float64)

    pairs, concordant = by_row(order, True, True), np.zeros(scores.size)
    for bit in reversed(range(int(ranks.max()).bit_length())):
        is_high = (ranks[order] & (1 << bit)) > 0
        concordant += by_row(order, is_high, ~is_high)
        order = order[np.argsort(is_high, kind="stable")]
    concordant += by_row(order, True, True) / 2
    return 2 * (concordant - pairs * concordant.sum() / pairs.sum()) / pairs.sum() / response.weights


def _ranks(eta: Floats) -> Indices:
    """Shape (L, n): in each column of η, the number of distinct values below each."""
    scores = np.ascontiguousarray(eta.T)
    order = np.argsort(scores, axis=1)
    ordered = np.take_along_axis(scores, order, axis=1)
    ranks = np.zeros(scores.shape, dtype=np.intp)
    np.put_along_axis(ranks, order[:, 1:], np.cumsum(ordered[:, 1:] > ordered[:, :-1] + ROUNDING, axis=1), axis=1)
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
    from 0 in each such block.
    """
    total, order = np.zeros(len(ranks)), np.broadcast_to(np.arange(changes.size), ranks.shape)
    row_starts = changes.size * np.arange(len(ranks))[:, None]
    for bit in reversed(range(int(ranks.max()).bit_length())):
        is_high = (ranks & (1 << bit)) > 0
        total += (events[order] * is_high * np.cumsum(changes[order] * ~is_high, axis=1)).sum(axis=1)
        moves = np.argsort(is_high, axis=1, kind="stable") + row_starts
        ranks, order = ranks.take(moves), order.take(moves)
    return total + (events[order] * np.cumsum(changes[order], axis=1)).sum(axis=1) / 2
