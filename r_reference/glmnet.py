"""The calls on which `fit_path` and `cv_path` are compared with R's glmnet, and their recording."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.studies import leukemia
from pyapple.parity.rbridge import to_r

from .cases import FAMILIES, drawn
from .store import FOLDER

# Each variation gives the shape of the data, then the options that are away from their defaults.
VARIATIONS = {
    "tall": ({"n": 150, "p": 20}, ()),
    "wide": ({"n": 70, "p": 120}, ()),
    "correlated": ({"n": 120, "p": 40, "rho": 0.8, "unscaled": True}, ()),
    "ridge-mix": ({"n": 70, "p": 90, "rho": 0.5}, ("l1_ratio",)),
    "weights": ({"n": 120, "p": 30}, ("sample_weight",)),
    "offset": ({"n": 120, "p": 30}, ("offset",)),
    "factors": ({"n": 120, "p": 30}, ("penalty_factor",)),
    "unstandardised": ({"n": 120, "p": 30}, ("standardize",)),
    "everything": ({"n": 140, "p": 40, "rho": 0.4}, ("l1_ratio", "sample_weight", "offset", "penalty_factor")),
}
MEASURES = {"binomial": ("deviance", "class", "auc", "mse", "mae"), "poisson": ("deviance", "mse", "mae")}
_R_NAMES = {"l1_ratio": "alpha", "sample_weight": "weights", "penalty_factor": "penalty.factor"}

_PATH_AND_CV = """
function(arguments, folds, measures) {
  glmnet::glmnet.control(fdev = 0, devmax = 1)
  on.exit(glmnet::glmnet.control(factory = TRUE))
  arguments <- c(arguments, thresh = 1e-14, maxit = 1e7)
  fit <- do.call(glmnet::glmnet, c(arguments, nlambda = 20, lambda.min.ratio = 0.03))
  answer <- list(lambda = fit$lambda, a0 = fit$a0, beta = as.matrix(fit$beta))
  for (fold in unique(folds$uneven)) {  # to show where glmnet's own folds miss the conditions
    weights <- (if (is.null(arguments$weights)) 1 else arguments$weights) * (folds$uneven != fold)
    part <- do.call(glmnet::glmnet, modifyList(arguments, list(lambda = fit$lambda, weights = weights)))
    answer[[paste0("fold-", fold)]] <- as.matrix(coef(part))
  }
  for (measure in measures) for (name in names(folds)) {
    if (measure == "auc" && name == "loo") next
    cv <- suppressWarnings(do.call(glmnet::cv.glmnet,
      c(arguments, list(lambda = fit$lambda, foldid = folds[[name]], type.measure = measure))))
    answer[[paste(name, measure, sep = "-")]] <- rbind(cv$cvm, cv$cvsd, fit$lambda == cv$lambda.min,
                                                       fit$lambda == cv$lambda.1se)
  }
  answer
}
"""
_HELD_OUT = """
function(X, y, X_test, y_test) {
  fit <- glmnet::glmnet(X, y, "binomial")
  errors <- colSums((predict(fit, X_test) > 0) != y_test)
  rbind(fit$df, deviance(fit), errors)[, pmin(1:100, length(errors))]
}
"""


def problem(family: str, variation: str) -> tuple[np.ndarray, np.ndarray, dict[str, Any], dict[str, np.ndarray]]:
    """X, y, the options of `fit_path`, and fold labels by name."""
    shape, names = VARIATIONS[variation]
    X, y, *_ = drawn(family, seed=list(VARIATIONS).index(variation), **shape)
    (n, p), random = X.shape, np.random.RandomState(0)
    options = {
        "l1_ratio": 0.4,
        "sample_weight": random.uniform(0.3, 3, n),
        "offset": random.normal(0, 0.4, n),
        "penalty_factor": np.append([0, 2, 0], random.uniform(0.5, 2, p - 3)),
        "standardize": False,
    }
    if "standardize" in names:
        X = X * random.uniform(0.5, 2, p)
    folds = {"uneven": np.minimum(random.permutation(n) % 5, 3) + 1}
    if variation in ("tall", "weights"):
        folds["loo"] = np.arange(1, n + 1)
    return X, y, {name: options[name] for name in names}, folds


def _path_and_cv(family: str, variation: str) -> dict[str, np.ndarray]:
    from rpy2.robjects import ListVector, StrVector, r

    X, y, options, folds = problem(family, variation)
    arguments = {_R_NAMES.get(name, name): to_r(value) for name, value in {"x": X, "y": y, **options}.items()}
    r_folds = ListVector({name: to_r(labels) for name, labels in folds.items()})
    answer = r(_PATH_AND_CV)(ListVector(arguments | {"family": family}), r_folds, StrVector(MEASURES[family]))
    return {name: np.array(value) for name, value in zip(answer.names, answer, strict=True)}


def _leukemia() -> dict[str, np.ndarray]:
    """At glmnet's defaults, along the path of each split: model size, deviance and test errors."""
    from rpy2.robjects import r

    answers = []
    for split in range(leukemia.N_SPLITS + 1):
        X, y, X_test, y_test = leukemia.split_patients(split)
        answers.append(np.array(r(_HELD_OUT)(*map(to_r, (X, y == "AML", X_test, y_test == "AML")))))
    return dict(zip(("df", "deviance", "errors"), np.swapaxes(answers, 0, 1), strict=True))


RECORDERS: dict[str, Callable[[], dict[str, np.ndarray]]] = {
    f"glmnet-{family}-{variation}": partial(_path_and_cv, family, variation)
    for family, variation in product(FAMILIES, VARIATIONS)
} | {"glmnet-leukemia": _leukemia}


def record(name: str) -> None:
    from rpy2.robjects import r

    versions = r('paste0("R ", getRversion(), ", glmnet ", packageVersion("glmnet"))')[0]
    np.savez_compressed(FOLDER / f"{name}.npz", versions=versions, **RECORDERS[name]())


def recorded(name: str) -> dict[str, np.ndarray]:
    with np.load(FOLDER / f"{name}.npz") as stored:
        return dict(stored)
