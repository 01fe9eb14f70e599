"""Blanghaps, Nov and Weiss (2013): sojourn times from unpaired arrivals and departures.

================  ============================================================================
latest_arrival    the estimator in plain NumPy: the gaps, eq. 5, and its forms, eq. 6 and 7-8
gate_log          its compiled twin, for studies of many samples and for long records
convex_minorant   the twin's isotonic regression
errors            the criterion of eq. 9, and the cutoffs of Table 1
load              section 3: the visible queue of eq. 10, and the adaptive r
simulation        section 4: the queue, and the three laws of the stay
================  ============================================================================
"""
