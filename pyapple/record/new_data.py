"""Other rows, in the coding of a fit."""

from __future__ import annotations

from typing import Any

from ..inputs.matrix import Matrix
from ..inputs.new_rows import as_new_rows
from ..inputs.sample import read_response
from ..inputs.survival import EventCoding
from ..model.likelihoods import FAMILIES
from ..model.response import Response
from .fields import PathRecord


def rows_for(fit: PathRecord, X: Any, offset: object) -> Matrix:
    """X with the fit's encoded columns, once it is clear that an offset is there if the fit needs one."""
    check_given("offset", offset, fit.has_offset)
    return X if isinstance(X, Matrix) else as_new_rows(X, fit.feature_names, fit.feature_sd.size, fit.encoding)


def response_for(
    fit: PathRecord,
    X: Matrix,
    y: Any,
    sample_weight: Any = None,
    offset: Any = None,
    trials: Any = None,
    strata: Any = None,
) -> Response:
    """y with the fit's classes, events or responses. It may lack some classes, or have no event."""
    events, censored = fit.event_labels, fit.censored_labels
    return read_response(
        X,
        y,
        FAMILIES[fit.family],
        sample_weight,
        offset,
        trials=trials,
        theta=None if fit.theta is None or fit.theta_is_estimated else float(fit.theta[0]),
        strata=strata,
        ties=fit.ties or "efron",
        event=None if events is None or censored is None else EventCoding(events, censored),
        power=fit.power,
        classes=fit.classes,
        responses=fit.responses,
    )


def check_given(name: str, value: object, is_needed: bool) -> None:
    """What a fit was made with must come with other rows too."""
    words = "an offset" if name == "offset" else name
    if is_needed and value is None:
        raise ValueError(f"The fit was made with {words}, so give {name}= for these rows too.")
    if value is not None and not is_needed:
        raise ValueError(f"The fit was made without {words}, so {name}= has no meaning here.")
