"""The predictor: a Taylor step along the path, from one λ to the next.

Differentiating the stationarity conditions, with the intercept in the system, gives the path's derivatives s
and d: (H − D)·s = −σ and (H − D)·d = −Zᵀ(w′ ∘ (Z·s)²)/n. The prediction is b + Δ·s + Δ²·d/2.
Once a convex path has a history, differences give them more cheaply.
"""

from __future__ import annotations

import numpy as np

from ..support.arrays import Floats
from .history import History
from .newton import Newton
from .objective import Face, Objective
from .working_set import Iterate

PREDICTORS = ("quadratic", "linear", "none")


def predict(
    here: Objective, there: Objective, iterate: Iterate, newton: Newton, predictor: str
) -> tuple[Iterate, Face]:
    """A start for `there`, from the solution `iterate` of `here`; `iterate` itself if that is the better one."""
    step = there.lam - here.lam
    tangent = None if predictor == "none" or step >= 0 else _tangent(here, step, iterate)
    if tangent is not None and tangent.violation > 0:
        coef = newton.step(here, iterate, tangent)
        if predictor == "quadratic":
            coef = _with_second_order(there, iterate, coef, tangent, newton)
        prediction = there.working.evaluate(coef, iterate)
        face = there.face(prediction)
        if there.is_clear_progress(prediction, face, tangent.violation):
            return prediction, face
        if iterate.stretch is None and there.value(prediction) <= there.value(iterate):
            return prediction, face
    return iterate, there.face(iterate)


def predict_by_differences(
    here: Objective, there: Objective, iterate: Iterate, newton: Newton, history: History
) -> tuple[Iterate, Face] | None:
    """As `predict`, for one product fewer. None if the history does not serve."""
    if (guess := history.extrapolate(there.lam)) is None:
        return None
    prediction = there.working.evaluate(newton.step(there, guess, there.face(guess)), iterate)
    face = there.face(prediction)
    return (prediction, face) if there.is_clear_progress(prediction, face, here.lam - there.lam) else None


def _tangent(here: Objective, step: float, iterate: Iterate) -> Face:
    """The face whose force is −Δ·σ, which is also what staying put would violate the conditions by."""
    working, coef = here.working, iterate.coef
    side = np.sign(coef)
    side *= working.sparsity_factor
    force = side * -step
    if not here.penalty.is_convex:
        force *= here.penalty.drift(iterate.sizes(), here.level)
    if working.ridge_factor is not None:  # a ridge term r·λ·b²/2 adds r·b to σ
        force -= step * working.ridge_factor * coef
    movable = here.movable(coef)
    if working.bounds is not None or working.is_movable is not None:
        force *= movable
    return Face(movable, side, force, here.worst(force), working.bounds)


def _with_second_order(there: Objective, iterate: Iterate, linear: Floats, tangent: Face, newton: Newton) -> Floats:
    """Add Δ²·d/2 to the `linear` prediction.

    To second order, the force that is left at `linear` is Δ²/2 times the right-hand side for d. Solving
    for that force also mends the error of an aged inverse, and lets in the features that are due.
    """
    trial = there.working.evaluate(linear, iterate)
    face = there.face(trial)
    if face.violation <= there.tolerance or not face.violation < np.inf:
        return linear
    newton.learn(tangent, face)
    return newton.step(there, trial if there.working.problem.is_gradual else iterate, face, linear)
