import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from rrcone.backtesting import execution
from tests.backtesting import histories
from tests.backtesting.histories import assert_only_one_window_is_lost, run

UNGUARDED = """
import numpy as np, os, rrcone as rr, threadpoolctl
print("script")
parent = os.getpid()

def estimate(returns, periods_per_year):
    pools = threadpoolctl.threadpool_info()
    assert os.getpid() != parent
    assert {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"} == {1}
    return rr.Ellipsoid.from_returns(returns, covariance="sample")

returns = np.random.default_rng(0).normal(0, 0.05, (30, 2))
print(rr.backtest(returns, window=20, hold=10, uncertainty=estimate).windows)
"""


def test_threads_give_the_same_table_and_the_executor_stays_open():
    with ThreadPoolExecutor(3) as executor:
        pd.testing.assert_frame_equal(run(executor=executor).table, run().table)
        assert executor.submit(int, "1").result() == 1


def test_a_dead_worker_loses_only_its_window():
    before = set(multiprocessing.active_children())
    assert_only_one_window_is_lost(run(workers=2, uncertainty=histories.dying), "died")
    assert set(multiprocessing.active_children()) <= before


def test_a_broken_pool_of_the_callers_loses_only_one_window(monkeypatch):
    monkeypatch.setattr(execution, "cpu_count", lambda: 1)
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        record = run(executor=executor, uncertainty=histories.dying)
    assert_only_one_window_is_lost(record, "died")


def test_a_script_needs_no_main_guard_and_workers_get_one_blas_thread(tmp_path):
    (script := tmp_path / "script.py").write_text(UNGUARDED)
    threads = {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"}
    done = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, env=os.environ | threads
    )
    assert (done.stdout.split(), done.stderr) == (["script", "1"], "")


def listening_hosts():
    here = pytest.importorskip("psutil").Process()
    sockets = [item for p in (here, *here.children(recursive=True)) for item in p.net_connections()]
    return {item.laddr.ip for item in sockets if item.status == "LISTEN"}


def test_a_dask_cluster_on_loopback(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            # Dask serves HTTP even without a dashboard; keep that off the fixed port 8787.
            scheduler_kwargs={
                "dashboard": False,
                "dashboard_address": "127.0.0.1:0",
                "allowed_failures": 0,  # Dask's own retries would only make the test slower
            },
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert listening_hosts() == {"127.0.0.1"}
        pd.testing.assert_frame_equal(run(executor=client).table, run().table)
        raised = run(executor=client.get_executor(), uncertainty=histories.raising)
        died = run(executor=client.get_executor(), uncertainty=histories.dying)
    assert_only_one_window_is_lost(raised, "KeyError")
    assert_only_one_window_is_lost(died, "died")
