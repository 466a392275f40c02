"""Where `load` was released."""

from ..support.forwarding import forwarded

__getattr__ = forwarded(__name__, "load")
