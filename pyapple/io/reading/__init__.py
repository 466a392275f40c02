"""Users' files as a feature matrix and a response.

`source` unpacks a file, a module for each format lays it out as a `Table`, and `assembly` takes X and y
from that.
"""

from .reader import LoadedData, read_data

__all__ = ["LoadedData", "read_data"]
