"""Infer what a queue hides: lost demand, arrival and service rates, input curves and time spent.

The names in ``__all__`` are the stable interface. The modules behind them serve the notebooks.
"""

from importlib import import_module

from queuelib import compat

compat.install()

TYPE_CHECKING = False  # type checkers take it as true; this spares the import of `typing`
if TYPE_CHECKING:
    from queuelib.estimators.arrivals import fit_arrivals
    from queuelib.estimators.demand import fit_censored_demand
    from queuelib.estimators.inputs import AssumptionWarning, ConvergenceWarning
    from queuelib.estimators.rates import fit_rates_from_counts, fit_rates_from_spells
    from queuelib.estimators.sojourn import fit_sojourn
    from queuelib.estimators.transient import transient_queue
    from queuelib.reading import read_table

__all__ = [
    "AssumptionWarning",
    "ConvergenceWarning",
    "fit_arrivals",
    "fit_censored_demand",
    "fit_rates_from_counts",
    "fit_rates_from_spells",
    "fit_sojourn",
    "read_table",
    "transient_queue",
]

# Loaded on first use, so that the command line starts without NumPy.
_HOMES = {
    "AssumptionWarning": "estimators.inputs",
    "ConvergenceWarning": "estimators.inputs",
    "fit_arrivals": "estimators.arrivals",
    "fit_censored_demand": "estimators.demand",
    "fit_rates_from_counts": "estimators.rates",
    "fit_rates_from_spells": "estimators.rates",
    "fit_sojourn": "estimators.sojourn",
    "read_table": "reading",
    "transient_queue": "estimators.transient",
}


def __getattr__(name: str) -> object:
    if name in compat.MOVED:
        return import_module(f"queuelib.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'queuelib' has no attribute {name!r}")
    return getattr(import_module(f"queuelib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
