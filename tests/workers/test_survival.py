import errno
import os
import signal
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest

import lgaframe
from lgaframe.plugin.stages import Stages
from lgaframe.store.journal import Journal
from lgaframe.workers.process import Processes


def start(small, folder):
    command = [sys.executable, "-m", "lgaframe.cli", "run", small, "-o", folder, "--workers", "2"]
    heed_ctrl_c = partial(
        signal.signal, signal.SIGINT, signal.SIG_DFL
    )  # A shell's background job ignores it.
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
    )


def finished_tasks(folder):
    return {path.name for path in folder.glob("work/*/[!.]*")}


def wait_for_tasks(process, folder, count):
    while len(finished_tasks(folder)) < count:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)


@pytest.fixture
def written(monkeypatch):
    """The tasks that this process runs, by their keys."""
    keys, write = [], Journal.write
    monkeypatch.setattr(
        Journal, "write", lambda self, key, result: (keys.append(key), write(self, key, result))
    )
    return keys


def test_two_workers_give_the_same_files_as_one(small, undisturbed, files_of, tmp_path):
    lgaframe.run_mission(small, tmp_path, workers=2)
    assert files_of(tmp_path) == files_of(undisturbed)


@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)], ids=["kill", "ctrl-c"]
)
def test_a_stopped_run_resumes_without_redoing_work(
    small, undisturbed, files_of, tmp_path, written, stop, status
):
    with start(small, tmp_path) as process:
        wait_for_tasks(process, tmp_path, 10)
        process.send_signal(signal.SIGSTOP)  # so that it cannot finish while the next lines run
        workers = psutil.Process(process.pid).children()
        with pytest.raises(lgaframe.InputError, match="another run is using it"):
            lgaframe.run_mission(small, tmp_path)
        process.send_signal(stop)
        process.send_signal(signal.SIGCONT)
        assert process.wait() == status
        assert "Traceback" not in process.stderr.read()
    psutil.wait_procs(workers, timeout=30)
    assert workers
    assert all(not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE for worker in workers)

    done, searched = finished_tasks(tmp_path), (tmp_path / "candidates.parquet").stat().st_mtime_ns
    lgaframe.run_mission(small, tmp_path, workers=1)
    assert files_of(tmp_path) == files_of(undisturbed)
    assert written
    assert not done & set(written)
    assert (tmp_path / "candidates.parquet").stat().st_mtime_ns == searched


def test_a_full_disk_is_a_plain_error_and_the_run_resumes(
    small, undisturbed, files_of, tmp_path, monkeypatch
):
    room, fsync = iter(range(15)), os.fsync

    def filling(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    with (
        monkeypatch.context() as patch,
        pytest.raises(lgaframe.InputError, match=r"No space left.*Make room"),
    ):
        patch.setattr(os, "fsync", filling)
        lgaframe.run_mission(small, tmp_path, workers=1)
    damaged = next(tmp_path.glob("work/*/*"))
    damaged.write_bytes(damaged.read_bytes()[:-100])
    lgaframe.run_mission(small, tmp_path, workers=1)
    assert files_of(tmp_path) == files_of(undisturbed)
    assert not list(tmp_path.rglob("*.tmp"))


def test_a_finished_run_is_not_done_again(small, undisturbed, written):
    assert lgaframe.run_mission(small, undisturbed).solutions
    assert not written
    assert not (undisturbed / "work").exists()


@pytest.mark.parametrize(
    ("trouble", "reason"),
    [(lambda: os._exit(7), "crashed twice, with status 7"), (lambda: time.sleep(600), "stopped after")],
    ids=["crash", "hang"],
)
def test_a_worker_that_crashes_or_hangs_costs_one_task(trouble, reason):
    pool = Processes(10, 1, timeout_s=5)
    try:
        results = dict(pool.run({0: lambda base: base + 1, 1: lambda _: trouble(), 2: lambda base: base + 2}))
    finally:
        pool.close()
    assert (results[0], results[2]) == (11, 12)
    assert reason in results[1].reason


def test_a_plugin_from_python_reaches_the_workers_and_its_crash_costs_one_attempt(
    small, undisturbed, tmp_path
):
    candidates = lgaframe.RunFolder(undisturbed).candidates()
    third = candidates[candidates.column("cluster") == 2]
    doomed = third[int(third.column("score").argmin())].epochs_s.tolist()

    class Fragile:
        def __init__(self, mission, options):
            self.scp = Stages(mission, [Offer()]).build("optimizer", "scp")

        def improve(self, problem, guess):
            if guess.masses_kg is None and guess.epochs_s.tolist() == doomed:
                os._exit(3)
            return self.scp.improve(problem, guess)

    class Offer:
        @lgaframe.hookimpl
        def lgaframe_optimizer(self):
            return lgaframe.Plugin("fragile", Fragile)

    mission = lgaframe.load_mission(small, ["optimize.optimizers=['fragile']", "optimize.effort=0"])
    solutions = lgaframe.run_mission(mission, tmp_path, workers=2, plugins=[Offer()]).solutions
    assert {solution.cluster for solution in solutions} == {0, 1, 2, 3}
    assert [each.what for each in lgaframe.RunFolder(tmp_path).failures() if "crashed" in each.reason] == [
        "cluster 2 candidate 1"
    ]


def test_the_run_records_what_each_pruner_removed(small, tmp_path):
    mission = lgaframe.load_mission(
        small, ["search.pruners=['sun_distance']", "search.sun_distance.max_au=1.6"]
    )
    lgaframe.search_mission(mission, tmp_path)
    (leg,) = lgaframe.RunFolder(tmp_path).counts()
    assert 0 < leg.pruned["sun_distance"] < sum(leg.made.values())
    assert leg.kept == leg.leading_on
