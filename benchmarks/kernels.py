"""The choice of OpenBLAS's kernel, which a virtual machine's processor often misleads."""

import os
import re
import subprocess
import sys
from pathlib import Path

_NEEDS = {"SkylakeX": "avx512dq", "Haswell": "avx2"}  # the processor's flag for each kernel
_CLEARLY = 0.8  # of the time of OpenBLAS's own choice, which is otherwise kept
_TRIAL = """
import numpy as np, threadpoolctl, timeit
t = np.random.default_rng(0).standard_normal((1000, 1000))
print(threadpoolctl.threadpool_info()[0].get("architecture") or "default")
print(min(timeit.repeat(lambda: t.T @ t, number=1, repeat=20)))
"""


def use_fastest_kernel() -> None:
    """Give it to every process that is started later, R's too, unless the user has chosen one."""
    cpuinfo = Path("/proc/cpuinfo")
    if "OPENBLAS_CORETYPE" in os.environ or not cpuinfo.exists():
        return
    flags, (own, seconds) = set(re.findall(r"\w+", cpuinfo.read_text())), _trial()
    others = [name for name, flag in _NEEDS.items() if flag in flags and name != own]
    times = {name: _trial(OPENBLAS_CORETYPE=name)[1] for name in others}
    if times and min(times.values()) < _CLEARLY * seconds:
        os.environ["OPENBLAS_CORETYPE"] = min(times, key=times.get)


def kernel_in_use() -> str:
    """That of the processes that are started from this one."""
    return _trial()[0]


def _trial(**variables: str) -> tuple[str, float]:
    environment = os.environ | variables | {"OPENBLAS_NUM_THREADS": "1"}
    printed = subprocess.check_output([sys.executable, "-c", _TRIAL], env=environment, text=True)
    name, seconds = printed.split()
    return name, float(seconds)
