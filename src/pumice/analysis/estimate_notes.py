"""Notes on the estimates: whether they were reached, and are unique, proper and regular."""

from collections.abc import Iterator, Sequence

import numpy as np

from pumice.data.sample import Sample
from pumice.errors import listing
from pumice.inference.ingredients import Ingredients
from pumice.inference.settled import Settled
from pumice.model.origins import distance_from_zero
from pumice.optimise.admissibility import improper_notes
from pumice.optimise.doubts import extreme_rows
from pumice.optimise.estimates import Estimates

_FREE_THRESHOLDS = (
    " Factor means need thresholds that are equal across groups or occasions, and a growth model "
    "also needs the mean of its level fixed at 0."
)
_ROUNDING = 1e6  # a distance from zero, in standard deviations, that takes a Hessian's digits


def estimate_notes(ingredients: Ingredients) -> Iterator[str]:
    estimates = ingredients.estimates
    groups = ingredients.sample.groups
    identified = ingredients.identified
    if not estimates.converged:
        yield _unconverged(ingredients)
    yield from _few_clusters(ingredients)
    if estimates.local:
        yield (
            f"This is a local optimum{_in_groups(ingredients.sample, estimates.outdone)}: from "
            "another start the fit kept improving while some values ran away. The model is "
            "poorly determined by these data."
        )
    if estimates.starts and estimates.converged:
        yield "Of {1:,} random starts, {0:,} reached this optimum and none a better one.".format(
            *estimates.starts
        )
    if not identified:
        yield _unidentified(ingredients)
    partly = Settled.where_possible(ingredients) is not ingredients
    if partly or (estimates.converged and estimates.improper):
        for g, (implied, group) in enumerate(zip(estimates.implied, groups, strict=True)):
            if g not in estimates.unconverged:
                yield from improper_notes(implied, estimates.table.variables.all, group.where)
    if _is_too_remote(estimates):
        yield (
            "A predictor or time score lies so far from zero that rounding error can spoil these "
            "results. Centre it, and fit again."
        )
    if estimates.converged and identified:
        yield from _weak_markers(estimates, ingredients.sample)
        yield from _boundaries(ingredients)


def _few_clusters(model: Ingredients) -> Iterator[str]:
    """A sandwich estimates every parameter's variance from them, and a model those at level 2."""
    count, size, which = sum(g.clusters for g in model.sample.groups), model.structure.size, ""
    if model.table.variables.levels > 1 and model.method.se == "standard":
        upper = {row.label or row for row in model.table.rows if row.free and row.level == 2}
        size, which = len(upper), " at level 2"
    if 0 < count <= size:
        yield (
            f"There are only {count} clusters for {size} parameters{which}, so the standard errors "
            "and tests cannot be trusted. For a few groups use group=."
        )


def _in_groups(sample: Sample, groups: Sequence[int]) -> str:
    labels = [f"'{sample.groups[g].label}'" for g in groups]
    return f" in group{'s' * (len(labels) > 1)} {listing(labels, 20)}" * bool(labels)


def _unconverged(model: Ingredients) -> str:
    estimates, max_iter = model.estimates, model.method.max_iter
    extreme = zip(estimates.table.rows, extreme_rows(estimates), strict=True)
    far = [row for row, is_far in extreme if is_far]
    blamed = estimates.unconverged or sorted({row.group for row in far if model.table.groups > 1})
    running = [row.name for row in far if row.group in blamed or not blamed]
    advice = "Simplify the model, or give start() values."
    if running:
        advice = (
            f"The values of {listing(running)} run away. Constrain them, or simplify the model."
        )
    elif estimates.iterations >= max_iter:
        advice = "Raise max_iter, or simplify the model."
    outcome = "These are not estimates, and there are no standard errors or tests."
    if Settled.where_possible(model) is not model:
        outcome = (
            "The values there are not estimates, and there are no tests. The other groups' "
            "estimates stand, as they share no parameter."
        )
    when = f"{_in_groups(model.sample, blamed)} after {estimates.iterations} iterations"
    return f"The model did not converge{when}. {outcome} {advice}"


def _unidentified(ingredients: Ingredients) -> str:
    rows, groups = ingredients.table.rows, ingredients.sample.groups
    involved = [row for row, unknown in zip(rows, ingredients.undetermined, strict=True) if unknown]
    names = [f"{row.lhs}{row.op}{row.rhs}{groups[row.group].where}" for row in involved]
    surplus = f" It has {ingredients.df} degrees of freedom." if ingredients.df < 0 else ""
    return (
        f"The model is not identified: other values of {listing(names, 20)} fit just as well."
        f"{surplus} There are no standard errors or tests. Fix or constrain some of them, and "
        "check that every factor has a scale."
    ) + _FREE_THRESHOLDS * any(row.op == "|" for row in involved)


def _is_too_remote(estimates: Estimates) -> bool:
    shear = estimates.structure.shear
    if shear is not None and np.linalg.cond(shear).max() > 30 * _ROUNDING:
        return True
    return distance_from_zero(estimates.structure) > _ROUNDING


def _weak_markers(estimates: Estimates, sample: Sample) -> Iterator[str]:
    """A marker is weak if chance could change its sign, and another indicator is much better."""
    table = estimates.table
    _, target, source, _ = table.cells
    factors: dict[tuple[str, int], list[int]] = {}
    for i, row in enumerate(table.rows):
        if row.op == "=~" and row.fixed != 0:
            factors.setdefault((row.lhs, row.group), []).append(i)
    standard = estimates.values / estimates.structure.units
    found: dict[str, str] = {}
    spreads = [np.sqrt(np.abs(each.as_written.cov.diagonal())) for each in estimates.implied]
    for (factor, g), rows in factors.items():
        markers = [i for i in rows if not table.rows[i].free]
        if len(markers) != 1 or len(rows) == 1:
            continue
        loadings = {
            i: abs(standard[i] * spreads[g][source[i]] / spreads[g][target[i]]) for i in rows
        }
        own, best = loadings[markers[0]], max(rows, key=loadings.__getitem__)
        if own < min(max(4 / sample.groups[g].nobs ** 0.5, 0.15), 0.3, loadings[best] / 2):
            marker, better = table.rows[markers[0]].rhs, table.rows[best].rhs
            found.setdefault(
                factor,
                f"The marker {marker} of {factor} is weak{sample.groups[g].where} (its "
                f"standardized loading is {own:.2f}), so the factor's unstandardized estimates and "
                f"their tests are unstable. The fit is not affected. Put {better} first, or use "
                "std_lv=True.",
            )
    yield from found.values()


def _boundaries(ingredients: Ingredients) -> Iterator[str]:
    estimates = ingredients.estimates
    if bounds := ingredients.bounds_met:
        yield (
            f"The estimates lie on the boundary {listing(bounds)}. Standard errors take it as an "
            "equality, the degrees of freedom do not, and p-values are approximate."
        )
    if estimates.stationary is not None:
        moved = zip(estimates.table.rows, estimates.stationary, strict=True)
        names = dict.fromkeys(row.label or row.name for row, steps in moved if steps.any())
        yield (
            f"The estimate of {listing(names)} is at a point where a small change leaves the "
            "implied moments as they are, as at a path of zero whose square is a variance. Its "
            "standard error comes from the Hessian, the others take it as fixed, and p-values "
            "are approximate. For intervals use se='bootstrap'."
        )
