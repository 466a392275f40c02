"""R's validation of an unpenalized model on a second cohort: by glm, survival and cmprsk.

R fits the model too, so nothing of ours goes into its answers. Whole weights reach it as repeated rows.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from .asking import Answer, answer_from_r

TIME, THRESHOLDS, CUTPOINTS = 0.8, [0.2, 0.35, 0.5], [0.3, 0.75]
MEAN_CASES = ["binomial/plain", "binomial/counts", "binomial/weights,groups", "gaussian/plain", "gaussian/weights"]
MEAN_CASES += ["poisson/groups", "gamma/groups", "negative_binomial/groups"]
COX_CASES = [f"cox/{name}" for name in ("plain", "counts", "weights", "groups", "strata", "weights,groups,strata")]
FINE_GRAY_CASES = [f"fine_gray/{name}" for name in ("plain", "counts", "groups,strata")]
_OLD, _NEW = slice(150), slice(150, None)


class Study(NamedTuple):
    family: str
    X: np.ndarray
    y: np.ndarray
    training: dict[str, Any]  # keywords of the fit
    X_new: np.ndarray
    y_new: np.ndarray
    given: dict[str, Any]  # and those of `evaluate`


def study(case: str) -> Study:
    """The second cohort has weaker effects and a lower risk. Cox's times are tied."""
    (family, options), random, n = case.split("/"), np.random.default_rng(26), 330
    X, is_new = random.normal(size=(n, 3)), np.arange(n) >= _OLD.stop
    eta = X @ [0.9, -0.6, 0.3] * np.where(is_new, 0.7, 1) - 0.3 * is_new
    time, censoring = random.exponential(np.exp(-eta)), random.exponential(2.5, n)
    status = (time < censoring) * (1 + (family == "fine_gray") * (random.random(n) < expit(-0.5 - eta)))
    time = np.minimum(time, censoring)
    y = {
        "binomial": 1.0 * (random.random(n) < expit(eta)),
        "gaussian": eta + random.normal(size=n),
        "poisson": 1.0 * random.poisson(np.exp(eta)),
        "gamma": random.gamma(2, np.exp(eta) / 2),
        "negative_binomial": 1.0 * random.poisson(np.exp(1 + eta) * random.gamma(2, 1 / 2, n)),
        "cox": np.column_stack([time.round(1) + 0.1, status]),
        "fine_gray": np.column_stack([time, status]),
    }[family]
    by_row = {
        "counts": ("sample_weight", 1.0 + np.arange(n) % 3),
        "weights": ("sample_weight", random.uniform(0.3, 1.7, n)),
        "groups": ("groups", np.arange(n) // 3),
        "strata": ("strata", np.arange(n) % 2),
    }
    given = dict(by_row[name] for name in options.split(",") if name in by_row)
    training = {"strata": given["strata"][_OLD]} if "strata" in given else {}
    training |= {"event": 1} if family == "fine_gray" else {"ties": "breslow"} if case == "cox/counts" else {}
    return Study(family, X[_OLD], y[_OLD], training, X[_NEW], y[_NEW], {name: v[_NEW] for name, v in given.items()})


_MEANS = """
    tight <- glm.control(1e-13, 100)
    fit <- function(formula, w) {
        if (family == "negative_binomial") return(MASS::glm.nb(formula, control = glm.control(1e-10, 100)))
        law <- switch(family, binomial = binomial(), gaussian = gaussian(), poisson = poisson(), Gamma("log"))
        suppressWarnings(do.call(glm, list(formula, law, weights = w, control = tight)))
    }
    eta <- drop(cbind(1, X_new) %*% coef(fit(y ~ X, rep(1, length(y)))))
    last <- function(model) {
        x <- model.matrix(model)
        mu <- fitted(model)
        # The sandwich, whose bread is the observed information.
        curvature <- switch(family, gamma = y_new / mu, negative_binomial =
            mu * (1 + y_new / model$theta) / (1 + mu / model$theta)^2, model$family$variance(mu))
        parts <- rowsum(x * residuals(model, "working") * model$weights, id) %*% solve(crossprod(x, x * w * curvature))
        c(coef(model)[ncol(x)], sqrt(diag(if (robust) crossprod(parts) else vcov(model))[ncol(x)]))
    }
    p <- plogis(eta)
    benefit <- function(q) weighted.mean((p >= q) * (y_new - (1 - y_new) * q / (1 - q)), w)
    list(slope = last(fit(y_new ~ eta, w)), intercept = last(fit(y_new ~ offset(eta), w)),
         brier = weighted.mean((y_new - p)^2, w), benefit = sapply(thresholds, benefit))
"""

# Both kinds of survival model leave `eta`, `training_eta` and `risk`, and define `incidence`.
_AT_A_TIME = """
    g <- cut(eta, c(-Inf, quantile(training_eta, cutpoints), Inf))
    end <- y_new[, 1]
    status <- y_new[, 2]
    uncensored <- function(t, rows = TRUE) {
        before <- sort(unique(end[rows & status == 0 & end < t]))
        prod(1 - vapply(before, function(u) {
            now <- sum(w[rows & end == u & status == 0])
            now / (now + sum(w[rows & end > u]))
        }, 0))
    }
    known <- w * ifelse(end > time, 1 / uncensored(time + 1e-9), (status > 0) / sapply(end, uncensored))
    case <- end <= time & status == 1
    benefit <- function(q) {
        treated <- risk >= q
        true <- incidence(treated)
        weighted.mean(treated, w) * (true - (1 - true) * q / (1 - q))
    }
    common <- list(
        observed = incidence(end >= 0), predicted = weighted.mean(risk, w), benefit = sapply(thresholds, benefit),
        brier = sum(known * (case - risk)^2) / sum(w),
        null_brier = sum(known * (case - incidence(end >= 0))^2) / sum(w),
        auc = concordance(Surv(1 + case) ~ risk, weights = known, subset = known > 0)$concordance,
        n = tapply(w, g, sum), events = tapply(w * (status == 1), g, sum))
"""

_COX = f"""
    model <- coxph(Surv(y[, 1], y[, 2]) ~ X + strata(s), ties = ties, control = coxph.control(1e-11))
    training_eta <- drop(X %*% coef(model))
    eta <- drop(X_new %*% coef(model))
    hazard <- summary(survfit(model), times = time)$cumhaz
    risk <- 1 - exp(-hazard[s_new + 1] * exp(eta - sum(model$means * coef(model))))
    outcome <- Surv(y_new[, 1], y_new[, 2])
    incidence <- function(rows) 1 - summary(survfit(outcome[rows] ~ 1, weights = w[rows]), times = time)$surv
    {_AT_A_TIME}
    refit <- function(x) {{
        if (robust) coxph(outcome ~ x + strata(s_new), weights = w, cluster = id, ties = ties)
        else coxph(outcome ~ x + strata(s_new), ties = ties)
    }}
    ranked <- function(timewt) {{
        concordance(outcome ~ eta + strata(s_new), weights = w, timewt = timewt, reverse = TRUE)$concordance
    }}
    curves <- survfit(outcome ~ g, weights = w, conf.type = "log-log", robust = FALSE)
    band <- summary(curves, times = time)
    c(common, list(
        slope = c(coef(refit(eta)), sqrt(vcov(refit(eta)))), C = ranked("n"), uno_c = ranked("n/G2"),
        log_ratios = cbind(coef(refit(g)), sqrt(diag(vcov(refit(g))))), median = summary(curves)$table[, "median"],
        chi_square = if (robust) refit(g)$rscore else survdiff(outcome ~ g + strata(s_new))$chisq,
        band = 1 - cbind(band$surv, band$upper, band$lower)))
"""

_FINE_GRAY = f"""
    expanded <- function(y, s, ...) {{
        rows <- data.frame(end = y[, 1], cause = factor(y[, 2], 0:2), s, ...)
        kept <- c(setdiff(names(rows), c("end", "cause")), if (any(s > 0)) "strata(s)")
        finegray(reformulate(kept, quote(Surv(end, cause))), rows, etype = "1")
    }}
    old <- expanded(y, s, X)
    model <- coxph(Surv(fgstart, fgstop, fgstatus) ~ X1 + X2 + X3 + strata(s), old, weights = fgwt, ties = "breslow")
    training_eta <- drop(X %*% coef(model))
    eta <- drop(X_new %*% coef(model))
    hazard <- summary(survfit(model), times = time)$cumhaz
    risk <- 1 - exp(-hazard[s_new + 1] * exp(eta - sum(model$means * coef(model))))
    incidence <- function(rows) cmprsk::timepoints(cmprsk::cuminc(y_new[rows, 1], y_new[rows, 2]), time)$est[1]
    {_AT_A_TIME}
    new <- expanded(y_new, s_new, eta, g, id)
    refit <- function(x) {{
        coxph(Surv(fgstart, fgstop, fgstatus) ~ x + strata(s), new, weights = fgwt, cluster = id, ties = "breslow")
    }}
    chance <- mapply(function(t, k) uncensored(t, s_new == k), end, s_new)
    pairs <- sapply(which(status == 1), function(i) {{
        weight <- (s_new == s_new[i]) * ifelse(end > end[i], 1 / chance[i], (status == 2) / chance) / chance[i]
        c(sum(weight * (eta[i] > eta)), sum(weight))
    }})
    band <- summary(survfit(Surv(end, factor(status)) ~ g), times = time)
    direct <- cmprsk::crr(end, status, cbind(eta))
    whole <- cmprsk::crr(end, status, X_new)
    c(common, list(
        slope = c(coef(refit(new$eta)), sqrt(vcov(refit(new$eta)))), crr = c(direct$coef, sqrt(direct$var)),
        refit = cbind(whole$coef, sqrt(diag(whole$var))),
        C = concordance(Surv(fgstart, fgstop, fgstatus) ~ eta + strata(s), new, weights = fgwt,
                        reverse = TRUE)$concordance,
        uno_c = sum(pairs[1, ]) / sum(pairs[2, ]), chi_square = refit(new$g)[[if (robust) "rscore" else "score"]],
        log_ratios = cbind(coef(refit(new$g)), sqrt(diag(vcov(refit(new$g))))),
        gray = cmprsk::cuminc(end, status, g, s_new)$Tests[1, "stat"],
        curve = cbind(band$pstate[, 2], band$std.err[, 2])))
"""


def _ask(case: str) -> Answer:
    family, X, y, training, X_new, y_new, given = study(case)
    weights, rows = given.get("sample_weight", np.ones(len(y_new))), np.arange(len(y_new))
    if "counts" in case:
        rows, weights = rows.repeat(weights.astype(int)), np.ones(int(weights.sum()))
    arguments = {"X": X, "y": y, "X_new": X_new[rows], "y_new": y_new[rows], "w": weights}
    arguments |= {"s": 1.0 * training.get("strata", np.zeros(len(y))), "s_new": 1.0 * given.get("strata", 0 * rows)}
    arguments |= {"id": 1.0 * given.get("groups", np.arange(rows.size))}
    arguments |= {"thresholds": np.array(THRESHOLDS), "cutpoints": np.array(CUTPOINTS)}
    settings = f'family <- "{family}"; ties <- "{training.get("ties", "efron")}"; time <- {TIME}'
    settings += f"; robust <- {str('groups' in case or 'weights' in case).upper()}; library(survival)"
    script = {"cox": _COX, "fine_gray": _FINE_GRAY}.get(family, _MEANS)
    return answer_from_r(f"function({', '.join(arguments)}) {{ {settings}\n{script} }}", **arguments)


def ask() -> Answer:
    cases = [*MEAN_CASES, *COX_CASES, *FINE_GRAY_CASES]
    return {f"{case}/{name}": value for case in cases for name, value in _ask(case).items()}
