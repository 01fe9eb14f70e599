"""A notebook's entry in the manifest: what it ran with, and what it made."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from queuelib.locations import DATA
from queuelib.study.catalogue import PLUMBING, Notebook
from queuelib.study.identity import code_digest, file_digest, versions


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def environment() -> dict[str, dict[str, str]]:
    """Return the versions of the packages, and the hashes of the project's data."""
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
        environment(),
        notebook.defaults,
        parameters,
        inputs,
    ]
    return {
        "title": notebook.title,
        "seed": parameters["seed"],
        "parameters": parameters,
        "inputs": inputs,
        "fingerprint": digest(basis),
    }


def finished(entry: dict[str, Any], seconds: float, outputs: Path) -> dict[str, Any]:
    """Complete a manifest entry with the duration, and the files that are in `outputs`."""
    captions = outputs / "captions.json"
    figures = json.loads(captions.read_text("utf-8"))
    captions.unlink()
    tables = sorted(path.stem for path in outputs.glob("tables/*.csv"))
    made = {"figures": figures, "tables": tables} | _take_cells(outputs / "cells.json")
    return entry | {"seconds": round(seconds, 1)} | made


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
        "broken_models": counts["broken"],
    }
