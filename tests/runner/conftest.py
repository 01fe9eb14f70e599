"""A copy of the package beside toy notebooks, so that the commands can be run end to end."""

import os
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from queuelib.locations import PACKAGE

HEAD = """# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A toy
#
# Reproduces the mean $\\mu$ of a normal sample. See [the other](other.ipynb).

# %% tags=["parameters"]
seed: int = 0  # seed
mean: float = 1.0  # the model's mean
repeats: int = 200  # repeats
text = None  # type: str|None a user's text
{extra}output_dir = None  # type: str|None folder

# %%
from queuelib.study import Study

study = Study("patterson/{name}", globals())

# %%
"""
PARALLEL = "jobs = None  # type: int|None workers\nscheduler = None  # type: str|None address\n"
SETTINGS = """seed: 0  # type: int seed
mean: 1.0  # type: float the model's mean
repeats: 200  # type: int repeats
text: null  # type: str|None a user's text
{extra}output_dir: null  # type: str|None folder
"""
BODY = """import matplotlib.pyplot as plt
import pandas as pd

draws = study.replicate(lambda rng: rng.normal(mean, 0.1), repeats, "mean")
study.score("near", draws[0], draws=draws)
study.score("far", draws[0], draws=draws)
figure, axes = plt.subplots()
study.figure(figure, "figure_0{number}", "A caption with <b> and $.")
study.table(pd.DataFrame({{text or "x": [text or "y"]}}), "echo")

# %%
study.finish()
"""
CLAIMS = """item,row,column,claim,published,basis,tolerance,reason,weak,cause,explanation
Text,near,,The mean is one,1.0,sampling,,,
Text,far,,The mean is five,5.0,sampling,,,,established,a misprint
"""
# Sphinx takes seconds, so only the tests that read the book build it.
NO_BOOK = """from types import SimpleNamespace

def write(folder, out, cores):
    return SimpleNamespace(first_page="none")
"""
BUILD = "runner/book/build.py"


needs_posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals or terminals")


def heed_signals():
    """Undo what the command would inherit: background jobs ignore Ctrl-C, and nohup a hang-up."""
    for each in (signal.SIGINT, signal.SIGHUP):
        signal.signal(each, signal.SIG_DFL)


@dataclass
class Toy:
    root: Path

    @property
    def out(self):
        return self.root / "out {put}"

    def notebook(self, name, body=None, *, number=1, parallel=False):
        head = HEAD.format(name=name, extra=PARALLEL if parallel else "")
        files = {
            f"notebooks/patterson/{name}.py": head + (body or BODY.format(number=number)),
            f"data/published/patterson/{name}.csv": CLAIMS,
            f"papermill_runs/parameters/patterson/{name}.quick.yaml": "repeats: 5\n",
            f"papermill_runs/parameters/patterson/{name}.paper.yaml": SETTINGS.format(
                extra=PARALLEL.replace(" = None", ": null") if parallel else ""
            ),
        }
        for path, content in files.items():
            (self.root / path).parent.mkdir(parents=True, exist_ok=True)
            (self.root / path).write_text(content, "utf-8")

    def build_books(self):
        shutil.copy(PACKAGE / BUILD, self.root / "queuelib" / BUILD)

    def start(self, *words, output=subprocess.PIPE, out=None, **environment):
        command = "import sys, queuelib.runner.cli; sys.exit(queuelib.runner.cli.main())"
        return subprocess.Popen(
            [sys.executable, "-c", command, *words, "--out", str(out or self.out)],
            cwd=self.root,
            env=os.environ | {"PYTHONPATH": str(self.root)} | environment,
            stdout=output,
            stderr=output,
            text=True,
            preexec_fn=heed_signals if os.name == "posix" else None,
        )

    def __call__(self, *words, **environment):
        process = self.start(*words, **environment)
        output, errors = process.communicate(timeout=600)
        return subprocess.CompletedProcess(words, process.returncode, output, errors)


@pytest.fixture
def toy(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "queuelib", ignore=shutil.ignore_patterns("*.nb?"))
    (tmp_path / "queuelib" / BUILD).write_text(NO_BOOK)
    return Toy(tmp_path)
