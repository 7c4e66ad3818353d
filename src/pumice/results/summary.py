"""The summary of a fit."""

from collections.abc import Sequence

from pumice.analysis import Analysis
from pumice.arrays import Array, NotComputable
from pumice.errors import ModelError, OptionError
from pumice.inference.derived import explained_variance, standardizer
from pumice.inference.missing_information import missing_information
from pumice.inference.uncertainty import Uncertainty
from pumice.report import fit_blocks
from pumice.report.document import Block, notes_block
from pumice.report.parameter_blocks import parameter_blocks
from pumice.report.printable import Printable


class Summary(Printable):
    """A fit in lavaan's layout: text when printed, and HTML in a notebook.

    Examples
    --------
    >>> import pumice
    >>> fit = pumice.sem("Ozone ~ Temp", pumice.datasets.load("airquality"))
    >>> "Regressions" in fit.summary().to_markdown()
    True
    """

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._content = tuple(blocks)

    def _blocks(self) -> Sequence[Block]:
        return self._content


def estimate_columns(
    uncertainty: Uncertainty, standardized: bool, level: float, boot_ci_type: str | None, fmi: bool
) -> dict[str, Array]:
    """The columns of `Fit.parameter_estimates`, over the rows and the defined parameters."""
    fit = uncertainty.assessment
    solution = fit.solution
    columns = uncertainty.infer(solution.table.with_definitions, level, boot_ci_type)._asdict()
    for kind in ("std.lv", "std.all") if standardized else ():
        columns[kind.replace(".", "_")] = standardizer(solution.structure, kind)(
            solution.values, None
        )[0]
    if fmi:
        if fit.method.least_squares or not (fit.method.direct or fit.method.two_stage):
            raise OptionError(
                "fmi=True needs a maximum likelihood fit with missing='fiml' or 'two.stage'."
            )
        try:
            columns["fmi"] = missing_information(fit) if fit.sound else columns["se"] * float("nan")
        except NotComputable as reason:
            raise ModelError(
                f"The fractions of missing information are not available: {reason}."
            ) from None
    return columns


def summarise(
    analysis: Analysis,
    columns: dict[str, Array],
    fit_measures: bool,
    rsquare: bool,
    interval: str,
    level: float,
) -> Summary:
    solution, method = analysis.model.solution, analysis.method
    table, sample = solution.table, solution.saturated.sample
    ingredients = analysis.model.ingredients
    blocks = fit_blocks.header(solution, ingredients.npar, ingredients.equality_count)
    if method.tested and solution.converged:
        blocks.append(fit_blocks.model_test(solution, analysis.tests, analysis.null_draws))
    if fit_measures and solution.converged:
        blocks += fit_blocks.measures(analysis.measures, method)
    clustered = sample.source is not None and sample.source.clusters is not None
    errors = fit_blocks.error_method(method, analysis.uncertainty.draws, interval, clustered)
    blocks.append(
        fit_blocks.with_settings(errors, analysis.seed if method.resamples else None, level)
    )
    if method.se == "bootstrap" and interval != "norm":
        columns = {
            "bootstrap_" * (name == "pvalue") + name: values for name, values in columns.items()
        }
    explained = explained_variance(solution.structure, solution.values) if rsquare else []
    slacks, _ = table.evaluate([c.slack for c in table.constraints], solution.values)
    blocks += parameter_blocks(table, [g.label for g in sample.groups], columns, explained, slacks)
    return Summary(blocks + notes_block(analysis.all_notes()))
