"""Seeded random models with ordinal variables, and their data, for differential.py."""

import numpy as np

from differential_models import Problem


def draw(seed: int, number: int) -> Problem:
    """The same seed and number always give the same problem."""
    rng = np.random.default_rng([seed, number, 1])
    problem = Problem(rng, int(rng.integers(400, 900)))
    shape = (_factors, _factors, _paths, _growth)[number % 4]
    shape(problem)
    problem.options["ordered"] = problem.names("u")
    if problem.chance(0.35, "theta"):
        problem.options["parameterization"] = "theta"
    elif shape is _paths:  # under delta, lavaan 0.6.14 is wrong beyond a chain's first mediator
        problem.lines[-1] = f"{problem.lines[-1].split()[0]} ~ u1"
        if "mixed" in problem.traits:  # it also leaves these at 1, unlike lavaan 0.7
            problem.uncompared = [f"{u}~~{u}" for u in problem.names("u")[1:]]
    if shape is _growth:
        unit = "~~" if "theta" in problem.traits else "~*~"
        problem.lines += [f"u{t} {unit} NA*u{t}" for t in range(2, 5)]
    if problem.chance(0.3):
        problem.options["estimator"] = str(rng.choice(["ULSMV", "WLSM", "WLSMVS", "WLS"]))
    problem.traits.append(problem.options.get("estimator", "WLSMV"))
    if problem.chance(0.4):
        for name in problem.names("u", "y"):
            problem.columns[name][rng.random(problem.rows) < 0.06] = np.nan
        problem.options["missing"] = str(rng.choice(["pairwise", "pairwise", "listwise"]))
        problem.traits.append(problem.options["missing"])
    if shape is not _growth and problem.chance(0.3, "groups"):
        problem.columns["g"] = 1 + (np.arange(problem.rows) % 5 > 2)
        problem.options["group"] = "g"
        if shape is _factors and problem.chance(0.5, "equal loadings"):
            problem.options["group_equal"] = ["loadings"]
    return problem


def _observe(problem: Problem, response: np.ndarray, categories: int) -> str:
    """Add a column with so many categories, or a continuous one for 0, and give its name."""
    kind = {0: "mixed", 2: "binary"}.get(categories, "ordinal")
    problem.traits += [kind] * (kind not in problem.traits)
    name = f"{'u' if categories else 'y'}{len(problem.names('u', 'y')) + 1}"
    if categories:
        shares = np.cumsum(problem.rng.uniform(1, 3, categories))
        response = np.digitize(response, np.quantile(response, shares[:-1] / shares[-1]))
    problem.columns[name] = response.astype(float)
    return name


def _predictors(problem: Problem, probability: float) -> list[str]:
    wanted = problem.chance(probability, "predictors")
    return problem.predictors(int(problem.rng.integers(1, 3))) if wanted else []


def _explained(problem: Problem, names: list[str]) -> np.ndarray:
    return sum(problem.effect(0.2, 0.4) * problem.columns[n] for n in names) + problem.noise()


def _factors(problem: Problem) -> None:
    rng, predictors, shared = problem.rng, _predictors(problem, 0.4), problem.noise()
    problem.traits.append("factors")
    kinds = [[2], [3, 4, 5], [2, 3, 5], [0, 2, 4]][rng.integers(4)]
    for f in range(1, rng.integers(2, 4) + 1):
        factor, items = 0.6 * shared + 0.8 * _explained(problem, predictors), []
        for _ in range(rng.integers(3, 5)):
            categories = rng.choice(kinds) if problem.names("u") else kinds[-1]
            response = rng.uniform(0.7, 1.2) * factor + problem.noise()
            items.append(_observe(problem, response, categories))
        problem.lines.append(f"f{f} =~ {' + '.join(items)}")
        problem.lines += [f"f{f} ~ {x}" for x in predictors]
    if f == 2 and problem.chance(0.4, "latent regression"):
        problem.lines.append("f2 ~ f1")
    if problem.chance(0.3, "residual covariance"):
        problem.lines.append(f"u1 ~~ {items[-1]}")
    if problem.chance(0.3, "std_lv"):
        problem.options["std_lv"] = True


def _paths(problem: Problem) -> None:
    """A chain whose first mediator is ordinal."""
    predictors = _predictors(problem, 1)
    problem.traits.append("ordinal mediator")
    response = _explained(problem, predictors)
    last = _observe(problem, response, problem.rng.integers(2, 5))
    problem.lines.append(f"{last} ~ {' + '.join(predictors)}")
    for _ in range(2):
        response = problem.effect(0.3, 0.6) * response + problem.noise()
        cause, last = last, _observe(problem, response, problem.rng.choice([0, 2, 4]))
        problem.lines.append(f"{last} ~ {cause}")


def _growth(problem: Problem) -> None:
    """Four waves with equal thresholds, the first of which sets the origin and the unit."""
    problem.call, predictors = "growth", _predictors(problem, 0.4)
    problem.traits += ["growth", "ordinal"]
    level, slope = _explained(problem, predictors), 0.2 + 0.3 * problem.noise()
    for t in range(4):
        response = level + t * slope + problem.noise()
        problem.columns[f"u{t + 1}"] = np.digitize(response, [-0.7, 0.3, 1.2]).astype(float)
    problem.lines += [
        "i =~ 1*u1 + 1*u2 + 1*u3 + 1*u4",
        "s =~ 0*u1 + 1*u2 + 2*u3 + 3*u4",
        "i ~ 0*1",
        *(f"u{t} | a*t1 + b*t2 + c*t3" for t in range(1, 5)),
        *(f"i + s ~ {x}" for x in predictors),
    ]
