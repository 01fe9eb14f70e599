"""From a file of entries and exits to the time spent inside."""

from queuelib.toolkit.your_data.sojourn.answers import answer
from queuelib.toolkit.your_data.sojourn.settings import plan
from queuelib.toolkit.your_data.sojourn.shaping import read

NAME = "sojourn"
BUNDLED = "flights.csv"

__all__ = ["BUNDLED", "NAME", "answer", "plan", "read"]
