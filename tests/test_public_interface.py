"""The released names and signatures. A line of public_interface.txt may be added, never changed.

A signature that gains an argument gets a line of its own, and still has to honour the older ones.
"""

import inspect
import pickle
import re
from pathlib import Path

import pytest

import pumice
from pumice.options import FitOptions
from support import ONE

AIR = pumice.datasets.load("airquality")
# Classes whose members are set on the instance.
INSTANCES = {
    "AuxiliarySuggestion": lambda: pumice.suggest_auxiliary("Ozone ~ Wind", AIR),
    "MissingDescription": lambda: pumice.describe_missing(AIR),
    "SaturatedMoments": lambda: pumice.saturated(AIR),
}


def call(name, function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return name + str(signature.replace(parameters=bare, return_annotation=signature.empty))


def surface():
    for name in pumice.__all__:
        member = getattr(pumice, name)
        if inspect.isfunction(member):
            yield call(name, member)
        elif inspect.isclass(member) and issubclass(member, Exception):
            yield f"{name}({member.__base__.__name__})"
        elif inspect.isclass(member) or inspect.ismodule(member):
            fields = vars(INSTANCES[name]()) if name in INSTANCES else ()
            for part in sorted(getattr(member, "__all__", {*dir(member), *fields})):
                if not part.startswith("_"):
                    found, full = getattr(member, part, None), f"{name}.{part}"
                    yield call(full, found) if callable(found) else full
        else:
            yield name


def honours(current, released):
    """Whether a signature takes every call that a released one did, with the same defaults."""
    old, new = (
        re.fullmatch(r"[\w.]+\((.*?)(?:,? ?\*, (.*))?\)", line).groups("")
        for line in (released, current)
    )
    added = new[0].removeprefix(old[0]).split(", ")
    keywords = set(old[1].split(", ")) - {""} <= set(new[1].split(", "))
    return new[0].startswith(old[0]) and all("=" in each for each in added if each) and keywords


def test_names_and_signatures():
    pinned = (Path(__file__).parent / "public_interface.txt").read_text(encoding="utf-8")
    current = {line.partition("(")[0]: line for line in surface()}
    assert set(current.values()) - set(pinned.splitlines()) == set()
    for line in pinned.splitlines():
        now = current[line.partition("(")[0]]
        assert now == line or honours(now, line)
    assert dir(pumice) == sorted(pumice.__all__)


def test_the_manual_covers_every_name_and_option():
    manual = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    names = [line.partition("(")[0].rpartition(".")[2] for line in surface()]
    assert [name for name in [*names, *FitOptions.__annotations__] if name not in manual] == []


@pytest.mark.parametrize("name", [n for n in pumice.__all__ if n.islower() and n[0] != "_"])
def test_every_function_has_an_example(name):
    member = getattr(pumice, name)
    assert ">>>" in (member.load if name == "datasets" else member).__doc__


def test_a_fit_cannot_be_changed_and_travels_between_processes(holes):
    fit = pumice.cfa(ONE, holes, estimator="MLR", auxiliary="x4", se="bootstrap", bootstrap=9)
    before = str(fit.summary(fit_measures=True, standardized=True))
    with pytest.raises(AttributeError):
        fit.converged = False
    for result in (fit.coef(), fit.vcov(), fit.fit_measures(), *fit.matrices().values()):
        result.iloc[:] = 0.0
    estimates = fit.parameter_estimates()
    estimates.loc[:, "est"] = 0.0
    for same in (fit, pickle.loads(pickle.dumps(fit))):
        assert str(same.summary(fit_measures=True, standardized=True)) == before
