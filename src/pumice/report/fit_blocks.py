"""The head of a summary, in lavaan's layout: the data, the tests and the fit measures."""

import textwrap
from collections.abc import Mapping

from pumice.estimators.estimator import Estimator
from pumice.inference.ingredients import Ingredients
from pumice.inference.model_tests import ModelTest, TestedModel
from pumice.moments.first_stage import FirstStage
from pumice.options import RESIDUAL_TESTS, SCALED_TESTS, eigenvalue_rule
from pumice.report.document import Block, Row, count, number
from pumice.report.rotation_block import rotation_blocks
from pumice.resampling.refitting import Draws
from pumice.version import __version__

_ERRORS = {
    "robust.huber.white": "Sandwich",
    "robust.sem": "Robust.sem",
    "two.stage": "Two.stage",
    "robust.two.stage": "Robust.two.stage",
}
_CORRECTIONS = {
    "satorra.bentler": "Satorra-Bentler correction",
    "yuan.bentler": "Yuan-Bentler correction",
    "yuan.bentler.mplus": "Yuan-Bentler correction (Mplus variant)",
    "scaled.shifted": "simple second-order correction",
    "mean.var.adjusted": "mean and variance adjusted correction",
}
_TITLES = {
    "rls": "RLS statistic, to which any corrections apply",
    "scaled.score": "Scaled score test",
}
_INTERVALS = {
    "perc": "Percentile",
    "norm": "Normal",
    "basic": "Basic",
    "bca.simple": "Bias-corrected",
    "bca": "BCa",
}


def _row(label: str, *cells: object, indent: int = 0) -> Row:
    return Row(label, tuple(map(str, cells)), indent)


def header(model: Ingredients) -> list[Block]:
    estimator, estimates, equalities = model.estimator, model.estimates, model.equality_count
    ending = "ended normally" if estimates.converged else "did NOT end normally"
    title = f"pumice {__version__} {ending} after {estimates.iterations} iterations"
    rows = [
        _row("Estimator", estimator.name),
        _row("Optimization method", "Quasi-Newton"),
        _row("Number of model parameters", model.npar + equalities),
    ]
    if model.method.wishart and not estimator.fixed_weight:
        rows.insert(1, _row("Likelihood", "Wishart"))
    for kind, amount in (
        ("equality", equalities),
        ("inequality", sum(c.op != "==" for c in model.table.constraints)),
    ):
        rows += [_row(f"Number of {kind} constraints", amount)] * bool(amount)
    figures = [Block("figures", rows=tuple(rows)), *rotation_blocks(model.table.exploratory)]
    return [Block("heading", title), *figures, _data_block(model.stage)]


def _data_block(stage: FirstStage) -> Block:
    sample = stage.sample

    def per_group(label: str, values: list[int]) -> list[Row]:
        if len(values) == 1:
            return [_row(label, values[0])]
        pairs = zip(sample.groups, values, strict=True)
        return [_row(f"{label} per group:"), *(_row(str(g.label), v, indent=1) for g, v in pairs)]

    dropped = sum(rows for _, rows in sample.dropped)
    rows = per_group("Number of observations", [group.nobs for group in sample.groups])
    if sample.source is not None:
        rows += [_row("Rows given", sample.nobs + dropped), _row("Rows used", sample.nobs)]
        if sample.auxiliary_only:
            rows.append(_row("with auxiliary values only", sample.auxiliary_only, indent=1))
        rows += [_row("Rows dropped", dropped), *(_row(*each, indent=1) for each in sample.dropped)]
        design, cases = sample.source.design, [g.cases for g in sample.groups if g.cases]
        rows += per_group(
            "Number of missing patterns", [len(c.rows.patterns.counts) for c in cases]
        )
        if design.cluster:
            clusters = [group.clusters for group in sample.groups]
            rows += per_group(f"Number of clusters [{design.cluster}]", clusters)
        if design.sampling_weights:
            rows.append(_row("Sampling weights variable", design.sampling_weights))
    rows.append(_row("Missing data method", stage.name))
    if sample.auxiliaries:
        rows.append(_row(f"Auxiliary variables ({stage.auxiliary_role})", len(sample.auxiliaries)))
        rows += [_row(line, indent=1) for line in textwrap.wrap(", ".join(sample.auxiliaries), 62)]
    return Block("figures", rows=tuple(rows))


def _headers(estimator: Estimator) -> tuple[str, ...]:
    plain = "Uncorrected" if estimator.uncorrected else "Standard"
    return (plain, "Scaled") if estimator.method.scaled_test else (plain,) * (plain != "Standard")


def model_test(model: TestedModel, tests: Mapping[str, ModelTest], draws: Draws | None) -> Block:
    estimator, standard = model.estimator, tests["standard"]
    scaled = [name for name in tests if name in SCALED_TESTS]
    shown = [standard, *(tests[name] for name in scaled[:1])]
    rows = _test_rows("Test Statistic" if scaled else "Test statistic", shown)
    rows += _correction_rows(estimator, scaled[0], shown[-1], 1) if scaled else []
    groups = model.sample.groups
    if len(groups) > 1 and standard.stat > 0 and len(model.group_statistics):
        rows.append(_row("Test statistic for each group:"))
        for group, part in zip(groups, model.group_statistics, strict=True):
            share = group.nobs / model.sample.nobs
            parts = [
                part / t.scaling_factor + (t.shift * share if t.shift == t.shift else 0)
                for t in shown[1:]
                if "rls" not in tests
            ]
            rows.append(_row(str(group.label), *map(number, [part, *parts]), indent=1))
    for name in scaled[1:]:
        rows += [
            Row(),
            *_test_rows("Scaled test statistic", [tests[name]]),
            *_correction_rows(estimator, name, tests[name], 0),
        ]
    for name, test in tests.items():
        if title := _title(name):
            rows += [Row(), _row(title), *_test_rows("Test statistic", [test])]
    if "bollen.stine" in tests:
        rows += [
            Row(),
            _row("P-value (Bollen-Stine bootstrap)", number(tests["bollen.stine"].pvalue)),
        ]
        rows += _draw_rows(draws)
    return Block("figures", "Model Test User Model", _headers(estimator), tuple(rows))


def _title(name: str) -> str:
    """That of a test which stands by itself; else empty."""
    if name in RESIDUAL_TESTS:
        return f"Browne's residual-based ({name.split('.')[-1].upper()}) test"
    if eigenvalue_rule(name):
        return f"Eigenvalue test ({name.replace('eba', 'EBA').replace('ols', 'OLS')})"
    return _TITLES.get(name, "")


def _test_rows(label: str, tests: list[ModelTest]) -> list[Row]:
    rows = [
        _row(label, *(number(t.stat) for t in tests)),
        _row("Degrees of freedom", *(count(t.df) for t in tests)),
    ]
    return rows + [_row("P-value (Chi-square)", *(number(t.pvalue) for t in tests))] * (
        tests[0].df != 0
    )


def _correction_rows(estimator: Estimator, name: str, test: ModelTest, column: int) -> list[Row]:
    if not test.df:
        return []
    blank = [""] * column
    rows = [_row("Scaling correction factor", *blank, number(test.scaling_factor))]
    if name == "scaled.shifted":
        rows.append(_row("Shift parameter", *blank, number(test.shift)))
    rows.append(_row(_CORRECTIONS[name], indent=1))
    method = estimator.method
    choice, omega = method.tests[name], method.omega
    if name == "yuan.bentler.mplus":
        same = choice == method.se_information and method.se == "robust.huber.white"
        return rows + [_row(f"A: {choice.words}", indent=1)] * (not same)
    weight = "the estimator's weight" if estimator.fixed_weight else choice.words
    return [*rows, _row(f"U: {weight}; Omega: {omega.words}", indent=1)]


def _draw_rows(draws: Draws | None) -> list[Row]:
    if draws is None:
        return []
    return [
        _row("Number of requested bootstrap draws", len(draws.failed)),
        _row("Number of successful bootstrap draws", (~draws.failed).sum()),
        _row("of which inadmissible", draws.improper.sum(), indent=1),
        _row("Number of failed bootstrap draws", draws.failed.sum()),
    ]


def measures(found: Mapping[str, float], estimator: Estimator) -> list[Block]:
    """The baseline test, the indices and the information criteria."""
    scaled = bool(estimator.method.scaled_test)

    def both(label: str, name: str, form=number) -> Row:  # type: ignore[no-untyped-def]
        names = [name, f"{name}_scaled" if f"{name}_scaled" in found else name][: 1 + scaled]
        return Row(label, tuple([form(found[each]) for each in names]))

    def last(label: str, name: str) -> list[Row]:
        return [_row(label, *[""] * scaled, number(found[name]))] if name in found else []

    def spaced(rows: list[Row]) -> list[Row]:
        return [Row(), *rows] if rows else []

    def correction(name: str) -> list[Row]:
        rows = last("Scaling correction factor", name)
        return rows and [*rows, _row("for the MLR correction", indent=2)]

    rmsea = [
        ("{}RMSEA", "rmsea"),
        ("90 Percent confidence interval - lower", "rmsea_ci_lower"),
        ("90 Percent confidence interval - upper", "rmsea_ci_upper"),
        ("P-value H_0: {}RMSEA <= 0.050", "rmsea_pvalue"),
        ("P-value H_0: {}RMSEA >= 0.080", "rmsea_notclose_pvalue"),
    ]
    incremental = [("{}Comparative Fit Index (CFI)", "cfi"), ("{}Tucker-Lewis Index (TLI)", "tli")]

    def with_robust(lines: list[tuple[str, str]]) -> list[Row]:
        robust = [
            row for label, name in lines for row in last(label.format("Robust "), f"{name}_robust")
        ]
        return [*(both(label.format(""), name) for label, name in lines), *spaced(robust)]

    sections = {
        "Model Test Baseline Model": [
            both("Test statistic", "baseline_chisq"),
            both("Degrees of freedom", "baseline_df", count),
            both("P-value", "baseline_pvalue"),
            *last("Scaling correction factor", "baseline_chisq_scaling_factor"),
        ],
        "User Model versus Baseline Model": with_robust(incremental),
    }
    if "logl" in found:
        sections["Loglikelihood and Information Criteria"] = [
            both("Loglikelihood user model (H0)", "logl"),
            *correction("scaling_factor_h0"),
            both("Loglikelihood unrestricted model (H1)", "unrestricted_logl"),
            *correction("scaling_factor_h1"),
            Row(),
            both("Akaike (AIC)", "aic"),
            both("Bayesian (BIC)", "bic"),
            both("Sample-size adjusted Bayesian (SABIC)", "bic2"),
        ]
    sections["Root Mean Square Error of Approximation"] = with_robust(rmsea)
    headers = _headers(estimator) if estimator.stage.adds_error else ()
    blocks = [Block("figures", title, headers, tuple(rows)) for title, rows in sections.items()]
    levels = [level for level in ("within", "between") if f"srmr_{level}" in found]
    srmr = [both(f"SRMR ({level} covariance matrix)", f"srmr_{level}") for level in levels]
    rows = tuple(srmr or [both("SRMR", "srmr")])
    return [*blocks, Block("figures", "Standardized Root Mean Square Residual", (), rows)]


def error_method(estimator: Estimator, draws: Draws | None, interval: str) -> Block:
    """Which estimates the standard errors rest on."""
    choice, se = estimator.method.se_information, estimator.method.se
    rows = [_row("Standard errors", _ERRORS.get(se, se.capitalize()))]
    rows += [_row("by cluster", indent=1)] * bool(
        estimator.sample.design.cluster and se not in ("standard", "none")
    )
    if se == "bootstrap":
        rows += [*_draw_rows(draws), _row("Intervals and p-values", _INTERVALS[interval])]
    elif se != "none":
        source, kind = estimator.information_words()
        rows.append(_row(source, kind.capitalize()))
        if choice.kind == "observed":
            rows.append(
                _row("Observed information based on", "Hessian" if choice.hessian else "H1")
            )
        if not choice.hessian:
            rows.append(_row("Information saturated (h1) model", choice.at.capitalize()))
        if se == "robust.huber.white" and choice.meat_at != choice.bread_at:
            rows.append(_row("Information meat saturated (h1) model", choice.meat_at.capitalize()))
    return Block("figures", "Parameter Estimates", rows=tuple(rows))


def with_settings(block: Block, seed: int | None, level: float) -> Block:
    """The block with the seed of any draws, and a confidence level that is not the usual one."""
    rows = [_row("Seed of the draws", seed)] * (seed is not None)
    rows += [_row("Confidence level", f"{level:g}")] * (level != 0.95)
    return block._replace(rows=(*block.rows, *rows))
