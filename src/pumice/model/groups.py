"""Equalities across groups: ``group_equal`` and ``group_partial``."""

from pumice.errors import ModelSyntaxError, OptionError, suggestion
from pumice.model.table import Parameter, automatic_label
from pumice.model.variables import Variables
from pumice.options import TableOptions
from pumice.syntax.parser import parse_statements
from pumice.syntax.statements import Key, parameter_key


def equalise(rows: list[Parameter], variables: Variables, options: TableOptions) -> None:
    """Give the rows that ``group_equal`` covers the label of their twin in the first group.

    A row that the user has labelled keeps its label.
    """
    if not options.group_equal:
        return
    exempt = {key for text in options.group_partial for key in _known_keys(text, rows)}
    first = {row.key: i for i, row in enumerate(rows) if row.group == 0}
    for i, row in enumerate(rows):
        covered = equality_kind(row, variables) in options.group_equal and row.key not in exempt
        if not covered or row.group == 0 or row.label or not row.free:
            continue
        j = first[row.key]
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


def partial_keys(text: str) -> list[Key]:
    """The parameters in an entry of ``group_partial``; none if it cannot be read."""
    try:
        return [parameter_key(r.lhs, r.op, r.rhs) for r in parse_statements(text).relations]
    except ModelSyntaxError:
        return []


def _known_keys(text: str, rows: list[Parameter]) -> list[Key]:
    keys = partial_keys(text)
    if not keys or not set(keys) <= {row.key for row in rows}:
        names = [row.name for row in rows if row.group == 0]
        raise OptionError(
            f"group_partial has '{text}', which is not a parameter of the model."
            f"{suggestion(text, names)} Write it like 'f =~ x2' or 'x3 ~ 1'."
        )
    return keys
