"""The corrector: steps on the active set until the conditions hold on the working set."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.blas import idamax

from ..arrays import Floats
from .descent import descend
from .newton import Newton
from .problem import Method
from .working_set import Face, Iterate, Objective

CORRECTORS = ("auto", "hybrid", "newton", "descent")

_ROUNDING = 1e-14  # of the objective, relative
_PATIENCE = 10  # iterations that improve neither the objective nor the violation
_MAX_HALVINGS = 80
_MAX_DOUBLINGS = 30


def correct(
    objective: Objective, iterate: Iterate, newton: Newton, method: Method, tolerance: float, max_iter: int
) -> tuple[Iterate, int]:
    """Lower the objective until no violation exceeds `tolerance`. Returns the iterate and the steps taken."""
    uses_newton = _uses_newton(method, iterate)
    value, least_violation, idle = None, math.inf, 0
    last_face, last_coef, last_violation = None, iterate.coef, math.inf
    for iteration in range(max_iter):
        face = _face(objective, iterate, tolerance)
        violation = abs(face.force[idamax(face.force)])
        if uses_newton and last_face is not None and face.active.tobytes() == last_face.active.tobytes():
            newton.learn(iterate.coef - last_coef, last_face.force - face.force)
            newton.judge(violation / last_violation)
        if violation <= tolerance or idle >= _PATIENCE:
            return iterate, iteration
        last_face, last_coef, last_violation = face, iterate.coef, violation

        if uses_newton:
            newton.prepare(objective, iterate, face.active)
            target, is_adapted = newton.target(iterate.coef, face), newton.is_adapted
        else:
            target, is_adapted = descend(objective, iterate, face)
        value = objective.value(iterate) if value is None else value
        iterate, new_value, length = _line_search(objective, iterate, value, target, face, is_adapted)
        if length != 1:
            newton.discard()
            last_face = None
        has_progressed = new_value < value - _ROUNDING * abs(value) or violation < least_violation
        idle = 0 if has_progressed else idle + 1
        value, least_violation = new_value, min(violation, least_violation)
    return iterate, max_iter


def _uses_newton(method: Method, iterate: Iterate) -> bool:
    if method.corrector == "hybrid":
        return bool(np.count_nonzero(iterate.coef[1:]) <= method.cha_poi * math.sqrt(iterate.eta.size))
    return method.corrector != "descent"  # Newton measures fastest at every size, so it is also "auto"


def _face(objective: Objective, iterate: Iterate, tolerance: float) -> Face:
    """The active set: the non-zeros, and the zeros whose score exceeds the penalty's slope."""
    coef, score, is_smooth = iterate.coef, objective.smooth_score(iterate), objective.working.is_smooth
    is_nonzero = coef != 0
    sign = np.sign(np.where(is_nonzero, coef, score))
    sign[is_smooth] = 0.0
    force = score - sign * objective.penalty.slope(np.abs(coef), objective.level)
    excess = force * sign
    settled = is_nonzero | is_smooth
    active = settled | (excess > tolerance)
    # Many entrants at once would make the Hessian singular, and most would have to leave again.
    n_settled = np.count_nonzero(settled)
    room = 8 + n_settled // 2
    if np.count_nonzero(active) > n_settled + room:
        excess[settled] = -np.inf
        settled[np.argpartition(excess, -room)[-room:]] = True
        active = settled
    force *= active
    return Face(active, sign, force)


def _line_search(
    objective: Objective, start: Iterate, value: float, target: Floats, face: Face, may_extend: bool
) -> tuple[Iterate, float, float]:
    """Halve the step until the objective does not rise. Returns the iterate, its value and the step's length."""
    length = 1.0
    ceiling = value + _ROUNDING * (abs(start.loss) + abs(value) + 1)
    for _ in range(_MAX_HALVINGS):
        trial = objective.working.evaluate(target)
        trial_value = objective.value(trial)
        if trial_value <= ceiling:  # false for the NaN of an overflow
            break
        length, target = length / 2, (start.coef + target) / 2
    else:
        return start, value, 0.0
    # The adapted matrix overstates the curvature, so a whole step can be far too short.
    for _ in range(_MAX_DOUBLINGS if may_extend and length == 1 else 0):
        target = 2 * trial.coef - start.coef
        target[face.sign * target < 0] = 0.0
        longer = objective.working.evaluate(target)
        longer_value = objective.value(longer)
        if not longer_value < trial_value - 0.1 * (value - trial_value):
            break
        trial, trial_value, length = longer, longer_value, 2 * length
    return trial, trial_value, length
