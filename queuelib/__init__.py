"""Infer what a queue hides: lost demand, arrival and service rates, input curves and time spent.

The names in ``__all__`` are the stable interface. The modules behind them serve the notebooks.
"""

from importlib import import_module

TYPE_CHECKING = False  # type checkers take it as true; this spares the import of `typing`
if TYPE_CHECKING:
    from queuelib.arrivals import fit_arrivals
    from queuelib.fluid import fit_censored_demand, transient_queue
    from queuelib.inputs import AssumptionWarning, ConvergenceWarning
    from queuelib.rates import fit_rates_from_counts, fit_rates_from_spells
    from queuelib.reading import read_table
    from queuelib.sojourn import fit_sojourn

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
    "AssumptionWarning": "inputs",
    "ConvergenceWarning": "inputs",
    "fit_arrivals": "arrivals",
    "fit_censored_demand": "fluid",
    "fit_rates_from_counts": "rates",
    "fit_rates_from_spells": "rates",
    "fit_sojourn": "sojourn",
    "read_table": "reading",
    "transient_queue": "fluid",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'queuelib' has no attribute {name!r}")
    return getattr(import_module(f"queuelib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
