"""A solver's points become a result."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..design.moments import Moments
from ..exceptions import ShortPathWarning, warn
from ..model.likelihoods import likelihood_of
from ..model.penalties import Penalty
from ..model.points import Point, in_user_units
from ..model.response import Response
from ..record import stops
from ..record.ebic import ebic_of, first_minimum, observations
from ..support.arrays import Floats
from .fits import CVFit, PathFit


def assemble_fit(
    points: Sequence[Point],
    moments: Moments,
    response: Response,
    penalty: Penalty,
    *,
    null_loss: float,
    stop: stops.Stop,
    labels: Floats | None = None,
    scale: Floats | None = None,
    **other_fields: Any,
) -> PathFit:
    """`labels` default to the λ solved at, and `scale`, which the columns were divided by, to their sd."""
    if stop.kind == stops.NULL_MODEL:
        warn(f"The result is the null model, because {stop}.", ShortPathWarning)
    a0, beta = in_user_units(points, moments.center, moments.sd if scale is None else scale)
    solved, loss = np.array([point.lam for point in points]), np.array([point.loss for point in points])
    least_loss = likelihood_of(response.take(np.flatnonzero(response.weights))).least_loss() * float(
        response.weights.sum()
    )
    n_obs = observations(response.weights)
    counted_loss = loss * (n_obs / response.weights.sum())
    fit = PathFit(
        a0=a0,
        sparse_beta=beta,
        lambda_=solved if labels is None else labels,
        lambda_solved=solved,
        ebic=counted_loss,
        ebic_loc=0,
        kkt=np.array([point.kkt for point in points]),
        loss=counted_loss,
        deviance=2 * (loss - least_loss),
        null_deviance=2 * (null_loss - least_loss),
        stop_reason=stop.text,
        stop_kind=stop.kind,
        family=response.family,
        penalty=penalty.name,
        gamma=None if penalty.default_gamma is None else penalty.gamma,
        classes=response.classes,
        feature_sd=moments.sd,
        n_obs=n_obs,
        has_offset=response.offset is not None,
        **other_fields,
    )
    ebic = ebic_of(fit, counted_loss, n_obs)
    return dataclasses.replace(fit, ebic=ebic, ebic_loc=first_minimum(ebic))


def with_cv(fit: PathFit, **cv_fields: Any) -> CVFit:
    return CVFit(**{field.name: getattr(fit, field.name) for field in dataclasses.fields(fit)}, **cv_fields)
