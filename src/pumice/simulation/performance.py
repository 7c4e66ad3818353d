"""How well the methods did over the replications, each figure with its Monte Carlo error.

Every figure is a mean over replications, or the root of one. The error of a mean is its standard
error, and that of a root follows by the delta method, so none assumes normal estimates.
"""

import numpy as np
import pandas as pd

from pumice.report.readable import ReadableFrame

SOUND = ("ok", "inadmissible")


class _Cells:
    """Means of a raw table's rows, within each combination of its keys. NaN is left out."""

    def __init__(self, raw: pd.DataFrame, keys: list[str]) -> None:
        self._codes = raw.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
        firsts = np.unique(self._codes, return_index=True)[1]
        self._index = raw.iloc[firsts].set_index(keys).index

    def frame(self, **columns: pd.Series) -> pd.DataFrame:
        return ReadableFrame(columns).set_axis(self._index)

    def of(self, values: pd.Series) -> pd.api.typing.SeriesGroupBy:
        return values.astype(float).groupby(self._codes)

    def mean(self, name: str, values: pd.Series) -> dict[str, pd.Series]:
        return {name: self.of(values).mean(), f"{name}_mcse": self.of(values).sem()}

    def root(self, name: str, squares: pd.Series) -> dict[str, pd.Series]:
        root = np.sqrt(self.of(squares).mean())
        return {name: root, f"{name}_mcse": self.of(squares).sem() / (2 * root)}

    def rate(self, name: str, events: pd.Series, known: pd.Series) -> dict[str, pd.Series]:
        counted = self.of(events.astype(float).where(known))
        rate = counted.mean()
        return {name: rate, f"{name}_mcse": np.sqrt(rate * (1 - rate) / counted.count())}

    def deviation(self, name: str, values: pd.Series) -> dict[str, pd.Series]:
        """The standard deviation, with divisor R − 1."""
        mean, count = (self.of(values).transform(how) for how in ("mean", "count"))
        return self.root(name, (values - mean) ** 2 * count / (count - 1))


def of_parameters(raw: pd.DataFrame, keys: list[str], alpha: float) -> pd.DataFrame:
    cells, error = _Cells(raw, [*keys, "parameter"]), raw["est"] - raw["true"]
    covered = (raw["ci_lower"] <= raw["true"]) & (raw["true"] <= raw["ci_upper"])
    has_interval = raw[["true", "ci_lower", "ci_upper"]].notna().all(axis=1)
    return cells.frame(
        replications=cells.of(raw["est"]).count(),
        true=cells.of(raw["true"]).first(),
        **cells.mean("mean", raw["est"]),
        **cells.mean("bias", error),
        **cells.deviation("empirical_se", raw["est"]),
        **cells.mean("estimated_se", raw["se"]),
        **cells.root("rmse", error**2),
        **cells.rate("coverage", covered, has_interval),
        **cells.rate("power", raw["pvalue"] < alpha, raw["pvalue"].notna()),
    )


def of_tests(raw: pd.DataFrame, keys: list[str], alpha: float) -> pd.DataFrame:
    cells = _Cells(raw, [*keys, "test"])
    return cells.frame(
        replications=cells.of(raw["pvalue"]).count(),
        df=cells.of(raw["df"]).mean(),
        **cells.mean("mean", raw["stat"]),
        **cells.rate("rejection", raw["pvalue"] < alpha, raw["pvalue"].notna()),
    )


def of_measures(raw: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    cells = _Cells(raw, [*keys, "measure"])
    return cells.frame(
        replications=cells.of(raw["value"]).count(),
        **cells.mean("mean", raw["value"]),
        **cells.deviation("sd", raw["value"]),
    )


def of_fits(raw: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    cells, status = _Cells(raw, keys), raw["status"]
    every = status.notna()
    return cells.frame(
        replications=cells.of(every).count(),
        **cells.rate("converged", status.isin(SOUND), every),
        **cells.rate("inadmissible", status == "inadmissible", every),
        **cells.rate("failed", status == "failed", every),
    )
