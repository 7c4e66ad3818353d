"""What groups share and what they do not: ``group:`` blocks, ``group_equal``, ``group_partial``."""

from collections.abc import Sequence

from pumice.errors import ModelError, ModelSyntaxError, OptionError, listing, suggestion
from pumice.model.table import Parameter, automatic_label
from pumice.model.variables import Variables, find_variables
from pumice.options import TableOptions
from pumice.syntax.parser import parse_statements
from pumice.syntax.statements import Key, Statements, keys_at_levels, parameter_key, plain


def roles_by_block(statements: Statements, groups: int) -> tuple[Variables, ...]:
    """The variables of each ``group:`` block; none without blocks."""
    if statements.blocks and len(statements.blocks) != groups:
        raise ModelError(
            f"The model has group: blocks for {listing(statements.blocks)}, and the data have "
            f"{groups} group{'s' * (groups > 1)}. Write one for each, and name their column with "
            "group=."
        )
    blocks = tuple(find_variables(statements.of_group(g)) for g in range(len(statements.blocks)))
    factors = {name for each in blocks for name in each.latent}
    if both := [name for each in blocks for name in each.observed if name in factors]:
        raise ModelError(
            f"'{both[0]}' is a factor in one group and an observed variable in another. Give it "
            "indicators in each group's block, or rename it."
        )
    return blocks


def equalise(rows: list[Parameter], variables: Variables, options: TableOptions) -> None:
    """Give the rows that ``group_equal`` covers the label of their twin in the first group.

    A row that the user has labelled keeps its label.
    """
    if not options.group_equal:
        return
    exempt = {key for text in options.group_partial for key in _known_keys(text, rows)}
    first: dict[Key, int] = {}
    for i, row in enumerate(rows):
        j = first.setdefault(key := row.key, i)
        if j == i or row.label or not row.free or key in exempt:
            continue
        if equality_kind(row, variables) not in options.group_equal:
            continue
        if rows[j].free:
            rows[j] = rows[j]._replace(label=rows[j].label or automatic_label(j))
        rows[i] = row._replace(label=rows[j].label, fixed=rows[j].fixed)


def equality_kind(row: Parameter, variables: Variables) -> str | None:
    """The name that ``group_equal`` has for this parameter."""
    if row.op in ("=~", "~"):
        return "loadings" if row.op == "=~" else "regressions"
    if row.op in ("|", "~*~"):
        return "thresholds" if row.op == "|" else None
    if row.lhs in variables.predictors:
        return None
    latent = row.lhs in variables.latent
    if row.op == "~1":
        return "means" if latent else "intercepts"
    if row.lhs == row.rhs:
        return "lv.variances" if latent else "residuals"
    if latent != (row.rhs in variables.latent):
        return None
    return "lv.covariances" if latent else "residual.covariances"


def partial_keys(text: str, rows: Sequence[Parameter] = ()) -> list[Key]:
    """The parameters in an entry of ``group_partial``.

    Given a model's rows, they are those at either level unless the entry names one, and none if
    any is unknown.
    """
    try:
        lines = parse_statements(text, whole=False)
    except ModelSyntaxError:
        return []
    if lines.blocks:
        return []
    meant = [
        [parameter_key(each.lhs, each.op, each.rhs)] if lines.names_levels else keys_at_levels(each)
        for each in lines.relations
    ]
    if not rows:
        return [keys[0] for keys in meant]
    known = {row.key for row in rows}
    found = [known.intersection(keys) for keys in meant]
    return [key for keys in found for key in sorted(keys)] if all(found) else []


def partial_entry(row: Parameter) -> str:
    """How ``group_partial`` names a parameter of the first group."""
    return f"level: 2; {plain(row.lhs)}{row.op}{plain(row.rhs)}" if row.level == 2 else row.name


def _known_keys(text: str, rows: list[Parameter]) -> list[Key]:
    keys = partial_keys(text, rows)
    if not keys:
        names = [partial_entry(row) for row in rows if row.group == 0]
        raise OptionError(
            f"group_partial has '{text}', which is not a parameter of the model."
            f"{suggestion(text, names)} Write it like 'f =~ x2' or 'x3 ~ 1'."
        )
    return keys
