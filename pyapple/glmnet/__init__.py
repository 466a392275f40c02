"""The exact solver under the arguments and conventions of R's glmnet 5.0."""

from .api import coef, cv_glmnet, glmnet, plot, predict, set_seed
from .results import CVGlmnet, Glmnet

__all__ = ["CVGlmnet", "Glmnet", "coef", "cv_glmnet", "glmnet", "plot", "predict", "set_seed"]
