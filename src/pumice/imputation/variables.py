"""The columns of an imputation model: which they are, how each enters, and how it is filled."""

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.data.columns import Columns, trimmed_text
from pumice.data.extraction import Design, Extract, extract
from pumice.errors import DataError, Noted, OptionError, listing
from pumice.missingness.screening import measurements, named, screen
from pumice.options import Names


def imputation_model(
    columns: Columns, variables: Names | None, ordered: bool | Names | None, group: str | None
) -> Noted[Extract]:
    """The variables and then the dummies of complete categorical ones; with advice on them."""
    asked = named(columns, () if isinstance(ordered, bool | None) else ordered, "ordered")
    columns = _with_two_levels_ordered(columns, variables, group)
    names, advice = _chosen(columns, variables, asked, group)
    _check_no_dates(columns, names)
    nominal = [name for name in names if name not in asked and _is_nominal(columns, name)]
    _check_complete(columns, nominal)
    measured = [name for name in names if name not in nominal]
    asked = measured if ordered is True else asked
    unasked = [n for n in measured if n not in asked and _keeps_categories(columns, n, ordered)]
    if unasked:
        advice.append(
            "Treated as ordinal, so that only their own categories are imputed: "
            f"{listing(unasked, 30)}."
        )
    source = extract(columns, measured, nominal, Design(group=group), [*asked, *unasked])
    return Noted(source, advice)


def filled(series: pd.Series, before: Array, after: Array, ordinal: bool) -> pd.Series:
    """A column that was coded as ``before`` (n,), with what is NaN there taken from ``after``."""
    if ordinal:  # a copy of an observed cell has the column's own type and spelling
        codes, examples = np.unique(before, return_index=True)
        rows = np.where(np.isnan(before), examples[codes.searchsorted(after)], range(len(after)))
        return series.take(rows)
    fractional = series.dtype if series.dtype.kind == "f" else float
    return pd.Series(after, dtype="Float64" if series.dtype.kind in "iu" else fractional)


def _with_two_levels_ordered(
    columns: Columns, variables: Names | None, group: str | None
) -> Columns:
    """Either order of two levels gives the same imputation model."""
    frame = columns.frame.copy(deep=False)
    for name in named(columns, columns.names if variables is None else variables, "variables"):
        if name != group and _is_nominal(columns, name):
            words = trimmed_text(columns.series(name))
            if words.nunique() == 2 and words.isna().any():
                frame.isetitem(columns.place(name), pd.Categorical(words, ordered=True))
    return Columns(frame)


def _chosen(
    columns: Columns, variables: Names | None, asked: list[str], group: str | None
) -> tuple[list[str], list[str]]:
    """The named columns or else the numeric, ordered and two-valued ones; a note on the rest."""
    if variables is not None:
        names, _ = measurements(columns, variables)
        if outside := [name for name in asked if name not in names]:
            raise OptionError(f"{listing(outside)} is in ordered=, so add it to variables= too.")
        return names, []
    screened = pd.DataFrame({name: _as_screened(columns, name) for name in columns.names})
    names, notes = measurements(Columns(screened), None, [*filter(None, [group])])
    return [name for name in columns.names if name in names or name in asked], notes


def _as_screened(columns: Columns, name: str) -> pd.Series:
    """Ordered and two-valued categories as numbers, and any others as words, however spelled."""
    series = columns.series(name).reset_index(drop=True)
    if columns.ordered([name]):
        return series.cat.codes.where(series.notna())
    if not _is_nominal(columns, name):
        return series
    codes, levels = pd.factorize(trimmed_text(series))
    return pd.Series(codes if len(levels) == 2 else np.char.mod("level %d", codes)).mask(codes < 0)


def _is_nominal(columns: Columns, name: str) -> bool:
    dtype = columns.series(name).dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return not dtype.ordered
    return dtype.kind not in "biuf" and screen(columns, name).kind == "categorical"


def _keeps_categories(columns: Columns, name: str, ordered: bool | Names | None) -> bool:
    """A complete two-valued column has nothing to keep, and predicts as a dummy."""
    if columns.ordered([name]):
        return True
    values = columns.numbers(name)
    two_valued = len(np.unique(values[~np.isnan(values)])) == 2 and np.isnan(values).any()
    return bool(two_valued) and (ordered is not False or columns.series(name).dtype.kind in "bO")


def _check_complete(columns: Columns, nominal: list[str]) -> None:
    for name in nominal:
        if (words := trimmed_text(columns.series(name))).isna().any():
            raise DataError(
                f"'{name}' has missing values, and categories without an order "
                f"({listing(map(repr, words.dropna().unique()), 6)}), which cannot be imputed. "
                "Leave it out of variables=, make 'missing' a category, or if they do have an "
                "order make it a pandas.Categorical(values, categories=[...], ordered=True)."
            )


def _check_no_dates(columns: Columns, names: list[str]) -> None:
    for name in names:
        if (series := columns.series(name)).dtype.kind in "mM" and series.isna().any():
            raise DataError(
                f"'{name}' holds dates or durations with missing values. To impute it, convert it "
                "to numbers, such as days."
            )
