"""Calls to R work from any thread and under any converter, and leave the user's session as it was."""

import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import pyapple
from pyapple.parity import session
from pyapple.parity.rbridge import to_r
from tests.live import live_r

SNAPSHOT = "list(search(), as.list(globalenv(), all.names = TRUE, sorted = TRUE), RNGkind(), options(), sink.number())"


def in_a_new_process(code):
    start = "import pyapple; data = pyapple.datasets.simulate('binomial', 60, 6)\n"
    command = [sys.executable, "-c", start + textwrap.dedent(code)]
    finished = subprocess.run(command, capture_output=True, text=True, cwd=Path(pyapple.__file__).parents[1])
    assert finished.returncode == 0, finished.stderr
    return finished.stdout.split()


@pytest.fixture(params=["numpy2ri", "pandas2ri"])
def callers_rules(request):
    live_r()
    from rpy2.robjects import default_converter

    return default_converter + pytest.importorskip(f"rpy2.robjects.{request.param}").converter


def test_compare_with_r_under_the_callers_converter(r, small, callers_rules):
    with callers_rules.context():
        assert pyapple.compare_with_r(*small, n_lambda=10, K=3).n_compared > 0
        assert isinstance(r("c(1, 2)"), np.ndarray)


def test_compare_with_r_from_several_threads(r, small):
    def compare(n_lambda):
        return pyapple.compare_with_r(*small, n_lambda=n_lambda, K=3)

    with ThreadPoolExecutor(3) as pool:
        reports = list(pool.map(compare, range(10, 14)))
    assert all(reports) and [repr(report) for report in reports] == [repr(compare(size)) for size in range(10, 14)]


def test_the_bridge_needs_no_converter(callers_rules):
    def transposed():
        with session.r_session():
            return list(session.evaluate("function(given) t(given$X)")(to_r({"X": [[1, 2], [3, 4]]})))

    with callers_rules.context(), ThreadPoolExecutor(1) as pool:
        assert transposed() == pool.submit(transposed).result() == [1, 2, 3, 4]


def test_a_worker_thread_may_be_the_first_to_start_r():
    live_r()
    code = """
        from concurrent.futures import ThreadPoolExecutor
        from pyapple.parity.session import why_r_is_unavailable
        print(ThreadPoolExecutor(1).submit(why_r_is_unavailable, "stats").result())
        from rpy2.robjects import r
        print(r("1L + 1L")[0])
    """
    assert in_a_new_process(code) == ["None", "2"]


def test_the_users_r_is_left_as_it_was_found(r):
    code = f"""
        from rpy2.robjects import r
        own = 'library(MASS); RNGkind("Wichmann-Hill"); fit <- runif(1); predict <- stop; options(warn = 2)'
        for setting in ("NULL", own):
            r(setting)
            before = r({SNAPSHOT!r})
            report = pyapple.compare_with_r(data.X, data.y, n_lambda=10, K=3, sample_kind="Rounding")
            print(report.passed and report.n_compared > 0, not r('isNamespaceLoaded("apple")')[0])
            print(r["identical"](before, r({SNAPSHOT!r}))[0])
    """
    assert in_a_new_process(code) == ["True"] * 6


@pytest.mark.parametrize("missing", ["R", "rpy2", "apple", "the right apple"])
def test_whatever_is_missing_the_advice_tells_of_the_archive(missing, monkeypatch):
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr(session.shutil, "which", lambda _: missing != "R")
    monkeypatch.setattr(session.importlib.util, "find_spec", lambda _: None if missing == "rpy2" else True)
    monkeypatch.setattr(session, "r_versions", lambda *_: {"apple": None if missing == "apple" else "0.2"})
    advice = session.why_r_is_unavailable()
    assert "archived" in advice and 'remotes::install_version("apple", "0.3")' in advice and "Fortran" in advice


@pytest.mark.parametrize(
    ("error", "remedy"),
    [
        (
            "/lib/libstdc++.so.6: version `CXXABI_1.3.15' not found (required by /opt/r/lib/R/lib/../../libicuuc.so)",
            "LD_PRELOAD=/opt/r/lib/libstdc++.so.6",
        ),
        ("version `GLIBCXX_3.4.32' not found", 'LD_PRELOAD="$CONDA_PREFIX/lib/libstdc++.so.6"'),
        ("symbol 'R_getVar' not found", 'pip install "rpy2==3.5.17"'),
    ],
)
def test_the_advice_suits_the_reason_that_r_cannot_start(error, remedy, monkeypatch):
    def fail(*_):
        raise OSError(error)

    monkeypatch.setenv("R_HOME", "/opt/r/lib/R")
    monkeypatch.setattr(session.importlib.util, "find_spec", lambda _: True)
    monkeypatch.setattr(session, "r_versions", fail)
    assert session.why_r_is_unavailable().endswith(remedy)
