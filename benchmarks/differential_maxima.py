"""Check that every way of writing a hard model reaches the best maximum that any fit finds.

The rivals of a fit are our fits of the other ways and lavaan's of the first, where they converge.
A rival with a negative factor variance does not count against a way that cannot express one.
"""

import hashlib
import json
import subprocess
import tempfile
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tabulate import tabulate

from differential_hard import HardProblem, Way, draw

ROOT = Path(__file__).resolve().parents[1]
LOGLIK = 1e-3  # absolute
# By default lavaan tries four starts of 10,000 iterations, and its failures take most of the time.
QUICK = {"optim_attempts": 1, "control": {"iter.max": 500}}
FAULTS = {
    "fails": "a way does not converge, though a rival does",
    "lower": "a way converges to a lower log-likelihood than a rival",
    "fails*": "as fails, but every such rival is inadmissible",
    "lower*": "as lower, but every such rival is inadmissible",
    "unidentified": "a way converges and is called unidentified",
    "no errors": "a way converges and is called identified, but lacks standard errors",
    "raises": "a way raises an exception",
}


@dataclass
class Result:
    converged: bool
    logl: float = np.nan
    admissible: bool = False
    negative: Sequence[str] = ()  # the factors with a negative variance
    identified: bool = True
    standard_errors: bool = True
    error: str = ""
    notes: Sequence[str] = ()

    def __str__(self) -> str:
        if not self.converged:
            return self.error or "not converged"
        remarks = {
            "inadmissible": not self.admissible,
            f"negative variance of {' '.join(self.negative)}": bool(self.negative),
            "unidentified": not self.identified,
            "no standard errors": not self.standard_errors,
        }
        return ", ".join([f"logl {self.logl:.4f}", *(text for text, on in remarks.items() if on)])


def ask_lavaan(problems: list[HardProblem], cache: Path, patient: bool) -> list[Result]:
    """One short attempt at each problem. If patient, those that fail get lavaan's defaults."""
    results = lavaan_results(problems, QUICK, cache)
    failed = [i for i, result in enumerate(results) if patient and not result.converged]
    again = lavaan_results([problems[i] for i in failed], {}, cache)
    for i, result in zip(failed, again, strict=True):
        results[i] = result
    return results


def lavaan_results(problems: list[HardProblem], effort: dict, cache: Path) -> list[Result]:
    """lavaan's result for each problem's first way. The cache is keyed by model and data."""

    def question(problem: HardProblem) -> str:
        way = next(iter(problem.ways.values()))
        options = problem.options | way.options | effort
        spec = {"call": problem.call, "model": way.model, "options": options}
        return json.dumps(spec | {"data": problem.data.to_csv(index=False)})

    questions = [question(problem) for problem in problems]
    keys = [hashlib.sha256(text.encode()).hexdigest()[:16] for text in questions]
    known = json.loads(cache.read_text()) if cache.exists() else {}
    if asked := {key: text for key, text in zip(keys, questions, strict=True) if key not in known}:
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "questions.jsonl")
            path.write_text("\n".join(asked.values()) + "\n")
            command = ["Rscript", "benchmarks/differential_hard.R", path]
            with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
                answers = (line for line in process.stdout if line.startswith("answer "))
                for key, answer in zip(asked, answers, strict=True):
                    known[key] = json.loads(answer.removeprefix("answer "))
                    cache.write_text(json.dumps(known))
    return [Result(**known[key]) for key in keys]


def ask_pumice(problem: HardProblem, way: str) -> Result:
    try:
        fit = problem.fit(way)
        if not fit.converged:
            return Result(False, notes=fit.notes)
        rows = fit.parameter_estimates()
        factors = rows["lhs"].isin(rows["lhs"][rows["op"] == "=~"])
        variances = factors & (rows["op"] == "~~") & (rows["lhs"] == rows["rhs"])
        negative = rows["lhs"][variances & (rows["est"] < 0)]
        return Result(
            converged=True,
            logl=fit.fit_measures("logl").item(),
            admissible=fit.admissible,
            negative=[name for name in negative if not name.startswith(problem.ways[way].squared)],
            identified=fit.identified,
            standard_errors=np.isfinite(rows["se"]).all(),
            notes=fit.notes,
        )
    except Exception as error:  # a fault to report like any other
        return Result(False, error=f"{type(error).__name__}: {error}")


def faults(result: Result, way: Way, everyone: list[Result]) -> list[str]:
    """The keys of FAULTS that hold for one of our fits."""
    if result.error:
        return ["raises"]
    rivals = [
        rival
        for rival in everyone
        if rival.converged and not any(name.startswith(way.squared) for name in rival.negative)
    ]
    found = []
    if better := [rival for rival in rivals if not result.logl >= rival.logl - LOGLIK]:
        star = "" if any(rival.admissible for rival in better) else "*"
        found.append(("lower" if result.converged else "fails") + star)
    if not result.identified:
        found.append("unidentified")
    elif not result.standard_errors:
        found.append("no errors")
    return found


def judge(problem: HardProblem, lavaan: Result) -> dict[str, tuple[Result, list[str]]]:
    """Our result and its faults, for each way."""
    ours = {way: ask_pumice(problem, way) for way in problem.ways}
    everyone = [lavaan, *ours.values()]
    return {
        way: (result, faults(result, problem.ways[way], everyone)) for way, result in ours.items()
    }


def show(name: str, seed: int, cache: Path, patient: bool) -> bool:
    """Print one model in all its ways, with every result. True if there is no fault."""
    problem = draw(name, seed)
    (lavaan,) = ask_lavaan([problem], cache, patient)
    verdicts = judge(problem, lavaan)
    print(f"{name}: {', '.join([f'{problem.rows} rows', *problem.traits])}")
    for way, (result, _) in verdicts.items():
        written = problem.ways[way]
        print(f"\n# {way}: {problem.call}, {problem.options | written.options}\n{written.model}")
        for note in result.notes:
            print(f"# Note: {note}")
    rows = [(way, str(result), ", ".join(found)) for way, (result, found) in verdicts.items()]
    print("", tabulate([*rows, (f"lavaan, {rows[0][0]}", str(lavaan), "")]), sep="\n")
    return not any(found for _, found in verdicts.values())


def run(families: list[str], models: int, seed: int, cache: Path, patient: bool) -> bool:
    """Print the faults of so many models, shared among the families. True if there are none."""
    names = [f"{families[i % len(families)]}-{i // len(families)}" for i in range(models)]
    problems = [draw(name, seed) for name in names]
    counts, offenders = defaultdict(Counter), defaultdict(list)
    answers = ask_lavaan(problems, cache, patient)
    for name, problem, lavaan in zip(names, problems, answers, strict=True):
        family, verdicts = name.partition("-")[0], judge(problem, lavaan).values()
        converged = [result.converged for result, _ in verdicts]
        found = {fault for _, own in verdicts for fault in own}
        for fault in found:
            offenders[fault, family].append(name)
        if lavaan.error:
            print(f"{name}: lavaan stops with {lavaan.error.strip()}")
        counts[family].update(
            dict.fromkeys(found, 1),
            models=1,
            FIML="FIML" in problem.traits,
            fits=len(verdicts),
            lavaan=lavaan.converged,
            pumice=converged[0],
            nobody=not (lavaan.converged or any(converged)),
            faulty=bool(found),
        )
    for fault, meaning in FAULTS.items():
        if lists := [offenders[fault, family] for family in families if offenders[fault, family]]:
            print(f"{fault}: {meaning}", *(" ".join(ids) for ids in lists), sep="\n    ")
    counts["all"] = sum(counts.values(), Counter())
    columns = ["models", "FIML", "fits", "lavaan", "pumice", "nobody", *FAULTS, "faulty"]
    rows = [[family, *(count[column] for column in columns)] for family, count in counts.items()]
    print("", tabulate(rows, ["family", *columns]), sep="\n")
    print("\nlavaan, pumice: converges on the first way. nobody: no fit converges on any way.")
    return not counts["all"]["faulty"]
