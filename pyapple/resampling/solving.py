"""What every kind of resampling asks of the solver."""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..exact.fitting import build_fit, warn_if_unconverged, warn_if_units_matter
from ..exact.problem import Method
from ..exact.request import Request
from ..inputs.dataset import Dataset
from ..model.grid import NULL_LAMBDA, GridRequest
from ..results.fits import PathFit
from ..support.arrays import Floats


def null_fit(data: Dataset, request: Request) -> PathFit:
    """The one model that has no penalized feature."""
    rules = dataclasses.replace(request.rules, max_num=None, cap=None)
    return build_fit(data, request._replace(grid=GridRequest(np.array([NULL_LAMBDA]), 1, None), rules=rules), False)


class WorstPoint(NamedTuple):
    kkt: float
    lam: float

    @classmethod
    def of(cls, lams: Floats, kkt: Floats) -> WorstPoint:
        kkt = np.where(np.isnan(kkt), np.inf, kkt)
        return cls(float(kkt.max()), float(lams[kkt.argmax()]))


def warn_of_worst(subject: str, points: Iterable[WorstPoint], method: Method) -> None:
    """One warning for many paths, each on a grid of its own."""
    worst = max(points)
    warn_if_unconverged(subject, np.array([worst.lam]), np.array([worst.kkt]), method)


def warn_of_units(data: Dataset, requests: Iterable[Request]) -> None:
    """Once, for the first elastic net among them."""
    for request in requests:
        if 0 < request.model.l1_ratio < 1 and not request.model.standardize_response:
            warn_if_units_matter(data.response, request.model.intercept, request.model.l1_ratio)
            return
