"""A path's points so far, from whichever solver, and the reason that it ended."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..design.covariances import Covariances
from ..inputs.dataset import Dataset
from ..model.points import Point
from ..record import stops
from ..support.arrays import Floats
from ..support.progress import Progress
from .path import Tracer
from .problem import Problem
from .request import Request
from .stopping import is_flat

_LEAST_HALVINGS, _MOST_HALVINGS = 4, 16
Ending = Callable[[Sequence[float], Point], stops.Stop | None]  # from the deviance explained up to and at a point


class PartialPath:
    """It ends by `ends`, and by the rules of a `request`. Its reader may take the `points` away."""

    def __init__(self, family: str, request: Request | None, ends: Ending | None = None) -> None:
        self._family, self.rules, self._ends = family, request and request.rules, ends
        self._has_unpenalized = request is not None and not request.model.penalty_factor.all()
        self._min_gain = request.rules.min_gain if request and request.grid.lam_list is None else None
        self._is_convex = request is None or request.model.penalty.is_convex
        self.points: list[Point] = []
        self.stop: stops.Stop | None = None
        self._explained: list[float] = []
        self._sizes: list[int] = []

    @property
    def n_points(self) -> int:
        return len(self._explained)

    def take(self, points: Sequence[Point], first: int) -> bool:
        """The batched solver's points from the number `first` on. False once the path needs no more from it: it has
        ended, or a rule may apply, which the single-path solver must decide."""
        for point in points[self.n_points - first :]:
            stop = self._ending(point)
            is_kept = stop is None or stop.keeps_point
            if is_kept and self.rules is not None and self.rules.may_apply(point, self._has_unpenalized):
                return False
            if not self._add(point, stop):
                return False
        return True

    def follow(self, tracer: Tracer, first: int, count: int, bar: Progress | None = None) -> None:
        """To `count` points, from a `tracer` whose own begin with the number `first`."""
        while self.stop is None and self.n_points < count:
            tracer.advance((index := self.n_points - first) + 1)
            if index < len(tracer.points):
                self._add(tracer.points[index], self._ending(tracer.points[index]))
            if index >= len(tracer.points) or self.n_points == count:
                self.stop = self.stop or tracer.stop or (stops.END_OF_GRID if self.n_points < count else None)
            if bar:
                bar.advance(self.n_points - first - index)

    def _ending(self, point: Point) -> stops.Stop | None:
        explained = [*self._explained, point.explained]
        stop = self._ends and self._ends(explained, point)
        if stop is not None or self._min_gain is None:
            return stop
        # A concave path rests between entrants, so its gain is taken since the model had two coefficients fewer.
        smaller = (k for k, size in enumerate(self._sizes) if size < point.features.size - 1)
        since: list[int | None] = [None] if self._is_convex else list(smaller)
        is_over = bool(since) and is_flat(self._family, explained, self._min_gain, since[-1])
        return stops.gone_flat(self._min_gain) if is_over else None

    def _add(self, point: Point, stop: stops.Stop | None) -> bool:
        if stop is None or stop.keeps_point:
            self.points.append(point)
            self._explained.append(point.explained)
            self._sizes.append(point.features.size)
        self.stop = stop
        return stop is None


class WholePath(PartialPath):
    """The path on all rows."""

    def __init__(
        self, data: Dataset, request: Request, ends: Ending | None = None, stands_in: Covariances | bool = True
    ) -> None:
        super().__init__(data.response.family, request, ends)
        self.data, self.request = data, request
        self.problem = Problem.of(request.model, data.X.values, data.response, stands_in)
        self.tracer = Tracer(self.problem, request.method, request.rules)
        self.grid, self._has_begun = self.tracer.lay_out(request.grid), False
        if request.grid.lam_list is None:
            self.grid = _reaching_cap(self.problem, request, self.grid)

    def advance(self, count: int, bar: Progress | None = None) -> None:
        """By the single-path solver, until there are `count` points or the path ends."""
        if not self._has_begun and self.stop is None and self.n_points < count:
            self.tracer.begin(self.grid[self.n_points :], self.points)
            self._has_begun = True
        self.follow(self.tracer, 0, min(count, self.grid.size), bar)


def _reaching_cap(problem: Problem, request: Request, grid: Floats) -> Floats:
    """One step of the grid can go from well below `max_features` to above it. A λ that is found by bisection then
    goes inside that step."""
    if (cap := request.rules.cap) is None or cap.count(np.arange(cap.in_table.size)) <= cap.most:
        return grid

    def solved(lams: Floats, start: Sequence[Point] = ()) -> Tracer:
        tracer = Tracer(problem, request.method, request.rules)
        tracer.begin(lams, start)
        tracer.advance(lams.size + 2)
        return tracer

    def size(point: Point) -> int:
        return cap.count(problem.columns_in(point.features, point.values))

    path = solved(grid)
    if not (path.points and path.stop and path.stop.kind == stops.MAX_FEATURES):
        return grid
    best = last = path.points[-1]
    within, beyond = last.lam, grid[len(path.points)]
    for halving in range(_MOST_HALVINGS):
        # A few more halvings than it takes to reach the cap give the last entrant a coefficient that matters.
        if size(best) == cap.most and not 0 < halving < _LEAST_HALVINGS:
            break
        middle = math.sqrt(within) * math.sqrt(beyond)
        if len(found := solved(np.array([middle]), [last]).points) == 1:
            beyond = middle
        else:
            within, best = middle, found[1] if size(found[1]) >= size(best) else best
    return np.insert(grid, len(path.points), best.lam) if size(best) > size(last) else grid
