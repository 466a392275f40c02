"""What a fit makes of categories, gaps, groups and several responses: names, EBIC, printing and files."""


import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyapple

rng = np.random.default_rng(0)
GENES = pd.DataFrame(rng.normal(size=(120, 6)), columns=[f"g{j}" for j in range(6)])
STAGE = pd.Categorical(rng.choice(["1", "2", "4S"], 120))
ETA = GENES["g0"].to_numpy() + 3 * (STAGE == "2") - 1
TABLE = GENES.assign(stage=STAGE, sex=rng.choice(["F", "M"], 120))
TABLE.loc[::30, "g1"] = TABLE.loc[3, "stage"] = np.nan
Y, FLAG = ETA + rng.normal(size=120), ETA + rng.logistic(size=120) > 0
READ = {"categorical": "auto", "missing": "mean", "n_lambda": 12}


@pytest.mark.parametrize("family", ["gamma", "tweedie"])
def test_ebic_of_amounts_depends_on_neither_their_units_nor_their_spread(family):
    y = np.exp(0.05 * Y) if family == "gamma" else np.exp(Y / 2) * (np.arange(120) % 9 > 0)
    fits = [pyapple.fit_path(GENES, y * unit, family, n_lambda=12, lambda_min_ratio=0.01) for unit in (1e-3, 1e3)]
    assert_allclose(np.diff(fits[0].ebic), np.diff(fits[1].ebic), atol=1e-3)
    assert "g0" in fits[0].selected() and len(fits[0].selected()) < 6
