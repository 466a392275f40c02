"""A 95% interval for a share."""

from __future__ import annotations

from typing import Any

import numpy as np

_Z = 1.959964


def wilson_interval(share: Any, n: Any) -> tuple[Any, Any]:
    """Unlike one from a standard error, it has a width at shares of 0 and 1."""
    centre, reach = share + _Z**2 / (2 * n), _Z * np.sqrt(np.abs(share * (1 - share)) / n + (_Z / (2 * n)) ** 2)
    return (centre - reach) / (1 + _Z**2 / n), (centre + reach) / (1 + _Z**2 / n)
