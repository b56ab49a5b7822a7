import os
import signal
import sys

import pytest

import pfcore
from archives import assert_same_output, day_file, reprocess, snapshot, write_days
from pfcore.reprocessing import workers

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes, all on loopback."""
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path / "dask"),
    ) as cluster:
        yield cluster


class Log(distributed.SchedulerPlugin):
    """Notes which workers finish each sort of task, and can kill one that is busy."""

    def __init__(self, scheduler, processes):
        self.scheduler, self.processes = scheduler, processes
        self.workers, self.kill_during, self.killed = {}, None, []

    def transition(self, key, start, finish, *_, **details):
        task = key.partition("-")[0]
        if (start, finish) == ("processing", "memory"):
            self.workers.setdefault(task, set()).add(details["worker"])
        if finish == "processing" and task == self.kill_during and not self.killed:
            self.killed.append(self.scheduler.tasks[key].processing_on.address)
            os.kill(self.processes[self.killed[0]], signal.SIGKILL)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_cluster_gives_the_local_result_even_if_a_worker_dies(logs, out, cluster, tmp_path):
    write_days(logs, range(8, 24))
    day_file(logs, 9).write_bytes(bytes(range(256)) * 9)
    local = reprocess(logs, tmp_path / "local")
    processes = {nanny.worker_address: nanny.pid for nanny in cluster.workers.values()}
    cluster.scheduler.add_plugin(log := Log(cluster.scheduler, processes))

    result = reprocess(logs, out, scheduler=cluster.scheduler_address)
    assert result.skipped == local.skipped != {}
    assert_same_output(snapshot(out), snapshot(local.folder))
    assert log.workers["_parse"] == log.workers["_sum_part"] == set(processes)
    assert reprocess(logs, out).parsed == ()

    log.kill_during = "_write_block"
    reprocess(logs, tmp_path / "again", scheduler=cluster.scheduler_address)
    assert log.killed
    assert_same_output(snapshot(tmp_path / "again"), snapshot(local.folder))


def test_a_scheduler_without_workers_and_a_bad_address(logs, out, monkeypatch):
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=loopback
    ) as empty:
        address = empty.scheduler_address
        monkeypatch.setattr(workers, "_WAIT_FOR_WORKERS", 0.2)
        with pytest.raises(pfcore.Error, match="has no workers"):
            reprocess(logs, out, scheduler=address)
    with pytest.raises(pfcore.Error, match="cannot reach a Dask scheduler"):
        reprocess(logs, out, scheduler="nonsense://127.0.0.1:1")


def test_without_dask_the_message_names_the_extra(logs, out, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(pfcore.Error, match="extra `cluster`"):
        reprocess(logs, out, scheduler="tcp://127.0.0.1:8786")
    assert reprocess(logs, out).channels
