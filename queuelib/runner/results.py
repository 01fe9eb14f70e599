"""The results in a run folder, read from the files themselves and never from their hashes."""

from pathlib import Path
from typing import Any

from queuelib.errors import InputError
from queuelib.locations import PUBLISHED_RUN
from queuelib.runner.records import read_claims, read_manifest, read_table


class Results:
    """A folder that `queuelib reproduce` or `queuelib run` wrote, in any format."""

    def __init__(self, path: Path) -> None:
        batch = path / "papermill_runs" / "paper"  # `path` may be what was given as --out
        self.path = batch if batch.is_dir() else path
        is_published = self.path.resolve() == PUBLISHED_RUN
        self.label = "the published run" if is_published else str(self.path)
        self.manifest = read_manifest(self.path)
        self.notebooks: dict[str, dict[str, Any]] = self.manifest["notebooks"]
        self.failed: dict[str, str] = self.manifest["failed"]
        if not (self.notebooks or self.failed):
            raise InputError(f"{path} is not a run folder: it has no manifest.json")
        claims = self.path / "claims.csv"
        if not claims.exists() and any(entry.get("claims") for entry in self.notebooks.values()):
            raise InputError(f"{claims} is missing, so there are no verdicts to compare")
        self._claims = read_claims(claims, migrate=False)

    def claims(self, notebook: str) -> list[dict[str, str]]:
        """Return a notebook's claims, with only the columns that their format has."""
        return [row for row in self._claims if row["notebook"] == notebook]

    def table_names(self, notebook: str) -> list[str]:
        """List the tables that a notebook has here, or should have."""
        found = {file.stem for file in self._tables(notebook).glob("*.csv")}
        return sorted(found | set(self.notebooks[notebook]["tables"]))

    def table(self, notebook: str, name: str) -> list[list[str]] | None:
        """Return a table's lines, the header first, if it is here."""
        file = self._tables(notebook) / f"{name}.csv"
        return read_table(file) if file.exists() else None

    def _tables(self, notebook: str) -> Path:
        own = self.path / "tables" / notebook
        is_single_run = len(self.notebooks) == 1 and not own.exists()
        return self.path / "tables" if is_single_run else own

    def ran_here(self, notebook: str) -> bool:
        """Tell whether a notebook was executed into this folder, or came with a clone."""
        return self.notebooks[notebook].get("versions") != {}

    def computed_on(self) -> str:
        """Describe the machine and the versions, as far as the manifest records them."""
        machine = self.manifest.get("machine", {})
        versions = self.manifest.get("versions", {})
        return ", ".join([*machine.values(), *(" ".join(each) for each in versions.items())])
