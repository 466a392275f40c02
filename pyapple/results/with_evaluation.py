"""The methods of a fit that say how far it can be trusted: on new rows, and for each coefficient."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..inference.training import Given
from ..prediction import locate_one
from ..record.fields import PathRecord
from ..support.arguments import explains_r_spellings

if TYPE_CHECKING:
    import pandas as pd

    from ..evaluation.result import Evaluation


class _WithEvaluation(PathRecord):
    @explains_r_spellings
    def evaluate(
        self,
        X: Any,
        y: Any,
        which: int | str | None = None,
        *,
        times: ArrayLike | None = None,
        against: PathRecord | None = None,
        cutpoints: ArrayLike | None = None,
        lam: float | None = None,
        relax: float | None = None,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        draws: int | None = None,
        seed: int = 1,
    ) -> Evaluation:
        """Score one point on a validation cohort, with the measures and plots of `assess`.

        On the training rows the scores are too good, and nothing can tell: a fit holds no copy of them.

        Parameters
        ----------
        X, y
            Rows that the fit has not seen, coded as its own were. They may lack a class.
        which, lam, relax
            As in `predict`, for one point. The default is that of `selected`.
        times : float or sequence of float, optional
            Cox: also give the Brier score and the AUC at these times, before the end of these rows' follow-up. They
            estimate the censoring from these rows, and are scikit-survival's unless events tie with censorings.
        against : PathFit or CVFit, optional
            Another fit of this family, at its own default point. `gains` are then over it, and not over the baseline.
            X must hold its columns too.
        cutpoints : float or sequence of float, optional
            Cox: the quantiles of the training risk at which `risk_groups` are cut. The default is [1/3, 2/3].
        sample_weight, offset, trials, strata : array-like, optional
            The last three are needed if the fit had them. Whole weights count as repeated rows.
        groups : array-like, shape (n,), optional
            Rows with the same label, such as one patient's, are drawn together in the bootstrap.
        draws : int, optional
            Of the bootstrap; with 0, the scores have no intervals. The default is 1,000, or 200 beyond 5,000 rows.
        seed : int

        Returns
        -------
        Evaluation

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", 300, 20)
        >>> fit = pyapple.fit_path(data.X[:200], data.y[:200])
        >>> result = fit.evaluate(data.X[200:], data.y[200:])
        >>> bool(result.scores.loc["auc", "lower"] > 0.5), result.confusion.shape
        (True, (2, 2))
        """
        from ..evaluation.cohort import evaluate

        given = Given(X, y, sample_weight, offset, trials, strata)
        options = {"times": times, "groups": groups, "against": against, "cutpoints": cutpoints}
        return evaluate(self, given, locate_one(self, which, lam, relax), **options, draws=draws, seed=seed)

    @explains_r_spellings
    def intervals(
        self,
        X: Any,
        y: Any,
        which: int | str | None = None,
        level: float = 0.95,
        *,
        lam: float | None = None,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Debiased estimates with intervals, from the data that the fit was made on.

        They hold for a feature that was named in advance, such as an unpenalized treatment, and not for one that is
        picked because it was selected; for that, use `multi_split`. This is ncvreg's `intervals(posterior=FALSE)`,
        for LASSO and elastic-net fits of the Gaussian, binomial, Poisson and Cox families.

        The default point is that of `selected`, without any relaxed blend. A point must have fewer features than
        rows, which an elastic net from `tune` often has not. So if the default has over three quarters as many, the
        last point with at most half as many takes its place, and the printout says so.

        Returns
        -------
        DataFrame
            By feature: `estimate`, `lower`, `upper` and an unadjusted `p_value`, in the units of X. A column that
            is constant, or a combination of other selected ones, has an infinite interval.

        Warns
        -----
        PyAppleWarning
            For a family whose intervals often miss strong effects.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("gaussian", 100, 200, beta=[1.0, 2.0])
        >>> fit = pyapple.fit_path(data.X, data.y, "gaussian", unpenalized=[0])
        >>> treatment = fit.intervals(data.X, data.y).loc["x0"]
        >>> bool(treatment["lower"] < 1.0 < treatment["upper"])
        True
        """
        from ..inference.debiasing import intervals

        given = Given(X, y, sample_weight, offset, trials, strata)
        return intervals(self, given, which, lam, level)
