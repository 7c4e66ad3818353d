import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pumice
from pumice.simulation import monte_carlo, performance, replication, simulate

POPULATION = "f =~ 0.8*a + 0.6*b + 0.7*c + 0.5*d; z ~~ 0.3*b"
MODEL = "f =~ a + b + c + d"
HOLES = {"mechanism": "mar", "rate": 0.25, "cause": "z", "variables": ["b", "c"]}
METHODS = {
    "FIML": {"missing": "fiml", "auxiliary": "z"},
    "Two-stage": {"missing": "two.stage", "auxiliary": "z"},
    "Listwise": {"missing": "listwise", "std_lv": True},
}


def factor_study(**changes):
    design = {"ampute": HOLES, "methods": METHODS, "standardized": True, "replications": 4}
    design |= {"conditions": {"n": [150, 300]}, "seed": 7, "progress": False}
    return monte_carlo(POPULATION, MODEL, **design | changes)


def regression_study(**changes):
    design = {"population": "y ~ 0.3*x", "model": "y ~ x", "n": 60, "replications": 4}
    return monte_carlo(**design | {"seed": 1, "progress": False} | changes)


@pytest.fixture(scope="module")
def study():
    return factor_study(fit_measures=["cfi", "AIC"])


@pytest.mark.parametrize("method", METHODS)
def test_raw_results_are_those_of_fitting_the_same_data(study, method):
    fit = pumice.sem(MODEL, study.data(3, n=300), **METHODS[method])
    chosen = "n == 300 and replication == 3 and method == @method"
    columns = ["est", "se", "pvalue", "ci_lower", "ci_upper"]
    expected = fit.parameter_estimates().query("se > 0")
    assert_allclose(study.raw_estimates.query(chosen)[columns], expected[columns])
    assert list(study.raw_estimates.query(chosen)["parameter"]) == list(fit.coef().index)
    columns = ["stat", "df", "pvalue"]
    assert_allclose(study.raw_tests.query(chosen)[columns], fit.test_statistics()[columns])
    measures = fit.fit_measures().reindex(["cfi", "aic"])
    assert_allclose(study.raw_fit_measures.query(chosen)["value"], measures)


def test_true_values_are_in_the_scale_of_each_method(study):
    true = study.parameters["true"].to_dict()
    assert true[150, "FIML", "f=~b"] == pytest.approx(0.6 / 0.8, abs=1e-6)
    assert true[150, "FIML", "f~~f"] == pytest.approx(0.64, abs=1e-6)
    assert true[150, "Listwise", "f=~b"] == pytest.approx(0.6, abs=1e-6)
    assert study.parameters["true"].notna().all()


def test_a_two_stage_statistic_is_not_passed_off_as_standard(study):
    tests = study.tests.xs((150, "Two-stage"), level=("n", "method"))
    assert list(tests.index) == ["uncorrected", "satorra.bentler", "browne.residual.nt"]


def test_reports(study):
    for report in (str(study), study.to_html(), study.to_markdown()):
        for part in ("seed 7", "n = 300", "Coverage", "satorra.bentler", "listwise deletion"):
            assert part in " ".join(report.split())
    assert str(pickle.loads(pickle.dumps(study))) == str(study)


def test_results_do_not_depend_on_the_rest_of_the_design(study):
    part = factor_study(conditions={"n": [300]}, methods={"FIML": METHODS["FIML"]}, replications=2)
    same = study.raw_estimates.query("n == 300 and method == 'FIML' and replication <= 2")
    assert_frame_equal(part.raw_estimates, same.reset_index(drop=True), check_exact=True)
    assert not study.data(1, n=150).equals(study.data(2, n=150))


def test_a_study_without_a_seed_tells_its_own():
    first = regression_study(seed=None)
    assert first.raw_estimates.equals(regression_study(seed=first.seed).raw_estimates)
    assert not first.raw_estimates.equals(regression_study(seed=None).raw_estimates)


def test_a_mean_behaves_as_theory_says():
    study = regression_study(population="y ~ 0.28*1", model="y ~ 1", n=100, replications=400)
    found = study.parameters.loc["default", "y~1"]
    theory = {"bias": 0, "empirical_se": 0.1, "rmse": 0.1, "coverage": 0.946, "power": 0.8}
    for name, value in theory.items():
        assert abs(found[name] - value) < 3 * found[f"{name}_mcse"], name
    assert study.tests.empty


def test_monte_carlo_errors_match_the_spread_of_repeated_studies():
    random, studies, replications = np.random.default_rng(1), 600, 300
    est = random.gamma(4, 0.5, studies * replications)  # skewed, with mean 2 and deviation 1
    raw = pd.DataFrame(
        {
            "method": np.repeat(np.arange(studies), replications),
            "parameter": "b",
            "true": 1.8,
            "est": est,
            "se": np.sqrt(est),
            "pvalue": random.beta(1, 4, len(est)),
            "ci_lower": est - 1.5,
            "ci_upper": est + 1.5,
        }
    )
    found = performance.of_parameters(raw, ["method"], 0.05)
    for name in ("bias", "empirical_se", "estimated_se", "rmse", "coverage", "power"):
        assert found[f"{name}_mcse"].mean() == pytest.approx(found[name].std(), rel=0.1), name
    assert found["empirical_se"].iloc[0] == pytest.approx(est[:replications].std(ddof=1))
    assert found["power"].mean() == pytest.approx(1 - 0.95**4, abs=0.005)


def test_rejection_rates_follow_alpha_and_coverage_the_level():
    study = factor_study(alpha=0.6, level=0.3, conditions=None, n=200, replications=6)
    raw = study.raw_tests.query("method == 'FIML'")
    assert study.tests["rejection"].iloc[0] == (raw["pvalue"] < 0.6).mean()
    raw = study.raw_estimates
    assert_allclose(raw["ci_upper"] - raw["est"], 0.385320 * raw["se"], rtol=1e-5)


def test_what_was_not_computed_is_not_counted_as_a_miss():
    found = regression_study(se="none").parameters
    assert found[["estimated_se", "coverage", "power"]].isna().all().all()
    assert found["bias"].notna().all()


def test_failed_replications_are_recorded():
    def spoil(data, random):
        if random.random() < 0.3:
            raise RuntimeError("no luck")
        return data.assign(y=np.nan) if random.random() < 0.3 else data

    with pytest.warns(pumice.PumiceWarning, match="of 20 replications gave no estimates"):
        study = regression_study(ampute=spoil, replications=20)
    reasons = study.failures["notes"]
    assert reasons.str.contains("RuntimeError: no luck").any()
    assert reasons.str.contains("no value at all in 'y'").any()
    assert study.convergence["failed"].item() == len(reasons) / 20
    assert (study.parameters["replications"] == 20 - len(reasons)).all()


def test_an_unforeseen_error_fails_its_own_method_only(monkeypatch):
    fit_each = replication.fit_each

    def breaking(model, data, function, methods, common):
        if "MLR" in methods:
            raise np.linalg.LinAlgError("singular")
        return fit_each(model, data, function, methods, common)

    monkeypatch.setattr(replication, "fit_each", breaking)
    study = regression_study(methods=["fiml", "mlr"])
    assert study.convergence["converged"].to_dict() == {"FIML": 1, "MLR": 0}


def test_a_study_in_which_nothing_converges_still_prints():
    study = factor_study(methods=None, max_iter=1, replications=2)
    assert set(study.failures["status"]) == {"not converged"}
    assert study.parameters.empty and "4 of 4 replications" in str(study)


def test_inadmissible_solutions_count_and_are_counted():
    population = "f =~ 1*a + 0.7*b + 0.7*c; a ~~ 0.01*a"
    study = regression_study(population=population, model="f =~ a + b + c", n=200, replications=8)
    negative = study.raw_estimates.query("parameter == 'a~~a'")["est"] < 0
    assert 0 < negative.mean() == study.convergence["inadmissible"].item()
    assert study.convergence["converged"].item() == 1


def test_factors_are_crossed():
    conditions = {
        "n": [40, 80],
        "ampute": {"none": None, "half": {"rate": 0.5, "variables": "y"}},
        "effect": {"null": {"population": "y ~ 0*x"}, "usual": {}},
    }
    study = regression_study(conditions=conditions, replications=1)
    slopes = study.parameters.xs("y~x", level="parameter")["true"]
    assert slopes.index.names == ["n", "ampute", "effect", "method"]
    assert_allclose(slopes, [0, 0.3] * 4, atol=1e-6)
    assert study.data(1, n=80, ampute="half", effect="null").isna().sum().tolist() == [40, 0]
    with pytest.raises(pumice.OptionError, match="no condition"):
        study.data(1, n=80)


def test_conditions_may_be_listed_by_name():
    study = regression_study(conditions={"small": {"n": 20}, "skewed": {"skewness": 0.5}})
    sizes = study.raw_fits.groupby("condition")["nobs"].mean()
    assert sizes.to_dict() == {"small": 20, "skewed": 60}


def test_groups_labels_and_definitions():
    study = regression_study(
        population="y ~ c(0.2, 0.5)*x",
        model="y ~ c(b1, b2)*x; gap := b2 - b1",
        n=[50, 70],
        group="group",
        group_equal="residuals",
    )
    true = study.parameters["true"].droplevel("method")
    assert set(true.index) == {"b1", "b2", "y~~y", "y~1", "y~1.g2", "gap"}
    assert_allclose(true[["b1", "b2", "gap"]], [0.2, 0.5, 0.3], atol=1e-6)


def test_a_wrong_model_is_flagged_and_true_values_can_be_given():
    methods = {"full": {}, "mediated": {"model": "y ~ m; m ~ x"}}
    design = {"population": "y ~ 0.4*m + 0.3*x; m ~ 0.5*x", "model": "y ~ m + x; m ~ x"}
    with pytest.warns(pumice.PumiceWarning, match="^mediated: The model does not hold"):
        study = regression_study(methods=methods, **design)
    slopes = study.parameters.xs("y~m", level="parameter")["true"]
    assert_allclose(slopes, [0.4, 0.4 + 0.3 * 0.5 / 1.25], atol=1e-6)
    study = regression_study(methods=methods, true={"y~m": 0.4}, **design)
    assert_allclose(study.parameters.xs("y~m", level="parameter")["true"], 0.4)


def test_a_fit_or_a_function_as_the_population():
    fit = pumice.sem("Ozone ~ Temp; auxiliary = Wind", pumice.datasets.load("airquality"))
    study = regression_study(population=fit, model="Ozone ~ Temp; auxiliary = Wind", n=None)
    assert_allclose(study.parameters["true"], fit.coef(), rtol=1e-5)
    study = regression_study(
        population=lambda n, random: simulate("y ~ 1*x", n, seed=random).round(), true={"y~x": 1}
    )
    assert study.parameters["bias"].notna().tolist() == [True, False]


def test_bootstraps_within_a_study_follow_its_seed():
    methods = {
        kind: {"se": "bootstrap", "bootstrap": 40, "boot_ci_type": kind}
        for kind in ("perc", "norm")
    }
    first, again = (regression_study(methods=methods, replications=2) for _ in range(2))
    assert first.raw_estimates.equals(again.raw_estimates)
    percentile, normal = (own for _, own in first.raw_estimates.groupby("method", sort=False))
    assert_allclose(percentile["se"], normal["se"])
    assert (percentile["ci_lower"].to_numpy() != normal["ci_lower"].to_numpy()).all()


def test_a_measure_that_no_fit_has_is_named():
    with pytest.warns(pumice.PumiceWarning, match="No fit has the measure cif"):
        regression_study(fit_measures="cif", replications=1)


@pytest.mark.parametrize("shown", [True, False])
def test_progress_bar(capsys, shown):
    regression_study(progress=shown)
    assert ("Monte Carlo" in capsys.readouterr().err) == shown


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "y ~ w"}, "'w' is not in the data"),
        ({"model": None}, "no model"),
        ({"model": "y ~~~ x"}, "~"),
        ({"n": [50, 100]}, "compare sample sizes"),
        ({"replications": 0}, "replications"),
        ({"alpha": 5}, "alpha"),
        ({"estimater": "MLR"}, "Did you mean 'estimator'"),
        ({"estimator": "MLM", "missing": "fiml"}, "needs complete data"),
        ({"methods": ["fiml"], "missing": "listwise"}, "sets missing itself"),
        ({"methods": {"a": {"seed": 1}}}, "cannot set seed"),
        ({"boot_ci_type": "perc"}, "needs se='bootstrap'"),
        ({"se": "bootstrap", "boot_ci_type": "prec"}, "Did you mean 'perc'"),
        ({"ampute": {"rates": 0.1}}, "Did you mean 'rate'"),
        ({"ampute": {"rate": 0.1, "variables": "w"}}, "'w' is not in the data"),
        ({"ampute": 0.1}, "dict of the arguments"),
        ({"true": {"y~z": 1}}, "Did you mean"),
        ({"conditions": {"n": [50, -1]}}, "In the condition n = -1"),
        ({"conditions": {"n": 50}}, "list of levels"),
        ({"conditions": {"n": [50, 50]}}, "label of its own"),
        ({"conditions": {"estimator": ["ML"]}}, "through methods="),
        ({"conditions": {"method": {"a": {}}}}, "another name"),
        ({"conditions": {"size": {"a": {"N": 5}}}}, "unknown setting 'N'"),
        ({"conditions": {"n": [50], "size": {"a": {"n": 9}}}}, "both set n"),
        ({"population": lambda n, random: None, "kurtosis": 3}, "kurtosis cannot change"),
    ],
)
def test_mistakes_in_the_design_are_refused_before_the_run(changes, message):
    with pytest.raises(pumice.PumiceError, match=message):
        regression_study(**changes)
