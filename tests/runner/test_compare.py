"""`queuelib compare` passes rounding noise, and catches and names everything else."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from queuelib.locations import PUBLISHED_RUN
from queuelib.runner import differences
from queuelib.runner.cli import main
from queuelib.runner.results import Results
from queuelib.study import precision

TABLE = "tables/patterson/lake_erie/rates_exact_design.csv"
PUBLISHED = Results(PUBLISHED_RUN)


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(PUBLISHED_RUN, tmp_path / "run")


@pytest.fixture
def compare(capsys):
    def call(*folders):
        status = main(["compare", *map(str, folders)])
        return status, "".join(capsys.readouterr())

    return call


def edit_csv(file, change):
    with file.open(encoding="utf-8", newline="") as stream:
        lines = list(csv.reader(stream))
    change(lines)
    with file.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows(lines)


def set_cell(file, row, column, value):
    def change(lines):
        place = lines[0].index(column) if isinstance(column, str) else column
        lines[row][place] = value(lines[row][place]) if callable(value) else value

    edit_csv(file, change)


def edit_manifest(run, change):
    manifest = json.loads((run / "manifest.json").read_text("utf-8"))
    change(manifest)
    (run / "manifest.json").write_text(json.dumps(manifest), "utf-8")


def set_parameter(run, name, value):
    def change(manifest):
        for entry in manifest["notebooks"].values():
            entry["parameters"] |= {name: value} if name in entry["parameters"] else {}

    edit_manifest(run, change)


def test_rounding_noise_gives_one_line(run, compare):
    rng = np.random.default_rng(0)

    def jitter(lines):
        for line in lines[1:]:
            for place, cell in enumerate(line):
                if lines[0][place] != "published" and differences._number(cell) is not None:
                    line[place] = repr(float(cell) * (1 + 1e-7 * rng.normal()) + 1e-16)

    for file in [run / "claims.csv", *run.glob("tables/[fnp]*/*/*.csv")]:
        edit_csv(file, jitter)
    status, said = compare(run)
    assert (status, len(said.splitlines())) == (0, 1), said
    assert "agree with those in the published run" in said


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (lambda run: set_cell(run / "claims.csv", 1, "verdict", "differs"), "'verdict': 'differs'"),
        (lambda run: set_cell(run / "claims.csv", 1, "note", "new words"), "column 'note'"),
        (lambda run: edit_csv(run / "claims.csv", lambda lines: lines.pop(1)), "'Theorem 1: "),
        (lambda run: set_cell(run / TABLE, 2, 2, lambda x: 1.01 * float(x)), "row 3 ('Run 2')"),
        (lambda run: set_cell(run / TABLE, 2, 2, ""), "empty (NaN) against"),
        (lambda run: set_cell(run / TABLE, 2, 2, "nan"), "nan against"),
        (lambda run: (run / TABLE).unlink(), "lake_erie, table rates_exact_design: missing"),
        (lambda run: edit_csv(run / TABLE, lambda lines: lines.pop(3)), "('Run 3'): missing"),
        (lambda run: edit_csv(run / TABLE, lambda lines: [x.pop(1) for x in lines]), ", column '"),
        (lambda run: edit_manifest(run, lambda m: m["failed"].update(start_here="x")), "failed in"),
    ],
)
def test_one_difference_is_caught_and_named(run, compare, damage, named):
    damage(run)
    status, said = compare(run)
    assert status == 1
    assert "in 1 place," in said
    assert named in said
    assert compare(PUBLISHED_RUN, run)[0] == 1


@pytest.mark.parametrize("notebook", PUBLISHED.notebooks)
def test_any_number_that_moves_by_one_percent_is_caught(notebook):
    """Only what is next to nothing beside the rest of its column can escape."""
    for name in PUBLISHED.table_names(notebook):
        header, *rows = PUBLISHED.table(notebook, name)
        for column, title in enumerate(header):
            numbers = np.array([differences._number(row[column]) or 0 for row in rows], float)
            numbers[np.isinf(numbers)] = 0
            if not numbers.any():
                continue
            moved = [[title], *([repr(1.01 * number)] for number in numbers.tolist())]
            stored = [[title], *([repr(number)] for number in numbers.tolist())]
            found = differences.in_tables(moved, stored, precision.method_of(notebook, name))
            sizes = abs(numbers[numbers != 0])
            assert len(found) >= np.sum(sizes > precision.NEAR_ZERO * np.median(sizes)), name


def test_each_stated_method_belongs_to_a_notebook_or_a_table():
    tables = [f"{n}/{table}" for n in PUBLISHED.notebooks for table in PUBLISHED.table_names(n)]
    assert precision.METHODS.keys() <= {*PUBLISHED.notebooks, *tables}


def test_the_largest_differences_come_first_and_the_rest_are_counted(run, compare):
    for row in range(1, 7):
        for column in range(1, 7):
            set_cell(run / TABLE, row, column, lambda x, row=row: (1 + row / 10) * float(x))
    set_cell(run / "claims.csv", 1, "verdict", "differs")
    lines = compare(run)[1].splitlines()
    assert "'verdict'" in lines[2]
    assert "'Run 6'" in lines[3]
    assert lines[-1].endswith("more.")


def test_another_seed_is_named_and_compared_by_verdict(run, compare):
    set_parameter(run, "seed", 7)
    set_cell(run / TABLE, 2, 2, "1")
    status, said = compare(run)
    assert (status, "seed (7 against 0)" in said, "only verdicts" in said) == (0, True, True)
    set_cell(run / "claims.csv", 1, "verdict", "differs")
    assert compare(run)[0] == 1


def test_a_run_that_judged_nothing_cannot_be_compared(run, compare):
    def unjudge(lines):
        for line in lines[1:]:
            line[lines[0].index("verdict")] = "not judged"

    set_parameter(run, "repeats", 5)
    edit_csv(run / "claims.csv", unjudge)
    edit_manifest(run, lambda m: m.update(notebooks=only(m, "fendick_2013/dm_algorithm")))
    status, said = compare(run)
    assert (status, "repeats (5 against" in said, "no verdicts" in said) == (2, True, True)


def only(manifest, name):
    return {name: manifest["notebooks"][name]}


def test_a_single_run_is_compared_with_its_notebook_in_a_batch(run, compare):
    name = "patterson/lake_erie"
    edit_manifest(run, lambda manifest: manifest.update(notebooks=only(manifest, name)))
    own = (run / "tables" / name).rename(run / "own")
    shutil.rmtree(run / "tables")
    own.rename(run / "tables")
    status, said = compare(run)
    assert (status, f"from 1 of the {len(PUBLISHED.notebooks)} notebooks" in said) == (0, True)
    set_cell(run / "tables" / Path(TABLE).name, 2, 2, "1")
    assert compare(run)[0] == 1


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (shutil.rmtree, "is not a run folder"),
        (lambda run: (run / "manifest.json").write_text("[]"), "not a run's manifest"),
        (lambda run: edit_manifest(run, lambda m: m.update(format=99)), "later release"),
        (lambda run: (run / "claims.csv").unlink(), "claims.csv is missing"),
        (lambda run: (run / TABLE).write_text("<<<<<<< HEAD\n"), "conflict markers"),
        (lambda run: (run / TABLE).write_bytes(b"\xff\xfe"), "not UTF-8"),
    ],
)
def test_what_cannot_be_read_cannot_be_compared(run, compare, damage, reason):
    damage(run)
    status, said = compare(run)
    assert (status, reason in said) == (2, True), said


@pytest.mark.parametrize("stored", ["format_1", "format_2"])
def test_an_older_format_is_compared_on_the_columns_that_it_has(stored, tmp_path, compare):
    old = shutil.copytree(Path(__file__).with_name(stored), tmp_path / "old")
    (old / "tables/patterson/first").mkdir(parents=True, exist_ok=True)
    (old / "tables/patterson/first/echo.csv").write_text("x\ny\n")
    new = shutil.copytree(old, tmp_path / "new")

    def migrate(lines):
        added = ["strength", "cause", "borderline"][len(lines[0]) - 11 :]
        for line in lines:
            line += added

    edit_csv(new / "claims.csv", migrate)
    assert compare(old, new)[0] == 0
    set_cell(new / "claims.csv", 1, "low", lambda x: 1.01 * float(x))
    assert compare(old, new)[0] == 1
    status, said = compare(old)
    assert (status, "no notebook in common" in said) == (2, True)
