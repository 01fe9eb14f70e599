"""The notebook `your_data/rates`: head-counts, with or without admissions, or spells."""

from queuelib.toolkit.your_data.rates.answers import answer
from queuelib.toolkit.your_data.rates.settings import plan
from queuelib.toolkit.your_data.rates.shaping import read

NAME = "rates"
BUNDLED = "flights.csv"

__all__ = ["BUNDLED", "NAME", "answer", "plan", "read"]
