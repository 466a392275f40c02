"""Gene-expression data and the paper's simulation designs."""

from .leukemia import load_leukemia
from .neuroblastoma import fetch_neuroblastoma
from .simulation import Simulation, simulate
from .study import Study

__all__ = ["Simulation", "Study", "fetch_neuroblastoma", "load_leukemia", "simulate"]
