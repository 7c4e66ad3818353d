"""pumice's side of each check in harness.R: the same tables, with the same row names."""

import json
from functools import cache
from pathlib import Path

import pandas as pd

import pumice

DATA = Path(__file__).parents[1] / "data"


def stored_cases(*topics):
    """The cases of these files in values/, by name."""
    files = {topic: Path(__file__).parent / "values" / f"{topic}.json" for topic in topics}
    return {
        f"{topic}/{name}": case
        for topic, path in files.items()
        for name, case in json.loads(path.read_text(encoding="utf-8")).items()
    }


@cache
def read_data(name):
    path = DATA / f"{name}.csv"
    return pd.read_csv(path) if path.exists() else pumice.datasets.load(name)


def fit_spec(spec):
    data, options = read_data(spec["data"]).iloc[: spec["rows"]], dict(spec["options"] or {})
    if spec["summarised"]:
        options |= summary_statistics(data, options.pop("group", None), spec["summarised"])
        data = None
    return getattr(pumice, spec["call"])(spec["model"], data, **options)


def summary_statistics(data, group, moments):
    def each(statistic):
        if group is None:
            return statistic(data.filter(regex=r"^[xyt]\d"))
        parts = data.groupby(group, sort=False)
        return {label: statistic(part.filter(regex=r"^[xyt]\d")) for label, part in parts}

    means = {"sample_mean": each(pd.DataFrame.mean)} if "mean" in moments else {}
    return {"sample_cov": each(pd.DataFrame.cov), "sample_nobs": each(len)} | means


def parameter_table(frame):
    def name(lhs, op, rhs, group):
        if op == ":=":
            return lhs
        lhs, rhs = sorted((lhs, rhs)) if op == "~~" else (lhs, rhs)
        return f"{lhs}{op}{rhs}" + f".g{group}" * (group > 1)

    return frame.set_axis([name(*key) for key in frame[["lhs", "op", "rhs", "group"]].to_numpy()])


def cells(parts):
    groups = parts.values() if isinstance(next(iter(parts.values())), dict) else [parts]
    values = {}
    for g, group in enumerate(groups, 1):
        for name, part in group.items():
            vector = name in ("mean", "nu", "alpha")
            for column, series in pd.DataFrame(part).items():
                for row, value in series.items():
                    values[f"{g} {name} {row}" + f" {column}" * (not vector)] = value
    return pd.Series(values).to_frame("value")


def by_variable(series):
    if series.index.nlevels == 1:
        return cells({"mean": series})
    groups = series.groupby(level=0, sort=False)
    return cells({label: {"mean": part.droplevel(0)} for label, part in groups})


def numbered(frame):
    return frame.set_axis([str(i + 1) for i in range(len(frame))])


def grid(frame):
    return numbered(numbered(frame).T).T


def estimates(fit, **arguments):
    return parameter_table(fit.parameter_estimates(standardized=True, **arguments))


def measures(fit, baseline):
    return fit.fit_measures(baseline=baseline and fit_spec(baseline)).to_frame("value")


def modification(fit, unlisted):
    return parameter_table(fit.modification_indices()).drop(unlisted)


def difference(fit, fuller, method):
    return pumice.lr_test(fit, fit_spec(fuller), method=method).iloc[-1].to_frame("value")


def ingredient(fit, name, **choices):
    return grid(fit.ingredients(**choices)[name])


TABLES = {
    "estimates": estimates,
    "standardized": lambda fit, type: parameter_table(fit.standardized_solution(type)),
    "measures": measures,
    "tests": lambda fit: fit.test_statistics(),
    "rsquare": lambda fit: by_variable(fit.rsquare()),
    "matrices": lambda fit, auxiliary: cells(fit.matrices(auxiliary)),
    "fitted": lambda fit: cells(fit.fitted()),
    "residuals": lambda fit, type: cells(fit.residuals(type)),
    "modification": modification,
    "score": lambda fit, release, add: numbered(
        fit.score_test(release, add=add, information="expected")
    ),
    "wald": lambda fit, constraints: fit.wald_test(constraints).to_frame("value"),
    "difference": difference,
    "omega": lambda fit: by_variable(fit.reliability()["omega"]),
    "factor_scores": lambda fit, method: numbered(fit.factor_scores(method=method, se=True)),
    "casewise_loglik": lambda fit: numbered(fit.casewise_loglik().to_frame("V1")),
    "casewise_scores": lambda fit: grid(fit.casewise_scores()),
    "vcov": lambda fit: grid(fit.vcov()),
    "ingredient": ingredient,
}
