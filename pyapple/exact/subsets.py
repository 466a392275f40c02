"""Paths on many subsets of the rows, which are given as row weights so that X need not be copied.

A subset stays in the batched solver while it can, and the single-path solver goes on from its last point. A solver
cannot cross to another process, and not all of them fit in memory at once. One that was let go is run again from its
beginning, which gives the same bits, so no result depends on the workers.
"""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..inputs.dataset import Dataset
from ..model.grid import NULL_LAMBDA
from ..model.points import Point
from ..record import stops
from ..support.arrays import Floats
from ..support.progress import Progress
from .batched.solver import BatchedSolver
from .batched.start import capacity, has_its_options
from .batched.tall_solver import TallSolver
from .partial_path import PartialPath, WholePath
from .path import Tracer
from .problem import Problem
from .request import Request
from .summary.coefficients import SubsetPath, in_design_units
from .tall_subsets import Subsets

__all__ = ["WHOLE", "Runner", "SubsetPaths", "Subsets", "solve_subsets"]

Runner = Callable[[Callable[..., Any], Sequence[tuple[Any, ...]]], Iterator[Any]]

WHOLE = -1  # the number of the path on all rows
_UNREAD_ENTRIES = 2**20  # numbers that may wait to be read
_SPARE_BYTES = 50e6  # with the size of X, what paused solvers may hold


def solve_subsets[T](
    data: Dataset,
    request: Request,
    weights: Subsets | Floats,
    read: Callable[[Dataset, Request, int, SubsetPath], T],
    *,
    own_grids: bool = False,
    ends: Callable[[int, Sequence[float], Point], stops.Stop | None] | None = None,
    with_whole: bool = True,
    count: int | None = None,
    run: Runner = itertools.starmap,
    bar: Progress | None = None,
) -> SubsetPaths[T]:
    """A path for each row of `weights`, which are 0 wherever the data's are, and `with_whole` that on all rows.

    By default the subsets take the λ of the path on all rows, and no rule ends them. With `own_grids`, or without that
    path, each has its own grid and ends by the request's rules. `ends` is a further rule: an `Ending` that first gets
    the path's number. Only what `read` makes of a subset's points is kept; it may get them in several stretches. After
    `count` points the result can `advance` further. The `bar` counts subsets.
    """
    subsets = weights if isinstance(weights, Subsets) else Subsets(data, len(weights), weights.__getitem__)
    whole, grid, parts = None, None, _in_bundles(data, request, subsets, with_whole)
    if with_whole:
        stands_in = subsets.covariances(data, WHOLE) or not parts  # the batched solver needs the blocks or the rows
        whole = WholePath(data, request, ends and functools.partial(ends, WHOLE), stands_in)
    if whole is not None and not own_grids:
        # With λmax = 0, the path is the null model; a subset solved at λ = 0 would be the opposite.
        grid = np.where(whole.tracer.lambda_max == 0, NULL_LAMBDA, whole.grid)
    paths = {
        subset: PartialPath(
            data.response.family, request if grid is None else None, ends and functools.partial(ends, subset)
        )
        for subset in range(subsets.size)
    }
    solved = SubsetPaths[T](data, _Job(request, subsets, read, grid), whole, paths, parts, run)
    length = max(request.grid.size, whole.grid.size if whole else 0)  # `max_features` can add a point
    solved.advance(min(count or length, length), bar)
    return solved


def _in_bundles(data: Dataset, request: Request, subsets: Subsets, with_whole: bool) -> Sequence[Sequence[int]]:
    """The subsets that go together in the batched solver, whatever the number of workers. None may suit it."""
    if not has_its_options(request, data.response):
        return []
    if subsets.bundles or (room := capacity(data) - with_whole) < 2:
        return subsets.bundles
    return [part.tolist() for part in np.array_split(np.arange(subsets.size), -(-subsets.size // room))]


class _Job(NamedTuple):
    request: Request
    subsets: Subsets
    read: Callable[[Dataset, Request, int, SubsetPath], Any]
    grid: Floats | None  # None where each subset has its own


class _Task:
    """It keeps its `solver` only within a process, and only where it is allowed to."""

    def __init__(self, paths: dict[int, PartialPath]) -> None:
        self.paths, self.n_bytes = paths, 0
        self.solver: Any = None
        self.stretches: list[tuple[int, Any]] = []  # each with its subset
        self.leavers: list[_Single] = []

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"solver": None}

    def is_due(self, count: int) -> bool:
        return any(path.n_points < count for path in self.paths.values())


class _Single(_Task):
    """One subset in the single-path solver. It goes on from its `last` point, which is in the units of X."""

    def __init__(self, subset: int, path: PartialPath, last: Point | None = None) -> None:
        super().__init__({subset: path})
        self._last, self._n_given, self._n_read = last, path.n_points, path.n_points

    def advance(self, data: Dataset, job: _Job, count: int) -> None:
        ((subset, path),), request = self.paths.items(), job.request
        if self.solver is None:
            response = dataclasses.replace(data.response, weights=job.subsets.weights(subset))
            problem = Problem.of(request.model, data.X.values, response, job.subsets.covariances(data, subset) or True)
            self.solver = Tracer(problem, request.method, path.rules)
            grid = self.solver.lay_out(request.grid) if job.grid is None else job.grid
            self.solver.begin(grid[self._n_given :], [in_design_units(problem, self._last)] if self._last else [])
        tracer, working = self.solver, self.solver.stepper.working
        path.follow(tracer, self._n_given - (self._last is not None), count)
        points, path.points = path.points, []
        if job.grid is not None and path.n_points < count:  # no solution is in reach, so the last stands for the rest
            tracer.advance(count)
            rest = job.grid[self._n_read + len(points) : count]
            points += [tracer.points[-1]._replace(lam=lam, kkt=0.0) for lam in rest]
        self._n_read += len(points)
        if points:
            self.stretches.append((subset, job.read(data, request, subset, SubsetPath(tracer.problem, points))))
        kept = working.size * (count + min(working.size, 2500))
        self.n_bytes = 16 * (working.block.n_entries + kept) + 150 * working.positions.size


class _Bundle(_Task):
    """Subsets in the batched solver. The path on all rows may be the first of them."""

    def __init__(self, paths: dict[int, PartialPath]) -> None:
        super().__init__(paths)
        self._subsets, self._last = list(paths), dict[int, Point]()  # the first is by the solver's numbers

    def begin(self, data: Dataset, job: _Job, whole: WholePath | None = None) -> None:
        request, subsets, X, last = job.request, job.subsets, data.X.values, self._subsets[-1]
        if subsets.bundles:
            blocks, member = subsets.blocks(data, last)
            problem = whole.problem if whole else Problem.of(request.model, X, data.response, blocks.pooled(0))
            members = [0 if subset == WHOLE else member + subset - last for subset in self._subsets]
            self.solver = solver = TallSolver.of_blocks(problem, data, request, blocks, members)
        else:
            problem = whole.problem if whole else Problem.of(request.model, X, data.response, False)
            weights = [data.response.weights if k == WHOLE else subsets.weights(k) for k in self._subsets]
            self.solver = solver = BatchedSolver.of(problem, data, request, np.array(weights))
        if solver is not None:
            solver.begin(request.grid if job.grid is None else job.grid, whole.tracer.lambda_max if whole else None)
            solver.drop([0] if whole and whole.tracer.stepper.runaway.size else [])

    def solve(self, data: Dataset, job: _Job, count: int, is_led: bool = False, bar: Progress | None = None) -> None:
        """To at least `count` points. If it `is_led`, only while the path on all rows is here, which may end first."""
        solver = self.solver
        while solver and solver.folds.size and solver.n_points < count and (not is_led or 0 in solver.folds):
            first, batch = solver.n_points, solver.advance()
            paths = {fold: self.paths.get(self._subsets[fold]) for fold in batch}
            solver.drop([fold for fold, path in paths.items() if path and not path.take(batch[fold], first)])
            unread = [path.points for subset, path in self.paths.items() if subset != WHOLE and path.points]
            sizes = [point.features.size + len(() if point.link is None else point.link) for *_, point in unread]
            if np.dot(sizes, [len(points) for points in unread]) > _UNREAD_ENTRIES:
                self._read(data, job)
            if bar:
                bar.advance(0)

    def advance(self, data: Dataset, job: _Job, count: int) -> None:
        if self.solver is None and WHOLE not in self._subsets:
            self.begin(data, job)
        self.solve(data, job, count)
        self._read(data, job)
        staying = [self._subsets[fold] for fold in self.solver.folds] if self.solver else []
        for subset in [k for k, path in self.paths.items() if k not in (WHOLE, *staying) and path.stop is None]:
            last = SubsetPath(self.solver.problem, [self._last[subset]]).point(0) if subset in self._last else None
            self.leavers.append(_Single(subset, self.paths.pop(subset), last))
        self.n_bytes = self.solver.n_bytes if staying else 0

    def _read(self, data: Dataset, job: _Job) -> None:
        for subset, path in self.paths.items():
            if subset != WHOLE and path.points:
                stretch = job.read(data, job.request, subset, SubsetPath(self.solver.problem, path.points))
                self.stretches.append((subset, stretch))
                self._last[subset], path.points = path.points[-1]._replace(link=None), []


def _advanced(data: Dataset, task: _Single | _Bundle, job: _Job, count: int, keeps_solver: bool) -> _Task:
    task.advance(data, job, count)
    task.solver = task.solver if keeps_solver else None
    return task


class SubsetPaths[T]:
    """`stretches` has what was read of each subset's points. They may go beyond `n_points`."""

    def __init__(
        self,
        data: Dataset,
        job: _Job,
        whole: WholePath | None,
        paths: dict[int, PartialPath],
        parts: Sequence[Sequence[int]],
        run: Runner,
    ) -> None:
        self._data, self._job, self._whole, self._run, self.paths = data, job, whole, run, paths
        self.stretches: list[list[T]] = [[] for _ in paths]
        self.n_points, self.repeats_work = 0, False
        parts = parts if whole is None or whole.tracer.lambda_max else []
        bundles = [{subset: paths[subset] for subset in part} for part in parts]
        self._led = _Bundle({WHOLE: whole} | bundles.pop(0)) if whole and bundles else None
        if self._led:
            self._led.begin(data, job, whole)
        self._bundles: list[Any] = [_Bundle(bundle) for bundle in bundles]
        self._singles: list[Any] = [] if parts else [_Single(*pair) for pair in paths.items()]

    @property
    def whole(self) -> WholePath:
        assert self._whole is not None
        return self._whole

    def advance(self, count: int, bar: Progress | None = None) -> None:
        """To at least `count` points. On a shared grid, the path on all rows may end sooner, and the others with it."""
        data, job, whole, led, asked = self._data, self._job, self._whole, self._led, count
        if whole is not None:
            if led:
                led.solve(data, job, count, True, bar)
            whole.advance(count, bar and bar.idle())
            if job.grid is not None:
                is_one_bundle = led and led.solver and led.solver.folds.size > len(self.paths)
                count = whole.n_points if is_one_bundle else min(count, whole.n_points)
        self.n_points = count
        goes_on = asked <= count < job.request.grid.size
        room = 8 * data.X.values.size + _SPARE_BYTES if goes_on else 0
        if led and count:
            led.advance(data, job, count)
            led.solver = led.solver if goes_on and led.n_bytes else None
            self._collect(led, bar)
        for tasks in (self._bundles, self._singles):  # the first add to the second
            due = [index for index, task in enumerate(tasks) if task.is_due(count)]
            for index in set(range(len(tasks))).difference(due):
                self._collect(tasks[index], bar)
            calls = [(data, tasks[index], job, count, goes_on) for index in due]
            for index, task in zip(due, self._run(_advanced, calls) if calls else (), strict=True):
                tasks[index], room = task, room - task.n_bytes
                task.solver = task.solver if room > 0 else None
                self.repeats_work |= task.solver is None and task.n_bytes > 0
                self._collect(task, bar)

    def _collect(self, task: _Task, bar: Progress | None) -> None:
        for subset, stretch in task.stretches:
            self.stretches[subset].append(stretch)
        self._singles += task.leavers
        task.stretches, task.leavers = [], []
        self.paths |= (own := {subset: path for subset, path in task.paths.items() if subset != WHOLE})
        if bar:
            bar.advance(len(own))
