"""Time a job beside its peer, or beside itself on more data."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass

Job = Callable[[], object]


@dataclass(frozen=True)
class Ratio:
    """A measured figure beside its target."""

    job: str
    measured: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least or 0) <= self.measured <= (self.at_most or float("inf"))


def seconds(job: Job, *, budget: float = 1.0) -> float:
    """Return the least CPU time of `job`, rerun until `budget` seconds are spent."""
    times = []
    while sum(times) < budget and len(times) < 1000:
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def duration(time_taken: float) -> str:
    return f"{time_taken:.3g} s" if time_taken >= 1 else f"{time_taken * 1000:.3g} ms"


def speedup(job: str, ours: Job, peer: Job, *, at_least: float) -> Ratio:
    """Measure how many times faster `ours` is. Check first that the two agree, which warms both."""
    fast, slow = seconds(ours), seconds(peer)
    return Ratio(job, slow / fast, f"{duration(fast)} against {duration(slow)}", at_least=at_least)


def peak_bytes(job: Job) -> int:
    """Return the most memory that `job` holds at once, NumPy's and numba's arrays included."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling(job: str, make_job: Callable[[int], Job], rows: int = 100_000) -> list[Ratio]:
    """Measure the cost of ten times `rows`. ``make_job(rows)`` makes the data, untimed."""
    small, large = make_job(rows), make_job(10 * rows)
    small()
    times, sizes = (seconds(small), seconds(large)), (peak_bytes(small), peak_bytes(large))
    name = f"{job}, {rows:,} to {10 * rows:,} rows"
    megabytes = " to ".join(f"{size / 1e6:.0f} MB" for size in sizes)
    return [
        Ratio(f"{name}: time", times[1] / times[0], " to ".join(map(duration, times)), at_most=13),
        Ratio(f"{name}: memory", sizes[1] / sizes[0], megabytes, at_most=11),
    ]
