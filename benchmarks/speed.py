"""Our paths against those of other libraries, and against R's `apple`."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import pyapple
from pyapple import datasets
from pyapple.parity.rbridge import to_r

from . import peers
from .cases import Case, label, large_models, posed, small_models
from .families import with_mean
from .measuring import Row, median_seconds

BUDGET = 4  # seconds for each solver on each case
TIGHT = 2e-6  # of λ
PAPER_SIZES = [(50, 128), (100, 256), (200, 512), (500, 1024)]


def compare(problem: peers.Problem, solvers: dict[str, peers.Ready], rounds: int) -> dict[str, Row]:
    """For each solver: its time, path length and worst violation."""
    outcomes = {}
    for name, solver in solvers.items():
        violations = peers.violations(problem, *solver.path_of(solver.run()))  # this also warms it up
        outcomes[name] = {"points": violations.size, "worst kkt": float(violations.max())}
    seconds = median_seconds({name: solver.run for name, solver in solvers.items()}, rounds, budget=BUDGET)
    return {name: {"ms": 1e3 * seconds[name]} | outcome for name, outcome in outcomes.items()}


def _races(cases: Iterator[Case], *others: Callable[[peers.Problem], peers.Ready | None]) -> Iterator[Row]:
    """Each cell is milliseconds, then the worst `kkt`. The speed-up is over the faster of glmnet and adelie."""
    rows = []
    for name, problem in cases:
        outcomes = compare(problem, peers.ready(problem, peers.glmnet, peers.adelie, *others), rounds=15)
        ours, rivals = outcomes["pyapple"]["ms"], [outcomes[p]["ms"] for p in ("glmnet", "adelie") if p in outcomes]
        if "glmnet" in outcomes:
            outcomes["glmnet, tight"] = _tight_glmnet(problem, outcomes["glmnet"]["worst kkt"])
        row = {"case": name} | {solver: _summary(outcome) for solver, outcome in outcomes.items()}
        row |= {"speed-up": min(rivals) / ours} if rivals else {}
        rows.append(row | ({"speed-up, tight": outcomes["glmnet, tight"]["ms"] / ours} if "glmnet" in outcomes else {}))
    yield from with_mean("geometric mean", rows)


def _tight_glmnet(problem: peers.Problem, default_kkt: float) -> Row:
    """Near our accuracy. Its violation goes as the root of `thresh`."""
    solver = peers.glmnet(problem, thresh=1e-7 * (TIGHT / default_kkt) ** 2)
    start, result = time.perf_counter(), solver.run()
    seconds, violations = time.perf_counter() - start, peers.violations(problem, *solver.path_of(result))
    seconds = seconds if seconds > BUDGET / 2 else median_seconds({"": solver.run}, 15, BUDGET)[""]
    return {"ms": 1e3 * seconds, "points": violations.size, "worst kkt": float(violations.max())}


def lasso() -> Iterator[Row]:
    return _races(small_models(), peers.skglm, peers.ncvreg)


def large() -> Iterator[Row]:
    return _races(large_models())


def _summary(outcome: Row) -> str:
    short = "" if outcome["points"] == 100 else f", {outcome['points']} points"
    return f"**{outcome['ms']:,.0f}** ({outcome['worst kkt']:.0e}{short})"


def mcp() -> Iterator[Row]:
    """skglm gets the λ that our path reached. ncvreg gets all 100, and solves another problem."""
    for (n, p), gamma in product(PAPER_SIZES, (1.3, 3.0)):
        data = datasets.simulate("binomial", n, p, rho=0.5)
        whole = posed(data.X, data.y, ratio=0.01)._replace(penalty="MCP", gamma=gamma)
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
