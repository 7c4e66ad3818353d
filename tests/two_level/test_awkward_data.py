"""Awkward clusters get the right result or a clear message."""

import numpy as np
import pytest

import pumice
from pumice.optimise.estimates import Estimates
from support import noted
from two_level_support import MODEL, POPULATION, assert_same_levels, brute_loglik, clustered

DATA = clustered()
EMPTY = "level: 1; y ~~ y; level: 2; y ~~ y"


def fit(data, model=MODEL, **options):
    return pumice.sem(model, data, **{"cluster": "cluster"} | options)


def test_clusters_of_one_row_beside_one_of_thousands():
    found = fit(pumice.simulate(POPULATION, clusters=[1] * 60 + [3] * 60 + [4000], seed=4))
    assert found.converged and found.coef()["fw~x"] == pytest.approx(0.5, abs=0.06)


def test_rows_without_a_cluster_are_refused():
    with pytest.raises(pumice.DataError, match="'cluster' is missing in 5 rows"):
        fit(DATA.assign(cluster=DATA.cluster.mask(DATA.index < 5)))


def test_a_between_variable_may_stand_in_one_row_of_its_cluster():
    found = fit(DATA.assign(w=DATA.w.mask(DATA.cluster.duplicated())))
    assert noted(found, "'w'", "take their cluster's value")
    assert_same_levels(found, fit(DATA))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d.assign(w=d.w + (d.index == 0)), "'w' is only at level 2"),
        (lambda d: d.assign(y3=d.groupby("cluster").y3.transform("mean")), "no variance within"),
        (
            lambda d: d.assign(y3=d.y3 - d.groupby("cluster").y3.transform("mean")),
            "no variance between",
        ),
        (lambda d: d.assign(cluster=d.index), "'cluster' has another value in every row"),
        (lambda d: d.assign(cluster=1), "'cluster' has the same value in every row"),
    ],
)
def test_a_variable_at_the_wrong_level(change, words):
    with pytest.raises(pumice.DataError, match=words):
        fit(change(clustered(holes=False)))


def test_fewer_clusters_than_parameters_between():
    found = fit(clustered(7, 40, holes=False))
    assert noted(found, "only 7 clusters", "level 2")


@pytest.mark.parametrize("seed", range(5))
def test_no_variance_between_clusters(seed):
    random = np.random.default_rng(seed)
    data = pumice.simulate("f =~ 1*y1 + 1*y2 + 1*y3 + 1*y4", 300, seed=random)
    data["cluster"] = random.choice(25, 300, p=random.dirichlet(np.full(25, 1.5)))
    model = "level: 1; f =~ y1 + y2 + y3 + y4; level: 2; y1 ~~ y1; y2 ~~ y2; y3 ~~ y3; y4 ~~ y4"
    found = fit(data, model)
    assert found.converged and found.fit_measures("chisq").item() >= 0
    assert found.fit_measures("logl").item() == pytest.approx(brute_loglik(found.fitted(), data))
    if (found.parameter_estimates().query("level == 2 and op == '~~'").est < 1e-4).any():
        assert noted(found, "variance between clusters")
    bounded = found.update(bounds="pos.var")
    assert bounded.converged and bounded.fit_measures("chisq").item() >= 0


def test_a_variance_of_zero_between_is_a_single_level_model():
    data = DATA.rename(columns={"y3": "y"}).dropna(subset="y")
    zero = fit(data, "level: 1; y ~~ y; level: 2; y ~~ 0*y")
    flat = pumice.sem("y ~~ y; y ~ 1", data)
    assert zero.fit_measures("logl").item() == pytest.approx(flat.fit_measures("logl").item())


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (MODEL + "level: 3; w ~~ w", {}, "three or more levels"),
        ("level: 1; s | y1 ~ x; level: 2; y1 ~~ y1", {}, "Random slopes"),
        ("level: 1; y1 ~ rv('s')*x; level: 2; y1 ~~ y1", {}, "Random slopes"),
        (MODEL, {"ordered": True}, "Ordinal two-level"),
        (MODEL, {"cluster": None}, "cluster="),
        (MODEL, {"missing": "two.stage"}, "not available in two-level"),
        (MODEL, {"meanstructure": False, "missing": "listwise"}, "estimates the means"),
        (MODEL, {"missing": "mi"}, "two-level"),
        (MODEL, {"estimator": "GLS"}, "not available in two-level"),
        (MODEL, {"sampling_weights": "z"}, "not available in two-level"),
        (MODEL, {"test": "bollen.stine"}, "not available in two-level"),
        ("level: 1; y1 ~ x", {}, "no formula at level 2"),
        ("y2 ~ x\n" + MODEL, {}, "before the first 'level:'"),
    ],
)
def test_refusals(model, options, words):
    with pytest.raises(pumice.PumiceError, match=words):
        fit(DATA, model, **options)


def test_a_search_that_stalls_short_of_the_edge_is_bounded_too(monkeypatch):
    monkeypatch.setattr(Estimates, "at_edge", False)
    model = "level: 1; y1 ~~ y1; y2 ~~ y2; y3 ~~ y3; level: 2; y1 ~~ y2 + y3; y2 ~~ y3"
    found = fit(clustered(30, 10, seed=15), model, test="none")
    assert found.converged and noted(found, "estimated at zero")
