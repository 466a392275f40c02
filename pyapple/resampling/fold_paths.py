"""The folds' paths, advanced together. Each is a subproblem while it can be, and then the single-path solver's.

A solver cannot cross to another process, and not all of them fit in memory at once. One that was let go is run again
from its beginning, which gives the same bits, so no result depends on the workers.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..exact.batched.solver import BatchedSolver
from ..exact.batched.start import capacity
from ..exact.path import Tracer
from ..exact.problem import Problem
from ..exact.request import Request
from ..exact.subsets import SubsetPath, resume, subset_tracer
from ..exact.whole_path import WholePath
from ..inputs.dataset import Dataset
from ..model.points import Point
from ..support.arrays import Floats
from ..support.progress import Progress
from .solving import NULL_LAMBDA, Runner
from .splitting.splits import Split

T = TypeVar("T")
Reader = Callable[[Dataset, Request, Split, SubsetPath], T]  # what is kept of a stretch of a fold's path

_UNREAD_ENTRIES = 2**20  # numbers that may wait to be read
_SPARE_BYTES = 50e6  # with the size of X, what paused solvers may hold
_WAVE = 8  # bundles whose folds are finished before the next are begun


class _Task:
    """It keeps its `_solver` only within a process, and only where it is allowed to."""

    _solver: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_solver": None}


class _Report(NamedTuple):
    stretches: list[tuple[int, Any]]  # each with its fold
    leavers: list[_SinglePath]
    n_bytes: int = 0  # that its solver still holds


class _SinglePath(_Task):
    """A fold that has `n_read` points, and goes on from the `last`."""

    def __init__(self, fold: int, split: Split, n_read: int, last: Point | None) -> None:
        self.fold, self._split, self._n_given, self._last = fold, split, n_read, last
        self.n_read = n_read
        self.n_solved: int | None = None

    def advance(self, data: Dataset, request: Request, grid: Floats, count: int, read: Reader[Any]) -> _Report:
        tracer: Tracer = self._solver or subset_tracer(data, request, self._split.training(data.response).weights)
        if self._solver is None:
            resume(tracer, grid[self._n_given :], self._last)
        self._solver, skipped = tracer, self._n_given - (self._last is not None)
        tracer.advance(count - skipped)
        points = tracer.points[self.n_read - skipped : count - skipped]
        if (end := len(tracer.points) + skipped) < count:  # no solution is in reach, so the last stands for the rest
            self.n_solved = end
            points += [tracer.points[-1]._replace(lam=lam, kkt=0.0) for lam in grid[max(end, self.n_read) : count]]
        self.n_read, working = count, tracer.stepper.working
        n_bytes = (
            16 * (working.block.n_entries + working.size * (count + min(working.size, 2500)))
            + 150 * working.positions.size
        )
        return _Report([(self.fold, read(data, request, self._split, SubsetPath(tracer.problem, points)))], [], n_bytes)


class _Bundle(_Task):
    """Folds in the batched solver. `batched` and their `problem` are given where the path on all rows leads them."""

    def __init__(self, splits: dict[int, Split], whole: WholePath | None = None) -> None:
        self.splits, self._first = splits, int(whole is not None)
        self._places = {fold: place + self._first for place, fold in enumerate(splits)}  # of those still here
        self._n_read, self._last = dict.fromkeys(splits, 0), dict[int, Point]()
        self._n_passed = dict.fromkeys(splits, 0)  # of the present solver's points
        self._report = _Report([], [])
        if whole is not None:
            self._solver = whole.batched, whole.problem

    def advance(self, data: Dataset, request: Request, grid: Floats, count: int, read: Reader[Any]) -> _Report:
        if self._solver is None:
            problem = Problem.of(request.model, data.X.values, data.response)
            weights = np.array([split.training(data.response).weights for split in self.splits.values()])
            self._solver, self._n_passed = (
                (BatchedSolver.of(problem, data, request, weights), problem),
                dict.fromkeys(self.splits, 0),
            )
            if self._solver[0] is not None:
                self._solver[0].begin(grid)
        batched = self._solver[0]
        while batched is not None and batched.folds.size and batched.n_points < count:
            batched.advance()
            self.read_if_many(data, request, read)
        self._read(data, request, read)
        report, self._report = self._report, _Report([], [])
        for fold in [fold for fold, place in self._places.items() if batched is None or place not in batched.folds]:
            last = SubsetPath(self._solver[1], [self._last[fold]]).point(0) if fold in self._last else None
            report.leavers.append(_SinglePath(fold, self.splits[fold], self._n_read[fold], last))
            del self._places[fold]
        return report._replace(n_bytes=batched.n_bytes if self._places else 0)

    @property
    def staying(self) -> list[int]:
        return list(self._places)

    def read_if_many(self, data: Dataset, request: Request, read: Reader[Any]) -> None:
        unread = [points for points in self._solver[0].points[self._first :] if points]
        if sum(len(points) * (points[-1].features.size + points[-1].link.size) for points in unread) > _UNREAD_ENTRIES:
            self._read(data, request, read)

    def _read(self, data: Dataset, request: Request, read: Reader[Any]) -> None:
        batched, problem = self._solver
        for fold, place in self._places.items() if batched is not None else ():
            points, batched.points[place] = batched.points[place], []
            unread = points[self._n_read[fold] - self._n_passed[fold] :]
            self._n_passed[fold] += len(points)
            if unread:
                self._report.stretches.append(
                    (fold, read(data, request, self.splits[fold], SubsetPath(problem, unread)))
                )
                self._n_read[fold], self._last[fold] = self._n_passed[fold], unread[-1]._replace(link=None)


def _advanced(
    data: Dataset, task: Any, request: Request, grid: Floats, count: int, read: Reader[Any], keeps: bool
) -> Any:
    report = task.advance(data, request, grid, count, read)
    if not keeps:
        task._solver = None
    return task, report


class FoldPaths(Generic[T]):
    """The path on all rows, and at its λ, what `read` keeps of each fold's. No rule ends a fold's path."""

    def __init__(self, data: Dataset, request: Request, splits: Sequence[Split], read: Reader[T], run: Runner) -> None:
        self._data, self._request, self._read, self._run = data, request, read, run
        self.stretches: list[list[T]] = [[] for _ in splits]
        room = capacity(data, request)
        parts = np.array_split(np.arange(len(splits)), -(-len(splits) // (room - 1))) if room else []
        bundles = [{fold: splits[fold] for fold in part.tolist()} for part in parts]
        company = [split.training(data.response).weights for split in bundles[0].values()] if bundles else []
        self.whole = WholePath(data, request, company)
        self._led = _Bundle(bundles[0], self.whole) if bundles else None
        self._bundles = [_Bundle(bundle) for bundle in bundles[1:]]
        self._single = {} if bundles else {fold: _SinglePath(fold, split, 0, None) for fold, split in enumerate(splits)}
        # With λmax = 0, the path is the null model; a fold solved at λ = 0 would be the opposite.
        self._grid = np.where(self.whole.tracer.lambda_max == 0, NULL_LAMBDA, self.whole.grid)
        self.n_points, self.repeats_work = 0, False

    @property
    def n_solved(self) -> list[int]:
        """How many of its points each fold really solved."""
        ends = {fold: single.n_solved for fold, single in self._single.items()}
        return [min(ends.get(fold) or self.n_points, self.n_points) for fold in range(len(self.stretches))]

    def advance(self, count: int, by_point: Progress | None = None, by_fold: Progress | None = None) -> None:
        """To at least `count` points, or to the end of the path on all rows. The stretches may go further."""
        led, tick = self._led, by_fold.advance if by_fold else lambda _: None
        read = None if led is None else functools.partial(led.read_if_many, self._data, self._request, self._read)
        self.whole.advance(count, by_point, read)
        if led and len(led.staying) == len(self.stretches) and self.whole.is_batched:
            count = max(count, len(self.whole.points))  # the folds have solved these too
        self.n_points = min(count, len(self.whole.points))
        self._room = self._data.X.values.size * 8 + _SPARE_BYTES if self.n_points == count < self._grid.size else 0
        if not self.n_points:
            return
        waiting = list(self._single)
        if led and led.staying:
            waiting += self._take(led.advance(self._data, self._request, self._grid, self.n_points, self._read))
            tick(len(led.staying))
            if not (led.staying and self._room) and not self.whole.is_batched:
                led._solver = self.whole.batched = None
        for first in range(0, len(self._bundles) + _WAVE, _WAVE):
            for _ in self._advance_each(self._single, waiting):
                tick(1)
            wave, waiting = range(first, min(first + _WAVE, len(self._bundles))), []
            for index, leavers in self._advance_each(self._bundles, [i for i in wave if self._bundles[i].staying]):
                waiting += leavers
                tick(len(self._bundles[index].staying))

    def _take(self, report: _Report) -> list[int]:
        for fold, stretch in report.stretches:
            self.stretches[fold].append(stretch)
        self._single |= {single.fold: single for single in report.leavers}
        return [single.fold for single in report.leavers]

    def _advance_each(self, tasks: Any, keys: list[int]) -> Iterator[tuple[int, list[int]]]:
        """Each task's key once it is done, with the folds that it let go."""
        common = self._request, self._grid, self.n_points, self._read, self._room > 0
        yield from ((key, []) for key in keys if getattr(tasks[key], "n_read", 0) >= self.n_points)
        keys = [key for key in keys if getattr(tasks[key], "n_read", 0) < self.n_points]
        calls = [(self._data, tasks[key], *common) for key in keys]
        for key, (task, report) in zip(keys, self._run(_advanced, calls) if calls else (), strict=True):
            tasks[key], self._room = task, self._room - report.n_bytes
            if self._room < 0:
                task._solver = None
            self.repeats_work |= task._solver is None and report.n_bytes > 0
            yield key, self._take(report)
