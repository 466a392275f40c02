"""grpreg's paths, on orthonormalised groups."""

import numpy as np

from .asking import Answer, Question, answer_from_r
from .problems import Problem

_PATH = """
function(X, y, family, group, penalty, gamma, alpha, factor) {
  arguments <- list(X, y, group = group, penalty = penalty, gamma = gamma, alpha = alpha, eps = 1e-13, max.iter = 1e8,
                    nlambda = 12, lambda.min = if (nrow(X) > ncol(X)) 0.05 else 0.2)
  is_cox <- family == "cox"
  named <- function(...) if (is_cox) grpreg::grpsurv(...) else grpreg::grpreg(..., family = family)
  fit <- do.call("named", arguments)
  table <- if (is_cox) rbind(0, fit$beta) else fit$beta
  list(lambda = fit$lambda / factor, a0 = table[1, ], beta = table[-1, ])
}
"""


def _ask(problem: Problem) -> Answer:
    """Factors are 0 or all alike. Under logistic loss, grpreg takes γ relative to the curvature 1/4."""
    options = problem.options
    factor = options.get("penalty_factor", np.ones(problem.X.shape[1]))
    return answer_from_r(
        _PATH,
        X=problem.X,
        y=problem.y,
        family=problem.family,
        group=(options["feature_groups"] + 1) * (factor > 0),
        penalty="gr" + options.get("penalty", "Lasso"),
        gamma=options.get("gamma", 3.0) / (4 if problem.family == "binomial" and "gamma" in options else 1),
        alpha=options.get("l1_ratio", 1.0),
        factor=factor.max(),
    )


# Its elastic net is not ours: under least squares it misses its own conditions, and elsewhere it scales the ridge.
_LASSO = [f"groups+{shape}" for shape in ("plain", "wide", "correlated+units", "category", "first-unpenalized")]
PATHS = Question(
    "grpreg",
    ("grpreg",),
    _ask,
    {
        "gaussian": [*_LASSO, "groups+MCP", "groups+SCAD", "groups+category+MCP"],
        "binomial": [*_LASSO, "groups+MCP-16"],
        "poisson": _LASSO,
        "cox": [f"untied+{variation}" for variation in (*_LASSO, "groups+MCP-8")],
    },
)
