"""Our paths against those of other libraries, and against R's `apple`."""

import sys
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import pyapple
from pyapple import datasets
from pyapple.parity.rbridge import to_r

from . import peers
from .measuring import Row, median_seconds, with_peak

SIMULATED = [("binomial", 500, 1000), ("binomial", 500, 3000), ("binomial", 200, 50_000), ("binomial", 20_000, 200)]
SIMULATED += [("poisson", 500, 1000)]
PAPER_SIZES = [(50, 128), (100, 256), (200, 512), (500, 1024)]


def label(family: str, n: int, p: int) -> str:
    return f"{'logistic' if family == 'binomial' else 'Poisson'} {n:,} × {p:,}"


def cases() -> Iterator[tuple[str, np.ndarray, np.ndarray, str]]:
    study = datasets.load_leukemia()
    yield "leukemia 72 × 7,129", study.X.to_numpy(), (study.y == "AML").to_numpy(float), "binomial"
    try:
        study = datasets.fetch_neuroblastoma(download=False)
        yield "neuroblastoma (SEQC) 461 × 3,688", study.X.to_numpy(), study.y.to_numpy(float), "binomial"
    except FileNotFoundError:
        print("The neuroblastoma files are absent, so that case is left out.", file=sys.stderr)
    for family, n, p in SIMULATED:
        data = datasets.simulate(family, n, p, rho=0.5)
        yield label(family, n, p), data.X, data.y, family


def grid(X: np.ndarray, y: np.ndarray, family: str) -> np.ndarray:
    lambda_max = pyapple.fit_path(X, y, family, n_lambda=2, lambda_min_ratio=0.9).lambda_[0]
    return lambda_max * np.geomspace(1, 0.01, 100)


def compare(problem: peers.Problem, solvers: dict[str, peers.Ready], rounds: int) -> dict[str, Row]:
    """For each solver: its time, peak memory, path length and worst violation."""
    outcomes = {}
    for name, solver in solvers.items():
        result, peak = with_peak(solver.run)  # this also warms it up
        violations = peers.violations(problem, *solver.path_of(result))
        outcomes[name] = {"peak MB": peak, "points": violations.size, "worst kkt": float(violations.max())}
    seconds = median_seconds({name: solver.run for name, solver in solvers.items()}, rounds)
    return {name: {"ms": 1e3 * seconds[name]} | outcome for name, outcome in outcomes.items()}


def lasso(plot: Path | None = None) -> Iterator[Row]:
    """Each cell is milliseconds, then the worst `kkt` and peak MB."""
    results, speedups = {}, []
    for name, X, y, family in cases():
        problem = peers.Problem(X, y, family, grid(X, y, family))
        solvers = peers.ready(problem, peers.glmnet, peers.adelie, peers.skglm, peers.ncvreg)
        outcomes = results[name] = compare(problem, solvers, rounds=15)
        row = {"case": name} | {solver: _summary(outcome) for solver, outcome in outcomes.items()}
        if rivals := [outcomes[peer]["ms"] for peer in ("glmnet", "adelie") if peer in outcomes]:
            speedups.append(min(rivals) / outcomes["pyapple"]["ms"])
            row["speed-up"] = speedups[-1]
        yield row
    if speedups:
        yield {"case": "geometric mean", "speed-up": geometric_mean(speedups)}
    if plot:
        _draw(results, plot)


def _summary(outcome: Row) -> str:
    short = "" if outcome["points"] == 100 else f", {outcome['points']} points"
    return f"**{outcome['ms']:,.0f}** ({outcome['worst kkt']:.0e}, {outcome['peak MB']:.0f} MB{short})"


def _draw(results: dict[str, dict[str, Row]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    times, accuracy = figure.subplots(1, 2, sharey=True)
    for solver, marker in zip(next(iter(results.values())), "os^Dv", strict=False):
        outcomes = [case[solver] for case in results.values()]
        look = {"marker": marker, "linestyle": "none", "markersize": 9 if solver == "pyapple" else 6}
        times.semilogx([outcome["ms"] for outcome in outcomes], list(results), label=solver, **look)
        accuracy.semilogx([outcome["worst kkt"] for outcome in outcomes], list(results), **look)
    times.set(xlabel="milliseconds for a LASSO path of 100 points", ylim=(len(results) - 0.5, -0.5))
    accuracy.set(xlabel="worst violation of the optimality conditions, over λ")
    for ax in (times, accuracy):
        ax.grid(color="0.9")
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(path, dpi=110)


def mcp() -> Iterator[Row]:
    """skglm gets the λ that our path reached. ncvreg gets all 100, and solves another problem."""
    for (n, p), gamma in product(PAPER_SIZES, (1.3, 3.0)):
        data = datasets.simulate("binomial", n, p, rho=0.5)
        whole = peers.Problem(data.X, data.y, "binomial", grid(data.X, data.y, "binomial"), "MCP", gamma)
        with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
            reached = whole._replace(lams=peers.ours(whole).run().lambda_)
        outcomes = compare(whole, peers.ready(whole, peers.ncvreg) | peers.ready(reached, peers.skglm), rounds=9)
        row = {"n × p": f"{n} × {p:,}", "γ": f"{gamma:g}"}
        for name, outcome in outcomes.items():
            accuracy = "" if name == "ncvreg" else f"{outcome['worst kkt']:.0e}, "
            row[name] = f"**{outcome['ms']:,.1f}** ({accuracy}{outcome['points']} points)"
        yield row | ({"speed-up": outcomes["skglm"]["ms"] / outcomes["pyapple"]["ms"]} if "skglm" in outcomes else {})


def mirror() -> Iterator[Row]:
    """R takes about ten minutes over these."""
    if not peers.is_installed("apple"):
        return
    from rpy2.robjects import r

    call = r("function(X, y, penalty) { suppressMessages(library(apple)); apple(X, y, penalty = penalty) }")
    small, large = (datasets.simulate("binomial", n, p, rho=0.5) for n, p in ((200, 512), (500, 1000)))
    train = datasets.load_leukemia().train
    for name, X, y, penalty in [
        (label("binomial", 200, 512), small.X, small.y, "LASSO"),
        (label("binomial", 500, 1000), large.X, large.y, "LASSO"),
        (label("binomial", 500, 1000), large.X, large.y, "MCP"),
        ("leukemia 38 × 7,129", train.X.to_numpy(), (train.y == "AML").to_numpy(float), "LASSO"),
    ]:
        calls = {"ours": partial(pyapple.apple, X, y, penalty=penalty), "R": partial(call, to_r(X), to_r(y), penalty)}
        with warnings.catch_warnings(action="ignore", category=pyapple.RDefectWarning):
            seconds = median_seconds(calls, rounds=9)
        times = {"pyapple, ms": 1e3 * seconds["ours"], "R, s": seconds["R"]}
        yield {"case": name, "penalty": penalty, **times, "speed-up": seconds["R"] / seconds["ours"]}


def _variants(option: str, values: tuple[str, ...]) -> Iterator[Row]:
    """Each cell is milliseconds, then the corrector's iterations over the path."""
    for family, penalty in product(("binomial", "poisson"), ("LASSO", "MCP")):
        data = datasets.simulate(family, rho=0.5)
        calls = {
            value: partial(pyapple.fit_path, data.X, data.y, family, penalty, **{option: value}) for value in values
        }
        seconds = median_seconds(calls, rounds=15)
        cells = {value: f"**{1e3 * seconds[value]:.0f}** ({call().n_iter.sum()})" for value, call in calls.items()}
        yield {"case": f"{label(family, 500, 1000)}, {penalty}"} | cells


predictors = partial(_variants, "predictor", ("quadratic", "linear", "none"))
correctors = partial(_variants, "corrector", ("newton", "hybrid", "descent"))
