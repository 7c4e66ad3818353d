"""What ``fit --table`` prints in place of the summary."""

from argparse import Namespace

from pumice.cli.arguments import flag
from pumice.errors import OptionError
from pumice.report.printable import Printable
from pumice.results.fit import Fit
from pumice.results.paper.kinds import options_of

_OF_TABLES = ("standardized", "rsquare", "ci", "stars", "level", "boot_ci_type", "digits")


def check_table_flags(arguments: Namespace) -> None:
    """Each flag must serve some of what is printed."""
    if arguments.format == "json" and (arguments.table or arguments.digits is not None):
        raise OptionError("JSON holds every figure in full. Leave out --table and --digits.")
    if not arguments.table:
        if arguments.stars:
            raise OptionError("--stars is for --table, as in --table paths --stars.")
        return
    taken = {name for kind in arguments.table if kind != "methods" for name in options_of(kind)}
    for name in (*_OF_TABLES, "fit_measures", "fmi"):
        if _is_given(arguments, name) and name not in taken:
            raise OptionError(
                f"{flag(name)} does not apply to --table {' '.join(arguments.table)}. Leave it out."
            )


def paper_reports(fit: Fit, arguments: Namespace) -> list[Printable]:
    given = {name: getattr(arguments, name) for name in _OF_TABLES if _is_given(arguments, name)}
    given |= {"ci": True} if "level" in given else {}
    return [
        fit.methods()
        if kind == "methods"
        else fit.table(kind, **{n: v for n, v in given.items() if n in options_of(kind)})
        for kind in arguments.table
    ]


def _is_given(arguments: Namespace, name: str) -> bool:
    value = getattr(arguments, name)
    return value is not None and value is not False
