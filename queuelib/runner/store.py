"""A run folder: its manifest, its claims and each notebook's files."""

import csv
import hashlib
import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from queuelib.errors import InputError
from queuelib.locations import DATA
from queuelib.runner.execute import Outcome
from queuelib.runner.migration import (
    FORMAT_1_COLUMNS,
    FORMAT_2_COLUMNS,
    from_format_1,
    from_format_2,
)
from queuelib.study import catalogue
from queuelib.study.catalogue import PLUMBING, Notebook
from queuelib.study.files import as_csv, write_file
from queuelib.study.identity import code_digest, file_digest, versions
from queuelib.study.verdicts import COLUMNS

FORMAT = 3  # of manifest.json and claims.csv together
# What the manifest says of a notebook that ran elsewhere, such as one committed with a clone.
NOT_RUN_HERE: dict[str, Any] = {"fingerprint": "", "seconds": 0.0, "versions": {}, "data": {}}
# These keys of an entry change with the machine or the code, even when no result does.
VOLATILE = {*NOT_RUN_HERE, "results"}


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _environment() -> dict[str, dict[str, str]]:
    data = sorted(DATA.rglob("*.csv"))
    return {
        "versions": versions(),
        "data": {path.relative_to(DATA).as_posix(): file_digest(path) for path in data},
    }


def describe(notebook: Notebook, overrides: Mapping[str, object]) -> dict[str, Any]:
    """Start a manifest entry, whose fingerprint covers all that decides the notebook's results."""
    given = {**notebook.defaults, **overrides}
    parameters = {key: value for key, value in given.items() if key not in PLUMBING}
    files = {k: Path(v) for k, v in parameters.items() if isinstance(v, str) and len(v) < 255}
    inputs = {key: file_digest(path) for key, path in files.items() if path.is_file()}
    basis = [
        file_digest(notebook.path),
        code_digest(),
        _environment(),
        notebook.defaults,
        parameters,
        inputs,
    ]
    return {
        "title": notebook.title,
        "seed": parameters["seed"],
        "parameters": parameters,
        "inputs": inputs,
        "fingerprint": _digest(basis),
    }


def finished(entry: dict[str, Any], outcome: Outcome, outputs: Path) -> dict[str, Any]:
    """Complete a manifest entry with the duration, and the files that are in `outputs`."""
    captions = outputs / "captions.json"
    figures = json.loads(captions.read_text("utf-8"))
    captions.unlink()
    tables = sorted(path.stem for path in outputs.glob("tables/*.csv"))
    made = {"figures": figures, "tables": tables} | _take_cells(outputs / "cells.json")
    return entry | {"seconds": round(outcome.seconds, 1)} | made


def _take_cells(file: Path) -> dict[str, Any]:
    """Take in which cell made each claim and item, not counting the cell that papermill added."""
    if not file.exists():
        return {}
    counts = json.loads(file.read_text("utf-8"))
    file.unlink()
    return {
        "claim_cells": " ".join(str(count - 1) for count in counts["claims"]),
        "item_cells": {item: count - 1 for item, count in counts["items"].items()},
        "remarks": counts["remarks"],
    }


def _read_claims(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.DictReader(file)
        if reader.fieldnames == FORMAT_1_COLUMNS:
            return [from_format_1(row) for row in reader]
        if reader.fieldnames == FORMAT_2_COLUMNS:
            return [from_format_2(row) for row in reader]
        if reader.fieldnames != COLUMNS:
            raise InputError(f"{path} has other columns than a run writes: restore or remove it")
        return list(reader)


def _read_manifest(file: Path) -> dict[str, Any] | None:
    if not file.exists():
        return None
    try:
        manifest: dict[str, Any] = json.loads(file.read_text("utf-8"))
        known = manifest["format"] in (1, 2, FORMAT)
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file} is not a run's manifest: restore or remove it") from None
    if not known:
        raise InputError(f"{file} is from a later release: upgrade, or use another --out")
    return manifest


def _write_json(file: Path, content: dict[str, Any]) -> None:
    write_file(file, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def _stable(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in VOLATILE}


class RunFolder:
    """The results under `path`. Storing a notebook replaces its own results and no others.

    ``contents.json`` is the part of ``manifest.json`` that changes only with the results. git
    tracks that one, so after a clone or a pull it decides what the folder holds.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        empty = {"format": FORMAT, "notebooks": {}, "failed": {}}
        self.manifest: dict[str, Any] = _read_manifest(path / "manifest.json") or empty
        if contents := _read_manifest(path / "contents.json"):
            for name, entry in contents["notebooks"].items():
                own = self.notebooks.get(name, {})
                contents["notebooks"][name] = own if _stable(own) == entry else entry | NOT_RUN_HERE
            self.manifest |= contents
        self.claims = _read_claims(path / "claims.csv")
        # The notebooks that the present command ran or found up to date, each with the figures
        # that it had made before.
        self.fresh: dict[str, list[str]] = {}

    @property
    def notebooks(self) -> dict[str, dict[str, Any]]:
        return dict(self.manifest["notebooks"])

    @property
    def is_quick(self) -> bool:
        return self.path.name == "quick"

    def executed(self, name: str) -> Path:
        return self.path / "notebooks" / f"{name}.ipynb"

    def figure(self, name: str, figure: str) -> Path:
        return self.path / "figures" / name / f"{figure}.png"

    def failure(self, name: str) -> Path:
        return self.path / "failed" / f"{name}.ipynb"

    def holds(self, name: str, entry: Mapping[str, Any]) -> bool:
        """Tell whether `name` finished with this entry's fingerprint, and is still intact."""
        stored = self.notebooks.get(name, {})
        if stored.get("fingerprint") != entry["fingerprint"] or name in self.manifest["failed"]:
            return False
        return self.is_intact(name)

    def is_intact(self, name: str) -> bool:
        """Tell whether the executed notebook and figures here belong to its claims and tables."""
        stored = self.notebooks[name]
        files = [self.executed(name), *(self.figure(name, each) for each in stored["figures"])]
        if "results" in stored:
            agrees = stored["results"] == self._results(name)
        else:  # format 1 kept no hash, and results from elsewhere have no fingerprint
            agrees = bool(stored["fingerprint"])
        return agrees and all(map(Path.exists, files))

    def _results(self, name: str) -> str:
        """Hash a notebook's claims and tables, which git or a person may change after the run."""
        tables = sorted((self.path / "tables" / name).glob("*.csv"))
        rows = [row for row in self.claims if row["notebook"] == name]
        claims = [{key: row[key] for key in FORMAT_2_COLUMNS} for row in rows]  # as it hashed them
        return _digest([claims, {table.name: file_digest(table) for table in tables}])

    def store(self, name: str, entry: dict[str, Any], outcome: Outcome, outputs: Path) -> None:
        """Move in what a notebook wrote to `outputs`. A failure leaves its earlier results."""
        if outcome.error:
            write_file(self.failure(name), nbformat.writes(outcome.document))
            self.manifest["failed"][name] = outcome.error
        else:
            self._replace_results(name, finished(entry, outcome, outputs), outcome, outputs)
        entries = {name: _stable(entry) for name, entry in self.notebooks.items()}
        contents = {key: self.manifest[key] for key in ("format", "notebooks", "failed")}
        _write_json(self.path / "contents.json", contents | {"notebooks": entries})
        self.write_manifest()

    def _replace_results(
        self, name: str, entry: dict[str, Any], outcome: Outcome, outputs: Path
    ) -> None:
        claims = _read_claims(outputs / "claims.csv")
        self.fresh[name] = list(self.notebooks.get(name, {}).get("figures", []))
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
        self.record(name, entry | {"claims": len(claims), "results": self._results(name)})

    def record(self, name: str, entry: dict[str, Any]) -> None:
        """Enter a finished notebook in the manifest, without writing it."""
        for key, current in _environment().items():
            if self.manifest.get(key, current) != current:
                for older in self.notebooks.values():  # each keeps what it was run with
                    older.setdefault(key, self.manifest[key])
            self.manifest[key] = current
        entries = self.notebooks | {name: entry}
        self.manifest["notebooks"] = {key: entries[key] for key in sorted(entries, key=_position)}
        self.manifest["failed"].pop(name, None)

    def write_manifest(self) -> None:
        _write_json(self.path / "manifest.json", self.manifest)


def _position(name: str) -> tuple[int, str]:
    folders = list(catalogue.FOLDERS)
    folder = name.rpartition("/")[0]
    return folders.index(folder) if folder in folders else len(folders), name
