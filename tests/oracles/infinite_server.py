"""Plain, slow versions of the infinite-server queue, which share no code with queuelib.rates."""

import ciw
import numpy as np
from scipy import linalg


def step_counts(arrival, service, rng, start=0):
    """Draw counts period by period, as binomial survivors plus Poisson newcomers."""
    counts = [start]
    for lam, mu in zip(arrival, service, strict=True):
        counts.append(
            rng.binomial(counts[-1], np.exp(-mu)) + rng.poisson(-lam / mu * np.expm1(-mu))
        )
    return np.array(counts, dtype=float)


def forward_matrix(arrival, service, states=70):
    """Solve the forward equation over one period."""
    jumps = np.diag(np.full(states - 1, arrival), 1) + np.diag(service * np.arange(1, states), -1)
    return linalg.expm(jumps - np.diag(jumps.sum(axis=1)))


def forward_llf(counts, arrival, service):
    """Filter the counts through the forward equation, period by period."""
    total, law = 0.0, None
    for t, count in enumerate(counts):
        if law is not None:
            law = law @ forward_matrix(arrival[t - 1], service[t - 1])
        if not np.isnan(count):
            total += 0 if law is None else np.log(law[int(count)])
            law = np.eye(70)[int(count)]
    return total


def ciw_spells(arrival, service, periods, seed):
    """Simulate with Ciw. `arrival` is a number or a repeating cycle. Returns starts and ends."""
    ciw.seed(seed)
    if np.isscalar(arrival):
        arrivals = ciw.dists.Exponential(arrival)
    else:
        arrivals = ciw.dists.PoissonIntervals(arrival, list(range(1, len(arrival) + 1)), periods)
    network = ciw.create_network(
        arrival_distributions=[arrivals],
        service_distributions=[ciw.dists.Exponential(service)],
        number_of_servers=[float("inf")],
    )
    queue = ciw.Simulation(network)
    queue.simulate_until_max_time(periods)
    return np.array([(r.arrival_date, r.exit_date) for r in queue.get_all_records()]).T


def birdepy_fit(counts):
    """Fit constant rates with BirDePy, skipping missing counts."""
    import birdepy

    times = np.flatnonzero(~np.isnan(counts))
    bounds = [[1e-6, 100], [1e-6, 10]]
    sizes = counts[times].astype(int).tolist()
    return birdepy.estimate(times.tolist(), sizes, [4, 0.4], bounds, model="M/M/inf")
