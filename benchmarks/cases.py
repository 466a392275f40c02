"""The logistic and Poisson problems of the speed benchmarks."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rdata
from scipy import sparse
from scipy.special import expit

import pyapple
from pyapple import datasets

from .peers import Problem

Case = tuple[str, Problem]


def label(family: str, n: int, p: int) -> str:
    return f"{'logistic' if family == 'binomial' else 'Poisson'} {n:,} × {p:,}"


def posed(X: Any, y: np.ndarray, family: str = "binomial", ratio: float | None = None, l1_ratio: float = 1) -> Problem:
    """On 100 values of λ, by default down to where `fit_path`'s own grid ends."""
    first = pyapple.fit_path(X, y, family, n_lambda=2, lambda_min_ratio=0.99, l1_ratio=l1_ratio).lambda_[0]
    ratio = ratio or (0.01 if X.shape[0] < X.shape[1] else 1e-4)
    return Problem(X, y, family, first * np.geomspace(1, ratio, 100), l1_ratio=l1_ratio)


def _leukemia() -> tuple[np.ndarray, np.ndarray]:
    study = datasets.load_leukemia()
    return study.X.to_numpy(float), (study.y == "AML").to_numpy(float)


def _prostate() -> tuple[np.ndarray, np.ndarray]:
    folder, parts = Path(os.environ.get("PYAPPLE_DATA", "")) / "prostate", ("prostate.train", "prostate.test")
    table = np.vstack([rdata.read_rda(folder / f"{part}.rda")[part] for part in parts]).astype(float)
    return table[:, :-1].copy(), table[:, -1].copy()


def _neuroblastoma() -> tuple[np.ndarray, np.ndarray]:
    study = datasets.fetch_neuroblastoma(download=False)
    return study.X.to_numpy(float), study.y.to_numpy(float)


STUDIES = {"leukemia": _leukemia, "prostate": _prostate, "neuroblastoma": _neuroblastoma}


def studies(*names: str) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    for name in names:
        try:
            X, y = STUDIES[name]()
            yield f"{name} {X.shape[0]:,} × {X.shape[1]:,}", X, y
        except FileNotFoundError:
            print(f"The {name} data are absent from PYAPPLE_DATA, so those cases are left out.", file=sys.stderr)


def _with_labels(X: Any, n_true: int, signal: float, rng: np.random.Generator) -> tuple[Any, np.ndarray]:
    """The first `n_true` columns have effects of either sign, and η has the standard deviation `signal`."""
    eta = X[:, :n_true] @ np.resize([1.0, -1.0], n_true)
    return X, (rng.random(eta.size) < expit(signal * (eta - eta.mean()) / eta.std())).astype(float)


def correlated(n: int, p: int, rho: float, n_true: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(n + p)
    X = np.sqrt(1 - rho) * rng.normal(size=(n, p)) + np.sqrt(rho) * rng.normal(size=(n, 1))
    return _with_labels(X, n_true, 2.0, rng)


def genotypes(n: int, p: int, n_true: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    return _with_labels(rng.binomial(2, rng.uniform(0.05, 0.5, p), (n, p)).astype(float), n_true, 2.0, rng)


def word_counts(n: int, p: int, per_row: int) -> tuple[Any, np.ndarray]:
    rng, frequency = np.random.default_rng(0), 1 / np.arange(1, p + 1)
    words = rng.choice(p, n * per_row, p=frequency / frequency.sum())
    cells = np.array([np.arange(n).repeat(per_row), words], dtype=np.int32)  # adelie takes no wider indices
    X = sparse.csc_array((np.ones(words.size), tuple(cells)), shape=(n, p))
    return _with_labels(X[:, np.diff(X.indptr) > 0], 500, 2.0, rng)


def small_models() -> Iterator[Case]:
    """Three true features in the simulations, and every grid ends at 0.01·λmax."""
    for name, X, y in studies("leukemia", "neuroblastoma"):
        yield name, posed(X, y)
    sizes = [(500, 1000), (500, 3000), (200, 50_000), (20_000, 200)]
    for family, n, p in [*(("binomial", *size) for size in sizes), ("poisson", 500, 1000)]:
        data = datasets.simulate(family, n, p, rho=0.5)
        yield label(family, n, p), posed(data.X, data.y, family, 0.01)


def large_models() -> Iterator[Case]:
    """Ridge mixes, many true features, and the default grid."""
    for study, mixes in (("neuroblastoma", (0.5, 0.1, 0)), ("prostate", (0.05, 0))):
        for name, X, y in studies(study):
            for l1_ratio in mixes:
                yield f"{name}, l1_ratio {l1_ratio:g}", posed(X, y, l1_ratio=l1_ratio)
    for n, p, rho, n_true in ((100, 20, 0, 5), (1000, 100, 0.5, 20), (300, 5000, 0.9, 20), (5000, 1000, 0.2, 100)):
        yield f"{n:,} × {p:,}, correlations {rho:g}, {n_true} true", posed(*correlated(n, p, rho, n_true))
    yield "genotypes 3,000 × 10,000, 200 true", posed(*genotypes(3000, 10_000, 200))
    X, y = word_counts(10_000, 30_000, 60)
    yield f"sparse word counts {X.shape[0]:,} × {X.shape[1]:,}, 500 true", posed(X, y)


def cross_validated() -> Iterator[Case]:
    for name, X, y in studies("leukemia", "prostate", "neuroblastoma"):
        yield name, posed(X, y)
    data = datasets.simulate("binomial", 500, 1000, rho=0.5)
    yield label("binomial", 500, 1000), posed(data.X, data.y)
    yield "3,000 × 500, correlations 0.2, 50 true", posed(*correlated(3000, 500, 0.2, 50))
