"""Real clusters, on the loopback address."""

import json
import socket
import subprocess
import sys
import time
from functools import partial

import numpy as np
import psutil
import pytest

import geohydro
from geohydro import InputError
from geohydro.core.notices import notify
from geohydro.core.progress import watched_by
from geohydro.runoff.tanks.calibration import Calibration, Target, calibrate_each
from geohydro.runoff.tanks.models import Weather
from geohydro.tiling import cluster
from geohydro.tiling.resources import Machine
from tests.support import DAYS, river, storms
from tests.tiling.support import assert_same_files

LOOPBACK = "127.0.0.1"


@pytest.fixture
def scheduler(tmp_path):
    """Its address, and the processes of its two workers."""

    def start(role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", LOOPBACK, "--no-dashboard"]
        options = "--dashboard-address", f"{LOOPBACK}:0", "--scheduler-file", str(tmp_path / "scheduler.json"), *options
        started.append(subprocess.Popen([*command, *options], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))

    def address():
        for _ in range(600):
            try:
                return json.loads((tmp_path / "scheduler.json").read_text())["address"]
            except (OSError, ValueError):
                time.sleep(0.1)
        raise TimeoutError("the scheduler did not start")

    from distributed import Client

    started = []
    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", str(tmp_path))
        with Client(address(), set_as_default=False) as client:
            client.wait_for_workers(2, 60)
            yield client, started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_worker_that_is_killed_mid_run_costs_only_its_tasks(study, tmp_path, scheduler, monkeypatch):
    client, workers = scheduler
    first_steps = []

    def kill_one_amid_tiles(_stage, doing, count):
        if doing == "tiles" and count and count.done == 1 and count.total >= 4:
            first_steps.append(count)
            if len(first_steps) == 12:
                assert len(client.nthreads()) == 2
                workers[0].kill()

    with watched_by(kill_one_amid_tiles):
        geohydro.run(study, tmp_path / "cluster", scheduler=client.scheduler.address)
    assert len(first_steps) > 30 and workers[0].poll() is not None and len(client.nthreads()) == 1
    geohydro.run(study, tmp_path / "memory", cache=False)
    assert_same_files(tmp_path / "cluster", tmp_path / "memory")

    weather, target = Weather(storms(1).to_numpy(), np.ones(len(DAYS))), Target(river(storms(1), 5).to_numpy(), 5)
    fit = partial(calibrate_each, "tank4", [weather] * 2, [target] * 2, lambda: None)
    with Machine(scheduler=client.scheduler.address).working_in(tmp_path), monkeypatch.context() as patch:
        patch.setattr(Calibration, "search", None)  # so that only a worker can fit them
        on_workers = fit()
    assert on_workers == fit()

    monkeypatch.setattr(cluster, "_POLL_SECONDS", 0.2)
    with Machine(scheduler=client.scheduler.address).working_in(tmp_path):
        monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0.6)
        workers[1].kill()
        with pytest.raises(InputError, match="has had no worker"):
            geohydro.tiling.Tiling((8, 8), tmp_path).map(time.sleep, [1, 1])


def test_a_local_cluster_listens_on_loopback_only_and_passes_on_notices_and_errors(tmp_path, log):
    def refuse(number):
        notify("routing_dead_end", count=number, at=(number, 5))
        if number == 3:
            raise InputError("tile 3 is bad")
        return number * 2

    with Machine(workers=1).working_in(tmp_path):
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        listening = [
            link.laddr.ip
            for process in processes
            for link in process.net_connections()
            if link.status == psutil.CONN_LISTEN
        ]
        assert len(listening) >= 2 and set(listening) == {LOOPBACK}
        tiling = geohydro.tiling.Tiling((8, 8), tmp_path)
        assert tiling.map(refuse, [2, 1]) == [4, 2]
        assert [(case.count, case.places) for case in log.cases] == [(2, ((2, 5),)), (1, ((1, 5),))]
        with pytest.raises(InputError, match="tile 3 is bad"):
            tiling.map(refuse, [1, 3])


def test_a_scheduler_that_does_not_answer_is_named(study, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:  # ours, and not listening
        closed.bind((LOOPBACK, 0))
        with pytest.raises(InputError, match=r"--scheduler tcp://127.*dask scheduler"):
            geohydro.run(study, tmp_path / "out", scheduler=f"tcp://{LOOPBACK}:{closed.getsockname()[1]}")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("part", "name", "found", "said"),
    [
        ("host", "python", "3.9.1.final.0", r"Python 3\.9\. Install Python 3\.1"),
        ("packages", "distributed", "2022.1.0", r"distributed 2022\.1\.0\. Install distributed 20"),
        ("packages", "geohydro", None, r"no geohydro\. Install geohydro \d"),
    ],
)
def test_a_worker_with_other_versions_is_sent_nothing(tmp_path, part, name, found, said):
    from distributed import LocalCluster
    from distributed.versions import get_versions

    def other_versions(packages=None):
        versions = get_versions(packages)
        versions[part][name] = found
        return versions

    addresses = {"dashboard_address": f"{LOOPBACK}:0", "worker_dashboard_address": f"{LOOPBACK}:0"}
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", host=LOOPBACK, **addresses) as local:
        machine, [worker] = Machine(scheduler=local.scheduler_address), local.workers.values()
        worker.handlers["versions"] = other_versions
        del worker.handlers["run"]
        with pytest.raises(InputError, match=f"its worker tcp.* has {said}"), machine.working_in(tmp_path):
            pass
        assert worker.state.executed_count == 0
