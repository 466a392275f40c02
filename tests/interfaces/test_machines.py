"""Other people's machines: joblib's backends, BLAS threads, log files and broken libraries."""

import io
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import pyapple
from pyapple.support import progress
from pyapple.support.optional import require
from pyapple.support.workers import blas_threads, one_blas_thread, run_tasks


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential"])
@pytest.mark.parametrize("function", [pyapple.cv_path, pyapple.cv_apple])
@pytest.mark.filterwarnings("ignore::pyapple.RDefectWarning", "ignore:.*fork")
def test_every_backend_gives_the_same_curve(small, function, backend, n_jobs):
    with joblib.parallel_config(backend=backend):
        fit = function(*small, K=3, n_lambda=10, n_jobs=n_jobs)
    assert_array_equal(fit.cv, function(*small, K=3, n_lambda=10).cv)


def test_a_worker_gets_a_plain_view_of_the_shared_array():
    def describe(X):
        return type(X), type(X.base)

    (kinds,) = run_tasks(describe, [(np.ones(2**18),)], unit="task", n_jobs=2, progress=False)
    assert kinds == (np.ndarray, np.memmap)


def threads():
    (size,) = {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}
    return size


@contextmanager
def in_another_thread(n):
    """A fit that goes on in another thread until the function that this yields is called."""
    began, may_end = threading.Event(), threading.Event()

    def fit():
        with blas_threads(n):
            began.set()
            may_end.wait(20)

    with ThreadPoolExecutor(1) as pool:  # its thread outlives the fit
        future = pool.submit(fit)
        began.wait(20)
        yield lambda: (may_end.set(), future.result())


@pytest.fixture
def unowned():
    """Three threads, which no Python thread controls."""
    before = threadpool_info()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(threadpool_limits, 3, "blas").result()
    yield
    with ThreadPoolExecutor(1) as pool:
        pool.submit(threadpool_limits, before).result()


@pytest.mark.usefixtures("unowned")
def test_overlapping_fits_give_the_threads_back():
    with in_another_thread(2) as end_first:
        assert 2 in {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}
        with in_another_thread(1) as end_second:
            end_first()
            assert threads() == 1
            end_second()
            assert threads() == 3
            with threadpool_limits(2, "blas"):
                assert threads() == 2


@pytest.mark.usefixtures("unowned")
@pytest.mark.parametrize("limit", [None, 2])
def test_a_fit_that_outlasts_the_main_threads_restores_the_users_limit(limit):
    with threadpool_limits(limit, "blas") if limit else nullcontext():
        first = one_blas_thread()
        first.__enter__()
        with in_another_thread(1) as end_second:
            first.__exit__(None, None, None)
            assert threads() == 1
            end_second()
        assert threads() == (limit or 3)
    assert threads() == 3


@pytest.mark.usefixtures("unowned")
def test_after_a_fit_other_threads_can_set_limits(small):
    def limited():
        with threadpool_limits(2, "blas"):
            return threads()

    pyapple.fit_path(*small, n_lambda=3)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(limited).result() == 2


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize(
    ("stream", "asked", "shown"),
    [(io.StringIO, None, False), (io.StringIO, True, True), (Terminal, None, True), (Notebook, None, True)],
)
def test_bars_appear_by_default_only_where_they_are_watched(small, monkeypatch, stream, asked, shown):
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", stream())
    pyapple.cv_path(*small, K=3, n_lambda=10, progress=asked)
    assert bool(sys.stderr.getvalue()) == shown


@pytest.mark.parametrize("source", ["raise ImportError('libfoo.so is absent')", "import libfoo"])
def test_a_broken_library_gives_its_own_error(tmp_path, monkeypatch, source):
    (tmp_path / "broken_library.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match="libfoo"):
        require("broken_library.api", extra="stats", purpose="refit")
    with pytest.raises(ImportError, match="extra 'stats'"):
        require("absent_library.api", extra="stats", purpose="refit")
