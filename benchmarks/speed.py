"""Our paths against those of other libraries, and against R's `apple`."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from statistics import geometric_mean

import pyapple
from pyapple import datasets
from pyapple.parity.rbridge import to_r

from . import peers
from .cases import Case, cross_validated, label, large_models, posed, small_models
from .measuring import Row, median_seconds, with_peak

BUDGET = 4  # seconds for each solver on each case
PAPER_SIZES = [(50, 128), (100, 256), (200, 512), (500, 1024)]


def compare(problem: peers.Problem, solvers: dict[str, peers.Ready], rounds: int) -> dict[str, Row]:
    """For each solver: its time, peak memory, path length and worst violation."""
    outcomes = {}
    for name, solver in solvers.items():
        result, peak = with_peak(solver.run)  # this also warms it up
        violations = peers.violations(problem, *solver.path_of(result))
        outcomes[name] = {"peak MB": peak, "points": violations.size, "worst kkt": float(violations.max())}
    seconds = median_seconds({name: solver.run for name, solver in solvers.items()}, rounds, budget=BUDGET)
    return {name: {"ms": 1e3 * seconds[name]} | outcome for name, outcome in outcomes.items()}


def _races(
    cases: Iterator[Case], solvers_of: Callable[[peers.Problem], dict[str, peers.Ready]], rivals: tuple[str, ...]
) -> Iterator[Row]:
    """Each cell is milliseconds, then the worst `kkt` and peak MB. The speed-up is over the fastest of `rivals`."""
    speedups = []
    for name, problem in cases:
        outcomes = compare(problem, solvers_of(problem), rounds=15)
        row = {"case": name} | {solver: _summary(outcome) for solver, outcome in outcomes.items()}
        if times := [outcomes[peer]["ms"] for peer in rivals if peer in outcomes]:
            speedups.append(min(times) / outcomes["pyapple"]["ms"])
            row["speed-up"] = speedups[-1]
        yield row
    if speedups:
        yield {"case": "geometric mean", "speed-up": geometric_mean(speedups)}


def _against(*rivals: Callable[[peers.Problem], peers.Ready | None]) -> Callable[..., dict[str, peers.Ready]]:
    return lambda problem: peers.ready(problem, *rivals)


def lasso() -> Iterator[Row]:
    solvers_of = _against(peers.glmnet, peers.adelie, peers.skglm, peers.ncvreg)
    return _races(small_models(), solvers_of, ("glmnet", "adelie"))


def large() -> Iterator[Row]:
    return _races(large_models(), _against(peers.glmnet, peers.adelie), ("glmnet",))


def cross_validation() -> Iterator[Row]:
    return _races(cross_validated(), peers.ready_cv, ("glmnet",))


def _summary(outcome: Row) -> str:
    short = "" if outcome["points"] == 100 else f", {outcome['points']} points"
    return f"**{outcome['ms']:,.0f}** ({outcome['worst kkt']:.0e}, {outcome['peak MB']:.0f} MB{short})"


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
