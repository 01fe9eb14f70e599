"""Unpaired entries and exits -> the law of the time spent inside (Nelgabatz, and beyond)."""

from queuelib.toolkit.estimators.sojourn.fit import fit_sojourn
from queuelib.toolkit.estimators.sojourn.result import SojournResult

__all__ = ["SojournResult", "fit_sojourn"]
