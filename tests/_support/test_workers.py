"""Worker processes, and Dask clusters of our own on loopback."""

import os
import pickle
import signal
import socket
import time

import pytest
from pandas.testing import assert_frame_equal

import gtlmma_spatial as gs
from gtlmma_spatial._support.workers import Parcel, open_runner

dask, distributed = map(pytest.importorskip, ("dask", "distributed"))
LOOPBACK = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
THREADS = {"n_workers": 1, "processes": False, "protocol": "tcp", **LOOPBACK}


def test_a_cluster_gives_the_serial_results_although_a_worker_dies():
    panel, killed = gs.datasets.make_housing_panel(8, 20, 12), []
    study = {"scenarios": [1], "informative": [5], "replications": 2, "methods": ["gtlmma-mle"]}
    with distributed.LocalCluster(n_workers=2, **LOOPBACK) as cluster:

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


def test_a_dead_process_is_explained_and_earlier_results_stay_whole(gtlmma, tmp_path, monkeypatch):
    class Fatal(gs.Linear):
        def fit(self, region):
            os._exit(1)

    gs.datasets.make_housing_panel(2, 12, 1).frame.to_csv(tmp_path / "a.csv", index=False)
    out = tmp_path / "out"
    line = ["transfer", tmp_path / "a.csv", "--model", "linear", "--no-report", "--out", out]
    gtlmma(*line)
    before = {file: file.read_bytes() for file in out.iterdir()}
    monkeypatch.setattr(gs, "Linear", Fatal)
    assert "ran out of memory" in " ".join(gtlmma(*line, "--jobs", 2, status=2).split())
    assert {file: file.read_bytes() for file in out.iterdir()} == before


def test_a_task_that_kills_its_workers_is_explained():
    with (
        distributed.LocalCluster(1, scheduler_kwargs={"allowed_failures": 0}, **LOOPBACK) as ours,
        open_runner(1, ours.scheduler_address, None) as run,
        pytest.raises(gs.InputError, match=r"one Dask worker after another.*--memory-limit"),
    ):
        run("Dying", os._exit, [(1,)])


@pytest.mark.parametrize(
    ("lost", "message"), [("workers", "Every Dask worker has gone"), ("scheduler", "stopped")]
)
def test_a_run_does_not_wait_for_a_cluster_that_has_gone(lost, message):
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        distributed.LocalCluster(**THREADS) as ours,
    ):

        def close(stage, done, total):
            ours.sync((ours.workers[0] if lost == "workers" else ours.scheduler).close)

        with pytest.raises(gs.InputError, match=message):
            panel = gs.datasets.make_housing_panel(2, 12, 6)
            gs.backtest(panel, scheduler=ours.scheduler_address, progress=close)


def test_a_task_keeps_its_own_timeout():
    def late():
        raise TimeoutError("its own")

    with (
        distributed.LocalCluster(**THREADS) as ours,
        open_runner(1, ours.scheduler_address, None) as run,
        pytest.raises(TimeoutError, match="its own"),
    ):
        run("Waiting", late, [()])


def test_a_parcel_is_unpickled_once_and_never_taken_for_another():
    parcel = Parcel([1, 2])
    first, again, other = (pickle.loads(pickle.dumps(one)) for one in (parcel, parcel, Parcel([3])))
    assert first.content == [1, 2] and again is first and other.content == [3]


def test_dismissed_workers_end_and_later_tasks_get_new_ones():
    with open_runner(2, None, None) as run:
        before = set(run("Asking", os.getpid, [()] * 4))
        run.stop_workers()
        assert before.isdisjoint(run("Asking", os.getpid, [()] * 4))
