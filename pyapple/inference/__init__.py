"""What a path says beyond its predictions: refits, false-discovery rates, survival curves and overdispersion."""

from ..support.forwarding import forwarded

# Not imported here, because every fit loads this package, and Refit needs pandas.
__getattr__ = forwarded(__name__, "Refit")
