"""The SEQC neuroblastoma cohort, downloaded on first use."""

from __future__ import annotations

import hashlib
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..support.arguments import check_choice
from .study import Study

if TYPE_CHECKING:
    import pandas as pd

_DESCRIPTION = (
    "Neuroblastoma, {}: log2 RNA-seq of the SEQC cohort (Zhang et al. 2015, Genome "
    "Biology 16:133), as processed by Tyler Grimes. This is not the MAQC-II cohort of Yu and Feng's paper. "
    "Genes were screened against outcome on the Training patients, so only errors on Validation are honest."
)
_OUTCOMES = {"three_years": "an event within three years", "survival": "event-free survival"}
_REPOSITORY = "https://raw.githubusercontent.com/tgrimes/CAMDA-2017-Neuroblastoma"
_COMMIT_A = "809ce73a6903136b340517c7a07cdb2583818d4c"
_COMMIT_B = "2242118baff5f6678df23e28ca254ecbf67564e8"
_FOLDER = "neuroblastoma-seqc"
_THREE_YEARS = 1095
_CATEGORIES = {
    "sex": ("sex", ["F", "M"]),
    "stage": ("inss_stage", ["1", "2", "3", "4", "4S"]),
    "mycn": ("mycn_status", ["Normal", "Amplified"]),
}


class _Source(NamedTuple):
    name: str
    location: str
    sha256: str

    @property
    def url(self) -> str:
        return f"{_REPOSITORY}/{self.location}"


_SOURCES = (
    _Source(
        "patients.rda",
        f"{_COMMIT_A}/data/patient_data",
        "817c05357c83467211f63b051ee015b96f256632dc614e1e484a92545ca2d91b",
    ),
    _Source(
        "genes_efs_809ce73.rda",
        f"{_COMMIT_A}/data/processed/genes_filtered_coxph_EFS",
        "b77a303c74f680c1c807d7cfafe23cfcbe943eed7ccf335c63e8ed6f3e7f04ea",
    ),
    _Source(
        "genes_os_809ce73.rda",
        f"{_COMMIT_A}/data/processed/genes_filtered_coxph_OS",
        "1d4469963d0ee759a8b781c46c3261e5ce61345063a5a4de2c332eaa2c0f715b",
    ),
    _Source(
        "genes_efs_2242118.rda",
        f"{_COMMIT_B}/data/processed/genes_filtered_coxph_EFS",
        "5043cf9dd882097ee3c127fbff87dcbdafded6e1560beaf70af69979733f311d",
    ),
    _Source(
        "genes_os_2242118.rda",
        f"{_COMMIT_B}/data/processed/genes_filtered_coxph_OS",
        "c5851b37fa90a2549f2571c3970389630ebbcafa4993cfd9174b22e3506a59ef",
    ),
)


def fetch_neuroblastoma(*, outcome: str = "three_years", download: bool = True, clinical: bool = False) -> Study:
    """Fetch the SEQC neuroblastoma cohort. It is not the MAQC-II cohort of Yu and Feng's paper.

    Five files (7.5 MB) are looked for in the folder that `PYAPPLE_DATA` names, in its subfolder
    `neuroblastoma-seqc`, and in the user's cache. Missing ones are downloaded into the cache. Each is
    checked by its sha256.

    Parameters
    ----------
    outcome : {"three_years", "survival"}
        Whether there was an event within three years, which is unknown for 37 patients; or the event-free survival
        of all 498, for the Cox family.
    download : bool
        If false, never use the network.
    clinical : bool
        Put what was known at diagnosis before the genes: `age` in years, and the categories `sex`, `stage` and `mycn`.
        MYCN status is missing for five patients.

    Returns
    -------
    Study
        `X` holds log2 expression for 461 patients and 3,688 genes. `y` is 1 for an event within three
        years (168) and 0 otherwise. `cohort` is `"Training"` (228) or `"Validation"` (233). The genes
        were screened on `Training`, so only errors on `Validation` are honest. Under `"survival"`, `y` has
        the columns `time`, in days, and `event` (183), and each cohort has 249 patients.

    Raises
    ------
    FileNotFoundError
        If files are missing and cannot be downloaded. The message lists them and where they go.
    ValueError
        If a file under `PYAPPLE_DATA` has the wrong checksum.

    Examples
    --------
    >>> study = pyapple.datasets.fetch_neuroblastoma(outcome="survival", clinical=True)
    >>> study.train.X.shape
    (249, 3692)
    """
    import pandas as pd

    outcome = check_choice("outcome", outcome, _OUTCOMES)
    patients, *gene_tables = (_read_table(path) for path in _locate_files(download))
    patients.index = pd.Index([str(name) for name in patients["sample_id"]], name="patient")
    genes = pd.concat([table.set_axis(patients.index) for table in gene_tables], axis=1)
    genes.columns = pd.Index([str(name) for name in genes.columns])
    genes = genes.loc[:, ~genes.columns.duplicated()].sort_index(axis=1)

    X = genes.astype("float64")
    if clinical:
        known = {
            name: patients[column].astype(object).astype(pd.CategoricalDtype(levels))
            for name, (column, levels) in _CATEGORIES.items()
        }
        X = pd.concat([pd.DataFrame({"age": patients["age_at_diagnosis"] / 365.25} | known), X], axis=1)

    days, had_event = patients["efs_days"].astype("float64"), (patients["progression"] == "Y").astype(bool)
    if outcome == "survival":
        y = pd.DataFrame({"time": days, "event": had_event.astype("int64")})
    else:
        y = (days <= _THREE_YEARS).astype("int64").rename("event")[(days > _THREE_YEARS) | had_event]
    return Study(
        X=X.loc[y.index],
        y=y,
        cohort=patients["training"].loc[y.index].astype(str).rename("cohort"),
        training_cohort="Training",
        description=_DESCRIPTION.format(_OUTCOMES[outcome]),
    )


def _read_table(path: Path) -> pd.DataFrame:
    import rdata

    (table,) = rdata.read_rda(path).values()
    return table


def _locate_files(download: bool) -> list[Path]:
    with warnings.catch_warnings(action="ignore"):  # in a notebook, it asks for widgets that it does not need
        import pooch

    cache = Path(pooch.os_cache("pyapple")) / _FOLDER
    found = {source: _find(source, cache) for source in _SOURCES}
    failure = "downloading is turned off"
    try:
        for source, path in found.items():
            if path is None and download:
                found[source] = Path(pooch.retrieve(source.url, source.sha256, source.name, cache))
    except (OSError, ValueError) as error:
        failure = f"the download failed ({type(error).__name__})"
    missing = [f"  {source.name}  from  {source.url}" for source, path in found.items() if path is None]
    if missing:
        raise FileNotFoundError(
            f"The SEQC neuroblastoma files are absent, and {failure}. Save these files, under these names, "
            f"in {cache} or in a folder named by the environment variable PYAPPLE_DATA:\n" + "\n".join(missing)
        )
    return [path for path in found.values() if path is not None]


def _find(source: _Source, cache: Path) -> Path | None:
    if folder := os.environ.get("PYAPPLE_DATA"):
        for path in (Path(folder, source.name), Path(folder, _FOLDER, source.name)):
            if _is_intact(path, source):
                return path
            if path.exists():
                raise ValueError(f"{path} has the wrong sha256. Download it again from {source.url}")
    cached = cache / source.name
    return cached if _is_intact(cached, source) else None


def _is_intact(path: Path, source: _Source) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == source.sha256
