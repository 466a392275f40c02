"""The fits of `survival::coxph` and `MASS::glm.nb`, which a path must reach at λ = 0."""

import numpy as np

from .asking import Answer, Question, answer_from_r
from .problems import Problem

N_CURVES = 4  # of the first rows

_COXPH = """
function(X, y, w, shift, group, ties, n_curves) {
  strata <- survival::strata
  table <- data.frame(X, shift, group, w)
  table$y <- do.call(survival::Surv, unname(asplit(y, 2)) |> lapply(as.numeric))
  terms <- c(names(table)[seq_len(ncol(X))], "offset(shift)", if (any(group != group[1])) "strata(group)")
  formula <- reformulate(terms, "y")
  fit <- survival::coxph(formula, table, weights = w, ties = ties, robust = FALSE, model = TRUE,
                         control = survival::coxph.control(eps = 1e-14, toler.chol = 1e-15, iter.max = 100))
  times <- sort(unique(y[, ncol(y) - 1]))
  curve <- function(row, part) {
    found <- survival::survfit(fit, row, se.fit = FALSE)
    c(if (part == "surv") 1 else 0, found[[part]])[findInterval(times, found$time) + 1]
  }
  zeros <- table[match(sort(unique(group)), group), ]
  zeros[seq_len(ncol(X) + 1)] <- 0
  list(beta = coef(fit), loglik = fit$loglik, times = times,
       survival = t(sapply(seq_len(n_curves), function(row) curve(table[row, ], "surv"))),
       hazard = t(sapply(seq_len(nrow(zeros)), function(row) curve(zeros[row, ], "cumhaz"))))
}
"""
_GLM_NB = """
function(X, y, w, shift, intercept) {
  formula <- if (intercept) y ~ X + offset(shift) else y ~ 0 + X + offset(shift)
  fit <- suppressWarnings(MASS::glm.nb(formula, weights = w, control = glm.control(epsilon = 1e-13, maxit = 200)))
  list(a0 = if (intercept) coef(fit)[1] else 0, beta = utils::tail(coef(fit), ncol(X)), theta = fit$theta,
       mean = fitted(fit)[1:10], loglik = fit$twologlik / 2)
}
"""


def _rows(problem: Problem) -> dict[str, np.ndarray]:
    n, options = len(problem.y), problem.options
    weights, offset = options.get("sample_weight", np.ones(n)), options.get("offset", np.zeros(n))
    return {"X": problem.X, "y": problem.y, "w": weights, "shift": offset}


def _coxph(problem: Problem) -> Answer:
    strata = problem.options.get("strata", np.zeros(len(problem.y)))
    return answer_from_r(_COXPH, **_rows(problem), group=strata, ties=problem.options["ties"], n_curves=N_CURVES)


def _glm_nb(problem: Problem) -> Answer:
    return answer_from_r(_GLM_NB, **_rows(problem), intercept=problem.options.get("intercept", True))


_COX = ("plain", "weights", "offset", "strata", "start", "start+strata+weights+offset")
COXPH = Question(
    "coxph",
    ("survival",),
    _coxph,
    {"cox": [f"narrow+{variation}{ties}" for ties in ("", "+efron") for variation in _COX] + ["narrow+untied"]},
)
_COUNTS = ("plain", "units", "weights", "offset", "no-intercept", "weights+offset")
GLM_NB = Question(
    "glm.nb", ("MASS",), _glm_nb, {"negative_binomial": [f"narrow+estimated+{variation}" for variation in _COUNTS]}
)
