"""Fits as `.rds` files, which Python and R both open."""

from ...support.forwarding import forwarded

__getattr__ = forwarded(__name__, "load")
