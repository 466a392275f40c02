"""Live R for tests: `r = live_r("survival", "Matrix")`, in a test or a fixture.

`PYAPPLE_LIVE_R=required` turns the skip into a failure where Debian's packages would do. `PYAPPLE_LIVE_R=off` always
skips, so that `.ci/run` calls R in one of its runs only.
"""

import os

import pytest

from pyapple.parity.session import why_r_is_unavailable

IN_DEBIAN = {"base", "methods", "stats", "utils", "glmnet", "survival", "MASS", "Matrix"}


def live_r(*packages):
    """rpy2's `r`, where these packages are installed. They are not attached: write `survival::Surv`."""
    mode, packages = os.environ.get("PYAPPLE_LIVE_R"), packages or ("base",)
    if reason := "PYAPPLE_LIVE_R is off" if mode == "off" else why_r_is_unavailable(*packages):
        is_required = mode == "required" and IN_DEBIAN.issuperset(packages)
        (pytest.fail if is_required else pytest.skip)(f"live R: {reason}")
    from rpy2.robjects import r

    return r
