"""Whether R can be called through rpy2, and the conditions under which we call it."""

from __future__ import annotations

import contextlib
import importlib.util
import os
import shutil
from collections.abc import Iterator
from typing import Any

_WHICH_RPY2 = 'R 4.5 and later take the newest rpy2; for an older R, run pip install "rpy2==3.5.17"'
_HOW_TO_GET_APPLE = (
    'It is archived on CRAN, so install.packages does not find it: run remotes::install_version("apple", "0.3"), '
    "which needs C and Fortran compilers"
)


@contextlib.contextmanager
def r_session() -> Iterator[Any]:
    """rpy2's `r`, for this thread alone and under rpy2's plain conversion rules, whatever the caller has set."""
    from rpy2 import robjects
    from rpy2.rinterface_lib.openrlib import rlock

    with rlock, robjects.default_converter.context():
        yield robjects.r


def why_r_is_unavailable(*packages: str) -> str | None:
    """What is missing for a call to R with these packages (by default, `apple` 0.3), or None if nothing is."""
    if not (shutil.which("R") or os.environ.get("R_HOME")):
        return "R is not installed (no R on PATH, and R_HOME is not set)"
    if importlib.util.find_spec("rpy2") is None:
        return 'rpy2 is not installed (in a clone of pyapple: pip install ".[r]")'
    try:
        importlib.import_module("rpy2.robjects")
    except Exception as error:  # a mismatch of rpy2 and R surfaces as many kinds of error
        return f"rpy2 cannot start R ({error}). {_WHICH_RPY2}"
    for package, version in r_versions(*packages or ["apple"]).items():
        if package == "apple" and version != "0.3":
            found = "does not have the package apple" if version is None else f"has apple {version}, not 0.3"
            return f"R {found}. {_HOW_TO_GET_APPLE}"
        if version is None:
            return f"R does not have the package {package}"
    return None


def r_versions(*packages: str) -> dict[str, str | None]:
    """The versions of R and of these packages, with None for one that is not installed."""
    with r_session() as r:
        version_of = r('function(name) if (nzchar(system.file(package = name))) format(packageVersion(name)) else ""')
        return {"R": r("format(getRversion())")[0]} | {name: version_of(name)[0] or None for name in packages}
