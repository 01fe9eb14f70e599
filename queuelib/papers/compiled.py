"""The one way that sequential loops are compiled."""

import ast
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba

from queuelib.locations import PACKAGE

Function = TypeVar("Function", bound=Callable[..., object])

# Each file as it was when this process loaded it, which is what its kernels are compiled from.
_loaded: dict[Path, bytes] = {}


def kernel(function: Function) -> Function:
    """Compile `function` with numba, keeping the machine code on disk where that is possible.

    numba checks only the function's own file for changes, though the machine code also holds the
    kernels and constants that it imports. It names its files after the function, so the function
    carries a digest of all those sources in its name while the cache is set up.
    """
    return _compile(function, forceinline=False)


def inlined_kernel(function: Function) -> Function:
    """Compile a `kernel` that its callers absorb, so that their loops can share its work."""
    return _compile(function, forceinline=True)


def _compile(function: Function, *, forceinline: bool) -> Function:
    # No kernel is passed to another as an argument, which is all that the C wrapper is for.
    options = {"nogil": True, "no_cfunc_wrapper": True, "forceinline": forceinline}
    name = function.__qualname__
    try:
        function.__qualname__ = f"{name}_{_digest(Path(function.__code__.co_filename))}"
        return cast(Function, numba.njit(cache=True, **options)(function))
    except (RuntimeError, OSError):  # no folder is writable, or the function has no file
        return cast(Function, numba.njit(**options)(function))
    finally:
        function.__qualname__ = name


def _digest(file: Path) -> str:
    """Hash a file with every file of this package that it imports, directly or not."""
    _loaded[file] = file.read_bytes()
    files = [file]
    for each in files:  # grows as imports are found
        if each not in _loaded:
            _loaded[each] = each.read_bytes()
        files += [found for found in _imports(_loaded[each]) if found not in files]
    return hashlib.sha256(b"".join(_loaded[each] for each in files)).hexdigest()[:16]


@cache
def _imports(source: bytes) -> list[Path]:
    modules = []
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            modules += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    stems = [PACKAGE.parent.joinpath(*module.split(".")) for module in modules]
    files = {file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py")}
    return sorted(file for file in files if file.is_relative_to(PACKAGE) and file.is_file())
