"""A Dask cluster of our own, on loopback."""

import os
import signal
import socket
import time

import pytest
from pandas.testing import assert_frame_equal

import gtlmma_spatial as gs

distributed = pytest.importorskip("distributed")


def test_a_cluster_gives_the_serial_results_although_a_worker_dies():
    panel, killed = gs.datasets.make_housing_panel(8, 20, 12), []
    study = {"scenarios": [1], "informative": [5], "replications": 2, "methods": ["gtlmma-mle"]}
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**settings) as cluster:

        def kill_one(stage, done, total):
            if done == 1 and not killed:
                killed.append(cluster.workers[0].pid)
                os.kill(killed[0], signal.SIGTERM)

        remote = gs.backtest(panel, scheduler=cluster.scheduler_address, progress=kill_one)
        simulated = gs.reproduce.simulation(scheduler=cluster.scheduler_address, **study)
        assert cluster.workers[0].pid != killed[0]
    assert_frame_equal(remote.predictions, gs.backtest(panel).predictions, check_exact=True)
    assert_frame_equal(
        simulated.tables["simulation"], gs.reproduce.simulation(**study).tables["simulation"]
    )


def test_an_unreachable_scheduler_is_a_quick_error():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, but not listening
        start, address = time.monotonic(), f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(gs.InputError, match="No Dask scheduler answered"):
            gs.backtest(gs.datasets.make_housing_panel(1, 12, 6), scheduler=address)
    assert time.monotonic() - start < 20
