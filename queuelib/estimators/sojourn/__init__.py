"""Unpaired entries and exits -> the law of the time spent inside (Nelgabatz, and beyond)."""

from queuelib.estimators.sojourn.fit import fit_sojourn
from queuelib.estimators.sojourn.result import SojournResult

__all__ = ["SojournResult", "fit_sojourn"]
