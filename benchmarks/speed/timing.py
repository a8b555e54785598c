"""Timing on a machine whose speed drifts."""

import os
import time
from collections.abc import Callable, Mapping
from statistics import median

_ALLOWED = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


def use_cores(count: int) -> None:
    if _ALLOWED:
        os.sched_setaffinity(0, _ALLOWED[:count])


def seconds_in_turn(jobs: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """Each job's median time. They take turns, so that a slow spell falls on all alike."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(repeats):
        for name, job in jobs.items():
            started = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - started)
    return {name: median(own) for name, own in times.items()}
