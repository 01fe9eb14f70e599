"""Two names in the forms that the copied notebooks of version 1.0 use. Only `compat` leads here."""

import pandas as pd

from queuelib.arguments import Floats
from queuelib.papers.prieger import experiment, spells
from queuelib.toolkit.estimators.rates.newton import Design, make_design


class Experiment(experiment.Experiment):
    """An experiment that also gives the design in which our own fits search."""

    @property
    def design(self) -> Design:
        return make_design(self.x[:, None], self.z[:, None])


def split_spells(starts: Floats, ends: Floats, periods: int) -> pd.DataFrame:
    """Return the pieces of the spells as a table."""
    pieces = spells.split_spells(starts, ends, periods)
    return pd.DataFrame(pieces._asdict()).drop(columns="time_left")
