"""The summary of a fit."""

from collections.abc import Sequence

from pumice.analysis.fitted_model import FittedModel
from pumice.arrays import Array, NotComputable
from pumice.errors import ModelError, OptionError
from pumice.follow_up.missing_information import missing_information
from pumice.inference.derived import explained_variance, standardizer
from pumice.report import fit_blocks
from pumice.report.document import Block, Row, notes_block, number
from pumice.report.parameter_blocks import parameter_blocks
from pumice.report.printable import Printable
from pumice.resampling.sampling_distribution import SamplingDistribution
from pumice.results.follow_up import modification_frame
from pumice.results.plotting import display_name, parameters_of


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
    distribution: SamplingDistribution,
    standardized: bool,
    level: float,
    boot_ci_type: str | None,
    fmi: bool,
) -> dict[str, Array]:
    """The columns of `Fit.parameter_estimates`, over the rows and the defined parameters."""
    fit, estimates = distribution.model, distribution.model.estimates
    columns = distribution.infer(estimates.table.with_definitions, level, boot_ci_type)._asdict()
    derived = estimates.table.derived.nonzero()[0]  # as in lavaan, they are shown as if fixed
    for name, value in (("se", 0.0), ("z", float("nan")), ("pvalue", float("nan"))):
        columns[name][derived] = value
    columns["ci_lower"][derived] = columns["ci_upper"][derived] = columns["est"][derived]
    for kind in ("std.lv", "std.all") if standardized else ():
        columns[kind.replace(".", "_")] = standardizer(estimates.structure, kind)(
            estimates.values, None
        )[0]
    columns |= distribution.further_columns(fmi)
    if fmi and "fmi" not in columns:
        if (normal := fit.estimator.normal_errors) is None:
            raise OptionError(
                "fmi=True needs a maximum likelihood fit at one level, with missing='fiml' or "
                "'two.stage', or imputed data."
            )
        try:
            columns["fmi"] = (
                missing_information(fit, normal) if fit.sound else columns["se"] * float("nan")
            )
        except NotComputable as reason:
            raise ModelError(
                f"The fractions of missing information are not available: {reason}."
            ) from None
    return columns


def summarise(
    fit: FittedModel,
    columns: dict[str, Array],
    fit_measures: bool,
    rsquare: bool,
    modindices: bool,
    interval: str,
    level: float,
) -> Summary:
    estimates, method, table, sample = fit.estimates, fit.method, fit.table, fit.sample
    blocks = fit_blocks.header(fit.ingredients)
    if method.tested and estimates.converged:
        blocks.append(fit_blocks.model_test(fit, fit.all_tests, fit.null_draws.value))
    if fit_measures and estimates.converged:
        blocks += fit_blocks.measures(fit.measures.value, fit.estimator)
    errors = fit_blocks.error_method(fit.estimator, fit.distribution.draws, interval)
    blocks.append(fit_blocks.with_settings(errors, fit.seed if fit.is_random else None, level))
    if "df" in columns:  # after z, which is then a t
        columns = {n: columns[n] for n in ("est", "se", "z", "df", *columns) if n in columns}
        columns = {"t_" * (name in ("z", "pvalue")) + name: v for name, v in columns.items()}
    if method.se == "bootstrap" and interval != "norm":
        columns = {
            "bootstrap_" * (name == "pvalue") + name: values for name, values in columns.items()
        }
    explained = explained_variance(estimates.structure, estimates.values) if rsquare else []
    slacks, _ = table.evaluate([c.slack for c in table.constraints], estimates.values)
    labels, levels = [g.label for g in sample.groups], ("within", str(sample.design.cluster))
    blocks += parameter_blocks(
        table, labels, levels[: table.variables.levels], columns, explained, slacks
    )
    indices, on_indices = _modification_blocks(fit) if modindices else ([], [])
    return Summary(blocks + indices + notes_block([*fit.all_notes(), *on_indices]))


def _modification_blocks(fit: FittedModel) -> tuple[list[Block], list[str]]:
    """The indices, largest first, or else the reason why there are none."""
    try:
        if not fit.ingredients.sound:
            raise NotComputable("the model must converge and be identified")
        frame = modification_frame(fit.ingredients)
        if frame.empty:
            raise NotComputable("no further parameter would be identified")
    except NotComputable as reason:
        return [], [f"There are no modification indices: {reason}."]
    frame, labels = frame.sort_values("mi", ascending=False), [g.label for g in fit.sample.groups]
    figures, names = (
        frame.loc[:, "mi":],
        (display_name(row, labels) for row in parameters_of(frame)),
    )
    rows = [
        Row(n, tuple(map(number, each))) for n, each in zip(names, figures.to_numpy(), strict=True)
    ]
    headers = ("Parameter", *figures.columns)
    return [Block("table", "Modification Indices", headers, tuple(rows))], []
