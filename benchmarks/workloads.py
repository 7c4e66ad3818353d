"""The benchmark's problems: a model, a method, seeded data and the target to reach."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from pumice import datasets, simulate

SEED = 2009
LOADINGS = 0.6, 0.65, 0.7

Method = Literal[
    "ML", "FIML", "MLR", "two.stage", "bootstrap", "WLSMV", "EFA", "two-level", "MI", "ordinal MI"
]


@dataclass(frozen=True)
class Workload:
    """A problem for every tool to solve, and what pumice must achieve on it."""

    name: str
    title: str
    model: str
    make_data: Callable[[], pd.DataFrame]
    method: Method = "MLR"
    auxiliary: tuple[str, ...] = ()
    times_lavaan: int | None = None
    """How many times faster than lavaan pumice must be."""
    product_shape: tuple[int, int] | None = None
    most_products: int | None = None
    """The time allowed, in units of ``t.T @ t`` for an array of `product_shape`."""
    most_mib: float | None = None
    groups: Literal["", "together", "invariance", "apart"] = ""
    """What is done with the groups in the column g."""
    most_times_apart: float | None = None
    """The time allowed, in units of that for fitting the groups one by one."""
    most_times_release: float = 1.1
    fit_measures: bool = True
    seconds: float = 2.0
    """For how long it is repeated."""
    uses_cores: bool = False
    """Whether two cores must be 1.5 times faster. Its products then count on all cores."""
    known_truth: bool = False
    """Whether the data are those of `factor_data`, with enough items to check the errors."""

    @property
    def is_large(self) -> bool:
        """Whether the problem is beyond the peers."""
        return self.times_lavaan is None


def factor_model(*sizes: int) -> str:
    """A factor model with the given number of items on each factor: x1, x2 and so on."""
    items = np.split(np.arange(1, sum(sizes) + 1), np.cumsum(sizes)[:-1])
    return "\n".join(
        f"f{factor} =~ " + " + ".join(f"x{item}" for item in own)
        for factor, own in enumerate(items, start=1)
    )


def exploratory_model(factors: int, items: int) -> str:
    left = " + ".join(f'efa("a")*f{factor}' for factor in range(1, factors + 1))
    return f"{left} =~ " + " + ".join(f"x{item}" for item in range(1, items + 1))


def auxiliary_names(count: int) -> tuple[str, ...]:
    return tuple(f"z{k}" for k in range(1, count + 1))


def factor_data(
    rows: int, sizes: tuple[int, ...], auxiliaries: int = 0, missing: float = 0.0
) -> pd.DataFrame:
    """Normal data after Savalei and Bentler (2007), with items missing completely at random.

    Loadings are .6, .65 and .7, and factors correlate at .4. Auxiliaries are complete, correlate
    with the items at .1 and .3 in turn, and with each other at .4.
    """
    rng = np.random.default_rng(SEED)
    items = sum(sizes)
    loadings = np.resize(LOADINGS, items)
    factor = np.repeat(np.arange(len(sizes)), sizes)
    cov = np.full((items + auxiliaries,) * 2, 0.4)
    cov[:items, :items] = np.outer(loadings, loadings) * np.where(factor[:, None] == factor, 1, 0.4)
    with_items = np.resize([0.1, 0.3], auxiliaries)
    cov[:items, items:] = with_items
    cov[items:, :items] = with_items[:, None]
    # Auxiliaries of one strength hang together more closely, which keeps many of them admissible.
    cov[items:, items:] += np.outer(with_items - 0.2, with_items - 0.2) * 10
    np.fill_diagonal(cov, 1.0)

    values = rng.standard_normal((rows, len(cov))) @ np.linalg.cholesky(cov).T
    values[:, :items][rng.random((rows, items)) < missing] = np.nan
    names = [f"x{item}" for item in range(1, items + 1)] + list(auxiliary_names(auxiliaries))
    return pd.DataFrame(values, columns=names)


def holzinger_swineford(holes: int = 0) -> pd.DataFrame:
    """The nine tests, each with `holes` values deleted at random."""
    rng = np.random.default_rng(SEED)
    data = datasets.load("holzinger_swineford").loc[:, "x1":"x9"].copy()
    for name in data:
        data.loc[rng.choice(len(data), holes, replace=False), name] = np.nan
    return data


def questionnaire() -> pd.DataFrame:
    """Skewed seven-point items in the shape of Enders' (2010) eating attitudes data."""
    rng = np.random.default_rng(SEED)
    data = factor_data(400, (7, 3), auxiliaries=3)
    scores = data.loc[:, "x1":"x10"]
    data[scores.columns] = (4 + scores + 0.1 * scores**2).round().clip(1, 7)
    for name in ["x1", "x2", "x3", "x5", "x7", "x9", "x10", "z2", "z3"]:
        data.loc[rng.random(len(data)) < 0.06, name] = np.nan
    return data


def mediation() -> pd.DataFrame:
    """x → m → y in 480 rows, of which a third lack m and another third lack y."""
    x, m_residual, y_residual = np.random.default_rng(SEED).standard_normal((3, 480))
    m = 0.4 * x + m_residual
    y = 0.2 * x + 0.4 * m + y_residual
    m[:160], y[160:320] = np.nan, np.nan
    return pd.DataFrame({"x": x, "m": m, "y": y})


def scattered(
    name: str, rows: int, sizes: tuple[int, ...], missing=0.1, method="MLR", **targets
) -> Workload:
    """A factor model with this share of the values missing."""
    title = f"{rows:,} rows, {sum(sizes)} items, {missing:.0%} missing, {method}"
    data = partial(factor_data, rows, sizes, missing=missing)
    return Workload(name, title, factor_model(*sizes), data, method, **targets)


def grouped_data(groups: int, rows: int, sizes: tuple[int, ...]) -> pd.DataFrame:
    """Equal groups from one population, with 5% of the values missing."""
    data = factor_data(groups * rows, sizes, missing=0.05)
    return data.assign(g=np.arange(groups).repeat(rows))


def likert_data(rows: int, sizes: tuple[int, ...], missing: float) -> pd.DataFrame:
    """The items of `factor_data`, cut into five categories."""
    data = factor_data(rows, sizes, missing=missing)
    return data.where(data.isna(), np.digitize(data, [-1.2, -0.4, 0.3, 1.1]) + 1)


def ordinal(name: str, rows: int, sizes: tuple[int, ...], **targets) -> Workload:
    """A factor model under WLSMV, with a tenth of the values missing."""
    title = f"{rows:,} rows, {sum(sizes)} ordinal items, 10% missing, WLSMV"
    data = partial(likert_data, rows, sizes, missing=0.1)
    return Workload(name, title, factor_model(*sizes), data, "WLSMV", **targets)


def bfi() -> pd.DataFrame:
    """The 25 personality items, with their own missing values."""
    items = datasets.load("bfi").loc[:, "A1":"O5"]
    return items.set_axis([f"x{item}" for item in range(1, 26)], axis=1)


def two_level_model(items: int, loading: str = "") -> str:
    """A factor and a predictor at each level."""
    terms = " + ".join(f"{loading}y{i}" for i in range(1, items + 1))
    return f"level: 1\nfw =~ {terms}\nfw ~ {loading}x\nlevel: 2\nfb =~ {terms}\nfb ~ {loading}w"


def two_level_data(rows: int, clusters: int, items: int, missing: float) -> pd.DataFrame:
    rng = np.random.default_rng(SEED)
    data = simulate(two_level_model(items, "0.7*"), rows, clusters=clusters, seed=rng)
    names = [f"y{i}" for i in range(1, items + 1)]
    data[names] = data[names].mask(rng.random((rows, items)) < missing)
    return data


def demo_twolevel() -> pd.DataFrame:
    """lavaan's simulated Demo.twolevel (Rosseel, 2012), with values removed at both levels."""
    path = Path(__file__).parents[1] / "tests" / "data" / "twolevel_missing.csv"
    return pd.read_csv(path).select_dtypes("number")


def warm_up_for(workload: Workload) -> Workload:
    """A small, different problem that takes a tool through the same code."""
    if workload.method == "EFA":
        data = partial(factor_data, 300, (4, 4))
        return Workload("warm-up", "", exploratory_model(2, 8), data, workload.method)
    if workload.method == "two-level":
        data = partial(two_level_data, 120, 30, 3, 0.03)
        return Workload("warm-up", "", two_level_model(3), data, workload.method)
    auxiliaries = min(len(workload.auxiliary), 1)
    missing = 0.0 if workload.method == "ML" else 0.03
    data = partial(factor_data, 150, (4,), auxiliaries, missing)
    if workload.method in ("WLSMV", "ordinal MI"):
        data = partial(likert_data, 150, (4,), missing)
    if workload.groups:
        data = partial(grouped_data, 2, 150, (4,))
    names = auxiliary_names(auxiliaries)
    return replace(workload, name="warm-up", model=factor_model(4), make_data=data, auxiliary=names)


_SAVALEI_BENTLER = Workload(
    "savalei-bentler",
    "600 rows, 18 items, 6 auxiliaries, 15% missing, MLR",
    factor_model(9, 9),
    partial(factor_data, 600, (9, 9), auxiliaries=6, missing=0.15),
    auxiliary=auxiliary_names(6),
    times_lavaan=1000,
)

ROW_SERIES = [
    scattered(name, rows, (5, 5, 5, 5), most_mib=5 * rows * 20 * 8 / 2**20 + 300)
    for name, rows in {"rows-20k": 20_000, "rows-200k": 200_000, "rows-2m": 2_000_000}.items()
]

ORDINAL_ROW_SERIES = [
    ordinal(name, rows, (5, 5, 5, 5))
    for name, rows in {"ordinal-20k": 20_000, "ordinal-200k": 200_000}.items()
]

TWO_LEVEL_ROW_SERIES = [
    Workload(
        name,
        f"{rows:,} rows in {rows // 50:,} clusters, 10 variables, 10% missing, two levels",
        two_level_model(8),
        partial(two_level_data, rows, rows // 50, 8, 0.1),
        "two-level",
        most_mib=2048,
    )
    for name, rows in {"two-level-50k": 50_000, "two-level-500k": 500_000}.items()
]

WORKLOADS = [
    Workload(
        "complete",
        "Holzinger-Swineford CFA, complete data",
        factor_model(3, 3, 3),
        holzinger_swineford,
        method="ML",
        times_lavaan=10,
    ),
    Workload(
        "holes",
        "The same with 20 holes a variable, MLR",
        factor_model(3, 3, 3),
        partial(holzinger_swineford, holes=20),
        times_lavaan=100,
    ),
    Workload(
        "questionnaire",
        "400 rows, 10 items, 3 auxiliaries, about 45 patterns, MLR",
        factor_model(7, 3),
        questionnaire,
        auxiliary=auxiliary_names(3),
        times_lavaan=150,
    ),
    _SAVALEI_BENTLER,
    replace(
        _SAVALEI_BENTLER,
        name="two-stage",
        title="600 rows, 18 items, 6 auxiliaries, 15% missing, two-stage",
        method="two.stage",
        times_lavaan=150,
    ),
    Workload(
        "bootstrap",
        "Mediation, 480 rows, FIML bootstrap, per draw",
        "m ~ x\ny ~ m + x",
        mediation,
        method="bootstrap",
        times_lavaan=100,
    ),
    Workload(
        "efa-bfi",
        "2,436 complete rows, 25 items, 5 exploratory factors, geomin from 30 starts",
        exploratory_model(5, 25),
        lambda: bfi().dropna(),
        method="EFA",
        times_lavaan=50,
    ),
    Workload(
        "efa-wide",
        "5,000 rows, 100 items, 5% missing, 10 exploratory factors, FIML without fit measures",
        exploratory_model(10, 100),
        partial(factor_data, 5000, (10,) * 10, missing=0.05),
        method="EFA",
        fit_measures=False,
    ),
    scattered(
        "wide-60",
        5000,
        (10,) * 6,
        product_shape=(5000, 1890),
        most_products=3,
        most_mib=1024,
        uses_cores=True,
        known_truth=True,
    ),
    scattered(
        "wide-100",
        6000,
        (10,) * 10,
        missing=0.05,
        method="FIML",
        fit_measures=False,
        most_times_release=1 / 3,
        most_mib=1024,
        known_truth=True,
    ),
    scattered(
        "wide-300",
        20_000,
        (30,) * 10,
        missing=0.02,
        product_shape=(20_000, 965),
        most_products=100,
        most_mib=2048,
        uses_cores=True,
        known_truth=True,
    ),
    Workload(
        "groups-40",
        "Invariance, 40 groups of 1,000 rows, 20 items, 5% missing, MLR",
        factor_model(5, 5, 5, 5),
        partial(grouped_data, 40, 1000, (5, 5, 5, 5)),
        groups="invariance",
        most_times_apart=2.5,
        most_mib=1024,
    ),
    Workload(
        "groups-200",
        "200 groups of 300 rows, 6 items, 5% missing, nothing shared, FIML",
        factor_model(3, 3),
        partial(grouped_data, 200, 300, (3, 3)),
        "FIML",
        groups="together",
        most_times_apart=1,
    ),
    Workload(
        "auxiliaries",
        "1,000 rows, 12 items, 30 auxiliaries, 20% missing, MLR",
        factor_model(4, 4, 4),
        partial(factor_data, 1000, (4, 4, 4), auxiliaries=30, missing=0.2),
        auxiliary=auxiliary_names(30),
        product_shape=(1000, 945),
        most_products=10,
    ),
    *ROW_SERIES,
    Workload(
        "ordinal-bfi",
        "2,800 rows, 25 ordinal items, pairwise deletion, WLSMV",
        factor_model(5, 5, 5, 5, 5),
        bfi,
        method="WLSMV",
        times_lavaan=50,
    ),
    ordinal("ordinal-wide", 5000, (10,) * 10, most_mib=2048),
    *ORDINAL_ROW_SERIES,
    Workload(
        "two-level-demo",
        "2,500 rows in 200 clusters, 8 variables, two-level FIML",
        "level: 1\nfw =~ y1 + y2 + y3\nfw ~ x1 + x2 + x3\n"
        "level: 2\nfb =~ y1 + y2 + y3\nfb ~ w1 + w2",
        demo_twolevel,
        "two-level",
        times_lavaan=200,
    ),
    *TWO_LEVEL_ROW_SERIES,
    Workload(
        "imputed-bfi",
        "2,800 rows, 25 items, 20 imputations and their pooled fit",
        factor_model(5, 5, 5, 5, 5),
        bfi,
        "MI",
    ),
    Workload(
        "imputed-ordinal",
        "The same as ordinal items",
        factor_model(5, 5, 5, 5, 5),
        bfi,
        "ordinal MI",
    ),
    Workload(
        "imputed-50k",
        "50,000 rows, 20 items, 10% missing, 20 imputations and their pooled fit",
        factor_model(5, 5, 5, 5),
        partial(factor_data, 50_000, (5, 5, 5, 5), missing=0.1),
        "MI",
    ),
]
