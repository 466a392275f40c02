"""Whether R can be called through rpy2, and the conditions under which we call it.

Only rpy2's low level is used. `rpy2.robjects` converts by rules that the caller may have changed, and that exist only
in the thread which first imported it.
"""

import contextlib
import importlib.util
import os
import re
import shlex
import shutil
from collections.abc import Iterator
from types import ModuleType
from typing import Any

_VERSION_OF = 'function(name) if (nzchar(system.file(package = name))) format(utils::packageVersion(name)) else ""'
_WHICH_RPY2 = 'R 4.5 and later take the newest rpy2; for an older R, run pip install "rpy2==3.5.17"'
_HOW_TO_GET_APPLE = (
    'It is archived on CRAN, so install.packages("apple") finds nothing. In R, run '
    'install.packages(c("remotes", "MASS")) and remotes::install_version("apple", "0.3"), which needs C and Fortran '
    "compilers (r-base-dev on Debian and Ubuntu, Rtools on Windows, Xcode's tools and gfortran on macOS)"
)


@contextlib.contextmanager
def r_session() -> Iterator[ModuleType]:
    """`rpy2.rinterface`, with R running and kept for this thread alone."""
    from rpy2 import rinterface
    from rpy2.rinterface_lib import embedded, openrlib

    with openrlib.rlock:
        if not embedded.isinitialized():
            getattr(rinterface, "initr_simple", rinterface.initr)()  # what robjects calls, in rpy2 3.5 and 3.6
        yield rinterface


def evaluate(code: str) -> Any:
    """The value of R code that sees R's base package, and none of the user's variables."""
    with r_session() as rinterface:
        return rinterface.evalr(code, envir=rinterface.baseenv["new.env"](parent=rinterface.baseenv))


def why_r_is_unavailable(*packages: str) -> str | None:
    """What is missing for a call to R with these packages (by default, `apple` 0.3), or None if nothing is."""
    packages = packages or ("apple",)
    # Someone who has yet to install R or rpy2 would meet the archived package next.
    next_step = f". R also needs the package apple 0.3. {_HOW_TO_GET_APPLE}" if "apple" in packages else ""
    if not (shutil.which("R") or os.environ.get("R_HOME")):
        return f"R is not installed (no R on PATH, and R_HOME is not set){next_step}"
    if importlib.util.find_spec("rpy2") is None:
        return f'rpy2 is not installed (in a clone of pyapple: pip install ".[r]"). {_WHICH_RPY2}{next_step}'
    try:
        versions = r_versions(*packages)
    except Exception as error:  # a mismatch of rpy2 and R surfaces as many kinds of error
        return f"rpy2 cannot start R ({error}). {_remedy(error)}"
    for package, version in versions.items():
        if package == "apple" and version != "0.3":
            found = "does not have the package apple" if version is None else f"has apple {version}, not 0.3"
            return f"R {found}. {_HOW_TO_GET_APPLE}"
        if version is None:
            return f"R does not have the package {package}"
    return None


def _remedy(error: Exception) -> str:
    """An R from conda needs a newer C++ library than the system's, which another Python has already loaded."""
    if not re.search(r"CXXABI_|GLIBCXX_", str(error)):
        return _WHICH_RPY2
    prefix = re.search(r"required by (/[^()]*?)/lib/", str(error))
    library = shlex.quote(f"{prefix[1]}/lib/libstdc++.so.6") if prefix else '"$CONDA_PREFIX/lib/libstdc++.so.6"'
    return (
        "This R needs a newer libstdc++ than Python has loaded, as conda's does. Take Python from the same conda "
        f"environment as R, or start Python after: export LD_PRELOAD={library}"
    )


def r_versions(*packages: str) -> dict[str, str | None]:
    """The versions of R and of these packages, with None for one that is not installed."""
    with r_session():
        version_of = evaluate(_VERSION_OF)
        return {"R": evaluate("format(getRversion())")[0]} | {name: version_of(name)[0] or None for name in packages}
