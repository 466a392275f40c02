import inspect

import pyapple
from pyapple.exact.options import OPTION_NAMES


def test_the_record_holds_exactly_the_keywords_of_fit_path():
    parameters = inspect.signature(pyapple.fit_path).parameters.values()
    assert {item.name for item in parameters if item.kind is item.KEYWORD_ONLY} == {*OPTION_NAMES, "progress"}
