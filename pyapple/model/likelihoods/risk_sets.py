"""Sums over Cox's risk sets, in time that is linear in the rows after one sort."""

import functools
from typing import Any

import numpy as np

from ...support.arrays import Floats, Indices
from ..response import Response

OVERFLOWS = 200.0  # a range of η beyond which one common scale would underflow a squared sum
_CANCELS = 9.0  # and one beyond which a difference of running sums loses too many digits


class RiskSets:
    """The distinct event times, sorted by stratum and then time, and the run of them at which each row is at risk."""

    def __init__(self, response: Response) -> None:
        stop, is_event = response.stop, response.y > 0
        assert stop is not None
        strata = np.zeros(stop.size, dtype=np.intp) if response.strata is None else response.strata
        times = np.unique(stop[is_event])

        def key(time: Floats) -> Indices:
            return strata * (times.size + 1) + np.searchsorted(times, time, side="right")

        stop_keys = key(stop)
        keys = np.unique(stop_keys[is_event])
        self.strata, self.times = keys // (times.size + 1), times[keys % (times.size + 1) - 1]
        opening = np.searchsorted(self.strata, strata)
        first = opening if response.start is None else np.searchsorted(keys, key(response.start), side="right")
        last = np.searchsorted(keys, stop_keys, side="right") - 1
        self.is_at_risk = first <= last
        self.last = np.maximum(last, 0)
        self.first = np.minimum(first, self.last)
        self._rows = self.is_at_risk.nonzero()[0]
        self._rows = self._rows[np.argsort(last[self._rows], kind="stable")]
        self._breaks = np.searchsorted(last[self._rows], np.arange(keys.size))
        self._bins = np.where(self.is_at_risk, last, keys.size)
        self._links = (self.strata[1:] == self.strata[:-1]).astype(np.float64)
        self._is_one_stratum = bool(self._links.all())
        self.late_rows = np.flatnonzero(self.is_at_risk & (first > opening))

    def at(self, eta: Floats) -> tuple[Floats, Floats, Sums]:
        """A risk for each row, a shift for each time, and the sums that turn those risks into exp(η − shift)."""
        top = eta.max()
        if top - eta.min() <= (_CANCELS if self.late_rows.size else OVERFLOWS):  # as it nearly always is
            risk = np.exp(eta - top)
            risk *= self.is_at_risk
            return risk, np.full(self.times.size, top), self.unscaled_sums()
        highest = np.maximum.reduceat(eta[self._rows], self._breaks)
        top = highest.max()
        extent = top - (eta[self._rows] if self.late_rows.size else highest).min()
        if self.late_rows.size and extent > _CANCELS:
            return self._by_tree(eta)
        links = None if self._is_one_stratum else self._links
        shift = np.full(highest.size, top)
        if extent > OVERFLOWS:
            lift = 2 * extent * self.strata  # so that a running maximum starts afresh in each stratum
            shift = np.maximum.accumulate((highest - lift)[::-1])[::-1] + lift
            links = np.exp(np.minimum(np.diff(shift), 0.0)) * self._links
        risk = np.exp(np.minimum(eta - shift[self.last], 1.0))
        risk *= self.is_at_risk
        return risk, shift, Sums(self, links)

    def unscaled_sums(self) -> Sums:
        """For risks that are all on one scale."""
        return Sums(self, None if self._is_one_stratum else self._links)

    def _by_tree(self, eta: Floats) -> tuple[Floats, Floats, Sums]:
        """Each node and each time is scaled by its own highest risk, which the tree's entries then carry."""
        cover, ancestors = (matrix.copy() for matrix in self._tree)
        highest = eta
        for matrix in (cover, ancestors):
            below, owner = highest[matrix.indices], np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
            highest = np.full(matrix.shape[0], -np.inf)
            np.maximum.at(highest, owner, below)
            matrix.data = np.exp(below - highest[owner])
        at_last = np.exp(np.minimum(eta - highest[self.last], 0.0))
        return self.is_at_risk.astype(np.float64), highest, _TreeSums(cover, ancestors, at_last)

    def by_last_time(self, by_row: Floats) -> Floats:
        return sums_by(self._bins, by_row, self.times.size + 1)[..., :-1]

    @functools.cached_property
    def entries(self) -> Any:
        """The sparse matrix that takes each late row to the last time before it enters."""
        return indicators([(self.first[self.late_rows] - 1, self.late_rows)], (self.times.size, self.last.size))

    @functools.cached_property
    def _tree(self) -> tuple[Any, Any]:
        """A binary tree over the times: the few nodes that cover each row's run, and each time's ancestors."""
        size = self.times.size
        rows, low, high = self._rows, self.first[self._rows] + size, self.last[self._rows] + size + 1
        times, node = np.arange(size), np.arange(size) + size
        covers, ancestors = [], []
        for _ in range((2 * size).bit_length()):
            at_low, at_high = (low < high) & (low % 2 == 1), (low < high) & (high % 2 == 1)
            covers += [(low[at_low], rows[at_low]), (high[at_high] - 1, rows[at_high])]
            ancestors.append((times[node > 0], node[node > 0]))
            low, high, node = (low + 1) // 2, high // 2, node // 2
        return indicators(covers, (2 * size, self.last.size)), indicators(ancestors, (size, 2 * size))


class Sums:
    """By running sums, along the last axis. `links` carry a sum from one time to the next, and are 0 between strata."""

    at_last: Floats | float = 1.0  # each row's coefficient in the sum at its last time

    def __init__(self, sets: RiskSets, links: Floats | None) -> None:
        self._sets = sets
        self._band = None if links is None else np.array([np.append(0.0, -links), np.ones(links.size + 1)], order="F")

    def over_rows(self, by_row: Floats) -> Floats:
        """For each time, the sum over the rows that are at risk."""
        sets = self._sets
        changes = sets.by_last_time(by_row)
        if sets.late_rows.size:
            changes -= (sets.entries @ by_row.T).T
        return self.remaining(changes)

    def over_times(self, by_time: Floats) -> Floats:
        """For each row that is ever at risk, the sum over those times."""
        sets, running = self._sets, self.running(by_time)
        sums = running.take(sets.last, axis=-1)
        return sums - running @ sets.entries if sets.late_rows.size else sums

    def running(self, by_time: Floats) -> Floats:
        return by_time.cumsum(axis=-1) if self._band is None else self._scan(by_time, "T")

    def remaining(self, by_time: Floats) -> Floats:
        """The transpose of `running`: the sum from each time on."""
        return by_time[..., ::-1].cumsum(axis=-1)[..., ::-1] if self._band is None else self._scan(by_time, "N")

    def _scan(self, values: Floats, transposed: str) -> Floats:
        """A running sum with links is the solution of a bidiagonal system."""
        from scipy.linalg.lapack import dtbtrs

        if not values.size:  # LAPACK's wrapper would write outside its arrays
            return values.copy()
        return dtbtrs(self._band, np.atleast_2d(values).T, trans=transposed, diag="U")[0].T.reshape(values.shape)


class _TreeSums(Sums):
    """With no subtraction, at the cost of a factor of log n."""

    def __init__(self, cover: Any, ancestors: Any, at_last: Floats) -> None:
        self._cover, self._ancestors, self.at_last = cover, ancestors, at_last

    def over_rows(self, by_row: Floats) -> Floats:
        return (self._ancestors @ (self._cover @ by_row.T)).T

    def over_times(self, by_time: Floats) -> Floats:
        return by_time @ self._ancestors @ self._cover


def sums_by(bins: Indices, values: Floats, size: int) -> np.ndarray:
    """Along the last axis. On runs of a few entries, `bincount` is several times as fast as `reduceat`."""
    if values.ndim == 1:
        return np.bincount(bins, values, size)
    if not len(values):  # the sums of nothing would be integers
        return np.zeros((0, size))
    bins = (bins + size * np.arange(len(values))[:, None]).ravel()
    return np.bincount(bins, values.ravel(), size * len(values)).reshape(len(values), size)


def indicators(cells: list[tuple[Indices, Indices]], shape: tuple[int, int]) -> Any:
    from scipy.sparse import csr_array

    rows, columns = np.concatenate(cells, axis=1)
    return csr_array((np.ones(rows.size), (rows, columns)), shape=shape)
