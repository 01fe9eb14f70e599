"""What programs may rely on. A release adds lines to public_surface.txt, and removes none."""

import inspect
import typing
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import queuelib
from queuelib.runner import cli
from queuelib.study import catalogue

ARGUMENTS = {"forecast": (2,)}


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


def small_results():
    rng = np.random.default_rng(0)
    starts = rng.uniform(0, 300, 1500)
    ends = starts + rng.exponential(4, 1500)
    days = np.arange(20.0, 300)
    counts = (starts < days[:, np.newaxis]).sum(1) - (ends < days[:, np.newaxis]).sum(1)
    law, x = stats.expon(scale=4), rng.normal(size=len(days))
    yield "fit_censored_demand", queuelib.fit_censored_demand(counts - counts.min() + 0.5, x, rng=0)
    yield "fit_rates_from_counts", queuelib.fit_rates_from_counts(counts)
    admitted = np.histogram(starts, days)[0]
    yield "fit_rates_from_counts", queuelib.fit_rates_from_counts(counts, admissions=admitted)
    yield "fit_rates_from_spells", queuelib.fit_rates_from_spells(starts, ends)
    yield "fit_arrivals", queuelib.fit_arrivals(days, counts, service=law, knots=2)
    goal = queuelib.fit_arrivals(days, counts, service=law, knots=2, method="l1")
    yield "fit_arrivals", goal
    yield "fit_sojourn", queuelib.fit_sojourn(starts, ends)


def table_surface():
    """The columns of each table that a result holds, or returns when asked with few arguments."""
    for name, result in small_results():
        for attribute in {*dir(result)} - {"plot"}:
            if attribute.startswith("_"):
                continue
            try:
                table = getattr(result, attribute)
                table = table(*ARGUMENTS.get(attribute, ())) if callable(table) else table
            except (AttributeError, TypeError, ValueError):  # not offered by this method
                continue
            if isinstance(table, pd.DataFrame) and attribute != "cov_params":
                yield f"{name}().{attribute}[{', '.join(map(str, table.columns))}]"


def command_surface():
    for command, parser in cli._parser()._subparsers._group_actions[0].choices.items():
        for action in parser._actions:
            yield f"queuelib {command} {' '.join(action.option_strings) or action.metavar}"
    for notebook in catalogue.select([]):
        yield from (f"notebook {notebook.name} -p {name}" for name in notebook.parameters)


def test_the_public_surface_is_the_pinned_one():
    pinned = Path(__file__).with_name("public_surface.txt").read_text("utf-8").splitlines()
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        assert {*python_surface(), *table_surface(), *command_surface()} == set(pinned)
