"""A run folder: its manifest, its claims and each notebook's files."""

import csv
import hashlib
import json
import platform
import shutil
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from queuelib.locations import DATA, PACKAGE
from queuelib.runner.execute import Outcome
from queuelib.runner.migration import FORMAT_1_COLUMNS, from_format_1
from queuelib.study import catalogue
from queuelib.study.catalogue import PLUMBING, Notebook
from queuelib.study.files import as_csv, write_file
from queuelib.study.verdicts import COLUMNS

FORMAT = 2  # of manifest.json and claims.csv together
PACKAGES = "queue-inference numpy scipy pandas numba statsmodels matplotlib papermill".split()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def _environment() -> dict[str, dict[str, str]]:
    data = sorted(DATA.rglob("*.csv"))
    return {
        "versions": {"python": platform.python_version()} | {p: version(p) for p in PACKAGES},
        "data": {path.relative_to(DATA).as_posix(): _digest(path) for path in data},
    }


def describe(notebook: Notebook, overrides: Mapping[str, object]) -> dict[str, Any]:
    """Start a manifest entry, whose fingerprint covers all that decides the notebook's results."""
    given = {**notebook.defaults, **overrides}
    parameters = {key: value for key, value in given.items() if key not in PLUMBING}
    files = {k: Path(v) for k, v in parameters.items() if isinstance(v, str) and len(v) < 255}
    inputs = {key: _digest(path) for key, path in files.items() if path.is_file()}
    code = [notebook.path, *sorted(PACKAGE.rglob("*.py")), *sorted(PACKAGE.rglob("*.json"))]
    basis = [
        list(map(_digest, code)),
        _environment(),
        notebook.setting("paper"),
        parameters,
        inputs,
    ]
    return {
        "title": notebook.title,
        "seed": parameters["seed"],
        "parameters": parameters,
        "inputs": inputs,
        "fingerprint": hashlib.sha256(json.dumps(basis).encode()).hexdigest(),
    }


def finished(entry: dict[str, Any], outcome: Outcome, outputs: Path) -> dict[str, Any]:
    """Complete a manifest entry with the duration, and the files that are in `outputs`."""
    captions = outputs / "captions.json"
    figures = json.loads(captions.read_text("utf-8"))
    captions.unlink()
    tables = sorted(path.stem for path in outputs.glob("tables/*.csv"))
    return entry | {"seconds": round(outcome.seconds, 1), "figures": figures, "tables": tables}


def _read_claims(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.DictReader(file)
        if reader.fieldnames == FORMAT_1_COLUMNS:
            return [from_format_1(row) for row in reader]
        if reader.fieldnames != COLUMNS:
            raise ValueError(f"{path} has other columns than a run writes: restore or remove it")
        return list(reader)


class RunFolder:
    """The results under `path`. Storing a notebook replaces its own results and no others."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest: dict[str, Any] = {"format": FORMAT, "notebooks": {}, "failed": {}}
        if (file := path / "manifest.json").exists():
            try:
                self.manifest = json.loads(file.read_text("utf-8"))
                known = self.manifest["format"] in (1, FORMAT)
            except (ValueError, KeyError, TypeError):
                raise ValueError(f"{file} is not a run's manifest: restore or remove it") from None
            if not known:
                raise ValueError(f"{file} is from a later release: upgrade, or use another --out")
        self.claims = _read_claims(path / "claims.csv")

    @property
    def notebooks(self) -> dict[str, dict[str, Any]]:
        return dict(self.manifest["notebooks"])

    def executed(self, name: str) -> Path:
        return self.path / "notebooks" / f"{name}.ipynb"

    def figure(self, name: str, figure: str) -> Path:
        return self.path / "figures" / name / f"{figure}.png"

    def failure(self, name: str) -> Path:
        return self.path / "failed" / f"{name}.ipynb"

    def holds(self, name: str, entry: Mapping[str, Any]) -> bool:
        """Tell whether `name` finished with this entry's fingerprint, and its files are here."""
        stored = self.notebooks.get(name, {})
        if stored.get("fingerprint") != entry["fingerprint"] or name in self.manifest["failed"]:
            return False
        files = [self.path / "tables" / name / f"{table}.csv" for table in stored["tables"]]
        files += [self.figure(name, figure) for figure in stored["figures"]]
        scored = sum(row["notebook"] == name for row in self.claims) == stored["claims"]
        return scored and all(path.exists() for path in (self.executed(name), *files))

    def store(self, name: str, entry: dict[str, Any], outcome: Outcome, outputs: Path) -> None:
        """Move in what a notebook wrote to `outputs`. A failure leaves its earlier results."""
        if outcome.error:
            write_file(self.failure(name), nbformat.writes(outcome.document))
            self.manifest["failed"][name] = outcome.error
            self._write_manifest()
            return
        entry, claims = finished(entry, outcome, outputs), _read_claims(outputs / "claims.csv")
        for kind in ("tables", "figures"):
            target = self.path / kind / name
            shutil.rmtree(target, ignore_errors=True)
            if (outputs / kind).exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                (outputs / kind).rename(target)
        write_file(self.executed(name), nbformat.writes(outcome.document) + "\n")
        self.claims = [row for row in self.claims if row["notebook"] != name] + claims
        self.claims.sort(key=lambda row: _position(row["notebook"]))
        write_file(self.path / "claims.csv", as_csv(pd.DataFrame(self.claims, columns=COLUMNS)))
        self.manifest["format"] = FORMAT
        self.failure(name).unlink(missing_ok=True)
        self.record(name, entry | {"claims": len(claims)})

    def record(self, name: str, entry: dict[str, Any]) -> None:
        """Enter a finished notebook in the manifest."""
        for key, current in _environment().items():
            if self.manifest.get(key, current) != current:
                for older in self.notebooks.values():  # each keeps what it was run with
                    older.setdefault(key, self.manifest[key])
            self.manifest[key] = current
        entries = self.notebooks | {name: entry}
        self.manifest["notebooks"] = {key: entries[key] for key in sorted(entries, key=_position)}
        self.manifest["failed"].pop(name, None)
        self._write_manifest()

    def _write_manifest(self) -> None:
        text = json.dumps(self.manifest, indent=1, ensure_ascii=False)
        write_file(self.path / "manifest.json", text + "\n")


def _position(name: str) -> tuple[int, str]:
    folders = list(catalogue.FOLDERS)
    folder = name.rpartition("/")[0]
    return folders.index(folder) if folder in folders else len(folders), name
