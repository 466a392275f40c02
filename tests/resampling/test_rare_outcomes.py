import numpy as np
import pytest

import pyapple

X, ONE = np.random.default_rng(0).normal(size=(30, 3)), (np.arange(30) == 4).astype(int)


@pytest.mark.parametrize("call", [pyapple.cv_path, pyapple.tune, pyapple.assess])
@pytest.mark.parametrize(
    ("y", "options", "needed"),
    [
        (np.column_stack([np.arange(1, 31), ONE]), {"family": "cox"}, "events"),
        (3 * ONE, {"family": "poisson"}, "values above 0"),
        (ONE, {"trials": 4}, "rows with a success"),
        (4 - ONE, {"trials": 4}, "rows with a failure"),
    ],
)
def test_one_informative_row_is_not_blamed_on_the_folds(call, y, options, needed):
    with pytest.raises(ValueError, match=f"At least two {needed} are needed"):
        call(X, y, **options)
