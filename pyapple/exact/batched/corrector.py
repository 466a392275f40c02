"""Newton's method with a line search, on all subproblems at once. A subproblem leaves when its conditions hold."""

from typing import NamedTuple, Protocol

import numpy as np

from ...support.arrays import Floats, Indices, Mask
from .iterates import BatchedObjective, Iterates, Penalties

_MAX_HALVINGS = 20
_SLOW = 0.1  # a step that leaves more of the violation than this gets a new Hessian
_ALWAYS_ROOM = 4


class Systems(Protocol):
    """A way to solve the subproblems' Newton systems. `numbers` identifies them within one call of `correct`."""

    takes_several_lams: bool  # of one fold at a time
    members: Mask  # for each fold, the coefficients that what is kept refers to

    @property
    def n_bytes(self) -> int:
        """Roughly what is kept."""

    def follow(self, kept: Mask) -> None:
        """Renumber, after the working set dropped the columns not `kept`, none a member, and then grew."""

    def begin(self, n_subproblems: int) -> None:
        """Forget the last call's factors."""

    def targets(self, numbers: Indices, at: Iterates, penalties: Penalties, is_stale: Mask, was_cut: Mask) -> Floats:
        """The minimum of each subproblem's quadratic model, where a coefficient that would cross 0 is held there.

        `is_stale` marks the subproblems whose last step did little, and `was_cut` those where it had to be shortened.
        """


class Solutions(NamedTuple):
    coef: Floats
    eta: Floats
    residual: Floats
    violation: Floats  # in tolerances; above 1, or NaN, where a subproblem has stalled
    n_iter: Indices


def correct(
    objective: BatchedObjective, systems: Systems, guess: Floats, penalties: Penalties, max_iter: int
) -> Solutions:
    here, numbers = objective.evaluate(guess, penalties), np.arange(len(guess))
    result = Solutions(here.coef, here.eta, here.residual, here.violation, np.zeros(numbers.size, dtype=np.intp))
    is_stale, was_cut = np.ones(numbers.size, dtype=bool), np.zeros(numbers.size, dtype=bool)
    systems.begin(numbers.size)
    for n_iter in range(max_iter + 1):
        left = ((here.violation > 1) & (here.violation < np.inf) & (n_iter < max_iter)).nonzero()[0]
        if left.size < numbers.size:
            if n_iter:
                result.coef[numbers], result.eta[numbers], result.residual[numbers] = here[:3]
                result.violation[numbers], result.n_iter[numbers] = here.violation, n_iter
            if not left.size:
                break
            here, penalties, numbers = here.of(left), penalties.of(left), numbers[left]
            is_stale, was_cut = is_stale[left], was_cut[left]
        _limit_entrants(here, penalties, was_cut, objective)
        there = objective.after_step(here, systems.targets(numbers, here, penalties, is_stale, was_cut), penalties)
        is_stale = ~(there.violation < _SLOW * here.violation)
        was_cut[:] = False
        if (doubtful := is_stale.nonzero()[0]).size:
            was_cut[_line_search(objective, here, there, penalties, doubtful)] = True
        here = there
    return result


def _limit_entrants(at: Iterates, penalties: Penalties, was_cut: Mask, objective: BatchedObjective) -> None:
    """Many entrants at once would make the Hessian singular, and most would have to leave again."""
    is_entrant = at.active & (at.coef == 0) & (penalties.level > 0)
    if objective.n_grouped:  # a group enters whole
        is_entrant.reshape(len(is_entrant), objective.columns.width, -1)[:, :, : 1 + objective.n_grouped] = False
    counts = np.add.reduce(is_entrant, axis=1)
    sizes = np.add.reduce(at.active, axis=1) - counts
    room = _ALWAYS_ROOM + sizes // 4
    if penalties.ridge is None:
        room = np.minimum(room, 1 + np.maximum(objective.rank[penalties.folds] - sizes, 0) // 3)
        room[was_cut] = 1
    for k in (counts > room).nonzero()[0].tolist():
        entrants = is_entrant[k].nonzero()[0]
        weakest = np.abs(at.neg_subgradient[k, entrants] * penalties.strictness[k, entrants]).argsort()[: -room[k]]
        at.active[k, entrants[weakest]] = False


def _line_search(
    objective: BatchedObjective, here: Iterates, there: Iterates, penalties: Penalties, numbers: Indices
) -> Indices:
    """Halve these subproblems' steps, in `there`, until the objective falls. Returns the subproblems that needed it.

    The loss's change is taken from its slopes at both ends, which rounding spares. A shortened step must pass with
    the far slope alone, which by convexity proves that the objective has fallen.
    """
    shortened, near_share = numbers[:0], 0.25
    for halvings in range(_MAX_HALVINGS + 1):
        start, end, own = here.coef[numbers], there.coef[numbers], penalties.of(numbers)
        slope = near_share * here.score[numbers] + (1 - near_share) * there.score[numbers]
        has_fallen = objective.penalty_change(start, end, own) <= np.add.reduce(slope * (end - start), axis=1)
        if not (rising := (~has_fallen).nonzero()[0]).size:
            break
        numbers, near_share = numbers[rising], 0.0
        shortened = shortened if halvings else numbers
        nearer = (start[rising] + end[rising]) / 2 if halvings < _MAX_HALVINGS else start[rising]
        there.put(numbers, objective.evaluate(nearer, own.of(rising)))
    return shortened
