"""The notebook `your_data/rates`: head-counts, with or without admissions, or spells."""

from queuelib.your_data.rates.answers import answer
from queuelib.your_data.rates.settings import plan
from queuelib.your_data.rates.shaping import read

NAME = "rates"
BUNDLED = "flights.csv"

__all__ = ["BUNDLED", "NAME", "answer", "plan", "read"]
