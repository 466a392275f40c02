"""scikit-learn estimators around `fit_path` and `cv_path`. They need the extra `sklearn`."""

from .models import AppleClassifier, AppleRegressor

__all__ = ["AppleClassifier", "AppleRegressor"]
