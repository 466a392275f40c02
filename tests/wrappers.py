"""SciPy's BLAS and LAPACK wrappers can write outside an empty array, and the process then dies much later."""

import sys

import numpy as np
from scipy.linalg import blas, lapack

_WRAPPER = type(lapack.dpotrf)


def _refusing_empty(name, wrapper):
    def call(*arguments, **keywords):
        for value in (*arguments, *keywords.values()):
            assert not (isinstance(value, np.ndarray) and value.size == 0), f"{name} was given an empty array"
        return wrapper(*arguments, **keywords)

    return call


class _Checked:
    """Stands in for the module `blas` or `lapack`."""

    def __init__(self, module):
        self._module = module

    def __getattr__(self, name):
        found = getattr(self._module, name)
        return _refusing_empty(name, found) if isinstance(found, _WRAPPER) else found


def refuse_empty_arrays(monkeypatch):
    """In every module of ours that is loaded, and for the wrapper that is imported on first use."""
    monkeypatch.setattr(lapack, "dtbtrs", _refusing_empty("dtbtrs", lapack.dtbtrs))
    for module in [module for name, module in sys.modules.items() if name.startswith("pyapple.")]:
        for name, value in list(vars(module).items()):
            if isinstance(value, _WRAPPER):
                monkeypatch.setattr(module, name, _refusing_empty(name, value))
            elif value is blas or value is lapack:
                monkeypatch.setattr(module, name, _Checked(value))
