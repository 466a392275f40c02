"""Array types, argument checks, limits, optional imports, progress and workers."""
