"""Threads, processes, pickles and interruption."""

import multiprocessing
import pickle
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest

import chebfd as cf
from chebfd._base.workers import run_blocks
from chebfd._eigenvalues.prufer import PruferCounter

from .problems import example, paper, smooth

JOBS = [(example(1), 40), (paper(smooth), 3000), (cf.Problem((0, np.pi), q=np.exp), 20_000)]


def assert_identical(workers):
    for problem, count in JOBS:
        alone, shared = cf.solve(problem, count), cf.solve(problem, count, workers=workers)
        np.testing.assert_array_equal(shared.eigenvalues, alone.eigenvalues)
        np.testing.assert_array_equal(shared.errors, alone.errors)
        assert shared[30].u(0.3) == alone[30].u(0.3)


@pytest.mark.parametrize("workers", [2, 5, -1, map])
def test_results_do_not_depend_on_workers(workers):
    assert_identical(workers)


def test_process_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_identical(pool.map)


def test_dask_cluster():
    from distributed import Client

    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as client:
        assert_identical(client.map)


def test_concurrent_solves():
    def job(strength):
        spectrum = cf.solve(
            paper(lambda x: strength * smooth(x), lambda u: u**2), 3, digits=20 if strength % 3 else None
        )
        return [*spectrum.eigenvalues, *spectrum(0.3)]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(job, range(8))) == list(map(job, range(8)))


def test_pickles():
    problem = cloudpickle.loads(cloudpickle.dumps(example(2)))
    for spectrum in (cf.solve(problem, 2), cf.solve(paper(smooth), 2)):
        assert (
            pickle.loads(pickle.dumps(spectrum))[1].u(0.3)
            == pickle.loads(pickle.dumps(spectrum[1])).u(0.3)
            == spectrum[1].u(0.3)
        )
    for result in (cf.fd_series(problem, 0, 2), cf.convergence_bound(problem, 0)):
        assert str(pickle.loads(pickle.dumps(result))) == str(result)
    with pytest.raises(cf.ConvergenceError) as caught:
        cf.solve(paper(smooth, lambda u: -400 * u**2), 3)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (str(error), error.failed, len(error.partial)) == (str(caught.value), caught.value.failed, 1)


def test_progress_bar(capsys):
    cf.solve(example(1), 30, progress=True)
    assert "30/30" in capsys.readouterr().err


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("count", [1, 2])
def test_ctrl_c_leaves_the_remaining_blocks_undone(count):
    started, interrupted = [], threading.Event()

    def job(block):
        started.append(block)
        if started[0] is block:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        interrupted.wait(60)

    with pytest.raises(KeyboardInterrupt):
        run_blocks(job, [np.array([n]) for n in range(100)], count, False)
    interrupted.set()
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join(0 if thread.daemon else 1)
    assert 1 <= len(started) <= count


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_ctrl_c_reaches_into_a_kernel():
    # One call with more work than any processor could finish, and a timer that runs only while it computes.
    counter = PruferCounter(
        cf.Problem((0, 20_000), w=cf.Piecewise(range(20_001), [1, 2] * 10_000))._model.mesh
    )
    indices = np.arange(10**7)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.2)
        counter(indices)
    signal.signal(signal.SIGVTALRM, previous)
