"""The one table that keeps released import paths alive.

The notebooks that ``queuelib copy`` handed out import modules that have since moved. Nothing in
the project itself uses these paths.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each released module, and where its names are now: a module, which is searched for them, or
# "old name = module:new name". All paths are within `queuelib`.
MOVED = {
    "arrivals": ["estimators.arrivals"],
    "arrivals.checks": ["estimators.arrivals.dispersion"],
    "arrivals.clock": ["estimators.arrivals.clock"],
    "arrivals.fit": ["estimators.arrivals.fit"],
    "arrivals.gls": ["estimators.arrivals.gls"],
    "arrivals.goal": ["estimators.arrivals.least_absolute"],
    "arrivals.knots": ["estimators.arrivals.knots"],
    "arrivals.model": ["estimators.arrivals.model"],
    "arrivals.problem": [
        "estimators.arrivals.regression",
        "Estimate = estimators.arrivals.regression:Solution",
    ],
    "arrivals.result": ["estimators.arrivals.result"],
    "arrivals.service": ["estimators.arrivals.service"],
    "arrivals.simulation": ["papers.patterson.simulation"],
    "arrivals.squares": ["estimators.arrivals.least_squares"],
    "arrivals.weights": ["estimators.arrivals.weights"],
    "catalogue": ["study.catalogue"],
    "cli": ["runner.cli"],
    "compiled": ["papers.compiled"],
    "datasets": ["study.datasets"],
    "fluid": ["estimators.demand"],
    "fluid.checks": ["estimators.demand.checks", "estimators.demand.series"],
    "fluid.demand": ["estimators.demand.gibbs"],
    "fluid.dm": ["papers.fendick_2013.dm", "estimators.demand.dm_summary"],
    "fluid.filtering": ["estimators.demand.filtering"],
    "fluid.fit": ["estimators.demand.fit"],
    "fluid.gmsi": ["papers.fendick_2011.gmsi"],
    "fluid.jobs": ["papers.fendick_2013.jobs"],
    "fluid.laws": ["papers.fendick_2013.laws"],
    "fluid.likelihood": [
        "estimators.demand.likelihood",
        "Estimate = estimators.demand.likelihood:Maximum",
    ],
    "fluid.monthly": ["reading.fred", "study.datasets"],
    "fluid.net_input": ["papers.fendick_2013.net_input"],
    "fluid.prediction": ["estimators.demand.prediction"],
    "fluid.reflection": ["papers.fendick_2011.reflection"],
    "fluid.result": ["estimators.demand.result"],
    "fluid.series": ["estimators.demand.series"],
    "fluid.simulation": ["papers.fendick_2013.simulation"],
    "fluid.transient": ["papers.fendick_2011.transient", "estimators.transient"],
    "inputs": ["estimators.inputs", "papers.arguments"],
    "periods": ["estimators.times", "estimators.covariates"],
    "rates": ["estimators.rates"],
    "rates.checks": ["estimators.rates.checks"],
    "rates.counts": ["estimators.rates.counts"],
    "rates.fit": ["estimators.rates.fit"],
    "rates.newton": ["estimators.rates.newton", "Estimate = estimators.rates.newton:Optimum"],
    "rates.result": ["estimators.rates.result"],
    "rates.simulation": ["papers.prieger.simulation"],
    "rates.spells": [
        "estimators.rates.spells",
        "split_spells = estimators.rates.released:split_spells",
    ],
    "rates.study": ["estimators.rates.released", "study.stand_ins"],
    "rates.transition": ["papers.prieger.transition", "estimators.rates.pooling"],
    "rates.window": ["estimators.rates.window"],
    "reading.series": ["reading.periods", "estimators.times", "your_data.rates.spells"],
    "replication": ["study"],
    "replication.claims": ["study.claims", "study.verdicts"],
    "replication.execute": ["runner.execute"],
    "replication.figures": ["study.figures"],
    "replication.files": ["study.files"],
    "replication.mirror": ["study.mirror"],
    "replication.montecarlo": ["study.montecarlo", "study.workers"],
    "replication.report": ["runner.report"],
    "replication.runner": ["runner.commands"],
    "replication.scorecard": ["runner.scorecard"],
    "replication.scoring": ["study.verdicts", "study.comparison"],
    "replication.store": ["runner.store", "study.identity"],
    "replication.study": ["study.study"],
    "replication.your_data": [
        "your_data.released",
        "your_data.wording",
        "estimators.plotting",
        "estimators.times",
    ],
    "sojourn": ["estimators.sojourn"],
    "sojourn.calibration": ["estimators.sojourn.calibration"],
    "sojourn.checks": ["estimators.sojourn.checks"],
    "sojourn.fit": ["estimators.sojourn.fit"],
    "sojourn.gap_methods": ["estimators.sojourn.gap_methods"],
    "sojourn.histogram": ["estimators.sojourn.histogram"],
    "sojourn.intervals": ["estimators.sojourn.intervals"],
    "sojourn.latest_arrival": ["papers.nelgabatz.gate_log", "papers.nelgabatz.latest_arrival"],
    "sojourn.load": ["papers.nelgabatz.load"],
    "sojourn.monotone": ["papers.nelgabatz.monotone"],
    "sojourn.record": ["estimators.sojourn.record"],
    "sojourn.result": ["estimators.sojourn.result"],
    "sojourn.simulation": ["papers.nelgabatz.simulation"],
    "sojourn.smoothing": ["estimators.sojourn.smoothing"],
    "sojourn.spectral": [
        "estimators.sojourn.spectral",
        "Estimate = estimators.sojourn.spectral:SpectralEstimate",
    ],
    "sojourn.study": ["papers.nelgabatz.errors"],
    "sojourn.whittle": ["estimators.sojourn.whittle"],
}

# Modules that are still in place, and where to find the names that have left them.
LEFT = {
    "reading.columns": ["your_data.sojourn.shaping", "your_data.released"],
    "study.datasets": ["study.released"],
}


def look_up(path: str, name: str) -> object:
    """Return what the released module `path` called `name`."""
    if f"{path}.{name}" in MOVED:
        return import_module(f"queuelib.{path}.{name}")
    homes = (MOVED | LEFT)[path]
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
    """Makes a module for each path of the table, which looks its names up when they are used."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, inside = name.partition(".")
        if package != "queuelib" or inside not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        path = module.__name__.removeprefix("queuelib.")
        vars(module)["__getattr__"] = lambda name: look_up(path, name)


def install() -> None:
    """Let the released paths be imported, ahead of any stale folder that an upgrade left."""
    sys.meta_path.insert(0, _Importer())
