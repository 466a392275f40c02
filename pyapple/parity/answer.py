"""What R answered to one call, and which parts of it repeat."""

from dataclasses import dataclass, field

import numpy as np

from ..support.arrays import Floats, Mask

STABILITY_TOLERANCE = 1e-10


def _empty() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class RAnswer:
    """R's result, with indices from 0. If R raised an error, `error` holds its message and nothing else is set."""

    error: str | None = None
    a0: Floats = field(default_factory=_empty)
    beta: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    lambda_: Floats = field(default_factory=_empty)
    ebic: Floats | None = None  # cv.apple does not return it
    ebic_loc: int | None = None
    cv: Floats | None = None
    cv_loc: int | None = None
    test_link: Floats | None = None  # R's predictions for held-out rows, at its EBIC choice
    n_stable: int = 0
    all_stable: bool = False
    cv_stable: Mask | None = None

    @property
    def n_points(self) -> int:
        return self.a0.size


def nudged(X: Floats) -> Floats:
    """X with each entry moved by one ulp."""
    return np.nextafter(X, np.random.RandomState(0).choice([-np.inf, np.inf], size=X.shape))


def point_differences(
    a0: Floats, beta: Floats, other_a0: Floats, other_beta: Floats, column_sd: Floats
) -> tuple[Floats, Floats]:
    """At each point of both paths: the difference in the intercept, and the largest in a standardised coefficient."""
    shared = min(a0.size, other_a0.size)
    if shared == 0:
        return _empty(), _empty()
    with np.errstate(invalid="ignore", over="ignore"):
        differences = np.abs(beta[:, :shared] - other_beta[:, :shared]) * column_sd[:, None]
        return np.abs(a0[:shared] - other_a0[:shared]), differences.max(axis=0)


def relative_differences(values: Floats, reference: Floats) -> Floats:
    """|values − reference| / |reference|; 0 where both are equal or NaN, infinite where only one is NaN."""
    with np.errstate(invalid="ignore", divide="ignore"):
        differences = np.abs(values - reference) / np.abs(reference)
    same = (values == reference) | (np.isnan(values) & np.isnan(reference))
    return np.where(same, 0.0, np.where(np.isnan(differences), np.inf, differences))


def stability(first: RAnswer, repeat: RAnswer, column_sd: Floats) -> tuple[int, bool, Mask | None]:
    """How many leading points of `first` repeat, whether the whole answer does, and which `cv` slots do."""
    if first.error is not None:
        return 0, repeat.error is not None, None
    differences = np.maximum(*point_differences(first.a0, first.beta, repeat.a0, repeat.beta, column_sd))
    n_stable = int(np.cumprod(differences <= STABILITY_TOLERANCE).sum())
    all_stable = repeat.error is None and n_stable == first.n_points == repeat.n_points
    if first.cv is None:
        return n_stable, all_stable, None
    if not all_stable or repeat.cv is None:
        return n_stable, all_stable, np.zeros(first.cv.size, dtype=bool)
    return n_stable, all_stable, relative_differences(repeat.cv, first.cv) <= STABILITY_TOLERANCE
