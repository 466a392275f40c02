import warnings

import pytest

import pyapple
from tests.peers.comparing import ask


@pytest.fixture
def asked(request, live_seed):
    """A `problem`, and a peer's `answer` to it. Remarks on short grids or on the draws do not matter here."""
    with warnings.catch_warnings():
        for category in (pyapple.GridEndWarning, pyapple.OverdispersionWarning):
            warnings.simplefilter("ignore", category)
        yield ask(*request.param, live_seed)
