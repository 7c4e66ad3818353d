"""What lavaan's ``parTable`` and ``lavInspect`` show of a fit, as pandas objects."""

from typing import Any

import numpy as np
import pandas as pd

from pumice.analysis.fitted_model import FittedModel
from pumice.arrays import Array, NotComputable, outer
from pumice.errors import ModelError, OptionError
from pumice.follow_up.validity import heterotrait_ratios, variance_extracted
from pumice.inference.derived import Totals, standardizer
from pumice.inference.ingredients import Ingredients
from pumice.model.lisrel import lisrel_matrices
from pumice.model.table import Parameter, automatic_label
from pumice.report.readable import ReadableDict, ReadableFrame, ReadableSeries, showing
from pumice.results import frames
from pumice.runtime import warn
from pumice.syntax.statements import plain


def parameter_table(fit: FittedModel) -> pd.DataFrame:
    table = fit.table
    rows = frames.with_definitions(table)
    group = -1 if table.groups > 1 else 0
    rows += [Parameter(c.lhs, c.op, c.rhs, group) for c in table.constraints]
    own, found = len(table.rows), fit.distribution.infer(table.with_definitions)
    slacks, _ = table.evaluate([c.slack for c in table.constraints], fit.estimates.values)
    errors = np.where(np.pad(table.derived, (0, len(table.definitions))), 0, found.se)
    further = {"free": 0, "value": np.nan, "start": np.nan, "user": True, "exogenous": False}
    columns: dict[str, Any] = {"label": [row.label for row in rows]}
    for name, column in frames.table_columns(table).items():
        columns[name] = [*column, *[further[name]] * (len(rows) - own)]
    columns["plabel"] = [automatic_label(i) if i < own else "" for i in range(len(rows))]
    columns |= {"est": [*found.est, *slacks], "se": [*errors, *slacks * np.nan]}
    return ReadableFrame(frames.keys(table, rows) | columns)


def matrices(fit: FittedModel, auxiliary: bool, standardized: bool) -> Any:
    structure, values = fit.estimates.structure, fit.estimates.values
    if auxiliary:
        structure, values = fit.with_auxiliaries.structure, fit.with_auxiliaries.values
    table = structure.table
    if standardized:
        values = standardizer(structure, "std.all")(values, None)[0][: len(values)]
    if auxiliary:
        values = np.where(fit.unobserved_correlates, np.nan, values)
    groups = (lisrel_matrices(table, values, group) for group in range(table.groups))
    return _by_group(fit.ingredients, [frames.matrix_frames(each) for each in groups])


def implied_moments(fit: Ingredients, latent: bool | str, standardized: bool) -> Any:
    if not isinstance(latent, bool | np.bool_) and latent != "all":
        raise OptionError(f"latent must be True, False or 'all', not {latent!r}.")
    if not latent:
        return _statistics(fit, fit.stage.fitted(fit.estimates), standardized)
    variables, totals = fit.table.variables, Totals(fit.structure, fit.estimates.values)
    names = list(variables.all if latent == "all" else variables.latent)
    if not names:
        raise ModelError("The model has no factors. Leave out latent=True.")
    groups, last = [], slice(-len(names), None)
    for cov, mean in zip(totals.cov, totals.mean, strict=True):
        groups.append(ReadableDict(cov=ReadableFrame(cov[last, last], names, names)))
        if fit.table.meanstructure:
            groups[-1]["mean"] = ReadableSeries(mean[last], names)
    return _by_group(fit, [_standardized(each) if standardized else each for each in groups])


def sample_statistics(fit: Ingredients, standardized: bool) -> Any:
    if fit.stage.failure:
        raise NotComputable(fit.stage.failure)
    pairs = zip(fit.stage.statistics, fit.stage.unobserved, strict=True)
    known = [np.where(unseen[: len(vector)], np.nan, vector) for vector, unseen in pairs]
    return _statistics(fit, known, standardized)


def coverage(fit: Ingredients) -> Any:
    source, columns = fit.sample.source, {plain(n): i for i, n in enumerate(fit.sample.names)}
    if source is None:
        raise NotComputable("summary statistics do not say which values were missing")
    if source.imputed:
        raise NotComputable(
            "the data were imputed already. Give the incomplete data to pumice.describe_missing"
        )
    groups, names = fit.sample.groups, list(columns)
    present = (1.0 - source.missing[group.positions][:, [*columns.values()]] for group in groups)
    shares = [ReadableFrame(x.T @ x / len(x), names, names) for x in present]
    return frames.by_group([group.label for group in groups], shares)


def covariance(fit: FittedModel, defined: bool) -> pd.DataFrame:
    """Printed with enough decimals for two digits of the smallest variance."""
    table, own = fit.table, len(fit.table.rows)
    if not defined:
        names = frames.coefficient_names(table)
        matrix = fit.distribution.value_covariance[np.ix_(table.free, table.free)]
    elif names := [definition.name for definition in table.definitions]:
        matrix = fit.distribution.covariance_of(table.with_definitions, slice(own, None))
    else:
        raise ModelError("The model has no defined parameter. Add one like ab := a*b.")
    least = matrix.diagonal().min(initial=1, where=matrix.diagonal() > 1e-12)
    return showing(ReadableFrame(matrix, names, names), max(3, 1 - int(np.floor(np.log10(least)))))


def ave(fit: Ingredients) -> pd.Series:
    found = [variance_extracted(fit, g) for g in range(fit.table.groups)]
    warn(list(dict.fromkeys(note for each in found for note in each.notes)))
    return ReadableSeries(
        {
            frames.where(fit.table, [each.label for each in fit.sample.groups], g, factor): share
            for g, (shares, _) in enumerate(found)
            for factor, share in shares.items()
        }
    )


def htmt(fit: Ingredients, geometric: bool) -> Any:
    found = [heterotrait_ratios(fit, g, geometric) for g in range(fit.table.groups)]
    warn(list(dict.fromkeys(note for each in found for note in each.notes)))
    return _by_group(fit, [ReadableFrame(ratios, names, names) for (names, ratios), _ in found])


def _statistics(fit: Ingredients, vectors: list[Array], standardized: bool) -> Any:
    """From each group's statistics (P,) in standard units."""
    space, pairs = fit.space.of_model, zip(vectors, fit.sample.groups, strict=True)
    raw = [vector * space.units(group.scale[: space.variables]) for vector, group in pairs]
    groups = frames.statistics_frames(fit, raw, centred=True)
    return _by_group(fit, [_standardized(each) if standardized else each for each in groups])


def _standardized(moments: dict[str, Any]) -> dict[str, Any]:
    """Thresholds are in standard deviations already, and predictors keep their units."""
    deviations = np.sqrt(moments["cov"].to_numpy().diagonal())
    units = {
        "cov": outer(deviations, deviations),
        "mean": deviations,
        "slopes": deviations[:, None],
    }
    return ReadableDict({name: part / units.get(name, 1) for name, part in moments.items()})


def _by_group(fit: Ingredients, items: list[Any]) -> Any:
    return frames.by_block(fit.table, [group.label for group in fit.sample.groups], items)
