"""The levels of measurement invariance. With ordinal items they are Wu and Estabrook's (2016)."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from pumice.analysis.model_and_data import ModelAndData
from pumice.api.fitting import fit_quietly
from pumice.errors import Noted, OptionError, Remark, listing
from pumice.model.groups import equality_kind, partial_entry, partial_keys
from pumice.model.invariant import Equalities
from pumice.model.occasions import Occasions
from pumice.model.table import Parameter, ParameterTable
from pumice.model.text import model_text
from pumice.options import as_list, choose, spell_out
from pumice.results.fit import Fit
from pumice.syntax.parser import parse_statements

_KINDS = ("thresholds", "loadings", "intercepts", "residuals")
_CONTINUOUS = {
    level: _KINDS[1 : 1 + i] for i, level in enumerate(("configural", "metric", "scalar", "strict"))
}
_ORDINAL = {level: _KINDS[:i] for i, level in enumerate(("configural", *_KINDS))}
_ORDINAL_ALIASES = {
    "metric": "loadings",
    "weak": "loadings",
    "scalar": "intercepts",
    "strong": "intercepts",
    "strict": "residuals",
}
_UNTESTABLE = {
    "thresholds": "up to two equal thresholds only set an item's origin and unit",
    "loadings": "the equal loading of a binary item only sets its unit",
}


def choose_levels(
    problem: ModelAndData, levels: Any, options: Mapping[str, Any]
) -> Noted[dict[str, dict[str, Any]]]:
    """The options that each level adds to the user's."""
    known, aliases, notes = dict(_CONTINUOUS), {"weak": "metric", "strong": "scalar"}, []
    scaling = {}
    if problem.data.categories:
        known, aliases = dict(_ORDINAL), _ORDINAL_ALIASES
        scaling = {"parameterization": spell_out(options).get("parameterization", "theta")}
        if levels is None and scaling["parameterization"] == "delta":
            del known["residuals"]
            notes.append(
                "Equal residuals are not tested: with parameterization='delta' the residual "
                "variances are no parameters. Leave that option out to test them."
            )
    wanted = {
        choose("levels", level, list(known), **aliases)
        for level in as_list(known if levels is None else levels)
    }
    if len(wanted) < 2:
        raise OptionError(f"levels must name at least two of {listing(known)}.")
    chosen = {level: kinds for level, kinds in known.items() if level in wanted}
    return Noted({level: {"group_equal": k, **scaling} for level, k in chosen.items()}, notes)


@dataclass(frozen=True)
class AcrossGroups:
    """The levels' models when only groups are compared: ``group_equal`` makes them."""

    problem: ModelAndData
    partial: list[str]
    occasions = Occasions()

    @classmethod
    def of(
        cls, problem: ModelAndData, options: Mapping[str, Any], long_partial: Any
    ) -> "AcrossGroups":
        if problem.groups < 2:
            raise OptionError(
                "invariance needs two or more groups or occasions. Name the groups' column with "
                "group=, or the repeated factors with occasions=."
            )
        if long_partial is not None:
            raise OptionError("long_partial needs occasions=. For groups use group_partial.")
        partial = options.get("group_partial")
        return cls(problem, [*map(str, [] if partial is None else as_list(partial))])

    def fit(
        self, options: Mapping[str, Any], last: Collection[str]
    ) -> tuple[Fit, Callable[[], str]]:
        """A level's fit and its text. ``last`` holds the kinds that the last level holds equal."""
        kinds = options["group_equal"]
        given = {**options, "group_partial": self._due(set(last) - set(kinds)) if kinds else None}
        fit = fit_quietly(with_units_from_loadings(self.problem, given), "cfa", given)
        return fit, partial(model_text, fit._model.table, self.problem.statements)

    def equalities(self, table: ParameterTable, kinds: Collection[str]) -> Equalities:
        exempt = {key for text in self.partial for key in partial_keys(text, table.rows)}
        return Equalities(table, kinds, self.occasions, exempt)

    def _due(self, later: set[str]) -> list[str]:
        """``group_partial`` without the parameters that only a later level holds equal."""
        kept, variables = [], self.problem.variables
        for text in self.partial:
            rows = [Parameter(*key) for key in partial_keys(text)]
            due = [partial_entry(row) for row in rows if equality_kind(row, variables) not in later]
            kept += [text] if len(due) == len(rows) else due
        return kept


def with_units_from_loadings(problem: ModelAndData, options: Mapping[str, Any]) -> ModelAndData:
    """The model, with the later groups' scales free wherever equal loadings identify them.

    Two equal thresholds give a response the same unit in every group. An item without them, such
    as a binary one, takes its unit from its equal loading. If its scale stayed at 1 as well, the
    test of the loadings would be one of the residuals too. Among items that are linked by equal
    loadings and have no unit at all, the first keeps its scale and gives one to the rest.
    """
    equal = options["group_equal"]
    if not problem.data.categories or "loadings" not in equal:
        return problem
    table = problem.table("cfa", options)
    op = "~~" if options["parameterization"] == "theta" else "~*~"
    exempt = {key for text in options["group_partial"] for key in partial_keys(text)}
    lacking = [
        row.lhs
        for row in table.rows
        if (row.op, row.rhs, row.group) == (op, row.lhs, 1)
        and row.lhs in problem.data.categories
        and not (row.free or row.user)
        and ("residuals" not in equal or row.key in exempt)
    ]
    family = dict(zip(table.variables.all, _linked(table), strict=True))
    have_unit = {family[name] for name in table.variables.observed if name not in lacking}
    (free,) = parse_statements(f"u {op} c(1{', NA' * (problem.groups - 1)})*u").relations
    freed = []
    for name in lacking:
        if family[name] in have_unit:
            freed.append(replace(free, lhs=name, rhs=name))
        have_unit.add(family[name])
    statements = replace(problem.statements, relations=(*problem.statements.relations, *freed))
    return replace(problem, statements=statements)


def _linked(table: ParameterTable) -> list[int]:
    """For each variable, the number of the set that equal loadings connect it with."""
    links = np.zeros((len(table.variables.all),) * 2, dtype=bool)
    for i, row in enumerate(table.rows):
        if row.op == "=~" and row.group == 1:
            twin = table.rows[table.row_of[row.key, 0]]
            same = (row.fixed, row.label) == (twin.fixed, twin.label)
            links[table.cells.target[i], table.cells.source[i]] = same and (row.fixed or row.label)
    return connected_components(links, directed=False)[1].tolist()


def distinct_levels(problem: ModelAndData, fits: Mapping[str, Fit]) -> Noted[dict[str, Fit]]:
    """Without the ordinal levels that only give the model before them another identification."""
    kept, notes = dict(fits), []
    for (_, before), (level, fit) in pairwise(fits.items() if problem.data.categories else ()):
        wide, narrow = before._model.ingredients, fit._model.ingredients
        if level in _UNTESTABLE and wide.sound and narrow.sound and wide.df == narrow.df:
            del kept[level]
            notes.append(
                Remark(
                    f"Equal {level} cannot be tested by themselves, and are part of the next "
                    f"level: {_UNTESTABLE[level]} (Wu and Estabrook, 2016)."
                )
            )
    return Noted(kept, notes)
