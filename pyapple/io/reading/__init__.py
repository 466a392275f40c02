"""Users' files as a feature matrix and a response.

`assembly` runs the stages. `formats` lays any file out as a `Table` with its sample sheets; `roles` tells samples from
features; `responses` reads y, through `joining` and `labels`; and `values` reads X.
"""

from .reader import LoadedData, read_data

__all__ = ["LoadedData", "read_data"]
