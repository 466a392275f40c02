"""The model that each half-sample of `stability` keeps: its last with at most q penalized groups."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..exact.request import Request
from ..exact.subsets import Runner, Subsets, solve_subsets
from ..exact.summary.coefficients import SubsetPath
from ..inputs.dataset import Dataset
from ..model.grid import GridRequest
from ..model.points import Point
from ..record import stops
from ..support.arrays import Floats, Indices, Mask
from ..support.progress import Progress
from .solving import WorstPoint

_FINE_GRID = GridRequest(None, 200, 1e-4)


class Kept(NamedTuple):
    groups: Indices
    worst: WorstPoint


class Limit(NamedTuple):
    q: int
    group_of_column: Indices
    is_penalized: Mask  # by group

    def _groups_in(self, point: Point) -> Indices:
        return np.unique(self.group_of_column[point.features // np.size(point.intercept)])

    def ends(self, half: int, explained: Sequence[float], point: Point) -> stops.Stop | None:
        is_over = point.features.size > self.q and self.is_penalized[self._groups_in(point)].sum() > self.q
        return stops.too_many_features(self.q) if is_over else None

    def read(self, data: Dataset, request: Request, half: int, path: SubsetPath) -> Kept:
        return Kept(self._groups_in(path.points[-1]), WorstPoint.of(path.lambda_, path.kkt))

    @property
    def most_columns(self) -> int:
        sizes = np.bincount(self.group_of_column)
        return int(np.sort(sizes[self.is_penalized])[-self.q :].sum() + sizes[~self.is_penalized].sum())


def kept_by_halves(
    data: Dataset, request: Request, halves: Mask, limit: Limit, run: Runner, bar: Progress
) -> list[Kept]:
    """A half that goes from no penalized group to too many in one step is followed again, in short steps."""
    request = request._replace(rules=dataclasses.replace(request.rules, max_num=limit.most_columns))
    subsets = Subsets(data, len(halves), functools.partial(_weights_of, halves, data.response.weights))
    solved = solve_subsets(data, request, subsets, limit.read, ends=limit.ends, with_whole=False, run=run, bar=bar)
    kept, again = [], []
    for half, parts in enumerate(solved.stretches):
        groups, stop = parts[-1].groups if parts else np.zeros(0, dtype=np.intp), solved.paths[half].stop
        kept.append(Kept(groups, max((part.worst for part in parts), default=WorstPoint(0.0, 0.0))))
        if stop is not None and not stop.keeps_point and not limit.is_penalized[groups].any():
            again.append(half)
    if again and request.grid is not _FINE_GRID:
        finer = kept_by_halves(data, request._replace(grid=_FINE_GRID), halves[again], limit, run, bar.idle())
        for half, model in zip(again, finer, strict=True):
            kept[half] = model
    return kept


def _weights_of(halves: Mask, weights: Floats, half: int) -> Floats:
    return weights * halves[half]
