"""Repeat an experiment, with the same results on any number of cores or machines."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import joblib
import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from queuelib.papers.arguments import as_scalar

Experiment = Callable[[np.random.Generator], Any]

CHUNKS_PER_WORKER = 25  # many, so that the workers finish together
CONNECT_SECONDS = 5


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
    with _backend(jobs, scheduler) as workers:
        size = chunk_size or -(-repeats // (1 if workers == 1 else CHUNKS_PER_WORKER * workers))
        chunks = joblib.Parallel(n_jobs=workers, batch_size=1)(
            joblib.delayed(_run_chunk)(experiment, seed, label, first, min(first + size, repeats))
            for first in range(0, repeats, size)
        )
    return np.concatenate(chunks)


def _run_chunk(
    experiment: Experiment, seed: int, label: str, first: int, stop: int
) -> NDArray[Any]:
    # A threaded BLAS sums in an order that depends on its number of threads.
    with threadpool_limits(1):
        return np.array([experiment(stream(seed, label, i)) for i in range(first, stop)])


@contextmanager
def _backend(jobs: int | None, scheduler: str | None) -> Iterator[int]:
    if scheduler is None:
        yield joblib.cpu_count() if jobs is None else jobs
        return
    with connect(scheduler) as client, joblib.parallel_config(backend="dask", client=client):
        # joblib keeps a single job in this process, whatever the backend.
        yield max(2, sum(client.nthreads().values()))


def connect(scheduler: str) -> Any:
    """Return a Dask client of `scheduler`, once it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            'a scheduler needs Dask: install the extra, with pip install ".[dask]" in a clone'
        ) from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise ValueError(
            f"no Dask scheduler answers at {scheduler!r}: start one, or correct the address"
        ) from None
    try:
        client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
    except TimeoutError:
        client.close()
        raise ValueError(f"the Dask scheduler at {scheduler!r} has no workers: start one") from None
    return client
