"""Live R for tests: `r = live_r("survival", "Matrix")`, in a test or a fixture.

`PYAPPLE_LIVE_R=required` turns the skip into a failure where Debian's packages would do. `PYAPPLE_LIVE_R=off` always
skips.
"""

import os

import pytest

from pyapple.parity.session import why_r_is_unavailable

IN_DEBIAN = {"base", "methods", "stats", "utils", "glmnet", "survival", "MASS", "Matrix"}


def why_not_live(*packages):
    return "PYAPPLE_LIVE_R is off" if os.environ.get("PYAPPLE_LIVE_R") == "off" else why_r_is_unavailable(*packages)


def live_r(*packages, is_required=False):
    """rpy2's `r`, where these packages are installed. They are not attached: write `survival::Surv`."""
    packages = packages or ("base",)
    if reason := why_not_live(*packages):
        is_required |= os.environ.get("PYAPPLE_LIVE_R") == "required" and IN_DEBIAN.issuperset(packages)
        (pytest.fail if is_required else pytest.skip)(f"live R: {reason}")
    from rpy2.robjects import r

    return r


def skip_cox_deviance_of_glmnet_5():
    if live_r("glmnet")('packageVersion("glmnet") >= "5.0"')[0]:
        pytest.skip("cv_path gives Cox's deviance per event, as glmnet 4.1 does, and 5.0 gives it per row")
