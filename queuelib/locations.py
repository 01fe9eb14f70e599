"""Where notebooks, data and docs are: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent

NOTEBOOKS = ROOT / "notebooks"
DATA = ROOT / "data"
PUBLISHED_RUN = ROOT / "papermill_runs" / "published"
PARAMETER_FILES = ROOT / "papermill_runs" / "parameters"
