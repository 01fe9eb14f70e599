"""A run folder: its manifest, its claims and each notebook's files."""

import json
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from queuelib.errors import InputError
from queuelib.runner import errata, folders
from queuelib.runner.entries import digest, environment, finished
from queuelib.runner.execute import Outcome
from queuelib.runner.machine import machine
from queuelib.runner.migration import FORMAT_2_COLUMNS
from queuelib.runner.records import FORMAT, read_claims, read_manifest, stable
from queuelib.study import catalogue
from queuelib.study.files import as_csv, write_file
from queuelib.study.identity import file_digest
from queuelib.study.verdicts import COLUMNS

CLAIMS = "claims.csv"
SET_ASIDE = "claims.damaged.csv"


def write_json(file: Path, content: dict[str, Any]) -> None:
    write_file(file, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


class RunFolder:
    """The results under `path`. Storing a notebook replaces its own results and no others."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest = read_manifest(path)
        self.claims: list[dict[str, str]] = []
        self._unreadable = ""  # why the claims could not be read
        try:
            self.claims = read_claims(path / CLAIMS)
        except InputError as error:
            if not self.notebooks:
                raise
            self._unreadable = str(error)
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
        return self.is_intact(name) and not self._damaged_files(name)

    def is_intact(self, name: str) -> bool:
        """Tell whether the executed notebook and figures here belong to its claims and tables."""
        stored = self.notebooks[name]
        files = [self.executed(name), *(self.figure(name, each) for each in stored["figures"])]
        if "results" in stored:
            agrees = stored["results"] == self._results(name)
        else:  # format 1 kept no hash, and results from elsewhere have no fingerprint
            agrees = bool(stored["fingerprint"])
        return agrees and all(map(Path.exists, files))

    def check(self, *, except_for: Collection[str] = ()) -> None:
        """Refuse stored results that are not what the manifest describes."""
        kept = [name for name in self.notebooks if name not in except_for]
        damaged = {name: files for name in kept if (files := self._damaged_files(name))}
        if not damaged:
            return
        file = self.path / next(iter(damaged.values()))[0]
        state = "is damaged, for it does not hold what the manifest lists"
        fault = f"{file} {state if file.exists() else 'is missing'}: restore it"
        if file.name == CLAIMS and self._unreadable:
            fault = self._unreadable
        raise InputError(f"{fault} (in a clone, with git restore), or rerun {' '.join(damaged)}")

    def _damaged_files(self, name: str) -> list[str]:
        entry = self.notebooks[name]
        if len(self._claims_of(name)) != entry.get("claims", 0):
            return [CLAIMS]
        now = self._digests(name)  # which releases up to 1.1.0 did not keep
        return [file for file, then in entry.get("digests", {}).items() if now.get(file) != then]

    def _claims_of(self, name: str) -> list[dict[str, str]]:
        return [row for row in self.claims if row["notebook"] == name]

    def _tables(self, name: str) -> list[Path]:
        return sorted((self.path / "tables" / name).glob("*.csv"))

    def _digests(self, name: str) -> dict[str, str]:
        """Hash each file that holds results of a notebook: of the claims, only its own rows."""
        hashes = {f"tables/{name}/{table.name}": file_digest(table) for table in self._tables(name)}
        if claims := self._claims_of(name):
            hashes[CLAIMS] = digest(claims)
        return {file: full[:16] for file, full in hashes.items()}

    def _results(self, name: str) -> str:
        """Hash a notebook's claims and tables together, as format 2 did."""
        claims = [{key: row[key] for key in FORMAT_2_COLUMNS} for row in self._claims_of(name)]
        return digest([claims, {table.name: file_digest(table) for table in self._tables(name)}])

    def store(self, name: str, entry: dict[str, Any], outcome: Outcome, outputs: Path) -> bool:
        """Move in what a notebook wrote to `outputs`, and tell whether that succeeded.

        A failure leaves the notebook's earlier results.
        """
        error = outcome.error
        if not error:
            try:
                self._replace_results(name, finished(entry, outcome.seconds, outputs), outputs)
            except PermissionError as refusal:  # Windows holds a file that a spreadsheet has open
                error = (
                    f"storing its results: {refusal}. Close any program that has one of its "
                    f"tables or {CLAIMS} open, and run it again"
                )
        if error:
            self.manifest["failed"][name] = error
        document = nbformat.writes(outcome.document) + "\n"
        write_file(self.failure(name) if error else self.executed(name), document)
        self._write_contents()
        return not error

    def _replace_results(self, name: str, entry: dict[str, Any], outputs: Path) -> None:
        earlier_figures = list(self.notebooks.get(name, {}).get("figures", []))
        moves = {outputs / kind: self.path / kind / name for kind in ("tables", "figures")}
        with folders.replacing(moves):
            self._replace_claims(name, read_claims(outputs / CLAIMS))
        self.fresh[name] = earlier_figures
        self.manifest["format"] = FORMAT
        self.failure(name).unlink(missing_ok=True)
        self.record(name, entry | self._inventory(name))

    def _replace_claims(self, name: str, rows: list[dict[str, str]]) -> None:
        claims = [row for row in self.claims if row["notebook"] != name] + rows
        claims.sort(key=lambda row: _position(row["notebook"]))
        if self._unreadable:
            shutil.copy(self.path / CLAIMS, self.path / SET_ASIDE)
        write_file(self.path / CLAIMS, as_csv(pd.DataFrame(claims, columns=COLUMNS)))
        self.claims = claims
        self._unreadable = ""

    def _inventory(self, name: str) -> dict[str, Any]:
        return {
            "claims": len(self._claims_of(name)),
            "digests": self._digests(name),
            "results": self._results(name),
        }

    def take_digits(self, name: str, other: "RunFolder") -> None:
        """Replace a notebook's claims, tables and captions by another run's, which they match."""
        for table in other._tables(name):
            write_file(self.path / table.relative_to(other.path), table.read_bytes())
        self._replace_claims(name, other._claims_of(name))
        captions = {"figures": other.notebooks[name]["figures"]}
        self.manifest["notebooks"][name] |= captions | self._inventory(name)
        self._write_contents()

    def record(self, name: str, entry: dict[str, Any]) -> None:
        """Enter a finished notebook in the manifest, without writing it."""
        for key, current in (environment() | {"machine": machine()}).items():
            if self.manifest.get(key) != current:
                for older in self.notebooks.values():  # each keeps what it was run with
                    older.setdefault(key, self.manifest.get(key, {}))
            self.manifest[key] = current
        entries = self.notebooks | {name: entry}
        self.manifest["notebooks"] = {key: entries[key] for key in sorted(entries, key=_position)}
        self.manifest["failed"].pop(name, None)

    def contents(self) -> dict[str, Any]:
        """Return the part of the manifest that is the same on every machine."""
        entries = {name: stable(entry) for name, entry in self.notebooks.items()}
        failed = self.manifest["failed"]
        return {"format": self.manifest["format"], "notebooks": entries, "failed": failed}

    def _write_contents(self) -> None:
        write_json(self.path / "contents.json", self.contents())
        self.write_manifest()

    def write_manifest(self) -> None:
        """Write the manifest, and the errata of the papers that it now holds."""
        write_json(self.path / "manifest.json", self.manifest)
        errata.write(self.path, self.notebooks, self.claims)


def _position(name: str) -> tuple[int, str]:
    order = list(catalogue.FOLDERS)
    folder = name.rpartition("/")[0]
    return order.index(folder) if folder in order else len(order), name
