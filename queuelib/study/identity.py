"""Say which code this is, so that results can be tied to it and other code can be refused."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from queuelib.locations import PACKAGE

PACKAGES = "queue-inference numpy scipy pandas numba statsmodels matplotlib papermill".split()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def code_digest() -> str:
    """Hash the library as it is on disk now. A clone and an install of it give the same."""
    paths = [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.json")]
    names = sorted(path.relative_to(PACKAGE).as_posix() for path in paths)
    lines = [
        f"{name} {file_digest(PACKAGE / name)}"
        for name in names
        if not name.startswith("bundled/") and "/." not in f"/{name}"  # hidden: an editor's files
    ]
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that decide results."""
    return {"python": platform.python_version()} | {name: version(name) for name in PACKAGES}
