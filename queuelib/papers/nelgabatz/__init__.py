"""Blanghaps, Nov and Weiss (2013): sojourn times from unpaired arrivals and departures.

- `latest_arrival`: the estimator in plain NumPy: the gaps, the raw estimate (eq. 5), and its
  supremum and isotonic forms (eq. 6 and 7-8). Start here.
- `errors`: the criterion of eq. 9, and the cutoffs of Table 1.
- `load`: section 3: the visible queue of eq. 10, and the adaptive r.
- `simulation`: section 4: the queue, and the three laws of the stay.
- `gate_log`, with `monotone` and `sorting`: the estimator's compiled twin, for the large studies.
"""
