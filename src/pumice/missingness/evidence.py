"""What one candidate knows about each incomplete variable, and about where it is missing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from pumice.arrays import Array, correlations
from pumice.likelihood.normal import complete
from pumice.likelihood.patterns import Patterns
from pumice.likelihood.rows import Rows
from pumice.moments.saturated import SaturatedFit


class Information(NamedTuple):
    """What a candidate tells about one variable's values. NaN if they are never seen together."""

    correlation: float = np.nan
    partial_correlation: float = np.nan
    added_r2: float = np.nan
    recovered: float = np.nan
    added_pvalue: float = np.nan


class Link(NamedTuple):
    """A candidate's mean where a variable is missing, against its mean where it is observed."""

    t: float = np.nan
    pvalue: float = np.nan
    d: float = np.nan


def information(
    fit: SaturatedFit, holes: Array, known: int, targets: Sequence[int]
) -> list[Information]:
    """For each target among the first ``known`` variables; the rest are the candidate's columns.

    ``holes`` (n, p) marks the missing values in every row that counts.
    """
    matrix, apart = correlations(fit.moments[0].cov), fit.sample.groups[0].unobserved
    own = list(range(known, len(matrix)))
    shares: dict[tuple[int, ...], Array] = {}
    found = []
    for target in targets:
        if apart[target, own].any():
            found.append(Information())
            continue
        given = _seen_together(apart, [target, *own], known)
        if given not in shares:
            before = _uncertainty(matrix, holes, list(given))
            after = _uncertainty(matrix, holes, [*given, *own])[: len(given)]
            shares[given] = 1 - after / np.where(before > 0, before, np.nan)
        others = [i for i in given if i != target]
        rows = int((~holes[:, target] & ~holes[:, own[0]]).sum())
        recovered = max(shares[given][given.index(target)], 0.0)
        found.append(_regression(matrix, target, others, own, rows)._replace(recovered=recovered))
    return found


def _seen_together(apart: Array, members: list[int], known: int) -> tuple[int, ...]:
    """The known variables that can join ``members`` without a covariance that no row informs."""
    for i in range(known):
        if i not in members and not apart[i, members].any():
            members = [*members, i]
    return tuple(sorted(i for i in members if i < known))


def _uncertainty(matrix: Array, holes: Array, among: list[int]) -> Array:
    """For each of these variables, Σ Var(value | the row's observed values) over its holes."""
    _, patterns = Patterns.sort(holes[:, among])
    one_each = Patterns(patterns.missing, np.ones_like(patterns.counts))
    rows = Rows(one_each, np.sqrt(patterns.counts), np.zeros(patterns.missing.shape))
    return complete(rows, np.zeros(len(among)), matrix[np.ix_(among, among)]).scatter.diagonal()


def _regression(
    matrix: Array, target: int, others: list[int], own: list[int], rows: int
) -> Information:
    """The correlations, and the F test of the added R² in the ``rows`` that have both."""
    alone, signs = _left_over(matrix, target, own)
    before, _ = _left_over(matrix, target, others)
    after, slopes = _left_over(matrix, target, others + own)
    partial = max(1 - after / before, 0.0)
    df = rows - len(others) - len(own) - 1
    pvalue = special.betainc(df / 2, len(own) / 2, 1 - partial) if df > 0 else np.nan
    sizes = np.sqrt([max(1 - alone, 0.0), partial])
    if len(own) == 1:
        sizes *= np.sign([signs[0], slopes[-1]])
    return Information(sizes[0], sizes[1], partial * before, np.nan, pvalue)


def _left_over(matrix: Array, target: int, predictors: list[int]) -> tuple[float, Array]:
    """1 − R², and the slopes."""
    slopes = np.linalg.solve(matrix[np.ix_(predictors, predictors)], matrix[predictors, target])
    return float(1 - slopes @ matrix[predictors, target]), slopes


def link(values: Array, missing: Array) -> Link:
    """For a candidate's columns (n, k) and a variable's holes (n,).

    Of several categories the one that differs most is reported, with Bonferroni's correction.
    """
    seen = ~np.isnan(values[:, 0])
    values, missing = values[seen], missing[seen]
    if min(missing.sum(), (~missing).sum()) < 2:
        return Link()
    if values.shape[1] > 1:
        values = np.column_stack([values, 1 - values.sum(axis=1)])
    tests = [_t_test(column, missing) for column in values.T]
    strongest = max(tests, key=lambda test: abs(test.t))
    return strongest._replace(pvalue=min(strongest.pvalue * len(tests), 1.0))


@np.errstate(divide="ignore", invalid="ignore")
def _t_test(values: Array, missing: Array) -> Link:
    """Welch's test and Cohen's d. Two values get the pooled test: a group may show just one."""
    groups = values[missing], values[~missing]
    n = np.array([len(group) for group in groups])
    variances = np.array([group.var(ddof=1) for group in groups])
    gap, df = groups[0].mean() - groups[1].mean(), n.sum() - 2
    pooled = (n - 1) @ variances / df
    parts = pooled / n
    if ((values > values.min()) & (values < values.max())).any() and variances.all():
        parts = variances / n
        df = 1 / ((parts / parts.sum()) ** 2 / (n - 1)).sum()
    t = gap / np.sqrt(parts.sum())
    return Link(t, 2 * special.stdtr(df, -abs(t)), gap / np.sqrt(pooled))
