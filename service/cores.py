"""How many cores this process may really use."""

import math
import os
from pathlib import Path


def usable_cores(cgroup_quota: Path = Path("/sys/fs/cgroup/cpu.max")) -> int:
    """The cores we may be scheduled on, or a container's CPU quota if that is smaller."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        quota, period = cgroup_quota.read_text().split()
        return min(cores or 1, math.ceil(int(quota) / int(period)))
    except (OSError, ValueError):  # no cgroup, or the quota "max"
        return cores or 1
