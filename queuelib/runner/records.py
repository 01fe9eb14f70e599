"""Read the manifest, the claims and the tables of a run folder, of any format."""

import csv
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from queuelib.errors import InputError
from queuelib.runner.migration import (
    FORMAT_1_COLUMNS,
    FORMAT_2_COLUMNS,
    from_format_1,
    from_format_2,
)
from queuelib.study.verdicts import COLUMNS

FORMAT = 3  # of manifest.json and claims.csv together
# What the manifest says of a notebook that ran elsewhere, such as one committed with a clone.
NOT_RUN_HERE: dict[str, Any] = {
    "fingerprint": "",
    "seconds": 0.0,
    "versions": {},
    "machine": {},
    "data": {},
}
# These keys of an entry change with the machine or the code, even when no result does.
VOLATILE = {*NOT_RUN_HERE, "results"}


def stable(entry: Mapping[str, Any]) -> dict[str, Any]:
    """Return the part of a notebook's entry that changes only with its results."""
    return {key: value for key, value in entry.items() if key not in VOLATILE}


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return what a folder says that it holds, which is nothing if it has no manifest.

    ``contents.json`` is the stable part of ``manifest.json``. git tracks that one, so after a
    clone or a pull it decides.
    """
    empty = {"format": FORMAT, "notebooks": {}, "failed": {}}
    manifest: dict[str, Any] = _read_json(folder / "manifest.json") or empty
    if contents := _read_json(folder / "contents.json"):
        for name, entry in contents["notebooks"].items():
            own = manifest["notebooks"].get(name, {})
            contents["notebooks"][name] = own if stable(own) == entry else entry | NOT_RUN_HERE
        manifest |= contents
    return manifest


def _read_json(file: Path) -> dict[str, Any] | None:
    if not file.exists():
        return None
    text = _read_text(file)
    try:
        manifest: dict[str, Any] = json.loads(text)
        if manifest["format"] not in (1, 2, FORMAT):
            raise InputError(f"{file} is from a later release: upgrade, or use another folder")
        entries = manifest["notebooks"].values()
        whole = all({"parameters", "tables", "figures"} <= each.keys() for each in entries)
    except (json.JSONDecodeError, AttributeError, KeyError, TypeError):
        whole = False
    if not whole or "failed" not in manifest:
        raise InputError(f"{file} is not a run's manifest: restore or remove it")
    return manifest


def _read_text(file: Path) -> str:
    try:
        text = file.read_bytes().decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{file} is damaged, for it is not UTF-8 text: restore it") from None
    if "\n<<<<<<< " in f"\n{text}":
        raise InputError(f"{file} is damaged, for it holds git's conflict markers: restore it")
    return text


def read_table(file: Path) -> list[list[str]]:
    """Return the lines of a CSV file that a run wrote, the header first."""
    try:
        lines = list(filter(None, csv.reader(_read_text(file).splitlines(keepends=True))))
    except csv.Error as error:
        raise InputError(f"{file} is damaged ({error}): restore it") from None
    if not lines:
        raise InputError(f"{file} is damaged, for it is empty: restore it")
    for number, line in enumerate(lines, start=1):
        if len(line) != len(lines[0]):
            raise InputError(f"{file} is damaged, for row {number} is not whole: restore it")
    return lines


def read_claims(file: Path, *, migrate: bool = True) -> list[dict[str, str]]:
    """Return the rows of a ``claims.csv``, which `migrate` gives the columns of later formats."""
    if not file.exists():
        return []
    header, *lines = read_table(file)
    if header not in (FORMAT_1_COLUMNS, FORMAT_2_COLUMNS, COLUMNS):
        raise InputError(f"{file} has other columns than a run writes: restore or remove it")
    rows = [dict(zip(header, line, strict=True)) for line in lines]
    if header == COLUMNS or not migrate:
        return rows
    return list(map(from_format_1 if header == FORMAT_1_COLUMNS else from_format_2, rows))
