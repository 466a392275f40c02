"""Other rows, in the coding of a fit."""

from typing import Any

import numpy as np

from ..exceptions import warn
from ..inputs.matrix import Matrix
from ..inputs.missing import weight_of_missing
from ..inputs.new_rows import as_new_rows
from ..inputs.sample import read_response
from ..inputs.survival import EventCoding
from ..inputs.vectors import listing
from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..support.arrays import Indices
from .fields import PathRecord

_FEW_ROWS = 2  # which may all lack by chance a value that training rows lacked too


def columns_for(fit: PathRecord, features: Indices) -> Indices:
    """The positions in the user's table of the columns that these features are made from."""
    if fit.transform and fit.transform.needs_whole_rows and np.isin(features, fit.transform.columns).any():
        features = np.append(features, fit.transform.columns)
    return np.unique(features if fit.encoding is None else fit.encoding.source[features])


def prepared(fit: PathRecord, X: Any, features: Indices | None = None, by_name: bool = True) -> Matrix:
    """X with the fit's encoded columns. Given `features`, a table with names needs only those."""
    needed = columns_for(fit, features) if by_name and features is not None else None
    names = fit.feature_names if by_name else None
    return as_new_rows(X, names, fit.feature_sd.size, fit.encoding, fit.transform, needed)


def warn_of_empty_columns(fit: PathRecord, X: Matrix, features: Indices) -> None:
    """Among `features`. `reindex` leaves such a column for each name that a table lacks."""
    encoding, n = fit.encoding, X.values.shape[0]
    if encoding is None or X.missing is None:
        return
    is_empty = weight_of_missing(X.values, X.missing, np.ones(n)) == n
    unknown = features[is_empty[features]]
    empty = np.unique(encoding.source[unknown])
    if n <= _FEW_ROWS:
        empty = empty[encoding.n_filled[empty] == 0]
    if empty.size:
        warn(
            f"X has no value at all for {listing(encoding.names[empty])}, which the model uses, so every row got the "
            "training mean. That weakens the predictions. Check the names, or fit again without "
            f"{'that column' if empty.size == 1 else 'those columns'}."
        )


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
        event=None if events is None or censored is None else EventCoding(events, censored, fit.competing_labels),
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
