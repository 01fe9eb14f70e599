"""What programs may rely on. A release adds lines to public_surface.txt, and removes none."""

import inspect
import typing
from pathlib import Path

import queuelib
from queuelib.runner import cli
from queuelib.study import catalogue


def arguments(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name}({where}: {parameter.name}{default})"


def python_surface():
    for name in queuelib.__all__:
        yield name
        if not inspect.isfunction(function := getattr(queuelib, name)):
            continue
        yield from arguments(name, function)
        returned = typing.get_type_hints(function)["return"]
        for result in typing.get_args(returned) or [returned]:
            if not result.__module__.startswith("queuelib"):
                continue
            for attribute in {*dir(result), *result.__dataclass_fields__}:
                if not attribute.startswith("_"):
                    yield f"{name}().{attribute}"
                    if inspect.isfunction(method := getattr(result, attribute, None)):
                        yield from arguments(f"{name}().{attribute}", method)


def command_surface():
    for command, parser in cli._parser()._subparsers._group_actions[0].choices.items():
        for action in parser._actions:
            yield f"queuelib {command} {' '.join(action.option_strings) or action.metavar}"
    for notebook in catalogue.select([]):
        yield from (f"notebook {notebook.name} -p {name}" for name in notebook.parameters)


def test_the_public_surface_is_the_pinned_one():
    pinned = Path(__file__).with_name("public_surface.txt").read_text().splitlines()
    assert {*python_surface(), *command_surface()} == set(pinned)
