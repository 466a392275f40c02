"""BLAS threads, and independent tasks run through joblib."""

import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import Any

import numpy as np

from .arguments import check_integer
from .progress import Progress


@contextmanager
def blas_threads(n: int) -> Iterator[None]:
    """Run BLAS on `n` threads. Where blocks overlap or nest, and share one pool, the smallest `n` holds."""
    _SHARED_POOLS.hold(n)
    try:
        changed = {pool: pool.num_threads for pool in _pools(shared=False) if pool.num_threads != n}
        _resize(dict.fromkeys(changed, n))
        try:
            yield
        finally:
            _resize(changed)
    finally:
        _SHARED_POOLS.release(n)


def one_blas_thread() -> AbstractContextManager[None]:
    """Run BLAS on one thread: a path's products are too small to share, and sums keep one order."""
    return blas_threads(1)


class _SharedPools:
    """Their size is the whole process's, so fits in several Python threads share it, and the last one restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._wishes: list[int] = []
        self._users_sizes: dict[Any, int] = {}
        self._left_at: dict[Any, int] = {}

    def hold(self, n: int) -> None:
        with self._lock:
            self._note_users_sizes()
            self._wishes.append(n)
            self._apply()

    def release(self, n: int) -> None:
        with self._lock:
            self._note_users_sizes()
            self._wishes.remove(n)
            self._apply()

    def _note_users_sizes(self) -> None:
        """A size that we did not leave is the user's, even if it was set in the middle of a fit."""
        for pool in _pools(shared=True):
            if not self._wishes or pool.num_threads != self._left_at[pool]:
                self._users_sizes[pool] = pool.num_threads

    def _apply(self) -> None:
        if self._wishes:
            _resize({pool: 1 if _is_scipys_own(pool) else min(self._wishes) for pool in self._users_sizes})
        else:
            _resize(self._users_sizes, insist=True)
        self._left_at = {pool: pool.num_threads for pool in self._users_sizes}


_SHARED_POOLS = _SharedPools()


def _is_scipys_own(pool: Any) -> bool:
    """SciPy's wheels bring a second OpenBLAS. Idle threads spin, so two busy pools are slower than none."""
    return "scipy.libs" in pool.filepath or os.path.join("scipy", ".dylibs") in pool.filepath


def _resize(sizes: dict[Any, int], insist: bool = False) -> None:
    """threadpoolctl 3.8 obeys only the first thread that resizes OpenBLAS, until that thread leaves a `with` block."""
    sizes = {pool: size for pool, size in sizes.items() if pool.num_threads != size}
    for pool, size in sizes.items():
        pool.set_num_threads(size)
        if insist and pool.num_threads != size and hasattr(pool, "clear_controlling_thread"):
            pool.clear_controlling_thread(force=True)  # the thread that has control began a fit that ended before ours
            pool.set_num_threads(size)
    if sizes:
        with _controller().select(user_api=[]).limit():  # changes nothing, and gives up the control that we took
            pass


@functools.cache
def _pools(shared: bool) -> list[Any]:
    """The BLAS libraries with one pool for the process; or else those that may have one for each Python thread."""
    return [
        pool
        for pool in _controller().select(user_api="blas").lib_controllers
        if shared != (pool.internal_api == "mkl" or getattr(pool, "threading_layer", None) == "openmp")
    ]


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def check_n_jobs(n_jobs: int | None) -> int | None:
    if n_jobs == 0:
        raise ValueError("n_jobs must be a number of workers, or -1 for one on each core, not 0.")
    return None if n_jobs is None else check_integer("n_jobs", n_jobs, at_least=-(2**20))


def run_tasks[T](
    function: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    *,
    unit: str,
    n_jobs: int | None,
    progress: bool | None,
) -> Iterator[T]:
    """Yield `function(*task)` for each task, in order, from joblib's current backend.

    Pass a large array or dataset as an argument of its own, and as the same object in each task. Local workers then map
    one copy of it, and Dask sends it to each worker once.
    """
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    calls = (delayed(_on_one_blas_thread)(function, *task) for task in tasks)
    # Some backends, multiprocessing among them, give their results only all at once.
    streams = getattr(get_active_backend()[0], "supports_return_generator", False)
    pool = Parallel(n_jobs=n_jobs, batch_size=1, return_as="generator" if streams else "list")
    # A worker thread may have no say over BLAS's threads, so this one limits them too.
    with one_blas_thread(), Progress(len(tasks), unit, progress) as bar:
        results = pool(calls)
        # Closing the generator stops the workers, should Ctrl-C arrive between two results.
        with closing(results) if streams else nullcontext():
            for result in results:
                bar.advance()
                yield result


def _on_one_blas_thread[T](function: Callable[..., T], *arguments: Any) -> T:
    with one_blas_thread():
        return function(*map(plain_array, arguments))


def plain_array(item: Any) -> Any:
    """An array that a worker was sent, as an aligned ndarray. Anything else stays as it is."""
    # Each slice and product of joblib's memmap runs Python code. Dask delivers arrays at any address, and NumPy
    # sums unaligned ones in another order.
    return np.require(np.asarray(item), requirements="A") if isinstance(item, np.ndarray) else item
