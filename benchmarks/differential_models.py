"""Seeded random models with their data, for differential.py."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass
class Problem:
    """A model text, its data and options, and words for what was drawn."""

    rng: np.random.Generator
    rows: int
    call: str = "sem"
    lines: list[str] = field(default_factory=list)
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    traits: list[str] = field(default_factory=list)
    skewed: bool = False
    uncompared: list[str] = field(default_factory=list)  # parameters that lavaan gets wrong

    @property
    def model(self) -> str:
        return "\n".join(self.lines)

    @property
    def data(self) -> pd.DataFrame:
        return pd.DataFrame(self.columns).round(5)

    def names(self, *initials: str) -> list[str]:
        return [name for name in self.columns if name.startswith(initials)]

    def chance(self, probability: float, trait: str | None = None) -> bool:
        happens = self.rng.random() < probability
        if happens and trait and trait not in self.traits:
            self.traits.append(trait)
        return happens

    def noise(self) -> np.ndarray:
        if self.skewed:
            return (self.rng.chisquare(4, self.rows) - 4) / np.sqrt(8)
        return self.rng.normal(size=self.rows)

    def effect(self, low: float = 0.2, high: float = 0.6) -> float:
        return self.rng.uniform(low, high) * self.rng.choice([1, 1, 1, -1])

    def predictors(self, count: int) -> list[str]:
        shared = self.noise()
        for i in range(count):
            self.columns[f"x{i + 1}"] = 0.5 * shared + self.noise()
        return self.names("x")


def draw(seed: int, number: int) -> Problem:
    """The same seed and number always give the same problem."""
    rng = np.random.default_rng([seed, number])
    problem = Problem(rng, int(rng.integers(120, 500)))
    if problem.chance(0.2, "small sample"):
        problem.rows = int(rng.integers(35, 70))
    problem.skewed = problem.chance(0.3, "skewed")
    grouped = problem.chance(0.25, "groups")
    problem.rows *= 1 + grouped
    rng.choice([add_factors, add_paths, add_growth], p=[0.6, 0.25, 0.15])(problem)
    if problem.chance(0.3, "misspecified"):
        omitted = problem.noise()
        for name in rng.choice(problem.names("y"), 2, replace=False):
            problem.columns[name] = problem.columns[name] + 0.7 * omitted
    if problem.call != "growth":
        change_units(problem)
    if grouped:
        add_groups(problem)
    if problem.chance(0.7, "holes"):
        add_holes(problem)
    else:
        problem.options["estimator"] = str(rng.choice(["ML", "MLR", "MLM", "MLMV"]))
        problem.options |= {"meanstructure": True} if problem.chance(0.5) else {}
    return problem


def add_factors(problem: Problem) -> None:
    problem.traits.append("factors")
    rng, factors = problem.rng, {}
    count, structural = int(rng.integers(1, 4)), problem.chance(0.5)
    predictors = problem.predictors(int(rng.integers(0, 3)) * structural)
    for name in (f"f{i + 1}" for i in range(count)):
        causes = {x: problem.columns[x] for x in predictors} | factors
        factors[name] = problem.noise() + sum(problem.effect() * v for v in causes.values())
        terms = []
        for _ in range(int(rng.integers(4, 7) if count == 1 else rng.integers(3, 7 - count))):
            terms.append(f"y{len(problem.names('y')) + 1}")
            loading = problem.effect(0.5, 1.1)
            problem.columns[terms[-1]] = loading * factors[name] + 0.8 * problem.noise()
        if problem.chance(0.15, "equality labels"):
            problem.columns[terms[2]] = problem.columns[terms[2]] * np.sign(
                np.corrcoef(problem.columns[terms[1]], problem.columns[terms[2]])[0, 1]
            )
            terms[1:3] = [f"l{name}*{term}" for term in terms[1:3]]
        problem.lines.append(f"{name} =~ {' + '.join(terms)}")
        if structural and causes:
            problem.lines.append(f"{name} ~ {' + '.join(causes)}")
    if count == 3 and not structural and problem.chance(0.5, "second order"):
        problem.lines.append("general =~ f1 + f2 + f3")
    if problem.chance(0.2):
        problem.lines.append(f"y1 ~~ {problem.names('y')[-1]}")


def add_paths(problem: Problem) -> None:
    problem.traits.append("paths")
    earlier = problem.predictors(int(problem.rng.integers(1, 4)))
    for i in range(int(problem.rng.integers(2, 5))):
        causes = [name for name in earlier if not i or name == earlier[-1] or problem.chance(0.4)]
        name = f"y{i + 1}"
        effects = (problem.effect() * problem.columns[cause] for cause in causes)
        problem.columns[name] = problem.noise() + sum(effects)
        problem.lines.append(f"{name} ~ {' + '.join(causes)}")
        earlier.append(name)
    if problem.chance(0.2, "equality labels"):
        problem.lines.append("y1 ~~ v*y1; y2 ~~ v*y2; twice := 2*v")


def add_growth(problem: Problem) -> None:
    problem.traits.append("growth")
    problem.call, waves = "growth", range(int(problem.rng.integers(4, 6)))
    level, slope = 2 + problem.noise(), 0.5 + 0.4 * problem.noise()
    for x in problem.predictors(int(problem.rng.integers(0, 2))):
        level, slope = level + 0.4 * problem.columns[x], slope + 0.2 * problem.columns[x]
        problem.lines.append(f"i + s ~ {x}")
    for t in waves:
        problem.columns[f"y{t + 1}"] = level + t * slope + 0.8 * problem.noise()
    problem.lines.append("i =~ " + " + ".join(f"1*y{t + 1}" for t in waves))
    problem.lines.append("s =~ " + " + ".join(f"{t}*y{t + 1}" for t in waves))
    if problem.chance(0.4, "equality labels"):
        problem.lines += [f"y{t + 1} ~~ v*y{t + 1}" for t in waves]


def change_units(problem: Problem) -> None:
    scale = 10 ** problem.rng.uniform(-0.5, 0.7)
    for name, values in problem.columns.items():
        own = scale * problem.rng.uniform(0.8, 1.25)
        problem.columns[name] = own * (values + problem.rng.uniform(-1, 4))


def add_groups(problem: Problem) -> None:
    second = problem.rng.random(problem.rows) < problem.rng.uniform(0.4, 0.6)
    for name in problem.names("y"):
        problem.columns[name] = problem.columns[name] + 0.2 * problem.columns[name].std() * second
    problem.columns["g"] = np.where(second, "b", "a")
    ladder = ["loadings", "intercepts", "residuals"] if "factors" in problem.traits else []
    equal = ladder[: int(problem.rng.integers(0, 4))] + ["regressions"] * problem.chance(0.4)
    if "second order" in problem.traits and "intercepts" in equal:
        problem.lines.append("general ~ c(0, 0)*1")  # or the factor means are not identified
    problem.options |= {"group": "g"} | ({"group_equal": equal} if equal else {})


def add_holes(problem: Problem) -> None:
    """Holes in up to three variables, at random given an auxiliary or a complete variable."""
    rng, modelled = problem.rng, problem.names("x", "y")
    holed = rng.choice(modelled, min(int(rng.integers(1, 4)), len(modelled) - 1), replace=False)
    cause = problem.columns[next(name for name in modelled if name not in holed)]
    if problem.chance(0.4, "auxiliaries"):
        for i in range(int(rng.integers(1, 3))):
            related = problem.columns[rng.choice(holed)]
            problem.columns[f"z{i + 1}"] = 0.6 * related / related.std() + problem.noise()
        cause, problem.options["auxiliary"] = problem.columns["z1"], problem.names("z")
    for name in [*holed, *problem.names("z2")]:
        risk = (cause - cause.mean()) / cause.std() * rng.uniform(0, 1) + problem.noise()
        lost = risk > np.quantile(risk, rng.uniform(0.65, 0.95))
        problem.columns[name] = np.where(lost, np.nan, problem.columns[name])
    methods = [("ml", "ML"), ("ml", "MLR"), ("two.stage", "ML"), ("robust.two.stage", "ML")]
    missing, estimator = methods[rng.choice(4, p=[0.35, 0.35, 0.15, 0.15])]
    problem.options |= {"missing": missing, "estimator": estimator}
    if missing != "ml" or any(name.startswith("x") for name in holed):
        problem.options["fixed_x"] = False
        if problem.call == "growth":  # lavaan 0.6.14 would hold the predictors' means at 0
            problem.lines += [f"{x} ~ 1" for x in problem.names("x")]
    problem.traits.append("FIML" if missing == "ml" else "two-stage")
