"""The fit measures that no summary prints: GFI and its kin, CRMR, Hoelter's N, MFI and ECVI."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from pumice.arrays import Array, inverse_or_nan
from pumice.inference.ingredients import Ingredients
from pumice.inference.model_tests import NAN


@np.errstate(all="ignore")
def further_measures(model: Ingredients, usual: Mapping[str, float]) -> dict[str, float]:
    """Those that follow from the ``usual`` measures, and from the residuals."""
    stage, n, df = model.stage, model.sample.nobs, usual["df"]
    stat = np.float64(usual["chisq"] if model.identified else NAN)
    rows = float(sum(stage.sizes))
    by_group = [_of_group(model, g) for g in range(len(stage.sizes))]
    shares = [group.rows.size / n for group in model.sample.groups]
    found = {name: np.dot(shares, [each[name] for each in by_group]) for name in by_group[0]}
    if stage.failure or not model.estimates.converged:
        found = dict.fromkeys(found, NAN)
    count = sum(np.count_nonzero(_counted(model, g)) for g in range(len(shares)))
    gfi = found["gfi"] + 0 * stat
    found["agfi"] = 1 - count / df * (1 - gfi) if df else 1 + 0 * gfi
    found["pgfi"] = df / count * gfi
    for name, alpha in (("cn_05", 0.05), ("cn_01", 0.01)):
        found[name] = special.chdtri(df, alpha) * rows / stat + 1 if df else NAN
    found["mfi"] = np.exp((df - stat) / (2 * rows))
    if model.method.ordinal:
        found["wrmr"] = np.sqrt(stat / count)
    else:
        found["ecvi"] = (stat + 2 * usual["npar"]) / rows
    return {name: float(value) for name, value in found.items()}


def _counted(model: Ingredients, g: int) -> Array:
    """(P,) bool: the statistics that have an estimate, and that the model is about."""
    space = model.space.of_model
    seen = ~model.stage.unobserved[g][: space.size]
    return seen if model.table.meanstructure else seen & ~space.is_mean


def _of_group(model: Ingredients, g: int) -> dict[str, float]:
    space, group, counted = model.space.of_model, model.sample.groups[g], _counted(model, g)
    implied = model.stage.fitted(model.estimates)[g]
    observed = np.where(counted, model.stage.statistics[g], implied)
    origin = _origin(model, (group.centre / group.scale)[: space.variables])
    units, implied_units = (space.units(space.deviations(each)) for each in (observed, implied))
    gaps, whole = observed - implied, (observed + origin) * model.stage.informative[g][: space.size]
    of_correlations = observed / units - implied / implied_units
    # Bollen's residuals take a mean's gap over its deviation, and Mplus's each mean over its own.
    bollen = np.where(space.is_mean, gaps / units, of_correlations)
    is_variance = _variances(model)
    mplus = of_correlations + origin * (1 / units - 1 / implied_units) + is_variance * gaps / units
    covariances = counted & ~space.is_mean
    every = covariances if space.unit_variances else counted

    def root_mean_square(terms: Array, count: int) -> float:
        return np.sqrt(terms @ terms / max(count, 1))

    found = {}
    for suffix, kept in (("", every), ("_nomean", covariances)):
        found[f"crmr{suffix}"] = root_mean_square(bollen[kept], (kept & ~is_variance).sum())
        size = kept.sum() + space.unit_variances
        found[f"srmr_mplus{suffix}"] = root_mean_square(mplus[kept], size)
    misfit, total = _weighted_squares(model, g, np.column_stack([gaps, whole]))
    return found | {"gfi": 1 - misfit / total}


def _origin(model: Ingredients, centre: Array) -> Array:
    """(P,) what centring the data took from each statistic."""
    names = model.sample.names[: len(centre)]
    means = {f"{name}~1": value for name, value in zip(names, centre, strict=True)}
    return np.array([means.get(name, 0.0) for name in model.space.of_model.names(names)])


def _variances(model: Ingredients) -> Array:
    """(P,) bool."""
    names = model.sample.names[: model.sample.modelled]
    variances = {f"{name}~~{name}" for name in names}
    return np.array([name in variances for name in model.space.of_model.names(names)])


def _weighted_squares(model: Ingredients, g: int, vectors: Array) -> Array:
    """v′Wv for each column: W is the estimator's own weight, or the normal one at Σ(θ)."""
    if model.estimator.has_units:  # means and covariances would be added in unlike units
        vectors = vectors * ~model.space.of_model.is_mean[:, None]
    if model.estimator.fixed_weight:
        return model.weights("expected", "structured")[g].project(vectors).diagonal()
    cov = model.estimates.moments[g].leading(model.sample.modelled).cov
    return np.vecdot(vectors.T, model.sample.space.of_model.weigh(inverse_or_nan(cov), vectors).T)
