"""Group LASSO paths beside grpreg and adelie; what categories cost; and how time and memory grow."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyapple
from pyapple import datasets

from . import peers
from .cases import STUDIES, word_counts
from .families import REAL, Data, posed, race, with_mean
from .measuring import Row, median_seconds, traced_megabytes
from .peers import Problem

RATIO = 0.05  # of λmax, where grpreg's own grid ends on wide data


def _simulated(family: str, n: int, p: int, size: int) -> Data:
    """Four groups matter."""
    beta = np.resize([1.0, -1.0, 0.5], 4 * size) * (2 if family == "binomial" else 0.6) / np.sqrt(size)
    data = datasets.simulate(family, n, p, rho=0.5, beta=beta)
    return "simulated", data.X, data.y.astype(float)


def _data_sets() -> Iterator[tuple[str, Data, int, bool]]:
    """Each with its family, the size of its groups, and whether they are orthonormalised."""
    real = [
        ("binomial", REAL["binomial"], 5, True),
        ("binomial", lambda: ("prostate", *STUDIES["prostate"]()), 10, True),
        ("binomial", lambda: ("neuroblastoma", *STUDIES["neuroblastoma"]()), 5, True),
        ("gaussian", REAL["gaussian"], 4, True),
        ("cox", REAL["cox"], 5, True),
        ("binomial", REAL["binomial"], 100, False),
    ]
    for family, load, size, orthonormalize in real:
        try:
            yield family, load(), size, orthonormalize
        except FileNotFoundError:
            continue
    for family, n, p, size in [
        ("binomial", 200, 40, 4),
        ("binomial", 500, 2000, 5),
        ("binomial", 5000, 300, 10),
        ("gaussian", 300, 5000, 5),
        ("gaussian", 5000, 300, 10),
        ("poisson", 500, 1000, 5),
    ]:
        yield family, _simulated(family, n, p, size), size, True


def group_cases() -> Iterator[tuple[str, Problem]]:
    """Neighbouring columns make a group. grpreg has no rule for tied times, so those go in the order of the rows."""
    for family, (name, X, y), size, orthonormalize in _data_sets():
        if family == "cox":
            y = np.column_stack([1 + y[:, 0].argsort(kind="stable").argsort(), y[:, 1]])
        groups = np.arange(X.shape[1]) // size
        name, problem = posed((name, X, y), family, RATIO, groups=groups, orthonormalize=orthonormalize)
        yield f"{name}, {'groups' if orthonormalize else 'plain groups'} of {size}", problem


def groups() -> Iterator[Row]:
    """Each cell is milliseconds, then the worst `kkt`. adelie is handed the orthonormal bases, outside its time.

    All run at their defaults. The peers' are far looser than ours, so we also run at a `tol` that is nearer to them.
    """
    rows = []
    for name, problem in group_cases():
        solvers = peers.ready(problem, peers.grpreg, peers.adelie)
        rows.append({"case": name} | race(problem, solvers | {"pyapple, tol=1e-3": peers.ours(problem, tol=1e-3)}))
    yield from with_mean("geometric mean", rows)


def clinical_table(family: str, n: int) -> tuple[pd.DataFrame, np.ndarray]:
    """5,000 genes, and factors with 3, 4 and 6 levels. Two are noisy readings of true features, which are left out."""
    random, data = np.random.RandomState(0), datasets.simulate(family, n, 5003, rho=0.5)
    table = pd.DataFrame(data.X[:, 2:-1]).add_prefix("gene")
    for name, column, count in (("grade", 0, 3), ("stage", 1, 4), ("site", -1, 6)):
        codes = pd.qcut(data.X[:, column] + 0.5 * random.standard_normal(n), count, labels=False)
        table[name] = pd.Categorical(codes)
    return table, data.y


def categories() -> Iterator[Row]:
    """A table with three factors, against the same table with plain indicators for them."""
    cases = [(solve, "binomial", n, 1.0) for solve in (pyapple.fit_path, pyapple.cv_path) for n in (100, 400)]
    cases += [(pyapple.fit_path, family, 150, 0.05) for family in ("binomial", "gaussian", "multinomial", "cox")]
    for solve, family, n, l1_ratio in [*cases, (pyapple.cv_path, "binomial", 150, 0.05)]:
        table, y = clinical_table(family, n)
        tables = {"categories": table, "indicators": pd.get_dummies(table, drop_first=True, dtype=float)}
        calls = {name: partial(solve, X, y, family, l1_ratio=l1_ratio, progress=False) for name, X in tables.items()}
        with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
            grouped, plain = median_seconds(calls, rounds=7, budget=4).values()
        yield {
            "case": f"{solve.__name__}, {family}, {n} rows, l1_ratio {l1_ratio:g}",
            "categories, ms": 1e3 * grouped,
            "indicators, ms": 1e3 * plain,
            "ratio": grouped / plain,
        }


def group_growth() -> Iterator[Row]:
    """Ten times the rows, or the groups of five."""
    for shapes in [((2000, 200), (20_000, 200)), ((500, 1000), (5000, 1000)), ((200, 5000), (200, 50_000))]:
        runs = {}
        for n, p in shapes:
            _, problem = posed(_simulated("binomial", n, p, 5), "binomial", RATIO, groups=np.arange(p) // 5)
            runs[f"{n:,} × {p:,}"] = peers.ours(problem).run
        megabytes = [traced_megabytes(run) for run in runs.values()]
        small, large = median_seconds(runs, rounds=5, budget=3).values()
        yield {
            "from, to": ", ".join(runs),
            "ms": f"{1e3 * small:,.0f}, {1e3 * large:,.0f}",
            "ratio of times": large / small,
            "ratio of memory": megabytes[1] / megabytes[0],
        }


def group_memory() -> Iterator[Row]:
    """What a path adds at its peak, in groups of five and without groups."""
    for n, p in ((200, 50_000), (20_000, 200), (5000, 1000), (500, 2000)):
        _, X, y = _simulated("binomial", n, p, 5)
        yield _footprint(f"dense {n:,} × {p:,}", X.nbytes, X, y, RATIO)
    X, y = word_counts(10_000, 30_000, 60)
    yield _footprint(f"sparse {X.shape[0]:,} × {X.shape[1]:,}", X.data.nbytes + X.indices.nbytes, X, y, 0.2)


def _footprint(name: str, size: int, X: Any, y: np.ndarray, ratio: float) -> Row:
    """The inverse Hessian has the square of `df` entries, whatever the size of X."""
    row: Row = {"X": name, "to λ/λmax": ratio, "X, MB": size / 1e6}
    for kind, labels in (("groups", np.arange(X.shape[1]) // 5), ("no groups", None)):
        path = partial(pyapple.fit_path, X, y, feature_groups=labels, lambda_min_ratio=ratio, progress=False)
        with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
            row |= {f"{kind}: last df": path().df[-1], f"{kind}: added MB": traced_megabytes(path)}
    return row
