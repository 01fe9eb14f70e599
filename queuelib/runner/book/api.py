"""Complete the API page with the docstrings of the public functions and of their results."""

import inspect
import re
import typing

import queuelib


def with_docstrings(page: str) -> str:
    """Follow each section of `page` with the reference for the public names in its heading."""
    parts, documented = [], set()
    for section in re.split(r"(?m)^(?=## )", page):
        names = re.findall(r"`(\w+)`", section.partition("\n")[0])
        public = [name for name in names if name in queuelib.__all__]
        directives = [_directive(name) for name in public]
        for result in (each for name in public for each in _results(name)):
            if result not in documented:
                documented.add(result)
                path = f"{result.__module__}.{result.__name__}"
                directives.append(f".. autoclass:: {path}()\n   :members:\n   :inherited-members:")
        parts += [section, *(f"```{{eval-rst}}\n{each}\n```\n" for each in directives)]
    return "\n".join(parts)


def _directive(name: str) -> str:
    kind = "function" if inspect.isfunction(getattr(queuelib, name)) else "exception"
    return f".. auto{kind}:: queuelib.{name}"


def _results(name: str) -> list[type]:
    """List the project's own classes that a public function returns."""
    returned = typing.get_type_hints(getattr(queuelib, name)).get("return", object)
    options = typing.get_args(returned) or [returned]
    return [each for each in options if each.__module__.startswith("queuelib.")]
