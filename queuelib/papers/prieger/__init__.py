"""Prieger (2005): arrival and service rates from head-counts, or from complete spells.

=================  ====================================================================
``model.py``       the two rates (eq. 15-16)
``spells.py``      the likelihood of spells and its variance (eq. 8-14)
``counts.py``      the likelihood of counts, its gradient and the BFGS fit (eq. 38-43)
``simulation.py``  paths of the queue
``experiment.py``  one round of the Monte Carlo study (section 5)
``transition.py``  eq. 38 compiled, for counts of any size
``fast_fits.py``   both fits compiled, for the study's tens of thousands of paths
=================  ====================================================================
"""
