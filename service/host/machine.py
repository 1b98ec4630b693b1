"""How many cores and how much memory this process may really use, and how much it holds.

In a container the system still reports the whole machine. The true limits are in the files of the
process's control group (cgroup), of which Linux has two versions.
"""

import contextlib
import ctypes
import functools
import gc
import math
import os
import platform
from collections.abc import Iterator
from pathlib import Path

import psutil

WORTH_GIVING_BACK = 32 * 2**20
"""The growth after which a worker calls `give_memory_back`. That takes milliseconds, which would
show in a small call's latency (benchmarks/service_load.py) and is nothing beside a large one."""
_PHYSICAL_FOOTPRINT = 9
"""The place of `ri_phys_footprint`, in 8-byte words."""


def usable_cores(root: Path = Path("/")) -> int:
    """The cores we may be scheduled on, or a container's CPU quota if that is smaller."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [
        *_limits(root, "", "cpu.max"),
        *_limits(root, "cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    ]
    return min([cores or 1, *(math.ceil(quota / period) for quota, period in quotas)])


def usable_memory(root: Path = Path("/")) -> int:
    """The machine's memory in bytes, or a container's limit if that is smaller."""
    limits = [*_limits(root, "", "memory.max"), *_limits(root, "memory", "memory.limit_in_bytes")]
    return min([int(psutil.virtual_memory().total), *(limit for (limit,) in limits)])


def resident_bytes(pid: int | None = None) -> int:
    """The memory that a process holds, by default this one; 0 if it has gone."""
    if platform.system() == "Darwin":
        return _footprint(pid or os.getpid())
    try:
        return int(psutil.Process(pid).memory_info().rss)
    except psutil.Error:
        return 0


def _footprint(pid: int) -> int:
    """On macOS the resident size leaves out compressed pages, and keeps freed ones."""
    usage = (ctypes.c_uint64 * 12)()  # rusage_info_v0 of <sys/resource.h>
    failed = _system_library().proc_pid_rusage(pid, 0, usage)
    return 0 if failed else int(usage[_PHYSICAL_FOOTPRINT])


@functools.cache
def _system_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def give_memory_back() -> None:
    """Hand what a large task has freed to the system, so that the next is not charged with it."""
    gc.collect()
    with contextlib.suppress(AttributeError):  # only glibc has it, and only glibc needs it
        _system_library().malloc_trim(0)


@contextlib.contextmanager
def no_collection() -> Iterator[None]:
    """For work that makes a great many objects and few cycles, so that looking for any is waste."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@contextlib.contextmanager
def loading_for_good() -> Iterator[None]:
    """For imports: the collector skips what they make, now and later, so a start is quicker."""
    with no_collection():
        yield
        gc.freeze()


def _limits(root: Path, controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files of our cgroup and of each above it. Version 2 has no controller.

    A container may see its own group as the top, whatever path the kernel gives for it.
    """
    group = Path("/")
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                group = Path(path)
    for level in (group, *group.parents):
        folder = root / "sys/fs/cgroup" / controller / level.relative_to("/")
        with contextlib.suppress(OSError, ValueError):  # no such group, or the limit "max"
            numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
            if min(numbers) > 0:  # version 1 writes -1 for none
                yield numbers
