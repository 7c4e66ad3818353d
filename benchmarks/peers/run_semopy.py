"""semopy: from the model string to its tables of estimates and fit indices."""

from itertools import combinations

import semopy
from harness import serve


def description(problem):
    """The model with saturated correlates. A zero loading makes an auxiliary known to semopy."""
    auxiliary = problem["auxiliary"]
    return "\n".join(
        [problem["model"].replace("=~ ", "=~ 1*")]
        + [f"f1 =~ 0*{z}" for z in auxiliary]
        + [f"{a} ~~ {b}" for a, b in combinations(problem["columns"], 2) if b in auxiliary]
    )


def analyse(problem, data):
    # Model's own FIML objective has no means; ModelMeans maximises the full likelihood.
    kind = semopy.Model if problem["method"] == "ML" else semopy.ModelMeans
    model = kind(description(problem))
    model.fit(data)
    estimates = model.inspect(se_robust=problem["method"] == "MLR")
    measures = semopy.calc_stats(model)
    estimates.to_string(), measures.to_string()
    return estimates, measures


def answers(fit, problem):
    estimates, measures = fit
    loadings = estimates.query("op == '~' and rval != '1'")
    return {
        # Under FIML its chi-square is not the likelihood-ratio statistic.
        "chisq": float(measures["chi2"].iloc[0]) if problem["method"] == "ML" else None,
        "estimates": {f"{row.rval}=~{row.lval}": row.Estimate for row in loadings.itertuples()},
    }


if __name__ == "__main__":
    serve(analyse, answers, f"semopy {semopy.__version__}")
