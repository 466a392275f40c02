"""scikit-learn estimators around `fit_path` and `cv_path`. They need the extra `sklearn`."""

from ..support.optional import require

require("sklearn", extra="sklearn", purpose="pyapple.estimators")

from .classifier import AppleClassifier, AppleClassifierCV  # noqa: E402
from .regressor import AppleRegressor, AppleRegressorCV  # noqa: E402
from .selector import AppleSelector  # noqa: E402
from .survival import AppleSurvival, AppleSurvivalCV  # noqa: E402

__all__ = [
    "AppleClassifier",
    "AppleClassifierCV",
    "AppleRegressor",
    "AppleRegressorCV",
    "AppleSelector",
    "AppleSurvival",
    "AppleSurvivalCV",
]
