"""Make the notebooks of the last paper-scale run the references that nbval compares against."""

import shutil
from pathlib import Path

from queuelib.locations import NOTEBOOKS

executed = Path(__file__).parents[1] / "papermill_runs" / "paper" / "notebooks"
shutil.copytree(executed, NOTEBOOKS, dirs_exist_ok=True)
