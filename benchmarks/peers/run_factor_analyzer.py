"""factor_analyzer: maximum likelihood and one geomin rotation, to loadings and communalities."""

from importlib.metadata import version

import numpy as np
from factor_analyzer import FactorAnalyzer
from harness import serve


def analyse(problem, data):
    factors, settings = problem["model"].count("efa("), {"delta": 0.001}
    fit = FactorAnalyzer(factors, "geomin_obl", "ml", rotation_kwargs=settings).fit(data)
    str(fit.loadings_), str(fit.get_communalities()), str(fit.get_factor_variance())
    return fit


def answers(fit, problem):
    """The loadings in the items' units, with lavaan's order and signs."""
    sizes = np.abs(fit.loadings_)
    large = sizes >= 0.8 * sizes.max(axis=0)
    loadings = fit.loadings_ * fit.std_[:, None]
    loadings = loadings[:, np.argsort(np.arange(len(large)) @ large / large.sum(axis=0))]
    loadings *= np.sign(loadings.sum(axis=0))
    items = problem["columns"]
    estimates = {f"f{k + 1}=~{items[i]}": est for (i, k), est in np.ndenumerate(loadings)}
    return {"chisq": None, "estimates": estimates}


if __name__ == "__main__":
    serve(analyse, answers, f"factor_analyzer {version('factor_analyzer')}")
