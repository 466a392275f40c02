"""Users' files as a feature matrix and a response.

`formats` recognises a file, a module for each format lays it out as a `Table` with its sample sheets, and
`assembly` takes X and y from that.
"""

from .reader import LoadedData, read_data

__all__ = ["LoadedData", "read_data"]
