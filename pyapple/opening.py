"""`load`."""

import os
from typing import Any

from .glmnet.loading import R_CLASSES, from_r
from .io.fits.loading import explaining, fields_of, pick_fit
from .results.fits import CVFit, PathFit


def load(path: str | os.PathLike[str], *, name: str | None = None) -> Any:
    """Open a fit that `fit.save` wrote, or one of R's `apple`, `cv.apple`, `glmnet` or `cv.glmnet`.

    R may have written it with `saveRDS` or `save`. No R is needed, and no code in the file is run. What R does not
    keep, such as `kkt`, is NaN in its fits, and the `penalty` of its `apple` is `"unknown"`.

    Parameters
    ----------
    path : str or path
    name : str, optional
        The object to take from a file of R's `save` that holds several fits.

    Returns
    -------
    PathFit, CVFit, glmnet.Glmnet or glmnet.CVGlmnet

    Raises
    ------
    ValueError
        If the file is truncated, holds another kind of object, or has a newer format version.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     pyapple.fit_path([1, 2, 3, 4], [0, 1, 0, 1]).save(f"{folder}/fit.rds")
    ...     pyapple.load(f"{folder}/fit.rds").family
    'binomial'
    """
    item = pick_fit(path, name)
    with explaining(path):
        if R_CLASSES.intersection(item.classes):
            return from_r(item)
        fields = fields_of(item)
    return (CVFit if "cv" in fields else PathFit)(**fields)
