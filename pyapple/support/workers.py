"""BLAS threads, and independent tasks run through joblib."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from .arguments import check_integer
from .progress import Progress

T = TypeVar("T")


class _ThreadLimit:
    """The limit is process-wide, so fits in several Python threads share it, and the last one lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit: Any = None

    @functools.cached_property
    def _libraries(self) -> Any:
        import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController().select(user_api="blas")

    def acquire(self) -> None:
        with self._lock:
            if self._holders == 0:
                self._limit = self._libraries.limit(limits=1)
            self._holders += 1

    def release(self) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._limit.restore_original_limits()


_THREAD_LIMIT = _ThreadLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Run BLAS on one thread: a path's products are too small to share, and sums keep one order."""
    _THREAD_LIMIT.acquire()
    try:
        yield
    finally:
        _THREAD_LIMIT.release()


def check_n_jobs(n_jobs: int | None) -> int | None:
    if n_jobs == 0:
        raise ValueError("n_jobs must be a number of workers, or -1 for one on each core, not 0.")
    return None if n_jobs is None else check_integer("n_jobs", n_jobs, at_least=-(2**20))


def run_tasks(
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    *,
    unit: str,
    n_jobs: int | None,
    progress: bool | None,
) -> Iterator[T]:
    """Yield `function(*task)` for each task, in order, from joblib's current backend.

    Pass a large array as an argument of its own, and as the same object in each task. Local workers then map
    one copy of it, and Dask sends it to each worker once.
    """
    from joblib import Parallel, delayed

    calls = (delayed(_on_one_blas_thread)(function, *task) for task in tasks)
    pool = Parallel(n_jobs=n_jobs, batch_size=1, return_as="generator")
    # Closing the generator stops the workers, should Ctrl-C arrive between two results.
    with Progress(len(tasks), unit, progress) as bar, closing(pool(calls)) as results:
        for result in results:
            bar.advance()
            yield result


def _on_one_blas_thread(function: Callable[..., T], *arguments: Any) -> T:
    with one_blas_thread():
        return function(*arguments)
