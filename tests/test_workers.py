"""Threads, processes, pickles, interruption and installation."""

import multiprocessing
import os
import pickle
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

import chebfd as cf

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


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_a_long_solve(workers):
    cf.solve(example(1), 20)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    with pytest.raises(KeyboardInterrupt):
        cf.solve(example(1), 5000, workers=workers)
    signal.signal(signal.SIGALRM, previous)


def test_runs_where_no_cache_can_be_written(tmp_path):
    shutil.copytree(
        Path(cf.__file__).parent, tmp_path / "chebfd", ignore=shutil.ignore_patterns("__pycache__")
    )
    # A file in each cache folder's place stops even the superuser.
    for folder in [path.parent for path in tmp_path.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    blocked = str(tmp_path / "chebfd" / "__pycache__")
    settings = os.environ | {"HOME": blocked, "XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": blocked}
    code = "import math, sys, chebfd as cf; problem = cf.Problem((0, math.pi));"
    code += "print(cf.solve(problem, 2).eigenvalues, cf.__file__, *sys.modules)"
    output = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=settings, capture_output=True, text=True, check=True
    ).stdout
    assert output.startswith(f"[1. 4.] {tmp_path}")
    assert not {"matplotlib", "chebpy", "flint", "mpmath", "tqdm"} & set(output.split())
