"""Chooses the files of a wheel or an sdist, so that a user's own files never end up in one.

Notebooks, data and docs are listed in pyproject.toml, since an unpacked archive has no git to ask.
"""

import json
import subprocess
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGE_SUFFIXES = {".py", ".json", ".j2", ".css"}
FILES_OF_A_NOTEBOOK = [
    "notebooks/{}.py",
    "notebooks/{}.ipynb",
    "data/published/{}.csv",
    "papermill_runs/parameters/{}.paper.yaml",
    "papermill_runs/parameters/{}.quick.yaml",
]


def package_files(root: Path) -> list[str]:
    """List the files of ``queuelib``: in a checkout, only those that git tracks."""
    try:
        command = ["git", "--git-dir", ".git", "ls-files", "-z", "queuelib"]
        tracked = subprocess.check_output(command, cwd=root, stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        paths = [path for path in root.glob("queuelib/**/*") if path.suffix in PACKAGE_SUFFIXES]
        return [path.relative_to(root).as_posix() for path in paths]
    return [name for name in tracked.decode().split("\0") if (root / name).is_file()]


def published_run(root: Path) -> list[str]:
    """List the files of the run that ``queuelib compare`` holds others against."""
    folder = "papermill_runs/published"
    manifest = json.loads((root / folder / "manifest.json").read_text("utf-8"))
    tables = [
        f"tables/{notebook}/{table}.csv"
        for notebook, entry in manifest["notebooks"].items()
        for table in entry["tables"]
    ]
    return [f"{folder}/{name}" for name in ["manifest.json", "claims.csv", *tables]]


class OwnFiles(BuildHookInterface):
    def initialize(self, version: str, build_data: dict) -> None:
        if version == "editable":  # reads everything from the checkout
            return
        root = Path(self.root)
        possible = [
            pattern.format(name)
            for name in self.config["notebooks"]
            for pattern in FILES_OF_A_NOTEBOOK
        ]
        bundled = [name for name in possible if (root / name).exists()]
        bundled += [f"data/{name}" for name in self.config["data"]]
        bundled += self.config["pages"]  # for the book
        bundled += published_run(root)
        folder = "queuelib/bundled/" if self.target_name == "wheel" else ""
        build_data["force_include"] |= {name: name for name in package_files(root)}
        build_data["force_include"] |= {name: folder + name for name in bundled}
