"""What `stability` takes from `evaluation.reports`."""

from ..evaluation.reports import WithFrequency as Report
from ..evaluation.reports import counted

__all__ = ["Report", "counted"]
