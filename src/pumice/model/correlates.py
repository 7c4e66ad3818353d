"""The saturated-correlates model written out (Graham, 2003; Asparouhov and Muthén, 2008).

Estimation never needs it. It is for users who want to see the enlarged model.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

from pumice.model.table import Parameter, ParameterTable


def with_correlates(table: ParameterTable, auxiliaries: Sequence[str]) -> ParameterTable:
    """The table with rows added at its end for the auxiliaries' means and covariances.

    Each auxiliary covaries with the others, and with every observed variable or its residual.
    """
    observed = table.variables.observed
    terms = [(a, "~~", b) for a, b in combinations_with_replacement(auxiliaries, 2)]
    terms += [(name, "~~", auxiliary) for auxiliary in auxiliaries for name in observed]
    terms += [(auxiliary, "~1", "") for auxiliary in auxiliaries]
    added = [Parameter(*term, group) for group in range(table.groups) for term in terms]
    variables = replace(table.variables, observed=(*observed, *auxiliaries))
    return replace(table, rows=(*table.rows, *added), variables=variables)
