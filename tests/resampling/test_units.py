import numpy as np
import pytest

import pyapple


@pytest.mark.parametrize(
    ("call", "options"),
    [
        (pyapple.fit_path, {"l1_ratio": 0.5}),
        (pyapple.cv_path, {"l1_ratio": [0.5, 1], "K": 3}),
        (pyapple.assess, {"l1_ratio": [0.3, 0.5], "K": 2, "outer": 2}),
        (pyapple.stability, {"l1_ratio": 0.5, "pairs": 2, "pfer": 3}),
    ],
)
def test_an_elastic_net_on_y_in_large_units_warns_once(call, options):
    random = np.random.default_rng(0)
    X = random.normal(size=(100, 6))
    with pytest.warns(pyapple.PyAppleWarning) as caught:
        call(X, 1e5 * (X[:, 0] + 0.3 * random.normal(size=100)), "gaussian", n_lambda=10, **options)
    assert sum("standardize_response=True" in str(item.message) for item in caught) == 1
