import os
import warnings

import matplotlib
import numpy as np
import pytest
from hypothesis import settings

import pyapple
from tests.live import live_r
from tests.wrappers import refuse_empty_arrays

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, and all workers must collect the same names."""
    return argname if isinstance(val, bytes) else None


def pytest_addoption(parser):
    parser.addoption("--require-r", action="store_true", help="fail, rather than skip, where live R is missing")
    parser.addoption("--r-seed", type=int, help="repeat the draws of an earlier live run")


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """Draw the seed that all workers share. The whole suite runs on up to four cores, unless `-n` says otherwise."""
    if hasattr(config, "workerinput"):
        config.option.r_seed = config.workerinput["r_seed"]
        return
    if config.option.r_seed is None:
        config.option.r_seed = int.from_bytes(os.urandom(3))
    is_whole = config.args_source == config.ArgsSource.TESTPATHS
    if is_whole and config.pluginmanager.hasplugin("xdist") and config.option.numprocesses is None:
        config.option.numprocesses, config.option.dist = min(os.cpu_count() or 1, 4), "worksteal"


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    node.workerinput["r_seed"] = node.config.option.r_seed


def pytest_report_header(config):
    return f"live R draws its data with --r-seed={config.option.r_seed}"


@pytest.fixture(scope="session")
def r(request):
    """rpy2's R, with the package apple 0.3."""
    r = live_r("apple", is_required=request.config.getoption("--require-r"))
    r("suppressMessages(library(apple))")
    return r


@pytest.fixture(scope="session")
def live_seed(request):
    return request.config.getoption("--r-seed")


@pytest.fixture(params=["apple", "cv_apple", "fit_path", "cv_path"])
def solve(request):
    """Each entry point in turn, on a short grid. R's defects have tests of their own."""
    name = request.param

    def call(X, y, **options):
        defaults = {"n_lambda": 12, "lambda_min_ratio": 0.1} | ({"K": 3} if name.startswith("cv") else {})
        with warnings.catch_warnings(action="ignore", category=pyapple.RDefectWarning):
            return getattr(pyapple, name)(X, y, **defaults | options)

    call.name = name
    return call


@pytest.fixture
def small():
    """X and y of a logistic problem, 90 × 8."""
    data = pyapple.datasets.simulate("binomial", 90, 8, beta=[1.5, -1, 0, 0.7], seed=3)
    return np.ascontiguousarray(data.X), data.y


@pytest.fixture
def no_empty_arrays(monkeypatch):
    refuse_empty_arrays(monkeypatch)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
