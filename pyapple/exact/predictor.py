"""The predictor: a Taylor step along the path, from one λ to the next.

Differentiating the stationarity conditions, with the intercept in the system, gives the path's derivatives s
and d: (H − D)·s = −σ and (H − D)·d = −Zᵀ(w′ ∘ (Z·s)²)/n. The prediction is b + Δ·s + Δ²·d/2.
Once a convex path has a history, differences give them more cheaply.
"""

import numpy as np

from .features.history import History
from .features.working_set import Iterate
from .linear.newton import Newton
from .objective import Objective, Orthant

PREDICTORS = ("quadratic", "linear", "none")


def predict(
    here: Objective, there: Objective, iterate: Iterate, newton: Newton, predictor: str
) -> tuple[Iterate, Orthant]:
    """A start for `there`, from the solution `iterate` of `here`; `iterate` itself if that is the better one."""
    step = there.lam - here.lam
    tangent = None if predictor == "none" or step >= 0 else here.tangent(step, iterate)
    if tangent is not None and tangent.violation > 0:
        prediction = there.working.evaluate(newton.step(here, iterate, tangent), iterate)
        orthant = there.orthant(prediction)
        if predictor == "quadratic" and there.tolerance < orthant.violation < np.inf:
            # To second order, the negative subgradient here is Δ²/2 times the right-hand side for d. Solving for it
            # also mends the error of an aged inverse, and lets in the features that are due.
            newton.learn(tangent, orthant)
            at = prediction if there.working.problem.is_continuous else iterate
            prediction = there.working.evaluate(newton.step(there, at, orthant, prediction.coef), iterate)
            orthant = there.orthant(prediction)
        if there.is_clear_progress(prediction, orthant, tangent.violation):
            return prediction, orthant
        if iterate.coordinate_curvature is None and there.value(prediction) <= there.value(iterate):
            return prediction, orthant
    return iterate, there.orthant(iterate)


def predict_by_differences(
    here: Objective, there: Objective, iterate: Iterate, newton: Newton, history: History
) -> tuple[Iterate, Orthant] | None:
    """As `predict`, for one product fewer. None if the history does not serve."""
    if (guess := history.extrapolate(there.lam)) is None:
        return None
    prediction = there.working.evaluate(newton.step(there, guess, there.orthant(guess)), iterate)
    orthant = there.orthant(prediction)
    return (prediction, orthant) if there.is_clear_progress(prediction, orthant, here.lam - there.lam) else None
