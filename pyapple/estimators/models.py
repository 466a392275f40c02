"""The estimators that fit a path and keep one point of it."""

from __future__ import annotations

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit

from ..inputs.frames import is_pandas
from ..inputs.matrix import as_matrix
from ..inputs.sample import row_numbers
from ..inputs.vectors import aligned
from ..resampling.tuning import fit_and_choose
from ..support.arrays import Floats
from ..support.optional import require

require("sklearn", extra="sklearn", purpose="pyapple.estimators")

from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin  # noqa: E402
from sklearn.metrics import d2_tweedie_score  # noqa: E402
from sklearn.model_selection import check_cv  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets, type_of_target  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

_ACCEPTED = {"accept_sparse": ["csc", "csr"], "dtype": [np.float64, np.float32]}
_PATH_PARAMETERS = (
    "penalty", "gamma", "l1_ratio", "penalty_factor", "n_lambda", "lambda_min_ratio", "max_num", "standardize",
    "tol", "max_iter",
)  # fmt: skip


class _AppleEstimator(BaseEstimator):
    _family: ClassVar[str]

    def __init__(
        self,
        penalty: str = "LASSO",
        gamma: float | None = None,
        *,
        lam: str | float = "ebic",
        ebic_weight: float = 1.0,
        cv: Any = 10,
        measure: str = "deviance",
        l1_ratio: float = 1.0,
        penalty_factor: ArrayLike | None = None,
        n_lambda: int = 100,
        lambda_min_ratio: float | None = None,
        max_num: int | None = None,
        standardize: bool = True,
        tol: float = 1e-6,
        max_iter: int = 2000,
        random_state: Any = 1,
        n_jobs: int | None = None,
    ) -> None:
        self.penalty = penalty
        self.gamma = gamma
        self.lam = lam
        self.ebic_weight = ebic_weight
        self.cv = cv
        self.measure = measure
        self.l1_ratio = l1_ratio
        self.penalty_factor = penalty_factor
        self.n_lambda = n_lambda
        self.lambda_min_ratio = lambda_min_ratio
        self.max_num = max_num
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Compute the path, and keep the point that `lam` chooses."""
        if is_pandas(X, "DataFrame"):
            matrix = as_matrix(X)  # its errors name the place
            y = y if y is None else aligned("y", y, len(X), X.index)
            sample_weight = None if sample_weight is None else row_numbers("sample_weight", sample_weight, matrix)
        values, y = validate_data(self, X, y, ensure_min_samples=2, **_ACCEPTED)
        self._check_target(y)
        path_options = {name: getattr(self, name) for name in _PATH_PARAMETERS}
        path_options |= {"family": self._family, "sample_weight": sample_weight, "progress": False}
        X = X if is_pandas(X, "DataFrame") else values
        self.path_ = fit_and_choose(X, y, self.lam, path_options, self._cv_options(values, y), self.ebic_weight)
        self.lambda_ = float(self.path_.lambda_[self.path_.chosen_loc])
        self.n_iter_ = max(1, int(np.max(self.path_.n_iter, initial=0)))  # type: ignore[arg-type]
        self._keep(self.path_.coef(self.path_.chosen_loc).to_numpy(copy=True), self.path_.a0[self.path_.chosen_loc])
        return self

    def _check_target(self, y: np.ndarray) -> None:
        """`fit_path` checks y too; this is for errors that scikit-learn words in its own way."""

    def _keep(self, coef: Floats, intercept: Any) -> None:
        self.coef_, self.intercept_ = coef, float(intercept)

    def _cv_options(self, X: Any, y: np.ndarray) -> dict[str, Any]:
        seed = self.random_state
        if seed is None or isinstance(seed, np.random.RandomState):
            seed = (seed or np.random.RandomState()).randint(2**31 - 1)
        options = {"measure": self.measure, "n_jobs": self.n_jobs, "seed": seed}
        if isinstance(self.cv, int | np.integer) or self.lam == "ebic" or not isinstance(self.lam, str):
            return options | {"K": self.cv}
        splits = list(check_cv(self.cv, y, classifier=self._family == "binomial").split(X, y))
        held_out = np.concatenate([test for _, test in splits])
        is_partition = np.array_equal(np.sort(held_out), np.arange(y.size))
        if not is_partition or any(len(train) + len(test) != y.size for train, test in splits):
            raise ValueError("cv must hold out each row exactly once, and train on all the others, as KFold does.")
        folds = np.repeat(np.arange(len(splits)), [len(test) for _, test in splits])
        return options | {"folds": folds[np.argsort(held_out)]}

    def _link(self, X: Any) -> Floats:
        check_is_fitted(self)
        return validate_data(self, X, reset=False, **_ACCEPTED) @ np.ravel(self.coef_) + self.intercept_


class AppleClassifier(ClassifierMixin, _AppleEstimator):
    """Penalized logistic regression for two classes, with λ chosen along the path.

    Parameters
    ----------
    lam : {"ebic", "cv", "1se"} or float
        The rule that chooses λ, or λ itself, which is then solved exactly.
    ebic_weight : float
        From 0 to 1, as in `PathFit.with_ebic`.
    cv : int or splitter
        For `"cv"` and `"1se"`: the number of folds, or a splitter that holds out each row once.
    random_state : int, RandomState or None
        Draws the folds.
    measure, n_jobs
        As in `cv_path`.
    penalty, gamma, l1_ratio, penalty_factor, n_lambda, lambda_min_ratio, max_num, standardize, tol, max_iter
        As in `fit_path`.

    Attributes
    ----------
    coef_, intercept_ : ndarray, shapes (1, p) and (1,)
    classes_ : ndarray, shape (2,)
        Sorted, as scikit-learn requires, whatever the order of a categorical y.
    lambda_ : float
        The chosen λ.
    path_ : PathFit or CVFit
        The whole path; its `chosen_loc` is the chosen point.
    n_iter_ : int
        The most iterations that any λ took.
    n_features_in_, feature_names_in_
    """

    _family = "binomial"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _check_target(self, y: np.ndarray) -> None:
        check_classification_targets(y)
        if type_of_target(y) != "binary":
            raise ValueError(
                f"Only binary classification is supported, but y has {np.unique(y).size} classes. "
                "Wrap the estimator in OneVsRestClassifier."
            )
        self.classes_ = np.unique(y)

    def _keep(self, coef: Floats, intercept: Any) -> None:
        self.coef_, self.intercept_ = coef[None, :], np.array([intercept])  # type: ignore[assignment]

    def decision_function(self, X: Any) -> Floats:
        """The log-odds of `classes_[1]`, shape (n,)."""
        return self._link(X)

    def predict(self, X: Any) -> np.ndarray:
        """The likelier class, shape (n,)."""
        is_second = self._link(X) > 0
        return self.classes_[is_second.astype(np.intp)]

    def predict_proba(self, X: Any) -> Floats:
        """The probability of each class, shape (n, 2)."""
        return expit(np.outer(self._link(X), [-1, 1]))

    def predict_log_proba(self, X: Any) -> Floats:
        """Its logarithm."""
        return log_expit(np.outer(self._link(X), [-1, 1]))


class AppleRegressor(RegressorMixin, _AppleEstimator):
    """Penalized Poisson regression, with λ chosen along the path.

    Its parameters and attributes are those of `AppleClassifier`, without `classes_`. `coef_` has shape (p,), and
    `intercept_` is a float. For exposures, fit the rates, with the exposures as `sample_weight`.
    """

    _family = "poisson"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    def predict(self, X: Any) -> Floats:
        """The expected count, shape (n,)."""
        return np.exp(self._link(X))

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """D², the fraction of the Poisson deviance explained, as in scikit-learn's `PoissonRegressor`."""
        return float(d2_tweedie_score(y, self.predict(X), sample_weight=sample_weight, power=1))
