"""What turns methods into a replication: seeds, repeats, claims, verdicts and figures."""

from typing import Any


def __getattr__(name: str) -> Any:
    # `Study` brings in the plotting libraries, which the runner and its workers can do without.
    if name != "Study":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from queuelib.study.study import Study

    return Study
