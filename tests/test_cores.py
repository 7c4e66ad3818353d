"""Large steps use the cores that the user allows, and no others."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pumice
from pumice import cores
from pumice.likelihood import moment_space, rows
from pumice.runtime import one_blas_thread, spread
from support import THREE, assert_same_fit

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


@one_blas_thread
def test_blocks_keep_their_order_and_the_callers_handling_of_errors():
    with np.errstate(divide="ignore"):
        found = list(cores.over_blocks(np.log, range(20), LARGE))
    np.testing.assert_array_equal(found, [-np.inf, *np.log(range(1, 20))])
    with pytest.raises(ZeroDivisionError):
        list(cores.over_blocks(lambda k: 1 / k, range(-9, 9), LARGE))


def test_a_fit_is_the_same_on_two_cores(holes, monkeypatch):
    expected = pumice.cfa(THREE, holes, estimator="MLR")
    measures = expected.fit_measures()
    monkeypatch.setattr(cores, "_LARGE", 0)
    monkeypatch.setattr(rows, "_PART", 500)
    monkeypatch.setattr(moment_space, "_SMALL", 0)
    found = pumice.cfa(THREE, holes, estimator="MLR")
    assert_same_fit(found, expected, rtol=1e-9)
    np.testing.assert_allclose(found.fit_measures(), measures, rtol=1e-8, atol=1e-12)
