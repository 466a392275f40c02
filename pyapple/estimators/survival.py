"""Cox and Fine–Gray regression, with scikit-survival's y and methods."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..evaluation.ranking import concordance
from ..inference.survival import Curves, check_has_incidence, check_has_survival, cumulative_incidence
from ..inputs.sample import why_unfittable
from ..inputs.times import as_times
from ..model.likelihoods import FAMILIES
from ..prediction import locate_one, response_for
from ..support.arguments import check_choice
from ..support.arrays import Floats
from .base import _AppleEstimator


@dataclass(frozen=True, eq=False)
class StepFunction:
    """`y[i]` from the time `x[i]` on, and `start` before the first. A timedelta counts in days."""

    x: Floats
    y: Floats
    start: float

    def __call__(self, times: ArrayLike) -> Floats:
        flat = np.ravel(times)
        if flat.dtype.kind == "f":  # an infinite time has the last value
            flat = np.nan_to_num(flat, nan=np.nan)
        checked = as_times("times", flat).reshape(np.shape(times))
        return np.append(self.start, self.y)[np.searchsorted(self.x, checked, side="right")]


@dataclass(repr=False, eq=False, kw_only=True)
class AppleSurvival(_AppleEstimator):
    """Penalized Cox regression, with λ chosen along the path.

    y is scikit-survival's record array, or has the columns (time, event) or (start, stop, event). The other
    parameters, attributes and warnings are those of `AppleRegressor`; `intercept_` is 0.

    Parameters
    ----------
    family : {"cox", "fine_gray"}
        The second models the cause `event` among competing ones, with `predict_cumulative_incidence_function`.
    ties : {"efron", "breslow"}
    event, censored : label or list of labels, optional
        As in `fit_path`. `score` reads events as `fit` did.
    measure : {"deviance", "C"}

    Attributes
    ----------
    unique_times_ : ndarray
        The times of the training events.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("cox", n=100, p=6)
    >>> model = pyapple.estimators.AppleSurvival("MCP").fit(data.X, data.y)
    >>> np.flatnonzero(model.coef_).tolist()
    [0, 1, 4]
    """

    family: str = "cox"
    ties: str = "efron"
    event: Any = None
    censored: Any = None

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Self:
        """Compute the path, and keep the point that `lam` chooses. The keywords are those of `cv_path`.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("cox", n=100, p=6)
        >>> model = pyapple.estimators.AppleSurvival(lam=0.05).fit(data.X, data.y, strata=["A", "B"] * 50)
        >>> model.path_.strata_names.tolist()
        ['A', 'B']
        """
        return self._fit(X, y, sample_weight=sample_weight, offset=offset, groups=groups, strata=strata)

    def _keep(self, coef: Floats, intercept: Any) -> None:
        super()._keep(coef, intercept)
        self.unique_times_ = np.unique(np.asarray(self.path_.baseline_times))

    def _prepare_target(self, y: Any, X: Any) -> tuple[Any, dict[str, Any]]:
        check_choice("family", self.family, [name for name, family in FAMILIES.items() if family.has_times])
        return y, {}

    def predict(self, X: Any, *, offset: ArrayLike | None = None) -> Floats:
        """The risk score X·β + offset, shape (n,). A higher one means an earlier event.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("cox", n=100, p=6)
        >>> model = pyapple.estimators.AppleSurvival(lam=0.05).fit(data.X, data.y)
        >>> model.predict(data.X[:2]).round(1)
        array([0.5, 0. ])
        """
        return self._link(X, offset)

    def predict_relative_risk(self, X: Any, *, offset: ArrayLike | None = None) -> Floats:
        """The hazard as a multiple of the average training row's, shape (n,), as in `predict(type="risk")`.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("cox", n=100, p=6)
        >>> model = pyapple.estimators.AppleSurvival(lam=0.05).fit(data.X, data.y)
        >>> model.predict_relative_risk(data.X[:2]).round(1)
        array([1.3, 0.8])
        """
        rows, given = self._new_rows(X, offset=offset)
        return self.path_.predict(rows, self._point, "risk", **given, relax=self.path_.default_relax)

    def predict_survival_function(
        self, X: Any, return_array: bool = False, *, offset: ArrayLike | None = None, strata: ArrayLike | None = None
    ) -> np.ndarray:
        """For each row, a function of time; or with `return_array`, its values at `unique_times_`.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("cox", n=100, p=6)
        >>> model = pyapple.estimators.AppleSurvival(lam=0.05).fit(data.X, data.y)
        >>> model.predict_survival_function(data.X)[0]([0.5, 1]).round(2)
        array([0.51, 0.18])
        """
        curves = self._curves(X, offset, strata)
        check_has_survival(self.path_, "predict_survival_function")
        return self._in_form(curves.at(self.unique_times_), return_array, start=1.0)

    def predict_cumulative_incidence_function(
        self, X: Any, return_array: bool = False, *, offset: ArrayLike | None = None, strata: ArrayLike | None = None
    ) -> np.ndarray:
        """Fine–Gray: the probability of the cause by each time, in the forms of `predict_survival_function`.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("fine_gray", n=100, p=6)
        >>> model = pyapple.estimators.AppleSurvival(lam=0.05, family="fine_gray", event=1).fit(data.X, data.y)
        >>> model.predict_cumulative_incidence_function(data.X)[0]([0, 1]).shape
        (2,)
        """
        curves = self._curves(X, offset, strata)
        check_has_incidence(self.path_)
        return self._in_form(cumulative_incidence(curves, self.unique_times_), return_array, start=0.0)

    def predict_cumulative_hazard_function(
        self, X: Any, return_array: bool = False, *, offset: ArrayLike | None = None, strata: ArrayLike | None = None
    ) -> np.ndarray:
        """Minus the logarithm of `predict_survival_function`, also where that rounds to 0.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("cox", n=100, p=6)
        >>> model = pyapple.estimators.AppleSurvival(lam=0.05).fit(data.X, data.y)
        >>> model.predict_cumulative_hazard_function(data.X)[0]([0.5, 1]).round(2)
        array([0.67, 1.71])
        """
        values = self._curves(X, offset, strata).cumulative_hazard(self.unique_times_)
        return self._in_form(values, return_array, start=0.0)

    def score(
        self,
        X: Any,
        y: Any,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> float:
        """Harrell's C. With `strata`, only rows of the same stratum are compared.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("cox", n=100, p=6)
        >>> model = pyapple.estimators.AppleSurvival(lam=0.05).fit(data.X, data.y)
        >>> round(model.score(data.X, data.y), 2)
        0.82
        """
        rows, eta, given = self._for_scoring(X, offset, y=y, sample_weight=sample_weight, strata=strata)
        response = response_for(self.path_, rows, **given)
        if problem := why_unfittable(response):
            raise ValueError(f"{problem}, so no pair can be compared.")
        return float(concordance(response, eta[:, None])[0])

    def _curves(self, X: Any, offset: Any, strata: Any) -> Curves:
        rows, given = self._new_rows(X, offset=offset, strata=strata)
        return Curves.of(self.path_, rows, locate_one(self.path_, None), **given)

    def _in_form(self, values: Floats, return_array: Any, start: float) -> np.ndarray:
        if np.ndim(return_array) or return_array not in (True, False, None):
            raise TypeError(
                f"The second argument is return_array, True or False, not {return_array!r}. For values at given "
                "times, call each row's function with them, or use path_.survival(X, times)."
            )
        if return_array:
            return values
        return np.array([StepFunction(self.unique_times_, row, start) for row in values], dtype=object)


@dataclass(repr=False, eq=False, kw_only=True)
class AppleSurvivalCV(AppleSurvival):
    """`AppleSurvival` with the defaults of `AppleClassifierCV`.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("cox", n=100, p=6)
    >>> model = pyapple.estimators.AppleSurvivalCV(cv=3, n_lambda=20).fit(data.X, data.y)
    >>> model.path_.selected().index[0]
    'x0'
    """

    lam: str | float = "cv"
    rescale: bool = True
