"""Repeat an experiment, with the same results on any number of cores or machines."""

import sys
import zlib
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from queuelib.arguments import as_scalar
from queuelib.study.progress import counter
from queuelib.study.workers import count_workers, parallel_map

Experiment = Callable[[np.random.Generator], Any]

CHUNKS_PER_WORKER = 25  # many, so that the workers finish together


def stream(seed: int, label: str, *position: int) -> np.random.Generator:
    """Return the random stream that belongs to `label`, or to one repeat under that label.

    Repeat ``i`` gets the child that ``SeedSequence.spawn`` would number ``i``, so its draws
    depend neither on the worker that runs it nor on the other repeats.
    """
    key = (zlib.crc32(label.encode()), *position)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def replicate(
    experiment: Experiment,
    repeats: int,
    *,
    seed: int,
    label: str,
    jobs: int | None = None,
    scheduler: str | None = None,
    chunk_size: int | None = None,
) -> NDArray[Any]:
    """Stack ``experiment(rng)`` over `repeats` independent streams.

    `jobs` worker processes share the work (None: one for each core), unless `scheduler` gives
    the address of a Dask scheduler.
    """
    repeats = int(as_scalar(repeats, "repeats", at_least=1, whole=True))
    workers = count_workers(jobs, scheduler)
    step = counter(repeats, f"repeats ({label})")
    if workers == 1 and scheduler is None and chunk_size is None:
        return _run_chunk(experiment, seed, label, range(repeats), step)
    size = chunk_size or -(-repeats // (CHUNKS_PER_WORKER * workers))
    chunks = [range(first, min(first + size, repeats)) for first in range(0, repeats, size)]
    run_chunk = partial(_run_chunk, experiment, seed, label)
    done = parallel_map(
        run_chunk, chunks, jobs=jobs, scheduler=scheduler, on_done=lambda rows: step(len(rows))
    )
    return np.concatenate(done)


def _run_chunk(
    experiment: Experiment,
    seed: int,
    label: str,
    chunk: range,
    step: Callable[[], None] = lambda: None,
) -> NDArray[Any]:
    rows = []
    # A threaded BLAS sums in an order that depends on its number of threads.
    with _thread_pools(len(sys.modules)).limit(limits=1):
        for position in chunk:
            rows.append(experiment(stream(seed, label, position)))
            step()
    return np.array(rows)


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> ThreadpoolController:
    """Find the loaded BLAS libraries: a slow search, which only an import makes worth repeating."""
    return ThreadpoolController()
