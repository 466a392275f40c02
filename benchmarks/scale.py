"""How time and memory grow, and what workers and imports cost."""

import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from scipy import sparse

from pyapple import cv_path, datasets, fit_path

from .cases import correlated
from .measuring import Row, median_seconds, resident_megabytes, with_peak

_path = partial(fit_path, lambda_min_ratio=0.01, max_explained=1, progress=False)


def growth() -> Iterator[Row]:
    for shapes in [((2000, 200), (20_000, 200)), ((500, 1000), (5000, 1000)), ((200, 5000), (200, 50_000))]:
        drawn = {f"{n:,} × {p:,}": datasets.simulate("binomial", n, p, rho=0.5) for n, p in shapes}
        small, large = median_seconds({name: partial(_path, d.X, d.y) for name, d in drawn.items()}, 7).values()
        yield {"from, to": ", ".join(drawn), "ms": f"{1e3 * small:.0f}, {1e3 * large:.0f}", "ratio": large / small}


def memory() -> Iterator[Row]:
    """Each case runs in a new process, so that its whole size can be told."""
    dense = [partial(_dense, n, p) for n, p in ((200, 50_000), (20_000, 200), (5000, 5000))]
    for measure in (*dense, _sparse):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            yield pool.submit(measure).result()


def _dense(n: int, p: int) -> Row:
    data = datasets.simulate("binomial", n, p, rho=0.5)
    return _footprint(f"dense {n:,} × {p:,}", data.X.nbytes, partial(_path, data.X, data.y))


def _sparse(n: int = 5000, p: int = 200_000) -> Row:
    random = np.random.default_rng(1)
    X = sparse.random(n, p, density=0.002, format="csc", random_state=random, data_rvs=random.standard_normal)
    y = X[:, :200] @ np.full(200, 3.0) + random.logistic(size=n) > 0
    call = partial(_path, X, y, lambda_min_ratio=0.1)
    return _footprint(f"sparse {n:,} × {p:,}, 0.2%, to 0.1·λmax", X.data.nbytes + X.indices.nbytes, call)


def _footprint(name: str, size: int, call: partial) -> Row:
    fit, peak = with_peak(call)
    whole = resident_megabytes("VmHWM") if np.isfinite(peak) else np.nan
    sizes = {"X, MB": size / 1e6, "added at peak, MB": peak, "whole process, MB": whole}
    return {"X": name, **sizes, "last df": int(fit.df[-1]), "s": median_seconds({"": call}, 1)[""]}


def workers() -> Iterator[Row]:
    """The first round also starts the workers."""
    for n, p, n_folds in [(500, 3000, 200), (3000, 6000, 10)]:
        data = datasets.simulate("binomial", n, p, rho=0.5)
        calls = {jobs: partial(cv_path, data.X, data.y, K=n_folds, n_jobs=jobs, progress=False) for jobs in (1, 2)}
        one, two = median_seconds(calls, rounds=3, budget=100).values()
        yield {
            "cv_path": f"{n:,} × {p:,}, {n_folds} folds",
            "one job, s": one,
            "two jobs, s": two,
            "speed-up": one / two,
        }


def threads() -> Iterator[Row]:
    X, y = correlated(5000, 1000, 0.2, 100)
    calls = {count: partial(fit_path, X, y, n_threads=count, progress=False) for count in (1, 2)}
    one, two = median_seconds(calls, rounds=3).values()
    yield {"fit_path": "5,000 × 1,000", "one thread, s": one, "two threads, s": two, "speed-up": one / two}


def importing() -> Iterator[Row]:
    """Whole runs of Python, less one that imports nothing."""
    run = partial(subprocess.run, check=True)
    calls = {
        name: partial(run, [sys.executable, "-c", f"import {name}"]) for name in ("sys", "scipy.linalg", "pyapple")
    }
    bare, scipy, ours = median_seconds(calls, rounds=31).values()
    yield {
        "scipy.linalg, ms": 1e3 * (scipy - bare),
        "pyapple, ms": 1e3 * (ours - bare),
        "ratio": (ours - bare) / (scipy - bare),
    }
