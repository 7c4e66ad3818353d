"""The speed benchmark's results beside its targets, as Markdown."""

import os
import platform
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path

from tabulate import tabulate
from threadpoolctl import threadpool_info

from kernels import kernel_in_use
from measure import Run, Tool, distance_from_truth
from workloads import ORDINAL_ROW_SERIES, ROW_SERIES, TWO_LEVEL_ROW_SERIES, Workload

Check = tuple[str, str, bool | None]
"""A target, the measured figure, and whether it is met (None if that cannot be told)."""


@dataclass
class Result:
    """Everything measured on one workload."""

    workload: Workload
    runs: dict[str, Run] = field(default_factory=dict)
    two_workers: Run | None = None
    default_threads: Run | None = None
    release: Run | None = None
    apart: Run | None = None
    product_seconds: float | None = None
    shared_product_seconds: float | None = None  # on all cores, which a busy host may not give

    def keep_fastest(self, other: "Result") -> None:
        """Of two rounds, since a shared host only ever adds time. A failure in either stands."""
        self.runs["pumice"] = _faster(self.runs["pumice"], other.runs["pumice"])
        for name in ("two_workers", "default_threads", "release", "apart"):
            if run := getattr(self, name):
                setattr(self, name, _faster(run, getattr(other, name)))
        for name in ("product_seconds", "shared_product_seconds"):
            if seconds := getattr(self, name):
                setattr(self, name, min(seconds, getattr(other, name)))


def _faster(*runs: Run) -> Run:
    return min(runs, key=lambda run: run.seconds if run.status == "ok" else 0)


def report(results: list[Result], tools: list[Tool], import_seconds: float | None) -> str:
    times = [
        [result.workload.name, result.workload.title, *map(describe, result.runs.values())]
        for result in results
    ]
    checks = [(result.workload.name, *check) for result in results for check in _checks(result)]
    checks += _linearity_checks(results)
    if import_seconds is not None:
        checks.append(
            ("import", "adds at most 0.2 s", _time(import_seconds), import_seconds <= 0.2)
        )
    verdict = {True: "yes", False: "**no**", None: "unknown"}
    targets = [[*check, verdict[met]] for *check, met in checks]

    notes = [f"{tool.name}: {tool.omits}." for tool in tools if tool.omits]
    notes += [
        f"{name} on {result.workload.name}: {run.detail}."
        for result in results
        for name, run in result.runs.items()
        if run.detail
    ]
    sections = [
        "Median time and peak memory, with one BLAS thread:",
        tabulate(times, ["Name", "Workload", *(tool.name for tool in tools)], "github"),
        tabulate(targets, ["Name", "Target", "Measured", "Met"], "github") if targets else "",
        "\n".join(f"- {note}" for note in notes),
        setting(results),
    ]
    return "\n\n".join(filter(None, sections))


def describe(run: Run) -> str:
    if run.seconds is None:
        return run.status
    if run.status == "timed out":
        return f"over {_time(run.seconds)}"
    if run.status == "disagrees":
        return f"another answer ({_time(run.seconds)})"
    return _time(run.seconds) + (f", {run.peak_mib:,.0f} MiB" if run.peak_mib else "")


def setting(results: list[Result]) -> str:
    """The versions and the hardware."""
    tools = dict.fromkeys(run.version for result in results for run in result.runs.values())
    stack = [f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas")]
    kernel = f"{{internal_api}} {{version}} with the {kernel_in_use()} kernel"
    blas = [kernel.format_map(library) for library in threadpool_info()[:1]]
    software = [*filter(None, tools), f"Python {platform.python_version()}", *stack, *blas]
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    return f"{'; '.join(software)}.\n{processor}, {os.cpu_count()} cores, {platform.system()}."


def _checks(result: Result) -> Iterator[Check]:
    workload, own = result.workload, result.runs.get("pumice")
    if own is None or own.status != "ok":
        return
    peers = {
        name: run
        for name, run in result.runs.items()
        if name != "pumice" and run.status in ("ok", "timed out")
    }
    if workload.times_lavaan:
        yield _speed_up(
            f"{workload.times_lavaan:,}× lavaan", workload.times_lavaan, own, peers.get("lavaan")
        )
    if peers:
        fastest = min(peers, key=lambda name: peers[name].seconds)
        yield _speed_up(f"no slower than the fastest peer ({fastest})", 1, own, peers[fastest])
    all_cores = result.default_threads if workload.uses_cores else None
    if workload.known_truth:
        distance = distance_from_truth(own)
        yield "agrees with the population", distance or "within chance", not distance
    if workload.most_products:
        timed = all_cores or own
        products = (timed.seconds or float("nan")) / result.product_seconds
        measured = f"{products:.1f} of {_time(result.product_seconds)}"
        target = "{} products for {:,} × {:,}".format(
            workload.most_products, *workload.product_shape
        )
        yield (
            target + ", on all cores" * bool(all_cores),
            measured,
            products <= workload.most_products,
        )
    if result.apart:
        yield _at_most("the groups apart", workload.most_times_apart, own, result.apart)
    if result.release:
        yield _at_most("the release", workload.most_times_release, own, result.release)
    if all_cores:
        target, measured, met = _speed_up("1.5× on all cores", 1.5, all_cores, own)
        gain = result.product_seconds / result.shared_product_seconds
        yield target, f"{measured}; the product gains {gain:.2f}×", met
    if workload.most_mib and own.peak_mib:
        target = f"at most {workload.most_mib:,.0f} MiB"
        yield target, f"{own.peak_mib:,.0f} MiB", own.peak_mib <= workload.most_mib
    if result.two_workers:
        yield _speed_up("1.7× on two workers", 1.7, result.two_workers, own)
    if threaded := result.default_threads:
        target, one_thread = "default threads take at most 1.2× the time", result.two_workers or own
        if threaded.status == one_thread.status == "ok":
            ratio = threaded.seconds / one_thread.seconds
            yield target, f"{ratio:.2f}×", ratio <= 1.2
        else:
            yield target, threaded.detail or one_thread.detail, False


def _at_most(what: str, allowed: float, own: Run, other: Run) -> Check:
    target = f"at most {allowed:.2g}× {what}, with the same answer"
    if other.status != "ok":
        return target, other.detail[-60:], False if other.status == "disagrees" else None
    ratio = own.seconds / other.seconds
    return target, f"{ratio:.2f}× {_time(other.seconds)}", ratio <= allowed


def _speed_up(target: str, wanted: float, own: Run, other: Run | None) -> Check:
    if own.status != "ok":
        return target, own.detail, False
    if other is None:
        return target, "no time to compare with", None
    ratio = other.seconds / own.seconds
    figure = f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.2f}×"
    if other.status == "timed out":
        return target, f"over {figure}", True if ratio >= wanted else None
    return target, figure, ratio >= wanted


def _linearity_checks(results: list[Result]) -> Iterator[tuple[str, str, str, bool]]:
    seconds = {
        result.workload.name: run.seconds
        for result in results
        if (run := result.runs.get("pumice")) and run.status == "ok"
    }
    names = (
        [workload.name for workload in series]
        for series in (ROW_SERIES, ORDINAL_ROW_SERIES, TWO_LEVEL_ROW_SERIES)
    )
    for fewer, more in (pair for series in names for pair in pairwise(series)):
        if fewer in seconds and more in seconds:
            ratio = seconds[more] / seconds[fewer]
            yield more, f"linear in rows: at most 12× {fewer}", f"{ratio:.1f}×", ratio <= 12


def _time(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"
