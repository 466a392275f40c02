"""Calls to R's `apple` through rpy2."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..support.arrays import Floats
from .answer import RAnswer, nudged, stability
from .session import evaluate, r_session, why_r_is_unavailable

# Runs one call quietly. The random state, the search path and the loaded packages are put back afterwards.
_CALL = """
function(name, arguments, seed, sample_kind, X_test) {
  state <- globalenv()$.Random.seed
  kinds <- RNGkind()
  attached <- search()
  loaded <- loadedNamespaces()
  on.exit({
    suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
    if (is.null(state)) rm(".Random.seed", envir = globalenv())
    else assign(".Random.seed", state, envir = globalenv())
    for (package in setdiff(search(), attached)) detach(package, character.only = TRUE)
    for (package in setdiff(c("apple", "MASS"), loaded)) unloadNamespace(package)
  })
  suppressWarnings(suppressMessages(library(apple)))  # attached, or it cannot find MASS::ginv
  tryCatch(suppressWarnings(suppressMessages({
    set.seed(seed, kind = "Mersenne-Twister", sample.kind = sample_kind)
    utils::capture.output(fit <- do.call(getExportedValue("apple", name), arguments))
    # R's predict fails on a path of one point, whose beta has lost a dimension.
    if (!is.null(X_test) && length(fit$lambda) > 1)
      fit$test.link <- stats::predict(fit, X_test, which = fit$ebic.loc, type = "link")
    fit$family <- NULL
    lapply(fit, as.numeric)
  })), error = function(e) list(error = conditionMessage(e)))
}
"""


def to_r(value: Any) -> Any:
    """A string, number, vector or matrix as the R object of the same shape, and a mapping as a list of them."""
    with r_session() as rinterface:
        if value is None:
            return rinterface.NULL
        if isinstance(value, str | bool):
            return value
        if isinstance(value, Mapping):
            return rinterface.baseenv["list"](**{name: to_r(item) for name, item in value.items()})
        array = np.asarray(value, dtype=np.float64)
        vector = rinterface.FloatSexpVector(array.ravel(order="F"))
        return rinterface.baseenv["matrix"](vector, *array.shape) if array.ndim == 2 else vector


def ask_r(function: str, X: Floats, y: Floats, arguments: Mapping[str, Any], X_test: Floats | None = None) -> RAnswer:
    """Call R's twin of `"apple"` or `"cv_apple"`, then again to learn which points are stable.

    The second call has another seed, and each entry of X moved by one ulp. `cv.apple` draws its folds from
    its own `seed` argument, which stays as it is.
    """
    if reason := why_r_is_unavailable():
        raise RuntimeError(f"Cannot call R: {reason}.")
    seed = int(arguments.get("seed", 1))
    with r_session():
        first = _call_once(function, X, y, arguments, seed, X_test)
        repeat = _call_once(function, nudged(X), y, arguments, seed ^ 2, None)
    n_stable, all_stable, cv_stable = stability(first, repeat, X.std(axis=0))
    return dataclasses.replace(first, n_stable=n_stable, all_stable=all_stable, cv_stable=cv_stable)


def _call_once(
    function: str, X: Floats, y: Floats, arguments: Mapping[str, Any], seed: int, X_test: Floats | None
) -> RAnswer:
    python_only = {"sample_kind", "n_jobs", "progress"} | ({"seed"} if function == "apple" else set())
    r_arguments = {
        name.replace("_", "."): value
        for name, value in {"X": X, "y": y, **arguments}.items()
        if name not in python_only and value is not None
    }
    result = evaluate(_CALL)(
        function.replace("_", "."),
        to_r(r_arguments),
        seed,
        arguments.get("sample_kind", "Rejection"),
        to_r(X_test),
    )
    fields = dict(zip(result.names, result, strict=True))
    if "error" in fields:
        return RAnswer(error=fields["error"][0])
    values = {name: np.array(vector, dtype=np.float64) for name, vector in fields.items()}
    return RAnswer(
        a0=values["a0"],
        beta=values["beta"].reshape((X.shape[1], -1), order="F"),
        lambda_=values["lambda"],
        ebic=values.get("ebic"),
        ebic_loc=_from_one_based(values.get("ebic.loc")),
        cv=values.get("cv"),
        cv_loc=_from_one_based(values.get("cv.loc")),
        test_link=values.get("test.link"),
    )


def _from_one_based(index: Floats | None) -> int | None:
    return None if index is None or index.size == 0 or np.isnan(index[0]) else int(index[0]) - 1
