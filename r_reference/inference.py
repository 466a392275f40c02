"""R's answers for what is done with a fit: ncvreg's false-discovery rates, refits, and survival curves.

Each script sees `X`, `y`, and a `w`, `off` and `s` for each row: whole weights, an offset and strata.
"""

from typing import Any

import numpy as np

from .asking import Answer, answer_from_r
from .store import load_arrays

LOCAL_POINT, TIMES = 5, [0, 0.05, 0.3, 1, 2.5, 100]

_RATES = """
    fit <- ncvreg::%s, penalty = "lasso", penalty.factor = c(0, rep(60 / 59, 59)), nlambda = 12,
                      lambda.min = 0.15, eps = 1e-12, max.iter = 1e6, returnX = TRUE)
    local <- ncvreg::local_mfdr(fit, fit$lambda[%d], method = "kernel")$pen.vars
    rates <- if (identical(fit$family, "poisson")) list(EF = NaN, S = NaN) else ncvreg::mfdr(fit)
    list(lambda = fit$lambda, expected = rates$EF, selected = rates$S, z = local$z, local = local$mfdr)
"""
_GLM = """
    fit <- %s
    list(table = coef(summary(fit)), deviance = deviance(fit), theta = c(fit$theta, NaN)[1])
"""
_TIGHT = "control = glm.control(1e-13, 100)"
_COX = """
    strata <- survival::strata
    d <- data.frame(X, w, off = off - mean(off), s)
    d$S <- if (ncol(y) == 2) survival::Surv(y[, 1], y[, 2]) else survival::Surv(y[, 1], y[, 2], y[, 3])
    fit <- survival::coxph(S ~ X1 + X2 + X3 + X4 + strata(s) + offset(off), d, weights = w, ties = "%s",
                           robust = FALSE, model = TRUE, eps = 1e-11)
    curve <- function(i) summary(survival::survfit(fit, d[i, 1:7]), times = c(%s), extend = TRUE)$surv
    list(table = coef(summary(fit))[, -2], curves = t(sapply(1:6, curve)))
"""
_SCRIPTS = {
    **{
        f"rates-{family}": _RATES % (f'ncvreg(X, y, "{family}"', LOCAL_POINT + 1)
        for family in ("gaussian", "binomial", "poisson")
    },
    "rates-cox": _RATES % ("ncvsurv(X, y", LOCAL_POINT + 1),
    "refit-gaussian": _GLM % "lm(y ~ X + offset(off), subset = rep(seq_along(y), w))",
    "refit-binomial": _GLM % f"glm(cbind(y, 4 - y) ~ X + offset(off), binomial, weights = w, {_TIGHT})",
    "refit-poisson": _GLM % f"glm(y ~ 0 + X + offset(off), poisson, weights = w, {_TIGHT})",
    "refit-negative_binomial": _GLM % f"MASS::glm.nb(y ~ X + offset(off), weights = w, {_TIGHT})",
    **{
        f"{kind}-cox-{ties}": _COX % (ties, str(TIMES)[1:-1])
        for kind in ("refit", "delayed")
        for ties in ("efron", "breslow")
    },
}
NAMES = [f"inference-{name}" for name in _SCRIPTS]


def problem(name: str) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """X, y and the options of `fit_path`, which the rates have none of."""
    kind, family, *ties = name.split("-")
    random, n = np.random.RandomState(0), 150
    X = random.normal(size=(n, 60 if kind == "rates" else 4)) + random.normal(0.5, 0.5, (n, 1))
    eta, trials = X[:, :3] @ [0.8, -0.6, 0.4], 1 if kind == "rates" else 4
    time = np.round(random.exponential(np.exp(-eta)), 12 if kind == "rates" else 1)
    entry = np.round(random.exponential(0.5, n), 1) * random.randint(2, size=n)
    times = [entry, np.round(entry + time + 0.1, 1)] if kind == "delayed" else [time]
    y, own = {
        "gaussian": (eta + random.normal(size=n), {}),
        "binomial": (random.binomial(trials, 1 / (1 + np.exp(-eta))), {"trials": trials}),
        "poisson": (random.poisson(np.exp(eta)), {"intercept": False}),
        "negative_binomial": (random.poisson(np.exp(eta) * random.gamma(1.5, 1, n)), {}),
        "cox": (np.column_stack([*times, random.rand(n) < 0.7]), {"strata": random.randint(3, size=n)}),
    }[family]
    options = {"sample_weight": random.randint(1, 4, n), "offset": random.normal(0, 0.3, n), **own}
    return X, y, {} if kind == "rates" else options | ({"ties": ties[0]} if ties else {})


def ask(name: str) -> Answer:
    X, y, options = problem(case := name.removeprefix("inference-"))
    w, off, s = (options.get(key, np.zeros(len(X))) for key in ("sample_weight", "offset", "strata"))
    # ncvsurv reads its caller's name, and fails if there is none.
    script = f"function(X, y, w, off, s) {{ named <- function() {{ {_SCRIPTS[case]} }}; named() }}"
    return answer_from_r(script, X=X, y=y, w=w, off=off, s=s)


def recorded(case: str) -> Answer:
    return load_arrays(f"inference-{case}")
