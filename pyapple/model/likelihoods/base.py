"""What the solver asks of a likelihood: its loss, its gradient and its curvature in the linear predictor η."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ...support.arrays import Floats
from ..response import Response
from .batched import BatchedLikelihood, BatchedRows
from .curvature import Curvature, Diagonal


class Likelihood(ABC):
    """A family, bound to a response whose weights are all positive. Losses are means: the weights sum to 1.

    η includes the offset. It holds `width` linear predictors of n rows, one after another. `loss` takes one η,
    and `residual` also a matrix with one in each row.
    """

    name: ClassVar[str]
    # Other code asks these what a family is, and does not compare its name.
    own_options: ClassVar[tuple[str, ...]] = ()  # the keywords of `fit_path` that most families do not take
    saved_since: ClassVar[int] = 2  # the first version of the saved format that has the family
    has_classes: ClassVar[bool] = False
    is_binary: ClassVar[bool] = False  # two classes, with one linear predictor
    has_several_outputs: ClassVar[bool] = False  # a linear predictor for each class or response
    has_times: ClassVar[bool] = False  # to an event, with risk sets and a baseline hazard
    has_competing_events: ClassVar[bool] = False
    has_counts: ClassVar[bool] = False
    has_theta: ClassVar[bool] = False  # the negative binomial's
    variance_power: ClassVar[int | None] = None  # Var y is proportional to μ to this power, where that is fixed
    has_canonical_link: ClassVar[bool] = True
    has_intercept: ClassVar[bool] = True  # false where adding a constant to η changes nothing
    is_quadratic: ClassVar[bool] = False
    has_independent_rows: ClassVar[bool] = True  # the loss is a sum over rows that share no risk set and no θ
    has_dispersion: ClassVar[bool] = False  # the variance has a factor that is not in the loss
    width = 1

    def __init__(self, response: Response) -> None:
        self.total_weight = float(response.weights.sum())
        self.y, self.weights = response.y, response.weights / self.total_weight
        self.offset = None if response.offset is None else response.offset.T.ravel()

    @staticmethod
    @abstractmethod
    def mean(eta: Floats) -> Floats:
        """The inverse of the link, for η with a row for each sample."""

    @abstractmethod
    def loss(self, eta: Floats) -> float:
        """The negative log-likelihood, without terms that depend on y alone."""

    @abstractmethod
    def residual(self, eta: Floats) -> Floats:
        """Minus the gradient of the loss."""

    @abstractmethod
    def curvature(self, eta: Floats) -> Curvature:
        """The second derivative of the loss."""

    @abstractmethod
    def curvature_change(self, eta: Floats, motions: Floats) -> Floats:
        """The derivative of the curvature's `weights` along each row of `motions`, for rescaled penalties."""

    @abstractmethod
    def least_loss(self) -> float:
        """The loss of the saturated model."""

    @abstractmethod
    def first_intercepts(self) -> Floats:
        """A start for the null model, shape (`width`,)."""

    def batched(self, weights: Floats) -> BatchedLikelihood | None:
        """This likelihood under each row of `weights`. Without it, folds are solved one at a time."""
        return None

    def absorb_level(self) -> float | Floats:
        """Move a constant out of η, where a large one would cost digits. Returns what to add to the intercept."""
        return 0.0

    def response_scale(self) -> float:
        """The size of the numbers that a residual is the difference of, which sets its rounding error."""
        return float(np.sqrt(self.weights.dot(self.y**2)))

    def nuisance(self, eta: Floats) -> Floats | None:
        """What the family estimates beside the coefficients, given η."""
        return None

    def nuisance_violation(self, eta: Floats) -> float:
        """How far that estimate is from its own condition."""
        return 0.0

    def is_saturated(self, eta: Floats, margin: float) -> bool:
        """The paper's test: whether any fitted value is within `margin` of an end of its range."""
        return False

    def separates(self, eta: Floats) -> bool:
        """Whether η puts every row in its own class."""
        return False


class RowLikelihood(Likelihood):
    """Independent rows. The static methods work row by row, on arrays of any shape.

    Where the link is not canonical, override `row_residual`, `row_curvature` and `row_information`.
    """

    @staticmethod
    @abstractmethod
    def link(mu: float) -> float:
        """η."""

    @staticmethod
    def variance(mu: Floats) -> Floats:
        """dμ/dη. Only a canonical link needs it."""
        raise NotImplementedError

    @staticmethod
    @abstractmethod
    def row_loss(y: Floats, eta: Floats) -> Floats:
        """Each row's loss."""

    @staticmethod
    @abstractmethod
    def least_row_loss(y: Floats) -> Floats:
        """Each row's loss where μ = y."""

    @staticmethod
    def is_extreme(mu: Floats, margin: float) -> bool:
        """Whether any mean is within `margin` of an end of its range."""
        return False

    @classmethod
    def row_deviance(cls, y: Floats, eta: Floats) -> Floats:
        return 2 * (cls.row_loss(y, eta) - cls.least_row_loss(y))

    def loss(self, eta: Floats) -> float:
        return float(self.weights.dot(self.row_loss(self.y, eta)))

    def row_residual(self, eta: Floats) -> Floats:
        """Minus the derivative of each row's loss, as a new array. η has the shape (..., n)."""
        return self.y - self.mean(eta)

    def row_curvature(self, eta: Floats) -> Floats:
        """The second derivative of each row's loss."""
        return self.variance(self.mean(eta))

    def row_information(self, eta: Floats) -> Floats:
        """The mean of `row_curvature` over y, which is the variance of `row_residual` over the dispersion."""
        return self.row_curvature(eta)

    def residual(self, eta: Floats) -> Floats:
        residual = self.row_residual(eta)
        residual *= self.weights
        return residual

    def curvature(self, eta: Floats) -> Curvature:
        return Diagonal(self.weights * self.row_curvature(eta))

    def batched(self, weights: Floats) -> BatchedLikelihood:
        return BatchedRows(weights, self)

    def least_loss(self) -> float:
        return float(self.weights.dot(self.least_row_loss(self.y)))

    def first_intercepts(self) -> Floats:
        shift = 0.0 if self.offset is None else np.median(self.offset)
        return np.array([self.link(self.weights.dot(self.y)) - shift])

    def is_saturated(self, eta: Floats, margin: float) -> bool:
        return self.is_extreme(self.mean(eta), margin)
