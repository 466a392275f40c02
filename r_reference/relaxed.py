"""glmnet's relaxed LASSO: the refits, and the cross-validation curve of each blend."""

from .asking import Answer, Question, answer_from_r
from .glmnet import GRID, R_NAMES
from .problems import Problem

_REFITS_AND_CV = """
function(arguments, folds) {
  glmnet::glmnet.control(fdev = 0, devmax = 1, epsnr = 1e-15, mxitnr = 200, eps = 1e-12)
  on.exit(glmnet::glmnet.control(factory = TRUE))
  if (arguments$family == "cox") arguments$y <- survival::Surv(arguments$y[, 1], arguments$y[, 2])
  glmnet <- glmnet::glmnet  # a refit evaluates the call again, by name
  arguments <- c(arguments, thresh = 1e-20, maxit = 1e7, relax = TRUE)
  fit <- suppressWarnings(do.call("glmnet", arguments))
  cv <- suppressWarnings(do.call(glmnet::cv.glmnet, c(arguments, list(lambda = fit$lambda, foldid = folds))))
  by_class <- function(tables) aperm(simplify2array(lapply(tables, as.matrix)), c(1, 3, 2))
  refit <- fit$relaxed
  list(lambda = fit$lambda, a0 = if (is.null(refit$a0)) 0 * fit$lambda else refit$a0,
       beta = if (is.list(refit$beta)) by_class(refit$beta) else as.matrix(refit$beta),
       cv = t(sapply(cv$relaxed$statlist, `[[`, "cvm")), cv_se = t(sapply(cv$relaxed$statlist, `[[`, "cvsd")),
       choices = with(cv$relaxed, c(lambda.min, gamma.min, lambda.1se, gamma.1se)))
}
"""


def _ask(problem: Problem) -> Answer:
    options = dict(problem.options)
    y = problem.ranked_y if options.pop("ties", None) else problem.y
    arguments = {R_NAMES.get(name, name): value for name, value in options.items()}
    arguments |= {"x": problem.X, "y": y, "family": problem.family}
    arguments |= {"nlambda": GRID["n_lambda"], "lambda.min.ratio": GRID["lambda_min_ratio"]}
    return answer_from_r(_REFITS_AND_CV, arguments=arguments, folds=problem.folds)


REFITS = Question(
    "glmnet-relaxed",
    ("glmnet", "survival"),
    _ask,
    {
        "gaussian": ("plain", "correlated+units", "weights+offset", "bounds", "unpenalized"),
        "binomial": ("narrow", "narrow+ridge-mix+weights", "narrow+bounds"),
        "poisson": ("plain", "weights+offset"),
        "cox": ("plain", "untied"),
    },
)
