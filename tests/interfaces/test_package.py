"""What is imported, and when."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import pyapple

PACKAGE = Path(pyapple.__file__).parent


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=PACKAGE.parent)


def test_importing_loads_no_other_library():
    loaded = set(python("import sys, pyapple; print(*sys.modules)").stdout.split())
    others = {"pandas", "matplotlib", "joblib", "tqdm", "rdata", "pooch", "sklearn", "statsmodels", "rpy2"}
    assert "pyapple" in loaded and not loaded & others


def test_every_public_name_resolves():
    assert all(getattr(pyapple, name).__doc__ for name in pyapple.__all__)


@pytest.mark.parametrize(("solver", "other"), [("cran", "exact"), ("exact", "cran")])
def test_the_solvers_do_not_import_each_other(solver, other):
    assert not [
        file for file in (PACKAGE / solver).glob("*.py") if re.search(rf"from \.\.{other}", file.read_text("utf-8"))
    ]


@pytest.mark.parametrize(
    ("module", "use", "extra"),
    [
        ("sklearn", "pyapple.estimators", "sklearn"),
        ("statsmodels", "pyapple.fit_path([1, 2, 3, 4], [0, 1, 0, 1]).refit([1, 2, 3, 4], [0, 1, 0, 1])", "stats"),
    ],
)
def test_a_missing_extra_is_named(module, use, extra):
    assert f'".[{extra}]"' in python(f"import sys, pyapple; sys.modules[{module!r}] = None; {use}").stderr
