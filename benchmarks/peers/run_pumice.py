"""pumice: from the model string to the summary with fit measures."""

import sys

from harness import serve

import pumice
from pumice.version import __version__

OPTIONS = {
    "ML": {},
    "EFA": {},
    "MLR": {"estimator": "MLR"},
    "two.stage": {"missing": "two.stage"},
    "WLSMV": {"ordered": True, "missing": "pairwise"},
}


def analyse(problem, data):
    model = problem["model"]
    if problem["auxiliary"]:
        model += "\nauxiliary = " + " + ".join(problem["auxiliary"])
    if problem["method"] == "bootstrap":
        draws, workers = problem["draws"], problem["workers"]
        fit = pumice.sem(
            model, data, se="bootstrap", bootstrap=draws, seed=1, n_jobs=workers, progress=False
        )
    else:
        fit = pumice.cfa(model, data, **OPTIONS[problem["method"]])
    str(fit.summary(fit_measures=True))
    return fit


def answers(fit, problem):
    if not fit.converged:
        sys.exit("The fit did not converge.")
    paths = fit.parameter_estimates().query("op in ['=~', '~']")
    return {
        "chisq": float(fit.fit_measures()["chisq"]),
        "estimates": {f"{row.lhs}{row.op}{row.rhs}": row.est for row in paths.itertuples()},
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
