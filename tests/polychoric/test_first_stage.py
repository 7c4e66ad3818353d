"""Invariances of the statistics, and Ω against known truth."""

import numpy as np
import pytest

from pumice.polychoric import estimate, omega

CATEGORIES = np.array([3, 0, 2, 0, 11, 4])


def draw(rng, n=300, k=0, categories=CATEGORIES, missing=0.15):
    """Residuals that correlate 0.5, slopes of 0.3, and thresholds from −1 in equal steps."""
    x = rng.normal(size=(n, k))
    y = np.sqrt(0.5) * (rng.normal(size=(n, len(categories))) + rng.normal(size=(n, 1)))
    y += 0.3 * x.sum(1, keepdims=True)
    for j in np.flatnonzero(categories):
        y[:, j] = np.digitize(y[:, j], np.linspace(-1, 1, categories[j] - 1))
    y[rng.random(y.shape) < missing] = np.nan
    return y, x


@pytest.fixture(params=[0, 2], ids=["plain", "covariates"])
def data(request):
    return draw(np.random.default_rng(1), k=request.param)


def assert_same(found, expected):
    assert found.statistics == pytest.approx(expected.statistics, abs=1e-7)
    assert found.omega.matrix() == pytest.approx(expected.omega.matrix(), abs=1e-8)
    assert found.omega.units == expected.omega.units


def errors(found, places):
    return np.sqrt(found.omega.diagonal[places])


def pair_errors(found):
    return errors(found, found.layout.covariances) * (found.layout.covariances >= 0)


def test_the_parts_make_up_the_vector(data):
    found, continuous = estimate(data[0], CATEGORIES, data[1]), CATEGORIES == 0
    parts = [
        found.thresholds,
        found.intercepts[continuous],
        found.slopes.ravel(),
        found.cov.diagonal()[continuous],
        found.cov[np.triu_indices(6, 1)],
    ]
    assert np.array_equal(np.concatenate(parts), found.statistics)
    assert (found.cov.diagonal()[~continuous] == 1).all()
    assert not found.intercepts[~continuous].any()
    assert found.notes == ()


def test_the_order_of_rows_and_the_scale_of_weights_do_not_matter(data):
    (y, x), rng = data, np.random.default_rng(2)
    w, clusters, order = rng.uniform(0.3, 2, 300), rng.integers(40, size=300), rng.permutation(300)
    assert_same(
        estimate(y[order], CATEGORIES, x[order], weights=1e6 * w[order], clusters=clusters[order]),
        estimate(y, CATEGORIES, x, weights=w, clusters=clusters),
    )


def test_the_order_of_columns_and_of_categories_does_not_matter(data):
    y, x = data
    plain = estimate(y, CATEGORIES, x)
    reversed_ = np.where([1, 0, 0, 0, 1, 0], CATEGORIES - 1 - y, y)
    found = estimate(reversed_[:, ::-1], CATEGORIES[::-1], x[:, ::-1])
    signs = np.array([[-1, 1, 1, 1, -1, 1]])
    assert np.flip(found.cov) == pytest.approx(signs.T * plain.cov * signs, abs=1e-7)
    assert np.flip(found.slopes) == pytest.approx(signs.T * plain.slopes, abs=1e-7)
    assert found.thresholds[-2:] == pytest.approx(-plain.thresholds[1::-1], abs=1e-7)
    assert np.flip(pair_errors(found)) == pytest.approx(pair_errors(plain))


@pytest.mark.parametrize("robust", [False, True])
def test_units_and_origins_do_not_matter(robust):
    y, x = draw(np.random.default_rng(3), k=2)
    units, x_units = np.array([1, 1e6, 1, 1e-5, 1, 1]), np.array([1e-4, 1e5])
    plain = estimate(y, CATEGORIES, x, robust=robust)
    moved = (y + 1e6 * (CATEGORIES == 0)) * units
    found = estimate(moved, CATEGORIES, (x + 1e6) * x_units, robust=robust)
    per_x, squared = np.outer(units, 1 / x_units), np.outer(units, units)
    assert found.cov / squared == pytest.approx(plain.cov)
    assert found.slopes / per_x == pytest.approx(plain.slopes)
    assert pair_errors(found) / squared == pytest.approx(pair_errors(plain))
    slopes = plain.layout.slopes
    assert errors(found, slopes) / per_x == pytest.approx(errors(plain, slopes))
    assert found.thresholds[:2] == pytest.approx(plain.thresholds[:2] + 1e6 * plain.slopes[0].sum())


def test_counts_are_repeated_rows(data):
    (y, x), rng = data, np.random.default_rng(4)
    counts, w = rng.poisson(1.5, 300), rng.uniform(0.3, 2, 300)
    rows = np.arange(300).repeat(counts)
    assert_same(
        estimate(y, CATEGORIES, x, weights=w, counts=counts),
        estimate(y[rows], CATEGORIES, x[rows], weights=w[rows]),
    )


def test_integer_sampling_weights_are_clusters_of_repeated_rows(data):
    y, x = data
    w = np.random.default_rng(5).poisson(1.5, 300)
    rows = np.arange(300).repeat(w)
    assert_same(
        estimate(y, CATEGORIES, x, weights=w), estimate(y[rows], CATEGORIES, x[rows], clusters=rows)
    )


def test_counts_of_clusters_are_repeated_clusters(data):
    (y, x), clusters = data, np.arange(300) % 50
    rows = np.r_[np.flatnonzero(clusters >= 10), np.flatnonzero(clusters >= 30)]
    relabelled = clusters[rows] + 50 * (np.arange(len(rows)) >= 240)
    found = estimate(y, CATEGORIES, x, clusters=clusters, counts=np.bincount(rows))
    assert_same(found, estimate(y[rows], CATEGORIES, x[rows], clusters=relabelled))
    independent = estimate(y[rows], CATEGORIES, x[rows]).omega
    assert found.omega.unclustered().matrix() == pytest.approx(independent.matrix(), abs=1e-8)


def test_tables_and_rows_agree():
    """A covariate whose values both come with every row has slopes of zero."""
    y, _ = draw(np.random.default_rng(6))
    plain = estimate(np.r_[y, y], CATEGORIES)
    found = estimate(np.r_[y, y], CATEGORIES, np.repeat([[-1], [1]], 300, axis=0))
    assert found.cov == pytest.approx(plain.cov, abs=1e-7)
    assert pair_errors(found) == pytest.approx(pair_errors(plain))


@pytest.mark.parametrize("units", [20, 120, 300], ids=["wide", "clusters", "rows"])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_every_view_of_omega_agrees(units, in_blocks, monkeypatch):
    rng = np.random.default_rng(7)
    y, clusters = draw(rng)[0], rng.permutation(300) % units
    matrix = estimate(y, CATEGORIES, clusters=clusters).omega.matrix()
    if in_blocks:
        blocks = omega.blocks
        monkeypatch.setattr(omega, "SMALL", 0)
        monkeypatch.setattr(omega, "_FEWEST", 7)
        monkeypatch.setattr(omega, "_CACHED", 100)
        monkeypatch.setattr(omega, "blocks", lambda count, *_: blocks(count, 1, 7))
    found = estimate(y, CATEGORIES, clusters=clusters).omega
    assert found.units == units
    assert found.diagonal == pytest.approx(matrix.diagonal())
    assert found.matrix(2) == pytest.approx(2 * matrix)


def test_omega_is_the_covariance_over_samples():
    rng, categories = np.random.default_rng(8), np.array([3, 0, 4])
    truth = np.r_[-1, 1, -1, 0, 1, 0, 1, 0.5, 0.5, 0.5]
    fits = [
        estimate(draw(rng, 500, 0, categories)[0], categories, weights=rng.uniform(0.2, 2, 500))
        for _ in range(300)
    ]
    root = np.linalg.cholesky(np.mean([fit.omega.matrix() for fit in fits], axis=0))
    white = np.linalg.solve(root, np.transpose([fit.statistics - truth for fit in fits]))
    assert white @ white.T / 300 == pytest.approx(np.eye(10), abs=0.25)  # three standard errors


def test_robust_omega_is_the_jackknifes_for_skewed_variables():
    """The influence of a cluster is the derivative of the statistics by its weight."""
    rng, categories = np.random.default_rng(9), np.array([3, 0, 0])
    y, x = draw(rng, 3000, 1, categories)
    y[:, 1:] = np.exp(y[:, 1:] / 2)
    clusters = np.arange(3000) % 8
    weights = 1 + 1e-3 * np.eye(8)[:, clusters]
    found = estimate(y, categories, x, clusters=clusters, robust=True)
    moved = [estimate(y, categories, x, weights=w).statistics - found.statistics for w in weights]
    expected = np.square(moved).sum(0) / 1e-6
    assert found.omega.diagonal == pytest.approx(expected, rel=0.1)
    assert found.notes == ()
    normal = estimate(y, categories, x, clusters=clusters)
    assert (normal.omega.diagonal < expected / 4)[found.layout.variances].all()
    assert "kurtosis of y2, y3 is far from normal" in normal.notes[0]
