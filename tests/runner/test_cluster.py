"""Dask clusters, each started here on the loopback address."""

import os
import re
import shlex
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

from queuelib.locations import PACKAGE
from queuelib.study import workers
from queuelib.study.montecarlo import replicate
from queuelib.study.workers import parallel_map

DASK = [sys.executable, "-P", "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]


def local_cluster(n_workers):
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=n_workers, threads_per_worker=1, **options)


@contextmanager
def dask(*words, library=PACKAGE.parent):
    environment = os.environ | {"PYTHONPATH": str(library)}
    process = psutil.Popen([*DASK, *words], env=environment, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        if process.poll() is None:
            for member in [process, *process.children(recursive=True)]:
                member.kill()
        process.wait()


def worker(cluster, **options):
    address = cluster.scheduler_address
    return dask("worker", address, *LOOPBACK, "--nthreads", "1", "--no-nanny", **options)


def crash():
    return lambda _: psutil.Process().kill()


def test_one_single_threaded_worker_does_the_work():
    with local_cluster(1) as cluster:
        where = {"scheduler": cluster.scheduler_address}
        assert os.getpid() not in replicate(lambda _: os.getpid(), 5, seed=0, label="a", **where)
        with pytest.raises(ZeroDivisionError):
            parallel_map(lambda x: 1 / x, [1, 0], **where)


def test_a_task_that_keeps_killing_its_worker_is_an_error():
    with local_cluster(1) as cluster:
        cluster.scheduler.allowed_failures = 1
        with pytest.raises(ValueError, match="died again and again"):
            parallel_map(crash(), [0], scheduler=cluster.scheduler_address)


def test_losing_the_last_worker_is_an_error(monkeypatch):
    with local_cluster(0) as cluster, worker(cluster):
        cluster.wait_for_workers(1)
        monkeypatch.setattr(workers, "WORKER_SECONDS", 1)
        with pytest.raises(ValueError, match="lost all its workers"):
            parallel_map(crash(), [0], scheduler=cluster.scheduler_address)


def test_a_worker_with_another_python_is_refused(monkeypatch):
    other = workers.versions() | {"python": "3.99.0"}
    monkeypatch.setattr(workers, "versions", lambda: other)
    with local_cluster(1) as cluster, pytest.raises(ValueError, match="has python .* has 3.99.0"):
        workers.connect(cluster.scheduler_address)


def test_a_worker_is_refused_once_its_code_is_edited(toy):
    toy.build_books()  # so that the toy's code is this code
    with local_cluster(0) as cluster, worker(cluster, library=toy.root):
        assert parallel_map(abs, [-1], scheduler=cluster.scheduler_address) == [1]
        (toy.root / "queuelib/added.py").touch()
        with pytest.raises(ValueError, match="edited after it was loaded"):
            workers.connect(cluster.scheduler_address)


@pytest.mark.parametrize(
    ("removed", "message"),
    [("runner/cli.py", "has queuelib code"), ("study/workers.py", "has another queuelib")],
)
def test_a_late_worker_with_other_code_is_refused(toy, removed, message):
    toy.build_books()  # so that the toy's code is this code
    (toy.root / "queuelib" / removed).unlink()
    started = toy.root / "started"

    def task(_):
        started.touch()
        time.sleep(1)

    with ThreadPoolExecutor(1) as pool, local_cluster(0) as cluster, worker(cluster):
        mapped = pool.submit(parallel_map, task, range(200), scheduler=cluster.scheduler_address)
        while not (started.exists() or mapped.done()):
            time.sleep(0.1)
        with worker(cluster, library=toy.root), pytest.raises(ValueError, match=message):
            mapped.result()


def test_the_documented_cluster_listens_on_loopback_only():
    page = (Path(__file__).parents[2] / "docs/reproducing.md").read_text("utf-8")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = str(free.getsockname()[1])
    lines = re.findall(r"(?m)^dask (.*) &$", page.replace("8786", port).replace("8787", "0"))
    assert len(lines) == 2
    assert all("--host 127.0.0.1" in line for line in lines)
    assert all("--dashboard-address 127.0.0.1:" in line for line in lines)
    with ExitStack() as running:
        started = [running.enter_context(dask(*shlex.split(line))) for line in lines]
        with Client(f"tcp://127.0.0.1:{port}", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        family = [*started, *started[1].children(recursive=True)]
        sockets = [each for member in family for each in member.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
