"""Large steps use the cores that the user allows, and no others."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pumice
from pumice import cores
from pumice.augmentation import sampler
from pumice.likelihood import clusters, expansion, moment_space, rows, two_level_information
from pumice.polychoric import omega
from pumice.runtime import one_blas_thread, spread
from support import ITEMS, ONE, THREE, read

LARGE = 1e12


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    monkeypatch.setattr(os, "getloadavg", lambda: (0, 0, 0), raising=False)
    with threadpool_limits(2, "blas"):
        yield


def blas_threads():
    return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")


@one_blas_thread
def used(operations=LARGE):
    """BLAS's threads in a step of this size, and whether its blocks leave this thread."""
    workers = set(cores.over_blocks(lambda _: threading.get_ident(), range(9), operations))
    with cores.blas_on_cores(operations):
        return blas_threads(), threading.get_ident() not in workers


def test_only_a_large_step_has_both_cores():
    assert used() == (2, True)
    assert used(1e6) == (1, False)
    assert blas_threads() == 2


def test_the_users_limit_holds():
    with threadpool_limits(1):
        assert used() == (1, False)


def test_blas_keeps_to_one_thread_on_a_busy_machine(monkeypatch):
    monkeypatch.setattr(os, "getloadavg", lambda: (1e4, 0, 0))
    assert used() == (1, True)


def test_a_containers_quota_holds(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 1)
    assert used() == (1, False)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_task_has_one_core(n_jobs):
    with joblib.parallel_config(backend="threading"):
        assert set(spread(used, [()] * 3, n_jobs)) == {(1, False)}


def test_analyses_side_by_side_have_one_core_each():
    with one_blas_thread, ThreadPoolExecutor(1) as pool:
        assert pool.submit(used).result() == (1, False)


def test_an_analysis_in_one_thread_leaves_the_others_their_limits():
    def limited():
        with threadpool_limits(1):
            return blas_threads()

    with ThreadPoolExecutor(1) as pool:
        used()
        assert pool.submit(limited).result() == 1
        pool.submit(used).result()
        assert limited() == 1


def test_the_last_of_overlapping_analyses_restores_the_users_limit():
    with ThreadPoolExecutor(1) as pool:
        with one_blas_thread:
            pool.submit(one_blas_thread.__enter__).result()
        assert blas_threads() == 1
        pool.submit(one_blas_thread.__exit__).result()
    assert blas_threads() == 2


@one_blas_thread
def test_blocks_keep_their_order_and_the_callers_handling_of_errors():
    with np.errstate(divide="ignore"):
        found = list(cores.over_blocks(np.log, range(20), LARGE))
    np.testing.assert_array_equal(found, [-np.inf, *np.log(range(1, 20))])
    with pytest.raises(ZeroDivisionError):
        list(cores.over_blocks(lambda k: 1 / k, range(-9, 9), LARGE))


@pytest.fixture
def as_if_large(monkeypatch):
    """A call after which small data take the blocks, tiles and threads of large ones."""

    def shrink():
        for module, sizes in {
            cores: {"_LARGE": 0, "_TILE": 12, "NARROW": 30},
            rows: {"_PART": 500, "_BLOCK": 1},
            expansion: {"NARROW": 30},
            moment_space: {"_SMALL": 0},
            clusters: {"_PART": 900},
            two_level_information: {"_BLOCK": 5000},
            omega: {"SMALL": 0, "_CACHED": 2000, "_FEWEST": 100},
            sampler: {"_LONG": 0},
        }.items():
            for name, size in sizes.items():
                monkeypatch.setattr(module, name, size)
        monkeypatch.setattr(rows.Rows.blocks, "__defaults__", (100,))

    return shrink


@pytest.mark.parametrize("zeros", [(0, 0), (0.99, 0), (0, 0.99)], ids=["dense", "left", "right"])
@pytest.mark.parametrize("shape", [(90, 70, 31), (31, 70, 90)])
def test_a_product_in_blocks(as_if_large, shape, zeros):
    as_if_large()
    random = np.random.default_rng(0)
    left, right = (
        random.normal(size=size) * (random.random(size) > share)
        for size, share in zip(pairwise(shape), zeros, strict=True)
    )
    with one_blas_thread:
        np.testing.assert_allclose(cores.product(left, right), left @ right, atol=1e-12)


@pytest.mark.parametrize("width", [5, 41])
def test_symmetric_matrices_in_tiles(as_if_large, width):
    as_if_large()
    values = np.random.default_rng(1).normal(size=(60, width))
    square = values[:width].copy()
    with one_blas_thread:
        found = cores.summed_products(values.__getitem__, cores.runs(60, 25), width, LARGE)
        both = cores.plus_transpose(square.copy())
    np.testing.assert_allclose(found, values.T @ values, atol=1e-12)
    np.testing.assert_array_equal(found, found.T)
    np.testing.assert_array_equal(both, square + square.T)


@pytest.mark.parametrize("zeros", [0, 0.99])
def test_a_symmetric_form_from_one_triangle(as_if_large, zeros):
    as_if_large()
    random = np.random.default_rng(2)
    square, vectors = random.normal(size=(70, 70)), random.normal(size=(70, 17))
    square, vectors = square + square.T, vectors * (random.random(vectors.shape) > zeros)
    with one_blas_thread:
        found = cores.symmetric_form(square, vectors)
    np.testing.assert_allclose(found, vectors.T @ square @ vectors, atol=1e-11)


def in_clusters(data):
    return data.assign(c=np.arange(len(data)) // 3, w=1 + np.arange(len(data)) % 4)


def as_items(data):
    return in_clusters((data[ITEMS].rank(pct=True) * 3.99).apply(np.floor))


def two_levels(_):
    model = "level: 1\nfw =~ y1 + y2 + y3\nfw ~ x1\nlevel: 2\nfb =~ y1 + y2 + y3\nfb ~ w1"
    options = {"cluster": "cluster", "fixed_x": False, "estimator": "MLR"}
    return pumice.sem(model, read("twolevel_missing"), **options)


FITS = {
    "MLR": lambda data: pumice.cfa(THREE, data, estimator="MLR"),
    "narrow": lambda data: pumice.cfa(ONE + "\nauxiliary = x4", data, estimator="MLR"),
    "design": lambda data: pumice.cfa(THREE, in_clusters(data), cluster="c", sampling_weights="w"),
    "two-stage": lambda data: pumice.cfa(THREE, data, missing="robust.two.stage"),
    "ordinal": lambda data: pumice.cfa(THREE, as_items(data), ordered=True, missing="pairwise"),
    "ordinal clusters": lambda data: pumice.cfa(
        ONE, as_items(data), ordered=ITEMS[:3], missing="pairwise", cluster="c"
    ),
    "two levels": two_levels,
}


@pytest.mark.parametrize("name", FITS)
def test_a_fit_is_the_same_in_blocks_on_two_cores(holes, as_if_large, name):
    expected = FITS[name](holes)
    measures = expected.fit_measures()
    as_if_large()
    found = FITS[name](holes)
    mine, theirs = (fit.parameter_estimates()[["est", "se"]] for fit in (found, expected))
    np.testing.assert_allclose(mine, theirs, rtol=1e-9, atol=1e-10)
    np.testing.assert_allclose(found.fit_measures(), measures, rtol=1e-8, atol=1e-12)


def test_imputations_are_the_same_on_two_cores(holes, as_if_large, monkeypatch):
    monkeypatch.setattr(sampler, "_SMALL", 0)
    expected = pumice.impute(holes[ITEMS[:3]], 4, seed=1)
    as_if_large()
    for mine, theirs in zip(pumice.impute(holes[ITEMS[:3]], 4, seed=1), expected, strict=True):
        np.testing.assert_allclose(mine, theirs, rtol=1e-10)
