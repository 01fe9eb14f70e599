import os
import subprocess
import sys

import pytest

from queuelib.runner.cli import main
from queuelib.study import catalogue


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run patterson/lake", "choose from start_here, "),
        ("reproduce pattersen", "patterson/lake_erie"),
        ("run start_here -p sead 1", "no parameter 'sead': choose from seed"),
        ("run start_here -p seed 1.5", "seed takes int"),
        ("run start_here -p seed true", "seed takes int"),
        ("run start_here -p seed -1", "give 0 or more"),
        ("run start_here -p output_dir x", "--out DIR"),
        ("reproduce --jobs 0", "give 1 or more"),
    ],
)
def test_a_mistake_is_refused_in_one_line(words, message, capsys, tmp_path):
    assert main([*words.split(), "--out", str(tmp_path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("bool", "false", False),
        ("bool|None", "None", None),
        ("float", "1e-6", 1e-6),
        ("list[int]", "[3,4]", [3, 4]),
        ("list[float]", "3", [3]),
        ("list[str]", "day of week, 2020", ["day of week", "2020"]),
        ("list[str]", '["a, b"]', ["a, b"]),
        ("int|str", "auto", "auto"),
        ("int|str", "3", 3),
        ("str|None", "2020", "2020"),
        ("str", "'quoted'", "'quoted'"),
        ("str", "true", "true"),
    ],
)
def test_a_value_is_read_as_its_parameters_type(kind, text, value):
    notebook = catalogue.find("start_here")
    notebook.parameters["x"] = catalogue.Parameter(None, kind, "")
    assert repr(notebook.parse("x", text)) == repr(value)


def test_list_names_every_notebook_without_heavy_imports():
    script = "import sys, queuelib.runner.cli as c; c.main(['list']); print(*sys.modules)"
    *listing, modules = subprocess.check_output([sys.executable, "-c", script], text=True).split(
        "\n"
    )[:-1]
    assert [line.split(":")[0] for line in listing if line[:1].isalpha()] == catalogue.names()
    assert not {"numpy", "pandas", "papermill", "jupytext"} & set(modules.split())


def test_a_stray_notebook_is_left_out_unless_it_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(catalogue, "NOTEBOOKS", tmp_path)
    (tmp_path / "scratch.py").write_text('# %%\n# # A\n#\n# B\n# %% "parameters"\nx = y\n')
    (tmp_path / "mine.py").write_text('# %%\n# # A\n#\n# B\n# %% "parameters"\nx = 3  # mine\n')
    assert main(["list"]) == 0
    assert capsys.readouterr().out == ""
    assert main(["list", "mine"]) == 0
    assert "x = 3" in capsys.readouterr().out
    assert main(["list", "scratch"]) == 2
    assert "scratch needs plain values" in capsys.readouterr().err


def test_list_survives_a_narrow_encoding():
    command = [sys.executable, "-c", "import queuelib.runner.cli as cli; cli.main(['list'])"]
    listing = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert catalogue.names()[-1] in listing.decode("ascii")


def test_copy_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "start_here.py").write_text("mine")
    assert main(["copy", str(tmp_path)]) == 2
    assert "exists already" in capsys.readouterr().err
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == ["mine"]
