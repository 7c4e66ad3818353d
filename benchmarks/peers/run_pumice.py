"""pumice: from the model string to the summary with fit measures."""

import sys

import pandas as pd
from harness import serve

import pumice
from pumice.version import __version__

OPTIONS = {
    "ML": {},
    "FIML": {},
    "EFA": {},
    "MLR": {"estimator": "MLR"},
    "two.stage": {"missing": "two.stage"},
    "two-level": {"cluster": "cluster", "fixed_x": False},
    "WLSMV": {"ordered": True, "missing": "pairwise"},
}


def analyse(problem, data):
    """The fits whose answers are compared: one, or one for each group."""
    model, options = problem["model"], OPTIONS.get(problem["method"])
    if problem["auxiliary"]:
        model += "\nauxiliary = " + " + ".join(problem["auxiliary"])
    if problem["method"] == "bootstrap":
        options = {"se": "bootstrap", "bootstrap": problem["draws"], "n_jobs": problem["workers"]}
        fits = [pumice.sem(model, data, seed=1, progress=False, **options)]
    elif problem["method"].endswith("MI"):
        ordered = problem["method"] != "MI"
        sets = pumice.impute(data, 20, ordered=ordered, seed=1, progress=False)
        fits = [pumice.cfa(model, sets, ordered=ordered, progress=False)]
    elif problem["groups"] == "invariance":
        str(ladder := pumice.invariance(model, data, group="g", **options))
        return [ladder.fits["configural"]]
    elif problem["groups"] == "apart":
        fits = [pumice.cfa(model, rows, **options) for _, rows in data.groupby("g")]
    else:
        fits = [pumice.cfa(model, data, group="g" if problem["groups"] else None, **options)]
    for fit in fits:
        str(fit.summary(fit_measures=problem["fit_measures"]))
    return fits


def answers(fits, problem):
    if not all(fit.converged for fit in fits):
        sys.exit("The fit did not converge.")
    tables = [fit.parameter_estimates() for fit in fits]
    table = pd.concat(each.assign(group=each["group"] + g) for g, each in enumerate(tables))
    paths = table.query("op in ['=~', '~']").itertuples()
    unique = table.query("op == '~~' and lhs == rhs and lhs.str.startswith('x')")
    chisq, df = sum(fit.test_statistics().loc["standard", ["stat", "df"]] for fit in fits)
    return {
        "chisq": float(chisq),
        "df": float(df),
        "estimates": {
            f"{r.lhs}{r.op}{r.rhs}" + f".g{r.group}" * (r.group > 1): r.est for r in paths
        },
        "unique_variances": unique[["est", "se"]].to_numpy().tolist(),
    }


def forget():
    """Empty every ``functools`` cache in pumice, so that no repetition helps the next."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "pumice":
            for member in vars(module).values():
                if hasattr(member, "cache_clear"):
                    member.cache_clear()


if __name__ == "__main__":
    serve(analyse, answers, f"pumice {__version__}", forget)
