"""Plain, slow ways to the likelihood and the censored demand of a stock series."""

import numpy as np
from scipy import integrate, stats

from queuelib.papers.fendick_2013.laws import censored_isf, log_density
from queuelib.papers.fendick_2013.net_input import NetInput
from queuelib.papers.fendick_2013.simulation import simulate_queue


def simulate(periods, rng, *, rho=-0.1, theta=1.1, tau=0.1, memory=3, omega=1.0):
    """Return the stock and the censored demand of the paper's queue, after a warm-up."""
    model = NetInput.single(rho=rho, theta=theta, tau=tau, memory=memory)
    path = simulate_queue(model, periods + memory + 50, start=0.1, omega=omega, rng=rng)
    return path.stock[memory + 50 :], np.r_[0, path.censored[memory + 51 :]]


def simulate_driven(push, rng, *, rho=-0.1, theta=1.1, tau=0.1, memory=3, omega=1.0):
    """The same from an empty start, with `push` added to each period's expected net input."""
    pull = tau / (theta - memory * tau)
    z, stock, lost = [rho] * memory, [0.0], [0.0]
    for extra in push:
        mean = rho + extra - pull * (sum(z[-memory:]) - memory * rho)
        z.append(rng.normal(mean, np.sqrt(theta * (1 - pull))))
        rise = (z[-1] + np.sqrt(z[-1] ** 2 + 2 * omega * theta * rng.exponential())) / 2
        lost.append(max(rise - (stock[-1] + z[-1]), 0))
        stock.append(max(rise, stock[-1] + z[-1]))
    return np.array(stock), np.array(lost)


def period_by_quadrature(start, end, mean, variance, spread):
    """Return the log density of `end`, and the net input's mean and variance, from eq. 6.2."""
    normal, top = stats.norm(mean, np.sqrt(variance)), end - start

    def moment(power):
        def weight(z):
            rise = (4 * end - 2 * z) / spread * np.exp(-2 * end * (end - z) / spread)
            return z**power * normal.pdf(z) * rise

        low = min(top, mean) - 12 * np.sqrt(variance)
        atom = top**power * normal.pdf(top) * -np.expm1(-2 * end * start / spread)
        return atom + integrate.quad(weight, low, top, epsabs=0, epsrel=1e-10)[0]

    mass, first, second = map(moment, range(3))
    return np.log(mass), first / mass, second / mass - (first / mass) ** 2


def particle_filter(stock, rho, theta, tau, omega, memory, *, particles, rng):
    """Return a fully adapted particle filter's log-likelihood, and its draws of all demand."""
    pull = tau / (theta - memory * tau)
    law = theta * (1 - pull), omega * theta
    recent = rng.multivariate_normal([rho] * memory, theta * np.eye(memory) - tau, particles)
    demands, parents, llf = [], [], 0.0
    for start, end in zip(stock[:-1], stock[1:], strict=True):
        drift = rho - pull * (recent - rho).sum(axis=1)
        weights = np.exp(np.vectorize(log_density)(end, start, drift, *law))
        llf += np.log(weights.mean())
        spokes = (rng.random() + np.arange(particles)) / particles
        kept = np.searchsorted(np.cumsum(weights)[:-1] / weights.sum(), spokes)
        demand = np.vectorize(censored_isf)(
            1 - rng.random(particles), end, start, drift[kept], *law
        )
        recent = np.c_[recent[kept, 1:], end - start - demand]
        demands.append(demand)
        parents.append(kept)
    line = np.arange(particles)
    for n in reversed(range(len(demands))):
        demands[n], line = demands[n][line], parents[n][line]
    return llf, np.array(demands)


def restock(demand, *, up_to, every=1, reorder_at=np.inf, lead=0, quantity=None):
    """Put `demand` through a reorder rule, and return each period's closing stock and loss.

    At every `every`-th opening, if stock and orders come to `reorder_at` or less, an order is
    placed for `quantity`, or else to bring them to `up_to`. It arrives `lead` openings later. The
    three levels may vary by period. Both results have an entry in front for the opening stock.
    """
    up_to, reorder_at, quantity = (
        np.broadcast_to(level, len(demand)) for level in (up_to, reorder_at, quantity)
    )
    stock, lost, due = [float(up_to[0])], [0.0], np.zeros(len(demand) + lead)
    for n, wanted in enumerate(demand):
        position = stock[-1] + due[n : n + lead].sum()
        if n % every == 0 and position <= reorder_at[n]:
            due[n + lead] += quantity[n] or max(up_to[n] - position, 0)
        on_hand = stock[-1] + due[n]
        stock.append(max(on_hand - wanted, 0))
        lost.append(max(wanted - on_hand, 0))
    return np.array(stock), np.array(lost)
