"""What glmnet calls each family, measure and feature, and how it lays out coefficients."""

from typing import Any, NamedTuple

from ..record.fields import PathRecord

_ERRORS = {"mse": "Mean-Squared Error", "mae": "Mean Absolute Error"}
_CLASS = {"class": "Misclassification Error"}
_GAUSSIAN = _ERRORS | {"deviance": "Mean-squared Error"}


class Convention(NamedTuple):
    r_class: str
    measures: dict[str, str]  # R's name for each; the first is the default


CONVENTIONS = {
    "gaussian": Convention("elnet", _GAUSSIAN),
    "binomial": Convention("lognet", {"deviance": "Binomial Deviance", "auc": "AUC"} | _CLASS | _ERRORS),
    "poisson": Convention("fishnet", {"deviance": "Poisson Deviance"} | _ERRORS),
    "multinomial": Convention("multnet", {"deviance": "Multinomial Deviance"} | _CLASS | _ERRORS),
    "cox": Convention("coxnet", {"deviance": "Partial Likelihood Deviance", "C": "C-index"}),
    "mgaussian": Convention("mrelnet", _GAUSSIAN),
}


def python_spelling(argument: str) -> str:
    return "lambda_" if argument == "lambda" else argument.replace(".", "_")


def feature_names(fit: PathRecord) -> list[Any]:
    return [f"V{j + 1}" for j in range(fit.feature_sd.size)] if fit.feature_names is None else list(fit.feature_names)


def by_output(fit: PathRecord, beta: Any = None) -> list[Any]:
    """A sparse matrix of shape (p, L) for each class or response, from the fit's own coefficients or `beta`."""
    beta = fit.sparse_beta if beta is None else beta
    return [beta[k :: fit.width].sorted_indices() for k in range(fit.width)]
