"""Cross-validation where rows far outnumber columns."""

import tempfile
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pyapple

from . import cv_in_r
from .families import with_mean
from .measuring import Row, median_seconds

GAUSSIAN = [("gaussian", 6000, 120), ("gaussian", 15_000, 250), ("gaussian", 30_000, 150), ("gaussian", 150_000, 40)]
OTHERS = [("binomial", 15_000, 80), ("binomial", 50_000, 25), ("poisson", 30_000, 40), ("cox", 12_000, 25)]


def drawn(family: str, n: int, p: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Columns with correlations of 0.2, of which 20 matter."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(n, p)) + 0.5 * random.normal(size=(n, 1))
    eta = 0.7 * X[:, :20] @ (-0.95) ** np.arange(20)
    if family == "gaussian":
        return X, eta + 1.2 * random.normal(size=n)
    if family == "binomial":
        return X, 1.0 * (random.logistic(size=n) < eta)
    if family == "poisson":
        return X, 1.0 * random.poisson(np.exp(eta / 3))
    death, censoring = random.exponential(np.exp(-eta / 2)), random.exponential(2, n)
    return X, np.column_stack([np.minimum(death, censoring), death <= censoring])


def _race(family: str, n: int, p: int, **options: float) -> Row:
    (X, y), folds = drawn(family, n, p), np.random.default_rng(1).permutation(n) % 10 + 1
    calls = {"cv_path": partial(pyapple.cv_path, X, y, family, folds=folds, progress=False, **options)}
    if theirs := cv_in_r.cv_glmnet(X, y, family, folds):
        calls["cv.glmnet"] = theirs
    with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
        seconds = median_seconds(calls, rounds=3, budget=6)
    row: Row = {"case": f"{family} {n:,} × {p}"} | {f"{name}, ms": 1e3 * time for name, time in seconds.items()}
    return row | ({"speed-up": seconds["cv.glmnet"] / seconds["cv_path"]} if theirs else {})


def speed() -> Iterator[Row]:
    """Ten folds, against `cv.glmnet` at its defaults. Its paths end early, as ours do under `min_gain`."""
    yield from with_mean(f"geometric mean, glmnet {cv_in_r.version()}", [_race(*case) for case in GAUSSIAN])
    yield from with_mean("geometric mean", [_race(*case, min_gain=1e-5) for case in OTHERS])


def options() -> Iterator[Row]:
    """What the other models cost, in paths on all rows."""
    (X, y), (risks, times) = drawn("gaussian", 20_000, 200), drawn("cox", 20_000, 30)
    table = pd.DataFrame(X).add_prefix("x").assign(site=pd.Categorical(np.arange(y.size) % 12))
    for name, (data, outcome, family, keywords) in {
        "Gaussian 20,000 × 200": (X, y, "gaussian", {}),
        "with weights and a category": (table, y, "gaussian", {"sample_weight": 1 + np.arange(y.size) % 3}),
        "MCP": (X, y, "gaussian", {"penalty": "MCP"}),
        "groups of five": (X, y, "gaussian", {"feature_groups": np.arange(200) // 5}),
        "three responses": (X, np.column_stack([y, y[::-1], np.roll(y, 1) + X[:, 30]]), "mgaussian", {}),
        "Cox 20,000 × 30": (risks, times, "cox", {}),
    }.items():
        ways = (pyapple.fit_path, pyapple.cv_path) + (pyapple.tune,) * (not keywords)
        calls = {way.__name__: partial(way, data, outcome, family, progress=False, **keywords) for way in ways}
        with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
            seconds = median_seconds(calls, rounds=3, budget=2)
        yield {"case": name} | {f"{way}, ms": 1e3 * time for way, time in seconds.items()}


def memory(n: int = 2_000_000, p: int = 100) -> Iterator[Row]:
    """The peak of what Python and NumPy allocate. The file's pages belong to the system's cache, and are not in it."""
    with tempfile.TemporaryDirectory() as folder:
        path, y = Path(folder) / "X.npy", np.empty(n)
        X = np.lib.format.open_memmap(path, "w+", np.float64, (n, p))
        for seed, rows in enumerate(np.array_split(np.arange(n), 40)):
            X[rows], y[rows] = drawn("gaussian", rows.size, p, seed)
        X.flush()
        X = np.load(path, mmap_mode="r")
        tracemalloc.start()
        seconds = median_seconds({"": partial(pyapple.cv_path, X, y, "gaussian", progress=False)}, 1)[""]
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield {"case": f"mapped Gaussian {n:,} × {p}", "X, MB": X.nbytes / 1e6, "added MB": peak / 1e6, "s": seconds}
        del X
