"""Keeps released import paths alive.

The notebooks that ``queuelib copy`` handed out import modules that have since moved. Nothing in
the project itself uses these paths.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

# These packages, with all that is in them, are now inside `toolkit`.
IN_TOOLKIT = ("estimators", "reading", "your_data")

# A released module of each of these packages is now the module of that name in one of its places.
PLACES = {
    "arrivals": ["toolkit.estimators.arrivals", "papers.patterson"],
    "fluid": ["toolkit.estimators.demand", "papers.fendick_2011", "papers.fendick_2013"],
    "rates": ["toolkit.estimators.rates", "papers.prieger"],
    "sojourn": ["toolkit.estimators.sojourn", "papers.nelgabatz"],
    "replication": ["study", "runner"],
}

# The other modules in which to look for a released module's names. All are within `queuelib`.
MOVED = {
    "arrivals.goal": ["toolkit.estimators.arrivals.least_absolute"],
    "arrivals.problem": ["toolkit.estimators.arrivals.regression"],
    "arrivals.squares": ["toolkit.estimators.arrivals.least_squares"],
    "catalogue": ["study.catalogue"],
    "cli": ["runner.cli"],
    "compiled": ["papers.compiled"],
    "datasets": ["study.datasets"],
    "fluid.checks": ["toolkit.estimators.demand.series"],
    "fluid.demand": ["toolkit.estimators.demand.gibbs"],
    "fluid.dm": ["toolkit.estimators.demand.dm_summary"],
    "fluid.monthly": ["toolkit.reading.fred", "study.datasets"],
    "fluid.transient": ["toolkit.estimators.transient"],
    "inputs": ["toolkit.estimators.inputs", "arguments"],
    "papers.arguments": ["arguments"],
    "periods": ["toolkit.estimators.times", "toolkit.estimators.covariates"],
    "rates.spells": ["toolkit.estimators.rates.released"],
    "rates.study": ["toolkit.estimators.rates.released", "study.stand_ins"],
    "rates.transition": ["toolkit.estimators.rates.counts"],
    "toolkit.reading.series": [
        "toolkit.reading.periods",
        "toolkit.estimators.times",
        "toolkit.your_data.rates.spells",
    ],
    "replication.claims": ["study.verdicts"],
    "replication.montecarlo": ["study.workers"],
    "replication.runner": ["runner.commands"],
    "replication.scoring": ["study.verdicts", "study.comparison"],
    "replication.store": ["study.identity", "runner.entries", "runner.records"],
    "replication.your_data": [
        "toolkit.your_data.released",
        "toolkit.your_data.wording",
        "toolkit.estimators.plotting",
        "toolkit.estimators.times",
    ],
    "sojourn.calibration": ["toolkit.estimators.sojourn.gap_methods"],
    "sojourn.latest_arrival": ["papers.nelgabatz.gate_log"],
    "sojourn.study": ["papers.nelgabatz.errors"],
}

# Modules that are still in place, and where to find the names that have left them.
LEFT = {
    "toolkit.reading.columns": ["toolkit.your_data.sojourn.shaping", "toolkit.your_data.released"],
    "study.datasets": ["study.released", "toolkit.reading.fred"],
}


def look_up(path: str, name: str) -> object:
    """Return what the released module `path` called `name`."""
    if _homes(f"{path}.{name}"):
        return import_module(f"queuelib.{path}.{name}")
    for home in LEFT.get(path) or _homes(path):
        module = import_module(f"queuelib.{home}")
        if not name.startswith("__") and hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module 'queuelib.{path}' has no attribute {name!r}")


class _Importer:
    """Gives a released path its module in `toolkit`, or one that looks up where its names went."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, inside = name.partition(".")
        if package == "queuelib" and (_homes(inside) or _in_toolkit(inside)):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        path = module.__name__.removeprefix("queuelib.")
        if _homes(path):
            vars(module)["__getattr__"] = lambda name: look_up(path, name)
        else:  # the same module under a second name, so that its classes are the same too
            sys.modules[module.__name__] = import_module(f"queuelib.toolkit.{path}")


def _homes(path: str) -> list[str]:
    """List where the names of a released module went: nowhere, if there was no such module."""
    package, dot, module = path.partition(".")
    places = [] if "." in module or module.startswith("_") else PLACES.get(package, [])
    namesakes = [f"{place}{dot}{module}" for place in places]
    return MOVED.get(path, []) + [home for home in namesakes if find_spec(f"queuelib.{home}")]


def _in_toolkit(path: str) -> bool:
    return path.partition(".")[0] in IN_TOOLKIT and bool(find_spec(f"queuelib.toolkit.{path}"))


def install() -> None:
    """Let the released paths be imported, ahead of any stale folder that an upgrade left."""
    sys.meta_path.insert(0, _Importer())
