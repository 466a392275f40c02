"""Checking the conditions for every feature outside the working set."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Indices
from .working_set import Iterate, WorkingSet


class ScreeningReference(NamedTuple):
    """A residual at which the scores of all p features were computed."""

    lam: float
    residual: Floats
    scores: Floats


class Check(NamedTuple):
    """`excess[i, j]` is how far the score of `suspects[j]` is above its limit at point i. No other score is."""

    suspects: Indices
    excess: Floats
    end: ScreeningReference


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

    def reference(self, lam: float, iterate: Iterate) -> ScreeningReference:
        return ScreeningReference(lam, iterate.residual, self._design.scores(iterate.residual[None, :])[0])

    def check(
        self, start: ScreeningReference, lams: Floats, iterates: Sequence[Iterate], end: ScreeningReference | None
    ) -> Check:
        """Check the points that follow `start`. Without an `end`, the last of them becomes one."""
        last = iterates[-1]
        if end is None:
            is_flat = last.residual is start.residual  # as on most steps of a concave path
            end = start._replace(lam=lams[-1]) if is_flat else self.reference(lams[-1], last)
            if lams.size == 1:
                excess = self._excess(end)
                suspects = (excess > 0).nonzero()[0]
                return Check(suspects, excess[None, suspects], end)

        residuals = np.array([iterate.residual for iterate in iterates])
        suspects = self._suspects(start, end, lams, residuals)
        scores = self._design.scores(residuals, suspects)
        return Check(
            suspects, self._working.problem.dual_norm(scores, suspects) - lams[:, None] * self._factor[suspects], end
        )

    def _suspects(self, start: ScreeningReference, end: ScreeningReference, lams: Floats, residuals: Floats) -> Indices:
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

    def _excess(self, reference: ScreeningReference) -> Floats:
        """For the features outside the working set."""
        excess = self._working.problem.dual_norm(reference.scores)
        excess -= reference.lam * self._factor
        excess[self._working.features] = -np.inf
        return excess
