"""The eigenvalue tests, RLS and the scaled score test, against their definitions."""

import numpy as np
import pandas as pd
import pytest

import pumice
from pumice.inference.eigenvalue_tests import drawn_together
from pumice.inference.weighted_chi_square import log_tail

pytestmark = pytest.mark.filterwarnings("ignore::pumice.PumiceWarning")

POPULATION = "f =~ 0.7*y1 + 0.7*y2 + 0.7*y3 + 0.6*y4 + 0.6*y5; f ~ 0.4*x; z ~ 0.5*f + 0.3*y2"
FACTOR = "f =~ y1 + y2 + y3 + y4 + y5"
ITEMS = ["y1", "y2", "y3", "y4", "y5"]
TWO_STAGE = {"missing": "robust.two.stage"}
ORDINAL = {"ordered": True}
WAYS = {
    "listwise": {"missing": "listwise"},
    "fiml": {},
    "auxiliary": {"auxiliary": "z"},
    "groups": {"group": "g", "group_equal": "loadings"},
    "clusters": {"cluster": "c"},
    "two-stage": {"missing": "two.stage", "auxiliary": "z"},
    "robust two-stage": TWO_STAGE,
    "uls": {"estimator": "ULS", **TWO_STAGE},
    "imputed": {"missing": "mi", "imputations": 10, "seed": 1},
    "ordinal": ORDINAL,
}


@pytest.fixture(scope="module")
def data():
    found = pumice.simulate(POPULATION, 300, standardized=True, skewness=1, kurtosis=3, seed=1)
    found = pumice.ampute(found, rate=0.2, variables=["y2", "y3"], seed=2)
    return found.assign(g=found.index % 2, c=found.index % 60)


def fitted(data, model=FACTOR + "; f ~ x", **options):
    if options.get("ordered"):
        data = data.assign(**{y: np.floor(data[y]).clip(-1, 1) for y in ITEMS})
    return pumice.sem(model, data, **options)


def test_the_rules_that_draw_eigenvalues_together():
    values = np.array([9.0, 5, 4, 1, 1])
    assert drawn_together("eba2", values).tolist() == [6, 6, 6, 1, 1]
    assert drawn_together("peba2", values).tolist() == [5, 5, 5, 2.5, 2.5]
    assert drawn_together("pols2", values).tolist() == [6, 5, 4, 3, 2]
    assert drawn_together("eba99", values).tolist() == drawn_together("all", values).tolist()


@pytest.mark.parametrize("way", WAYS)
def test_one_block_is_the_mean_scaled_test(data, way):
    tests = fitted(data, test=["satorra.bentler", "eba1", "peba4"], **WAYS[way]).test_statistics()
    columns = ["stat", "df", "pvalue"]
    expected = tests.loc["satorra.bentler", columns].tolist()
    assert tests.loc["eba1", columns].tolist() == pytest.approx(expected, rel=1e-7)
    assert 0 < tests.pvalue["peba4"] < 1


@pytest.mark.parametrize("options", [{}, TWO_STAGE, ORDINAL])
def test_all_uses_the_eigenvalues_of_the_published_matrices(data, options):
    fit = fitted(data, FACTOR, test="all", **options)
    parts = fit.ingredients(**{} if options else {"observed_information": "h1"})
    values = np.sort(np.linalg.eigvals(parts["u"] @ parts["omega"]).real)[-5:]
    tests = fit.test_statistics()
    expected = np.exp(log_tail(tests.stat["standard"], values))
    assert tests.pvalue["all"] == pytest.approx(expected, rel=1e-6)


def test_rls_is_half_the_trace_of_the_squared_relative_residuals(data):
    rows = data[ITEMS].dropna()
    fit = pumice.cfa(FACTOR, rows, scaled_test="rls", estimator="MLM")
    implied = fit.fitted()["cov"].to_numpy()
    relative = np.linalg.solve(implied, rows.cov(ddof=0).to_numpy() - implied)
    tests = fit.test_statistics()
    assert tests.stat["rls"] == pytest.approx(len(rows) * np.trace(relative @ relative) / 2)
    scaled = tests.loc["satorra.bentler"]
    assert scaled.stat * scaled.scaling_factor == pytest.approx(tests.stat["rls"])
    plain = pumice.cfa(FACTOR, rows, estimator="MLM").fit_measures().filter(like="robust")
    assert fit.fit_measures()[plain.index].to_numpy() == pytest.approx(plain)
    by_fiml = pumice.cfa(FACTOR, rows, scaled_test="rls", missing="fiml").test_statistics()
    assert by_fiml.stat["rls"] == pytest.approx(tests.stat["rls"], rel=1e-6)


def test_the_scaled_score_test_by_rows(data):
    """Each row's score and expected information for the saturated moments, one at a time."""
    fit = pumice.cfa(FACTOR, data, test="scaled.score", scaled_test="rls")
    mean, cov = (fit.fitted()[part].to_numpy() for part in ("mean", "cov"))
    a, b = np.triu_indices(5)
    steps = np.zeros((15, 5, 5))
    steps[np.arange(15), a, b] = steps[np.arange(15), b, a] = 1
    scores, information = [], np.zeros((20, 20))
    for row in data[ITEMS].to_numpy():
        seen, inverse = np.ix_(~np.isnan(row), ~np.isnan(row)), np.zeros((5, 5))
        inverse[seen] = np.linalg.inv(cov[seen])
        t = inverse @ np.nan_to_num(row - mean)
        scores.append([*t, *np.einsum("kij,ij->k", steps, np.outer(t, t) - inverse) / 2])
        information[:5, :5] += inverse
        information[5:, 5:] += np.einsum("kij,lji->kl", inverse @ steps, inverse @ steps) / 2
    loadings = fit.matrices()["lambda"].to_numpy()[:, 0]
    moves = [np.outer(e, loadings) + np.outer(loadings, e) for e in np.eye(5)]
    moves += [np.diag(e) for e in np.eye(5)]
    delta = np.zeros((20, 15))
    delta[:5, :5], delta[5:, 5:] = np.eye(5), np.array(moves)[:, a, b].T
    q = np.linalg.inv(information) - delta @ np.linalg.solve(delta.T @ information @ delta, delta.T)
    total = np.sum(scores, axis=0)
    trace = np.trace(q @ np.cov(np.transpose(scores), ddof=0)) * len(data)
    found = fit.test_statistics().stat
    assert found["rls"] == pytest.approx(total @ q @ total, rel=1e-6)
    assert found["scaled.score"] == pytest.approx(total @ q @ total * 5 / trace, rel=1e-6)


@pytest.mark.parametrize("options", [{}, {"auxiliary": "z"}, TWO_STAGE])
def test_units_order_and_the_way_of_writing_do_not_matter(data, options):
    tests = {"test": ["scaled.score", "peba4", "pols2"], "scaled_test": "rls", **options}
    other = data.assign(y2=1000 * data.y2 + 7, x=data.x / 50).sample(frac=1, random_state=1)
    turned = fitted(
        other, "f =~ y5 + y4 + y3 + y2 + y1; f ~ x", std_lv=True, fixed_x=False, **tests
    )
    expected = fitted(data, **tests).test_statistics().stat
    assert turned.test_statistics().stat.to_numpy() == pytest.approx(expected, rel=1e-4)


def test_auxiliaries_give_the_tests_of_the_model_written_out(data):
    tests = {"test": ["scaled.score", "all"]}
    written = fitted(data, f"{FACTOR}; z ~~ {' + '.join(ITEMS)}", **tests).test_statistics()
    found = fitted(data, FACTOR, auxiliary="z", **tests).test_statistics()
    assert found.stat.to_numpy() == pytest.approx(written.stat, rel=1e-4)


@pytest.mark.parametrize(
    ("way", "name"),
    [(way, "all") for way in ("listwise", "auxiliary", "robust two-stage", "ordinal")]
    + [(way, "scaled.score") for way in ("listwise", "fiml", "auxiliary", "robust two-stage")],
)
def test_a_difference_from_a_saturated_model_is_nearly_the_test_of_fit(data, way, name):
    """Exactly so for the score test. The eigenvalues are taken at the fuller model's estimates."""
    options = WAYS[way] | {"test": name}
    options |= (
        {} if way == "ordinal" else {"h1_information": "unstructured"} if name == "all" else {}
    )
    pairs = "y1 ~~ y2 + y3 + y4; y2 ~~ y3 + y4; y3 ~~ y4"
    narrow, wide = (fitted(data, m, **options) for m in ("f =~ y1 + a*y2 + a*y3 + y4", pairs))
    table = pumice.lr_test(narrow, wide)
    assert table.attrs["method"] == name
    assert table.pvalue.iloc[1] == pytest.approx(narrow.test_statistics().pvalue[name], rel=1e-4)


def test_the_results_show_them_and_the_defaults_stay(data):
    fit = fitted(data, estimator="MLR", test=["scaled.score", "peba4"])
    assert "Scaled score test" in str(fit.summary())
    assert "Eigenvalue test (pEBA4)" in str(fit.summary())
    pd.testing.assert_series_equal(fit.fit_measures(), fitted(data, estimator="MLR").fit_measures())
    row = pumice.compare(FACTOR, data, test="scaled.score").fit_measures.loc["pvalue_small_sample"]
    assert row.between(0, 1).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test": "peba0"}, "is not known"),
        ({"test": "scaled.score", **ORDINAL}, "satorra.bentler"),
        ({"scaled_test": "rls", "estimator": "GLS", **TWO_STAGE}, "least squares already"),
        ({"test": "scaled.score", "likelihood": "wishart", "missing": "listwise"}, "no casewise"),
    ],
)
def test_what_has_no_meaning_is_refused(data, options, message):
    with pytest.raises(pumice.OptionError, match=message):
        fitted(data, **options)


@pytest.mark.parametrize(
    ("n", "kurtosis", "options", "remedy"),
    [
        (300, 7, {"estimator": "MLR"}, "test='scaled.score'"),
        (300, 7, TWO_STAGE, "scaled_test='rls'"),
        (300, 0, {"estimator": "MLR"}, None),
        (3000, 7, {"estimator": "MLR"}, None),
        (300, 7, {"estimator": "MLR", "test": "scaled.score"}, None),
    ],
)
def test_the_summary_says_where_the_default_is_unreliable(n, kurtosis, options, remedy):
    population = "f =~ " + " + ".join(f"0.8*x{j}" for j in range(9))
    data = pumice.simulate(population, n, kurtosis=kurtosis, seed=1)
    fit = pumice.cfa(
        population.replace("0.8*", ""), pumice.ampute(data, rate=0.1, seed=2), **options
    )
    notes = [note for note in fit.notes if "chi-square tends" in note]
    assert [remedy in note for note in notes] == [True] * bool(remedy)
