# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A step function is enough
#
# Reproduces the theory in Patterson's paper on inputs to an M(t)/G/∞ system: the design matrix of
# Table 1 and the convergence of eq. 8. We can count how many are in a system, but not how many
# came in. The paper's idea is to replace the unknown arrival rate by a step function, which makes
# the counts a linear regression on the steps' heights. How much does that replacement cost?
#
# Arrivals are Poisson with rate $\lambda(t)$ from time 0. Each stays for an independent time with
# distribution function $B$, and nobody waits. The number present, $N(t)$, is then Poisson with mean
#
# $$E\,N(t) = \int_0^t \lambda(x)\,[1 - B(t - x)]\,dx.$$
#
# If the rate is $\lambda_j$ between the knots $t_{j-1}$ and $t_j$, the mean is linear in the rates:
#
# $$g^k(t) = \sum_{j=1}^k \lambda_j\,x_j(t), \qquad
#   x_j(t) = \int_{\min(t,\,t_{j-1})}^{\min(t,\,t_j)} [1 - B(t - x)]\,dx.$$

# %% tags=["parameters"]
seed = 0  # seed of every random draw
horizon = 60.0  # length of the season, in days
mean_stay = 10.0  # mean time in the system, in days
doublings = 8  # the number of steps doubles this many times, from 4
paths = 5000  # simulated queues behind the check of the Poisson law
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import integrate, stats

from queuelib.estimators.arrivals.model import design_matrix
from queuelib.estimators.arrivals.service import from_law
from queuelib.papers.patterson.simulation import simulate_counts
from queuelib.study import Study

study = Study("patterson/convergence", globals())

# %% [markdown]
# ## Table 1: the design matrix
#
# Row $i$ and column $j$ hold $x_j(t_i)$: how many of those who arrive in interval $j$, at rate 1,
# are present at the $i$-th measurement. The paper gives the entries as integrals. We take three
# laws of stay with one mean, and show the matrix for the first, with four intervals.

# %%
laws = {
    "exponential": stats.expon(scale=mean_stay),
    "uniform": stats.uniform(mean_stay / 2, mean_stay),
    "Pareto": stats.lomax(1.5, scale=mean_stay / 2),
}
services = {name: from_law(law, horizon) for name, law in laws.items()}
knots, days = np.linspace(0, horizon, 5), np.linspace(0, horizon, 9)[1:]
designs = {name: design_matrix(days, knots, services[name]).toarray() for name in laws}
intervals = pd.IntervalIndex.from_breaks(knots)
study.table(pd.DataFrame(designs["exponential"], pd.Index(days, name="day"), intervals), "table_01")

# %% [markdown]
# The library tabulates each law once. Direct quadrature of every entry is an independent check.


# %%
def by_quadrature(rate, law, day, start, end):
    start, end = min(start, day), min(end, day)
    kinks = np.clip(day - np.array(law.support()), start, end)
    return integrate.quad(lambda x: rate(x) * law.sf(day - x), start, end, points=kinks)[0]


agree = all(
    abs(designs[name][i, j] - by_quadrature(np.ones_like, law, day, *knots[j : j + 2])) < 1e-7
    for name, law in laws.items()
    for i, day in enumerate(days)
    for j in range(len(intervals))
)
study.score("design", f"every entry within 1e-7: {agree}", holds=agree)
study.show("design")

# %% [markdown]
# ## The steps' mean approaches the true mean
#
# The paper names no example, so we use a smooth season of our own. Each step takes the true rate
# at some point of its interval; the paper lets that point be anywhere.


# %%
def rate(t):
    return 0.2 + 2 * np.exp(-(((t / horizon - 0.45) / 0.18) ** 2))


def steps(count, where=0.5):
    knots = np.linspace(0, horizon, count + 1)
    return knots, rate(knots[:-1] + where * np.diff(knots))


def step_mean(name, times, count, where=0.5):
    knots, heights = steps(count, where)
    return design_matrix(times, knots, services[name]) @ heights


times = np.linspace(0, horizon, 38)
exact = {
    name: np.array([by_quadrature(rate, law, t, 0, t) for t in times]) for name, law in laws.items()
}

# %%
fig, (left, right) = plt.subplots(1, 2, sharex=True)
fine = np.linspace(0, horizon, 400)
left.plot(fine, rate(fine), "k")
right.plot(times, exact["exponential"], "k.", label="exact", zorder=3)
for count, colour in (3, "C0"), (6, "C1"), (24, "C2"):
    left.stairs(*steps(count)[::-1], baseline=None, color=colour, linewidth=1.5)
    right.plot(fine, step_mean("exponential", fine, count), colour, label=f"{count} steps")
left.set(title="Arrival rate", xlabel="day", ylabel="arrivals a day", ylim=0)
right.set(title="Mean number present", xlabel="day", ylabel="individuals")
right.legend()
study.figure(fig, "step_approximation", "Step rates, and the mean counts that they give.")

# %% [markdown]
# The paper proves convergence but gives no speed. We measure the largest error over time, and its
# order: an order of 2 means that twice the steps leave a quarter of the error.

# %%
counts = 4 * 2 ** np.arange(doublings + 1)
points = {"at mid-step": 0.5, "early in the step": 0.1}
errors = pd.DataFrame(
    {
        (point, name): [np.abs(step_mean(name, times, k, at) - exact[name]).max() for k in counts]
        for point, at in points.items()
        for name in laws
    },
    pd.Index(counts, name="steps"),
)
orders = np.log2(errors.iloc[-2] / errors.iloc[-1])
study.table(pd.concat([errors, orders.to_frame("order").T]), "convergence", digits=2)

# %%
fig, axes = plt.subplots(1, 2, sharey=True)
for ax, point in zip(axes, points, strict=True):
    for name, marker in zip(laws, "os^", strict=True):
        ax.loglog(counts, errors[point, name], marker=marker, label=f"{name} stay")
    ax.set(title=f"Rate taken {point}", xlabel="number of steps")
    ax.set_xticks(counts, counts)
    ax.minorticks_off()
axes[0].set(ylabel="largest error of the mean (individuals)")
axes[1].legend()
study.figure(fig, "convergence", "The error falls for every law, fastest with midpoint rates.")

# %% [markdown]
# ## So does the whole law
#
# Equal means give equal laws only if the counts are Poisson. We simulate the step queue customer by
# customer, and hold its count at mid-season against the Poisson law with mean $g^k$.

# %%
middle = times[[len(times) // 2]]
draws = study.replicate(
    lambda rng: simulate_counts(middle, *steps(6), laws["Pareto"], rng=rng)[0], paths, "paths"
)
poisson = stats.poisson(step_mean("Pareto", middle, 6)[0])
gap = max(abs(np.mean(draws <= n) - poisson.cdf(n)) for n in range(draws.max() + 1))
allowed = np.sqrt(np.log(2 / 0.01) / (2 * paths))  # the Dvoretzky-Kiefer-Wolfowitz 99% bound
study.score("poisson", f"largest gap {gap:.4f}, allowed {allowed:.4f}", holds=gap < allowed)
falling = (errors.diff().iloc[1:] < 0).all(axis=None) and orders.min() > 0.5
study.score("converges", f"orders {orders.min():.1f} to {orders.max():.1f}", holds=falling)
study.show("poisson", "converges")

# %% [markdown]
# The paper also describes $g^k$ as piecewise linear. If it were, its value halfway between two
# knots would lie on the chord.

# %%
start, half, end = step_mean("exponential", np.array([0, 0.5, 1]) * horizon / 4, 4)
bow = half / ((start + end) / 2) - 1
study.score("linear", f"{bow:.0%} above the chord", holds=abs(bow) < 1e-6)
study.finish()

# %% [markdown]
# ## What to conclude
#
# - The step approximation converges for light-tailed, bounded and heavy-tailed stays alike, and its
#   counts are Poisson, as the paper says.
# - A step's height is best read as the rate at its midpoint: the error is then of second order,
#   against first order elsewhere. Staying smooths the steps, so a few of them go a long way.
# - The mean count is linear in the rates, which is all that the regression needs. It is not linear
#   in time between knots.
#
# `patterson/lake_erie` runs the regression on real measurements.
