"""The results of `glmnet` and `cv_glmnet`: R's fields and methods, over a fit of our own."""

from __future__ import annotations

import html
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.vectors import as_numbers, check_non_negative
from ..model.likelihoods import FAMILIES
from ..prediction import coefficients_at, locate
from ..record.naming import INTERCEPT, name_index, pair_index
from ..results.fits import CVFit, PathFit
from ..support.arguments import check_choice, check_flag
from ..support.arrays import Floats, Indices
from ..support.console import Printable
from . import printout
from .arguments import in_glmnets_words, refuse
from .conventions import by_output, feature_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Lambdas = str | ArrayLike | None
_CHOICES = ("lambda.min", "lambda.1se")


class _Result(Printable):
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an `.rds` file on which R's `predict`, `coef`, `plot` and `print` work with only glmnet installed.

        `pyapple.load` opens it whole, with its `fit`.

        Examples
        --------
        >>> import tempfile
        >>> from pyapple.glmnet import glmnet
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     glmnet([[1, 0], [2, 1], [3, 0], [4, 1]], [2, 4, 6, 8]).save(f"{folder}/fit.rds")
        ...     pyapple.load(f"{folder}/fit.rds").nobs
        4
        """
        from ..io.r_writer import write_rds
        from .saving import curve_as_r_list, path_as_r_list

        write_rds(curve_as_r_list(self) if isinstance(self, CVGlmnet) else path_as_r_list(self), path)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._as_text())}</pre>"


@dataclass(frozen=True, eq=False, repr=False)
class Glmnet(_Result):
    """A path of L points under R's names. It prints as R's does.

    Attributes
    ----------
    lambda_, a0, df, dev_ratio : ndarray, shape (L,)
        Each point's λ, intercept, number of features, and share of `nulldev` explained. With K classes or responses
        `a0` has shape (K, L), and under Cox it is None.
    beta : ndarray, shape (p, L) or (p, K, L)
        It is built on first use. `fit.sparse_beta` holds the same, sparse.
    dfmat : ndarray, shape (K, L), or None
        The number of features in each class or response.
    nulldev, nobs, dim, offset, classnames, grouped
        As in R.
    npasses, jerr : int
        The solver's iterations over the whole path, and 0.
    family : str
    call : dict
        The arguments that were stated, with None for those that are data.
    fit : PathFit
        The same path as our own result, for `evaluate`, `export` and the rest. Of a fit that R made, it lacks what R
        does not keep, such as `kkt` and Cox's baseline hazard.
    """

    fit: PathFit
    nobs: int
    nulldev: float
    call: dict[str, Any]

    family = property(lambda self: self.fit.family)
    lambda_ = property(lambda self: self.fit.lambda_)
    a0 = property(lambda self: None if FAMILIES[self.family].has_times else self.fit.a0)
    beta = property(lambda self: self.fit.beta)
    df = property(lambda self: self.fit.df)
    dim = property(lambda self: (self.fit.feature_sd.size, self.lambda_.size))
    dev_ratio = property(lambda self: 1 - self.fit.deviance / (self.fit.null_deviance or 1.0))
    offset = property(lambda self: self.fit.has_offset)
    classnames = property(lambda self: self.fit.classes)
    grouped = property(lambda self: self.fit.group_classes)
    npasses = property(lambda self: 0 if self.fit.n_iter is None else int(self.fit.n_iter.sum()))
    jerr = 0

    @property
    def dfmat(self) -> Indices | None:
        return None if self.fit.width == 1 else np.array([np.diff(part.indptr) for part in by_output(self.fit)])

    def coef(self, s: Lambdas = None, exact: bool = False) -> Any:
        """The intercept and the coefficients: a Series at one λ, else a DataFrame with a column for each.

        By default `s` is the whole path. Between two points the coefficients are linear in λ, and beyond an end they
        are that end's. Unnamed features are V1, V2 and so on. With several classes or responses, the first level of
        the columns is the class, so that `coef(s)["AML"]` is R's `coef(fit, s)$AML`.

        Examples
        --------
        >>> from pyapple.glmnet import glmnet
        >>> glmnet([[1, 0], [2, 1], [3, 0], [4, 1]], [2, 4, 6, 8]).coef(s=[5, 1]).round(2)
                     5.0   1.0
        (Intercept)  5.0  2.24
        V1           0.0  1.11
        V2           0.0  0.00
        """
        fit, lam = self.fit, self._on_path(s, exact)
        table = fit.coef(lam=lam, intercept=self.a0 is not None)
        table.index = name_index([INTERCEPT] * (self.a0 is not None) + feature_names(fit))
        if np.ndim(lam) == 0:
            return table
        labels = name_index([f"s{k}" for k in range(lam.size)] if s is None else np.asarray(s, dtype=float))
        if fit.width == 1:
            return table.set_axis(labels, axis=1)
        by_class = table.iloc[:, np.arange(table.shape[1]).reshape(-1, fit.width).T.ravel()]
        return by_class.set_axis(pair_index(name_index(fit.outputs), labels), axis=1)

    def predict(
        self,
        newx: Any = None,
        s: Lambdas = None,
        type: str = "link",
        newoffset: ArrayLike | None = None,
        *,
        exact: bool = False,
    ) -> Any:
        """Predict for new rows: shape (n,) at one λ, and (n, L) at several; with K classes, (n, K) and (n, K, L).

        `s` is as in `coef`. `type` is `"link"`, `"response"` or `"class"`; or, without `newx`, `"coefficients"` or
        `"nonzero"`. The last gives positions from 0: a list of arrays for several λ, in a dict by class for the
        ungrouped multinomial. A DataFrame's columns are matched by name. A fit with an offset needs `newoffset`.

        Examples
        --------
        >>> from pyapple.glmnet import glmnet
        >>> fit = glmnet([[1, 0], [2, 1], [3, 0], [4, 1]], ["a", "a", "b", "b"], "binomial")
        >>> fit.predict([[0, 0], [5, 0]], s=0.1, type="class").tolist()
        ['a', 'b']
        """
        type = check_choice("type", type, ("link", "response", "coefficients", "nonzero", "class"))
        if type == "coefficients":
            return self.coef(s, exact)
        lam = self._on_path(s, exact)
        if type == "nonzero":
            return self._nonzero(lam)
        if newx is None:
            raise TypeError(f"type={type!r} needs newx, the rows to predict for.")
        if self.offset and newoffset is None:
            raise ValueError("The fit was made with an offset, so give newoffset= for these rows too.")
        with in_glmnets_words(X="newx"):
            return self.fit.predict(newx, None, type, lam=lam, offset=newoffset if self.offset else None)

    def _nonzero(self, lam: Floats) -> Any:
        fit = self.fit
        beta = coefficients_at(fit, locate(fit, None, lam))[1]
        beta.eliminate_zeros()
        found = [np.split(part.indices.astype(np.intp), part.indptr[1:-1]) for part in by_output(fit, beta)]
        by_class = [points[0] if np.ndim(lam) == 0 else points for points in found]
        if fit.outputs is None or self.grouped:
            return by_class[0]
        return dict(zip(fit.outputs.tolist(), by_class, strict=True))

    def _on_path(self, s: Lambdas, exact: bool) -> Any:
        if check_flag("exact", exact):
            raise refuse("exact")
        if s is None:
            return self.lambda_
        if isinstance(s, str):
            raise ValueError(f"s must be values of λ, not {s!r}. Only the result of cv_glmnet has named choices.")
        values = as_numbers("s", np.atleast_1d(s), unit="position")
        check_non_negative("s", values, unit="position")
        return values.clip(self.lambda_[-1], self.lambda_[0]).reshape(-1 if np.ndim(s) else ())[()]

    def plot(
        self,
        xvar: str = "lambda",
        label: bool = False,
        sign_lambda: int = -1,
        type_coef: str = "coef",
        *,
        main: str | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw the coefficients against −log λ, their `"norm"` or the `"dev"` explained, and return the Axes.

        The number of features runs along the top, and `label` names each curve. Several classes or responses get an
        array of Axes, with one for each, unless `type_coef="2norm"`.

        Examples
        --------
        >>> from pyapple.glmnet import glmnet
        >>> ax = glmnet([[1, 0], [2, 1], [3, 0], [4, 1]], [2, 4, 6, 9]).plot(label=True)
        """
        from .plots import plot_path

        return plot_path(self.fit, xvar, label, sign_lambda, type_coef, main, ax)

    def _as_text(self) -> str:
        return printout.of_path(self.call, self.df, self.dev_ratio, self.lambda_)


@dataclass(frozen=True, eq=False, repr=False)
class CVGlmnet(_Result):
    """A cross-validated path under R's names. It prints as R's does.

    Attributes
    ----------
    lambda_, cvm, cvsd, cvup, cvlo : ndarray, shape (L,)
        Each point's λ, its mean held-out measure, the standard error, and the mean plus and minus that.
    nzero : ndarray, shape (L,)
        The number of features. As in R, for the multinomial it is the median over the classes, rounded up; and for
        grouped classes or several responses, it counts the intercept.
    lambda_min, lambda_1se : float
        The best λ, and the largest within one standard error of it.
    index : ndarray, shape (2,)
        Their positions, from 0. The printout counts from 1, as R's does.
    type_measure, name : str
        The measure that was used, and its name in full.
    foldid : ndarray, shape (n,), or None
        Each row's fold, from 1. A file from R has it only after `keep=TRUE`.
    fit_preval : ndarray, shape (n, L) or (n, K, L), or None
        With `keep=True`, each row's linear predictor from the fold that left it out.
    glmnet_fit : Glmnet
        The path on all rows.
    call : dict
        The arguments that were stated, with None for those that are data.
    fit : CVFit
        The same as our own result, for `evaluate`, `export` and the rest. There `"cv"` is `lambda_min`, and `"1se"`,
        its chosen point, is `lambda_1se`.
    """

    glmnet_fit: Glmnet
    type_measure: str
    name: str
    call: dict[str, Any]

    lambda_ = property(lambda self: self.fit.lambda_)
    cvm = property(lambda self: self.fit.cv)
    cvsd = property(lambda self: self.fit.cv_se)
    cvup = property(lambda self: self.cvm + self.cvsd)
    cvlo = property(lambda self: self.cvm - self.cvsd)
    lambda_min = property(lambda self: self.fit.lambda_min)
    lambda_1se = property(lambda self: self.fit.lambda_1se)
    index = property(lambda self: np.array([self.fit.cv_loc, self.fit.cv_1se_loc]))
    foldid = property(lambda self: None if self.fit.folds is None else self.fit.folds + 1)
    fit_preval = property(lambda self: self.fit.cv_link)

    @property
    def fit(self) -> CVFit:
        assert isinstance(self.glmnet_fit.fit, CVFit)
        return self.glmnet_fit.fit

    @property
    def nzero(self) -> Indices:
        path = self.glmnet_fit
        if path.dfmat is None:
            return np.asarray(path.df)
        if path.grouped:
            return np.asarray(path.df + self.fit.has_intercept)
        return np.ceil(np.median(path.dfmat, axis=0)).astype(np.intp)

    def coef(self, s: Lambdas = "lambda.1se", exact: bool = False) -> Any:
        """`Glmnet.coef`, where `s` may also be `"lambda.1se"` or `"lambda.min"`.

        Examples
        --------
        >>> from pyapple.glmnet import cv_glmnet
        >>> data = pyapple.datasets.simulate("binomial", n=200, p=3, beta=[2, -2])
        >>> cv_glmnet(data.X, data.y, family="binomial", seed=1).coef().ne(0).to_dict()
        {'(Intercept)': True, 'V1': True, 'V2': True, 'V3': False}
        """
        return self.glmnet_fit.coef(self._chosen(s), exact)

    def predict(
        self,
        newx: Any = None,
        s: Lambdas = "lambda.1se",
        type: str = "link",
        newoffset: ArrayLike | None = None,
        *,
        exact: bool = False,
    ) -> Any:
        """`Glmnet.predict`, where `s` may also be `"lambda.1se"` or `"lambda.min"`.

        Examples
        --------
        >>> from pyapple.glmnet import cv_glmnet
        >>> data = pyapple.datasets.simulate("binomial", n=200, p=3, beta=[2, -2])
        >>> cv_glmnet(data.X, data.y, family="binomial", seed=1).predict([[1, -1, 0]], type="class").tolist()
        [1.0]
        """
        return self.glmnet_fit.predict(newx, self._chosen(s), type, newoffset, exact=exact)

    def _chosen(self, s: Lambdas) -> Lambdas:
        if s is not None and not isinstance(s, str):
            return s
        name = check_choice("s, as a name,", "lambda.1se" if s is None else s.replace("_", "."), _CHOICES)
        return float(self.lambda_[self.index[_CHOICES.index(name)]])

    def plot(self, sign_lambda: int = -1, *, main: str | None = None, ax: Axes | None = None) -> Axes:
        """Draw `cvm` and its error bars against −log λ, with both choices marked, and return the Axes.

        Examples
        --------
        >>> from pyapple.glmnet import cv_glmnet
        >>> data = pyapple.datasets.simulate("binomial", n=100, p=5)
        >>> ax = cv_glmnet(data.X, data.y, family="binomial", seed=1).plot()
        """
        from .plots import plot_curve

        return plot_curve(self.fit, self.nzero, self.name, sign_lambda, main, ax)

    def _as_text(self) -> str:
        at = self.index
        return printout.of_choices(
            self.call, self.name, at, self.lambda_[at], self.cvm[at], self.cvsd[at], self.nzero[at]
        )
