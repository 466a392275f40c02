"""AUC and Harrell's C, for every column of η at once. Tied scores count half. Without a pair, both are NaN."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ..model.response import Response
from ..support.arrays import Floats, Indices
from .life_table import has_late_entry, uncensored_in_stratum

_CELLS_AT_ONCE = 2**18
ROUNDING = 1e-12  # log odds or log hazards that differ by less are tied, as under a coefficient of 1e-17


def auc(response: Response, eta: Floats) -> Floats:
    """The weighted chance that a success scores above a failure."""
    n, length = eta.shape
    cells = (ranks_of(eta) + n * np.arange(length)[:, None]).ravel()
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


def concordance(response: Response, eta: Floats, is_uno: bool = False) -> Floats:
    """The weighted chance that an event scores above a row that is at risk with it, and has no event then."""
    if (timeline := _timeline(response, is_uno)) is None:
        return np.full(eta.shape[1], np.nan)
    rows, changes, events = timeline
    width = max(_CELLS_AT_ONCE // rows.size, 1)
    parts = [ranks_of(eta[:, start : start + width]) for start in range(0, eta.shape[1], width)]
    concordant = np.concatenate([_concordant(ranks[:, rows], changes, events) for ranks in parts])
    return concordant / (events @ np.cumsum(changes))


def uno_concordance(response: Response, eta: Floats) -> Floats:
    """Each pair is weighted by the inverse of its chance of staying uncensored, so C does not depend on that chance."""
    return concordance(response, eta, is_uno=True)


def reweighted_auc(scores: Floats, cases: np.ndarray, controls: np.ndarray | None = None) -> Callable[[Floats], Floats]:
    """From sets of row weights, one in each row, to their AUCs. A row is a case or a control in these shares."""
    ranks, controls = ranks_of(scores[:, None])[0], 1 - cases if controls is None else controls
    if not ranks.any():
        return lambda weights: np.where((weights @ cases > 0) & (weights @ controls > 0), 0.5, np.nan)
    ones, zeros = (rows[np.argsort(ranks[rows])] for rows in map(np.flatnonzero, (cases, controls)))
    below, up_to = (np.searchsorted(ranks[zeros], ranks[ones], side) for side in ("left", "right"))
    has_ties = bool((below < up_to).any())

    def under(weights: Floats) -> Floats:
        passed, own = np.zeros((len(weights), zeros.size + 1)), weights.take(ones, axis=1) * cases[ones]
        np.cumsum(weights.take(zeros, axis=1) * controls[zeros], axis=1, out=passed[:, 1:])
        beaten = (
            (passed.take(below, axis=1) + passed.take(up_to, axis=1)) / 2 if has_ties else passed.take(below, axis=1)
        )
        return (own * beaten).sum(axis=1) / (own * passed[:, -1:]).sum(axis=1)

    return under


def concordance_gradient(response: Response, scores: Floats, is_uno: bool = False) -> tuple[float, Floats]:
    """C, and its derivative in each row's weight, with the censoring's curve held fixed.

    It follows `_concordant`, and credits both rows of a pair.
    """
    if (timeline := _timeline(response, is_uno)) is None:
        return np.nan, np.zeros(scores.size)
    rows, changes, events = timeline
    ranks = ranks_of(scores[:, None])[0, rows]

    def by_row(failing: Floats, moving: Floats) -> Floats:
        """Each row's weight of such pairs. What later blocks add at its entry, they take away at its exit."""
        return np.bincount(rows, failing * moving.cumsum() - moving * failing.cumsum(), scores.size).astype(np.float64)

    pairs, concordant = by_row(events, changes), np.zeros(scores.size)
    for bit in reversed(range(int(ranks.max()).bit_length())):
        is_high = (ranks & (1 << bit)) > 0
        concordant += by_row(events * is_high, changes * ~is_high)
        moves = np.argsort(is_high, kind="stable")
        rows, ranks, changes, events = rows[moves], ranks[moves], changes[moves], events[moves]
    concordant += by_row(events, changes) / 2
    value = concordant.sum() / pairs.sum()
    return float(value), 2 * (concordant - pairs * value) / pairs.sum() / response.weights


def ranks_of(eta: Floats) -> Indices:
    """Shape (L, n): in each column of η, the number of distinct values below each."""
    scores = np.ascontiguousarray(eta.T)
    order = np.argsort(scores, axis=1)
    ordered = np.take_along_axis(scores, order, axis=1)
    ranks = np.zeros(scores.shape, dtype=np.intp)
    np.put_along_axis(ranks, order[:, 1:], np.cumsum(ordered[:, 1:] > ordered[:, :-1] + ROUNDING, axis=1), axis=1)
    return ranks


def _timeline(response: Response, is_uno: bool) -> tuple[Indices, Floats, Floats] | None:
    """Entries, exits and events in order: the row of each, its change to the weight at risk, and its event weight.

    It is None without a pair, and for Uno's C of rows that enter late, whose censoring has no simple estimate.
    """
    assert response.stop is not None
    weights, n, stop = response.weights, response.y.size, response.stop
    if not response.y.any() or (is_uno and has_late_entry(response)):
        return None
    strata = np.zeros(n, dtype=np.intp) if response.strata is None else response.strata
    chance = uncensored_in_stratum(response) if is_uno or response.competing is not None else np.ones(n)
    everyone, failing = np.arange(n), np.flatnonzero(response.y)
    events = weights[failing] / chance[failing] ** (2 * is_uno)
    # Each part has its rows, their times, their turns at one time, their changes, their events and their strata.
    # Failing rows leave, their events are compared, and only then do others leave or enter.
    parts: list[tuple] = [
        (everyone, -np.inf if response.start is None else response.start, 2, weights, 0.0, strata),
        (everyone, stop, np.where(response.y > 0, 0, 2), -weights, 0.0, strata),
        (failing, stop[failing], 1, 0.0, events, strata[failing]),
    ]
    if response.competing is not None:
        # As in Fine and Gray's risk sets, an event at t also meets each row that had a competing one at T < t, with
        # the weight G(t−)/G(T−). Those pairs get strata of their own.
        others, apart = np.flatnonzero(response.competing), strata + strata.max() + 1
        carried = weights[others] / chance[others]
        parts += [
            (others, stop[others], 2, carried, 0.0, apart[others]),
            (others, np.inf, 2, -carried, 0.0, apart[others]),
            (failing, stop[failing], 1, 0.0, events * chance[failing], apart[failing]),
        ]
    rows, times, turns, changes, events, strata = map(
        np.concatenate, zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    )
    order = np.lexsort((turns, times, strata))
    rows, changes, events = rows[order], changes[order], events[order]
    return (rows, changes, events) if (np.cumsum(np.sign(changes)) * events).any() else None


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
