"""ncvreg's debiased intervals, and scikit-survival's scores of a validation cohort."""

import numpy as np

from .asking import Answer, answer_from_r
from .inference import problem

INTERVAL_FAMILIES, TIMES = ("gaussian", "binomial", "poisson"), [0.1, 0.35, 1.0, 2.5]

# Given columns that are not standardised, ncvreg fits classes and counts again on its default grid, and interpolates.
_INTERVALS = """function(X, y) {
    named <- function() {
        fit <- ncvreg::ncvreg(X, y, "%s", penalty = "lasso", alpha = %g, nlambda = 8, lambda.min = 0.15, eps = 1e-13,
                              max.iter = 1e6, returnX = TRUE)
        table <- ncvreg::intervals(fit, fit$lambda[7], level = 0.9, posterior = FALSE)
        list(lambda = fit$lambda[7], table = as.matrix(table[c("estimate", "lower", "upper", "p.value")]))
    }
    named()
}"""
# Outside the Gaussian family, ncvreg's ridge term is not ours.
INTERVAL_CASES = [*((family, 1.0) for family in INTERVAL_FAMILIES), ("gaussian", 0.5)]


def interval_problem(family: str) -> tuple[np.ndarray, np.ndarray]:
    X, y, _ = problem(f"rates-{family}")
    return (X if family == "gaussian" else (X - X.mean(axis=0)) / X.std(axis=0)), y


def intervals() -> Answer:
    arrays = {}
    for family, l1_ratio in INTERVAL_CASES:
        X, y = interval_problem(family)
        answer = answer_from_r(_INTERVALS % (family, l1_ratio), X=X, y=y)
        arrays |= {f"{family}-{l1_ratio}/{name}": value for name, value in answer.items()}
    return arrays


def cohorts() -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """X and y to train on, and to validate on. Events share times, but none with a censoring, where
    scikit-survival's weights are biased."""
    X, y, _ = problem("refit-cox-breslow")
    y = np.column_stack([(y[:, 0] + 0.1).round(1) + 0.01 * (y[:, 1] == 0), y[:, 1]])
    return X[:80], y[:80], X[80:], y[80:]


def survival_scores() -> Answer:
    from sksurv import metrics
    from sksurv.linear_model import CoxPHSurvivalAnalysis
    from sksurv.util import Surv

    X, y, X_new, y_new = cohorts()
    training, cohort = (Surv.from_arrays(part[:, 1] > 0, part[:, 0]) for part in (y, y_new))
    model = CoxPHSurvivalAnalysis(tol=1e-14).fit(X, training)
    risk, curves = model.predict(X_new), np.array([curve(TIMES) for curve in model.predict_survival_function(X_new)])
    return {
        "brier": metrics.brier_score(cohort, cohort, curves, TIMES)[1],
        "auc": metrics.cumulative_dynamic_auc(cohort, cohort, risk, TIMES)[0],
        "C": np.array(metrics.concordance_index_censored(y_new[:, 1] > 0, y_new[:, 0], risk)[0]),
        "integrated_brier": np.array(metrics.integrated_brier_score(cohort, cohort, curves, TIMES)),
        "uno_c": np.array(metrics.concordance_index_ipcw(cohort, cohort, risk)[0]),
    }
