import pytest


def or_skip(load, **options):
    """What `load` returns. The one data set that can be absent is neuroblastoma."""
    try:
        return load(**options)
    except FileNotFoundError:
        pytest.skip("the SEQC neuroblastoma files are absent: run fetch_neuroblastoma() once, or set PYAPPLE_DATA")
