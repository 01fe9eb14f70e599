"""The side-by-side benchmark runs another checkout's own code, from a cold cache."""

import json

import pytest

from benchmarks.speed_batch import cold_run

# Like a notebook, the work is done in a further process.
COMMAND = """
import subprocess, sys

def start():
    return subprocess.call([sys.executable, "-m", "queuelib.work", *sys.argv[1:]])
"""
WORK = """
import json, os, pathlib, sys

if "broken" in sys.argv:
    sys.exit("no such notebook")
seen = {"words": sys.argv[1:3], "warm": os.path.exists(os.environ["NUMBA_CACHE_DIR"])}
pathlib.Path(__file__).with_name("seen.json").write_text(json.dumps(seen))
"""


@pytest.fixture
def checkout(tmp_path):
    (tmp_path / "pyproject.toml").write_text('[project.scripts]\nqueuelib = "queuelib.old:start"')
    (tmp_path / "queuelib").mkdir()
    for name, source in {"__init__": "", "old": COMMAND, "work": WORK}.items():
        (tmp_path / f"queuelib/{name}.py").write_text(source)
    return tmp_path.resolve()


def test_a_checkout_runs_its_own_code(checkout):
    cold_run(checkout, ["prieger"])
    seen = json.loads((checkout / "queuelib/seen.json").read_text("utf-8"))
    assert seen == {"words": ["reproduce", "prieger"], "warm": False}


def test_a_failed_run_is_shown_and_not_timed(checkout):
    with pytest.raises(SystemExit, match="no such notebook"):
        cold_run(checkout, ["broken"])


def test_a_checkout_whose_code_would_not_run_is_refused(checkout):
    (checkout / "queuelib/__init__.py").write_text("__path__ = ['elsewhere']")
    with pytest.raises(SystemExit, match="not its own"):
        cold_run(checkout, ["prieger"])
