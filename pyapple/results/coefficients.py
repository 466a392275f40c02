"""A fit's coefficients, by name."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..prediction import coefficients_at, effect_scale, interpolated
from ..record.fields import PathRecord
from ..record.locating import Points
from ..record.naming import INTERCEPT, groups_of, name_index, names_of
from ..support.arrays import Floats, Indices
from ..support.limits import check_dense_size

if TYPE_CHECKING:
    import pandas as pd


def coefficient_table(
    fit: PathRecord, points: Points, lam: ArrayLike | None, intercept: bool
) -> pd.Series | pd.DataFrame:
    import pandas as pd

    a0, beta = coefficients_at(fit, points)
    check_dense_size("The table of coefficients", beta.shape, "Ask for fewer points, or use sparse_beta.")
    names = names_of(fit, np.arange(fit.feature_sd.size))
    values = beta.toarray().reshape(len(names), *a0.shape)
    if intercept:
        values, names = np.concatenate([a0[None], values]), [INTERCEPT, *names]
    if points.is_single:
        return _one_point(fit, values[..., 0], names)
    columns = pd.Index(points.upper, name="point") if lam is None else pd.Index(np.ravel(lam), name="lambda")
    if fit.width > 1:
        columns = pd.MultiIndex.from_product([columns, _outputs(fit)])
        values = values.swapaxes(1, 2).reshape(len(names), len(columns))
    return pd.DataFrame(values, index=name_index(names), columns=columns)


def by_strength(fit: PathRecord, point: Points) -> tuple[Indices, Floats]:
    """The features in use, largest standardised effect first, and their coefficients with a column for each class."""
    _, beta = coefficients_at(fit, point)
    features, rows = np.unique(beta.indices // fit.width, return_inverse=True)
    values = np.zeros((features.size, fit.width))
    values[rows, beta.indices % fit.width] = beta.data
    order = np.argsort(-np.linalg.norm(values * effect_scale(fit)[features, None], axis=1), kind="stable")
    return features[order], values[order]


def selected_features(fit: PathRecord, point: Points) -> pd.Series | pd.DataFrame:
    features, values = by_strength(fit, point)
    return _one_point(fit, values[:, 0] if fit.width == 1 else values, names_of(fit, features))


def _one_point(fit: PathRecord, values: Floats, names: list[Any]) -> pd.Series | pd.DataFrame:
    import pandas as pd

    if fit.width == 1:
        return pd.Series(values, index=name_index(names), name="coefficient")
    return pd.DataFrame(values, index=name_index(names), columns=_outputs(fit))


def _outputs(fit: PathRecord) -> pd.Index:
    return name_index(fit.outputs, "class" if fit.responses is None else "response")


def selected_groups(fit: PathRecord, point: Points) -> pd.Series:
    import pandas as pd

    groups = groups_of(fit)
    beta = (
        coefficients_at(fit, point)[1] if fit.latent_beta is None else interpolated(fit.a0, fit.latent_beta, point)[1]
    )
    features = groups.members[beta.indices // fit.width]
    present, positions = np.unique(groups.of_member[beta.indices // fit.width], return_inverse=True)
    sizes = np.sqrt(np.bincount(positions, (beta.data * effect_scale(fit)[features]) ** 2, minlength=present.size))
    order = np.argsort(-sizes, kind="stable")
    return pd.Series(sizes[order], index=name_index(groups.names[present[order]].tolist()), name="size")
