"""Measurements, each made in a process of its own."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from workloads import LOADINGS, Workload, warm_up_for

RUNNERS = Path(__file__).resolve().parent / "peers"
THREAD_VARIABLES = [
    f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR")
] + ["VECLIB_MAXIMUM_THREADS"]
_DESCRIBED = "name", "model", "method", "auxiliary", "groups", "fit_measures"


@dataclass(frozen=True)
class Tool:
    """A program under test, and what it leaves out of the analysis."""

    name: str
    interpreter: str
    runner: str
    draws: int
    imports: str
    """Code that fails if the tool is not installed."""
    unsupported: tuple[str, ...] = ()
    omits: str = ""
    source: str = ""
    """A folder to import it from, in place of the installed one."""

    def is_installed(self) -> bool:
        flag = "-e" if self.runner.endswith(".R") else "-c"
        command = [self.interpreter, flag, self.imports]
        found = shutil.which(self.interpreter)
        return bool(found) and subprocess.run(command, capture_output=True).returncode == 0


PUMICE = Tool("pumice", sys.executable, "run_pumice.py", 20_000, "import pumice")
LAVAAN = Tool(
    "lavaan",
    "Rscript",
    "run_lavaan.R",
    50,
    "find.package('lavaan'); find.package('semTools'); find.package('jsonlite')",
    omits="under two-stage, no residual-based test, and a baseline that restricts the auxiliaries",
)
OPENMX = Tool(
    "OpenMx",
    "Rscript",
    "run_openmx.R",
    100,
    "find.package('OpenMx'); find.package('jsonlite')",
    unsupported=("two.stage", "WLSMV", "EFA", "two-level"),
    omits="no scaled test, robust fit indices, SRMR or two-stage estimator; "
    "a baseline that restricts the auxiliaries",
)
SEMOPY = Tool(
    "semopy",
    sys.executable,
    "run_semopy.py",
    0,
    "import semopy",
    unsupported=("two.stage", "bootstrap", "WLSMV", "EFA", "two-level"),
    omits="no scaled test, robust fit indices, SRMR, two-stage estimator or bootstrap standard "
    "errors; under FIML, no likelihood-ratio test",
)
FACTOR_ANALYZER = Tool(
    "factor_analyzer",
    sys.executable,
    "run_factor_analyzer.py",
    0,
    "import factor_analyzer",
    unsupported=("ML", "FIML", "MLR", "two.stage", "bootstrap", "WLSMV", "two-level"),
    omits="one start of the rotation; no standard errors, test of fit or fit indices; no FIML or "
    "polychoric correlations",
)


@dataclass
class Run:
    """One tool's result on one workload. Bootstrap times are per draw."""

    status: str = "ok"
    """Or "timed out", "disagrees", "failed", "not offered", "not installed", "not tried"."""
    seconds: float | None = None
    """The median time or, after a time-out, the limit."""
    repetitions: int = 0
    peak_mib: float | None = None
    version: str = ""
    chisq: float | None = None
    estimates: dict[str, float] = field(default_factory=dict)
    df: float | None = None
    unique_variances: list[tuple[float, float]] = field(default_factory=list)
    """Their estimates and standard errors."""
    detail: str = ""


def run(
    tool: Tool,
    workload: Workload,
    *,
    limit: float | None = None,
    one_thread: bool = True,
    workers: int = 1,
    cpu: bool = False,
) -> Run:
    """Time a tool on a workload. The time limit starts after its warm-up."""
    draws = tool.draws if workload.method == "bootstrap" else 1
    # A short warm-up is over before the second worker has imported anything.
    warm_up_draws = max(draws // (100 if workers == 1 else 4), 10)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        job = {
            "warm_up": _write_problem(tool, warm_up_for(workload), folder, warm_up_draws, workers),
            "problem": _write_problem(tool, workload, folder, draws, workers),
            "enough_seconds": min(workload.seconds, (limit or np.inf) / 2),
            "most_repetitions": 15,
            "cpu": cpu,
        }
        (folder / "job.json").write_text(json.dumps(job))
        with (
            (folder / "stderr").open("w") as stderr,
            subprocess.Popen(
                [tool.interpreter, tool.runner, folder],
                cwd=RUNNERS,
                env=_environment(one_thread) | ({"PYTHONPATH": tool.source} if tool.source else {}),
                stdout=subprocess.PIPE,
                stderr=stderr,
                text=True,
            ) as process,
        ):
            try:
                next((line for line in process.stdout if line == "ready\n"), None)
                process.communicate(timeout=limit)
            except subprocess.TimeoutExpired:
                return Run("timed out", limit / draws)
            finally:
                process.kill()
        if process.returncode:
            last_words = (folder / "stderr").read_text().strip().splitlines()[-3:]
            return Run("failed", detail=" ".join(line.strip() for line in last_words))
        result = json.loads((folder / "result.json").read_text())
    times = result.pop("seconds")
    return Run(seconds=statistics.median(times) / draws, repetitions=len(times), **result)


def _write_problem(tool: Tool, workload: Workload, folder: Path, draws: int, workers: int) -> dict:
    data = workload.make_data()
    if tool.runner.endswith(".R"):
        data.to_csv(folder / f"{workload.name}.csv", index=False)
    else:
        np.save(folder / f"{workload.name}.npy", data.to_numpy(float))
    described = {key: getattr(workload, key) for key in _DESCRIBED}
    return described | {"columns": list(data.columns), "draws": draws, "workers": workers}


def disagreement(run: Run, reference: Run) -> str:
    """How two answers differ by more than optimisers' tolerances explain, if they do."""
    gaps = [abs(run.estimates.get(key, np.inf) - est) for key, est in reference.estimates.items()]
    if not np.max(gaps) <= 2e-3:
        return f"estimates differ by up to {np.max(gaps):.2g}"
    if None not in (run.chisq, reference.chisq) and not np.isclose(
        run.chisq, reference.chisq, rtol=1e-4, atol=0.01
    ):
        return f"chi-square is {run.chisq:.3f}, against {reference.chisq:.3f}"
    return ""


def distance_from_truth(run: Run) -> str:
    """How an answer for `factor_data` is further from its population than chance explains."""
    est, se = np.transpose(run.unique_variances)
    spread = np.sqrt(np.mean(((est - 1 + np.resize(LOADINGS, len(est)) ** 2) / se) ** 2))
    if not abs(spread - 1) < 4 / np.sqrt(2 * len(est)):
        return f"the unique variances are {spread:.2f} standard errors from the truth"
    if not abs(run.chisq - run.df) < 4 * np.sqrt(2 * run.df):
        return f"chi-square is {run.chisq:.0f} on {run.df:.0f} df"
    return ""


def product_seconds(shape: tuple[int, int], cpu: bool = False, one_thread: bool = True) -> float:
    """The median time of numpy's ``t.T @ t``."""
    return _python_prints(
        "import numpy as np, time, timeit\n"
        f"t = np.random.default_rng(0).standard_normal({shape})\n"
        f"clock = time.{'process_time' if cpu else 'perf_counter'}\n"
        "print(np.median(timeit.repeat(lambda: t.T @ t, timer=clock, number=1, repeat=7)))",
        one_thread,
    )


def import_seconds() -> float:
    """The median time that importing pumice adds to importing numpy, scipy.linalg and pandas.

    The package imports on demand, so the time includes all that `pumice.cfa` needs. The modules
    are compiled first, as an installation leaves them.
    """
    compile_all = "import compileall, pumice; compileall.compile_dir(pumice.__path__[0], quiet=1)"
    subprocess.run([sys.executable, "-c", compile_all], check=True)
    code = (
        "import time, numpy, scipy.linalg, pandas\n"
        "start = time.perf_counter()\n"
        "from pumice import cfa\n"
        "print(time.perf_counter() - start)"
    )
    return statistics.median(_python_prints(code) for _ in range(5))


def _python_prints(code: str, one_thread: bool = True) -> float:
    environment = _environment(one_thread)
    return float(subprocess.check_output([sys.executable, "-c", code], env=environment))


def _environment(one_thread: bool) -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if name not in THREAD_VARIABLES}
    return inherited | dict.fromkeys(THREAD_VARIABLES if one_thread else (), "1")
