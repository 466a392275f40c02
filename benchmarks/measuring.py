"""Interleaved timing, peak memory and tables."""

import ctypes
import gc
import re
import statistics
import time
import tracemalloc
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

Row = dict[str, Any]


def median_seconds(calls: Mapping[str, Callable[[], Any]], rounds: int, budget: float = 15) -> dict[str, float]:
    """Time each call once in each round, so that all meet the same load. A call rests once it has spent `budget`."""
    times: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            if sum(times[name]) < budget:
                start = time.perf_counter()
                call()
                times[name].append(time.perf_counter() - start)
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def resident_megabytes(field: str = "VmRSS") -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def with_peak(call: Callable[[], Any]) -> tuple[Any, float]:
    """The call's result, and by how many MB the process grew at its peak. That is NaN, except on Linux."""
    gc.collect()
    try:
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        before = resident_megabytes()
    except OSError, AttributeError, TypeError:
        return call(), np.nan
    return call(), resident_megabytes("VmHWM") - before


def traced_megabytes(call: Callable[[], Any]) -> float:
    """The peak of what Python and NumPy allocate during the call. Unlike `with_peak`, it is exact for small arrays."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def markdown(rows: list[Row]) -> str:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    lines = [columns, ["---"] * len(columns), *([_cell(row.get(name, "")) for name in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if value >= 10 else f"{value:.2f}" if value >= 0.1 else f"{value:.1g}"
