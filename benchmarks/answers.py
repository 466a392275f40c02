"""How good the answers are: held-out predictions on real data beside glmnet's and ncvreg's, and true features found."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.special import expit
from scipy.stats import sem
from sklearn.datasets import load_breast_cancer
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import PredefinedSplit, StratifiedShuffleSplit

import pyapple
from pyapple import datasets
from pyapple.estimators import AppleClassifier, AppleClassifierCV
from pyapple.parity.rbridge import to_r

from . import held_out, peers
from .cases import STUDIES, studies
from .measuring import Row

HALF_SPLITS, FOLDS, DRAWS, TUNE_SPLITS = 6, 5, 10, 5
MIXES = [1, 0.5, 0.05]  # those of `tune`, with glmnet's default first

_CV_GLMNET = """function(X, y, family, folds, alpha, new) {
    if (family == "cox") y <- survival::Surv(rank(y[, 1], ties.method = "min") / nrow(y), y[, 2])
    fit <- suppressWarnings(glmnet::cv.glmnet(X, y, family = family, foldid = folds, alpha = alpha))
    c(min(fit$cvm), predict(fit, new, s = "lambda.min"))
}"""

# From X, y and fold labels, the chosen intercept and coefficients in one vector.
Method = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def _studies() -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    yield from ((name.split()[0], X, y) for name, X, y in studies(*STUDIES))
    X, y = load_breast_cancer(return_X_y=True)
    yield "breast cancer", X, y.astype(float)


def _ours(X: np.ndarray, y: np.ndarray, folds: np.ndarray, rule: str = "cv", **options: object) -> np.ndarray:
    solve = pyapple.fit_path if rule == "ebic" else partial(pyapple.cv_path, folds=folds)
    return solve(X, y, progress=False, **options).coef(rule, intercept=True).to_numpy()


def _tuned(X: np.ndarray, y: np.ndarray, folds: np.ndarray) -> np.ndarray:
    return pyapple.tune(X, y, folds=folds, progress=False).coef(intercept=True).to_numpy()


def _estimator(kind: type, X: np.ndarray, y: np.ndarray, folds: np.ndarray, **options: object) -> np.ndarray:
    model = kind(cv=PredefinedSplit(folds), **options).fit(X, y)
    return np.append(model.intercept_, model.coef_)


def _in_r(call: str, X: np.ndarray, y: np.ndarray, folds: np.ndarray) -> np.ndarray:
    from rpy2.robjects import r

    return np.array(r(f"function(X, y, folds) as.numeric(suppressWarnings({call}))")(*map(to_r, (X, y, folds))))


def _methods() -> dict[str, Method]:
    methods = {
        "`tune`": _tuned,
        "LASSO, `AppleClassifierCV()`": partial(_estimator, AppleClassifierCV),
        'LASSO, `"1se"`': partial(_ours, rule="1se"),
        'LASSO, `"ebic"`, `AppleClassifier()`': partial(_estimator, AppleClassifier),
        "LASSO, `relax=True`": partial(_ours, relax=True),
        "`l1_ratio=0.5`": partial(_ours, l1_ratio=0.5),
    }
    if peers.is_installed("glmnet"):
        call = 'coef(glmnet::cv.glmnet(X, y, family = "binomial", foldid = folds), s = "lambda.min")'
        methods["`cv.glmnet`"] = partial(_in_r, call)
    for penalty in ("SCAD", "MCP"):
        methods[penalty] = partial(_ours, penalty=penalty)
        methods[f"{penalty}, rescaled"] = partial(_ours, penalty=penalty, rescale=True)
        if peers.is_installed("ncvreg"):
            call = f'coef(ncvreg::cv.ncvreg(X, y, family = "binomial", penalty = "{penalty}", fold = folds))'
            methods[f"`cv.ncvreg`, {penalty}"] = partial(_in_r, call)
    return methods | {'MCP, `"ebic"`': partial(_ours, rule="ebic", penalty="MCP")}


def _coefficients(
    X: np.ndarray, y: np.ndarray, is_wanted: Callable[[str], bool] = bool
) -> Iterator[tuple[str, np.ndarray]]:
    """Each method's, from the same folds."""
    folds = np.argsort(np.argsort(y, kind="stable")) % FOLDS + 1
    for name, method in (item for item in _methods().items() if is_wanted(item[0])):
        with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
            coef = method(X, y, folds)
        yield name, coef


def _deviance(y: np.ndarray, eta: np.ndarray) -> float:
    return 2 * log_loss(y, np.clip(expit(eta), 1e-5, 1 - 1e-5))


def answers(n_splits: int = HALF_SPLITS, seed: int = 1, is_wanted: Callable[[str], bool] = bool) -> Iterator[Row]:
    """Means over stratified half splits of each study. The columns named for studies hold their test deviance."""
    results = defaultdict(list)
    for study, X, y in _studies():
        for train, test in StratifiedShuffleSplit(n_splits, test_size=0.5, random_state=seed).split(X, y):
            for name, coef in _coefficients(X[train], y[train], is_wanted):
                eta = coef[0] + X[test] @ coef[1:]
                scores = roc_auc_score(y[test], eta), _deviance(y[test], eta), np.count_nonzero(coef[1:])
                results[name].append((study, *scores))
    for name, rows in results.items():
        studies, auc, deviance, sizes = map(np.array, zip(*rows, strict=True))
        by_study = {str(study): f"{deviance[studies == study].mean():.2f}" for study in dict.fromkeys(studies)}
        means = {"AUC": f"{auc.mean():.3f}", "deviance": f"{deviance.mean():.3f}", "features": f"{sizes.mean():.1f}"}
        yield {"method": name} | means | by_study


def more_splits() -> Iterator[Row]:
    """Six splits leave much to chance, so the rescaled penalties meet ncvreg on twelve others too."""
    return answers(12, 2, lambda name: "rescaled" in name or "ncvreg" in name)


def recovery() -> Iterator[Row]:
    """The paper's logistic design, 500 × 1,000 with three true features, tested on 2,000 new rows."""
    results = defaultdict(list)
    for seed in range(DRAWS):
        data = datasets.simulate("binomial", 2500, 1000, rho=0.5, seed=seed)
        for name, coef in _coefficients(data.X[:500], data.y[:500]):
            is_kept, is_true = coef[1:] != 0, data.beta != 0
            deviance = _deviance(data.y[500:], coef[0] + data.X[500:] @ coef[1:])
            results[name].append((np.sum(is_kept & is_true), np.sum(is_kept & ~is_true), deviance))
    for name, rows in results.items():
        true, false, deviance = np.mean(rows, axis=0)
        yield {"method": name, "true": f"{true:.1f}", "false": f"{false:.1f}", "deviance": f"{deviance:.3f}"}


def _cv_glmnet(*arguments: object) -> np.ndarray:
    from rpy2.robjects import r

    return np.array(r(_CV_GLMNET)(*map(to_r, arguments)))


def _tune_and_glmnet(study: held_out.Study, train: np.ndarray, test: np.ndarray) -> dict[str, np.ndarray]:
    """Each one's linear predictor on the test rows. glmnet gets the folds of `tune`, and ranks for survival times."""
    family, X, y = study.family, study.X[train], study.y[train]
    with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
        fit = pyapple.tune(X, y, family, progress=False)
    ours = fit.predict(study.X[test], type="link")
    runs = [_cv_glmnet(X, y, family, fit.folds + 1, mix, study.X[test]) for mix in MIXES]
    theirs = {"`cv.glmnet`": runs[0], "glmnet, same mixes": min(runs, key=lambda run: run[0])}
    return {"`tune`": ours} | {name: run[1:].reshape(ours.shape, order="F") for name, run in theirs.items()}


def _beside_tune(losses: dict[str, list[float]]) -> Row:
    """The mean loss of `tune`, and how far each peer's is above it, with the standard error of that difference."""
    gaps = {name: np.subtract(values, losses["`tune`"]) for name, values in losses.items() if name != "`tune`"}
    return {"`tune`": f"{np.mean(losses['`tune`']):.1f}"} | {
        name: f"{gap.mean():+z.1f} ± {sem(gap):.1f}" for name, gap in gaps.items()
    }


def tuned(n_splits: int = TUNE_SPLITS) -> Iterator[Row]:
    """Test loss as a percentage of the null model's, with a third of each study held out."""
    if not peers.is_installed("glmnet"):
        return
    splitter, by_study = StratifiedShuffleSplit(n_splits, test_size=1 / 3, random_state=1), defaultdict(list)
    for study in held_out.studies():
        losses = defaultdict(list)
        for train, test in splitter.split(study.X, study.kinds):
            for name, eta in _tune_and_glmnet(study, train, test).items():
                losses[name].append(100 * study.loss(test, eta) / study.null_loss(train, test))
        for name, values in losses.items():
            by_study[name].append(np.mean(values))
        size = "{:,} × {:,}".format(*study.X.shape)
        yield {"study": study.name, "family": study.family, "size": size} | _beside_tune(losses)
    yield {"study": "mean", "family": "", "size": ""} | _beside_tune(by_study)
