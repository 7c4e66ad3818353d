"""Notes on exploratory factors: how their rotation ended, and whether each has its indicators."""

from collections.abc import Iterator

import numpy as np

from pumice.errors import Remark, listing
from pumice.inference.derived import standardizer
from pumice.inference.ingredients import Ingredients
from pumice.rotation.families import Family, families
from pumice.rotation.rotators import Survey

LARGE = 0.3  # a standardized loading


def rotation_notes(model: Ingredients) -> Iterator[str]:
    estimates = model.estimates
    if not (estimates.rotations and estimates.converged):
        return
    blocks, by_formula = model.table.exploratory, model.method.se not in ("none", "bootstrap")
    if blocks and blocks.approximate and by_formula:
        yield Remark(
            "The standard errors of the rotated factors' parameters are lavaan's bordered ones, "
            "which are approximate: some can be off by 10% or more, however many rows there are. "
            "rotation_se='delta' gives those of the delta method."
        )
    standardized, _ = standardizer(estimates.structure, "std.all")(estimates.values, None)
    for family, survey in zip(families(model.table), estimates.rotations, strict=True):
        where = model.sample.groups[family.first.group].where
        yield from _on_minima(family, survey, where)
        counts = (np.abs(standardized[family.loadings]) >= LARGE).sum(axis=0)
        for count, amount in enumerate(
            ("no standardized loading", "only one standardized loading")
        ):
            if weak := listing(np.array(family.first.factors)[counts == count]):
                yield (
                    f"The factor {weak} has {amount} of {LARGE} or more{where}. There may be too "
                    "many factors, and then the standard errors cannot be trusted."
                )


def _on_minima(family: Family, survey: Survey, where: str) -> Iterator[str]:
    rotation = family.model.rotation
    subject = f"{rotation.title} rotation of {listing(family.first.factors)}{where}"
    if not survey.converged:
        yield (
            f"The {subject} did not converge, or its factors collapsed into one another. The fit "
            "of the model stands, but not its loadings and factors. Choose another rotation, or "
            "raise max_iter in rotation_args."
        )
    elif len(survey.minima) > 1:
        best, second = survey.minima[:2]
        note = (
            f"The criterion of the {subject} has several minima, which all fit the data equally "
            f"well. This is the lowest of {len(survey.minima)} ({best:.4g}, against {second:.4g} "
            f"for the next), reached from {survey.hits} of {survey.starts} starts."
        )
        more = " There may be a lower one: raise rstarts in rotation_args."
        yield note + more if survey.hits == 1 else Remark(note)
