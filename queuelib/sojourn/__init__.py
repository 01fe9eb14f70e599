"""Unpaired entries and exits -> the law of the time spent inside (Nelgabatz, and beyond)."""

from queuelib.sojourn.fit import fit_sojourn
from queuelib.sojourn.result import SojournResult

__all__ = ["SojournResult", "fit_sojourn"]
