"""Sparse and mapped X, limits, clusters and Ctrl-C."""

import os
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import joblib
import numpy as np
import psutil
import pytest
import threadpoolctl
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import pyapple
from pyapple import cv_path, datasets, fit_path
from pyapple.support.workers import run_tasks
from r_reference.cases import drawn
from tests.oracle import kkt


def mapped(X, folder):
    np.save(folder / "X.npy", X)
    return np.load(folder / "X.npy", mmap_mode="r")


def peak_bytes(function):
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def sparse_problem(n, p, per_column):
    random = np.random.RandomState(0)
    places = random.randint(n, size=p * per_column), np.repeat(np.arange(p), per_column)
    X = sparse.csc_array((random.standard_normal(p * per_column), places), shape=(n, p))
    return X, (X[:, :50].sum(axis=1) + random.logistic(size=n) > 0).astype(float)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("penalty", ["LASSO", "MCP"])
@pytest.mark.parametrize("store", [sparse.csc_array, sparse.csr_matrix, sparse.coo_array, mapped])
def test_every_storage_gives_the_same_path(family, penalty, store, tmp_path):
    X, y, *_ = drawn(family, 120, 150, 1)
    X = np.where(np.abs(X) > 0.8, X, 0)
    X[:, 7], X[:, 8], X[:, 1] = 0, 14.62, X[:, 1] + 1e6
    other = mapped(X, tmp_path) if store is mapped else store(X)
    options = {"K": 3, "sample_weight": np.arange(120) % 4, "n_lambda": 20, "lambda_min_ratio": 0.2, "tol": 1e-9}
    fit, dense = cv_path(other, y, family, penalty, **options), cv_path(X, y, family, penalty, **options)
    assert_allclose(fit.beta, dense.beta, atol=1e-6)
    assert_allclose(fit.cv, dense.cv, rtol=1e-6)
    assert_allclose(fit.predict(other), fit.predict(X), atol=1e-8)


def test_a_large_sparse_active_set_is_optimal():
    X, y = sparse_problem(800, 3000, 10)
    fit = fit_path(X, y, n_lambda=20, lambda_min_ratio=0.1)
    assert fit.df[-1] > 400 and kkt(fit, X.toarray(), y).max() <= 1e-6


def test_sparse_x_is_never_made_dense():
    X, y = sparse_problem(2000, 50_000, 6)
    _, peak = peak_bytes(lambda: cv_path(X, y, K=2, n_lambda=8, lambda_min_ratio=0.5, progress=False).predict(X))
    assert peak < 8 * 2000 * 50_000 / 20


@pytest.mark.parametrize(("dtype", "order"), [("f8", "C"), ("f8", "F"), ("f4", "C"), ("i2", "F")])
def test_mapped_x_is_not_copied(dtype, order, tmp_path):
    data = datasets.simulate(n=400, p=20_000)
    X = mapped((100 * data.X).astype(dtype, order=order), tmp_path)
    _, peak = peak_bytes(lambda: cv_path(X, data.y, K=2, n_lambda=20, lambda_min_ratio=0.2, progress=False).predict(X))
    assert peak < data.X.nbytes / 6


def test_what_cannot_fit_is_refused_with_the_way_round(small, monkeypatch):
    fit = fit_path(*small)
    monkeypatch.setattr(pyapple.support.limits, "MAX_DENSE_BYTES", 1000)
    with pytest.raises(ValueError, match=r"8 × 100.*sparse_beta"):
        _ = fit.beta
    with pytest.raises(ValueError, match=r"90 × 100.*fewer"):
        fit.predict(small[0])
    with pytest.raises(ValueError, match="keep it sparse"):
        pyapple.apple(sparse.csr_array(small[0]), small[1])
    assert fit.coef("ebic").shape == (8,) and fit.predict(small[0], "ebic").shape == (90,)


def blas_threads():
    return {library["num_threads"] for library in threadpoolctl.threadpool_info() if library["user_api"] == "blas"}


def test_the_callers_blas_threads_are_restored(small):
    with threadpoolctl.threadpool_limits(2):
        before = blas_threads()
        assert list(run_tasks(blas_threads, [()], unit="task", n_jobs=1, progress=False)) == [{1}]
        fit_path(*small)
        assert blas_threads() == before


@pytest.mark.parametrize("store", [np.asarray, sparse.csc_array])
def test_folds_run_on_a_dask_cluster_with_x_sent_once(store, monkeypatch):
    from distributed import Client, LocalCluster

    data, sent = datasets.simulate(n=150, p=400), []
    X, scatter = store(data.X), Client._scatter

    async def counting_scatter(self, payload, *args, **kwargs):
        items = payload if isinstance(payload, list) else [payload]
        sent.extend(item for item in items if getattr(item, "shape", None) == X.shape)
        return await scatter(self, payload, *args, **kwargs)

    monkeypatch.setattr(Client, "_scatter", counting_scatter)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        fit = cv_path(X, data.y, penalty="MCP", K=6, n_lambda=20, n_jobs=-1, progress=False)
        workers = set(run_tasks(os.getpid, [()] * 4, unit="task", n_jobs=-1, progress=False))
    assert len(sent) == 1 and os.getpid() not in workers
    assert_array_equal(fit.cv, cv_path(X, data.y, penalty="MCP", K=6, n_lambda=20, progress=False).cv)


LONG_WORK = """
import signal, pyapple
signal.signal(signal.SIGINT, signal.default_int_handler)
data = pyapple.datasets.simulate(n=1000, p=1000)
pyapple.cv_path(data.X, data.y, K=1000, lambda_min_ratio=0.01, n_jobs=2, progress=True)
"""


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_leaves_no_workers():
    root = Path(__file__).parents[2]
    with subprocess.Popen([sys.executable, "-c", LONG_WORK], stderr=subprocess.PIPE, cwd=root) as process:
        try:
            shown = b""
            while b"2/1000" not in shown and b"4/1000" not in shown and process.poll() is None:
                shown += process.stderr.read1()
            workers = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert len(workers) >= 2
    for _ in range(100):
        if not (alive := [worker for worker in workers if is_alive(worker)]):
            break
        time.sleep(0.1)
    assert not alive


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
