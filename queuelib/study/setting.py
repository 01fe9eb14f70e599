"""A notebook's parameters as they are now, and whether its results can be from other values.

Cells can be run in any order. So once one has run away from the paper's setting, every variable
is suspect until a cell makes it again, and a cell that reads a suspect variable gets no verdict.
"""

import ast
import dis
from collections.abc import Callable, Iterable, Mapping
from html import escape
from types import CodeType
from typing import Any

from queuelib.errors import InputError
from queuelib.study import progress
from queuelib.study.catalogue import FREE, PLUMBING, Notebook

# Yields a parameter's name, whether its value is allowed, and the values that are.
Limits = Callable[[], Iterable[tuple[str, Any, str]]]
_LOADS = ("LOAD_NAME", "LOAD_GLOBAL")


class Setting:
    """Follows the parameters in `namespace`. Get one from `follow`."""

    def __init__(self, notebook: Notebook, namespace: Mapping[str, Any]) -> None:
        self._notebook, self._namespace = notebook, namespace
        # An older copy lacks the later parameters, and may use their names for other things.
        self._given = self._live = {name for name in notebook.parameters if name in namespace}
        if notebook.folder == "your_data":  # where the first release's copies overwrite theirs
            self._live = self._given & {"seed", *PLUMBING}
        self._values = notebook.defaults
        self._limits: Limits = tuple
        self._suspect: set[str] = set()
        self._read: set[str] = set()
        self._written = {"study"}
        self._notice: Any = None
        self._mixed = False  # since the set-up cell, some work was not at the paper's setting
        self.moved = False  # since the set-up cell, a parameter has changed

    def __getstate__(self) -> dict[str, Any]:
        """Leave the notebook's variables behind when a function is sent to a worker."""
        return vars(self) | {"_namespace": self.values(), "_limits": tuple, "_notice": None}

    def begin(self, limits: Limits, *, notice: bool) -> None:
        """Start afresh, as the set-up cell does."""
        self._limits, self._notice, self._said = limits, None, ""
        self.values(everything=True)
        self._mixed = self.moved = False
        if notice and self._notebook.folder != "your_data":
            self._notice = progress.blank_output()

    def values(self, *, everything: bool = False) -> dict[str, Any]:
        """Return the parameters, or refuse one that is not allowed."""
        names = (self._given if everything else self._live) & self._namespace.keys()
        now = {name: self._notebook.check(name, self._namespace[name]) for name in names}
        values = self._values | now
        if everything or values != self._values:
            for name, allowed, instead in self._limits():
                if not allowed:
                    raise InputError(f"{name} is {values[name]!r}: give {instead}")
            self.moved |= values != self._values
            self._values = values
        return values

    def is_papers(self) -> bool:
        """Tell whether the results at hand can only be from the paper's setting."""
        self._mixed |= self._is_away() or bool(self._read & self._suspect)
        return not self._mixed

    def _changes(self) -> dict[str, Any]:
        defaults = self._notebook.defaults
        return {name: value for name, value in self.values().items() if value != defaults[name]}

    def _is_away(self) -> bool:
        try:
            return bool(self._changes().keys() - FREE)
        except InputError:
            return True

    def before_cell(self, source: str) -> None:
        read, self._written = names_used(source)
        self._read = read & self._namespace.keys()

    def after_cell(self, succeeded: bool) -> None:
        if (self._read | self._written) - self._given:  # it did more than set parameters
            varied = bool(self._written & self._live - FREE)  # as a loop over one does
            self.moved |= varied
            if varied or self._is_away() or self._read & self._suspect:
                self._suspect, self._mixed = set(self._namespace) - self._given, True
            elif succeeded:
                self._suspect -= self._written
        if self._notice and (text := self._describe()) != self._said:
            box = f'<div class="alert alert-warning tex2jax_ignore">{escape(text)}</div>'
            self._notice.update({"text/plain": text, "text/html": box} if text else {}, raw=True)
            self._said = text

    def _describe(self) -> str:
        try:
            changes = self._changes()
        except InputError as refusal:
            return f"{refusal}."
        defaults, judges = self._notebook.defaults, self._notebook.replicates
        usual = "the paper's setting" if judges else "the usual setting"
        changed = [
            f"{name} is {value!r} in place of {defaults[name]!r}"
            for name, value in changes.items()
            if name not in PLUMBING
        ]
        sentences = []
        if changed:
            sentences.append(f"Changed: {'; '.join(changed)}. The text describes {usual}.")
        away = self._is_away()
        if judges and (away or self._mixed):
            sentences.append("No claim is judged.")
        if (changed and self.moved) or (self._mixed and not away):
            sentences.append(
                "Results from other values may remain: choose Restart Kernel and Run All Cells."
            )
        return " ".join(sentences)


_FOLLOWED: dict[str, Setting] = {}  # by notebook: what is suspect must outlast a `Study`


def follow(notebook: Notebook, namespace: Mapping[str, Any], limits: Limits) -> Setting:
    """Return the setting of `namespace`. In a kernel, it is told of every cell that runs."""
    from IPython import get_ipython

    shell = get_ipython()
    in_kernel = shell is not None and shell.user_ns is namespace
    setting = Setting(notebook, namespace)
    if in_kernel and setting is _FOLLOWED.setdefault(notebook.name, setting):
        progress.follow_cells(shell)
        on = shell.events.register
        on("pre_run_cell", lambda cell: setting.before_cell(shell.transform_cell(cell.raw_cell)))
        on("post_run_cell", lambda result: setting.after_cell(result.success))
    elif in_kernel:
        setting = _FOLLOWED[notebook.name]
    setting.begin(limits, notice=in_kernel)
    return setting


def names_used(source: str) -> tuple[set[str], set[str]]:
    """Return the variables that a cell takes from other cells, and those that it assigns.

    >>> names_used("y = 1; y += x")
    ({'x'}, {'y'})
    """
    try:
        code = compile(source, "cell", "exec", flags=ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
    except (SyntaxError, ValueError):  # then it does not run either
        return set(), set()
    read, written = set(), set()
    for step in dis.get_instructions(code):
        if step.opname in _LOADS and step.argval not in written:
            read.add(step.argval)
        elif step.opname in ("STORE_NAME", "STORE_GLOBAL"):
            written.add(step.argval)
    read |= _read_by_functions(code) - written
    return _public(read), _public(written)


def _read_by_functions(code: CodeType) -> set[str]:
    read = set()
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            read |= {step.argval for step in dis.get_instructions(inner) if step.opname in _LOADS}
            read |= _read_by_functions(inner)
    return read


def _public(names: set[str]) -> set[str]:
    return {name for name in names if not name.startswith("__")}
