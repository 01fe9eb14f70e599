import os
import subprocess
import sys
import time
import zlib
from functools import partial

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import LocalCluster

from queuelib.study.montecarlo import replicate
from queuelib.study.workers import parallel_map

LATE_IMPORT = """
from threadpoolctl import threadpool_info
from queuelib.study.montecarlo import replicate

def most_threads(rng):
    return max((pool["num_threads"] for pool in threadpool_info()), default=1)

replicate(most_threads, 1, seed=0, label="", jobs=1)
import scipy.linalg
print(*replicate(most_threads, 1, seed=0, label="", jobs=1))
"""


def repeat(experiment=lambda rng: rng.normal(size=3), **options):
    return replicate(experiment, 40, **{"seed": 7, "label": "a", "jobs": 1} | options)


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running


def test_repeats_are_the_children_of_a_seed_sequence():
    children = np.random.SeedSequence(7, spawn_key=(zlib.crc32(b"a"),)).spawn(40)
    expected = [np.random.default_rng(child).normal(size=3) for child in children]
    np.testing.assert_array_equal(repeat(), expected)
    assert not np.isin(repeat(label="b"), expected).any()
    assert not np.isin(repeat(seed=8), expected).any()


@pytest.mark.parametrize(("jobs", "chunk_size"), [(1, 7), (2, None), (2, 1), (3, 100)])
def test_workers_and_chunks_change_nothing(jobs, chunk_size):
    np.testing.assert_array_equal(repeat(jobs=jobs, chunk_size=chunk_size), repeat())


def test_a_blas_that_is_loaded_between_studies_keeps_to_one_thread():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    words = [sys.executable, "-c", LATE_IMPORT]
    assert subprocess.check_output(words, env=environment, text=True).split() == ["1"]


def test_a_function_is_pickled_once_for_all_its_calls():
    pickled = []

    class Absolute:
        def __reduce__(self):
            pickled.append(self)
            return partial, (abs,)

    assert parallel_map(Absolute(), range(-9, 0), jobs=2) == list(range(9, 0, -1))
    assert len(pickled) == 1


def test_a_cluster_agrees_even_if_a_worker_is_stopped_midway(cluster, tmp_path):
    def experiment(rng):
        time.sleep(0.02)
        draw = rng.normal(size=3)
        if draw[0] == halfway and not (tmp_path / "stopped").exists():
            (tmp_path / "stopped").touch()
            psutil.Process().kill()
        return [*draw, os.getpid()]

    local = repeat()
    halfway = local[20, 0]
    remote = repeat(experiment, scheduler=cluster.scheduler_address)
    assert (tmp_path / "stopped").exists()
    np.testing.assert_array_equal(remote[:, :3], local)
    assert os.getpid() not in remote[:, 3]


def test_the_command_sends_replications_to_the_scheduler(toy, cluster):
    toy.build_books()  # so that the toy's code is this code
    toy.notebook("first", parallel=True)
    claims = toy.out / "papermill_runs/paper/claims.csv"
    assert toy("reproduce", "--jobs", "1").returncode == 0
    local = pd.read_csv(claims)
    claims.unlink()
    assert toy("reproduce", "--scheduler", cluster.scheduler_address).returncode == 0
    pd.testing.assert_frame_equal(pd.read_csv(claims), local)
    assert cluster.scheduler.n_tasks > 0
