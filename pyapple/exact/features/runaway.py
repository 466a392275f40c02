"""Finding coefficients that have no finite estimate, and holding them."""

import numpy as np
from scipy import linalg

from ...support.arrays import Floats, Indices
from ..objective import Objective, largest
from .working_set import Iterate, WorkingSet

_FLAT = 1e-3  # a direction is flat where its curvature is below this share of the null model's
_COLLINEAR = 1e-10  # directions that move no row must not pass for flat
_INVOLVED = 1e-2  # a feature runs off if its part in a flat direction is this share of the largest
_HEADROOM = 1e-5  # the share of the tolerance that is left to gain, since the tolerance falls with λ


class RunawayWatch:
    """Along a direction that separates some rows, the loss falls for ever and its curvature vanishes.

    The conditions then hold far enough out, and each Newton step would only move further. So the iterate is pushed
    out until they hold for all later λ too, and one coefficient of each such direction is held there.
    """

    def __init__(self, working: WorkingSet, null: Iterate) -> None:
        self._working, self._null = working, null
        self._examined = null.eta

    def examine(self, objective: Objective, iterate: Iterate, loosest: float) -> tuple[Iterate, Indices] | None:
        """The iterate to go on from and the features that run off, if any. No violation exceeds `loosest`."""
        working = self._working
        # Running off moves some rows by far more than this, on the way to meeting the conditions.
        if working.problem.likelihood.is_quadratic or largest(iterate.eta - self._examined) < 1:
            return None
        is_free = objective.unrestrained(iterate)
        if not np.count_nonzero(is_free[working.width :]):
            return None
        self._examined, curvature = iterate.eta, iterate.curvature()
        positions = is_free.nonzero()[0]
        if curvature.least > 10 * loosest or positions.size > working.block.max_factored:
            return None

        reference = self._null.curvature()
        size = np.sqrt(working.block.squares(reference.weights)[positions])
        size[size == 0] = 1.0
        hessian, identity = curvature.between(working.block, positions) / np.outer(size, size), np.eye(size.size)
        if not linalg.lapack.dpotrf(hessian - _FLAT * identity)[1]:
            return None
        at_null = reference.between(working.block, positions) / np.outer(size, size)
        ratios, vectors = linalg.eigh(hessian + _COLLINEAR * identity, at_null + _COLLINEAR * identity)
        directions = vectors[:, ratios < _FLAT] / size[:, None]
        amounts = working.block.scores(reference.times(iterate.eta - self._null.eta))[positions] @ directions

        # A finite estimate is flat too where its rows are nearly certain, but the loss rises beyond it.
        for count in range(amounts.size, 0, -1):
            push = np.zeros(iterate.coef.size)
            push[positions] = directions[:, :count] @ amounts[:count]
            if (pushed := self._pushed(objective, iterate, push)) is not None:
                is_feature = positions >= working.width
                loadings = (directions[:, :count] * size[:, None])[is_feature]
                return pushed, self._hold(positions[is_feature], loadings)
        return None

    def _pushed(self, objective: Objective, iterate: Iterate, push: Floats) -> Iterate | None:
        """The iterate, moved as far along `push` as later λ need; None if the whole of it is no better."""
        working = self._working
        furthest = working.evaluate(iterate.coef + push)
        rise = furthest.loss - iterate.loss  # a rescaled penalty has no value, but it is flat along the push
        if iterate.coordinate_curvature is None:
            rise = objective.value(furthest) - objective.value(iterate)
        if not rise <= 1e-14 * (abs(iterate.loss) + 1) or np.ptp(furthest.eta - iterate.eta) < 1:
            return None
        for share in (0.0, 0.2, 0.4, 0.6, 0.8):
            trial = working.evaluate(iterate.coef + share * push)
            if trial.loss - furthest.loss < _HEADROOM * objective.tolerance:
                return trial
        return furthest

    def _hold(self, positions: Indices, loadings: Floats) -> Indices:
        """Hold one coefficient for each direction, and return every feature that has a part in one."""
        working = self._working
        pivots = linalg.qr(loadings.T, mode="r", pivoting=True)[1][: loadings.shape[1]]
        features = working.features[positions - working.width]
        working.hold(np.append(working.held, features[pivots]))
        features, loadings = working.problem.design.in_columns(features, loadings)
        shares = np.abs(loadings) / np.abs(loadings).max(axis=0)
        return features[shares.max(axis=1) > _INVOLVED]
