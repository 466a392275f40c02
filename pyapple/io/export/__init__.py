"""One point of a fit, for use without pyapple: as a table of its formula, or as a function in base R."""

import os
from pathlib import Path

from ...record.fields import PathRecord
from ...record.locating import Points
from ..writing import csv_text, write_text
from .formula import Formula
from .supplement import supplement_rows


def export(fit: PathRecord, path: str | os.PathLike[str], point: Points) -> None:
    from .r_script import r_script  # Deferred, because it imports rdata.

    is_script, formula = export_format(path) == ".r", Formula.of(fit, point)
    write_text(path, r_script(formula) if is_script else csv_text(supplement_rows(formula)))


def export_format(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, such as 'model.csv' or 'model.R', not {path!r}.")
    if (suffix := Path(path).suffix.lower()) not in (".csv", ".r"):
        raise ValueError(
            f"The name of an exported model must end in .csv, for its formula, or in .R, for a function in base R, "
            f"but is {path}. To keep the whole fit, save it as an .rds file."
        )
    return suffix
