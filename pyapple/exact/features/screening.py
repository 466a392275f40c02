"""Choosing the working set, and checking the conditions for every feature outside it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Indices, Mask
from ..linear.newton import Newton
from .duplicates import DuplicateFinder
from .history import History
from .working_set import Iterate, WorkingSet

_BATCH_SCALE, _SHORTEST_BATCH, _LONGEST_BATCH = 2.0, 5, 20
_STEP_OVERHEAD = 20_000  # Python's own time for one step, counted in the multiplications that take as long
_MARGIN = 0.2  # how far below a batch's last λ to look, as a share of its range; a spare feature costs less than a miss
_MAX_IDLE = 0.1  # the share of the working set that may stay unused, since dropping columns moves the others


class Reference(NamedTuple):
    """A screening reference: a residual at which the scores of all p features were computed."""

    lam: float
    residual: Floats
    scores: Floats


class Violations(NamedTuple):
    """`excess[i, j]` is how far the score of `suspects[j]` is above its limit at point i. No other score is."""

    suspects: Indices
    excess: Floats
    end: Reference


class Checker:
    """Checks a batch of points with one pass over X.

    The residual at each point is a blend of those at the batch's two ends, plus a small remainder. So a feature's
    excess there is at most the same blend of its two at the ends, plus its norm times the remainder's, by the
    Cauchy–Schwarz inequality. Only the few features that this bound does not clear are scored at every point.
    """

    def __init__(self, working: WorkingSet) -> None:
        model, self._design = working.problem.model, working.problem.design
        self._working = working
        self._factor = model.l1_ratio * working.problem.penalty_factor
        self._inverse_weights = 1 / self._design.weights
        self._norm = (working.problem.grouping or self._design).norm

    def reference(self, lam: float, iterate: Iterate) -> Reference:
        return Reference(lam, iterate.residual, self._design.scores(iterate.residual[None, :])[0])

    def check(self, start: Reference, lams: Floats, iterates: Sequence[Iterate], end: Reference | None) -> Violations:
        """Check the points that follow `start`. Without an `end`, the last of them becomes one."""
        last = iterates[-1]
        if end is None:
            is_flat = last.residual is start.residual  # as on most steps of a concave path
            end = start._replace(lam=lams[-1]) if is_flat else self.reference(lams[-1], last)
            if lams.size == 1:
                excess = self._excess(end)
                suspects = (excess > 0).nonzero()[0]
                return Violations(suspects, excess[None, suspects], end)

        residuals = np.array([iterate.residual for iterate in iterates])
        suspects = self._suspects(start, end, lams, residuals)
        scores = self._design.scores(residuals, suspects)
        return Violations(
            suspects, self._working.problem.dual_norm(scores, suspects) - lams[:, None] * self._factor[suspects], end
        )

    def _suspects(self, start: Reference, end: Reference, lams: Floats, residuals: Floats) -> Indices:
        """The features that the bound does not clear. No λ is below the end's."""
        share = np.ones(lams.size) if start.lam <= end.lam else (start.lam - lams) / (start.lam - end.lam)
        share = np.maximum(share, 0.0)
        blend = np.array([1 - share, share]).T
        remainders = blend.dot(np.array([start.residual, end.residual]))
        remainders -= residuals
        remainders *= remainders
        radii = np.sqrt(remainders.dot(self._inverse_weights))

        at_start, at_end = self._excess(start), self._excess(end)
        near = (np.maximum(at_start, at_end) > -radii.max() * self._norm).nonzero()[0]
        bounds = np.column_stack([blend, radii]).dot(np.array([at_start[near], at_end[near], self._norm[near]]))
        return near[bounds.max(axis=0) > 0]

    def _excess(self, reference: Reference) -> Floats:
        """For the features outside the working set."""
        excess = self._working.problem.dual_norm(reference.scores)
        excess -= reference.lam * self._factor
        excess[self._working.features] = -np.inf
        return excess


class Screen:
    """Decides which features the corrector sees.

    Where coefficients grow gradually, the working set takes in all features that look set to enter during a batch
    of λ, and the whole batch is checked at once. Under a concave penalty with a fixed γ, a feature that enters jumps
    to a large value and changes the other scores; so only the worst violators are admitted, and then all are
    checked again.
    """

    def __init__(self, working: WorkingSet, newton: Newton, history: History) -> None:
        self._working, self._newton, self._history = working, newton, history
        model, design = working.problem.model, working.problem.design
        self._inverse_factor = 1 / np.maximum(model.l1_ratio * working.problem.penalty_factor, 1e-300)
        self._is_continuous = working.problem.is_continuous
        self._duplicates = DuplicateFinder(working)
        self.is_candidate = design.is_usable.copy()  # neither unusable, nor admitted, nor a duplicate

    def batch_length(self) -> int:
        """A long batch saves passes over X, but needs a larger working set."""
        if not self._is_continuous:
            return 1
        pass_over_step = self._working.problem.design.n_entries / (self._working.block.n_entries + _STEP_OVERHEAD)
        return min(max(round(_BATCH_SCALE * math.sqrt(pass_over_step)), _SHORTEST_BATCH), _LONGEST_BATCH)

    def admit_unpenalized(self, iterate: Iterate) -> Iterate:
        features = np.flatnonzero(self.is_candidate & (self._working.problem.penalty_factor == 0))
        return self._revise(iterate, features)

    def admit(self, iterate: Iterate, features: Indices) -> Iterate:
        """Admit the features of a point that was solved elsewhere. Duplicates stay, since both may have a share."""
        return self._revise(iterate, self._working.missing(features), keeps_duplicates=True)

    def look_ahead(self, iterate: Iterate, earlier: Reference, latest: Reference, last_lam: float) -> Iterate:
        """Get ready for a batch that ends at `last_lam`."""
        if not self._is_continuous:
            return self._revise(iterate, np.zeros(0, dtype=np.intp), np.zeros(self._working.features.size, dtype=bool))
        scores, span = latest.scores, max(latest.lam - last_lam, 0.0)
        # The strong rule assumes that scores move as fast as λ. Following their trend admits far fewer features.
        if earlier.lam > latest.lam:
            scores = scores + (scores - earlier.scores) * min(span / (earlier.lam - latest.lam), 2.0)
        urgency = self._working.problem.dual_norm(scores) * self._inverse_factor
        is_wanted = urgency > last_lam - _MARGIN * span
        wanted = (is_wanted & self.is_candidate).nonzero()[0]
        is_ridge = self._working.problem.model.l1_ratio == 0
        entrants = wanted if is_ridge else _most_urgent(wanted, urgency[wanted], limit=200 + iterate.coef.size)
        return self._revise(iterate, entrants, is_wanted[self._working.features])

    def admit_violators(self, iterate: Iterate, check: Violations, index: int) -> Iterate:
        """Admit features that violate the conditions from point `index` on, which is solved again next."""
        violates = (check.excess[index:].max(axis=0) > 0) & self.is_candidate[check.suspects]
        limit = 200 + iterate.coef.size if self._is_continuous else 1 + int(np.count_nonzero(iterate.coef)) // 16
        return self._revise(iterate, _most_urgent(check.suspects[violates], check.excess[index, violates], limit))

    def _revise(
        self, iterate: Iterate, entrants: Indices, is_wanted: Mask | None = None, keeps_duplicates: bool = False
    ) -> Iterate:
        """Admit `entrants`, drop idle features that are not wanted, and renumber what refers to positions."""
        working = self._working
        kept = np.ones(iterate.coef.size, dtype=bool)
        if is_wanted is not None:
            is_idle = ~(self._newton.members(working) | (iterate.coef != 0) | working.is_smooth)
            is_idle[working.width :] &= ~is_wanted
            if working.partition is not None:
                is_idle = working.partition.sums(~is_idle) == 0
            if np.count_nonzero(is_idle) > _MAX_IDLE * kept.size * self._is_continuous:
                kept = ~is_idle
                self.is_candidate[working.features[is_idle[working.width :]]] = True
                working.keep(kept)
        if entrants.size:
            first_new = working.size
            working.append(entrants)
            self.is_candidate[entrants] = False
            if (is_duplicate := self._duplicates.among(first_new)).any() and not keeps_duplicates:
                working.keep(~is_duplicate)
        elif kept.all():
            return iterate
        self._newton.follow(kept, working.size)
        return self._history.follow(kept, iterate)


def _most_urgent(features: Indices, urgency: Floats, limit: int) -> Indices:
    if features.size <= limit:
        return features
    # Ties are admitted together, so that of two duplicates the first is always the one that stays.
    cutoff = np.partition(urgency, -limit)[-limit]
    return features[urgency >= cutoff - 1e-7 * abs(cutoff)]
