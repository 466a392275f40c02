"""The fits of `cmprsk::crr`, which a Fine–Gray path must reach at λ = 0."""

import numpy as np

from .asking import Answer, answer_from_r

N_CURVES = 4  # of the first rows
CASES = ("tied", "untied", "uncensored", "three_causes")
_CRR = """
function(X, y, n_curves) {
  fit <- cmprsk::crr(y[, 1], y[, 2], X, failcode = 1, gtol = 1e-13, maxiter = 100, variance = FALSE)
  curves <- unclass(cmprsk::predict.crr(fit, X[seq_len(n_curves), ]))
  list(beta = fit$coef, loglik = fit$loglik, times = curves[, 1], incidence = t(curves[, -1]))
}
"""


def draw(case: str) -> tuple[np.ndarray, np.ndarray]:
    """X, and y as (time, cause)."""
    random = np.random.RandomState(CASES.index(case))
    X = random.standard_normal((150, 4))
    times = random.exponential(size=(4, 150)) * np.exp([0 * X[:, 0], -X[:, 0], X[:, 1], 0 * X[:, 0]])
    times[0] += 99 * (case == "uncensored")
    times[3] += 99 * (case != "three_causes")
    time = times.min(axis=0) if case == "untied" else np.ceil(8 * times.min(axis=0))
    return X, np.column_stack([time, times.argmin(axis=0)]).astype(np.float64)


def ask() -> Answer:
    answers = {
        case: answer_from_r(_CRR, **dict(zip("Xy", draw(case), strict=True)), n_curves=N_CURVES) for case in CASES
    }
    return {f"{case}/{name}": value for case, answer in answers.items() for name, value in answer.items()}
