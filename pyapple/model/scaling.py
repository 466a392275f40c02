"""The scale of a least-squares response."""

import dataclasses

import numpy as np

from ..support.arrays import Floats
from .likelihoods import FAMILIES
from .response import Response


def response_sd(response: Response, has_intercept: bool) -> Floats:
    """The weighted sd of each response less its offset; without an intercept, the root mean square, as in glmnet.

    It is 1 for a constant response, and in the families whose η has no units.
    """
    if not FAMILIES[response.family].is_quadratic:
        return np.ones(1)
    weights = response.weights / response.weights.sum()
    y = (response.y if response.offset is None else response.y - response.offset).reshape(weights.size, -1)
    if has_intercept:
        y = y - y[weights.argmax()]  # so that a constant y is exactly 0
        y -= weights @ y
    sd = np.sqrt(weights @ y**2)
    return np.where(sd > 0, sd, 1.0)


def in_units_of(sd: Floats | float, response: Response) -> Response:
    if isinstance(sd, float):
        return response
    return dataclasses.replace(
        response, y=response.y / sd, offset=None if response.offset is None else response.offset / sd
    )
