"""A solver's points become a result."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..design.moments import Moments
from ..exceptions import ShortPathWarning, warn
from ..inputs.weights import doubtful_mean_weight
from ..model.likelihoods import FAMILIES
from ..model.penalties import Penalty
from ..model.points import Point
from ..model.response import Response
from ..record import stops
from ..record.ebic import counted_loss, ebic_of, first_minimum
from ..support.arrays import Floats
from .fits import CVFit, PathFit

# The record has a θ for each point, where the response has only the one that was given.
_SHARED_WITH_RESPONSE = PathFit.__dataclass_fields__.keys() & Response.__dataclass_fields__.keys() - {"theta"}


def assemble_fit(
    points: Sequence[Point],
    coefficients: tuple[Floats, Any],
    moments: Moments,
    response: Response,
    penalty: Penalty,
    *,
    null_loss: float,
    least_loss: float,
    stop: stops.Stop,
    labels: Floats | None = None,
    **other_fields: Any,
) -> PathFit:
    """`coefficients` are a0 and β in the units of X, and `labels` default to the λ solved at."""
    solved, loss = np.array([point.lam for point in points]), np.array([point.loss for point in points])
    fit = PathFit(
        a0=coefficients[0],
        sparse_beta=coefficients[1],
        lambda_=solved if labels is None else labels,
        lambda_solved=solved,
        ebic=loss,
        ebic_loc=0,
        kkt=np.array([point.kkt for point in points]),
        loss=loss,
        deviance=2 * (loss - least_loss),
        null_deviance=2 * (null_loss - least_loss),
        stop_reason=stop.text,
        stop_kind=stop.kind,
        penalty=penalty.name,
        gamma=None if penalty.default_gamma is None else penalty.gamma,
        feature_mean=moments.center,
        feature_sd=moments.sd,
        n_obs=0.0,
        has_offset=response.offset is not None,
        **_response_fields(response) | other_fields,
    )
    loss, n_obs = counted_loss(fit, loss, response)
    ebic = ebic_of(fit, loss, n_obs)
    return dataclasses.replace(fit, loss=loss, n_obs=n_obs, ebic=ebic, ebic_loc=first_minimum(ebic))


def _response_fields(response: Response) -> dict[str, Any]:
    fields = {name: getattr(response, name) for name in _SHARED_WITH_RESPONSE}
    if FAMILIES[response.family].has_times:  # for the risk relative to the average row
        offset = 0.0 if response.offset is None else float(np.average(response.offset, weights=response.weights))
        fields["offset_mean"] = offset
    return fields | {"mean_weight": doubtful_mean_weight(response)}


def warn_if_null_model(fit: PathFit) -> None:
    if fit.stop_kind == stops.NULL_MODEL:
        warn(f"The result is the null model, because {fit.stop_reason}.", ShortPathWarning)


def with_cv(fit: PathFit, **cv_fields: Any) -> CVFit:
    return CVFit(**{field.name: getattr(fit, field.name) for field in dataclasses.fields(fit)}, **cv_fields)
