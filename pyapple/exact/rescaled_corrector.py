"""The corrector for a rescaled penalty, whose equations have no objective to search along."""

from __future__ import annotations

import math

import numpy as np

from ..support.arrays import Floats
from .features.working_set import Iterate
from .linear.newton import Newton
from .objective import Objective, Orthant, largest

_MAX_STEPS = 150
_PATIENCE = 10  # steps that do not lower the violation, and so probably go round in a circle
_DAMPINGS, _SPELL = (1.0, 4.0, 0.3, 10.0), 25  # no one damping settles every circle, so each has a spell of steps
_REACH = 1.0  # the change of η within which the linear model holds


def correct_rescaled(
    objective: Objective, iterate: Iterate, orthant: Orthant, newton: Newton, max_iter: int
) -> tuple[Iterate, float, int]:
    """Newton's steps, and if they stall, damped ones. Returns the best iterate, its violation and the steps taken."""
    best, least_violation, idle, n_damped, n_iter = iterate, orthant.violation, 0, 0, 0
    while objective.tolerance < orthant.violation < math.inf and n_iter < min(max_iter, _MAX_STEPS):
        if (n_damped or idle >= _PATIENCE) and np.count_nonzero(orthant.active) <= objective.working.block.max_factored:
            damping = _DAMPINGS[n_damped // _SPELL % len(_DAMPINGS)] * min(orthant.violation / objective.lam, 1.0)
            target, n_damped = newton.damped_step(objective, iterate, orthant, damping), n_damped + 1
        else:
            target = newton.step(objective, iterate, orthant)
        iterate, last_orthant, n_iter = _within_reach(objective, iterate, target), orthant, n_iter + 1
        orthant = objective.orthant(iterate)
        idle = 0 if orthant.violation < 0.9 * least_violation else idle + 1
        if orthant.violation < least_violation:
            best, least_violation = iterate, orthant.violation
        if iterate.coef is not target or idle % 3 == 2:
            newton.discard()
        elif orthant.violation > objective.tolerance:
            newton.learn(last_orthant, orthant)
    return best, least_violation, n_iter


def _within_reach(objective: Objective, start: Iterate, target: Floats) -> Iterate:
    trial = objective.working.evaluate(target)
    if start.likelihood.is_quadratic or (motion := largest(trial.eta - start.eta)) <= _REACH:
        return trial
    return objective.working.evaluate(start.coef + _REACH / motion * (target - start.coef))
