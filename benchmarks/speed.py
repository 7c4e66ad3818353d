"""Time pumice beside lavaan, OpenMx, semopy and factor_analyzer, against its targets.

A time runs from a model string and a data frame in memory to the printed summary with fit
measures. Each tool has its own process, one BLAS thread and a warm-up on another problem.
A peer's time counts only if its chi-square, loadings and regressions agree with pumice's.
So does that of an earlier release, of the groups fitted apart, and of the run on all cores.
"""

import argparse
import json
import sys
from dataclasses import asdict, replace
from pathlib import Path

import measure
from kernels import use_fastest_kernel
from measure import FACTOR_ANALYZER, LAVAAN, OPENMX, PUMICE, SEMOPY, Run, Tool
from speed_report import Result, describe, report, setting
from workloads import WORKLOADS, Workload

TOOLS = {tool.name.lower(): tool for tool in (PUMICE, LAVAAN, OPENMX, SEMOPY, FACTOR_ANALYZER)}


def main() -> None:
    arguments = parse_arguments()
    use_fastest_kernel()
    semopy = replace(SEMOPY, interpreter=str(Path(arguments.semopy_python).absolute()))
    tools = [tool for name, tool in (TOOLS | {"semopy": semopy}).items() if name in arguments.tools]
    installed = [tool for tool in tools if tool.is_installed()]

    results = [benchmark(workload, tools, installed, arguments) for workload in arguments.workloads]
    import_seconds = measure.import_seconds() if PUMICE in installed else None
    print(report(results, tools, import_seconds))
    if arguments.json:
        saved = {
            "setting": setting(results),
            "import_seconds": import_seconds,
            "results": [asdict(result) | {"workload": result.workload.name} for result in results],
        }
        arguments.json.write_text(json.dumps(saved, indent=1))


def benchmark(
    workload: Workload, tools: list[Tool], installed: list[Tool], arguments: argparse.Namespace
) -> Result:
    result = Result(workload)
    reference = None
    for tool in tools:
        if tool not in installed:
            run = Run("not installed")
        elif workload.method in tool.unsupported:
            run = Run("not offered")
        elif tool is PUMICE:
            run = measure.run(tool, workload, cpu=arguments.cpu)
        elif workload.is_large and not arguments.peers_on_large:
            run = Run("not tried")
        else:
            run = measure.run(tool, workload, limit=arguments.limit, cpu=arguments.cpu)

        if run.status == "ok":
            reference = reference or run
            if difference := measure.disagreement(run, reference):
                run.status, run.detail = "disagrees", difference
        result.runs[tool.name] = run
        print(f"{workload.name}, {tool.name}: {describe(run)} {run.detail}", file=sys.stderr)

    if PUMICE in tools and result.runs["pumice"].status == "ok":
        compare_with_itself(result, arguments.release, arguments.cpu)
        for _ in range(arguments.rounds - 1):
            again = Result(workload, {"pumice": measure.run(PUMICE, workload, cpu=arguments.cpu)})
            compare_with_itself(again, arguments.release, arguments.cpu)
            result.keep_fastest(again)
    return result


def compare_with_itself(result: Result, release: Path | None, cpu: bool) -> None:
    """pumice with more threads or workers, on each group alone, and in an earlier version."""
    workload, own = result.workload, result.runs["pumice"]
    workers = 2 if workload.method == "bootstrap" else 1
    if release:
        source = str(release.absolute() / "src")
        result.release = measure.run(replace(PUMICE, source=source), workload, cpu=cpu)
    if workload.groups:
        result.apart = measure.run(PUMICE, replace(workload, groups="apart"), cpu=cpu)
    if workers == 2 and not cpu:
        result.two_workers = measure.run(PUMICE, workload, workers=workers)
    if not cpu:
        result.default_threads = measure.run(PUMICE, workload, one_thread=False, workers=workers)
    for other in (result.release, result.apart, result.two_workers, result.default_threads):
        if other and other.status == "ok" and (difference := measure.disagreement(other, own)):
            other.status, other.detail = "disagrees", difference
    if workload.product_shape:
        result.product_seconds = measure.product_seconds(workload.product_shape, cpu)
    if workload.uses_cores and not cpu:
        result.shared_product_seconds = measure.product_seconds(workload.product_shape, cpu, False)


def parse_arguments() -> argparse.Namespace:
    names = [workload.name for workload in WORKLOADS]
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add(
        "workloads",
        nargs="*",
        metavar="WORKLOAD",
        help=f"{', '.join(names)}; or their first letters",
    )
    add("--tools", nargs="+", type=str.lower, choices=list(TOOLS), default=list(TOOLS))
    add("--limit", type=float, default=150, help="seconds allowed to a peer (default: 150)")
    add("--peers-on-large", action="store_true", help="try the peers on the large workloads too")
    add("--semopy-python", default=sys.executable, help="path of an interpreter that has semopy")
    add("--release", type=Path, metavar="FOLDER", help="a checkout of pumice to compare with")
    add("--cpu", action="store_true", help="take processor time, and only on one thread")
    add("--seconds", type=float, default=2, help="for how long a fit is repeated (default: 2)")
    add("--rounds", type=int, default=1, help="of pumice's runs in turn; each one's fastest counts")
    add("--json", type=Path, metavar="FILE", help="save the results here")
    arguments = parser.parse_args()

    wanted = tuple(arguments.workloads) or ("",)
    for start in wanted:
        if not any(name.startswith(start) for name in names):
            parser.error(f"no workload is named {start!r}; choose from {', '.join(names)}")
    chosen = (workload for workload in WORKLOADS if workload.name.startswith(wanted))
    arguments.workloads = [replace(workload, seconds=arguments.seconds) for workload in chosen]
    return arguments


if __name__ == "__main__":
    main()
