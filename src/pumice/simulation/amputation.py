"""Removing values from data by a known mechanism."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pumice.arrays import Array
from pumice.data.columns import Columns, as_frame
from pumice.errors import DataError, OptionError, listing
from pumice.options import as_list, choose
from pumice.simulation.arguments import Seed, check_number, check_share, random_source
from pumice.simulation.selection import Selection, share_of, standard_scores

Cause = str | Sequence[str] | Mapping[str, float] | None
Block = list[str]  # columns that go missing in the same rows
Holes = Iterator[tuple[Block, Array]]  # each block, with the positions of its holes

# The options that each mechanism has a use for.
_USES = {
    "mcar": ("rate", "variables"),
    "mar": ("rate", "variables", "cause", "tail", "strength"),
    "mnar": ("rate", "variables", "tail", "strength"),
    "dropout": ("rate", "variables", "cause", "tail", "strength"),
    "three.form": ("variables",),
}
_WAVES = {"previous": -1, "current": 0}


def ampute(
    data: Any,
    mechanism: str = "mcar",
    *,
    rate: float | Sequence[float] | None = None,
    variables: str | Sequence[str | Sequence[str]] | None = None,
    cause: Cause = None,
    tail: str | None = None,
    strength: float | None = None,
    seed: Seed = None,
) -> pd.DataFrame:
    """A copy of the data with values removed by a known mechanism.

    Parameters
    ----------
    data
        A DataFrame, or anything that `sem` takes as data.
    mechanism
        ``"mcar"``; ``"mar"``, by the ``cause``; ``"mnar"``, by the value itself; ``"dropout"``,
        where a row that misses a wave misses all later ones; or ``"three.form"``, where a random
        third of the rows misses each of three sets of columns.
    rate
        The share of each column's values to remove, to the nearest row; or a list with a share for
        each entry of ``variables``. For dropout, the share of rows gone by the last wave, which
        leave in equal numbers; or a list of the shares gone by each wave after the first.
    variables
        Those that lose values; by default all numeric ones but the cause. An inner list of names
        goes missing in the same rows. For dropout they are the waves, in order. For three forms
        they are three lists, or names to be cut into three runs; by default the first quarter of
        the columns is common to all forms.
    cause
        Complete columns that explain the missingness: a name, a list whose standard scores are
        summed, or a dict of weights. Dropout is by chance without one, and also takes
        ``"previous"`` (the last wave seen: MAR) and ``"current"`` (the first wave missed: MNAR).
    tail
        Which values of the cause lead to missing values: ``"upper"`` (the default), ``"lower"``
        or ``"both"``.
    strength
        The rise in the log-odds of being missing for each standard deviation of the cause; by
        default 1. ``math.inf`` removes exactly the tail.
    seed
        A whole number or a numpy ``Generator``.

    Examples
    --------
    >>> import pumice
    >>> data = pumice.simulate("y ~ 0.5*x", 200, seed=1)
    >>> holed = pumice.ampute(data, "mar", rate=0.3, cause="x", seed=2)
    >>> holed.isna().sum().to_dict()
    {'y': 60, 'x': 0}
    """
    by_cause = {"cause": cause, "tail": tail, "strength": strength}
    given = {"rate": rate, "variables": variables, **by_cause}
    mechanism = choose("mechanism", mechanism, list(_USES), planned="three.form")
    _check_use(mechanism, {name for name, value in given.items() if value is not None})
    source = Columns(as_frame(data))
    by_wave = mechanism == "dropout" and isinstance(cause, str) and cause in _WAVES
    weights = {} if by_wave else _weights(cause)
    source.require(list(weights), "cause")
    blocks = _blocks(source, variables, weights)
    maker = _HoleMaker(source, Selection.of(tail, strength), random_source(seed))
    if mechanism == "three.form":
        holes = maker.three_forms(_item_sets(blocks, common=variables is None))
    elif mechanism == "dropout":
        lag = _WAVES[str(cause)] if by_wave else None
        holes = maker.dropout(blocks, _shares_gone(rate, len(blocks)), weights, lag)
    else:
        holes = maker.scattered(blocks, _rates(rate, len(blocks)), weights, mechanism == "mnar")
    return _blanked(source, holes)


@dataclass(frozen=True)
class _HoleMaker:
    source: Columns
    selection: Selection
    random: np.random.Generator

    def scattered(
        self, blocks: list[Block], rates: list[float], cause: dict[str, float], by_itself: bool
    ) -> Holes:
        """Each block loses rows of its own, out of those in which it has a value."""
        known, everyone = self.source.frame.notna().to_numpy(), np.ones(self._rows, dtype=bool)
        score = self._score(cause, everyone)
        for block, rate in zip(blocks, rates, strict=True):
            among = known[:, [self.source.place(name) for name in block]].any(axis=1)
            score = self._score(dict.fromkeys(block, 1.0), among) if by_itself else score
            count = share_of(rate, among.sum())
            yield block, self.selection.choose(count, among, score, self.random)

    def dropout(
        self, waves: list[Block], gone: list[float], cause: dict[str, float], lag: int | None
    ) -> Holes:
        """``lag`` places the wave that is the cause, counted from the one that is missed."""
        staying = np.ones(self._rows, dtype=bool)
        for wave, share in enumerate(gone, start=1):
            weights = cause if lag is None else dict.fromkeys(waves[wave + lag], 1.0)
            count = share_of(share, self._rows) - int((~staying).sum())
            score = self._score(weights, staying)
            staying[self.selection.choose(count, staying, score, self.random)] = False
            yield waves[wave], np.flatnonzero(~staying)

    def three_forms(self, item_sets: list[Block]) -> Holes:
        forms = self.random.permutation(self._rows) % 3
        for form, omitted in enumerate(item_sets):
            yield omitted, np.flatnonzero(forms == form)

    @property
    def _rows(self) -> int:
        return len(self.source.frame)

    def _score(self, weights: dict[str, float], needed: Array) -> Array | None:
        """(n,) the weighted sum of the columns' standard scores."""
        parts = []
        for name, weight in weights.items():
            values = self.source.numbers(name)
            if unknown := int((~np.isfinite(values[needed])).sum()):
                raise DataError(
                    f"Missingness is to depend on '{name}', which is missing or infinite in "
                    f"{unknown:,} rows. Use a complete column, or remove these values first."
                )
            parts.append(weight * standard_scores(values))
        score = np.sum(parts, axis=0) if parts else None
        if score is not None and needed.sum() > 1 and np.ptp(score[needed]) < 1e-12:
            raise DataError(
                f"Missingness is to depend on {listing(weights)}, which does not vary. Choose "
                "another cause, or mechanism='mcar'."
            )
        return score


def _check_use(mechanism: str, given: set[str]) -> None:
    uses = _USES[mechanism]
    for name in sorted(given - set(uses)):
        others = [other for other, names in _USES.items() if name in names]
        raise OptionError(
            f"{name} does not apply to mechanism='{mechanism}'. Leave it out, or choose from "
            f"{listing(others)}."
        )
    if "rate" in uses and "rate" not in given:
        raise OptionError("rate is missing. Give the share of values to remove, such as rate=0.2.")
    if mechanism == "mar" and "cause" not in given:
        raise OptionError("Values that are MAR need a cause. Name a complete column with cause=.")
    if mechanism == "dropout" and "cause" not in given and given & {"tail", "strength"}:
        raise OptionError(
            "Dropout without a cause is by chance, so tail and strength have no effect. Add "
            "cause='previous', cause='current' or a column's name."
        )


def _weights(cause: Cause) -> dict[str, float]:
    if cause is None:
        return {}
    given = cause if isinstance(cause, Mapping) else dict.fromkeys(as_list(cause), 1.0)
    if not given:
        raise OptionError("cause is empty. Name at least one column.")
    return {str(name): check_number(f"The weight of '{name}'", w) for name, w in given.items()}


def _blocks(source: Columns, variables: Any, cause: Mapping[str, float]) -> list[Block]:
    if variables is None:
        kinds = zip(source.names, source.frame.dtypes, strict=True)
        variables = [name for name, dtype in kinds if dtype.kind in "iuf" and name not in cause]
    blocks = [[str(name) for name in as_list(entry)] for entry in as_list(variables)]
    names = [name for block in blocks for name in block]
    if not blocks or not all(blocks):
        raise OptionError("There is no column to remove values from. Name some with variables=.")
    source.require(names, "column")
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise OptionError(f"variables has {listing(repeated)} more than once. Name each once.")
    if both := [name for name in names if name in cause]:
        raise OptionError(
            f"The cause {listing(both)} is also among the columns that lose values, which would "
            "not be MAR. Take it out of variables, or use mechanism='mnar'."
        )
    return blocks


def _rates(rate: Any, count: int, of: str = "entry of variables") -> list[float]:
    rates = as_list(rate) if np.ndim(rate) else [rate] * count
    if len(rates) != count:
        raise OptionError(
            f"rate has {len(rates)} values and needs {count}: one for each {of}, or one in all."
        )
    return [check_share("rate", each) for each in rates]


def _shares_gone(rate: Any, waves: int) -> list[float]:
    """The share of rows that are gone at each wave after the first."""
    if waves < 2:
        raise OptionError("Dropout needs at least two waves. List them in order with variables=.")
    shares = _rates(rate, waves - 1, "wave after the first")
    if not np.ndim(rate):
        return [share * wave / (waves - 1) for wave, share in enumerate(shares, start=1)]
    if shares != sorted(shares):
        raise OptionError(
            f"rate={shares} falls, but those who drop out do not return. Give the shares that are "
            "gone by each wave."
        )
    return shares


def _item_sets(blocks: list[Block], common: bool) -> list[Block]:
    """Three runs of the blocks; with ``common``, after a first run that every form has."""
    if len(blocks) < 3 + common:
        raise OptionError(
            "A three-form design needs three sets of columns to leave out. Give them as "
            "variables=[set_a, set_b, set_c]; every form has the remaining columns."
        )
    runs = 4 if common else 3
    ends = [len(blocks) * run // runs for run in range(runs - 3, runs + 1)]
    return [[name for block in blocks[a:b] for name in block] for a, b in pairwise(ends)]


def _blanked(source: Columns, holes: Holes) -> pd.DataFrame:
    missing = np.zeros(source.frame.shape, dtype=bool)
    for block, rows in holes:
        missing[rows[:, None], [source.place(name) for name in block]] = True
    return source.frame.mask(missing)
