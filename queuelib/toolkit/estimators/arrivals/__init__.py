"""Head-counts and a service law in, the input curve out (Patterson)."""

from queuelib.toolkit.estimators.arrivals.fit import fit_arrivals
from queuelib.toolkit.estimators.arrivals.result import ArrivalsResult

__all__ = ["ArrivalsResult", "fit_arrivals"]
