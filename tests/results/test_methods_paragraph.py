"""The methods paragraph says what was done, and nothing that was not."""

import pytest

import pumice

MODEL = "agree =~ A2 + A3 + A4 + A5"
BFI = pumice.datasets.load("bfi")[:400]
MI = {"missing": "mi", "imputations": 3, "seed": 7}


def test_the_figures_are_those_of_the_data_and_the_fit():
    fit = pumice.cfa(MODEL, BFI, estimator="MLR", auxiliary=["age", "education"])
    missing, measures = BFI[["A2", "A3", "A4", "A5"]].isna(), fit.fit_measures()
    text = str(fit.methods(names={"age": "age in years"}))
    for part in (
        f"(MLR) in pumice {pumice.__version__}",
        "N = 400",
        f"{missing.mean(axis=None):.1%} of the values were missing",
        f"in {missing.any(axis=1).sum()} cases",
        "full information",
        "age in years and education",
        f"χ²(2) = {measures['chisq_scaled']:.2f}",
        "robust RMSEA = " + f"{measures['rmsea_robust']:.3f}"[1:],
    ):
        assert part in text


def test_a_product_does_not_count_as_missing_data(air):
    text = str(pumice.sem("Ozone ~ Solar.R + Wind + Solar.R:Wind", air).methods())
    assert f"{air[['Ozone', 'Solar.R', 'Wind']].isna().mean(axis=None):.1%} of the values" in text
    assert "cannot be tested" in text


@pytest.mark.filterwarnings("ignore::pumice.PumiceWarning")
@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({"missing": "listwise"}, "Of 400 cases, the analysis left out 10 by listwise", "random"),
        ({"missing": "two.stage", "auxiliary": "age"}, "age was included in the first", "full"),
        (MI, "averaged over 3 imputed data sets", "Rubin"),
        (MI | {"pool": "D4"}, "pooled by Rubin's rules", "averaged"),
        (MI | {"ordered": True}, "seed was 7", "pairwise"),
        ({"ordered": True}, "delta parameterization", "maximum likelihood"),
        ({"ordered": True, "parameterization": "theta"}, "theta parameterization", "delta"),
        ({"group": "gender"}, f"gender 1: {(BFI['gender'] == 1).sum()}", "cluster"),
        ({"cluster": "age"}, f"in {BFI['age'].nunique()} clusters", "two levels"),
        ({"sampling_weights": "age"}, "weighted by age", "cluster"),
        ({"se": "bootstrap", "bootstrap": 20, "seed": 1}, "20 bootstrap samples", "based on"),
        ({"test": "peba4"}, "eigenvalue (pEBA4) test gave", "bootstrap"),
        ({"test": "none", "se": "none"}, "N = 400", "χ²"),
    ],
)
def test_each_method_has_its_words(options, said, unsaid):
    text = str(pumice.cfa(MODEL, BFI, **options).methods())
    assert said in text
    assert unsaid not in text
