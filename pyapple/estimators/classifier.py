"""Logistic and multinomial regression."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, log_softmax, softmax
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.multiclass import check_classification_targets

from ..inputs.matrix import Matrix
from ..inputs.sample import row_numbers
from ..inputs.vectors import aligned, as_labels, check_non_negative, listing
from ..support.arguments import check_choice, check_number
from ..support.arrays import Floats
from .base import _AppleEstimator, as_target, row_labels


@dataclass(repr=False, eq=False, kw_only=True)
class AppleClassifier(ClassifierMixin, _AppleEstimator):
    """Penalized logistic regression, multinomial for more than two classes, with λ chosen along the path.

    EBIC, its default rule, looks for the true features, and often keeps none when rows are few. To predict, start
    with `AppleClassifierCV`.

    Parameters
    ----------
    lam : {"ebic", "cv", "1se"} or float
        The rule that chooses λ, or λ itself, which is then solved exactly.
    ebic_weight : float
        From 0 to 1, as in `PathFit.with_ebic`.
    cv : int, splitter or list of (train, test) pairs
        For `"cv"` and `"1se"`. A number of folds is drawn as in `cv_path`.
    random_state : int, RandomState or None
        Draws the folds. None uses NumPy's global generator.
    class_weight : dict or "balanced", optional
        Multiplies the weight of each class's rows; `"balanced"` makes the classes weigh the same. The total weight,
        which is EBIC's n, stays as it was. Probabilities are then those of the reweighted classes.
    group_classes : bool
        With more than two classes, a feature enters for all of them at once.
    relax : bool
        The relaxed LASSO. Under `"cv"` and `"1se"`, a blend of the penalized fit and its unpenalized refit is chosen
        along with λ; under `"ebic"` or a number, the model is the refit. `coef_` and all predictions are that model's.
    repeats, measure, patience, n_jobs
        As in `cv_path`.
    gamma, l1_ratio
        As in `fit_path`. Under `"cv"` and `"1se"` they may be lists, which are searched on the same folds.
    categorical, missing, feature_groups, ungrouped, group_l1_ratio, orthonormalize, unpenalized
        As in `fit_path`. `coef_` then has the encoded columns, which `path_.feature_names` names.
    transform, transform_columns
        As in `fit_path`. `fit` learns the transform, every prediction applies it, and `coef_` is in its units.
    penalty, rescale, penalty_factor, intercept, lower, upper, n_lambda, lambda_min_ratio, max_num, standardize
        As in `fit_path`; so are `max_features`, `min_gain`, `tol`, `max_iter` and `n_threads`.

    Attributes
    ----------
    coef_, intercept_ : ndarray, shapes (1, p) and (1,), or (K, p) and (K,) for K > 2 classes
    feature_importances_ : ndarray, shape (n_features_in_,)
        For each input column, the norm of its coefficients on standardised columns, over all classes and levels.
    classes_ : ndarray, shape (K,)
        Sorted, as scikit-learn requires, whatever the order of a categorical y.
    lambda_, gamma_, l1_ratio_ : float
        The chosen values.
    relax_ : float
        The blend: 0 is the refit, and 1 the penalized fit, which also stands where no refit exists.
    lambdas_ : ndarray, shape (L,)
        The grid.
    path_ : PathFit or CVFit
        The whole path; its `chosen_loc` is the chosen point.
    n_iter_ : int
        The most iterations that any λ took.
    n_features_in_, feature_names_in_

    Warns
    -----
    EmptyModelWarning
        If EBIC keeps no feature.
    AlignmentWarning
        If X and y hold the same index labels in different orders, and neither index is the default range. Only
        then are rows matched by label.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
    >>> model = pyapple.estimators.AppleClassifier("MCP").fit(data.X, data.y)
    >>> np.flatnonzero(model.coef_).tolist()
    [0, 1, 4]
    """

    class_weight: dict[Any, float] | str | None = None
    group_classes: bool = False

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Compute the path, and keep the point that `lam` chooses. The keywords are those of `cv_path`.

        A model with an `offset` needs one to predict and score too. With K > 2 classes its shape is (n, K).

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
        >>> model = pyapple.estimators.AppleClassifier(lam=0.05).fit(data.X, data.y)
        >>> model.classes_.tolist(), model.coef_.shape
        ([0.0, 1.0], (1, 6))
        """
        return self._fit(X, y, sample_weight=sample_weight, offset=offset, groups=groups)

    def _prepare_target(self, y: Any, X: Any) -> tuple[Any, dict[str, Any]]:
        y = _labels(y, X)
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        return y, {"family": "binomial", "group_classes": False} if self.classes_.size <= 2 else {
            "family": "multinomial"
        }

    def _weights(self, y: Any, X: Any, sample_weight: Any) -> Any:
        if self.class_weight is None:
            return sample_weight
        rows = Matrix(np.empty((X.shape[0], 0)), None, row_labels(X))
        weights = row_numbers(
            "sample_weight", np.ones(len(rows.values)) if sample_weight is None else sample_weight, rows
        )
        check_non_negative("sample_weight", weights, rows.row_labels)
        codes = np.searchsorted(self.classes_, aligned("y", y, weights.size, None))
        weighted = weights * self._weight_of_classes(np.bincount(codes, weights))[codes]
        return weighted * (weights.sum() / (weighted.sum() or 1))

    def _weight_of_classes(self, totals: np.ndarray) -> Floats:
        if not isinstance(self.class_weight, Mapping):
            check_choice("class_weight, unless it is a dict,", self.class_weight, ["balanced"])
            return 1 / np.where(totals > 0, totals, 1)
        labels = self.classes_.tolist()
        # A training fold may lack a class that the dict names, but then the dict names all the others.
        if set(labels) - set(self.class_weight) and (unknown := [c for c in self.class_weight if c not in labels]):
            raise ValueError(f"class_weight names {listing(unknown)}, but the classes of y are {listing(labels)}.")
        return np.array([check_number(f"class_weight[{c!r}]", self.class_weight.get(c, 1), above=0) for c in labels])

    def _keep(self, coef: Floats, intercept: Any) -> None:
        self.coef_, self.intercept_ = np.atleast_2d(coef), np.atleast_1d(intercept)

    def decision_function(self, X: Any, *, offset: ArrayLike | None = None) -> Floats:
        """The log-odds of `classes_[1]`, shape (n,); or for K > 2 classes, each one's linear predictor, (n, K).

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
        >>> model = pyapple.estimators.AppleClassifier(lam=0.05).fit(data.X, data.y)
        >>> model.decision_function(data.X[:2]).round(1)
        array([1.1, 0. ])
        """
        return self._link(X, offset)

    def predict(self, X: Any, *, offset: ArrayLike | None = None) -> np.ndarray:
        """The likeliest class, shape (n,).

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
        >>> model = pyapple.estimators.AppleClassifier(lam=0.05).fit(data.X, data.y)
        >>> model.predict(data.X[:4]).tolist()
        [1.0, 1.0, 0.0, 0.0]
        """
        return self._likeliest(self._link(X, offset))

    def predict_proba(self, X: Any, *, offset: ArrayLike | None = None) -> Floats:
        """The probability of each class, shape (n, K).

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
        >>> model = pyapple.estimators.AppleClassifier(lam=0.05).fit(data.X, data.y)
        >>> model.predict_proba(data.X[:1]).round(2)
        array([[0.25, 0.75]])
        """
        eta = self._link(X, offset)
        return expit(np.outer(eta, [-1, 1])) if eta.ndim == 1 else softmax(eta, axis=1)

    def predict_log_proba(self, X: Any, *, offset: ArrayLike | None = None) -> Floats:
        """Its logarithm.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
        >>> model = pyapple.estimators.AppleClassifier(lam=0.05).fit(data.X, data.y)
        >>> model.predict_log_proba(data.X[:1]).round(1)
        array([[-1.4, -0.3]])
        """
        eta = self._link(X, offset)
        return log_expit(np.outer(eta, [-1, 1])) if eta.ndim == 1 else log_softmax(eta, axis=1)

    def score(
        self, X: Any, y: Any, sample_weight: ArrayLike | None = None, *, offset: ArrayLike | None = None
    ) -> float:
        """The accuracy.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
        >>> model = pyapple.estimators.AppleClassifier(lam=0.05).fit(data.X, data.y)
        >>> model.score(data.X, data.y)
        0.81
        """
        rows, eta, given = self._for_scoring(X, offset, y=y, sample_weight=sample_weight)
        weights = None if sample_weight is None else row_numbers("sample_weight", given["sample_weight"], rows)
        return float(accuracy_score(_labels(given["y"], X), self._likeliest(eta), sample_weight=weights))

    def _likeliest(self, eta: Floats) -> np.ndarray:
        return self.classes_[(eta > 0).astype(np.intp) if eta.ndim == 1 else eta.argmax(axis=1)]


@dataclass(repr=False, eq=False, kw_only=True)
class AppleClassifierCV(AppleClassifier):
    """`AppleClassifier` with the defaults that predict best: λ by cross-validation, and rescaled MCP and SCAD.

    `lam="1se"` gives a smaller model. Lists of `gamma` and `l1_ratio` are searched too; `path_.candidates` compares
    them, and `path_.cv` is the chosen one's curve over `lambdas_`.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
    >>> model = pyapple.estimators.AppleClassifierCV(cv=3, n_lambda=20).fit(data.X, data.y)
    >>> model.path_.selected().index[0]
    'x0'
    """

    lam: str | float = "cv"
    rescale: bool = True


def _labels(y: Any, X: Any) -> np.ndarray:
    """scikit-learn takes objects for classes only if they are text."""
    y = as_target(y)
    distinct, codes = as_labels("y", y, row_labels(X))
    if y.dtype.kind != "O" or distinct.dtype.kind == "U":
        return y
    return (distinct.astype(np.float64) if distinct.dtype.kind == "O" else distinct)[codes]
