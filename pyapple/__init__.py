"""LASSO and MCP regularization paths for high-dimensional logistic and Poisson regression."""

__version__ = "0.1.0"
