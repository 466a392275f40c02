"""The predictor: a Taylor step along the path, from one λ to the next."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from .newton import Newton
from .working_set import Iterate, Objective

PREDICTORS = ("quadratic", "linear", "none")


def derivatives(objective: Objective, iterate: Iterate, newton: Newton, order: int) -> list[Floats]:
    """The first `order` derivatives in λ of the solution at `iterate`; none where the path is flat.

    Differentiating the stationarity conditions, with the intercept in the system, gives
    (H − D)·s = −σ and (H − D)·d = −Zᵀ(w′ ∘ (Z·s)²)/n. A ridge term r·λ·b²/2 adds r·b to σ, and 2·r·s to the
    second right-hand side.
    """
    working, coef = objective.working, iterate.coef
    drift = objective.penalty.drift(np.abs(coef), objective.level) * np.sign(coef) * working.sparsity_factor
    if working.ridge_factor is not None:
        drift += working.ridge_factor * coef
    if not np.count_nonzero(drift):
        return []
    newton.prepare(objective, iterate, (coef != 0) | working.is_smooth)
    first = newton.solve(-drift)
    if order == 1:
        return [first]
    problem, motion = working.problem, working.block.times(first)
    bend = working.block.scores(
        problem.model.family.variance_slope(iterate.mu) * problem.weights * motion * motion
    )
    if working.ridge_factor is not None:
        bend += 2 * working.ridge_factor * first
    return [first, newton.solve(-bend)]


def predict(here: Objective, there: Objective, iterate: Iterate, newton: Newton, predictor: str) -> Iterate:
    """A start for `there`, from the solution `iterate` of `here`; `iterate` itself if that is the better one."""
    if predictor == "none":
        return iterate
    slopes = derivatives(here, iterate, newton, order=2 if predictor == "quadratic" else 1)
    if not slopes:
        return iterate
    step = there.lam - here.lam
    coef = iterate.coef + step * slopes[0]
    if len(slopes) == 2:
        coef += step**2 / 2 * slopes[1]
    coef[coef * iterate.coef * there.level < 0] = (
        0.0  # a feature that crosses 0 leaves; its score may bring it back
    )
    prediction = there.working.evaluate(coef)
    return prediction if there.value(prediction) <= there.value(iterate) else iterate
