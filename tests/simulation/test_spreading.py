"""Studies and bootstraps on other processes: joblib's own, and a Dask cluster on loopback."""

import logging
import os
import signal
import warnings
from contextlib import contextmanager

import joblib
import pytest
from pandas.testing import assert_frame_equal
from threadpoolctl import threadpool_info

import pumice
from pumice.runtime import Progress, spread
from pumice.simulation import monte_carlo


def study(**options):
    result = monte_carlo(
        "f =~ 0.8*a + 0.6*b + 0.7*c + 0.5*d",
        "f =~ a + b + c + d",
        standardized=True,
        conditions={"n": [150, 300]},
        ampute={"rate": 0.1},
        methods=["fiml", "two.stage"],
        replications=12,
        seed=3,
        **options,
    )
    return [result.raw_estimates, result.raw_tests, result.raw_fits]


def bootstrap(**options):
    data = pumice.datasets.load("bfi").dropna(subset="age")
    model = "A2 ~ a*A3; A3 ~ b*age; ab := a*b"
    fit = pumice.sem(model, data, se="bootstrap", bootstrap=2000, seed=3, **options)
    return [fit.bootstrap_draws(), fit.parameter_estimates()]


@pytest.fixture(scope="module", params=[study, bootstrap])
def job(request):
    """A function that gives frames, and those that it gives in this process."""
    return request.param, request.param(n_jobs=1)


def assert_same(found, expected):
    for frame, serial in zip(found, expected, strict=True):
        assert_frame_equal(frame, serial, check_exact=True)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",  # the scheduler's health pages, kept to loopback
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )
    with cluster, distributed.Client(cluster) as connected:
        yield connected


def test_joblibs_workers_give_the_serial_results(job):
    run, serial = job
    assert_same(run(n_jobs=2), serial)


def test_one_job_stays_in_this_process_under_any_backend(client):
    with joblib.parallel_config(backend="dask"):
        assert list(spread(os.getpid, [()], 1)) == [os.getpid()]
        assert list(spread(os.getpid, [()], None)) != [os.getpid()]


def test_dask_gives_the_serial_results_though_a_worker_is_killed(client, job, tmp_path, capsys):
    from distributed import WorkerPlugin

    run, serial = job
    record = tmp_path / "killed"

    class KillOnce(WorkerPlugin):
        """The first worker to start on its second task dies without warning, holding that task."""

        name, started = "kill-once", 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing"
            if self.started > 1:
                try:
                    with record.open("x") as file:
                        file.write(str(os.getpid()))
                except FileExistsError:
                    return
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    client.wait_for_workers(2)
    before = set(client.run(os.getpid).values())
    client.register_plugin(KillOnce())
    with joblib.parallel_config(backend="dask"):
        found = run(progress=True)
    client.wait_for_workers(2)  # the nanny starts another
    after = set(client.run(os.getpid).values())
    assert len(before) == 2 and before - after == {int(record.read_text())}
    assert_same(found, serial)
    assert "%|" in capsys.readouterr().err


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_each_worker_has_one_blas_thread(backend):
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with joblib.parallel_config(backend=backend):
        assert set().union(*spread(blas_threads, [()] * 4, 2)) <= {1}


@contextmanager
def interrupted_at_the_first_result(monkeypatch):
    def interrupt(self, steps=1):
        if self._settings["desc"] == "Monte Carlo":
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Progress, "advance", interrupt)
        yield


def test_an_interrupt_stops_the_run_quietly_and_the_next_one_works(monkeypatch, tmp_path):
    def count_calls(data, random):
        (tmp_path / str(random.integers(2**62))).touch()
        return data

    design = {"population": "y ~ 1*x", "model": "y ~ x", "n": 30, "seed": 1, "n_jobs": 2}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        with interrupted_at_the_first_result(monkeypatch):
            monte_carlo(**design, replications=20_000, ampute=count_calls)
    assert not [each for each in caught if each.category is UserWarning]
    with joblib.parallel_config(backend="threading"):
        assert monte_carlo(**design, replications=2).convergence["converged"].item() == 1
    assert len(list(tmp_path.iterdir())) < 2000
