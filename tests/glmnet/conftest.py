import os

import pytest

from pyapple.parity.rscript import why_glmnet_is_unavailable


@pytest.fixture
def live_glmnet():
    """As `tests.live.live_r`, for what needs Rscript and no rpy2."""
    mode = os.environ.get("PYAPPLE_LIVE_R")
    if reason := "PYAPPLE_LIVE_R is off" if mode == "off" else why_glmnet_is_unavailable():
        (pytest.fail if mode == "required" else pytest.skip)(f"live R: {reason}")
