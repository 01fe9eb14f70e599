"""Patterson: regression estimates of the input to an M(t)/G/inf system.

=====================  ==============================================================
``design.py``          the mean count under a step rate (eq. 5-6), and Table 1
``least_absolute.py``  the goal programme (eq. 10), its degeneracy and its sensitivity
``least_squares.py``   the regression (eq. 1 and 9) by least squares, and its tests
``simulation.py``      the queue itself, customer by customer
=====================  ==============================================================
"""
