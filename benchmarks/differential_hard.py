"""Seeded random models whose maximum is hard to find, each written in several equivalent ways.

Every model is identified: its Jacobian has full rank at almost all values of its parameters.

    problem = draw("twin-17")
    problem.fit()  # the first way, which is the one that lavaan gets
    problem.fit("variance components")  # any key of problem.ways
"""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import combinations, combinations_with_replacement, pairwise, product

import numpy as np

import pumice
from differential_models import Problem

ALL = ("",)  # every name starts so


@dataclass
class Way:
    """One way to write a model, and how the names start of factors whose variance it keeps ≥ 0."""

    model: str
    options: dict
    squared: tuple[str, ...]


@dataclass
class HardProblem(Problem):
    """Data, and the ways of writing one model for them. `lines` and `options` hold for all ways."""

    ways: dict[str, Way] = field(default_factory=dict)

    def write(self, name: str, lines: list[str], squared: tuple[str, ...] = (), **options) -> None:
        self.ways[name] = Way("\n".join([*lines, *self.lines]), options, squared)

    def fit(self, way: str | None = None, **options) -> pumice.Fit:
        written = self.ways[way or next(iter(self.ways))]
        options = {"progress": False} | self.options | written.options | options
        return getattr(pumice, self.call)(written.model, self.data, **options)

    def pick(self, *traits: str) -> str:
        self.traits.append(str(self.rng.choice(traits)))
        return self.traits[-1]

    def count(self, least: int, most: int) -> int:
        return int(self.rng.integers(least, most + 1))

    def weak(self) -> float:
        return self.rng.choice([0, 1, 1, -1]) * self.rng.uniform(0.02, 0.2)

    def correlated(self, count: int, low: float, high: float) -> list[np.ndarray]:
        """Variables of unit variance whose correlations lie between low and high."""
        shared, shares = self.noise(), self.rng.uniform(low, high, count)
        return [np.sqrt(share) * shared + np.sqrt(1 - share) * self.noise() for share in shares]


def total(names: Iterable[str], modifier: object = None) -> str:
    return " + ".join(name if modifier is None else f"{modifier}*{name}" for name in names)


def covarying(names: list[str]) -> list[str]:
    return [f"{a} ~~ {b}" for a, b in combinations_with_replacement(names, 2)]


# Factor models


def write_scalings(problem: HardProblem, factors: dict[str, list[str]]) -> None:
    first = [f"{factor} =~ {total(items)}" for factor, items in factors.items()]
    last = [f"{factor} =~ {total(reversed(items))}" for factor, items in factors.items()]
    problem.write("first marker", first)
    problem.write("last marker", last)
    problem.write("std_lv", first, squared=ALL, std_lv=True)
    problem.write("effect coding", first, effect_coding="loadings")


def add_loadings(
    problem: HardProblem, items: list[str], factor: np.ndarray, loadings: list[float]
) -> None:
    for item, loading in zip(items, loadings, strict=True):
        if item not in problem.columns:
            problem.columns[item] = problem.rng.uniform(0.5, 0.85) * problem.noise()
        problem.columns[item] = problem.columns[item] + loading * factor


def weak_marker(problem: HardProblem) -> None:
    kind = problem.pick("correlated factors", "second order", "structural paths")
    count = {"correlated factors": problem.count(1, 3), "structural paths": problem.count(2, 3)}
    names = [f"f{i + 1}" for i in range(count.get(kind, problem.count(3, 4)))]
    scores = dict(zip(names, problem.correlated(len(names), 0.2, 0.6), strict=True))
    factors, weakest = {}, problem.rng.choice(names)
    if kind == "second order":
        factors["general"] = names
        if problem.chance(0.4, "weak second-order marker"):
            scores["f1"] = problem.weak() * scores["f2"] + problem.noise()
    if kind == "structural paths":
        causes = {x: problem.columns[x] for x in problem.predictors(problem.count(0, 2))}
        for name in names:
            score = problem.noise() + sum(problem.effect() * cause for cause in causes.values())
            problem.lines += [f"{name} ~ {total(causes)}"] if causes else []
            scores[name] = causes[name] = score / score.std()
    for i, name in enumerate(names):
        size = problem.count(4, 6) if len(names) == 1 else problem.count(3, 4)
        factors[name] = [f"y{i + 1}{j + 1}" for j in range(size)]
        loadings = [problem.effect(0.5, 0.9) for _ in range(size)]
        if name == weakest or problem.chance(0.3):
            loadings[0] = problem.weak()
        add_loadings(problem, factors[name], scores[name], loadings)
    if problem.chance(0.3, "groups"):
        problem.columns["g"] = np.where(np.arange(problem.rows) < problem.rows / 2, "a", "b")
        equal = ["loadings", "intercepts"][: problem.count(0, 1 if "general" in factors else 2)]
        problem.options |= {"group": "g"} | ({"group_equal": equal} if equal else {})
    write_scalings(problem, dict(sorted(factors.items())))


def bifactor(problem: HardProblem) -> None:
    size, rng = problem.count(3, 4), problem.rng
    factors = {f"s{i}": [f"y{i}{j + 1}" for j in range(size)] for i in (1, 2, 3)}
    factors = {"general": [item for items in factors.values() for item in items]} | factors
    if problem.chance(0.25, "reference domain"):
        del factors["s3"]
    for name, items in factors.items():
        loadings = rng.uniform(*((0.4, 0.8) if name == "general" else (0.3, 0.6)), len(items))
        if name == "s2" and problem.chance(0.25, "faint specific factor"):
            loadings *= 0.4
        if problem.chance(0.15 if name == "general" else 0.4, "weak marker"):
            loadings[0] = problem.weak()
        add_loadings(problem, items, problem.noise(), loadings)
    problem.options["orthogonal"] = True
    write_scalings(problem, factors)


def multitrait_multimethod(problem: HardProblem) -> None:
    kind = problem.pick(
        "correlated methods", "uncorrelated methods", "reference method", "correlated uniquenesses"
    )
    traits = {f"t{t}": [f"y{t}{m}" for m in (1, 2, 3)] for t in range(1, problem.count(3, 4) + 1)}
    methods = {f"m{m}": [items[m - 1] for items in traits.values()] for m in (1, 2, 3)}
    if kind == "reference method":
        del methods["m1"]
    related = kind in ("correlated methods", "reference method")
    for block, link, sizes in ((traits, 0.5, (0.5, 0.9)), (methods, 0.4 * related, (0.2, 0.6))):
        scores = problem.correlated(len(block), link / 3, link)
        for items, score in zip(block.values(), scores, strict=True):
            loadings = problem.rng.uniform(*sizes, len(items))
            if problem.chance(0.1, "weak marker"):
                loadings[0] = problem.weak()
            add_loadings(problem, items, score, loadings)
    if kind == "correlated uniquenesses":
        pairs = (pair for items in methods.values() for pair in combinations(items, 2))
        problem.lines += [f"{a} ~~ {b}" for a, b in pairs]
        methods = {}
    problem.lines += [f"{method} ~~ {total(traits, 0)}" for method in methods]
    if not related:
        problem.lines += [f"{a} ~~ 0*{b}" for a, b in combinations(methods, 2)]
    write_scalings(problem, traits | methods)


# Twins

FRATERNAL = {"A": 0.5, "C": 1, "D": 0.25, "E": 0}  # a source's correlation between such twins


def twin(problem: HardProblem) -> None:
    """The column ya2 is phenotype a of the second twin."""
    sources = problem.pick("ACE", "ADE")
    phenotypes = "ab" if problem.chance(0.3, "bivariate") else "a"
    identical = np.arange(problem.rows) < problem.rows * problem.rng.uniform(0.35, 0.6)
    problem.columns = {f"y{p}{k}": np.zeros(problem.rows) for p in phenotypes for k in (1, 2)}
    for source, (i, _) in product(sources, enumerate(phenotypes)):
        r = np.where(identical, source != "E", FRATERNAL[source])
        first = problem.noise()
        scores = {1: first, 2: r * first + np.sqrt(1 - r**2) * problem.noise()}
        if problem.chance({"A": 0.2, "E": 0}.get(source, 0.5), f"a path of {source} at zero"):
            continue
        for p in phenotypes[i:]:
            path = problem.rng.uniform(0.3, 0.8) if p == phenotypes[i] else problem.effect(0, 0.4)
            for k, score in scores.items():
                problem.columns[f"y{p}{k}"] += path * score
    problem.columns["g"] = np.where(identical, "MZ", "DZ")
    problem.call, problem.options["group"] = "lavaan", "g"
    if problem.chance(0.5, "observed information"):
        problem.options["information"] = "observed"
    problem.lines += [f"y{p}{k} ~ c(m{p}, m{p})*1" for p in phenotypes for k in (1, 2)]
    residuals = [
        f"y{p}{k} ~~ c(e{p}{q}, e{p}{q})*y{q}{k}"
        for p, q in combinations_with_replacement(phenotypes, 2)
        for k in (1, 2)
    ]
    problem.write("paths", cholesky(sources[:2], phenotypes) + residuals, squared=ALL)
    problem.write("paths for E too", cholesky(sources, phenotypes), squared=ALL)
    if len(phenotypes) > 1:
        problem.write("other order", cholesky(sources[:2], "ba") + residuals, squared=ALL)
    else:
        components = variance_components(sources[:2]) + residuals
        bounds = [f"v{source} > 0" for source in sources[:2]]
        problem.write("variance components", components)
        problem.write("bounded components", components + bounds, squared=ALL)


def cholesky(sources: str, phenotypes: str) -> list[str]:
    lines = []
    for source, (i, p) in product(sources, enumerate(phenotypes)):
        factor = source + p
        for k in (1, 2):
            paths = (f"c({factor}{q}, {factor}{q})*y{q}{k}" for q in phenotypes[i:])
            lines.append(f"{factor}{k} =~ {total(paths)}; {factor}{k} ~~ c(1, 1)*{factor}{k}")
        lines += [f"{factor}1 ~~ c(1, {FRATERNAL[source]})*{factor}2"] * (source != "E")
    return lines


def variance_components(sources: str) -> list[str]:
    lines = []
    for s in sources:
        lines += [f"{s}{k} =~ c(1, 1)*ya{k}; {s}{k} ~~ c(v{s}, v{s})*{s}{k}" for k in (1, 2)]
        lines.append(f"{s}1 ~~ c(v{s}, w{s})*{s}2; w{s} == {FRATERNAL[s]}*v{s}")
    return lines


# Feedback loops


def feedback(problem: HardProblem) -> None:
    """Each outcome depends on the one before it in a ring, and on instruments of its own."""
    size, each = 2 + problem.chance(0.3, "ring of three"), 1 + problem.chance(0.4)
    outcomes, predictors = [f"y{i + 1}" for i in range(size)], problem.predictors(size * each)
    instruments = [predictors[i::size] for i in range(size)]
    related = problem.chance(0.7, "correlated disturbances")
    sizes = (0.05, 0.25) if problem.chance(0.4, "weak instruments") else (0.3, 0.7)
    inputs = np.array(problem.correlated(size, 0, 0.6 * related))
    for i, own in enumerate(instruments):
        inputs[i] += sum(problem.effect(*sizes) * problem.columns[x] for x in own)
    if problem.chance(0.3, "misspecified"):
        inputs[0] += problem.effect(0.1, 0.4) * problem.columns[instruments[1][0]]
    paths = [problem.effect(0.1, 0.9) for _ in outcomes]
    if problem.chance(0.2, "gain beyond 1"):
        paths = [-problem.rng.uniform(1.1, 2), *problem.rng.uniform(1, 1.5, size - 1)]
    ring = np.roll(np.diag(paths), -1, axis=1)
    problem.columns |= zip(outcomes, np.linalg.solve(np.eye(size) - ring, inputs), strict=True)
    problem.lines += [f"{a} ~~ {b}" for a, b in combinations(outcomes, 2) if related]
    equations = [(outcomes[i], outcomes[i - 1], total(own)) for i, own in enumerate(instruments)]
    problem.write("loop", [f"{y} ~ {cause} + {own}" for y, cause, own in equations])
    problem.write(
        "solved for the causes", [f"{cause} ~ {y} + {own}" for y, cause, own in equations]
    )
    if related and len(predictors) == 2:
        problem.traits.append("just identified")
        problem.write("reduced form", [f"{y} ~ {total(predictors)}" for y in outcomes])


# Panels, in which the column ya2 is series a at wave 2


def latent_change(problem: HardProblem) -> None:
    """The dual change score model: constant and proportional change, and coupling."""
    series, rng = "ab" if problem.chance(0.4, "bivariate") else "a", problem.rng
    waves, count = range(1, problem.count(4, 6 if series == "a" else 5) + 1), len(series)
    dynamics = rng.uniform(-0.2, 0.2, (count, count))
    np.fill_diagonal(dynamics, rng.uniform(-0.6, 0.2, count))
    scores = np.array(problem.correlated(2 * count, 0, 0.5))
    level = rng.uniform(0, 5, (count, 1)) + scores[:count]
    slope = rng.uniform(-0.5, 2, (count, 1)) + rng.uniform(0.05, 0.6) * scores[count:]
    error = rng.uniform(0.3, 0.9)
    for t in waves:
        for s, true in zip(series, level, strict=True):
            problem.columns[f"y{s}{t}"] = true + error * problem.noise()
            problem.lines.append(f"l{s}{t} =~ 1*y{s}{t}; y{s}{t} ~~ e{s}*y{s}{t}")
        level = level + slope + dynamics @ level
    origins = [name for s in series for name in (f"l{s}1", f"slope{s}")]
    problem.call = "lavaan"
    problem.lines += covarying(origins) + [f"{name} ~ 1" for name in origins]

    def change(of: str, loading: float) -> list[str]:
        lines = [
            f"slope{s} =~ {total((f'{of}{s}{t}' for t in waves[1:]), loading)}" for s in series
        ]
        for s, t in product(series, waves[1:]):
            lines.append(f"{of}{s}{t} ~ {total(f'b{s}{r}*l{r}{t - 1}' for r in series)}")
        return lines

    steps = [f"d{s}{t} =~ 1*l{s}{t}; l{s}{t} ~ 1*l{s}{t - 1}" for s in series for t in waves[1:]]
    problem.write("change scores", steps + change("d", 1))
    problem.write("slope per month", steps + change("d", 12))
    problem.write("autoregression", change("l", 1))


def write_traits(
    problem: HardProblem, traits: dict[str, list[str]], within: dict[str, list[str]]
) -> None:
    """Each way of writing the part within persons, and the first with traits of variance 1."""
    related = [f"{a} ~~ {b}" for a, b in combinations(traits, 2)]
    variances = [f"{f} =~ {total(items, 1)}; {f} ~~ {f}" for f, items in traits.items()]
    paths = [f"{f} =~ {total(items, f'sd{f}')}; {f} ~~ 1*{f}" for f, items in traits.items()]
    problem.call = "lavaan"
    for name, lines in within.items():
        squared = ("w", "o") if name == "unit innovations" else ()
        problem.write(name, lines + variances + related, squared)
    problem.write("unit traits", next(iter(within.values())) + paths + related, squared=("trait",))


def trait_size(problem: HardProblem) -> float:
    faint = problem.chance(0.3, "faint trait")
    return abs(problem.weak()) if faint else problem.rng.uniform(0.4, 1.2)


def cross_lagged(problem: HardProblem) -> None:
    """The random-intercept cross-lagged panel model."""
    waves, equal = range(1, problem.count(3, 5) + 1), problem.chance(0.5, "equal lags")
    lags = problem.rng.uniform(-0.15, 0.2, (2, 2))
    np.fill_diagonal(lags, problem.rng.uniform(0.1, 0.8, 2))
    traits = [trait_size(problem) * score for score in problem.correlated(2, 0.1, 0.6)]
    state = np.array(problem.correlated(2, 0.1, 0.4))
    for t in waves:
        problem.columns |= {f"y{s}{t}": traits[i] + state[i] for i, s in enumerate("ab")}
        state = lags @ state + 0.8 * np.array(problem.correlated(2, 0.1, 0.4))
        problem.lines.append(f"wa{t} ~~ wb{t}; ya{t} + yb{t} ~ 1")
    for s, t in product("ab", waves[1:]):
        causes = (f"b{s}{r}*" * equal + f"w{r}{t - 1}" for r in "ab")
        problem.lines.append(f"w{s}{t} ~ {total(causes)}")
    cells = [f"{s}{t}" for s, t in product("ab", waves)]
    within = {"unit loadings": [f"w{c} =~ 1*y{c}; w{c} ~~ w{c}" for c in cells]}
    if not equal:
        within["unit innovations"] = [f"w{c} =~ y{c}; w{c} ~~ 1*w{c}" for c in cells]
    write_traits(problem, {f"trait{s}": [f"y{s}{t}" for t in waves] for s in "ab"}, within)


def trait_state(problem: HardProblem) -> None:
    """A stable trait and an autoregressive occasion factor, with one indicator or three."""
    series = "a" if problem.chance(0.5, "single indicator") else "abc"
    waves = range(1, (problem.count(4, 8) if series == "a" else problem.count(3, 4)) + 1)
    loadings = problem.rng.uniform(0.6, 1, len(series))
    if series != "a" and problem.chance(0.4, "weak marker"):
        loadings[0] = problem.weak()
    trait, occasion = trait_size(problem) * problem.noise(), problem.noise()
    lag, error = problem.rng.uniform(0.1, 0.9), problem.rng.uniform(0.3, 0.8)
    for t in waves:
        for s, loading in zip(series, loadings, strict=True):
            problem.columns[f"y{s}{t}"] = loading * (trait + occasion) + error * problem.noise()
            problem.lines.append(f"y{s}{t} ~~ e{s}*y{s}{t}; y{s}{t} ~ 1")
        occasion = lag * occasion + np.sqrt(1 - lag**2) * problem.noise()
    problem.lines += ["o1 ~~ o1", *(f"o{t} ~ lag*o{before}" for before, t in pairwise(waves))]

    def states(marker: str, path: object = 1, innovation: object = "u") -> list[str]:
        lines = []
        for t in waves:
            items = (f"{1 if s == marker else f'l{s}'}*y{s}{t}" for s in series)
            lines.append(f"state{t} =~ {total(items)}; o{t} =~ {path}*state{t}")
        return lines + [f"o{t} ~~ {innovation}*o{t}" for t in waves[1:]]

    within = {"first marker": states("a"), "unit innovations": states("a", "sd", 1)}
    if series != "a":
        within["last marker"] = states("c")
    write_traits(problem, {"trait": [f"state{t}" for t in waves]}, within)


# Growth

CLOCKS = {  # the range of the first time score, and the steps between waves
    "ages": ((6, 75), [0.5, 1, 2]),
    "calendar years": ((1970, 2020), [1, 2, 4]),
    "days": ((0, 400), [7, 30, 180, 365]),
    "fractions": ((0, 1), [0.001, 0.01, 0.05]),
}


def growth(problem: HardProblem) -> None:
    factors = "isq" if problem.pick("linear", "quadratic") == "quadratic" else "is"
    (origins, steps), rng = CLOCKS[problem.pick(*CLOCKS)], problem.rng
    waves = np.arange(problem.count(len(factors) + 2, 6))
    if problem.chance(0.3, "uneven waves"):
        waves = waves + np.cumsum(rng.random(len(waves)) < 0.4)
    times = problem.count(*origins) + rng.choice(steps) * waves
    spreads = [1, rng.uniform(0.05, 0.5), rng.uniform(0, 0.1)]
    scores = np.array(problem.correlated(len(factors), 0, 0.4)) + rng.normal(size=(len(factors), 1))
    for x in problem.predictors(problem.count(0, 1)):
        scores += np.outer([problem.effect() for _ in factors], problem.columns[x])
        problem.lines.append(f"{total(factors)} ~ {x}")
    for k, t in enumerate(waves):
        curve = sum(spreads[power] * score * t**power for power, score in enumerate(scores))
        problem.columns[f"y{k + 1}"] = curve + rng.uniform(0.5, 0.8) * problem.noise()
    if problem.chance(0.4, "equal residuals"):
        problem.lines += [f"{y} ~~ v*{y}" for y in problem.names("y")]

    def curves(clock: np.ndarray) -> list[str]:
        def term(k: int, score: float) -> str:
            return f"{np.format_float_positional(score, 10, trim='-')}*y{k + 1}"

        return [
            f"{factor} =~ {total(term(k, float(t) ** power) for k, t in enumerate(clock))}"
            for power, factor in enumerate(factors)
        ]

    problem.call = "growth"
    problem.write("own clock", curves(times))
    problem.write("centred", curves(times - np.median(times)))
    problem.write("waves", curves(waves))


FAMILIES = {
    "marker": weak_marker,
    "bifactor": bifactor,
    "mtmm": multitrait_multimethod,
    "twin": twin,
    "feedback": feedback,
    "change": latent_change,
    "riclpm": cross_lagged,
    "traitstate": trait_state,
    "growth": growth,
}


def draw(name: str, seed: int = 1) -> HardProblem:
    """The problem of a name such as "twin-17". The same name and seed always give the same one."""
    family, _, number = name.partition("-")
    if family not in FAMILIES or not number.isdecimal():
        raise ValueError(f"'{name}' is not like 'twin-17'. The families are {', '.join(FAMILIES)}.")
    rng = np.random.default_rng([seed, zlib.crc32(family.encode()), int(number)])
    problem = HardProblem(rng, round(10 ** rng.uniform(2, 3)))
    FAMILIES[family](problem)
    unit, origin = 10 ** rng.uniform(-0.5, 1), rng.uniform(0, 5)
    problem.columns |= {y: unit * (problem.columns[y] + origin) for y in problem.names("y")}
    if problem.chance(1 / 3, "FIML"):
        add_missing_values(problem)
    return problem


def add_missing_values(problem: HardProblem) -> None:
    """In up to three outcomes, at random given one that stays complete."""
    rng = problem.rng
    complete, *others = rng.permutation(problem.names("y"))
    cause = problem.columns[complete]
    for name in others[: problem.count(1, 3)]:
        risk = rng.uniform(0, 1) * cause / cause.std() + problem.noise()
        lost = risk > np.quantile(risk, rng.uniform(0.65, 0.9))
        problem.columns[name] = np.where(lost, np.nan, problem.columns[name])
    problem.options["missing"] = "ml"
