"""Fit seeded random models with pumice and with lavaan, and count where they differ.

usage: python benchmarks/differential.py [--models 300] [--seed 1] [--cache FOLDER]
       python benchmarks/differential.py --ordinal [--models 120] [--seed 1] [--cache FOLDER]
       python benchmarks/differential.py --hard [FAMILY ...] [--models 1080] [--cache FILE]
       python benchmarks/differential.py --show twin-17 [--cache FILE]

Needs Rscript with lavaan and jsonlite. Where the two differ, lavaan is run once more from pumice's
estimates: if it then agrees, its first run had stopped short or at another optimum. The exit status
is 1 if pumice has a lower likelihood, fails where lavaan converges, or differs without a reason.

For ordinal models, minus half the fit function takes the place of the log-likelihood.
The hard families are in differential_hard.py, and their check is in differential_maxima.py.
"""

import argparse
import hashlib
import json
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import differential_maxima
import differential_ordinal
import pumice
from differential_hard import FAMILIES
from differential_maxima import LOGLIK, ROOT
from differential_models import Problem, draw

ESTIMATE = 1e-2  # in standard errors
RELATIVE = 1e-3  # for standard errors and test statistics
AGREE = "same log-likelihood, estimates, errors and tests"


def ask_lavaan(questions: list[tuple[Problem, list]], cache: Path) -> list[dict]:
    """lavaan's answer for each problem and start values. Files are named by their content."""

    def store(text: str, suffix: str) -> Path:
        path = cache / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.{suffix}"
        path.write_text(text)
        return path

    answers, paths = {}, []
    for problem, start in questions:
        data = store(problem.data.to_csv(index=False), "csv").name
        question = {"call": problem.call, "model": problem.model, "options": problem.options}
        paths.append(store(json.dumps(question | {"data": data, "start": start}), "question.json"))
        answers[paths[-1]] = paths[-1].with_name(paths[-1].name.replace("question", "answer"))
    if unanswered := [path for path in paths if not answers[path].exists()]:
        subprocess.run(["Rscript", "benchmarks/differential.R", *unanswered], cwd=ROOT, check=True)
    return [json.loads(answers[path].read_text()) for path in paths]


def table(stored: dict) -> pd.DataFrame:
    return pd.DataFrame(stored["columns"], stored["index"], dtype=float)


def estimates(fit: pumice.Fit) -> pd.DataFrame:
    """The estimates under the row names that the R side gives them."""

    def name(lhs: str, op: str, rhs: str, group: int) -> str:
        lhs, rhs = sorted((lhs, rhs)) if op == "~~" else (lhs, rhs)
        return lhs if op == ":=" else f"{lhs}{op}{rhs}" + f".g{group}" * (group > 1)

    frame = fit.parameter_estimates()
    return frame.set_axis([name(*key) for key in frame[["lhs", "op", "rhs", "group"]].to_numpy()])


def start_values(problem: Problem, fit: pumice.Fit) -> list[dict]:
    frame = fit.parameter_estimates(auxiliary={"auxiliaries", "FIML"} <= set(problem.traits))
    frame = frame.loc[frame["op"] != ":=", ["lhs", "op", "rhs", "group", "est"]]
    frame["est"] = [float(f"{value:.7g}") for value in frame["est"]]
    return frame.assign(block=frame["group"]).to_dict("records")


def advantage(problem: Problem, fit: pumice.Fit, answer: dict) -> float:
    """Our log-likelihood less lavaan's; for two-stage fits, that of the second stage."""
    if "two-stage" in problem.traits or "ordered" in problem.options:
        theirs, ours = table(answer["tests"]), fit.test_statistics()
        return (theirs["stat"]["standard"] - ours["stat"]["standard"]) / 2
    return fit.fit_measures("logl").item() - answer["logl"]


def differences(problem: Problem, fit: pumice.Fit, answer: dict) -> list[str]:
    """Which of the estimates, errors and tests differ, each with its largest gap."""
    theirs, ours = table(answer["estimates"]), estimates(fit)
    if set(theirs.index) != set(ours.index):
        return ["parameters"]
    skipped = [name for name in ours.index if name.split(".g")[0] in problem.uncompared]
    theirs, ours = theirs.drop(skipped), ours.drop(skipped)
    tests = table(answer["tests"])
    tests = tests[(tests["df"] > 0) | (tests.index == "standard")][["stat", "df"]]
    own_tests = fit.test_statistics().reindex(tests.index)[["stat", "df"]]
    size = theirs["se"] + 1e-4 * (1 + theirs["est"].abs()) * (theirs["se"] == 0)
    gaps = {
        "estimates": ((ours["est"] - theirs["est"]) / size, ESTIMATE),
        "errors": ((ours["se"] - theirs["se"]) / size, RELATIVE),
        "tests": ((own_tests - tests) / (1 + tests), RELATIVE),
    }
    largest = {name: (np.abs(gap.to_numpy()).max(), limit) for name, (gap, limit) in gaps.items()}
    return [f"{name} {gap:.2g}" for name, (gap, limit) in largest.items() if not gap <= limit]


def verdict(problem: Problem, fit: pumice.Fit, answer: dict) -> tuple[str, str]:
    """The kind of outcome, in capitals if it is a fault of ours or unexplained, and its detail."""
    if not answer["converged"]:
        return ("only pumice converges" if fit.converged else "neither converges"), ""
    if not fit.converged:
        return "ONLY LAVAAN CONVERGES", ""
    gain = advantage(problem, fit, answer)
    if gain > LOGLIK:
        return "pumice has the higher log-likelihood", f"by {gain:.3g}"
    if not gain >= -LOGLIK:
        return "PUMICE HAS THE LOWER LOG-LIKELIHOOD", f"by {-gain:.3g}"
    found = differences(problem, fit, answer)
    return ("same log-likelihood, other figures differ", ", ".join(found)) if found else (AGREE, "")


def run(problems: list[Problem], cache: Path) -> bool:
    answers = ask_lavaan([(problem, []) for problem in problems], cache)
    fits = [getattr(pumice, p.call)(p.model, p.data, progress=False, **p.options) for p in problems]
    outcomes, details = map(list, zip(*map(verdict, problems, fits, answers), strict=True))
    again = [i for i, outcome in enumerate(outcomes) if outcome != AGREE and fits[i].converged]
    restarts = [(problems[i], start_values(problems[i], fits[i])) for i in again]
    for i, answer in zip(again, ask_lavaan(restarts, cache), strict=True):
        outcome, detail = verdict(problems[i], fits[i], answer)
        outcomes[i] += "; restarted, lavaan agrees" if outcome == AGREE else "; UNEXPLAINED"
        details[i] += f" (restarted: {outcome} {detail})" * (outcome != AGREE)
    for i, outcome in enumerate(outcomes):
        if outcome != AGREE:
            print(f"model {i} ({', '.join(problems[i].traits)}): {outcome} {details[i]}".rstrip())
    traits = Counter(trait for problem in problems for trait in problem.traits)
    print(
        f"\n{len(problems)} models:", ", ".join(f"{n} {trait}" for trait, n in traits.most_common())
    )
    for outcome, count in Counter(outcomes).most_common():
        print(f"{count:5}  {outcome}")
    return not any(word.isupper() for outcome in outcomes for word in outcome.split())


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--models", type=int, help="300, or 120 ordinal or of each hard family")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--cache", type=Path, help="keeps lavaan's answers: a folder, or a file for hard models"
    )
    hard = parser.add_mutually_exclusive_group()
    hard.add_argument("--hard", nargs="*", choices=FAMILIES, help="these hard families, or all")
    hard.add_argument("--ordinal", action="store_true", help="models with ordinal variables")
    hard.add_argument("--show", metavar="ID", help="one hard model, with its fits and their notes")
    parser.add_argument(
        "--patient",
        action="store_true",
        help="give lavaan its default retries on the hard models that one short attempt fails",
    )
    arguments = parser.parse_args()
    models, seed, patient = arguments.models, arguments.seed, arguments.patient
    warnings.simplefilter("ignore", pumice.PumiceWarning)
    with tempfile.TemporaryDirectory() as scratch:
        file = arguments.cache or Path(scratch, "answers.json")
        if arguments.show:
            passed = differential_maxima.show(arguments.show, seed, file, patient)
        elif arguments.hard is not None:
            families = list(dict.fromkeys(arguments.hard or FAMILIES))
            models = models or 120 * len(families)
            passed = differential_maxima.run(families, models, seed, file, patient)
        else:
            folder = (arguments.cache or Path(scratch)).resolve()
            folder.mkdir(parents=True, exist_ok=True)
            drawn, usual = (differential_ordinal.draw, 120) if arguments.ordinal else (draw, 300)
            passed = run([drawn(seed, number) for number in range(models or usual)], folder)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
