"""Group LASSO paths beside grpreg and adelie; what categories cost; and how time and memory grow."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import pyapple
from pyapple import datasets

from . import peers
from .cases import STUDIES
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
    """Each cell is milliseconds, then the worst `kkt`. adelie is handed the orthonormal bases, outside its time."""
    rows = []
    for name, problem in group_cases():
        solvers = peers.ready(problem, peers.grpreg, peers.adelie)
        copies = traced_megabytes(solvers["pyapple"].run) / (problem.X.nbytes / 1e6)
        rows.append({"case": name} | race(problem, solvers) | {"our copies of X": copies})
    yield from with_mean("geometric mean", rows)


def clinical_table(n: int) -> tuple[pd.DataFrame, np.ndarray]:
    """5,000 genes, and factors with 3, 4 and 6 levels, of which two matter."""
    random, data = np.random.RandomState(0), datasets.simulate("binomial", n, 5000, rho=0.5)
    table, eta = pd.DataFrame(data.X).add_prefix("gene"), data.X @ data.beta / 2
    for name, effects in (("grade", [-1, 0, 1]), ("stage", [-1, -0.5, 0.5, 1]), ("site", [0] * 6)):
        codes = random.randint(len(effects), size=n)
        table[name], eta = pd.Categorical(codes), eta + np.take(effects, codes)
    return table, (random.random_sample(n) < expit(eta)).astype(int)


def categories() -> Iterator[Row]:
    """A table with three factors, against the same table with plain indicators for them."""
    for n in (100, 400):
        table, y = clinical_table(n)
        tables = {"categories": table, "indicators": pd.get_dummies(table, drop_first=True, dtype=float)}
        for solve in (pyapple.fit_path, pyapple.cv_path):
            calls = {name: partial(solve, X, y, progress=False) for name, X in tables.items()}
            grouped, plain = median_seconds(calls, rounds=7, budget=5).values()
            case = f"{solve.__name__}, {n} rows"
            yield {
                "case": case,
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
        copies = traced_megabytes(runs[f"{n:,} × {p:,}"]) / (problem.X.nbytes / 1e6)
        small, large = median_seconds(runs, rounds=5, budget=3).values()
        times = f"{1e3 * small:,.0f}, {1e3 * large:,.0f}"
        yield {"from, to": ", ".join(runs), "ms": times, "ratio": large / small, "copies of the larger X": copies}
