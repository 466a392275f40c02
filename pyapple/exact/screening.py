"""Choosing the working set, and checking the conditions for every feature outside it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from .duplicates import DuplicateFinder
from .inverse import resized
from .newton import Newton
from .working_set import Iterate, WorkingSet

import os

_BATCH = int(os.environ.get("BATCH", 10))
_MARGIN = float(os.environ.get("MARGIN", 0.25))
_EVICT = float(os.environ.get("EVICT", 0.15))
_MAX_BATCH_SCORES = 2**21


class Check(NamedTuple):
    """For each point of a batch, outside the working set: the worst violation, and whether admission can mend it."""

    violations: Floats
    is_mendable: Mask
    scores: Floats


class Screen:
    """Decides which features the corrector sees.

    Under a convex penalty the optimum does not depend on the way there, so the working set takes in all features
    that look set to enter during a batch of λ, and one matrix product checks the whole batch. Under a concave
    one, a feature that enters jumps to a large value and changes the other scores; so only the worst violators
    are admitted, and then all are checked again.
    """

    def __init__(self, working: WorkingSet, newton: Newton) -> None:
        self._working, self._newton = working, newton
        model, design = working.problem.model, working.problem.design
        self._factor = model.l1_ratio * model.penalty_factor
        self._inverse_factor = 1 / np.maximum(self._factor, 1e-100)
        self._is_convex = model.penalty.is_convex
        self._is_candidate = design.moments.varies  # neither constant, nor admitted, nor a duplicate
        self._duplicates = DuplicateFinder(design.rows.size)
        self._last_checked: tuple[Floats, Floats] | None = None
        self.batch_length = (
            max(1, min(_BATCH, _MAX_BATCH_SCORES // self._factor.size)) if self._is_convex else 1
        )

    def scores(self, iterates: Sequence[Iterate]) -> Floats:
        """The scores of all p features at each iterate."""
        residual = iterates[0].residual
        # Along a flat stretch of a concave path, the iterate stays as it is.
        if len(iterates) > 1 or self._last_checked is None or self._last_checked[0] is not residual:
            scores = self._working.problem.design.scores(np.array([iterate.residual for iterate in iterates]))
            self._last_checked = iterates[-1].residual, scores[-1:]
            return scores
        return self._last_checked[1]

    def check(self, lams: Floats, iterates: Sequence[Iterate], tolerances: Floats) -> Check:
        scores = self.scores(iterates)
        sizes = np.abs(scores)
        sizes[:, self._working.features] = 0.0
        suspects = np.flatnonzero(sizes.max(axis=0) > lams[-1] * self._factor)
        excess = sizes[:, suspects] - lams[:, None] * self._factor[suspects]
        mendable = excess[:, self._is_candidate[suspects]].max(axis=1, initial=0.0)
        return Check(excess.max(axis=1, initial=0.0), mendable > tolerances, scores)

    def admit_unpenalized(self, iterate: Iterate) -> Iterate:
        features = np.flatnonzero(self._is_candidate & (self._working.problem.model.penalty_factor == 0))
        return self._revise(iterate, features)

    def look_ahead(self, iterate: Iterate, trail: Sequence[tuple[float, Floats]], last_lam: float) -> Iterate:
        """Get ready for a batch that ends at `last_lam`. `trail` holds the latest λ and their scores."""
        if not self._is_convex:
            return self._revise(
                iterate, np.zeros(0, dtype=np.intp), np.zeros(iterate.coef.size - 1, dtype=bool)
            )
        (earlier_lam, earlier), (lam, scores) = trail[0], trail[-1]
        # The strong rule assumes that scores move as fast as λ. Following their trend admits far fewer features.
        if earlier_lam > lam:
            scores = scores + (scores - earlier) * min((lam - last_lam) / (earlier_lam - lam), 2.0 * _BATCH)
        urgency = np.abs(scores) * self._inverse_factor
        is_wanted = urgency > last_lam - _MARGIN * max(lam - last_lam, 0.0)
        entrants = self._most_urgent(is_wanted, urgency, limit=200 + iterate.coef.size)
        return self._revise(iterate, entrants, is_wanted[self._working.features])

    def admit_violators(self, iterate: Iterate, lams: Floats, scores: Floats) -> Iterate:
        """Admit features that violate the conditions at any of `lams`, the first of which is solved next."""
        excess = np.abs(scores) - lams[:, None] * self._factor
        limit = 200 + iterate.coef.size if self._is_convex else 1 + np.count_nonzero(iterate.coef) // 16
        return self._revise(iterate, self._most_urgent(excess.max(axis=0) > 0, excess[0], limit))

    def _most_urgent(self, is_wanted: Mask, urgency: Floats, limit: int) -> Indices:
        features = np.flatnonzero(is_wanted & self._is_candidate)
        if features.size <= limit:
            return features
        # Ties are admitted together, so that of two duplicates the first is always the one that stays.
        cutoff = np.partition(urgency[features], -limit)[-limit]
        return features[urgency[features] >= cutoff - 1e-7 * abs(cutoff)]

    def _revise(self, iterate: Iterate, entrants: Indices, is_wanted: Mask | None = None) -> Iterate:
        """Admit `entrants`, drop idle features that are not wanted, and renumber what refers to positions."""
        working = self._working
        kept = np.ones(iterate.coef.size, dtype=bool)
        if is_wanted is not None:
            is_idle = ~(self._newton.members(kept.size) | (iterate.coef != 0) | working.is_smooth)
            is_idle[1:] &= ~is_wanted
            if np.count_nonzero(is_idle) > _EVICT * kept.size * self._is_convex:
                kept = ~is_idle
                self._is_candidate[working.features[is_idle[1:]]] = True
                working.keep(kept)
        if entrants.size:
            first_new = working.features.size + 1
            working.append(entrants)
            self._is_candidate[entrants] = False
            if (is_duplicate := self._duplicates.among(working, first_new)).any():
                working.keep(~is_duplicate)
        elif kept.all():
            return iterate
        size = working.features.size + 1
        self._newton.follow(kept, size)
        coef = resized(iterate.coef, kept, size)
        return iterate._replace(coef=coef, score=working.block.scores(iterate.residual))
