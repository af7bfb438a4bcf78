"""Thread pools, process pools and Dask give the same answers as one thread."""

import _thread
import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import flow_cases
import numpy as np
import pytest
import storage_cases as cases
import xarray as xr
from threads import one_thread

import strataloom as sl
from strataloom._core.bridge import engine
from strataloom._core.executors import map_tasks
from strataloom._core.progress import Progress


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(2) as pool:
        yield pool


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def dask():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        with distributed.Client(cluster, set_as_default=False) as client:
            yield client


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    return request.getfixturevalue(request.param)


def in_one_thread(work):
    with one_thread():
        return work()


@pytest.mark.parametrize("name", cases.priors())
def test_realizations_do_not_depend_on_where_they_are_drawn(name, executor):
    def draw(**options):
        return cases.priors()[name].simulate(19, seed=4, **options)

    expected = in_one_thread(draw)
    xr.testing.assert_identical(draw(), expected)
    xr.testing.assert_identical(draw(executor=executor), expected)


@pytest.mark.parametrize("name", cases.WORKFLOWS)
def test_a_result_does_not_depend_on_where_it_is_computed(name, executor, tmp_path):
    workflow, path = cases.WORKFLOWS[name], tmp_path / "run.arrow"
    workflow(iterations=1, checkpoint=path)
    assert workflow(executor=executor, checkpoint=path) == in_one_thread(workflow)


def test_flow_runs_do_not_depend_on_where_they_are_made(executor):
    flow, porosity, permeability = flow_cases.five_spot(size=10, reports=3)
    rock = (porosity, np.stack([permeability * factor for factor in (0.5, 1, 2)]))
    xr.testing.assert_identical(flow.run(*rock, executor=executor), flow.run(*rock))


@pytest.mark.parametrize("kind", ["processes", "dask"])
def test_an_unchanging_input_reaches_each_worker_once(kind, request, tmp_path):
    executor, log = request.getfixturevalue(kind), tmp_path / "log"
    witness, workers = cases.Witness(str(log), np.ones(10**6)), set()
    for iteration in range(5):
        shared = (witness, np.full(100, iteration))
        done = map_tasks(executor, cases.thread_limit, shared, range(6), Progress())
        workers.update(worker for worker, _ in done)
    assert sorted(map(int, log.read_text().split())) == sorted(workers)


def test_workers_share_the_cores_and_give_them_back(executor):
    before = engine.Threads.Limit
    done = map_tasks(executor, cases.thread_limit, None, range(4), Progress())
    assert max(limit for _, limit in done) <= max(1, before // 2)
    assert engine.Threads.Limit == before


def test_ctrl_c_stops_running_tasks_and_drops_waiting_ones(executor, tmp_path):
    def count(word):
        return len(list(tmp_path.glob(f"{word} *")))

    def interrupt():
        cases.wait_for(lambda: count("started") == 2)
        _thread.interrupt_main()

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        list(map_tasks(executor, cases.spin, str(tmp_path), range(8), Progress()))
    cases.wait_for(lambda: count("stopped") == 2)
    assert len(list(map_tasks(executor, cases.thread_limit, None, range(4), Progress()))) == 4
    assert count("started") == 2


def test_an_inversion_survives_the_death_of_its_dask_workers(dask, tmp_path):
    path, workers = tmp_path / "run.arrow", list(dask.run(os.getpid).values())
    held = []

    def kill():
        cases.wait_for(path.exists)
        for worker in workers:
            os.kill(worker, getattr(signal, "SIGKILL", signal.SIGTERM))
        held.append(len(sl.load(path).history))

    threading.Thread(target=kill).start()
    assert cases.invert(iterations=8, executor=dask, checkpoint=path) == cases.invert(iterations=8)
    assert held[0] < 8


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="cannot fork")
def test_a_pool_that_forks_is_refused_with_the_remedy():
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        with pytest.raises(sl.InputError, match=r"forks.*get_context\('spawn'\)"):
            cases.priors()["SGS"].simulate(executor=pool)


def test_what_is_no_executor_is_refused():
    with pytest.raises(sl.InputError, match="executor is 4; expected a concurrent.futures"):
        cases.invert(executor=4)


def test_an_executor_of_another_kind_serves_too(dask):
    prior = cases.impedance_prior()
    drawn = prior.simulate(20, seed=1, executor=dask.get_executor(pure=False))
    xr.testing.assert_identical(drawn, prior.simulate(20, seed=1))


@pytest.mark.parametrize("name", cases.priors())
def test_streamed_and_lazy_ensembles_equal_one_in_memory(name, processes, dask, tmp_path):
    prior, path = cases.priors()[name], tmp_path / "models.arrow"
    expected, lazy = prior.simulate(70, seed=2), prior.simulate_lazily(70, seed=2)
    xr.testing.assert_identical(prior.simulate_to(path, 70, 2, executor=processes), expected)
    xr.testing.assert_identical(lazy.compute(scheduler=dask), expected)
    sl.save(lazy, path)
    xr.testing.assert_identical(sl.load(path), expected)


def test_a_streamed_ensemble_takes_the_conditions_of_simulate(tmp_path):
    prior = cases.priors()["SGS"]
    guide = {"secondary": prior.simulate(70, seed=1), "correlation": 0.7}
    streamed = prior.simulate_to(tmp_path / "models.arrow", 70, 2, **guide)
    xr.testing.assert_identical(streamed, prior.simulate(70, 2, **guide))
    with pytest.raises(TypeError, match="corelation"):
        prior.simulate_lazily(70, corelation=0.7)
