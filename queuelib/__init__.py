"""Infer what a queue hides: lost demand, arrival and service rates, input curves and time spent.

The names in ``__all__`` are the stable interface. The modules behind them serve the notebooks.
"""

from importlib import import_module

from queuelib import compat

compat.install()

TYPE_CHECKING = False  # type checkers take it as true; this spares the import of `typing`
if TYPE_CHECKING:
    from queuelib.errors import InputError
    from queuelib.toolkit.estimators.arrivals import fit_arrivals
    from queuelib.toolkit.estimators.demand import fit_censored_demand
    from queuelib.toolkit.estimators.inputs import AssumptionWarning, ConvergenceWarning
    from queuelib.toolkit.estimators.rates import fit_rates_from_counts, fit_rates_from_spells
    from queuelib.toolkit.estimators.sojourn import fit_sojourn
    from queuelib.toolkit.estimators.transient import transient_queue
    from queuelib.toolkit.reading import read_table

__all__ = [
    "AssumptionWarning",
    "ConvergenceWarning",
    "InputError",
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
    "AssumptionWarning": "toolkit.estimators.inputs",
    "ConvergenceWarning": "toolkit.estimators.inputs",
    "InputError": "errors",
    "fit_arrivals": "toolkit.estimators.arrivals",
    "fit_censored_demand": "toolkit.estimators.demand",
    "fit_rates_from_counts": "toolkit.estimators.rates",
    "fit_rates_from_spells": "toolkit.estimators.rates",
    "fit_sojourn": "toolkit.estimators.sojourn",
    "read_table": "toolkit.reading",
    "transient_queue": "toolkit.estimators.transient",
}


def __getattr__(name: str) -> object:
    if name in compat.MOVED or name in compat.IN_TOOLKIT:
        return import_module(f"queuelib.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'queuelib' has no attribute {name!r}")
    return getattr(import_module(f"queuelib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
