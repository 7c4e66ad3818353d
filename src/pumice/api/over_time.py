"""The models of measurement invariance over occasions, in one group or several."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pumice.analysis.model_and_data import ModelAndData
from pumice.api.fitting import fit_quietly
from pumice.data.extraction import Extract
from pumice.errors import DataError, OptionError, listing, suggestion
from pumice.model.groups import equality_kind, partial_keys
from pumice.model.invariant import Equalities
from pumice.model.occasions import Occasions
from pumice.model.table import ParameterTable
from pumice.model.text import model_text
from pumice.options import as_list
from pumice.results.fit import Fit
from pumice.syntax.parser import parse_statements
from pumice.syntax.statements import Key

_WRITTEN_OUT = ("std_lv", "effect_coding", "bounds", "group_equal", "group_partial")


@dataclass(frozen=True)
class OverTime:
    """``problem`` is the configural model, and ``partial`` holds the exceptions by option."""

    problem: ModelAndData
    occasions: Occasions
    partial: Mapping[str, Any]

    @classmethod
    def of(cls, problem: ModelAndData, given: Any, **partial: Any) -> "OverTime":
        occasions = Occasions.of(given, problem.statements, problem.variables)
        if partial["group_partial"] and problem.groups < 2:
            raise OptionError("group_partial needs groups. For occasions use long_partial.")
        source = problem.data.source
        categories = source.categories if isinstance(source, Extract) else {}
        for names in occasions.items:
            found = {name: categories.get(name, ("continuous",)) for name in names}
            if len(set(found.values())) > 1:
                each = "; ".join(f"{name}: {listing(labels)}" for name, labels in found.items())
                raise DataError(
                    f"An item must have the same categories on every occasion ({each}). Merge a "
                    "category that one occasion lacks with its neighbour, on all of them."
                )
        statements = occasions.with_covariances(problem.statements)
        return cls(replace(problem, statements=statements), occasions, partial)

    def fit(
        self, options: Mapping[str, Any], last: Collection[str]
    ) -> tuple[Fit, Callable[[], str]]:
        """The fit with the kinds of ``group_equal`` held equal, and the text that it was given.

        All levels have a mean structure if the ``last`` one needs it.
        """
        problem, kinds = self.problem, options["group_equal"]
        if "residuals" in kinds and options.get("parameterization") == "delta":
            raise OptionError("Equal residuals of ordinal items need parameterization='theta'.")
        means = {"meanstructure": True} if "intercepts" in last else {}
        if means and options.get("meanstructure") is False:
            raise OptionError("Equal intercepts need a mean structure. Leave out meanstructure.")
        table = problem.table("cfa", {**options, **means, "group_equal": (), "group_partial": None})
        valued = [r for r in problem.statements.relations if "fixed" in r.modifiers]
        table = self.equalities(table, kinds).imposed({(r.lhs, r.op, r.rhs) for r in valued})
        text = model_text(table, problem.statements)
        rest = {name: value for name, value in options.items() if name not in _WRITTEN_OUT}
        rest |= {"group_equal": ()} if "mimic" in rest else {}  # or it would add its own
        fit = fit_quietly(replace(problem, statements=parse_statements(text)), "cfa", rest)
        return fit, text.__str__

    def equalities(self, table: ParameterTable, kinds: Collection[str]) -> Equalities:
        exempt = {option: self._exempt(option, table) for option in self.partial}
        return Equalities(table, kinds, self.occasions, **exempt)

    def _exempt(self, option: str, table: ParameterTable) -> set[Key]:
        kinds = ("thresholds", "loadings", "intercepts", "residuals")
        rows = [row for row in table.rows if equality_kind(row, table.variables) in kinds]
        known = {row.key for row in rows}
        if option == "long_partial":
            repeated = {name for names in self.occasions.items for name in names}
            repeated |= {name for names in self.occasions.factors for name in names}
            known = {key for key in known if repeated >= {key[0], key[2 * (key[1] == "=~")]}}
        found: set[Key] = set()
        for text in map(str, as_list(self.partial[option] or ())):
            if not (keys := set(partial_keys(text))) or not keys <= known:
                raise OptionError(
                    f"{option} has '{text}', which no level holds equal."
                    f"{suggestion(text, map(''.join, known))} Write it like 'f2 =~ x2' or 'x3 ~ 1'."
                )
            found |= keys
        loadings = [row for row in table.rows if row.op == "=~" and row.key in found]
        if markers := {row.name: 0 for row in loadings if row.fixed and not row.group}:
            raise OptionError(
                f"{option} cannot free {listing(markers)}, which is fixed. For a marker, put "
                "another item first or use std_lv=True."
            )
        return found
