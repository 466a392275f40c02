"""The algorithm of Yu and Feng's paper, solved until the optimality conditions hold."""

from ..support.forwarding import forwarded
from .api import fit_path

__all__ = ["fit_path"]
__getattr__ = forwarded(__name__, "cv_path")
