"""glmnet's paths and cross-validation curves, solved far beyond its default accuracy."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.studies import leukemia

from .asking import Answer, Question, answer_from_r
from .problems import FAMILIES, Problem

GRID = {"n_lambda": 12, "lambda_min_ratio": 0.05}
MEASURES = dict.fromkeys(FAMILIES, ("deviance", "mse", "mae")) | {
    "binomial": ("deviance", "class", "auc", "mse", "mae"),
    "multinomial": ("deviance", "class", "mse", "mae"),
    "cox": ("deviance", "C"),
}
R_NAMES = {"l1_ratio": "alpha", "sample_weight": "weights", "penalty_factor": "penalty.factor"}
R_NAMES |= {"lower": "lower.limits", "upper": "upper.limits", "standardize_response": "standardize.response"}

_PATH_AND_CV = """
function(arguments, theta, power, strata, folds, measures) {
  glmnet::glmnet.control(fdev = 0, devmax = 1, epsnr = 1e-15, mxitnr = 200, eps = 1e-12)
  on.exit(glmnet::glmnet.control(factory = TRUE))
  if (arguments$family == "cox") {
    y <- do.call(survival::Surv, unname(asplit(arguments$y, 2)) |> lapply(as.numeric))
    arguments$y <- if (is.null(strata)) y else glmnet::stratifySurv(y, strata)
  } else if (arguments$family == "negative_binomial") {
    arguments$family <- MASS::negative.binomial(theta)
  } else if (arguments$family == "gamma") {
    arguments$family <- Gamma("log")
  } else if (arguments$family == "tweedie") {
    k <- if (is.null(power)) 1.5 else power
    arguments$family <- modifyList(quasipoisson(), list(family = "Tweedie", variance = function(mu) mu^k,
      dev.resids = function(y, mu, wt)
        2 * wt * (y^(2 - k) / (1 - k) / (2 - k) - y * mu^(1 - k) / (1 - k) + mu^(2 - k) / (2 - k))))
  } else if (arguments$family == "gaussian" && !is.null(arguments$alpha) && is.null(arguments$standardize.response)) {
    arguments$family <- gaussian()  # given by name, it divides the ridge term by the sd of y
  }
  arguments <- c(arguments, thresh = 1e-20, maxit = 1e7)
  fit <- suppressWarnings(do.call(glmnet::glmnet, arguments))
  if (is.null(folds)) {
    by_class <- function(tables) aperm(simplify2array(lapply(tables, as.matrix)), c(1, 3, 2))
    beta <- if (is.list(fit$beta)) by_class(fit$beta) else as.matrix(fit$beta)
    return(list(lambda = fit$lambda, a0 = if (is.null(fit$a0)) 0 * fit$lambda else fit$a0, beta = beta))
  }
  curves <- sapply(names(measures), simplify = FALSE, function(measure) {
    cv <- suppressWarnings(do.call(glmnet::cv.glmnet,
      c(arguments, list(lambda = fit$lambda, foldid = folds, type.measure = measure))))
    rbind(cv$cvm, cv$cvsd, fit$lambda == cv$lambda.min, fit$lambda == cv$lambda.1se)
  })
  c(list(lambda = fit$lambda), curves)
}
"""
_HELD_OUT = """
function(X, y, X_test, y_test) {
  fit <- glmnet::glmnet(X, y, "binomial")
  errors <- colSums((predict(fit, X_test) > 0) != y_test)
  lapply(list(df = fit$df, deviance = deviance(fit), errors = errors), `[`, pmin(1:100, length(errors)))
}
"""


def _ask(problem: Problem, lams: np.ndarray | None = None, **more: Any) -> Answer:
    options = dict(problem.options)
    y = problem.ranked_y if options.pop("ties", None) else problem.y
    if (trials := options.pop("trials", None)) is not None:
        y = np.column_stack([trials - y, y])
    apart = {name: options.pop(name, None) for name in ("theta", "power", "strata")}
    if options.pop("group_classes", False):
        options["type.multinomial"] = "grouped"
    arguments = {R_NAMES.get(name, name): value for name, value in options.items()}
    arguments |= {"x": problem.X, "y": y, "family": problem.family}
    arguments |= {"nlambda": GRID["n_lambda"], "lambda.min.ratio": GRID["lambda_min_ratio"]}
    if lams is not None:
        arguments["lambda"] = lams
    return answer_from_r(_PATH_AND_CV, arguments=arguments, **apart, **more)


def _four_folds(problem: Problem) -> Answer:
    if problem.family == "cox":
        # glmnet's deviance rescales the weights of all rows and of the training rows apart, then subtracts the two.
        # Its concordance ignores offsets and strata.
        spoilers = {"deviance": {"sample_weight"}, "C": {"offset", "strata"}}
    else:
        spoilers = {"auc": {"trials"}}  # for the AUC alone, it weights a fold by its rows and not by its trials
    measures = [name for name in MEASURES[problem.family] if not spoilers.get(name, set()) & problem.options.keys()]
    answer = _ask(problem, folds=problem.folds, measures=dict.fromkeys(measures, True))
    if problem.family == "negative_binomial":  # here glmnet does not always converge, so tests must see its folds
        for fold in np.unique(problem.folds):
            path = _ask(problem.on_rows(problem.folds != fold), lams=answer["lambda"], folds=None)
            answer[f"fold-{fold}"] = np.vstack([path["a0"], path["beta"]])
    return answer


def _leave_one_out(problem: Problem) -> Answer:
    return _ask(problem, folds=1 + np.arange(len(problem.y)), measures={"deviance": True})


def _by_family(*common: str, **own: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    return {family: common + own.get(family, ()) for family in FAMILIES}


_ALL_AT_ONCE = "ridge-mix+weights+offset+unpenalized"
PATHS = Question(
    "glmnet-paths",
    ("glmnet", "survival", "MASS"),
    partial(_ask, folds=None),
    _by_family(
        *("plain", "wide", "correlated+units", "wide+ridge-mix", "weights", "offset", "unpenalized", "excluded"),
        *("adaptive", "unstandardised", "bounds", _ALL_AT_ONCE),
        binomial=("no-intercept", "trials", "trials+weights+bounds"),
        poisson=("no-intercept",),
        gaussian=("no-intercept", "no-intercept+weights+unstandardised"),
        negative_binomial=("no-intercept",),
        multinomial=("no-intercept", "four-classes"),
        cox=("untied", "strata", "start", "start+strata+weights+offset"),
    ),
)
_AMOUNTS = ("plain", "wide", "wide+ridge-mix", "correlated+units", "bounds", _ALL_AT_ONCE)
MORE_PATHS = Question(
    "glmnet-more-paths",
    PATHS.packages,
    PATHS.ask,
    {
        "gaussian": [f"unit-free+ridge-mix+{more}" for more in ("plain", "wide", "weights+offset", "no-intercept")],
        "multinomial": [f"joined+{more}" for more in ("plain", "wide", "four-classes", _ALL_AT_ONCE)],
        "mgaussian": ("plain", "wide", "unit-free", "unit-free+ridge-mix+weights", "unstandardised", _ALL_AT_ONCE),
        "gamma": _AMOUNTS,  # without an intercept, glmnet misses its conditions by 1e-3·λ
        "tweedie": (*_AMOUNTS, "no-intercept", "power"),
    },
)
CURVES = Question(
    "glmnet-curves",
    PATHS.packages,
    _four_folds,
    _by_family(
        "plain",
        "weights",
        "ridge-mix+offset+unpenalized",
        binomial=("wide", "correlated+units", "unstandardised", "trials", _ALL_AT_ONCE),
        poisson=("wide", "correlated+units", "unstandardised"),
        cox=("strata", "start"),
    ),
)
LEAVE_ONE_OUT = Question(
    "glmnet-leave-one-out", ("glmnet",), _leave_one_out, {"binomial": ("plain",), "poisson": ("weights",)}
)


def on_leukemia() -> Answer:
    """At glmnet's defaults, along the path of each split: model size, deviance and test errors."""
    answers = []
    for split in range(leukemia.N_SPLITS + 1):
        X, y, X_test, y_test = leukemia.split_patients(split)
        answers.append(answer_from_r(_HELD_OUT, X=X, y=y == "AML", X_test=X_test, y_test=y_test == "AML"))
    return {name: np.array([answer[name] for answer in answers]) for name in answers[0]}
