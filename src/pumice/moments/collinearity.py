"""Variables that are exact combinations of others, for which no likelihood has a maximum."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from pumice.arrays import Array, correlations, roots_exceed
from pumice.data.extraction import Extract
from pumice.data.sample import Group, Sample, build_sample
from pumice.errors import DataError, listing
from pumice.moments.confounding import confounded_pairs
from pumice.moments.saturated import SaturatedFit
from pumice.optimise.minimiser import Effort

_REDUNDANT = 1e-5  # 1 − R² of an auxiliary that adds nothing but rounding error
_EXACT = 1e-9  # the same for a variable of the model
_SUSPECT = 1e-3  # 1 − R² in the saturated estimates that is worth a look at the rows


def fit_without_redundancy(
    source: Extract, required: Sequence[int], reason: str, effort: Effort
) -> SaturatedFit:
    """Fit the saturated model, setting aside each auxiliary that leaves it no single maximum."""
    while True:
        fit = SaturatedFit.of(build_sample(source, required, reason), effort)
        sample = fit.sample
        faults = list(islice(_redundant(fit), 1)) or list(_confounded(sample))
        name, fault = next((f for f in faults if f[0] in sample.auxiliaries), (None, ""))
        if name is None:
            notes = (f"The variable {fault}. Do not trust what rests on it." for _, fault in faults)
            noted = replace(sample, notes=(*sample.notes, *notes))
            return replace(fit, sample=noted) if faults else fit
        assert sample.source is not None
        source = sample.source.without([name], f"The auxiliary {fault}, and was set aside.")


def _redundant(fit: SaturatedFit) -> Iterator[tuple[str, str]]:
    sample = fit.sample
    for group, (_, cov) in zip(sample.groups, fit.moments, strict=True):
        if involved := _dependence(group, cov, sample.modelled):
            *others, name = (sample.names[i] for i in involved)
            fault = f"'{name}' is a linear combination of {listing(others, 30)}{group.where}"
            if name not in sample.auxiliaries:
                raise DataError(
                    f"The variable {fault}, so their covariance matrix is singular. Remove one of "
                    "them from the model."
                )
            yield name, fault


def _confounded(sample: Sample) -> Iterator[tuple[str, str]]:
    for idle, incomplete, where in confounded_pairs(sample):
        name, other = sample.names[idle], sample.names[incomplete]
        rows = f"the rows that have '{other}'{where}"
        yield name, f"'{name}' has no variation of its own in {rows}, which hides their relation"


def _dependence(group: Group, cov: Array, modelled: int) -> list[int]:
    """The first variable that earlier ones determine, after those; empty if there is none."""
    matrix = correlations(cov)
    if roots_exceed(matrix, _SUSPECT):
        return []
    for last in range(1, len(matrix)):
        slopes = np.linalg.lstsq(matrix[:last, :last], matrix[:last, last], rcond=1e-12)[0]
        if 1 - slopes @ matrix[:last, last] < _SUSPECT * len(matrix):
            for least in (1e-2, 1e-4):
                involved = [*np.flatnonzero(np.abs(slopes) > least).tolist(), last]
                if _unexplained(group, involved) < (_EXACT if last < modelled else _REDUNDANT):
                    return involved
    return []


def _unexplained(group: Group, involved: list[int]) -> float:
    """1 − R² of the last variable on the others, in the rows that have them all."""
    assert group.cases is not None
    rows = group.cases.rows
    together = rows.patterns.missing[:, involved].sum(axis=1) == 0
    values = rows.values[np.ix_(together[rows.patterns.of_row], involved)]
    if len(values) < len(involved) + 5 and not together.all():
        return 1.0
    values -= values.mean(axis=0)
    others, last = values[:, :-1], values[:, -1]
    errors = last - others @ np.linalg.lstsq(others, last, rcond=None)[0]
    return float(errors @ errors / (last @ last)) if last.any() else 1.0
