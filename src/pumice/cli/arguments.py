"""The commands and their flags. A flag has the name of the keyword that it sets."""

import json
import re
from argparse import (
    SUPPRESS,
    Action,
    ArgumentError,
    ArgumentParser,
    BooleanOptionalAction,
    Namespace,
    RawDescriptionHelpFormatter,
)
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

from pumice.cli.outcome import FORMATS
from pumice.counterparts import counterpart
from pumice.options import OF_A_MODEL, FitOptions
from pumice.version import __version__

_EXAMPLES = """\
examples:
  pumice demo
  pumice fit model.txt survey.csv --estimator MLR --fit-measures
  pumice fit "f =~ x1 + x2 + x3" survey.sav --auxiliary age gender --json
  pumice fit model.txt survey.csv --ordered --missing mi --seed 1
  pumice fit model.txt imputed1.csv imputed2.csv imputed3.csv
  pumice fit model.txt survey.csv --table methods loadings fit -o paper.docx --diagram model.pdf
  pumice compare model.txt survey.csv --na-values -99 999
  pumice invariance model.txt survey.csv --group school
  pumice efa survey.csv --nfactors 1-4 --ordered --parallel-analysis
  pumice missing survey.xlsx --sheet "Wave 2"
"""
_EXIT_CODES = """\
exit codes:
  0  done
  2  bad input: the command, the model, the data or the options
  3  the model did not converge
  4  the model is not identified
"""
# The options of a fit that have no flag here; --na-values belongs to the reader.
_NOT_FIT_FLAGS = ("sample_cov", "sample_mean", "sample_nobs", "na_values")
FIT_OPTIONS = [name for name in FitOptions.__annotations__ if name not in _NOT_FIT_FLAGS]
# Each flag's placeholder and help. Those of a fit that are not here go by their lavaan names.
_MAIN = {
    "missing": (
        "METHOD",
        "auto (default), fiml, ml.x, two.stage, robust.two.stage, mi, pairwise or listwise",
    ),
    "estimator": (
        "NAME",
        "ML (default), MLR, MLM, MLMV, MLMVS, MLF, GLS, ULS or WLS; with --ordered, WLSMV",
    ),
    "ordered": ("COLUMN", "the ordinal variables; by itself, all that the model explains"),
    "parameterization": ("KIND", "of ordinal variables: delta (default) or theta"),
    "imputations": ("N", "the number of sets that --missing mi draws; by default enough"),
    "imputation": ("COLUMN", "the column that numbers the imputed sets of a stacked file"),
    "pool": ("METHOD", "how imputed sets are combined: D4, D3, D2 or moments"),
    "auxiliary": ("COLUMN", "auxiliary variables, added to the model's clause"),
    "se": ("KIND", "standard, robust, bootstrap, none and others"),
    "test": ("TEST", "satorra.bentler, scaled.score, peba4, bollen.stine, none and others"),
    "scaled_test": ("STATISTIC", "what the corrected tests correct: standard (default) or rls"),
    "meanstructure": ("", "model the means"),
    "fixed_x": ("", "take the predictors' moments from the sample"),
    "std_lv": ("", "fix the factors' variances, and not their first loadings"),
    "std_ov": ("", "standardize the observed variables first"),
    "constraints": ("TEXT", "constraints to add to the model, such as 'a == b; c > 0'"),
    "bounds": ("KIND", "keep variances from being negative: pos.var, pos.ov.var or pos.lv.var"),
    "mimic": ("PROGRAM", "fill in the defaults of Mplus or EQS"),
    "orthogonal": ("", "fix the factors' covariances at zero"),
    "rotation": ("NAME", "of exploratory factors: geomin (default), oblimin, varimax and others"),
    "rotation_args": ("NAME=VALUE", "its settings, such as orthogonal=true geomin_epsilon=0.01"),
    "rotation_se": ("KIND", "delta (the default of efa), or lavaan's approximate bordered"),
    "group": ("COLUMN", "fit the model in each group of this column"),
    "group_equal": ("KIND", "hold equal across groups: loadings, intercepts, residuals and others"),
    "group_partial": ("PARAMETER", "those that stay free across groups, such as 'f =~ x2'"),
    "group_label": ("LABEL", "the groups to use, in order"),
    "cluster": ("COLUMN", "cluster-robust standard errors and tests"),
    "sampling_weights": ("COLUMN", "sampling weights"),
    "bootstrap": ("N", "the number of bootstrap draws (default 1000)"),
    "seed": ("N", "the seed of the draws, imputations and random starts"),
    "n_jobs": ("N", "workers for the draws; -1 for all cores"),
    "max_iter": ("N", "the limit on iterations"),
    "rstarts": ("N", "the number of random starts to add"),
    "progress": ("", "show a progress bar at once, or never"),
}
_SEVERAL = (
    "auxiliary test group_equal group_partial group_label effect_coding information "
    "observed_information h1_information h1_information_meat names na_values methods variables "
    "levels long_partial nfactors"
)
_READER = {
    "names": ("NAME", "column names for a file with no header, such as y1-y5 x"),
    "na_values": ("CODE", "missing-value codes, such as -99 999, or age=-1 for one column"),
    "encoding": ("NAME", "the file's code page, such as cp1250"),
    "delimiter": ("MARK", "the character between cells, such as ';' or tab"),
    "decimal": ("MARK", "the decimal mark: '.' or ','"),
    "sheet": ("SHEET", "the name of a sheet or an R data frame, or its position from 0"),
}
_SECTIONS = {
    "fit_measures": "add the baseline test, the fit indices and the information criteria",
    "standardized": "add the standardized estimates",
    "rsquare": "add R-square",
    "ci": "add confidence intervals",
    "fmi": "add the fractions of missing information",
}
KEYWORDS = {*FIT_OPTIONS, *_READER, *_SECTIONS, "function", "level", "boot_ci_type"}
KEYWORDS |= {"methods", "variables", "levels", "method", "occasions", "long_partial"}
KEYWORDS |= {"digits", "stars", "nfactors"}
_TABLES = ("methods", "loadings", "paths", "effects", "parameters", "fit")


class _Parser(ArgumentParser):
    """Takes flags only in full, so that a new one can never break a script."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(
            allow_abbrev=False, formatter_class=RawDescriptionHelpFormatter, **settings
        )

    def error(self, message: str) -> NoReturn:
        order = " Files come before the options." if "required" in message else ""
        unknown = re.match(r"unrecognized arguments: --([\w.-]+)", message)
        advice = counterpart(unknown[1]) if unknown else ""
        advice = re.sub(r"\b(n_jobs|seed|max_iter|rstarts)\b", lambda name: flag(name[0]), advice)
        self.exit(2, f"{self.prog}: error: {message}.{order}{advice} See {self.prog} --help.\n")


class _Several(Action):
    """Values set apart by spaces or commas. Repeating the flag adds more."""

    def __call__(self, _: Any, namespace: Namespace, values: Any, __: Any = None) -> None:
        items = [item.strip() for value in values for item in value.split(",") if item.strip()]
        if not items:
            raise ArgumentError(self, "expected at least one value")
        setattr(namespace, self.dest, (getattr(namespace, self.dest) or []) + items)


class _SeveralOrAll(_Several):
    """Without a value the flag means all."""

    def __call__(self, _: Any, namespace: Namespace, values: Any, __: Any = None) -> None:
        before = getattr(namespace, self.dest)
        if before and (before is True) == bool(values):
            raise ArgumentError(self, "give it by itself or with names, but not both")
        if values:
            super().__call__(_, namespace, values)
        else:
            setattr(namespace, self.dest, True)


class _Occasions(Action):
    """Each value is like ``mood=mood1,mood2``."""

    def __call__(self, _: Any, namespace: Namespace, values: Any, __: Any = None) -> None:
        found = dict(getattr(namespace, self.dest) or {})
        for value in values:
            name, _, members = (part.strip() for part in value.partition("="))
            if not (name and members) or name in found:
                raise ArgumentError(self, f"expected each name once, as in f=f1,f2, not '{value}'")
            found[name] = [member.strip() for member in members.split(",")]
        setattr(namespace, self.dest, found)


class _Settings(Action):
    """``name=value`` pairs as a dict. A value is read as JSON if it can be, so a matrix is too."""

    def __call__(self, _: Any, namespace: Namespace, values: Any, __: Any = None) -> None:
        settings = getattr(namespace, self.dest) or {}
        for name, equals, value in (item.partition("=") for item in values):
            if not equals:
                raise ArgumentError(self, f"expected NAME=VALUE, not '{name}'")
            with suppress(ValueError):
                value = json.loads(value.lower() if value.isalpha() else value)
            settings[name.replace("-", "_")] = value
        setattr(namespace, self.dest, settings)


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Those of these flags that have a value."""
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def parse_arguments(argv: Sequence[str]) -> Namespace:
    """Like argparse, this exits after ``--help`` or a mistake."""
    parser = _parser()
    if not argv:
        parser.exit(2, parser.format_help())
    # argparse would take a list such as -99,999 for a flag, unless it holds a space.
    return parser.parse_args([f" {a}" if re.match(r"-[\d.]+,", a) else a for a in argv])


def _parser() -> ArgumentParser:
    parser = _Parser(
        prog="pumice",
        description="Structural equation modelling for data with missing values.",
        epilog=f"{_EXAMPLES}\n{_EXIT_CODES}",
    )
    parser.add_argument("--version", action="version", version=f"pumice {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    commands.required = True

    def command(name: str, files: str, purpose: str) -> ArgumentParser:
        return commands.add_parser(
            name,
            prog=f"pumice {name}",
            usage=f"pumice {name} {files}".strip() + " [options]" * bool(files),
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=_EXIT_CODES if "MODEL" in files else None,
        )

    files = "MODEL DATA [DATA ...]"
    _add_fit(command("fit", files, "fit a model and print its summary"))
    _add_compare(command("compare", files, "fit a model by several methods, side by side"))
    _add_invariance(command("invariance", files, "test invariance across groups or over time"))
    _add_efa(command("efa", "DATA [DATA ...]", "explore how many factors the variables have"))
    _add_missing(command("missing", "DATA", "describe the missing values, with Little's test"))
    command("demo", "", "run an example on data that ship with pumice").set_defaults(format="text")
    return parser


def _add_fit(parser: ArgumentParser) -> None:
    _add_model_and_data(parser)
    output = _add_output(parser)
    for name, purpose in _SECTIONS.items():
        output.add_argument(flag(name), action="store_true", help=purpose)
    output.add_argument("--level", type=float, help="the intervals' level (default 0.95)")
    _add(output, "boot_ci_type", "KIND", "perc (default), norm, basic, bca.simple or bca")
    _add(output, "digits", "N", "the number of decimals")
    output.add_argument(
        "--table",
        nargs="+",
        action="extend",
        type=str.lower,
        choices=_TABLES,
        metavar="KIND",
        help=f"in place of the summary, these parts of a paper: {', '.join(_TABLES)}",
    )
    output.add_argument("--stars", action="store_true", help="with --table, add stars")
    _add(output, "diagram", "FILE", "also draw the path diagram, as .svg, .pdf, .png or .dot")
    _add_fit_options(parser, without=())


def _add_compare(parser: ArgumentParser) -> None:
    _add_model_and_data(parser)
    methods = "fiml, mlr, two.stage, robust.two.stage, listwise, mi, wlsmv, pairwise"
    _add(parser, "methods", "METHOD", f"some of {methods}")
    _add_output(parser)
    _add_fit_options(parser, without=("missing",))


def _add_invariance(parser: ArgumentParser) -> None:
    _add_model_and_data(parser, function=False)
    group = parser.add_argument_group("invariance (needs --group, --occasions or both)")
    group.add_argument(
        "--occasions",
        nargs="+",
        action=_Occasions,
        metavar="NAME=FACTORS",
        help="each repeated factor's names in the model, such as mood=mood1,mood2",
    )
    _add(group, "long_partial", "PARAMETER", "those that may differ over time, such as 'y2 ~ 1'")
    _add(group, "levels", "LEVEL", "some of configural, thresholds, metric, scalar and strict")
    _add(group, "method", "TEST", "the difference test, such as satorra.bentler.2010")
    _add_output(parser)
    _add_fit_options(parser, without=("group_equal", "std_ov"))


def _add_efa(parser: ArgumentParser) -> None:
    _add_data(parser, several=True)
    _add(parser, "variables", "COLUMN", "the items; by default the numeric columns")
    _add(parser, "nfactors", "K", "numbers of factors, such as 2 4 or 1-4 (default 1-5)")
    output = _add_output(parser)
    output.add_argument("--parallel-analysis", action="store_true", help="add a parallel analysis")
    output.add_argument("--cutoff", type=float, help="hide smaller loadings (default 0.3)")
    output.add_argument("--alpha", type=float, help="mark smaller p-values (default 0.01)")
    _add_fit_options(parser, without=OF_A_MODEL)


def _add_missing(parser: ArgumentParser) -> None:
    _add_data(parser)
    _add(parser, "variables", "COLUMN", "the columns to look at; by default all")
    _add(parser, "max_iter", *_MAIN["max_iter"])
    _add_output(parser)


def _add_model_and_data(parser: ArgumentParser, function: bool = True) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file of model syntax, or the text itself")
    if function:
        parser.add_argument(
            "--function",
            default="sem",
            type=str.lower,
            choices=("sem", "cfa", "growth", "lavaan"),
            help="whose defaults to use (default sem)",
        )
    _add(parser, "model_encoding", "NAME", "the model file's code page, such as cp1250")
    _add_data(parser, several=True)


def _add_data(parser: ArgumentParser, several: bool = False) -> None:
    formats = "a text, spreadsheet, SPSS, Stata, SAS, R or Parquet file; - for the standard input"
    formats += ". Several files are imputed sets, whose fits are pooled" * several
    parser.add_argument("data", metavar="DATA", nargs="+" if several else 1, help=formats)
    group = parser.add_argument_group("reading DATA (inferred where the file shows it)")
    for name, (placeholder, purpose) in _READER.items():
        _add(group, name, placeholder, purpose)


def _add_output(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("output")
    to_file = "write to a .docx, .tex, .html, .md, .json or .txt file"
    group.add_argument("-o", "--output", metavar="FILE", help=to_file)
    either = group.add_mutually_exclusive_group()
    either.add_argument("--format", choices=FORMATS, help="by default text, or that of FILE")
    same = "the same as --format json"
    either.add_argument(
        "--json", dest="format", action="store_const", const="json", default=SUPPRESS, help=same
    )
    return group


def _add_fit_options(parser: ArgumentParser, without: Sequence[str]) -> None:
    main = parser.add_argument_group("estimation")
    further = parser.add_argument_group("further options, as in lavaan")
    for name in FIT_OPTIONS:
        if name not in without:
            _add(main if name in _MAIN else further, name, *_MAIN.get(name, ("VALUE", "")))


def _add(group: Any, name: str, placeholder: str, purpose: str) -> None:
    counts = placeholder == "N" or FitOptions.__annotations__.get(name) == int | None
    settings: dict[str, Any] = {"metavar": placeholder, "type": int if counts else str}
    if name in _SEVERAL.split():
        settings |= {"nargs": "+", "action": _Several}
    elif name == "rotation_args":
        settings |= {"nargs": "+", "action": _Settings}
    elif name == "ordered":
        settings |= {"nargs": "*", "action": _SeveralOrAll}
    elif FitOptions.__annotations__.get(name) == bool | None:
        settings = {"action": BooleanOptionalAction}
    group.add_argument(flag(name), help=purpose or None, **settings)
