"""The methods of a fit that read its coefficients."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..prediction import DEFAULT_TYPE, coefficients_at, effect_scale, interpolated, locate, locate_one, predict
from ..record.fields import PathRecord
from ..record.locating import Points, Which
from ..record.naming import INTERCEPT, groups_of, name_index, names_of
from ..support.arguments import explains_r_spellings
from ..support.arrays import Floats, Indices
from ..support.limits import check_dense_size

if TYPE_CHECKING:
    import pandas as pd


class _WithCoefficients(PathRecord):
    @explains_r_spellings
    def predict(
        self,
        X: Any,
        which: Which = None,
        type: str = DEFAULT_TYPE,
        *,
        lam: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        relax: float | None = None,
    ) -> np.ndarray:
        """Predict for new rows: shape (n,) at one point, and (n, points) at several.

        A DataFrame's columns are matched by name, and its categories by label. `which` is an index, `"ebic"`, `"cv"`
        or `"1se"`, or a list of them; or give values of λ as `lam`. `type` is `"link"`, `"response"`, `"class"`, or
        under Cox `"risk"`. The default is the link at all points; for a fit from `tune`, the response or risk at its
        chosen point. `pyapple.predict` describes `offset`, `relax` and the shapes for several classes.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=100, p=10)
        >>> fit = pyapple.fit_path(data.X, np.where(data.y, "case", "control"), n_lambda=20)
        >>> fit.predict(data.X[:3], "ebic", "response").shape
        (3,)
        >>> sorted(set(fit.predict(data.X, -1, "class").tolist()))
        ['case', 'control']
        """
        return predict(self, X, which, type, lam=lam, offset=offset, relax=relax)

    @explains_r_spellings
    def coef(
        self, which: Which = None, *, lam: ArrayLike | None = None, intercept: bool = False, relax: float | None = None
    ) -> pd.Series | pd.DataFrame:
        """The coefficients by name: a Series of shape (p,) for one point, else a DataFrame with a column for each.

        `which`, `lam` and `relax` are as in `predict`. Unnamed features are called x0, x1, and so on. With
        `intercept=True`, the first row is `"(Intercept)"`. With several classes or responses, one point is a DataFrame
        with a column for each, and several points have the column levels (point, class).

        Examples
        --------
        >>> X = pd.DataFrame({"age": [50, 61, 47, 70, 58, 66], "stage": pd.Categorical([1, 2, 3, 1, 2, 3])})
        >>> fit = pyapple.fit_path(X, [1.2, 2.9, 3.1, 2.0, 2.4, 4.3], "gaussian", lam_list=[0.1])
        >>> fit.coef(0, intercept=True).index.tolist()
        ['(Intercept)', 'age', 'stage[2]', 'stage[3]']
        """
        return _coefficient_table(self, locate(self, which, lam, relax), lam, intercept)

    @explains_r_spellings
    def selected(
        self, which: int | str | None = None, *, lam: float | None = None, relax: float | None = None
    ) -> pd.Series | pd.DataFrame:
        """The non-zero coefficients at one point, largest standardised effect first.

        The default point is `chosen_loc`, or else the CV choice, or else the EBIC choice. With several classes or
        responses, it is a DataFrame of the features that are non-zero in any, with a column for each.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=200, p=20, beta=[3, -1.5])
        >>> pyapple.fit_path(data.X, data.y, n_lambda=20).selected().index.tolist()
        ['x0', 'x1']
        """
        return _selected_features(self, locate_one(self, which, lam, relax))

    @explains_r_spellings
    def selected_groups(
        self, which: int | str | None = None, *, lam: float | None = None, relax: float | None = None
    ) -> pd.Series:
        """The sizes of the non-zero groups at one point, by name, largest first.

        A size is the norm of the group's coefficients on standardised columns, over all classes. A category is a
        group, and so is a column that stands alone. Where groups overlap, each has its own share of a column's
        penalized coefficient. The default point is that of `selected`.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=200, p=4, beta=[2, -2])
        >>> fit = pyapple.fit_path(data.X, data.y, feature_groups=["a", "a", "b", "b"], n_lambda=20)
        >>> fit.selected_groups(1).index.tolist()
        ['a']
        """
        return _selected_groups(self, locate_one(self, which, lam, relax))


def _coefficient_table(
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


def _selected_features(fit: PathRecord, point: Points) -> pd.Series | pd.DataFrame:
    features, values = by_strength(fit, point)
    return _one_point(fit, values[:, 0] if fit.width == 1 else values, names_of(fit, features))


def _one_point(fit: PathRecord, values: Floats, names: list[Any]) -> pd.Series | pd.DataFrame:
    import pandas as pd

    if fit.width == 1:
        return pd.Series(values, index=name_index(names), name="coefficient")
    return pd.DataFrame(values, index=name_index(names), columns=_outputs(fit))


def _outputs(fit: PathRecord) -> pd.Index:
    return name_index(fit.outputs, "class" if fit.responses is None else "response")


def _selected_groups(fit: PathRecord, point: Points) -> pd.Series:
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
