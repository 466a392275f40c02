"""The methods of a fit that read its coefficients."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import prediction
from ..record.fields import PathRecord
from ..record.locating import Which
from ..support.arguments import explains_r_spellings
from . import coefficients

if TYPE_CHECKING:
    import pandas as pd


class _WithCoefficients(PathRecord):
    @explains_r_spellings
    def predict(
        self,
        X: Any,
        which: Which = None,
        type: str = prediction.DEFAULT_TYPE,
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
        return prediction.predict(self, X, which, type, lam=lam, offset=offset, relax=relax)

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
        return coefficients.coefficient_table(self, prediction.locate(self, which, lam, relax), lam, intercept)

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
        return coefficients.selected_features(self, prediction.locate_one(self, which, lam, relax))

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
        return coefficients.selected_groups(self, prediction.locate_one(self, which, lam, relax))
