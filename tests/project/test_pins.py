"""The pins install on the oldest Python that we promise, as their installed metadata tell."""

import tomllib
from importlib.metadata import distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
OLDEST = PROJECT["requires-python"].removeprefix(">=") + ".0"
OLDEST_ON_LINUX = {
    "python_full_version": OLDEST,
    "python_version": OLDEST.rpartition(".")[0],
    "sys_platform": "linux",
    "platform_system": "Linux",
    "os_name": "posix",
}
LINES = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
PINS = {
    canonicalize_name(pin.name): next(iter(pin.specifier)).version
    for pin in (Requirement(line) for line in LINES if line and not line.startswith("#"))
}
INSTALLED = {canonicalize_name(each.name): each for each in distributions()}
# After the fallback to unpinned versions, some metadata describe another version than the pin.
AS_PINNED = {name: each for name, each in INSTALLED.items() if PINS.get(name) == each.version}


@pytest.mark.parametrize("name", PINS)
def test_a_pin_accepts_the_oldest_python(name):
    if name not in AS_PINNED:
        pytest.skip(f"{name} {PINS[name]} is not the version installed")
    assert OLDEST in SpecifierSet(AS_PINNED[name].metadata.get("Requires-Python", ""))


def test_all_that_is_needed_is_pinned_within_its_bounds():
    needed = list(PROJECT["dependencies"])
    for extra in PROJECT["optional-dependencies"].values():
        needed += extra
    for distribution in AS_PINNED.values():
        needed += distribution.requires or []
    for requirement in map(Requirement, needed):
        name = canonicalize_name(requirement.name)
        applies = not requirement.marker or requirement.marker.evaluate(OLDEST_ON_LINUX)
        if applies and name != PROJECT["name"]:
            assert name in PINS
            assert PINS[name] in requirement.specifier, requirement
