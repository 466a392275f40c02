"""The Gaussian, multinomial, Cox and negative binomial families, and rescaled MCP and SCAD, beside their peers.

To profile a case: `peers.ours(dict(family_cases())[name]).run()`, and likewise with `rescaled_cases`.
"""

import os
import sys
import time
import warnings
from collections.abc import Iterator
from itertools import combinations, product
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import rdata
from scipy.stats import rankdata

import pyapple
from pyapple import datasets

from . import peers
from .cases import STUDIES
from .measuring import Row, median_seconds, traced_megabytes
from .peers import Problem

FAMILIES = ("gaussian", "multinomial", "cox", "negative_binomial")
SIZES, RESCALED_SIZES = ((300, 3000), (5000, 200)), ((300, 3000), (1000, 100))
TIMED_ONCE_ABOVE = 5  # seconds
THETA = 1.5
SIGNAL = 0.3 * np.resize([1, 0, -1, 0], 40)  # 20 true features

Data = tuple[str, np.ndarray, np.ndarray]


def _r_data(file: str) -> object:
    path = Path(os.environ.get("PYAPPLE_DATA", "")) / "other-families" / file
    as_they_are = dict.fromkeys(("data.frame", "AsIs"), lambda value, _: value)
    return rdata.read_rda(path, constructor_dict=as_they_are, default_encoding="utf-8")[path.stem]


def _riboflavin() -> Data:
    table = _r_data("riboflavin.RData")
    return "riboflavin", np.array(table["x"]), np.array(table["y"])


def _khan() -> Data:
    parts = _r_data("Khan.rda")
    return (
        "Khan's tumours",
        np.vstack([parts["xtrain"], parts["xtest"]]),
        np.append(parts["ytrain"], parts["ytest"]) - 1,
    )


def _lymphoma() -> Data:
    table = np.column_stack(list(_r_data("chop.rda").values()))
    return "lymphoma", table[:, 2:].copy(), table[:, :2].copy()


def _doctor_visits() -> Data:
    """The RAND health insurance experiment, as statsmodels ships it, with the products of all pairs of features."""
    from statsmodels.datasets import randhie

    study = randhie.load_pandas()
    columns = list(study.exog.to_numpy(float).T)
    X = np.column_stack(columns + [left * right for left, right in combinations(columns, 2)])
    return "doctor visits", X[:, np.ptp(X, axis=0) > 0], study.endog.to_numpy(float)


REAL = {
    "gaussian": _riboflavin,
    "multinomial": _khan,
    "cox": _lymphoma,
    "negative_binomial": _doctor_visits,
    "binomial": lambda: ("leukemia", *STUDIES["leukemia"]()),
}


def _simulated(family: str, n: int, p: int) -> Data:
    strength = 3 if family in ("binomial", "multinomial") else 1  # a class tells less than a number does
    data = datasets.simulate(family, n, p, rho=0.5, beta=strength * SIGNAL, theta=THETA)
    return "simulated", data.X, data.y.astype(float)


def _with_ties(y: np.ndarray) -> np.ndarray:
    """Simulated survival times as a study would record them, in about a hundred steps."""
    return np.column_stack([np.ceil(20 * y[:, 0]), y[:, 1]])


def data_sets(family: str, sizes: tuple[tuple[int, int], ...]) -> Iterator[Data]:
    try:
        if family in REAL:
            yield REAL[family]()
    except FileNotFoundError as error:
        print(f"{error.filename} is absent from PYAPPLE_DATA, so that case is left out.", file=sys.stderr)
    for n, p in sizes:
        yield _simulated(family, n, p)


def posed(data: Data, family: str, lambda_min_ratio: float, **fields: object) -> tuple[str, Problem]:
    name, X, y = data
    problem = Problem(X, y, family, np.zeros(0), theta=THETA if family == "negative_binomial" else None)
    problem = problem._replace(**{name: fields.pop(name) for name in ("groups", "orthonormalize") if name in fields})
    with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
        first = pyapple.fit_path(X, y, family, n_lambda=2, lambda_min_ratio=0.99, **problem.options).lambda_[0]
    problem = problem._replace(lams=first * np.geomspace(1, lambda_min_ratio, 100), **fields)
    return f"{family.replace('_', ' ')}, {name} {X.shape[0]:,} × {X.shape[1]:,}", problem


def family_cases(families: tuple[str, ...] = FAMILIES) -> Iterator[tuple[str, Problem]]:
    """LASSO paths to 0.01·λmax. Ties are Breslow's and θ is given, because not every peer can do otherwise."""
    for family in families:
        for name, X, y in data_sets(family, SIZES):
            yield posed((name, X, _with_ties(y) if (family, name) == ("cox", "simulated") else y), family, 0.01)


def rescaled_cases() -> Iterator[tuple[str, Problem]]:
    """On ncvreg's default grid. It has no rule for tied times, so those are put in the order of the rows."""
    for family in ("gaussian", "binomial", "poisson", "cox"):
        for (source, X, y), (penalty, gamma) in product(
            data_sets(family, RESCALED_SIZES), (("MCP", 3.0), ("SCAD", 3.7))
        ):
            y = np.column_stack([rankdata(y[:, 0], "ordinal"), y[:, 1]]) if family == "cox" else y
            ratio = 0.001 if X.shape[0] > X.shape[1] else 0.05
            name, problem = posed((source, X, y), family, ratio, penalty=penalty, gamma=gamma, rescale=True)
            yield f"{name}, {penalty}", problem


def race(problem: Problem, solvers: dict[str, peers.Ready]) -> Row:
    """A solver that stops short of the last λ has not done the same work, and so cannot be the fastest peer."""
    misses, seconds = {}, {}
    for name, solver in solvers.items():
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            result = solver.run()
        seconds[name] = time.perf_counter() - start
        misses[name] = peers.violations(problem, *solver.path_of(result))
    quick = {name: solver.run for name, solver in solvers.items() if seconds[name] < TIMED_ONCE_ABOVE}
    with warnings.catch_warnings(action="ignore"):
        seconds |= median_seconds(quick, rounds=7, budget=1.5)
    row: Row = {}
    for name, missed in misses.items():
        short = "" if missed.size == problem.lams.size else f", {missed.size} points"
        row[name] = f"**{1e3 * seconds[name]:,.0f}** ({missed.max():.0e}{short})"
    ours = [name for name in solvers if name.startswith("pyapple")]
    rivals = [seconds[name] for name in solvers if name not in ours and misses[name].size >= misses["pyapple"].size]
    return row | {name.replace("pyapple", "speed-up"): min(rivals) / seconds[name] for name in ours if rivals}


def with_mean(name: str, rows: list[Row]) -> Iterator[Row]:
    yield from rows
    if columns := dict.fromkeys(key for row in rows for key in row if key.startswith("speed-up")):
        yield {"case": name} | {key: geometric_mean(row[key] for row in rows if key in row) for key in columns}


def families() -> Iterator[Row]:
    """Each cell is milliseconds, then the worst `kkt`."""
    for family in FAMILIES:
        rows = []
        for name, problem in family_cases((family,)):
            solvers = peers.ready(problem, peers.glmnet, peers.adelie, peers.glmstar)
            row = {"case": name} | race(problem, solvers)
            rows.append(row | {"our copies of X": traced_megabytes(solvers["pyapple"].run) / (problem.X.nbytes / 1e6)})
        yield from with_mean(f"{family.replace('_', ' ')}, geometric mean", rows)


def gamma_cases() -> Iterator[tuple[str, Problem]]:
    """Riboflavin's production rate is stored as its logarithm."""
    for name, X, y in data_sets("gaussian", ((500, 50), *SIZES)):
        if name == "simulated":
            y = np.log(np.random.RandomState(0).gamma(2, np.exp(X[:, : SIGNAL.size] @ SIGNAL / 2)))
        yield posed((name, X, np.exp(y - y.mean())), "gamma", 0.01)


def gamma() -> Iterator[Row]:
    """Cells are as in `families`."""
    rows = [{"case": name} | race(case, peers.ready(case, peers.glmnet, peers.glum)) for name, case in gamma_cases()]
    yield from with_mean("geometric mean", rows)


def cox_growth() -> Iterator[Row]:
    """Ten times the rows, with 100 features, under Efron's rule."""
    for kind in ("distinct times", "tied times", "(start, stop] rows"):
        runs = {}
        for n in (5000, 50_000):
            name, X, y = _simulated("cox", n, 100)
            if kind == "tied times":
                y = _with_ties(y)
            elif kind == "(start, stop] rows":
                y = np.column_stack([y[:, 0] * np.random.RandomState(0).uniform(0, 0.5, n), y])
            runs[f"{n:,}"] = peers.ours(posed((name, X, y), "cox", 0.01, ties="efron")[1]).run
        megabytes = [traced_megabytes(run) for run in runs.values()]
        small, large = median_seconds(runs, rounds=5, budget=3).values()
        yield {
            "5,000 and 50,000 rows": kind,
            "ms": f"{1e3 * small:,.0f}, {1e3 * large:,.0f}",
            "ratio of times": large / small,
            "added MB": ", ".join(f"{size:.0f}" for size in megabytes),
            "ratio of memory": megabytes[1] / megabytes[0],
        }


def rescaled() -> Iterator[Row]:
    """Either path can end early, so both are timed on the λ that both reach. Cells are as in `families`."""
    rows = []
    for name, whole in rescaled_cases():
        with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
            solvers = peers.ready(whole, peers.ncvreg)
            reached = [solver.path_of(solver.run())[0].size for solver in solvers.values()]
            shared = whole._replace(lams=whole.lams[: min(reached)])
            times = race(shared, peers.ready(shared, peers.ncvreg))
        rows.append({"case": name, "λ reached": ", ".join(map(str, reached))} | times)
    yield from with_mean("geometric mean", rows)
