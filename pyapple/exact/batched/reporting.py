"""Solved subproblems as points of their folds' paths."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.points import Point
from ...support.arrays import Floats, Indices, Mask
from .corrector import Solutions
from .start import Start


class Reporter(NamedTuple):
    start: Start
    level: float | Floats  # what the likelihood took out of the intercept
    tolerance: float  # the `kkt` of a violation of 1
    measures_first: bool  # fold 0 is that of all rows, and needs its loss and nuisance estimates
    with_links: bool = True

    def points(self, folds: Indices, lams: Floats, solved: Solutions, is_wanted: Mask) -> Iterator[tuple[int, Point]]:
        """The arrays begin with the shape (λ, folds)."""
        likelihood, batched = self.start.likelihood, self.start.objective.likelihood
        etas, kkt = solved.eta[is_wanted], solved.violation[is_wanted] * self.tolerance
        links = etas + (self.level if likelihood.offset is None else self.level - likelihood.offset)
        facts = folds[is_wanted.nonzero()[1]], lams[is_wanted], kkt, solved.n_iter[is_wanted]
        rows = zip(*[part.tolist() for part in facts], *self._sparse(solved.coef[is_wanted]), links, strict=True)
        for index, (fold, lam, worst, n_iter, intercept, features, values, link) in enumerate(rows):
            loss, nuisance = np.nan, None
            if fold == 0 and self.measures_first:
                loss, nuisance = (
                    likelihood.loss(etas[index]) * likelihood.total_weight,
                    likelihood.nuisance(etas[index]),
                )
                link = None
            elif batched.has_dispersion:
                nuisance = batched.dispersion(etas[index], fold)
            yield (
                fold,
                Point(
                    lam, intercept, features, values, loss, worst, n_iter, nuisance, link if self.with_links else None
                ),
            )

    def _sparse(self, coef: Floats) -> tuple[list[float] | Floats, list[Indices], list[Floats]]:
        """Each subproblem's intercepts, its non-zero coefficients' places in the design, and their values."""
        columns = self.start.objective.columns
        width, order = columns.width, columns.features.argsort()
        coef = coef.reshape(-1, width, len(columns.rows))
        by_feature = coef.take(order + 1, axis=2).transpose(0, 2, 1).ravel()
        names, used = (columns.features[order, None] * width + np.arange(width)).ravel(), (by_feature != 0).nonzero()[0]
        ends = used.searchsorted(names.size * np.arange(len(coef) + 1)).tolist()
        features, values, parts = np.tile(names, len(coef))[used], by_feature[used], list(map(slice, ends, ends[1:]))
        intercepts = coef[:, 0, 0].tolist() if width == 1 else coef[:, :, 0].copy()
        return intercepts, [features[part] for part in parts], [values[part] for part in parts]
