"""`load`."""

from __future__ import annotations

import os

from ..io.fits.loading import read_fields
from .fits import CVFit, PathFit


def load(path: str | os.PathLike[str], *, name: str | None = None) -> PathFit:
    """Open a fit that `fit.save` wrote, or that R's `apple` or `cv.apple` made and `saveRDS` or `save` wrote.

    No R is needed, and no code in the file is run. What R does not keep, such as `kkt` and `deviance`, is NaN
    in its fits, and their `penalty` is `"unknown"`.

    Parameters
    ----------
    path : str or path
    name : str, optional
        The object to take from a file of R's `save` that holds several fits.

    Returns
    -------
    PathFit or CVFit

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
    fields = read_fields(path, name)
    return (CVFit if "cv" in fields else PathFit)(**fields)
