"""Regression for counts, measurements and successes."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import rel_entr
from sklearn.base import RegressorMixin
from sklearn.metrics import d2_tweedie_score, r2_score

from ..exceptions import warn
from ..inputs.vectors import as_numbers
from ..model.likelihoods import FAMILIES, Likelihood, NegativeBinomial
from ..model.response import Response
from ..prediction import response_for
from ..support.arguments import check_choice
from ..support.arrays import Floats
from .base import _AppleEstimator, as_target

_FAMILIES = [name for name, its in FAMILIES.items() if not (its.has_times or (its.has_classes and not its.is_binary))]


@dataclass(repr=False, eq=False, kw_only=True)
class AppleRegressor(RegressorMixin, _AppleEstimator):
    """Penalized regression, with λ chosen along the path. The default family is Poisson, and warns if y is no count.

    Its other parameters, attributes and warnings are those of `AppleClassifier`, without `classes_`.

    Parameters
    ----------
    family : {"poisson", "gaussian", "negative_binomial", "binomial", "gamma", "tweedie", "mgaussian"}
        `"binomial"` is for successes out of `trials`, which `fit` and `score` then need. `"mgaussian"` is for a y
        with K columns, which share their features.
    power, standardize_response
        As in `fit_path`. `score` does not compare values of `power`, since each has its own deviance.
    theta : float, optional
        Negative binomial: Var y = μ + μ²/θ. By default it is estimated. Do not search it by `score`, whose deviance
        changes with θ.

    Attributes
    ----------
    coef_, intercept_ : ndarray of shape (p,), and float
        For `"mgaussian"`, the shapes (K, p) and (K,).
    theta_ : float or None
        The negative binomial's θ at the chosen point; under `relax`, still that of the penalized fit.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("gaussian", n=100, p=6)
    >>> model = pyapple.estimators.AppleRegressor("MCP", family="gaussian").fit(data.X, data.y)
    >>> np.flatnonzero(model.coef_).tolist()
    [0, 1, 4]
    """

    family: str = "poisson"
    theta: float | None = None
    power: float = 1.5
    standardize_response: bool = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        family, target = FAMILIES.get(str(self.family).lower(), Likelihood), tags.target_tags
        target.positive_only = family.variance_power != 0
        target.multi_output, target.single_output = family.has_several_outputs, not family.has_several_outputs
        return tags

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        trials: ArrayLike | None = None,
    ) -> Self:
        """Compute the path, and keep the point that `lam` chooses. The keywords are those of `cv_path`.

        For rates, give the counts as y and the log of the exposure as `offset`, here and to `predict` and `score`.

        Examples
        --------
        >>> data, years = pyapple.datasets.simulate("poisson", n=100, p=6), np.full(100, 2.0)
        >>> model = pyapple.estimators.AppleRegressor(lam=0.1).fit(data.X, data.y, offset=np.log(years))
        >>> model.predict(data.X[:2], offset=[0, 0]).round(1)  # per year
        array([1.2, 0.4])
        """
        _check_trials(check_choice("family", self.family, _FAMILIES), trials)
        return self._fit(X, y, sample_weight=sample_weight, offset=offset, groups=groups, trials=trials)

    def _keep(self, coef: Floats, intercept: Any) -> None:
        super()._keep(coef, intercept)
        self.theta_ = None if self.path_.theta is None else float(self.path_.theta[self._point])

    def _prepare_target(self, y: Any, X: Any) -> tuple[Any, dict[str, Any]]:
        if FAMILIES[self.family.lower()].has_several_outputs:
            return y, {}
        if len(shape := list(getattr(y, "shape", ()))) == 2 and min(shape) > 1:
            raise ValueError(f"y has {shape[1]} columns. For several responses, give family='mgaussian'.")
        return as_target(y), {}

    def _warn_about(self, y: Any, sample_weight: Any, rule: str | None) -> None:
        if not self._is_poisson or (row := _first_that_is_no_count(y, sample_weight)) is None:
            return super()._warn_about(y, sample_weight, rule)
        warn(
            f"y has {y[row]:g} at row {row}, which is no count, but {type(self).__name__} fitted its default family, "
            "Poisson. For a continuous y, give family='gaussian'. For rates, give the exposure as sample_weight."
        )

    def predict(self, X: Any, *, offset: ArrayLike | None = None) -> Floats:
        """The mean, shape (n,), or (n, K) for several responses. For successes it is their probability.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("poisson", n=100, p=6)
        >>> model = pyapple.estimators.AppleRegressor(lam=0.1).fit(data.X, data.y)
        >>> model.predict(data.X[:2]).round(1)
        array([2.3, 0.9])
        """
        eta = self._link(X, offset)
        return FAMILIES[self.path_.family].mean(eta)

    def score(
        self,
        X: Any,
        y: Any,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
        trials: ArrayLike | None = None,
    ) -> float:
        """D², the fraction of the family's deviance explained, as in `PoissonRegressor`. For the Gaussian it is R².

        It compares with a constant mean, so what an offset explains counts as explained. Several responses' R² are
        averaged.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("poisson", n=100, p=6)
        >>> model = pyapple.estimators.AppleRegressor(lam=0.1).fit(data.X, data.y)
        >>> round(model.score(data.X, data.y), 2)
        0.92
        """
        rows, eta, given = self._for_scoring(X, offset, y=y, sample_weight=sample_weight, trials=trials)
        family = self.path_.family
        _check_trials(family, trials)
        response = replace(response_for(self.path_, rows, **given), theta=getattr(self, "theta_", None))
        return _deviance_explained(response, FAMILIES[family].mean(eta))


@dataclass(repr=False, eq=False, kw_only=True)
class AppleRegressorCV(AppleRegressor):
    """`AppleRegressor` with the defaults of `AppleClassifierCV`. For a continuous y, give `family="gaussian"`.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("poisson", n=100, p=6)
    >>> model = pyapple.estimators.AppleRegressorCV(cv=3, n_lambda=20).fit(data.X, data.y)
    >>> model.path_.selected().index[0]
    'x0'
    """

    lam: str | float = "cv"
    rescale: bool = True


def _check_trials(family: str, trials: Any) -> None:
    if FAMILIES[family].is_binary != (trials is not None):
        raise ValueError(
            "family='binomial' and trials= go together, for y that counts successes. For classes, use AppleClassifier."
        )


def _first_that_is_no_count(y: Any, sample_weight: Any) -> int | None:
    """A rate whose weight is its exposure stands for a count, as in `PoissonRegressor`."""
    y = as_numbers("y", y)
    counts = y if sample_weight is None else y * as_numbers("sample_weight", sample_weight)
    is_fraction, is_weighted_fraction = (np.abs(v - v.round()) > 1e-6 * np.minimum(v, 1e4) for v in (y, counts))
    return int(is_fraction.argmax()) if is_fraction.any() and is_weighted_fraction.any() else None


def _deviance_explained(response: Response, mean: Floats) -> float:
    y, weights, power = response.y, response.weights, response.power or FAMILIES[response.family].variance_power
    if power == 0:
        return float(r2_score(y, mean, sample_weight=weights))
    if power:
        return float(d2_tweedie_score(y, mean, sample_weight=weights, power=power))

    def deviance(mu: Any) -> Any:
        if response.theta is None:
            return weights @ (rel_entr(y, mu) + rel_entr(1 - y, 1 - mu))
        fitted, least = (NegativeBinomial.row_loss(y, np.log(np.maximum(m, 1e-300)), response.theta) for m in (mu, y))
        return weights @ (fitted - least)

    null = deviance(np.average(y, weights=weights))
    return float(1 - deviance(mean) / null) if null > 0 else np.nan
