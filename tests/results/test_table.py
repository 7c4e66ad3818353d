"""A table for a paper holds the fit's own figures, each in its place."""

import re

import pandas as pd
import pytest

import pumice
from pumice import ModelError, OptionError, PumiceError, PumiceWarning

SCHOOLS = pumice.datasets.load("holzinger_swineford")
AIR = pumice.datasets.load("airquality")
FACTORS = "visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6; speed =~ x7 + x8 + x9"
MEDIATION = "Ozone ~ b*Temp + Solar.R; Temp ~ a*Solar.R; ab := a*b"


@pytest.fixture(scope="module")
def factors():
    return pumice.cfa(FACTORS, SCHOOLS)


@pytest.fixture(scope="module")
def mediation():
    return pumice.sem(MEDIATION, AIR)


@pytest.fixture(scope="module")
def steps():
    return pumice.invariance(FACTORS, SCHOOLS, group="school")


def figures(cells):
    found = re.findall(r"−?\d*\.\d+", " ".join(cells))
    return [float(each.replace("−", "-")) for each in found]


def words(table):
    return " ".join(str(table).split())


def test_loadings_stand_under_their_factors(factors):
    frame = factors.table(digits=3, rsquare=True).to_frame()
    assert frame.loc["x1"].tolist() == ["0.772 (0.055)", "", "", "0.596"]  # as lavaan prints them
    assert frame.loc["x9"].tolist() == ["", "", "0.665 (0.051)", "0.442"]
    assert frame.loc["speed"].tolist() == ["0.471 (0.073)", "0.283 (0.069)", "", ""]


def test_a_marker_is_marked_as_fixed(factors):
    frame = factors.table(standardized=False, ci=True).to_frame()
    assert frame["visual"].iloc[:2].tolist() == ["1.00 (fixed)", "0.55 [0.36, 0.75]"]
    assert "ᵃFixed by the model" in words(factors.table("parameters"))


def test_sorting_and_a_cutoff():
    fit = pumice.cfa(FACTORS + "; visual =~ x9", SCHOOLS)
    table = fit.table(sort=True, cutoff=0.4, se=False)
    frame = table.to_frame()
    assert frame.index[:9].tolist() == ["x1", "x3", "x2", "x5", "x4", "x6", "x8", "x7", "x9"]
    assert frame.loc["x9"].tolist() == ["", "", "0.45"]
    assert "under 0.4" in words(table)


@pytest.mark.parametrize("scale", [False, True, "std.nox"])
def test_paths_are_the_estimates(mediation, scale):
    frame = mediation.table(standardized=scale, ci=True, level=0.9, digits=6).to_frame()
    expected = mediation.parameter_estimates(level=0.9)
    if scale:
        expected = mediation.standardized_solution("std.all" if scale is True else scale, level=0.9)
    expected = expected.rename(columns={"est_std": "est"}).set_index("label")
    for label, line in {"b": "Temp → Ozone", "a": "Solar.R → Temp", "ab": "ab"}.items():
        wanted = expected.loc[label, ["est", "se", "ci_lower", "ci_upper"]].tolist()
        shown = figures(frame.loc[line, ["Estimate", "SE", "90% CI"]])
        assert shown == pytest.approx(wanted, abs=1e-6)


def test_an_indirect_effect_is_the_defined_product(mediation):
    options = {"ci": True, "standardized": "both", "digits": 5}
    effects, paths = (mediation.table(k, **options).to_frame() for k in ("effects", "paths"))
    assert effects.loc["Indirect via Temp"].tolist() == paths.loc["ab"].tolist()


def test_a_moderators_values_are_written_out():
    fit = pumice.sem("Ozone ~ Temp + Solar.R + Temp:Solar.R", AIR.dropna())
    frame = fit.table("effects", source="Temp", at={"Solar.R": [-5, 12345]}).to_frame()
    assert [label.split(" = ")[-1] for label in frame.index[1:3]] == ["−5", "12345"]
    assert "Heat × Solar.R → Ozone" in fit.table(names={"Temp": "Heat"}).to_frame().index


def test_stars_follow_the_p_values():
    fit = pumice.sem("x4 + x5 + x6 ~ x1 + x2 + x3 + x7 + x9 + sex + ageyr", SCHOOLS)
    pvalues = fit.parameter_estimates().query("op == '~'")["pvalue"]
    counts = fit.table(stars=True).to_frame()["Estimate"].str.count(r"\*").tolist()
    assert counts == [sum(p < alpha for alpha in (0.05, 0.01, 0.001)) for p in pvalues]
    assert len(set(counts)) > 2


def test_a_bootstrap_claims_no_more_than_its_draws_show():
    fit = pumice.sem(MEDIATION, AIR, se="bootstrap", bootstrap=99, seed=1)
    table = fit.table(stars=True, pvalue=True)
    assert table.to_frame().loc["Temp → Ozone", ["Estimate", "p"]].tolist() == ["2.27*", "< .020"]
    assert "99 bootstrap samples" in words(table)


def test_no_standard_error_shows_as_zero():
    fit = pumice.sem("Ozone ~ Temp", AIR.assign(Temp=1000 * AIR["Temp"]))
    assert fit.table().to_frame().iloc[0, :2].tolist() == ["0.0024", "0.0002"]


def test_each_group_has_its_own_columns():
    fit = pumice.sem("x4 ~ x1 + x2", SCHOOLS, group="school")
    frame = fit.table().to_frame()
    for school, rows in SCHOOLS.groupby("school"):
        alone = pumice.sem("x4 ~ x1 + x2", rows).table().to_frame()
        assert frame[school].to_numpy().tolist() == alone.to_numpy().tolist()
        assert fit.table(group=school).to_frame().equals(alone)


@pytest.mark.parametrize("kind", ["loadings", "paths", "parameters"])
def test_a_level_column_splits_a_table(kind, monkeypatch):
    """Two groups' estimates are handed over as those of two levels."""
    model = "f =~ x1 + x2 + x3; f ~ x4"
    groups, fit = pumice.sem(model, SCHOOLS, group="school"), pumice.sem(model, SCHOOLS)
    expected = [groups.table(kind, standardized=False, group=g).to_frame() for g in groups.groups]
    frame = groups.parameter_estimates(standardized=True)
    by_level = frame.assign(level=frame["group"], group=1)
    monkeypatch.setattr(pumice.Fit, "parameter_estimates", lambda *_, **__: by_level.copy())
    found = fit.table(kind, standardized=False).to_frame()
    second = len(expected[0]) + 1
    assert found.index[[0, second]].tolist() == ["Within clusters", "Between clusters"]
    assert found.iloc[1:second].equals(expected[0])
    assert found.iloc[second + 1 :].equals(expected[1])


def test_fit_across_models(steps):
    table = steps.fits["metric"].table("fit", models=steps.fits, differences=steps.table)
    assert " ".join(table.to_frame().loc["scalar"]) == (
        "164.10 60 < .001 .882 .107 [.088, .127] .082 40.06 6 < .001 −.038"
    )


def test_a_robust_fit_reports_its_corrected_figures(holes):
    fit = pumice.cfa(FACTORS, holes, estimator="MLR")
    table, measures = fit.table("fit", ci=False), fit.fit_measures()
    chisq, *indices = figures(table.to_frame().iloc[0][["χ²", "CFI", "TLI", "RMSEA"]])
    assert chisq == round(measures["chisq_scaled"], 2)
    assert indices == [round(measures[f"{name}_robust"], 3) for name in ("cfi", "tli", "rmsea")]
    assert "Yuan–Bentler scaled statistic. CFI, TLI and RMSEA are in their robust" in words(table)


def test_criteria_are_shown_for_the_same_data_only(factors):
    same, other = factors.update(orthogonal=True), factors.update(data=SCHOOLS[:200])
    assert "AIC" in factors.table("fit", models=[same]).to_frame()
    assert "AIC" not in factors.table("fit", models=[other]).to_frame()
    assert "not comparable" in words(factors.table("fit", models=[other], measures="aic"))


def test_differences_of_other_models_are_refused(factors, steps):
    with pytest.raises(OptionError, match="does not match"):
        factors.table("fit", models=[factors.update(orthogonal=True)], differences=steps.table)


def test_a_failed_fit_has_no_figures(factors):
    with pytest.warns(PumiceWarning):
        failed = factors.update(max_iter=1)
    for call in (failed.table, failed.methods):
        with pytest.raises(PumiceError, match="did not converge"):
            call()
    table = factors.table("fit", models=[failed])
    assert set(table.to_frame().loc["Model 2"]) == {"—"}
    assert "Model 2 did not converge" in words(table)


def test_an_inadmissible_solution_says_so():
    cov = pd.DataFrame([[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]], [*"abc"], [*"abc"])
    with pytest.warns(PumiceWarning):
        fit = pumice.cfa("f =~ a + b + c", sample_cov=cov, sample_nobs=200)
    with pytest.warns(PumiceWarning, match="inadmissible"):
        assert "is inadmissible" in words(fit.table())
    assert "is inadmissible" in words(fit.methods())


def test_data_that_were_standardized_first_say_so():
    fit = pumice.sem("x4 ~ x1", SCHOOLS, std_ov=True)
    for report in (fit.table(), fit.methods()):
        assert "The scores of x4 were standardized before the fit" in words(report)


def test_caption_and_note(factors):
    text = words(factors.table(caption="Table 1", note="Pupils."))
    assert text.startswith("Table 1 ---")
    assert "Note. Pupils. N = 301." in text
    assert "Note." not in words(factors.table(note=False))


@pytest.mark.parametrize("kind", ["loadings", "paths", "effects", "parameters", "fit"])
@pytest.mark.parametrize(
    "options", [{"ordered": True}, {"missing": "mi", "imputations": 3, "pool": "D4", "seed": 1}]
)
def test_every_kind_has_figures_and_no_syntax(kind, options):
    model = "f =~ A2 + A3 + A4; g =~ E3 + E4 + E5; g ~ f"
    text = str(pumice.sem(model, pumice.datasets.load("bfi")[:300], **options).table(kind))
    assert re.search(r"\d\.\d\d", text)
    assert not re.search(r"[~|]|:=|nan|—", text)


@pytest.mark.parametrize(
    ("kind", "options", "error", "message"),
    [
        ("loading", {}, OptionError, "loadings"),
        ("paths", {}, ModelError, "no regression"),
        ("loadings", {"pvalue": True}, OptionError, "no room"),
        ("loadings", {"cutof": 0.3}, OptionError, "cutoff"),
        ("loadings", {"cutoff": -1}, OptionError, "at least 0"),
        ("loadings", {"group": "a"}, OptionError, "no groups"),
        ("loadings", {"names": ["a"]}, OptionError, "must be a dict"),
        ("loadings", {"digits": -1}, OptionError, "digits"),
        ("loadings", {"level": 95}, OptionError, "level"),
        ("fit", {"stars": True}, OptionError, "does not take stars"),
        ("fit", {"models": ["a"]}, OptionError, "list of fits"),
    ],
)
def test_refusals(factors, kind, options, error, message):
    with pytest.raises(error, match=message):
        factors.table(kind, **options)
