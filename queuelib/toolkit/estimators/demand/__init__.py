"""From stock levels to censored demand: the Gaussian fluid queues of Fendick (2011, 2013)."""

from queuelib.toolkit.estimators.demand.fit import fit_censored_demand
from queuelib.toolkit.estimators.demand.result import CensoredDemandFit
from queuelib.toolkit.estimators.transient import TransientQueue, transient_queue

__all__ = ["CensoredDemandFit", "TransientQueue", "fit_censored_demand", "transient_queue"]
