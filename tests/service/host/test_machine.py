import ctypes
import os
import struct
from types import SimpleNamespace

import pytest

from service.host.machine import resident_bytes, usable_cores, usable_memory

V1 = "4:memory:/pod/one\n1:cpu,cpuacct:/pod/one\n0::/\n"
PERIOD = {"cpu/cpu.cfs_period_us": "100000\n", "cpu/pod/cpu.cfs_period_us": "100000\n"}


def lay_out(root, groups, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, **files}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 8),
        ("0::/a/b\n", {"a/b/cpu.max": "max 100000\n", "a/cpu.max": "50000 100000\n"}, 1),
        (V1, PERIOD | {"cpu/cpu.cfs_quota_us": "200000\n"}, 2),
        (V1, PERIOD | {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/pod/cpu.cfs_quota_us": "400000\n"}, 4),
        (V1, PERIOD | {"cpu/cpu.cfs_quota_us": "-1\n"}, 8),
        ("", {}, 8),
    ],
)
def test_a_quota_of_either_cgroup_version_caps_the_cores(
    tmp_path, monkeypatch, groups, files, cores
):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert usable_cores(lay_out(tmp_path, groups, files)) == cores


@pytest.mark.parametrize(
    ("groups", "name"), [("0::/\n", "memory.max"), (V1, "memory/pod/memory.limit_in_bytes")]
)
def test_a_limit_of_either_cgroup_version_caps_the_memory(tmp_path, groups, name):
    assert usable_memory(tmp_path) > 10**8
    assert usable_memory(lay_out(tmp_path, groups, {name: "100000000\n"})) == 10**8


def test_on_macos_memory_is_the_physical_footprint(monkeypatch):
    """The call is staged, with the layout of Apple's header: a UUID, then ten counters."""

    def proc_pid_rusage(pid, flavour, usage):
        resident, footprint = 111, 222
        filled = struct.pack("16s10Q", b"uuid", 1, 2, 3, 4, 5, 6, resident, footprint, 7, 8)
        assert (flavour, ctypes.sizeof(usage)) == (0, len(filled))
        ctypes.memmove(usage, filled, len(filled))
        return 0 if pid == os.getpid() else -1

    library = SimpleNamespace(proc_pid_rusage=proc_pid_rusage)
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    monkeypatch.setattr("service.host.machine._system_library", lambda: library)
    assert (resident_bytes(), resident_bytes(os.getpid() + 1)) == (222, 0)
