"""The memory that is free, on the machine and in a container."""

from types import SimpleNamespace

import psutil
import pytest

from pumice import DataError, limits

GIB = 2**30


def test_memory_in_use_counts(monkeypatch):
    machine = SimpleNamespace(available=GIB / 10, total=16 * GIB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: machine)
    limits.check_memory(GIB / 20, "this", "")
    with pytest.raises(DataError, match=r"2.0 GiB.*16.0 GiB, and 0.1 GiB are free"):
        limits.check_memory(2 * GIB, "that", "")


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step",
            "sys/fs/cgroup/job/step/memory.max": "max",
            "sys/fs/cgroup/job/memory.max": 1000,
            "sys/fs/cgroup/job/memory.current": 700,
            "sys/fs/cgroup/job/memory.stat": "anon 600\ninactive_file 100",
        },
        {
            "proc/self/cgroup": "5:cpu:/\n4:memory:/docker/abc",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": 1000,
            "sys/fs/cgroup/memory/memory.usage_in_bytes": 600,
        },
    ],
    ids=["version 2", "version 1"],
)
def test_control_groups(tmp_path, files):
    assert not list(limits.container_room(tmp_path))
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert list(limits.container_room(tmp_path)) == [(400, 1000)]
