"""Everything that is known of the rows but X."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Response:
    """y is a number; a class, counted from 0; a share of `trials`; or under Cox, 1 for an event and 0 for none."""

    family: str
    y: Floats
    weights: Floats  # the user's, times `trials`
    offset: Floats | None = None  # shape (n,), or (n, K) for the multinomial
    classes: np.ndarray | None = None
    trials: Floats | None = None
    theta: float | None = None  # the negative binomial's, if it is given
    start: Floats | None = None  # under Cox, a row is at risk during (start, stop]
    stop: Floats | None = None
    strata: Indices | None = None  # positions in `strata_names`
    strata_names: np.ndarray | None = None
    ties: str | None = None
    event_labels: np.ndarray | None = None  # the user's, where they are not 1 and 0
    censored_labels: np.ndarray | None = None
    power: float | None = None  # Tweedie's variance is μ^power
    responses: np.ndarray | None = None  # the names of the K columns of y, under "mgaussian"
    competing: Mask | None = None  # under Fine–Gray, the rows that ended in another event; their y is 0
    competing_labels: np.ndarray | None = None
    has_ordered_classes: bool = False  # more than two, as the user declared them; no family uses the order

    def take(self, rows: Indices) -> Response:
        names = "y", "weights", "offset", "trials", "start", "stop", "strata", "competing"
        by_row = {name: getattr(self, name) for name in names}
        return dataclasses.replace(self, **{name: part[rows] for name, part in by_row.items() if part is not None})
