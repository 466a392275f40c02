"""Each solver, made ready to run on one problem. Data conversion and compilation stay outside the timed call.

A peer gives None for a problem that it cannot pose.
"""

import functools
import importlib.util
import os
import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.stats import rankdata

import pyapple
from pyapple.parity.rbridge import to_r
from pyapple.parity.session import why_r_is_unavailable
from tests.group_oracle import basis_of, group_kkt
from tests.oracle import kkt

_PYTHON_PEERS = {"adelie": "adelie", "skglm": "skglm", "glmstar": "glmnet", "glum": "glum"}  # and their imports


class Problem(NamedTuple):
    X: Any  # an array, or a CSC matrix
    y: np.ndarray  # classes count from 0; Cox's columns are time and event
    family: str
    lams: np.ndarray
    penalty: str = "LASSO"
    gamma: float | None = None
    l1_ratio: float = 1.0
    rescale: bool = False
    ties: str = "breslow"  # the one rule that every peer has
    theta: float | None = None  # no peer estimates it
    groups: np.ndarray | None = None  # a label for each column, in increasing order
    orthonormalize: bool = True

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `fit_path` that pose the problem."""
        own = {"cox": {"ties": self.ties}, "negative_binomial": {"theta": self.theta}}.get(self.family, {})
        if self.groups is not None:
            own |= {"feature_groups": self.groups, "orthonormalize": self.orthonormalize}
        return {"l1_ratio": self.l1_ratio} | own | ({"rescale": True} if self.rescale else {})


class Ready(NamedTuple):
    run: Callable[[], Any]
    path_of: Callable[[Any], tuple[np.ndarray, ...]]  # `a0` and `beta` as a PathFit has them; then an estimated θ


def violations(problem: Problem, a0: np.ndarray, beta: np.ndarray, theta: np.ndarray | None = None) -> np.ndarray:
    """The one check that every solver's path goes through."""
    lams = problem.lams[: a0.shape[-1]]
    theta = theta if problem.theta is None else np.full(lams.size, problem.theta)
    classes = np.unique(problem.y) if problem.family in ("binomial", "multinomial") else None
    path = SimpleNamespace(
        **problem._asdict() | {"theta": theta}, a0=a0, beta=beta, lambda_solved=lams, classes=classes
    )
    return (kkt if problem.groups is None else group_kkt)(path, problem.X, problem.y, **problem.options)


def ours(problem: Problem, **options: Any) -> Ready:
    return _with_pyapple(pyapple.fit_path, problem, **options)


def ours_cv(problem: Problem, **options: Any) -> Ready:
    return _with_pyapple(pyapple.cv_path, problem, folds=ten_folds(problem), **options)


def _with_pyapple(solve: Callable[..., Any], problem: Problem, **options: Any) -> Ready:
    options |= problem.options | ({"max_explained": 1} if problem.penalty == "LASSO" else {})
    model = problem.family, problem.penalty, problem.gamma
    run = functools.partial(solve, problem.X, problem.y, *model, lam_list=problem.lams, progress=False, **options)
    if problem.family == "negative_binomial" and problem.theta is None:
        return Ready(run, lambda fit: (fit.a0, fit.beta, fit.theta))
    return Ready(run, lambda fit: (fit.a0, fit.beta))


def ten_folds(problem: Problem) -> np.ndarray:
    """Labels from 1, dealt out in the order of y (for Cox, of the event), so that every fold has every class."""
    key = problem.y[:, -1] if problem.family == "cox" else problem.y
    return rankdata(key, "ordinal").astype(int) % 10 + 1


def glmnet(problem: Problem, thresh: float = 1e-7) -> Ready | None:
    call = f"glmnet::glmnet(X, y, family = family, alpha = alpha, lambda = lambda, thresh = {thresh})"
    return _with_glmnet(call, problem)


def glmnet_cv(problem: Problem, relax: bool = False) -> Ready | None:
    """Its refits evaluate the call again, so that must hold values and a name that is in reach."""
    arguments = f"X, y, family = family, alpha = alpha, lambda = lambda, foldid = folds, relax = {str(relax).upper()}"
    call = f"glmnet::cv.glmnet({arguments})"
    if relax:
        call = f"{{ suppressMessages(library(glmnet)); do.call('cv.glmnet', list({arguments})) }}"
    return _with_glmnet(f"{call}$glmnet.fit", problem, folds=to_r(ten_folds(problem)))


def _with_glmnet(call: str, problem: Problem, **more: Any) -> Ready | None:
    from rpy2.robjects import r

    if not _is_in_glmnets_reach(problem) or (problem.family == "cox" and problem.ties == "efron"):
        return None
    r("glmnet::glmnet.control(fdev = 0, devmax = 1)")
    family = problem.family
    if family == "negative_binomial":
        family = r("MASS::negative.binomial")(problem.theta)
    elif family == "gamma":
        family = r("Gamma('log')")
    alpha, lams = glmnets_mix(problem)
    return _in_r(
        f"suppressWarnings({call})", "coef(fit)", problem._replace(lams=lams), family=family, alpha=alpha, **more
    )


def _is_in_glmnets_reach(problem: Problem) -> bool:
    return problem.penalty == "LASSO" and (problem.family != "negative_binomial" or problem.theta is not None)


def glmnets_mix(problem: Problem) -> tuple[float, np.ndarray]:
    """The alpha and λ that give our two penalties. For a Gaussian, glmnet divides the ridge term by the sd of y."""
    stretch = 1 + (1 - problem.l1_ratio) * (problem.y.std() - 1) if problem.family == "gaussian" else 1
    return float(problem.l1_ratio / stretch), problem.lams * stretch


def ncvreg(problem: Problem) -> Ready | None:
    """Its MCP and SCAD are always rescaled, and so is its ridge term, which is ours only for a Gaussian."""
    has_family = problem.family in ("gaussian", "binomial", "poisson", "cox")
    if not has_family or sparse.issparse(problem.X) or (problem.l1_ratio < 1 and problem.family != "gaussian"):
        return None
    penalty = 'penalty = "lasso"' if problem.penalty == "LASSO" else f'penalty = "{problem.penalty}"'
    gamma = "" if problem.gamma is None else f"gamma = {problem.gamma},"
    start = "ncvsurv(X, y" if problem.family == "cox" else f'ncvreg(X, y, "{problem.family}"'
    call = f"""suppressWarnings(ncvreg::{start}, {penalty}, {gamma} alpha = {problem.l1_ratio}, lambda = lambda,
        convex = FALSE, returnX = FALSE, warn = FALSE))"""
    return _in_r(call, "fit$beta", problem)


def grpreg(problem: Problem) -> Ready | None:
    if not problem.orthonormalize:
        return None
    start = "grpsurv(X, y" if problem.family == "cox" else f'grpreg(X, y, family = "{problem.family}"'
    call = f"suppressWarnings(grpreg::{start}, group = group, lambda = lambda, max.iter = 1e6, warn = FALSE))"
    return _in_r(call, "fit$beta", problem, group=to_r(problem.groups + 1))


def glum(problem: Problem) -> Ready:
    from glum import GeneralizedLinearRegressor

    Z, to_units = _standardised(problem.X)
    options = {"l1_ratio": problem.l1_ratio, "alpha_search": True, "alphas": problem.lams}
    return Ready(
        lambda: GeneralizedLinearRegressor(family=problem.family, **options).fit(Z, problem.y),
        lambda fit: to_units(fit.intercept_path_, fit.coef_path_.T),
    )


def _in_r(call: str, coefficients: str, problem: Problem, **more: Any) -> Ready:
    """`call` is R code over X, y, lambda and the names in `more`; `coefficients` is R code over its result, fit."""
    from rpy2.robjects import r

    def path_of(fit: Any) -> tuple[np.ndarray, np.ndarray]:
        by_class = "simplify2array(lapply(table, as.matrix))"
        table = np.array(
            r(f"function(fit) if (is.list(table <- {coefficients})) {by_class} else as.matrix(table)")(fit)
        )
        if problem.family == "cox":
            return np.zeros(table.shape[1]), table
        table = table.swapaxes(1, -1)
        return table[0], table[1:]

    y = to_r(problem.y)
    if problem.family == "cox":  # glmnet refuses time 0, and mishandles ties at large times
        y = r("survival::Surv")(to_r(rankdata(problem.y[:, 0]) / len(problem.y)), to_r(problem.y[:, 1]))
    arguments = {"X": _matrix_in_r(problem.X), "y": y, "lambda": to_r(problem.lams), **more}
    return Ready(functools.partial(r(f"function({', '.join(arguments)}) {call}"), *arguments.values()), path_of)


def _matrix_in_r(X: Any) -> Any:
    from rpy2.robjects import r

    if not sparse.issparse(X):
        return to_r(X)
    build = r("function(i, p, x, dims) Matrix::sparseMatrix(i = i, p = p, x = x, dims = dims, index1 = FALSE)")
    return build(*map(to_r, (X.indices, X.indptr, X.data, X.shape)))


def glmstar(problem: Problem) -> Ready | None:
    import glmnet as star
    import statsmodels.api as sm

    if not _is_in_glmnets_reach(problem):
        return None
    y, family = problem.y, problem.family
    alpha, lams = glmnets_mix(problem)
    options = {"alpha": alpha, "lambda_values": lams, "control": star.paths.fastnet.FastNetControl(fdev=0, devmax=1)}
    if family == "cox":
        y = pd.DataFrame({"event": rankdata(y[:, 0]), "status": y[:, 1].astype(int)})
        options["family"] = star.cox.CoxFamily(tie_breaking=problem.ties)
    elif family == "negative_binomial":
        options["family"] = sm.families.NegativeBinomial(alpha=1 / problem.theta)
        options["control"] = star.glmnet.GLMNetControl(fdev=0, devmax=1)
    model = {
        "gaussian": star.GaussNet,
        "binomial": star.LogNet,
        "poisson": star.FishNet,
        "negative_binomial": star.GLMNet,
        "multinomial": star.MultiClassNet,
        "cox": star.CoxNet,
    }[family]
    X = sparse.csc_array(problem.X) if sparse.issparse(problem.X) else np.asfortranarray(problem.X)
    return Ready(lambda: model(**options).fit(X, y), lambda fit: (fit.intercepts_.T, np.moveaxis(fit.coefs_, 0, -1)))


def adelie(problem: Problem) -> Ready | None:
    """Its multinomial penalizes a feature's classes as a group, which is another problem."""
    # Left to itself, adelie pins this process to one core, and every worker that it starts later too.
    os.environ.setdefault("OMP_PROC_BIND", "FALSE")
    import adelie as ad

    if problem.penalty != "LASSO" or problem.family in ("multinomial", "negative_binomial"):
        return None
    if sparse.issparse(problem.X):
        X, mean = sparse.csc_matrix(problem.X), np.ravel(problem.X.mean(axis=0))
        sd = np.sqrt(np.ravel(X.power(2).mean(axis=0)) - mean**2)
        sd[sd == 0] = 1
        Z, to_units = ad.matrix.standardize(ad.matrix.sparse(X), mean, sd), functools.partial(_to_units, mean, sd)
    elif problem.groups is not None and problem.orthonormalize:
        Z, to_units = _orthonormalised(problem.X, problem.groups)
    else:
        Z, to_units = _standardised(problem.X)
    if is_cox := problem.family == "cox":
        time, event = rankdata(problem.y[:, 0]), problem.y[:, 1].copy()
        response = ad.glm.cox(np.zeros(time.size), time, event, tie_method=problem.ties)
    else:
        response = getattr(ad.glm, problem.family)(problem.y)
    options = {"alpha": problem.l1_ratio, "intercept": not is_cox, "early_exit": False, "progress_bar": False}
    if problem.groups is not None:
        options["groups"] = np.unique(problem.groups, return_index=True)[1]
    run = functools.partial(ad.grpnet, Z, response, lmda_path=problem.lams.copy(), **options)
    return Ready(run, lambda state: to_units(np.array(state.intercepts), state.betas.toarray().T))


def skglm(problem: Problem) -> Ready | None:
    from skglm import datafits, penalties, solvers

    is_plain = problem.l1_ratio == 1 and not problem.rescale and not sparse.issparse(problem.X)
    if not is_plain or problem.penalty == "SCAD" or problem.family not in ("binomial", "poisson"):
        return None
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
    return np.asfortranarray((X - mean) / sd), functools.partial(_to_units, mean, sd)


def _orthonormalised(X: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, Callable[..., Any]]:
    """For groups of full rank."""
    (Z, to_units), weights = _standardised(X), np.full(len(X), 1 / len(X))
    parts = np.split(Z, np.flatnonzero(np.diff(groups)) + 1, axis=1)
    bases, transforms, _ = zip(*(basis_of(part, weights, True) for part in parts), strict=True)
    back = sparse.block_diag([np.linalg.inv(transform) for transform in transforms], format="csr")
    return np.asfortranarray(np.hstack(bases)), lambda a0, coef: to_units(a0, back @ coef)


def _to_units(mean: np.ndarray, sd: np.ndarray, a0: np.ndarray, coef: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return a0 - (mean / sd) @ coef, coef / sd[:, None]


def is_installed(peer: str) -> bool:
    if peer in _PYTHON_PEERS:
        return importlib.util.find_spec(_PYTHON_PEERS[peer]) is not None
    return why_r_is_unavailable(peer) is None


def ready(problem: Problem, *peers: Callable[[Problem], Ready | None]) -> dict[str, Ready]:
    """Our solver, and those of `peers` that are installed and can pose the problem."""
    posed = {peer.__name__: peer(problem) for peer in peers if is_installed(peer.__name__)}
    return {"pyapple": ours(problem)} | {name: solver for name, solver in posed.items() if solver}
