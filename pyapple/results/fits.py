"""The results of both solvers."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..prediction import locate_one
from ..record.fields import CVRecord
from ..record.naming import names_of
from ..support.arguments import explains_r_spellings
from ..support.console import Printable
from . import summary
from .with_coefficients import _WithCoefficients
from .with_data import _WithData
from .with_evaluation import _WithEvaluation
from .with_survival import _WithSurvival

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PathFit(_WithCoefficients, _WithData, _WithEvaluation, _WithSurvival, Printable):
    """A regularization path of L points over p features. It is immutable, and holds no copy of X.

    Attributes
    ----------
    a0 : ndarray, shape (L,)
        Intercepts, which are 0 under Cox. Multinomial: shape (K, L).
    beta : ndarray, shape (p, L)
        Coefficients, in the units of X. It is built on first use, and refused above 2 GiB. Multinomial: (p, K, L).
    sparse_beta : scipy.sparse.csc_array, shape (p, L)
        The same coefficients, as they are stored. Multinomial: (p · K, L), with feature j, class k in row j · K + k.
    lambda_ : ndarray, shape (L,)
        Each point's label, decreasing.
    lambda_solved : ndarray, shape (L,)
        The λ at which each point was solved: `lambda_` for `fit_path`, and one step below it for `apple`.
    kkt : ndarray, shape (L,)
        The worst violation of the stationarity conditions, over the intercept and all p standardised
        features, divided by `lambda_solved` (at λ = 0, by 1e-4 · λmax).
    df : ndarray, shape (L,)
        The number of features with a non-zero coefficient, in any class.
    n_groups : ndarray, shape (L,)
        The number of non-zero groups, in which an ungrouped column counts as one.
    effective_df : ndarray, shape (L,), or None
        The number of parameters, where that is not `df`: under a ridge term, with groups, and for the multinomial.
    loss, deviance : ndarray, shape (L,)
        The negative log-likelihood, without terms in y alone, and the deviance; both summed over rows.
        The Gaussian, gamma and Tweedie `loss` is taken at the estimated dispersion, the deviance over n.
    null_deviance : float
        The deviance of the intercept and offset alone.
    ebic : ndarray, shape (L,)
        2 · `loss` + `df` · log n + 2 · `ebic_weight` · log C(p, `df`), with `effective_df` in the second term where
        the fit has it. Constant and excluded columns are not counted in p. With `feature_groups`, the last term counts
        groups: log C(groups, `n_groups`). The second still counts parameters.
    ebic_loc : int
        The first minimum of `ebic`.
    ebic_weight, ebic_refit : float, bool
        1 and False, unless the fit came from `with_ebic`.
    chosen_loc, chosen_relax : int and float, or None
        The point and the blend that `tune`, an estimator or the command line chose: the default of `selected`.
    stop_reason : str
        Why the path ends where it does.
    stop_kind : str
        The same, for programs: `"end_of_grid"`, `"explained"`, `"runs_off"`, `"no_solution"`, `"max_num"`,
        `"max_features"`, `"flat"`, `"saturation"`, `"null_model"`, `"patience"`, `"breakdown"` where R would crash,
        or `"unknown"`.
    solver, family, penalty, gamma, l1_ratio
        `"apple"`, `"fit_path"` or R's own `"glmnet"`, and the model. `gamma` is None for LASSO.
    feature_names, classes : ndarray or None
        The column names of X, such as `stage[4]` for a level of a category, and the labels
        of class 0, class 1 and so on.
    feature_sd : ndarray, shape (p,)
        The standard deviation of each column.
    unpenalized : ndarray
        The positions of the features whose `penalty_factor` is 0.
    n_obs : float
        EBIC's n: the sum of `sample_weight`. Weights that average below 1 are scaled up to 1, here and in `loss`.
        It counts `trials`, and under Cox only events.
    has_offset, has_trials, has_intercept : bool
        Whether the fit had each. `predict` needs an offset if the fit had one.
    penalty_factor, lower, upper : ndarray, shape (p,), or None
        The factors, rescaled to a mean of 1, and the bounds.
    standardize, rescale : bool
        As given. `standardize` is None where the fit does not say.
    runaway : ndarray
        The positions of the features that have no finite estimate, and whose coefficients are held.
    convex_min : int or None
        Under `rescale`, the point at which local convexity ends. From there on, other solutions may exist.
    theta, theta_is_estimated : ndarray of shape (L,) or None, and bool
        The negative binomial's θ, which is infinite in the Poisson limit.
    ties, strata_names : str and ndarray, or None
        Cox's rule for ties, and the labels of its strata.
    baseline_times, baseline_strata, baseline_log_hazard : ndarray or None
        What `baseline_hazard` reads: T event times, their strata, and the log cumulative hazard, shape (T, L).
    follow_up : ndarray or None
        Cox: the last training time in each stratum.
    risk_quantiles : ndarray, shape (1 or 5, 121, L), or None
        Cox: quantiles of η over the training rows, for each blend, at which `evaluate` cuts risk groups.
    n_iter : ndarray, shape (L,), or None
        The corrector's iterations at each point of `fit_path`.
    event_labels, censored_labels, competing_labels : ndarray or None
        How y marked each; under Cox, only where that was not 1 and 0.
    feature_mean, offset_mean : ndarray of shape (p,) and float, or None
        The average training row, for `ShiftWarning` and `type="risk"`; and under Cox its offset.
    responses, power : ndarray and float, or None
        The names of the columns of y under `"mgaussian"`, which has the multinomial's shapes; and Tweedie's power.
    encoding : Encoding or None
        With categories or `missing="mean"`: the table's `columns`, the `levels` by position, the value that `fill`
        has for each feature, and `n_filled` for each column. `source` is each feature's position in the table.
    transform : Transform or None
        Its `steps`, the positions of its `columns` among the features, and what it learned: the `scale` of `"asinh"`
        and the `reference` of `"quantile"`. Coefficients, means and fill values are in the transformed units.
    feature_groups : FeatureGroups or None
        The groups' `names`, and the position among them `of_column`. It is None where every column stands alone.
        Where groups overlap, `members` has a column for each membership, and `of_member` its group. `n_absent` counts
        the genes of `read_gene_sets` that X lacked.
    latent_beta : scipy.sparse.csc_array or None
        Where groups overlap, the coefficient of each of their `members`, laid out as `sparse_beta`.
    group_l1_ratio : float
        As given.
    orthonormalize, group_classes, standardize_response : bool
        As given, in the families that they apply to.
    mean_weight : float or None
        The mean of `sample_weight`, where it is above 1 though the weights are no counts. `n_obs` is then too large.
    relaxed_a0, relaxed_beta, has_refit : ndarray, csc_array and ndarray, or None
        With `relax=True`, each point's unpenalized refit, laid out as `a0` and `sparse_beta`, and whether it exists.
        Where it does not, they hold the penalized fit.
    relaxed_runaway : ndarray or None
        As `runaway`, for the refits.
    relaxed_log_hazard : ndarray, shape (5, T, L), or None
        Cox: `baseline_log_hazard` at `relax` = 0, 0.25, 0.5, 0.75 and 1. Between those it is interpolated.
    has_ordered_classes : bool
        Whether y was an ordered category of more than two classes. The fit does not use that order.
    is_tuned, family_reason : bool, and str or None
        Whether `tune` made the fit, so that every method defaults to `chosen_loc`; and what told it the family.
    """

    @property
    def runaway_names(self) -> list[Any]:
        """The names of the features in `runaway`."""
        return names_of(self, self.runaway)

    def plot(self, *args: Any, **kwargs: Any) -> Any:
        """Draw each coefficient against log λ, and return the Axes. The arguments are those of `pyapple.plot`.

        Examples
        --------
        >>> fit = pyapple.fit_path([1, 2, 3, 4], [0, 1, 0, 1], n_lambda=5)
        >>> ax = fit.plot()
        """
        from ..plotting.paths import plot

        return plot(self, *args, **kwargs)

    def plot_ebic(self, *, ax: Axes | None = None) -> Axes:
        """Draw EBIC against log λ, with its choice marked, and return the Axes.

        Examples
        --------
        >>> fit = pyapple.fit_path([1, 2, 3, 4], [0, 1, 0, 1], n_lambda=5)
        >>> ax = fit.plot_ebic()
        """
        from ..plotting.curves import plot_ebic

        return plot_ebic(self, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, atomically, as an `.rds` file that `pyapple.load` and R's `readRDS` both open.

        The file has R's class `"apple"` only if R's `predict` gets it right: a binomial or Poisson fit with no offset,
        category, transform or refit. A `beta` above 2 GiB is stored sparse, with a warning: R cannot use that either.

        Examples
        --------
        >>> import tempfile
        >>> fit = pyapple.fit_path([1, 2, 3, 4], [0, 1, 0, 1], n_lambda=5)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(f"{folder}/fit.rds")
        ...     pyapple.load(f"{folder}/fit.rds").beta.shape
        (1, 5)
        """
        from ..io.fits.saving import save

        save(self, path)

    @explains_r_spellings
    def export(
        self,
        path: str | os.PathLike[str],
        which: int | str | None = None,
        *,
        lam: float | None = None,
        relax: float | None = None,
    ) -> None:
        """Write the model at one point, for use without pyapple. The default point is that of `selected`.

        A `.csv` file holds the whole formula, as a paper's supplement would: the intercept, coefficients, levels, fill
        values and transform, and for survival the centring and the baseline. An `.R` file defines
        `predict_model(data)` in base R, which gives what `predict` does at that point.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=200, p=20, beta=[3, -1.5])
        >>> pyapple.fit_path(data.X, data.y, n_lambda=20).export("model.csv")
        >>> pd.read_csv("model.csv").query("part == 'coefficient'")["name"].tolist()
        ['x0', 'x1']
        """
        from ..io.export import export

        export(self, path, locate_one(self, which, lam, relax))

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with a row for each point: λ, df, deviance explained, EBIC, `kkt` and any CV values.

        `groups`, `effective_df`, `theta` and `has_refit` are columns where the fit has them. Under `rescale`,
        `convex` is False from `convex_min` on.

        Examples
        --------
        >>> pyapple.fit_path([1, 2, 3, 4], [0, 1, 0, 1], n_lambda=3).to_frame()["df"].tolist()
        [0, 1, 1]
        """
        import pandas as pd

        return pd.DataFrame(summary.columns(self)).rename_axis("point")

    def _as_text(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CVFit(CVRecord, PathFit):
    """The path on all rows, with everything of `PathFit`, and its cross-validation.

    Attributes
    ----------
    cv : ndarray, shape (L,)
        The held-out `measure` at each point.
    cv_loc : int
        Its first minimum (for AUC and C, its first maximum). `cv_path` describes an exception under `rescale`.
    cv_se : ndarray, shape (L,), or None
        The standard error of `cv`, from `cv_path`.
    cv_1se_loc : int or None
        The first point within one standard error of the best, from `cv_path`.
    lambda_min, lambda_1se : float, and float or None
        The λ at `cv_loc` and at `cv_1se_loc`, under glmnet's names.
    cv_a0, cv_beta, ebic_a0, ebic_beta : float, and ndarray of shape (p,)
        The intercept and coefficients at `cv_loc` and at `ebic_loc`. Multinomial: shapes (K,) and (p, K).
    cv_relax, cv_1se_relax : float or None
        With `relax=True`, the blends that `"cv"` and `"1se"` chose. `cv` is then the curve of `cv_relax`.
    cv_by_relax, cv_se_by_relax : ndarray, shape (5, L), or None
        The curves at `relax` = 0, 0.25, 0.5, 0.75 and 1.
    folds : ndarray, shape (n,) or (repeats, n), or None
        Each row's fold, from 0. It is None where the splits are no partition of the rows, and in a fit that R saved.
    measure : str
    cv_link : ndarray, shape (n, L), or None
        With `keep=True`, each row's linear predictor from the fold that left it out. Multinomial: shape (n, K, L).
        With `repeats`, there is a first axis for the repeat.
    candidates : DataFrame or None
        The settings that were tried, with a row for each. It is a fresh copy of `candidate_columns`, which holds
        the same columns as arrays.
    """

    def plot_cv(self, *, ax: Axes | None = None) -> Axes:
        """Draw `cv` against log λ, with error bars and the choices marked, and return the Axes.

        The frame holds the region of the choice, and the model's size runs along the top.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=100, p=10)
        >>> ax = pyapple.cv_path(data.X, data.y, K=3, n_lambda=10).plot_cv()
        """
        from ..plotting.curves import plot_cv

        return plot_cv(self, ax)
