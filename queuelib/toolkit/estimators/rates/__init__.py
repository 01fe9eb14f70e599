"""Arrival and service rates of an infinite-server queue, from head-counts or from spells.

Prieger (2005): arrivals are Poisson, stays are exponential, and each rate is constant within a
period and equal to ``exp(-x'coefficients)``. A census that comes with its admissions needs none
of that: see `convolution`.
"""

from queuelib.toolkit.estimators.rates.admissions_result import AdmissionsFit
from queuelib.toolkit.estimators.rates.fit import fit_rates_from_counts, fit_rates_from_spells
from queuelib.toolkit.estimators.rates.result import RatesFit

__all__ = ["AdmissionsFit", "RatesFit", "fit_rates_from_counts", "fit_rates_from_spells"]
