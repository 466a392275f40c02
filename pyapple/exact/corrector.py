"""The corrector: steps on the active set until the conditions hold on the working set."""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
from .features.working_set import Iterate
from .linear.descent import descend
from .linear.newton import Newton
from .objective import Objective, Orthant, largest
from .problem import Method

CORRECTORS = ("auto", "hybrid", "newton", "descent")

_ROUNDING = 1e-14  # the objective's relative rounding error
_PATIENCE = 10  # iterations that improve neither the objective nor the violation
_FLOAT32_STEPS = 25  # after this many steps, the errors of float32 columns may be what prevents convergence
_MAX_HALVINGS = 80
_MAX_DOUBLINGS = 30
_MAX_RESCALED_STEPS = 150
_CIRCLING = 10  # steps that do not lower the violation, and so probably cycle
_DAMPINGS, _SPELL = (1.0, 4.0, 0.3, 10.0), 25  # no one damping ends every cycle, so each is tried for 25 steps
_WATCHED = 60  # steps; judged over 40, a search in a hundred that looks hopeless still finds a solution
_NEAR = 1e-3  # of λ: a search that has come this close is never given up
_REACH = 1.0  # the change of η within which the linear model holds


class Corrected(NamedTuple):
    iterate: Iterate
    violation: float  # on the working set
    n_iter: int


def correct(
    objective: Objective, iterate: Iterate, orthant: Orthant, newton: Newton, method: Method, max_iter: int
) -> Corrected:
    """From `iterate` and its `orthant`, lower the objective until the conditions hold, or no step helps."""
    if iterate.coordinate_curvature is not None and objective.lam > 0:
        return Corrected(*_correct_rescaled(objective, iterate, orthant, newton, max_iter))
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
    # A Hessian that was made positive definite overstates the curvature, so a whole step can be far too short.
    for _ in range(_MAX_DOUBLINGS if may_extend else 0):
        longer = objective.working.evaluate(orthant.confined(2 * trial.coef - start.coef))
        longer_value = objective.value(longer)
        if not longer_value < trial_value - 0.1 * (value - trial_value):
            break
        trial, trial_value = longer, longer_value
    return trial, trial_value < value - _ROUNDING * abs(value)


def _correct_rescaled(
    objective: Objective, iterate: Iterate, orthant: Orthant, newton: Newton, max_iter: int
) -> tuple[Iterate, float, int]:
    """A rescaled penalty has equations but no objective to search along. So take Newton's steps, and if they stall,
    damped ones. Returns the best iterate, its violation and the steps taken."""
    best, least_violation, idle, n_damped, n_iter = iterate, orthant.violation, 0, 0, 0
    most, trail = min(max_iter, _MAX_RESCALED_STEPS), list[tuple[float, float, Floats]]()
    while objective.tolerance < orthant.violation < math.inf and n_iter < most:
        if (n_damped or idle >= _CIRCLING) and np.count_nonzero(orthant.active) <= objective.working.block.max_factored:
            damping = _DAMPINGS[n_damped // _SPELL % len(_DAMPINGS)] * min(orthant.violation / objective.lam, 1.0)
            target, n_damped = newton.damped_step(objective, iterate, orthant, damping), n_damped + 1
        else:
            target = newton.step(objective, iterate, orthant)
        iterate, last_orthant, n_iter = _within_reach(objective, iterate, target), orthant, n_iter + 1
        orthant = objective.orthant(iterate)
        idle = 0 if orthant.violation < 0.9 * least_violation else idle + 1
        if orthant.violation < least_violation:
            best, least_violation = iterate, orthant.violation
        if n_iter >= _CIRCLING:
            sizes = objective.sizes(iterate) * objective.working.has_kink
            trail.append((orthant.violation / objective.lam, largest(iterate.eta), sizes))
        if n_iter % 5 == 0 and len(trail) > _WATCHED and _is_running_off(trail[-1 - _WATCHED :], most - n_iter):
            return best, least_violation, most  # it counts as a whole search
        if iterate.coef is not target or idle % 3 == 2:
            newton.discard()
        elif orthant.violation > objective.tolerance:
            newton.learn(last_orthant, orthant)
    return best, least_violation, n_iter


def _is_running_off(trail: list[tuple[float, float, Floats]], n_left: int) -> bool:
    """From each step's violation, largest |η| and rescaled sizes v·|b|. No feature has entered or left, η has grown,
    and the violation falls too slowly to reach 0 in the steps that are left. Every size must grow too: where a
    curvature v vanishes faster than its b grows, the penalty takes hold again, and there is a solution far out."""
    violations, extents, sizes = zip(*trail, strict=True)
    if extents[-1] - extents[0] < 0.15 * _REACH * _WATCHED or (sizes[-1] < np.maximum(sizes[0], sizes[-11])).any():
        return False
    least = min(violations)
    fall = max(min(violations[:-5]) - least, min(violations[:5]) - min(violations[-5:]))  # the steps zigzag
    return least > max(fall / _WATCHED * n_left, _NEAR) and bool(((np.array(sizes) > 0) == (sizes[-1] > 0)).all())


def _within_reach(objective: Objective, start: Iterate, target: Floats) -> Iterate:
    trial = objective.working.evaluate(target)
    if start.likelihood.is_quadratic or (motion := largest(trial.eta - start.eta)) <= _REACH:
        return trial
    return objective.working.evaluate(start.coef + _REACH / motion * (target - start.coef))
