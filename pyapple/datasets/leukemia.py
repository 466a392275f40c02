"""Golub's leukemia data, shipped with the package."""

from pathlib import Path

import numpy as np

from .study import Study

_DESCRIPTION = "Leukemia, ALL against AML: raw probe intensities from Golub et al. (1999), Science 286:531."


def load_leukemia() -> Study:
    """Load the leukemia data of Golub et al. (1999). No network is needed.

    Returns
    -------
    Study
        `X` holds raw intensities for 72 patients and 7,129 named probes. `y` is `"ALL"` (47) or
        `"AML"` (25). `cohort` is Golub's `"train"` (38) or `"test"` (34).

    Examples
    --------
    >>> pyapple.datasets.load_leukemia().train.X.shape
    (38, 7129)
    """
    import pandas as pd

    in_wheel = Path(__file__).with_name("leukemia.npz")
    in_checkout = Path(__file__).parents[2] / "data" / "leukemia.npz"
    with np.load(in_wheel if in_wheel.exists() else in_checkout) as stored:
        return Study(
            X=pd.DataFrame(stored["intensity"].astype(np.float64), columns=stored["probe"]),
            y=pd.Series(stored["diagnosis"], name="diagnosis"),
            cohort=pd.Series(stored["cohort"], name="cohort"),
            training_cohort="train",
            description=_DESCRIPTION,
        )
