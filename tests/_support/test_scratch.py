"""What becomes of scratch folders, and what results inherit from them."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from gtlmma_spatial._support.files import stage_files

WAITING_RUN = """
import sys
from gtlmma_spatial._support.files import stage_files
with stage_files(sys.argv[1]) as scratch:
    (scratch / "theirs.csv").write_text("theirs")
    print("writing", flush=True)
    sys.stdin.readline()
"""


def write_one_file(folder):
    with stage_files(folder) as scratch:
        (scratch / "ours.csv").write_text("ours")


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def backdate(folder, hours):
    then = time.time() - 3600 * hours
    for path in [folder, *folder.rglob("*")]:
        os.utime(path, (then, then))


@pytest.fixture
def other_run(tmp_path):
    """Another process, which is midway through writing into the same folder."""
    command = [sys.executable, "-c", WAITING_RUN, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().strip() == b"writing"
        yield process


def test_a_killed_runs_folder_is_removed_by_the_next_run(other_run, tmp_path):
    other_run.kill()
    other_run.wait()
    assert len(list(tmp_path.glob(".partial-*"))) == 1
    write_one_file(tmp_path)
    assert names(tmp_path) == ["ours.csv"]


def test_a_run_that_is_still_going_is_unharmed_however_old(other_run, tmp_path):
    backdate(tmp_path, hours=100)
    write_one_file(tmp_path)
    other_run.communicate(b"\n")
    assert other_run.returncode == 0
    assert names(tmp_path) == ["ours.csv", "theirs.csv"]


def test_a_run_in_the_same_process_is_unharmed(tmp_path):
    with stage_files(tmp_path) as scratch:
        (scratch / "outer.csv").write_text("outer")
        write_one_file(tmp_path)
    assert names(tmp_path) == ["ours.csv", "outer.csv"]


@pytest.mark.parametrize("lock", [None, "", "another machine\n"])
@pytest.mark.parametrize(("hours", "stays"), [(23.9, True), (24.1, False)])
def test_a_folder_whose_lock_says_nothing_stays_for_a_day(lock, hours, stays, tmp_path):
    folder = tmp_path / ".partial-k3_x9abc"
    folder.mkdir()
    (folder / "scores.csv").write_text("half")
    if lock is not None:
        (folder / "lock").write_text(lock)
    backdate(folder, hours)
    write_one_file(tmp_path)
    assert folder.exists() == stays


def test_a_users_own_folder_stays(tmp_path):
    (tmp_path / ".partial-notes").mkdir()
    backdate(tmp_path, hours=100)
    write_one_file(tmp_path)
    assert names(tmp_path) == [".partial-notes", "ours.csv"]


def test_scratch_folders_are_not_owner_only(tmp_path, monkeypatch):
    # On Windows, mode 0o700 replaces the parent's access list, and files take the new one along.
    modes = {}
    make = os.mkdir

    def watched(path, mode=0o777):
        modes[Path(path)] = mode
        make(path, mode)

    monkeypatch.setattr(os, "mkdir", watched)
    with stage_files(tmp_path) as scratch:
        assert scratch in modes
    assert set(modes.values()) == {0o777}
