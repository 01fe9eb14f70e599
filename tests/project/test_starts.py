"""The files that start the project on GitHub, on Binder, in a container and in conda fit it."""

import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from queuelib.runner.cli import _parser

ROOT = Path(__file__).parents[2]


def read(name):
    return (ROOT / name).read_text("utf-8")


PROJECT = tomllib.loads(read("pyproject.toml"))["project"]
OLDEST = PROJECT["requires-python"].removeprefix(">=")
WORKFLOW = yaml.safe_load(read(".github/workflows/reproduce.yml"))
STEPS = [step for job in WORKFLOW["jobs"].values() for step in job["steps"]]
CONDA = yaml.safe_load(read("environment.yml"))
CONTAINER = json.loads(read(".devcontainer/devcontainer.json"))
COMMANDS = "\n".join(
    [
        *(step.get("run", "") for step in STEPS),
        *CONDA["dependencies"][-1]["pip"],
        read(".binder/postBuild"),
        CONTAINER["postCreateCommand"],
    ]
)
needs_bash = pytest.mark.skipif(
    os.name != "posix" or not shutil.which("bash"), reason="needs a POSIX shell"
)


def inputs_of(action):
    return [step["with"] for step in STEPS if step.get("uses", "").startswith(f"{action}@")]


def test_every_start_uses_the_oldest_python_which_the_pins_are_for():
    assert read(".binder/runtime.txt") == f"python-{OLDEST}\n"
    assert f"\nFROM python:{OLDEST}-" in read(".devcontainer/Dockerfile")
    assert f"python={OLDEST}" in CONDA["dependencies"]
    assert f"sys.version_info >= ({OLDEST.replace('.', ', ')})" in read("tools/environment.sh")
    versions = [inputs["python-version"] for inputs in inputs_of("actions/setup-python")]
    assert [version for version in versions if version != OLDEST] == ["3.x"]  # the newest


def test_the_files_that_they_name_exist():
    named = set(re.findall(r"(?<!\S)[\w./-]+\.(?:sh|py|txt)\b", COMMANDS))
    assert {"./reproduce.sh", "constraints.txt"} <= named
    named.add(f".devcontainer/{CONTAINER['build']['dockerfile']}")
    assert not [name for name in named if not (ROOT / name).is_file()]


@needs_bash
def test_the_scripts_that_are_run_by_name_are_executable():
    scripts = [*re.findall(r"(?m)^[\w./-]+\.sh\b", COMMANDS), ".binder/start"]
    assert not [name for name in scripts if not os.access(ROOT / name, os.X_OK)]


def test_the_extras_that_they_install_exist():
    extras = set(re.findall(r"\.\[(\w+)\]", COMMANDS))
    extras |= set(re.findall(r"(?m)^set_up (\w+)", read(".devcontainer/set-up.sh")))
    assert extras
    assert extras <= set(PROJECT["optional-dependencies"])


@pytest.mark.parametrize("words", sorted(set(re.findall(r"(?m)^\S*queuelib (.*)", COMMANDS))))
def test_queuelib_accepts_the_workflows_command(words):
    _parser().parse_args(shlex.split(words))


def test_the_workflow_activates_the_conda_environment_that_it_creates():
    (inputs,) = inputs_of("conda-incubator/setup-miniconda")
    assert (
        inputs["activate-environment"] == yaml.safe_load(read(inputs["environment-file"]))["name"]
    )


def test_a_job_that_may_write_runs_none_of_the_projects_code():
    assert WORKFLOW["permissions"] == {"contents": "read"}
    for job in WORKFLOW["jobs"].values():
        if "permissions" in job:
            assert not [step for step in job["steps"] if "run" in step]


def test_each_dependency_is_held_to_its_lower_bound(capsys):
    runpy.run_path(str(ROOT / "tools/lowest_versions.py"), run_name="__main__")
    held = {each.name: each for each in map(Requirement, capsys.readouterr().out.splitlines())}
    for requirement in map(Requirement, PROJECT["dependencies"]):
        (bound,) = requirement.specifier
        stem, dot, last = bound.version.rpartition(".")
        assert bound.version in held[requirement.name].specifier
        assert f"{stem}{dot}{int(last) + 1}" not in held[requirement.name].specifier


@needs_bash
def test_binder_starts_one_worker_however_many_cores_it_reports():
    script = "from queuelib.study.workers import count_workers; print(count_workers(None))"
    command = [ROOT / ".binder/start", sys.executable, "-c", script]
    assert subprocess.check_output(command, cwd=ROOT, text=True) == "1\n"


@needs_bash
@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_new_file_fails_the_check_for_a_clean_checkout(tmp_path):
    def status():
        script = ROOT / ".github/check-clean.sh"
        return subprocess.run([script], cwd=tmp_path, capture_output=True).returncode

    subprocess.run(["git", "init"], cwd=tmp_path, check=True, capture_output=True)
    assert status() == 0
    (tmp_path / "stray.csv").touch()
    assert status() == 1
