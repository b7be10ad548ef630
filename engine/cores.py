"""How many of the processor's cores to use."""

import os


def all_cores() -> int:
    """Those that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_cores() -> int:
    """For one head. `OMP_NUM_THREADS` limits them, as a batch does for its workers."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(all_cores(), max(int(limit), 1)) if limit.isdecimal() else all_cores()
