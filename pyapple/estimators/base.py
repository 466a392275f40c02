"""What the estimators share: their parameters, the fit of a path, and the linear predictor of its chosen point."""

import copy
from dataclasses import KW_ONLY, InitVar, dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils import check_random_state
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import check_is_fitted, column_or_1d, validate_data

from ..exact.options import OPTION_NAMES, ByColumn
from ..exceptions import EmptyModelWarning, warn
from ..inputs.frames import as_pandas, foreign_table, is_pandas
from ..inputs.matrix import Matrix
from ..inputs.sample import row_offsets
from ..inputs.vectors import are_same_labels, as_vector, is_default_range, warn_of_reordering
from ..model.likelihoods import FAMILIES
from ..prediction import check_given, checked_rows, coefficients_at, locate_one, support
from ..resampling.tuning import fit_and_choose
from ..support.arguments import check_integer
from ..support.arrays import Floats

_NO_OFFSET = (
    "The fit was made with an offset, so give offset= for these rows too. scikit-learn routes none to predict under "
    "scoring= or cross_val_predict. There, leave out scoring= and call set_score_request(offset=True); or take the "
    "models of cross_validate(..., return_estimator=True, return_indices=True), and predict with each."
)
_NOT_COUNTS = " If y is a measurement and not a count, give family='gaussian'."
_RATES_INSTEAD = " Rates need no offset: fit counts / exposure, with sample_weight=exposure."


class _AbsentIfNone:
    """The parameter `transform`. scikit-learn takes whatever has an attribute of that name for a transformer."""

    def __get__(self, estimator: Any, owner: type) -> Any:
        if estimator is not None and vars(estimator).get("transform") is None:
            raise AttributeError(f"{owner.__name__} is no transformer. For its parameter, use get_params().")
        return None if estimator is None else vars(estimator)["transform"]

    def __set__(self, estimator: Any, value: Any) -> None:
        vars(estimator)["transform"] = value


# A dataclass lets a subclass add a parameter or change a default without repeating the rest. Its defaults are class
# attributes, so a pickle from an earlier release has the parameters that were added since.
@dataclass(repr=False, eq=False)
class _AppleEstimator(BaseEstimator):
    penalty: str = "LASSO"
    gamma: float | ArrayLike | None = None
    _: KW_ONLY
    lam: str | float = "ebic"
    ebic_weight: float = 1.0
    cv: Any = 10
    repeats: int = 1
    patience: int | None = None
    measure: str = "deviance"
    rescale: bool = False
    relax: bool = False
    l1_ratio: float | ArrayLike = 1.0
    penalty_factor: ByColumn = None
    unpenalized: Any = None
    categorical: Any = None
    missing: str = "error"
    transform: InitVar[Any] = _AbsentIfNone()
    transform_columns: Any = None
    feature_groups: Any = None
    ungrouped: str = "keep"
    group_l1_ratio: float = 0.0
    orthonormalize: bool = True
    intercept: bool = True
    lower: ByColumn = None
    upper: ByColumn = None
    n_lambda: int = 100
    lambda_min_ratio: float | None = None
    max_num: int | None = None
    max_features: int | None = None
    min_gain: float | None = None
    standardize: bool = True
    tol: float = 1e-6
    max_iter: int = 2000
    random_state: Any = 1
    n_jobs: int | None = None
    n_threads: int = 1

    def __post_init__(self, transform: Any) -> None:
        self.__dict__["transform"] = transform

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = str(self.missing).lower() == "mean"
        tags.target_tags.required = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters. A `transform` of None is only here, since as an attribute it would mark a transformer.

        Examples
        --------
        >>> pyapple.estimators.AppleClassifier(transform="log2").get_params()["transform"]
        'log2'
        """
        twin = copy.copy(self)
        twin.__dict__["transform"] = ()
        params = BaseEstimator.get_params(twin, deep)
        return params | ({"transform": vars(self).get("transform")} if "transform" in params else {})

    def get_metadata_routing(self) -> Any:
        # As with LassoCV, groups are wanted if the splitter wants them, unless `set_fit_request` says otherwise.
        routing = get_routing_for_object(super().get_metadata_routing())
        if routing.fit.requests.get("groups") is None:
            splitters = get_routing_for_object(self.cv).split.requests.get("groups")
            routing.fit.add_request(param="groups", alias=splitters or False)
        return routing

    @property
    def feature_importances_(self) -> Floats:
        """For each input column, the norm of its coefficients on standardised columns, over all classes and levels."""
        check_is_fitted(self)
        squares = np.square(np.atleast_2d(self.coef_) * self.path_.feature_sd).sum(axis=0)
        encoding = self.path_.encoding
        return np.sqrt(squares if encoding is None else np.bincount(encoding.source, squares, encoding.n_columns))

    def _fit(self, X: Any, y: Any, **by_row: Any) -> Self:
        """All or nothing, so that old coefficients never meet new labels or columns."""
        trial = copy.copy(self)
        trial._learn(X, y, **by_row)
        self.__dict__ = trial.__dict__
        return self

    def _learn(self, X: Any, y: Any, **by_row: Any) -> None:
        if y is None:
            validate_data(self, X, y, skip_check_array=True)
        X = self._validated(X, reset=True)
        by_row = in_row_order(X, y=y, **by_row)
        groups = by_row.pop("groups")
        y, family_options = self._prepare_target(by_row.pop("y"), X)
        by_row["sample_weight"] = self._weights(y, X, by_row["sample_weight"])
        names = [name for name in ("family", "penalty", "gamma", *OPTION_NAMES) if hasattr(type(self), name)]
        options = {name: getattr(self, name, None) for name in names} | family_options | by_row
        rule = self.lam.lower() if isinstance(self.lam, str) else None
        cv_options = self._cv_options(X, y, groups) if rule in ("cv", "1se") else {}
        self.path_ = path = fit_and_choose(X, y, self.lam, options | {"progress": False}, cv_options, self.ebic_weight)

        point = self._point
        self.lambda_, self.lambdas_ = float(path.lambda_[point]), path.lambda_.copy()
        self.gamma_, self.l1_ratio_, self.relax_ = path.gamma, path.l1_ratio, path.default_relax
        self.n_iter_ = max(1, int(np.max(path.n_iter, initial=0)))  # type: ignore[arg-type]
        a0, beta = coefficients_at(path, locate_one(path, None))
        self._keep(beta.toarray().reshape(-1, *a0.shape[:-1]).T, a0[..., 0])
        self._warn_about(y, options["sample_weight"], rule)
        if path.has_refit is not None and not path.has_refit[point]:
            self.relax_ = 1.0

    def _validated(self, X: Any, reset: bool) -> Any:
        """A frame is ours to convert, which keeps it sparse and keeps its categories. So are its bad cells."""
        X = native(X)
        if is_pandas(X, "DataFrame"):
            return validate_data(self, X, reset=reset, skip_check_array=True)
        has_labels = self.categorical is not None if reset else bool(self.path_.encoding and self.path_.encoding.levels)
        if has_labels and isinstance(X, list | tuple):
            X = np.array(X, dtype=object)  # one label would turn every number into text
        return validate_data(
            self,
            X,
            reset=reset,
            accept_sparse=["csc", "csr"],
            dtype=None if has_labels else [np.float64, np.float32],
            ensure_all_finite=False,
            ensure_min_samples=2 if reset else 1,
        )

    @property
    def _point(self) -> Any:
        return self.path_.chosen_loc

    @property
    def _is_poisson(self) -> bool:
        return FAMILIES[self.path_.family].variance_power == 1

    def _prepare_target(self, y: Any, X: Any) -> tuple[Any, dict[str, Any]]:
        """y for `fit_path`, and the options that the parameters do not give."""
        raise NotImplementedError

    def _weights(self, y: Any, X: Any, sample_weight: Any) -> Any:
        return sample_weight

    def _keep(self, coef: Floats, intercept: Any) -> None:
        self.coef_: Floats = coef
        self.intercept_: Any = intercept if np.ndim(intercept) else float(intercept)

    def _cv_options(self, X: Any, y: Any, groups: Any) -> dict[str, Any]:
        options = {name: getattr(self, name) for name in ("measure", "repeats", "patience", "n_jobs")}
        options["groups"] = groups
        if self.cv is None:  # scikit-learn's five unshuffled folds
            return options | {"folds": check_cv(None, y, classifier=is_classifier(self))}
        if not isinstance(self.cv, Integral):
            return options | {"folds": self.cv}
        seed = self.random_state
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        return options | {"K": check_integer("cv", self.cv, at_least=2, at_most=X.shape[0]), "seed": seed}

    def _warn_about(self, y: Any, sample_weight: Any, rule: str | None) -> None:
        path, point = self.path_, self._point
        if rule == "ebic" and path.df.max() > path.df[point] and np.isin(support(path, point), path.unpenalized).all():
            name = type(self).__name__.removesuffix("CV")
            units = "events" if FAMILIES[path.family].has_times else "rows"
            warn(
                f"EBIC chose a model with no {'penalized ' * bool(path.unpenalized.size)}feature. It asks for strong "
                f"evidence, which {path.n_obs:,.0f} {units} may not give for "
                f"any of {path.feature_sd.size:,} features. To predict, use {name}CV or lam='cv'; for a short list "
                "of features, lower ebic_weight." + _NOT_COUNTS * self._is_poisson,
                EmptyModelWarning,
            )

    def _new_rows(self, X: Any, **by_row: Any) -> tuple[Matrix, dict[str, Any]]:
        """The checked rows, and `by_row` in their order."""
        check_is_fitted(self)
        X = self._validated(X, reset=False)
        return checked_rows(self.path_, X, locate_one(self.path_, None), by_name=False), in_row_order(X, **by_row)

    def _link(self, X: Any, offset: Any) -> Floats:
        """Shape (n,), or (n, K) for more than two classes or several responses."""
        return self._for_scoring(X, offset)[1]

    def _for_scoring(self, X: Any, offset: Any, **by_row: Any) -> tuple[Matrix, Floats, dict[str, Any]]:
        """The checked rows, their linear predictor, and `by_row` in their order."""
        rows, by_row = self._new_rows(X, **by_row, offset=offset)
        if (offset := by_row.pop("offset")) is None and self.path_.has_offset:
            raise ValueError(_NO_OFFSET + _RATES_INSTEAD * self._is_poisson)
        check_given("offset", offset, self.path_.has_offset)
        width, outputs = self.path_.width, self.path_.outputs
        eta = rows.values @ (np.ravel(self.coef_) if width == 1 else self.coef_.T) + self.intercept_
        if offset is not None:
            eta = eta + row_offsets(offset, rows, outputs, self.path_.responses is None)
        return rows, eta, by_row


def native(X: Any) -> Any:
    """A table of any library as a DataFrame; anything else as it is."""
    table = foreign_table(X)
    return X if table is None else as_pandas(table)


def row_labels(X: Any) -> Any:
    return X.index if is_pandas(X, "DataFrame") else None


def in_row_order(X: Any, **by_row: Any) -> dict[str, Any]:
    """Each of `by_row`, under X's labels. scikit-learn goes by position, and its tools subset rows that way. So
    their own labels count only if they are the same as X's, and neither is the default."""
    if (labels := row_labels(X)) is None:
        return by_row
    labels = labels.view()  # of this call's own, so that it warns once
    for name, values in by_row.items():
        if not (is_pandas(values, "Series") or is_pandas(values, "DataFrame")) or len(values) != len(labels):
            continue
        index = values.index
        has_default = is_default_range(index) or is_default_range(labels)
        if not has_default and not index.equals(labels) and are_same_labels(index, labels):
            warn_of_reordering(name, labels, "where scikit-learn's own estimators go by position")
            values = values.loc[labels]
        by_row[name] = values.set_axis(labels)
    return by_row


def as_target(y: Any) -> np.ndarray:
    """y as an array. A single column gets scikit-learn's warning."""
    vector = np.asarray(as_vector("y", y))
    return column_or_1d(vector[:, None], warn=True) if len(getattr(y, "shape", ())) == 2 else vector
