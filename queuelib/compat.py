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

# These have another name, and so have their modules, unless `MOVED` says otherwise.
RENAMED = {
    "arrivals": "toolkit.estimators.arrivals",
    "fluid": "toolkit.estimators.demand",
    "rates": "toolkit.estimators.rates",
    "sojourn": "toolkit.estimators.sojourn",
    "replication": "study",
}

# Each other released module, and where its names are now: a module, which is searched for them, or
# "old name = module:new name". All paths are within `queuelib`.
MOVED = {
    "arrivals.checks": ["toolkit.estimators.arrivals.dispersion"],
    "arrivals.goal": ["toolkit.estimators.arrivals.least_absolute"],
    "arrivals.problem": [
        "toolkit.estimators.arrivals.regression",
        "Estimate = toolkit.estimators.arrivals.regression:Solution",
    ],
    "arrivals.simulation": ["papers.patterson.simulation"],
    "arrivals.squares": ["toolkit.estimators.arrivals.least_squares"],
    "catalogue": ["study.catalogue"],
    "cli": ["runner.cli"],
    "compiled": ["papers.compiled"],
    "datasets": ["study.datasets"],
    "fluid.checks": ["toolkit.estimators.demand.checks", "toolkit.estimators.demand.series"],
    "fluid.demand": ["toolkit.estimators.demand.gibbs"],
    "fluid.dm": ["papers.fendick_2013.dm", "toolkit.estimators.demand.dm_summary"],
    "fluid.gmsi": ["papers.fendick_2011.gmsi"],
    "fluid.jobs": ["papers.fendick_2013.jobs"],
    "fluid.laws": ["papers.fendick_2013.laws"],
    "fluid.likelihood": [
        "toolkit.estimators.demand.likelihood",
        "Estimate = toolkit.estimators.demand.likelihood:Maximum",
    ],
    "fluid.monthly": ["toolkit.reading.fred", "study.datasets"],
    "fluid.net_input": ["papers.fendick_2013.net_input"],
    "fluid.reflection": ["papers.fendick_2011.reflection"],
    "fluid.simulation": ["papers.fendick_2013.simulation"],
    "fluid.transient": ["papers.fendick_2011.transient", "toolkit.estimators.transient"],
    "inputs": ["toolkit.estimators.inputs", "arguments"],
    "papers.arguments": ["arguments"],
    "periods": ["toolkit.estimators.times", "toolkit.estimators.covariates"],
    "rates.newton": [
        "toolkit.estimators.rates.newton",
        "Estimate = toolkit.estimators.rates.newton:Optimum",
    ],
    "rates.simulation": ["papers.prieger.simulation"],
    "rates.spells": [
        "toolkit.estimators.rates.spells",
        "split_spells = toolkit.estimators.rates.released:split_spells",
    ],
    "rates.study": ["toolkit.estimators.rates.released", "study.stand_ins"],
    "rates.transition": ["papers.prieger.transition", "toolkit.estimators.rates.pooling"],
    "toolkit.reading.series": [
        "toolkit.reading.periods",
        "toolkit.estimators.times",
        "toolkit.your_data.rates.spells",
    ],
    "replication.claims": ["study.claims", "study.verdicts"],
    "replication.execute": ["runner.execute"],
    "replication.montecarlo": ["study.montecarlo", "study.workers"],
    "replication.report": ["runner.report"],
    "replication.runner": ["runner.commands"],
    "replication.scorecard": ["runner.scorecard"],
    "replication.scoring": ["study.verdicts", "study.comparison"],
    "replication.store": ["runner.store", "study.identity"],
    "replication.your_data": [
        "toolkit.your_data.released",
        "toolkit.your_data.wording",
        "toolkit.estimators.plotting",
        "toolkit.estimators.times",
    ],
    "sojourn.latest_arrival": ["papers.nelgabatz.gate_log", "papers.nelgabatz.latest_arrival"],
    "sojourn.load": ["papers.nelgabatz.load"],
    "sojourn.monotone": ["papers.nelgabatz.monotone"],
    "sojourn.simulation": ["papers.nelgabatz.simulation"],
    "sojourn.spectral": [
        "toolkit.estimators.sojourn.spectral",
        "Estimate = toolkit.estimators.sojourn.spectral:SpectralEstimate",
    ],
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
    homes = LEFT.get(path) or _homes(path)
    renamed = dict(home.split(" = ") for home in homes if " = " in home)
    if name in renamed:
        home, _, new_name = renamed[name].partition(":")
        return getattr(import_module(f"queuelib.{home}"), new_name)
    for home in homes:
        if " = " not in home and not name.startswith("__"):
            module = import_module(f"queuelib.{home}")
            if hasattr(module, name):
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
    if path in MOVED or package not in RENAMED or "." in module or module.startswith("_"):
        return MOVED.get(path, [])
    home = f"{RENAMED[package]}{dot}{module}"
    return [home] if find_spec(f"queuelib.{home}") else []


def _in_toolkit(path: str) -> bool:
    return path.partition(".")[0] in IN_TOOLKIT and bool(find_spec(f"queuelib.toolkit.{path}"))


def install() -> None:
    """Let the released paths be imported, ahead of any stale folder that an upgrade left."""
    sys.meta_path.insert(0, _Importer())
