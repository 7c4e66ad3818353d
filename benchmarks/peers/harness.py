"""What the Python runners share: read a job, time an analysis, write the result.

A runner is started with a folder that holds ``job.json`` and the data. It warms up, prints
``ready``, repeats the analysis until the job's time is spent, and writes ``result.json``.
``harness.R`` does the same for R.
"""

import json
import re
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd


def serve(analyse, answers, version, forget=None):
    """Time ``analyse(problem, data)``, then ask ``answers`` for the figures of its last fit.

    `forget` empties the tool's caches between repetitions, after which it warms up again.
    """
    folder = Path(sys.argv[1])
    job = json.loads((folder / "job.json").read_text())
    warm_up, problem = job["warm_up"], job["problem"]
    small, data = (_load(folder, each) for each in (warm_up, problem))

    analyse(warm_up, small)
    print("ready", flush=True)
    seconds, clock = [], time.process_time if job["cpu"] else time.perf_counter
    while True:
        start = clock()
        fit = analyse(problem, data)
        seconds.append(clock() - start)
        if sum(seconds) >= job["enough_seconds"] or len(seconds) == job["most_repetitions"]:
            break
        del fit
        if forget:
            forget()
            analyse(warm_up, small)

    result = {"seconds": seconds, "peak_mib": _peak_mib(), "version": version}
    (folder / "result.json").write_text(json.dumps(result | answers(fit, problem)))


def _load(folder, problem):
    values = np.load(folder / f"{problem['name']}.npy")
    return pd.DataFrame(values, columns=problem["columns"], copy=False)


def _peak_mib():
    """Linux's high-water mark, which unlike ``ru_maxrss`` is not inherited from the parent."""
    status = Path("/proc/self/status")
    if not status.exists():
        return None
    return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) / 1024
