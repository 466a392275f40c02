"""Every public function and method has an example, and each gives what it shows."""

import doctest
import inspect

import numpy as np
import pandas as pd
import pytest

import pyapple
from docs.make_reference import own_members, public_objects
from tests.live import why_not_live
from tests.optional_data import or_skip


def documented():
    """Under the names that the reference gives them."""
    for name, value in public_objects().items():
        yield name, value
        if inspect.isclass(value):
            yield from ((f"{name}.{member}", method) for member, method in own_members(value).items())


DOCUMENTED = dict(documented())
WITH_EXAMPLES = [name for name, value in DOCUMENTED.items() if ">>>" in (value.__doc__ or "")]


def test_every_public_function_and_method_has_an_example():
    callables = [name for name, value in DOCUMENTED.items() if inspect.isfunction(value) or "estimators." in name]
    assert {"tune", "PathFit.predict", "estimators.AppleSelector.transform"} <= set(callables)
    assert [name for name in callables if name not in WITH_EXAMPLES] == []


def test_no_public_method_escapes_by_having_no_docstring():
    methods = {
        method
        for kind in filter(inspect.isclass, public_objects().values())
        for name, method in inspect.getmembers(kind, inspect.isfunction)
        if not name.startswith("_") and method.__module__.startswith("pyapple")
    }
    # scikit-learn calls that hook itself, and documents it.
    unlisted = [method.__qualname__ for method in methods if method not in DOCUMENTED.values()]
    assert [name for name in unlisted if not name.endswith(".get_metadata_routing")] == []


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    text = DOCUMENTED[name].__doc__
    example = doctest.DocTestParser().get_doctest(text, {"np": np, "pd": pd, "pyapple": pyapple}, name, None, None)
    code = "".join(step.source for step in example.examples)
    assert "+SKIP" not in code
    if "fetch_neuroblastoma(" in code:
        or_skip(pyapple.datasets.fetch_neuroblastoma, download=False)
    if "compare_with_r(" in code and (reason := why_not_live("apple")):
        pytest.skip(reason)
    monkeypatch.chdir(tmp_path)
    report = []
    failed, _ = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not failed, "".join(report)
