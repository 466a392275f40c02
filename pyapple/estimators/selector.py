"""Feature selection by non-zero coefficients."""

from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.validation import check_is_fitted, validate_data

from ..inputs.frames import collected, foreign_table, is_pandas, stored_index
from ..support.arrays import Mask
from .base import native


class AppleSelector(MetaEstimatorMixin, SelectorMixin, BaseEstimator):
    """Keep exactly the features whose coefficient is not 0, in any class, whatever their units.

    scikit-learn's `SelectFromModel` cuts at the mean size instead, so it drops features in large units, and keeps
    every feature of an empty model. A category is kept or dropped whole, as the column that it was.

    Parameters
    ----------
    estimator : estimator
        Such as `AppleClassifierCV()`. A clone of it is fitted.

    Attributes
    ----------
    estimator_ : estimator
        The fitted clone.
    n_features_in_, feature_names_in_

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
    >>> selector = pyapple.estimators.AppleSelector(pyapple.estimators.AppleClassifier("MCP"))
    >>> selector.fit(data.X, data.y).get_feature_names_out().tolist()
    ['x0', 'x1', 'x4']
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def __sklearn_tags__(self) -> Any:
        tags, inner = super().__sklearn_tags__(), get_tags(self.estimator)
        tags.input_tags.sparse, tags.target_tags = inner.input_tags.sparse, inner.target_tags
        tags.input_tags.allow_nan = inner.input_tags.allow_nan
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def get_metadata_routing(self) -> Any:
        calls = MethodMapping().add(caller="fit", callee="fit").add(caller="fit_transform", callee="fit")
        return MetadataRouter(owner=type(self).__name__).add(estimator=self.estimator, method_mapping=calls)

    def fit(self, X: Any, y: Any, **params: Any) -> Self:
        """Fit the estimator, which is given `params`, such as `sample_weight`, `offset` and `groups`.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
        >>> selector = pyapple.estimators.AppleSelector(pyapple.estimators.AppleClassifier("MCP"))
        >>> selector.fit(data.X, data.y, sample_weight=[2] * 100).get_support(indices=True).tolist()
        [0, 1, 4]
        """
        if get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", **params).estimator.fit
        fitted = clone(self.estimator).fit(X, y, **params)
        if not hasattr(fitted, "coef_"):
            raise TypeError(f"estimator must have coef_ once it is fitted, and {type(fitted).__name__} has none.")
        self.estimator_ = fitted
        return self

    def transform(self, X: Any) -> Any:
        """The selected columns, as they were given. A table with sparse columns or categories gives a DataFrame.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=100, p=6)
        >>> selector = pyapple.estimators.AppleSelector(pyapple.estimators.AppleClassifier("MCP"))
        >>> selector.fit(data.X, data.y).transform(data.X).shape
        (100, 3)
        """
        X = collected(X)
        table, frame = foreign_table(X), native(X)
        if not is_pandas(frame, "DataFrame") or all(map(_fits_an_array, set(frame.dtypes))):
            return super().transform(frame if table is not None and stored_index(table) else X)
        kept = self.get_support()
        return validate_data(self, frame, reset=False, skip_check_array=True).iloc[:, kept]

    @property
    def n_features_in_(self) -> int:
        return self.estimator_.n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        return self.estimator_.feature_names_in_

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        is_kept = np.any(np.atleast_2d(self.estimator_.coef_) != 0, axis=0)
        encoding = getattr(getattr(self.estimator_, "path_", None), "encoding", None)
        return is_kept if encoding is None else np.isin(np.arange(encoding.n_columns), encoding.source[is_kept])


def _fits_an_array(dtype: Any) -> bool:
    return dtype.kind in "biuf" and not is_pandas(dtype, "SparseDtype")
