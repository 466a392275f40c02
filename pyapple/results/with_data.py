"""The methods of a fit that take its training data again."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..inference.supports import ebic_of_refits
from ..inference.training import Given
from ..record.ebic import ebic_of, first_minimum
from ..record.fields import PathRecord
from ..support.arguments import check_number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from ..inference.refitting import Refit


class _WithData(PathRecord):
    def with_ebic(
        self,
        weight: float = 1.0,
        *,
        X: Any = None,
        y: Any = None,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Self:
        """A copy whose `ebic`, `ebic_loc` and `which="ebic"` follow another definition of EBIC.

        `weight`, from 0 (plain BIC) to 1, multiplies the term 2 · log C(p, df). Given the training data, the
        loss is that of each support's unpenalized refit, as in the paper. The coefficients do not change.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=200, p=50, beta=[3, -1.5])
        >>> fit = pyapple.fit_path(data.X, data.y, n_lambda=10, lambda_min_ratio=0.1)
        >>> fit.with_ebic(0).ebic_loc >= fit.ebic_loc
        True
        """
        weight = check_number("weight", weight, at_least=0, at_most=1)
        given = Given(X, y, sample_weight, offset, trials, strata)
        if is_refit := any(value is not None for value in given):
            ebic = ebic_of_refits(self, given, weight)
        elif np.isnan(self.loss).any():
            raise ValueError("This fit does not hold its losses. Give X and y, to score its refits.")
        else:
            ebic = ebic_of(self, self.loss, self.n_obs, weight)
        return dataclasses.replace(
            self, ebic=ebic, ebic_loc=first_minimum(ebic), ebic_weight=weight, ebic_refit=is_refit
        )

    def refit(
        self,
        X: Any,
        y: Any,
        which: int | str | None = None,
        *,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Refit:
        """Refit one point's features without a penalty, for a table with standard errors.

        The default point is that of `selected`. Bounds still hold, and weights count as they do for EBIC. Raises
        `ValueError` if those features separate the classes or are collinear. Gaussian, binomial, Poisson and negative
        binomial fits go through statsmodels, and raise `ImportError` without the extra `stats`.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=200, p=50, beta=[3, -1.5])
        >>> fit = pyapple.fit_path(data.X, data.y, n_lambda=10, lambda_min_ratio=0.1)
        >>> fit.refit(data.X, data.y, 5).table.index.tolist()
        ['(Intercept)', 'x0', 'x1']
        """
        from ..inference.refitting import refit

        return refit(self, Given(X, y, sample_weight, offset, trials, strata), which)

    def mfdr(
        self,
        X: Any,
        y: Any,
        *,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """The marginal false-discovery rate at each point, as in ncvreg, from the data that the fit was made on.

        The columns are `lambda`; `selected`, the number of penalized features in the model; `expected_false`, how
        many would be there by chance; and their ratio, `mfdr`. "Marginal" means that only a feature unrelated to y
        even on its own counts as false. One that is merely correlated with a true feature does not, so a low rate
        does not promise that the features are causes, or that each adds to the others. With
        `feature_groups` or categories, it counts groups.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=200, p=50, beta=[3, -1.5])
        >>> fit = pyapple.fit_path(data.X, data.y, n_lambda=10, lambda_min_ratio=0.1)
        >>> fit.mfdr(data.X, data.y).columns.tolist()
        ['lambda', 'selected', 'expected_false', 'mfdr']
        """
        from ..inference.false_discoveries import mfdr

        return mfdr(self, Given(X, y, sample_weight, offset, trials, strata))

    def local_mfdr(
        self,
        X: Any,
        y: Any,
        which: int | str | None = None,
        *,
        lam: float | None = None,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Each penalized feature's chance of being a marginal false discovery, by ncvreg's kernel method.

        The rows are in the order of X, without constant or excluded columns. The columns are `estimate`, `z`, `mfdr`
        and `selected`. The default point is that of `selected`, and "marginal" is as in `mfdr`. The method
        estimates the density of all z, so it needs dozens of features. The columns of a group each get a rate.
        With several classes or responses, the rows are (feature, class or response).

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=200, p=50, beta=[3, -1.5])
        >>> fit = pyapple.fit_path(data.X, data.y, n_lambda=10, lambda_min_ratio=0.1)
        >>> fit.local_mfdr(data.X, data.y)["mfdr"].idxmin()
        'x0'
        """
        from ..inference.false_discoveries import local_mfdr

        return local_mfdr(self, Given(X, y, sample_weight, offset, trials, strata), which, lam)

    def plot_mfdr(self, X: Any, y: Any, *, ax: Axes | None = None, **by_row: ArrayLike | None) -> Axes:
        """Draw `mfdr(X, y, **by_row)` against log λ, with the choices marked, and return the Axes.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=100, p=10)
        >>> ax = pyapple.fit_path(data.X, data.y, n_lambda=10).plot_mfdr(data.X, data.y)
        """
        from ..plotting.curves import plot_mfdr

        return plot_mfdr(self, self.mfdr(X, y, **by_row)["mfdr"].to_numpy(), ax)
