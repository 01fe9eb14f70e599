"""The notebooks and their parameters, read without importing anything heavy.

Readers edit a notebook's parameters cell, so defaults and types come from its settings file.
"""

import ast
import json
import re
from collections import namedtuple
from pathlib import Path

import yaml

from queuelib.errors import InputError
from queuelib.locations import NOTEBOOKS, PARAMETER_FILES

# The folders that replicate a paper, in reading order.
PAPERS = {
    "fendick_2011": "Fendick (2011)",
    "fendick_2013": "Fendick (2013)",
    "prieger": "Prieger",
    "patterson": "Patterson",
    "nelgabatz": "Nelgabatz",
}
# The part of its paper that each notebook reproduces, in the paper's order.
SECTIONS = {
    "fendick_2011/processes": "§2-4",
    "fendick_2011/transient_queue": "§5",
    "fendick_2013/simulation": "§3",
    "fendick_2013/net_input_estimation": "§4",
    "fendick_2013/dm_algorithm": "§5",
    "fendick_2013/graduated_boundaries": "§6",
    "fendick_2013/job_openings": "§7",
    "prieger/likelihoods": "§3-4",
    "prieger/monte_carlo": "§5",
    "patterson/convergence": "Theory:",  # this paper numbers no sections
    "patterson/lake_erie": "Case study:",
    "nelgabatz/fixed_r": "§1-2",
    "nelgabatz/cutoffs": "§3",
}
FOLDERS = {"": "Start here", **PAPERS, "beyond": "Beyond the papers", "your_data": "Your data"}
# These say where and how a notebook runs. They never change a result.
PLUMBING = ("output_dir", "jobs", "scheduler")
# Claims are judged whatever these are. `dayfirst` only says how to read a user's own files.
FREE = {*PLUMBING, "seed", "dayfirst"}
# The runner sets this environment variable, to tell the project's notebooks from users' copies.
OWN_NOTEBOOK = "QUEUELIB_OWN_NOTEBOOK"

_CELL = re.compile(r"^# %%(.*)\n", re.MULTILINE)
_SETTING = re.compile(r"^(\w+): .*?  # type: (\S+) (.*)", re.MULTILINE)
_LEAST = {"seed": 0, "jobs": 1}
_SCALARS = {"int": (int,), "float": (int, float), "str": (str,), "bool": (bool,)}

Parameter = namedtuple("Parameter", ["default", "kind", "help"])


class Notebook:
    """One notebook source: its title, opening sentence and parameters."""

    def __init__(self, name: str, path: Path) -> None:
        self.name, self.path = name, path
        self.folder = name.rpartition("/")[0]
        self.replicates = self.folder in PAPERS
        _, *parts = _CELL.split(path.read_text(encoding="utf-8"))
        cells = list(zip(parts[::2], parts[1::2], strict=True))
        self.code_cells = sum("[markdown]" not in marker for marker, _ in cells)
        first = next((source for _, source in cells if source.startswith("# # ")), name)
        title, _, opening = re.sub(r"(?m)^# ?", "", first).partition("\n\n")
        self.title = title.strip("# \n")
        sentences = re.split(r"(?<=[.?]) (?=[A-Z])", " ".join(opening.split()))
        self.purpose = next((s for s in sentences if s.startswith("This notebook")), sentences[0])
        saved = "".join(source for marker, source in cells if '"parameters"' in marker)
        self.parameters_cell = _as_cell(self._settings_text("paper")) or saved.strip()
        self.parameters = _read_parameters(self.parameters_cell)

    @property
    def defaults(self) -> dict[str, object]:
        return {name: parameter.default for name, parameter in self.parameters.items()}

    def setting(self, name: str) -> dict[str, object]:
        """Return the values in this notebook's ``quick`` or ``paper`` settings file."""
        return yaml.safe_load(self._settings_text(name)) or {}

    def _settings_text(self, name: str) -> str:
        path = PARAMETER_FILES / f"{self.name}.{name}.yaml"
        return path.read_text("utf-8") if path.exists() else ""

    def check(self, name: str, value: object) -> object:
        """Return a plain copy of `value`, if the parameter `name` can take it."""
        value = _plain(value)
        kind = self._kind(name)
        if not _fits(value, kind):
            raise InputError(
                f"{self.name}: parameter {name} takes {kind} "
                f"(default {self.parameters[name].default!r}), not {value!r}"
            )
        if name in _LEAST and isinstance(value, int) and value < _LEAST[name]:
            raise InputError(f"{self.name}: {name} is {value}: give {_LEAST[name]} or more")
        return value

    def parse(self, name: str, text: str) -> object:
        """Read a command-line value as the parameter's own type. Text stays as it was typed."""
        kind = self._kind(name)
        for value in _readings(text):
            if _fits(value, kind):
                return self.check(name, value)
        return self.check(name, text)

    def _kind(self, name: str) -> str:
        if name not in self.parameters:
            raise InputError(
                f"{self.name} has no parameter {name!r}: choose from {', '.join(self.parameters)}"
            )
        return str(self.parameters[name].kind)


def _as_cell(settings: str) -> str:
    """Write a ``paper`` settings file as the parameters cell that it stands for."""
    values, lines = yaml.safe_load(settings), []
    for name, kind, comment in _SETTING.findall(settings):
        value = json.dumps(values[name]) if isinstance(values[name], str) else repr(values[name])
        if "|" in kind:  # papermill cannot read a union in an annotation
            lines.append(f"{name} = {value}  # type: {kind} {comment}")
        else:
            lines.append(f"{name}: {kind} = {value}  # {comment}")
    return "\n".join(lines)


def _plain(value: object) -> object:
    """Copy a list, and turn a NumPy number into Python's own."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if hasattr(value, "item") and getattr(value, "shape", None) == ():
        return value.item()
    return value


def _read_parameters(source: str) -> dict[str, Parameter]:
    lines, parameters = source.splitlines(), {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value is not None:
            default = ast.literal_eval(node.value)
            if isinstance(node, ast.AnnAssign):
                target, kind = ast.unparse(node.target), ast.unparse(node.annotation)
            else:
                target, kind = ast.unparse(node.targets[0]), _kind_of(default)
            comment = lines[(node.end_lineno or node.lineno) - 1].partition("  # ")[2]
            if comment.startswith("type: "):
                kind, _, comment = comment.removeprefix("type: ").partition(" ")
            parameters[target] = Parameter(default, kind, comment.strip())
    return parameters


def _kind_of(value: object) -> str:
    if isinstance(value, list):
        kinds = {_kind_of(item) for item in value}
        return f"list[{'float' if 'float' in kinds else min(kinds, default='str')}]"
    return type(value).__name__


def _fits(value: object, kind: str) -> bool:
    for option in re.findall(r"list\[.*\]|\w+", kind):
        if option.startswith("list["):
            if isinstance(value, list) and all(_fits(item, option[5:-1]) for item in value):
                return True
        elif type(value) in _SCALARS.get(option, (type(None),)):
            return not isinstance(value, float) or abs(value) < float("inf")
    return False


def _literal(text: str) -> object:
    words = {"true": True, "false": False, "none": None}
    try:
        return words[text.lower()] if text.lower() in words else ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return text


def _readings(text: str) -> list[object]:
    """List what `text` might mean, most specific first: ``3``, ``[3, 4]``, ``3,4``, ``a,b``."""
    literal = _literal(text)
    inside = text[1:-1] if text.startswith("[") and text.endswith("]") else text
    items = [item.strip() for item in inside.split(",")] if inside else []
    return [
        text if isinstance(literal, str) else literal,
        text,
        [_literal(item) for item in items],
        items,
    ]


def _sources() -> list[str]:
    return [
        f"{folder}/{path.stem}".lstrip("/")
        for folder in FOLDERS
        for path in sorted((NOTEBOOKS / folder).glob("*.py"))
    ]


def names() -> list[str]:
    """List the notebooks that have settings, in reading order. A reader's duplicate has none."""
    files = [path.relative_to(PARAMETER_FILES) for path in PARAMETER_FILES.rglob("*.*")]
    known = {path.as_posix().partition(".")[0] for path in files}
    return [name for name in _sources() if name in known]


def find(name: str) -> Notebook:
    """Return the notebook called `name`, such as ``patterson/lake_erie``."""
    if name not in _sources():
        raise InputError(f"there is no notebook {name!r}: choose from {', '.join(names())}")
    try:
        return Notebook(name, NOTEBOOKS / f"{name}.py")
    except (SyntaxError, ValueError, yaml.YAMLError):
        raise InputError(
            f'{name} needs plain values, such as 3 or "file.csv", in its settings file or, if it '
            "has none, in its parameters cell"
        ) from None


def select(wanted: list[str]) -> list[Notebook]:
    """Return the notebooks that `wanted` names, singly or by folder; all if it is empty."""
    chosen = set() if wanted else set(names())
    for word in wanted:
        inside = {name for name in names() if name.startswith(word.rstrip("/") + "/")}
        chosen |= inside or {find(word).name}
    return [find(name) for name in _sources() if name in chosen]
