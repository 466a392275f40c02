"""Opening the R data file that holds a fit."""

from __future__ import annotations

from pathlib import Path

from ...support.limits import MAX_DENSE_BYTES
from ..r_objects import RItem, open_r
from ..unpacking import R_MAGIC, SizeLimit, read_bytes

__all__ = ["RItem", "read_r_file"]


def read_r_file(path: Path) -> RItem:
    """The object of an .rds file, or the workspace of an .rda file."""
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is a folder or a device, not a saved fit.")
    refusal = "which is too large for a fit. In R, save the fit alone with saveRDS()."
    limit = SizeLimit(path, 2 * MAX_DENSE_BYTES, refusal, holds_fit=True)
    data = read_bytes(limit)
    if len(data) < 16:
        raise ValueError(f"{path} is empty or truncated, so it is not a saved fit.")
    if not R_MAGIC.match(data):
        raise ValueError(f"{path} is not a saved fit: it is not an R data file (.rds or .rda).")
    return open_r(data, limit)
