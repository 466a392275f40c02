"""ncvreg's rescaled paths, where they stop being convex, and its false-discovery rates."""

from .asking import Answer, Question, answer_from_r
from .problems import Problem

LOCAL_POINT = 5  # where `local_mfdr` is asked for

_PATH = """
function(X, y, family, penalty, gamma, factors, point) {
  arguments <- list(X, y, penalty = penalty, gamma = gamma, penalty.factor = factors, eps = 1e-13, max.iter = 1e7,
                    nlambda = 25, lambda.min = if (nrow(X) > ncol(X)) 0.02 else 0.15, returnX = TRUE)
  is_cox <- family == "cox"
  named <- function(...) if (is_cox) ncvreg::ncvsurv(...) else ncvreg::ncvreg(..., family = family)
  # ncvsurv reads its caller's name, and fails if there is none.
  fit <- suppressWarnings(do.call("named", arguments))
  table <- if (is_cox) rbind(0, fit$beta) else fit$beta
  local <- ncvreg::local_mfdr(fit, fit$lambda[point + 1], method = "kernel")
  rates <- if (family != "poisson") as.list(ncvreg::mfdr(fit))
  c(rates, list(lambda = fit$lambda, a0 = table[1, ], beta = table[-1, ], z = local$z, local_mfdr = local$mfdr,
                convex_min = as.numeric(fit$convex.min) - 1))
}
"""


def _ask(problem: Problem) -> Answer:
    """`convex_min` counts from 0, and is empty if the whole path is convex."""
    options = problem.options
    return answer_from_r(
        _PATH,
        X=problem.X,
        y=problem.y,
        family=problem.family,
        penalty=options["penalty"],
        gamma=options["gamma"],
        factors=options.get("penalty_factor", [1] * problem.X.shape[1]),
        point=LOCAL_POINT,
    )


_SHAPES = ("plain", "wide", "correlated+units", "factors")
_VARIATIONS = [f"{shape}+{penalty}" for shape in _SHAPES for penalty in ("MCP", "SCAD")] + ["wide+MCP-8"]
PATHS = Question(
    "ncvreg",
    ("ncvreg",),
    _ask,
    dict.fromkeys(("gaussian", "binomial", "poisson"), _VARIATIONS) | {"cox": [f"untied+{v}" for v in _VARIATIONS]},
)
