"""Print constraints that hold each direct dependency to its lower bound in pyproject.toml.

uv's ``--resolution lowest-direct`` alone is not enough: it silently raises a direct dependency
to suit the newest version of an indirect one, and that bound then goes untested.
"""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"
BOUNDED = re.compile(r"(?P<name>[\w.-]+)(\[.*\])?>=(?P<bound>[\d.]+)(?P<marker>\s*;.*)?")


def at_lower_bound(requirement: str) -> str:
    """Turn ``numpy>=2.0`` into ``numpy==2.0.*``: a series, since its first may have no wheel."""
    found = BOUNDED.fullmatch(requirement)
    if not found:
        raise ValueError(f"{requirement!r} needs a lower bound, written as name>=version")
    return f"{found['name']}=={found['bound']}.*{found['marker'] or ''}"


def main() -> None:
    project = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]
    for requirement in [*project["dependencies"], *project["optional-dependencies"]["dask"]]:
        print(at_lower_bound(requirement))


if __name__ == "__main__":
    main()
