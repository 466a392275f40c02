"""The corrector: steps on the active set until the conditions hold on the working set."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .features.working_set import Iterate
from .linear.descent import descend
from .linear.newton import Newton
from .objective import Objective, Orthant
from .problem import Method
from .rescaled_corrector import correct_rescaled

CORRECTORS = ("auto", "hybrid", "newton", "descent")

_ROUNDING = 1e-14  # of the objective, relative
_PATIENCE = 10  # iterations that improve neither the objective nor the violation
_FLOAT32_STEPS = 25  # beyond these, the errors of a float32 block may be what holds the corrector up
_MAX_HALVINGS = 80
_MAX_DOUBLINGS = 30


class Corrected(NamedTuple):
    iterate: Iterate
    violation: float  # on the working set
    n_iter: int


def correct(
    objective: Objective, iterate: Iterate, orthant: Orthant, newton: Newton, method: Method, max_iter: int
) -> Corrected:
    """From `iterate` and its `orthant`, lower the objective until the conditions hold, or no step helps."""
    if iterate.coordinate_curvature is not None and objective.lam > 0:
        return Corrected(*correct_rescaled(objective, iterate, orthant, newton, max_iter))
    uses_newton = _uses_newton(method, iterate)
    least_violation, idle, n_iter = orthant.violation, 0, 0
    while orthant.violation > objective.tolerance and idle < _PATIENCE and n_iter < max_iter:
        if objective.working.block.is_float32 and (n_iter >= _FLOAT32_STEPS or idle > 2):
            objective.working.block.use_float64()
            newton.discard()
            iterate = objective.working.evaluate(iterate.coef)
            orthant = objective.orthant(iterate)
        step = None if uses_newton else descend(objective, iterate, orthant)
        if step is None:
            uses_newton = True
            step = newton.step(objective, iterate, orthant), newton.is_adapted
        target, is_adapted = step
        trial = objective.working.evaluate(target, iterate)
        next_orthant = objective.orthant(trial)
        if not objective.is_clear_progress(trial, next_orthant, least_violation):
            whole_step = trial
            trial, has_fallen = _line_search(objective, iterate, trial, orthant, is_adapted)
            if trial is not whole_step:
                newton.discard()
                next_orthant = objective.orthant(trial)
            idle = 0 if has_fallen or next_orthant.violation < least_violation else idle + 1
        if uses_newton and next_orthant.violation > objective.tolerance:
            newton.learn(orthant, next_orthant)
        iterate, orthant, n_iter = trial, next_orthant, n_iter + 1
        least_violation = min(least_violation, orthant.violation)
    return Corrected(iterate, orthant.violation, n_iter)


def _uses_newton(method: Method, iterate: Iterate) -> bool:
    if method.corrector == "hybrid":
        return bool(
            np.count_nonzero(iterate.coef[iterate.likelihood.width :]) <= method.cha_poi * math.sqrt(iterate.eta.size)
        )
    return method.corrector != "descent"  # Newton measures fastest at every size, so it is also "auto"


def _line_search(
    objective: Objective, start: Iterate, trial: Iterate, orthant: Orthant, may_extend: bool
) -> tuple[Iterate, bool]:
    """Halve the step until the objective does not rise. Also says if it fell by more than rounding error."""
    value = objective.value(start)
    ceiling = value + _ROUNDING * (abs(start.loss) + abs(value) + objective.working.loss_scale)
    for _ in range(_MAX_HALVINGS):
        trial_value = objective.value(trial)
        if trial_value <= ceiling:  # false for the NaN of an overflow
            break
        trial, may_extend = objective.working.evaluate((start.coef + trial.coef) / 2, start), False
    else:
        return start, False
    # The adapted matrix overstates the curvature, so a whole step can be far too short.
    for _ in range(_MAX_DOUBLINGS if may_extend else 0):
        longer = objective.working.evaluate(orthant.confined(2 * trial.coef - start.coef))
        longer_value = objective.value(longer)
        if not longer_value < trial_value - 0.1 * (value - trial_value):
            break
        trial, trial_value = longer, longer_value
    return trial, trial_value < value - _ROUNDING * abs(value)
