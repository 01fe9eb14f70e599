"""Spread calls over this machine's cores, or over a Dask cluster that runs the same code."""

import os
import pickle
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cached_property
from typing import Any

import joblib
import psutil
from joblib.externals.loky.backend import reduction

from queuelib.errors import InputError
from queuelib.study.identity import code_digest, versions

CONNECT_SECONDS = 5
WORKER_SECONDS = 30  # how long a cluster may be without a worker

# A worker that outlives an edit still runs the code that it loaded.
_LOADED_CODE = code_digest()


def parallel_map(
    function: Callable[[Any], Any],
    items: Iterable[Any],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_done: Callable[[Any], object] = lambda _: None,
) -> list[Any]:
    """Return ``function(item)`` for each item, in order, and pass each to `on_done` on arrival.

    `jobs` worker processes share the work (None: one for each core), unless `scheduler` gives
    the address of a Dask scheduler.
    """
    if scheduler is None:
        tied = {"initializer": end_with, "initargs": (os.getpid(),)}
        parallel = joblib.Parallel(count_workers(jobs), batch_size=1, return_as="generator", **tied)
        call = joblib.delayed(_PickledOnce(function))
        arriving = parallel(call(item) for item in items)
    else:
        arriving = _map_on_cluster(function, items, scheduler)
    results = []
    for result in arriving:
        results.append(result)
        on_done(result)
    return results


class _PickledOnce:
    """A function that is pickled once for all its calls: a notebook's own takes milliseconds."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __call__(self, item: Any) -> Any:
        return self._function(item)

    def __reduce__(self) -> tuple[Callable[[bytes], Any], tuple[bytes]]:
        return pickle.loads, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        return bytes(reduction.dumps(self._function))


def end_with(parent: int) -> None:
    """End this worker when the process `parent` ends: a killed one cannot stop its workers."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            while psutil.Process(parent).status() != psutil.STATUS_ZOMBIE:
                time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def count_workers(jobs: int | None, scheduler: str | None = None) -> int:
    """Return how many calls of `parallel_map` would run at once."""
    if scheduler is None:
        return int(joblib.cpu_count()) if jobs is None else jobs
    with connect(scheduler) as client:
        return max(1, sum(client.nthreads().values()))


def connect(scheduler: str) -> Any:
    """Return a Dask client of `scheduler`, once it has a worker and all of them run this code."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask: install the extra, with pip install ".[dask]" in a clone'
        ) from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {scheduler!r}: start one, or correct the address"
        ) from None
    try:
        _wait_for_a_worker(client, "has no workers: start one")
        _refuse_other_code(client)
    except BaseException:
        client.close()
        raise
    return client


def _wait_for_a_worker(client: Any, otherwise: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        address = client.scheduler.address
        raise InputError(f"the Dask scheduler at {address!r} {otherwise}") from None


def _map_on_cluster(
    function: Callable[[Any], Any], items: Iterable[Any], scheduler: str
) -> Iterator[Any]:
    """Submit the calls. joblib's Dask backend would wait for ever on one that kills its worker."""
    with connect(scheduler) as client:
        from cloudpickle import dumps
        from distributed import KilledWorker

        calls = [_sealed(_call_if_same, _identity(), dumps((function, item))) for item in items]
        cause = "a task may be crashing them, or running out of memory (see the workers' logs)"
        try:
            for future in client.map(pickle.loads, calls, pure=False):
                while not future.done() or future.status == "lost":
                    time.sleep(0.05)
                    _wait_for_a_worker(client, f"has lost all its workers: {cause}")
                yield future.result()
        except KilledWorker:
            raise InputError(f"Dask workers died again and again on one task: {cause}") from None
        except CancelledError:
            raise InputError("the Dask scheduler stopped or cancelled the work") from None
        except (ImportError, AttributeError):  # perhaps a late worker without this module
            _refuse_other_code(client)
            raise


def _sealed(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Pickle a call so that ``pickle.loads`` makes it.

    Dask then passes on only bytes. A worker with another `queuelib`, or none, fails inside the
    task with an ordinary error, and the scheduler never imports the library.
    """

    class Call:
        def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
            return function, arguments

    return pickle.dumps(Call())


def _identity() -> dict[str, str]:
    return versions() | {"queuelib code": _LOADED_CODE[:12]}


def _difference(expected: dict[str, str]) -> str | None:
    """On a worker: name the first way in which it differs from the process that sent the work."""
    for name, own in _identity().items():
        if own != expected.get(name):
            return f"has {name} {own}, where this run has {expected.get(name)}"
    if code_digest() != _LOADED_CODE:
        return "has queuelib code that was edited after it was loaded"
    return None


def _refusal(worker: str, difference: str) -> InputError:
    return InputError(
        f"the Dask worker at {worker} {difference}: "
        "give every worker the same Python and the same install, and restart it"
    )


def _refuse_other_code(client: Any) -> None:
    answers = client.run(pickle.loads, _sealed(_difference, _identity()), on_error="return")
    for worker, answer in answers.items():
        if isinstance(answer, str):
            raise _refusal(worker, answer)
        if isinstance(answer, ImportError | AttributeError):
            raise _refusal(worker, f"has another queuelib, or none ({answer})")


def _call_if_same(expected: dict[str, str], call: bytes) -> Any:
    """On a worker: check with every task, since a worker can join at any time."""
    from distributed import get_worker

    if difference := _difference(expected):
        raise _refusal(get_worker().address, difference)
    function, item = pickle.loads(call)
    return function(item)
