"""`fit_path`."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, Unpack, cast

from numpy.typing import ArrayLike

from ..inputs.dataset import Dataset
from ..record.artefacts import warn_if_at_grid_end, warn_if_ebic_counts_too_many
from ..results.fits import PathFit
from ..support.arguments import check_keywords, explains_r_spellings
from ..support.forwarding import forwarded
from .fitting import fit_request
from .options import OPTION_NAMES, ByColumn, PathOptions
from .request import Request, check_request


@explains_r_spellings
def fit_path(
    X: Any,
    y: Any,
    family: str = "binomial",
    penalty: str = "LASSO",
    gamma: float | None = None,
    *,
    lam_list: ArrayLike | None = None,
    n_lambda: int = 100,
    lambda_min_ratio: float | None = None,
    max_num: int | None = None,
    max_features: int | None = None,
    l1_ratio: float = 1.0,
    penalty_factor: ByColumn = None,
    sample_weight: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    standardize: bool = True,
    tol: float = 1e-6,
    max_iter: int = 2000,
    predictor: str = "quadratic",
    corrector: str = "auto",
    cha_poi: float = 1,
    saturation: float | None = None,
    max_explained: float = 0.999,
    min_gain: float | None = None,
    trials: ArrayLike | None = None,
    theta: float | None = None,
    strata: ArrayLike | None = None,
    ties: str = "efron",
    intercept: bool = True,
    lower: ByColumn = None,
    upper: ByColumn = None,
    rescale: bool = False,
    event: Any = None,
    censored: Any = None,
    power: float = 1.5,
    standardize_response: bool = False,
    unpenalized: Any = None,
    categorical: Any = None,
    missing: str = "error",
    transform: str | Sequence[str] | None = None,
    transform_columns: Any = None,
    feature_groups: Any = None,
    ungrouped: str = "keep",
    group_l1_ratio: float = 0.0,
    orthonormalize: bool = True,
    group_classes: bool = False,
    relax: bool = False,
    n_threads: int = 1,
    progress: bool | None = None,
) -> PathFit:
    """Compute a regularization path, and check the optimality conditions at every point.

    At each λ, with Z the standardised X and η = offset + b₀ + Z·b, this minimises

        Σᵢ wᵢ·loss(yᵢ, ηᵢ) / Σᵢ wᵢ  +  Σⱼ [ρ(|bⱼ|; α·fⱼ·λ) + (1 − α)·fⱼ·λ·bⱼ² / 2]

    where loss is the family's negative log-likelihood, ρ is the penalty, α is `l1_ratio`, f is `penalty_factor`
    and w is `sample_weight`. MCP and SCAD are not convex, so for them a point is the stationary point that the
    path leads to. Coefficients are returned in the units of X.

    Parameters
    ----------
    X : array-like, DataFrame, sparse matrix or memory map, shape (n, p)
        A constant column gets the coefficient 0. Of duplicated columns, the first gets the coefficient,
        unless a ridge term shares it.
    y : array-like
        Binomial: two classes, of which the later (in category order, else sorted) is 1. Multinomial: any classes.
        Poisson and negative binomial: counts. Gaussian: numbers, and for `"mgaussian"` several columns of them.
        Gamma: amounts above 0; Tweedie also takes 0. Cox: the columns (time, event) or (start, stop, event), or
        scikit-survival's record array; times within rounding of each other are tied. A timedelta counts in days.
        A Series, here and below, is aligned with a DataFrame by label.
    family : str
        `"binomial"`, `"multinomial"`, `"poisson"`, `"negative_binomial"`, `"gaussian"`, `"mgaussian"`, `"gamma"`,
        `"tweedie"`, `"cox"`, or for one cause among competing events `"fine_gray"`.
    penalty : {"LASSO", "MCP", "SCAD"}
    gamma : float, optional
        The concavity: greater than 1 for MCP (default 1.3, or 3 with `rescale`), and greater than 2 for SCAD
        (default 3.7).
    lam_list : float or array-like, optional
        Your own values of λ, at least 0. They are sorted into decreasing order.
    n_lambda : int
        The length of the default grid, which is log-spaced and starts at the null model.
    lambda_min_ratio : float, optional
        Its last λ over its first. The default is 0.01 if n < p, else 1e-4.
    max_num : int, optional
        End the path before the first point with more non-zero coefficients than this.
    max_features : int, optional
        The same for the penalized columns of the table: a category counts once, and an `unpenalized` column not at
        all. The default grid gains a last λ at which the model has this many, where one exists.
    l1_ratio : float
        The elastic net's mix, from 0 (ridge) to 1; glmnet's `alpha`.
    penalty_factor : array-like of shape (p,), or dict, optional
        Relative penalties; 0 leaves a feature unpenalized, and `inf` excludes it. They are rescaled to a mean of
        1, as in glmnet, where `inf` counts as 1. A dict leaves the columns that it does not name at 1.
    sample_weight : array-like, shape (n,), optional
        A weight of 2 is a repeated row. Their scale matters to `ebic` and `deviance`, not to the path.
    offset : array-like, shape (n,), optional
        A known part of η, such as the log of an exposure. The multinomial takes a column for each class.
    standardize : bool
        If false, columns are only centred, so the penalty and `kkt` are in the units of X.
    tol : float
        The bound on `kkt`: each point's worst violation of the conditions, divided by its λ. A feature whose
        factor is below 1 is held to its own, lower level.
    max_iter : int
        The limit of corrector iterations at each λ.
    predictor : {"quadratic", "linear", "none"}
        How each point's start is extrapolated from the last.
    corrector : {"auto", "hybrid", "newton", "descent"}
        `"hybrid"` is the paper's rule: Newton while at most `cha_poi` · √n features are active, and coordinate
        descent beyond. `"auto"` is Newton, which measures fastest. Where 1,000 sweeps of descent cannot finish
        a step, Newton finishes that λ.
    cha_poi : float
        The change point of `"hybrid"`.
    saturation : float, optional
        The paper's stopping rule: end the path when a fitted probability is within this of 0 or 1, or a fitted
        count is outside [`saturation`, 1/`saturation`].
    max_explained : float
        End the path when this fraction of the null deviance is explained; 1 turns the rule off. A path also
        ends when the estimate runs off to infinity. Each of these rules keeps its last point.
    min_gain : float, optional
        End a default grid once the share of deviance explained grows by less than this, as glmnet's `fdev` does
        at 1e-5. It saves most where rows far outnumber columns. The manual's Method has each family's rule.
    trials : int or array-like, shape (n,), optional
        Binomial: y counts the successes out of these.
    theta : float, optional
        Negative binomial: Var y = μ + μ²/θ. By default θ is estimated at each λ, and `inf` is the Poisson limit.
    strata : array-like, shape (n,), optional
        Cox and Fine–Gray: each stratum has its own baseline hazard, and under Fine–Gray its own censoring curve.
    ties : {"efron", "breslow"}
        Cox: the rule for events at the same time. Fine–Gray always has Breslow's.
    intercept : bool
        If false, b₀ is 0 and X is not centred, but is still scaled by its standard deviation.
    lower, upper : float, array-like of shape (p,), or dict, optional
        Bounds on the coefficients, in the units of X. They must contain 0. A column in a group can have none.
    rescale : bool
        Make γ relative to each coordinate's curvature vⱼ, as ncvreg does: the penalty's slope is taken at vⱼ·|bⱼ|.
        Coefficients then grow gradually, which predicts far better on real data. The corrector is then always
        Newton, and a path ends where no solution is in reach. LASSO is not affected.
    event : label or list of labels, optional
        Cox: what marks an event in the last column of y, as in `event="Dead"`. Other labels are censored. It is
        not needed for 0 and 1, True and False, or `"1:DECEASED"`. The fit remembers the coding.
        Fine–Gray: the cause to model. 0 is censored, and every other label is a competing event.
    censored : label or list of labels, optional
        Fine–Gray: what marks a censored row, in place of 0. It is needed where the labels are words.
    power : float
        Tweedie: the variance is proportional to μ to this power, between 1 and 2.
    standardize_response : bool
        Gaussian: divide the ridge term by the standard deviation of y, as glmnet does, so that the units of y do
        not matter. `"mgaussian"`: give each response the same spread. Other families are not affected.
    unpenalized : names or positions of columns, optional
        These are in every model. Here and in every option, a category's name stands for its levels, and a number
        is a position unless the columns are named by numbers.
    categorical : names or positions of columns, or "auto", optional
        Text or coded columns to treat as categories, as those declared so in pandas, polars or Arrow always are.
        `"auto"`, alone or in the list, takes text with at most 50 distinct values, and refuses identifiers and
        numbers with a stray word. Each level after the first has a coefficient, such as `stage[4]`, and the levels
        are one group. The limit is 1,000 levels.
    missing : {"error", "mean"}
        `"mean"` fills a missing value of X with its column's weighted mean, or a category's with the levels' shares.
        The fit fills new rows with the same values. A missing value in y is always an error.
    transform : {"log2", "asinh", "log_cpm", "quantile"}, or a list of them in order, optional
        For raw values: log₂(x + 1); asinh(x / c), a logarithm that takes negative values, with c half the median
        non-zero size; voom's log counts per million; or quantile normalisation to the mean sorted training row. The
        fit keeps it and applies it to new rows, and its coefficients and bounds are in the transformed units. The
        last two work across a row, so they need all their columns, dense and without missing values.
    transform_columns : names or positions of columns, optional
        By default the numeric columns that are penalized: not categories, True and False, `unpenalized` or excluded.
    feature_groups : array-like of shape (p,), or dict, optional
        Columns that enter and leave together: a label for each column, or `{group: columns}`. The others, and
        those labelled None, stand alone. Each group has one `penalty_factor`. A dict's groups may overlap: a column
        then has a coefficient in each, and its effect is their sum. Genes of `read_gene_sets` that X lacks are left
        out, and counted in the printout.
    ungrouped : {"keep", "drop"}
        `"drop"` excludes the penalized columns that are in none of `feature_groups`.
    group_l1_ratio : float
        Above 0, the sparse group LASSO, which also selects within groups: this share of the penalty is on each column
        or category, and the rest on its group. It implies `orthonormalize=False`, and needs `penalty="LASSO"`.
    orthonormalize : bool
        Penalize a group by the spread of its part of η, times √rank, as grpreg does. That does not depend on how
        the group is coded. If false, by the norm of its standardised coefficients, times √size, as adelie does,
        which suits groups with more columns than X has rows.
    group_classes : bool
        Multinomial: a feature enters for all classes at once, as it does for all responses under `"mgaussian"`.
    relax : bool
        Also refit each point's features without a penalty, for `relax=` in `predict` and `coef`. `cv_path` then
        chooses the blend of the two along with λ.
    n_threads : int
        How many cores the matrix products may use. More than one pays only on large dense problems.
    progress : bool, optional
        Show a bar on standard error. By default it appears after two seconds, in a terminal or a notebook.

    Returns
    -------
    PathFit

    Raises
    ------
    ValueError, TypeError
        For bad input, with its place; or if the first point already exceeds `max_num` or `max_features`.

    Warns
    -----
    ConvergenceWarning
        If a point's `kkt` exceeds `tol`. The message names its λ.
    ShortPathWarning
        If no feature is correlated with y, or if the path ends by itself before your `lam_list` does.
    RunawayWarning
        If a feature separates some rows and no penalty holds it back. The message and `runaway` name it.
    GridEndWarning
        If EBIC is least at the last λ, and still clearly falling.
    OverdispersionWarning
        If the counts of a Poisson fit vary clearly more than that family allows.
    WeightScaleWarning
        If weights that are not whole numbers average 2 or more, so that EBIC counts too many rows.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=200, p=20, beta=[2, -2])
    >>> fit = pyapple.fit_path(data.X, data.y, n_lambda=20)
    >>> sorted(fit.selected("ebic").index[:2])
    ['x0', 'x1']
    """
    given = locals()
    options = cast(PathOptions, {name: given[name] for name in OPTION_NAMES})
    fit = fit_request(*check_request(X, y, family, penalty, gamma, options), progress)
    warn_if_ebic_counts_too_many(fit)
    if lam_list is None:
        warn_if_at_grid_end(fit, "ebic")
    return fit


_DEFAULTS = cast(PathOptions, {name: inspect.unwrap(fit_path).__kwdefaults__[name] for name in OPTION_NAMES})


def request_for(
    caller: Callable[..., Any],
    X: Any,
    y: Any,
    family: str,
    penalty: str,
    gamma: float | None,
    **options: Unpack[PathOptions],
) -> tuple[Dataset, Request]:
    """The checked data and request of a `caller` that passes its other keywords on to `fit_path`."""
    if options.keys() - OPTION_NAMES:
        check_keywords(caller.__name__, options, [*OPTION_NAMES, *inspect.signature(caller).parameters])
    return check_request(X, y, family, penalty, gamma, _DEFAULTS | options)


__getattr__ = forwarded(__name__, "cv_path")
