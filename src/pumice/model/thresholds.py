"""The rows that ordinal variables add to a parameter table, and their defaults.

An ordinal variable is a normal response cut at its thresholds. The data say nothing about that
response's origin or unit, so its intercept is 0 and either its scale factor (delta) or its residual
variance (theta) is 1. The other of those two follows. Equal thresholds carry the first group's
origin and unit to the others, which frees both there (Wu and Estabrook, 2016).
"""

from collections.abc import Iterator, Mapping

from pumice.errors import ModelError, OptionError
from pumice.model.groups import partial_keys
from pumice.options import TableOptions
from pumice.syntax.statements import Key, Relation


class ResponseDefaults:
    """For the variables that have so many ``categories``."""

    def __init__(self, categories: Mapping[str, int], options: TableOptions) -> None:
        self.categories, self.equal = categories, options.group_equal
        self.theta = options.parameterization == "theta"
        self.exempt = {key for text in options.group_partial for key in partial_keys(text)}
        if categories and "residuals" in self.equal and not self.theta:
            raise OptionError(
                "group_equal='residuals' needs parameterization='theta', in which the residual "
                "variances of ordinal variables are parameters. So does group_equal='all'."
            )
        if categories and "intercepts" in options.effect_coding:
            raise OptionError(
                "The intercepts of ordinal variables are fixed at 0, so they cannot be "
                "effect-coded. Use effect_coding='loadings'."
            )

    def thresholds(self) -> Iterator[Key]:
        for name, count in self.categories.items():
            yield from ((name, "|", f"t{k}") for k in range(1, count))

    def scales(self) -> Iterator[Key]:
        return ((name, "~*~", name) for name in self.categories)

    def covers(self, lhs: str, op: str, rhs: str) -> bool:
        """Whether this is an ordinal variable's threshold, intercept, variance or scale."""
        return lhs in self.categories and (op in ("|", "~1") or lhs == rhs)

    def is_derived(self, lhs: str, op: str, rhs: str) -> bool:
        return self.covers(lhs, op, rhs) and op == ("~*~" if self.theta else "~~")

    def value(self, name: str, op: str, group: int) -> float | None:
        """What such a row is fixed at unless the text says otherwise; None if it is free."""
        cuts = (
            self._equal("thresholds", name, "|", f"t{k}") for k in range(1, self.categories[name])
        )
        anchors, same_origin = sum(cuts) * (group > 0), self._equal("intercepts", name, "~1", "")
        if op == "|":
            return None
        if op == "~1":
            return None if anchors and not same_origin else 0.0
        has_unit = anchors > 1 or (anchors and same_origin and "loadings" in self.equal)
        return None if has_unit and not self._equal("residuals", name, "~~", name) else 1.0

    def check(self, relation: Relation) -> None:
        """Refuse a row of the text that the variable or the parameterization does not have."""
        lhs, op, rhs = relation.lhs, relation.op, relation.rhs
        if op == "~*~" and lhs not in self.categories:
            raise ModelError(f"'{relation}' is for an ordinal variable. Name {lhs} in ordered=.")
        if op == "|" and int(rhs[1:]) >= self.categories[lhs]:
            count = self.categories[lhs]
            raise ModelError(
                f"'{relation}' does not exist: {lhs} has {count} categories in the data, and so "
                f"{count - 1} threshold{'s' * (count > 2)}. Remove it."
            )
        if self.is_derived(lhs, op, rhs) and relation.modifiers.keys() - {"label", "start"}:
            raise self.not_a_parameter(str(relation))
        fixed = [value for value in relation.modifiers.get("fixed", ()) if value is not None]
        if op == "~*~" and any(value <= 0 for value in fixed):
            raise ModelError(
                f"'{relation}' is one over a standard deviation. Fix it at a positive value."
            )

    def not_a_parameter(self, name: str) -> ModelError:
        mine, other = ("theta", "delta") if self.theta else ("delta", "theta")
        return ModelError(
            f"'{name}' cannot be fixed, freed or constrained: with parameterization='{mine}' it "
            f"follows from the other parameters. Use parameterization='{other}'."
        )

    def _equal(self, kind: str, *key: str) -> bool:
        return kind in self.equal and key not in self.exempt
