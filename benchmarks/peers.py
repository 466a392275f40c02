"""Each solver, made ready to run on one problem. Data conversion and compilation stay outside the timed call."""

import functools
import importlib.util
import os
import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

import pyapple
from pyapple.parity.rbridge import to_r
from tests.oracle import kkt


class Problem(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    family: str
    lams: np.ndarray
    penalty: str = "LASSO"
    gamma: float | None = None


class Ready(NamedTuple):
    run: Callable[[], Any]
    path_of: Callable[[Any], tuple[np.ndarray, np.ndarray]]  # the intercepts, and beta in the units of X


def violations(problem: Problem, a0: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """The one check that every solver's path goes through."""
    path = SimpleNamespace(**problem._asdict(), a0=a0, beta=beta, lambda_solved=problem.lams[: a0.size])
    return kkt(path, problem.X, problem.y)


def ours(problem: Problem) -> Ready:
    X, y, family, lams, penalty, gamma = problem
    run = functools.partial(pyapple.fit_path, X, y, family, penalty, gamma, lam_list=lams, progress=False)
    return Ready(functools.partial(run, max_explained=1) if penalty == "LASSO" else run, lambda fit: (fit.a0, fit.beta))


def glmnet(problem: Problem) -> Ready:
    from rpy2.robjects import r

    r("glmnet::glmnet.control(fdev = 0, devmax = 1)")
    call = r("function(X, y, lambda, family) glmnet::glmnet(X, y, family, lambda = lambda)")
    return _in_r(call, problem, "function(fit) as.matrix(coef(fit))")


def ncvreg(problem: Problem) -> Ready:
    from rpy2.robjects import r

    penalty = 'penalty = "lasso"' if problem.gamma is None else f"gamma = {problem.gamma}"
    call = r(f"""function(X, y, lambda, family) suppressWarnings(
        ncvreg::ncvreg(X, y, family, {penalty}, lambda = lambda, convex = FALSE, returnX = FALSE, warn = FALSE))""")
    return _in_r(call, problem, "function(fit) fit$beta")


def _in_r(call: Any, problem: Problem, coefficients: str) -> Ready:
    from rpy2.robjects import r

    def path_of(fit: Any) -> tuple[np.ndarray, np.ndarray]:
        table = np.array(r(coefficients)(fit))
        return table[0], table[1:]

    return Ready(functools.partial(call, *map(to_r, (problem.X, problem.y, problem.lams)), problem.family), path_of)


def adelie(problem: Problem) -> Ready:
    # Left to itself, adelie pins this process to one core, and every worker that it starts later too.
    os.environ.setdefault("OMP_PROC_BIND", "FALSE")
    import adelie as ad

    Z, to_units = _standardised(problem.X)
    response = getattr(ad.glm, problem.family)(problem.y)
    run = functools.partial(ad.grpnet, Z, response, lmda_path=problem.lams.copy(), early_exit=False, progress_bar=False)
    return Ready(run, lambda state: to_units(np.array(state.intercepts), state.betas.toarray().T))


def skglm(problem: Problem) -> Ready:
    from skglm import datafits, penalties, solvers

    (Z, to_units), is_lasso = _standardised(problem.X), problem.penalty == "LASSO"
    y, datafit = (
        (2 * problem.y - 1, datafits.Logistic) if problem.family == "binomial" else (problem.y, datafits.Poisson)
    )
    solver = (solvers.ProxNewton if is_lasso else solvers.AndersonCD)(fit_intercept=True)

    def run(lams: np.ndarray = problem.lams) -> np.ndarray:
        coef, eta, path = np.zeros(Z.shape[1] + 1), np.zeros(y.size), []
        for lam in lams:
            penalty = penalties.L1(lam) if is_lasso else penalties.MCPenalty(lam, problem.gamma)
            with warnings.catch_warnings(action="ignore"):
                coef = solver.solve(Z, y, datafit(), penalty, coef, eta)[0]
            nonzero = np.flatnonzero(coef[:-1])
            eta = Z[:, nonzero] @ coef[nonzero] + coef[-1]
            path.append(coef.copy())
        return np.array(path).T

    run(problem.lams[:12])
    return Ready(run, lambda path: to_units(path[-1], path[:-1]))


def _standardised(X: np.ndarray) -> tuple[np.ndarray, Callable[..., Any]]:
    mean, sd = X.mean(axis=0), X.std(axis=0)
    return np.asfortranarray((X - mean) / sd), lambda a0, coef: (a0 - (mean / sd) @ coef, coef / sd[:, None])


@functools.cache
def is_installed(peer: str) -> bool:
    if peer in ("adelie", "skglm"):
        return importlib.util.find_spec(peer) is not None
    try:
        from rpy2.robjects import r
    except Exception:  # no rpy2, no R, or a mismatch of the two
        return False
    return bool(r(f'nzchar(system.file(package = "{peer}"))')[0])


def ready(problem: Problem, *peers: Callable[[Problem], Ready]) -> dict[str, Ready]:
    """Our solver, and those of `peers` that are installed."""
    return {"pyapple": ours(problem)} | {peer.__name__: peer(problem) for peer in peers if is_installed(peer.__name__)}
