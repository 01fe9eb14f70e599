# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: -jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A queue whose input remembers its past
#
# A stock of goods or of job openings rises with supply and falls with demand, but it cannot fall
# below zero: demand that finds it empty is lost, or *censored*. How does such a stock behave when
# supply less demand, the *net input*, is correlated from one period to the next?
#
# **The paper:** Kerry Fendick, *Queues with Censored Demand and Autoregressive Net Input*, 2013.
# Our copy names no publisher or address. It is the sequel to
# [arXiv:1104.4741](https://arxiv.org/abs/1104.4741).
#
# This notebook reproduces section 3: the model, which it calls the *M-GMSI queue*, Table 1 and
# Figures 1-3. It takes about 8 seconds; for a quicker run, set `repeats = 10` and `draws = 5000`.
# To change something, edit the cell below and choose *Run All Cells*.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
repeats: int = 200  # paths behind each comparison of the three queues
periods: int = 2000  # length of a path
draws: int = 100000  # single periods drawn to check the laws
rho: float = -0.1  # mean net input a period
theta: float = 1.1  # volatility of the net input
tau: float = 0.1  # size of the tendency to reverse; it must be under theta / (memory + 1)
memory: int = 3  # periods that the net input remembers (M)
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import special, stats

from queuelib.papers.fendick_2013 import laws
from queuelib.papers.fendick_2013.net_input import NetInput
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study import Study
from queuelib.study.tendency import tends_to_rise


def limits():
    yield "repeats", repeats >= 1, "1 or more"
    yield "draws", draws >= 1, "1 or more"
    yield "theta", theta > 0, "more than 0"
    yield "memory", memory >= 1, "1 or more"
    yield "periods", periods > memory, f"more than the memory, which is {memory}"
    most = theta / (memory + 1)
    yield "tau", 0 < tau < most, f"more than 0, and under theta / (memory + 1), which is {most:.3g}"


study = Study("fendick_2013/simulation", globals(), limits)

# %% [markdown]
# ## The model
#
# The stock $q_n$, the net input $z_n$ and the lost demand $l_n \ge 0$ of period $n$ obey
#
# $$q_n = q_{n-1} + z_n + l_n .$$
#
# **The law of the net input**, $H$ (eq. 3.12), is normal. It has a long-run mean, or *drift*,
# $\rho$, a *volatility* $\theta$ (the variance that it has if $\tau = 0$), a tendency to reverse
# $\tau$ and a memory of $M$ periods. With $w$ the sum of the last $M$ net inputs,
#
# $$z_n \sim \mathcal N\big(\rho - c\,(w - M\rho),\ \theta\,(1 - c)\big), \qquad
# \text{where the pull is } c = \frac{\tau}{\theta - M\tau}.$$
#
# So a positive $\tau$ pulls against the recent past, and a negative $\tau$ makes runs persist. The
# paper calls this period's mean $\rho_r$ and its variance $\theta - \tau_r$. GMSI stands for the
# process that the law comes from: Gaussian and Markov, with stationary increments.
#
# **The law of the closing stock**, $F$ (eq. 3.13). Within a period the net input wanders as a
# Brownian motion tied to its total $z$ (a *bridge*), and may empty the stock on the way. From an
# opening stock $v$, the chance of closing at $q$ or below is
#
# $$F(q \mid z) = 1 - e^{-2q(q - z)/\theta} \quad \text{for } q \ge \max(0,\ v + z).$$

# %% [markdown]
# Table 1 holds the values that all the paper's own simulations share. $K = 1$ means that no other
# series helps to predict the net input. The first $M$ net inputs equal $\rho$, and the stock starts
# almost empty.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Show Table 1.
study.table(study.printed("Table 1"), "table_01")


# %% [markdown]
# ## The method
#
# Each period draws its net input from $H$, then its closing stock from $F$. For the second draw,
# set $2q(q - z)/\theta$ equal to a random number that is exponential with mean 1, and solve for
# $q$. If the root falls below $v + z$, the stock never emptied, and closes at $v + z$.


# %%
def close(start, z, noise):
    """Return the closing stock, given the net input and an exponential random number."""
    root = (z + np.sqrt(z**2 + 2 * theta * noise)) / 2
    return np.maximum(start + z, root)


def plain_queue(tau, rng):
    """Simulate the stock period by period."""
    pull = tau / (theta - memory * tau)
    shocks = np.sqrt(theta * (1 - pull)) * rng.standard_normal(periods - memory)
    noises = rng.standard_exponential(periods - memory)
    z, q = [rho] * memory, [0.1] * (memory + 1)
    for shock, noise in zip(shocks, noises, strict=True):
        z.append(rho - pull * (sum(z[-memory:]) - memory * rho) + shock)
        q.append(close(q[-1], z[-1], noise))
    return q


# %% [markdown]
# On the same random numbers, the library's compiled simulator gives the same path.


# %%
def simulate(tau, rng):
    """Simulate a path: its stock, its net input and its lost demand."""
    model = NetInput.single(rho=rho, theta=theta, tau=tau, memory=memory)
    return simulate_queue(model, periods, start=0.1, rng=rng)


assert np.allclose(plain_queue(tau, study.rng("check")), simulate(tau, study.rng("check")).stock)

# %% [markdown]
# ## Figures 1-3: three queues that differ only in $\tau$
#
# The three figures use the same random numbers and the same scale. A persistent net input, in the
# first, carries the stock further from zero and keeps it there for longer. A reversing one, in the
# last, holds it down.

# %%
taus = [-tau, 0.0, tau]
paths = [simulate(each, study.rng("figures 1-3")) for each in taus]

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figures 1-3.
top = 1.05 * max(path.stock.max() for path in paths)
for number, (each, path) in enumerate(zip(taus, paths, strict=True), start=1):
    fig, ax = plt.subplots(figsize=(8, 2.6))
    ax.plot(path.stock, linewidth=0.8)
    ax.set(xlabel="period", ylabel="stock (units)", xlim=(0, periods), ylim=(0, top))
    ax.set_title(rf"M-GMSI queue with $\tau$ = {each:g}")
    caption = f"A simulated queue with τ = {each:g}: it peaks at {path.stock.max():.1f}."
    study.figure(fig, f"figure_{number:02}", caption)


# %% [markdown]
# The paper ranks its three paths by their peaks and their *busy periods*, the runs of periods in
# which the stock never empties. We measure both on many independent paths.


# %%
def peak_and_longest_busy_period(path):
    """Return a path's highest stock, and its longest run without a loss."""
    emptied = np.r_[0, np.flatnonzero(path.censored), periods]
    return path.stock.max(), np.diff(emptied).max()


def three_paths(rng, taus=taus):
    """Measure one new path for each τ."""
    return [peak_and_longest_busy_period(simulate(tau, rng)) for tau in taus]


extremes = study.replicate(three_paths, repeats, "extremes")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate the medians.
columns = ["median peak", "median of the longest busy period"]
medians = pd.DataFrame(np.median(extremes, axis=0), [f"τ = {tau:g}" for tau in taus], columns)
study.table(medians, "peaks_and_busy_periods")

# %% [markdown]
# ## The other laws of one period
#
# Estimation sees the stock and not the net input, so it needs two more laws:
#
# - $F(q)$, the closing stock when the net input is unknown. It is $F(q \mid z)$ averaged over $H$,
#   and eq. 3.15 gives it in closed form.
# - $H(z \mid q)$, the net input once the closing stock is known. It follows from Bayes' rule (eq.
#   3.7), which [a later notebook](dm_algorithm.ipynb) works through.
#
# We simulate one period many times. Then we forget each net input, and redraw it from
# $H(z \mid q)$.

# %%
start, mean, variance = 0.5, -0.3, 1.3 * theta
period = (start, mean, variance, theta)
rng = study.rng("one period")
q = close(start, rng.normal(mean, np.sqrt(variance), draws), rng.standard_exponential(draws))
z_again = q - start - np.vectorize(laws.censored_isf)(1 - rng.random(draws), q, *period)

# %% [markdown]
# The paper draws from $H(z \mid q)$ by *acceptance-rejection* (Proposition 2). It proposes $z$ from
# a law $G(z \mid q)$ that heeds the two stocks but not $H$ (eq. 3.16), and accepts it with
# probability $e^{-(z - \rho_r)^2 / 2(\theta - \tau_r)}$. So $G$, weighted by that probability on a
# fine grid, gives $H(z \mid q)$, which the library has in closed form. The figure shows the closing
# stock on the left, and both laws of the net input on the right.

# %%
end = 0.4
grid = np.linspace(-30, end - start, 60001)
proposal = laws.proposal_cdf(grid, end, start, theta)
accepted = np.cumsum(np.diff(proposal, prepend=0) * np.exp(-((grid - mean) ** 2) / (2 * variance)))
exact = np.r_[np.vectorize(laws.censored_sf)(end - start - grid[:-1], end, *period), 1]

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the laws of one period.
fig, (left, right) = plt.subplots(1, 2)
left.hist(q, bins=60, density=True, color="0.8", label="simulated")
levels = np.linspace(0, q.max(), 200)
left.plot(levels, np.exp(np.vectorize(laws.log_density)(levels, *period)), label="density of F")
left.set(title=f"Closing stock, from {start}", xlabel="stock (units)", ylabel="density")
right.plot(grid, proposal, "C1--", label="proposal G(z | q)")
right.plot(grid, exact, label="H(z | q)")
right.set(title=f"Net input, given a close at {end}", xlabel="net input (units)", xlim=(-5, 0.2))
right.set_ylabel("cumulative probability")
left.legend()
right.legend()
caption = f"One period's laws. The jump of {1 - exact[-2]:.2f} is the chance of no lost demand."
study.figure(fig, "one_period", caption)

# %% [markdown]
# ## Two formulas that need care
#
# $G$ divides by $q$, and as $q$ nears zero almost every proposal is rejected. The library draws
# from the same $H(z \mid q)$ with another proposal, which allows an empty stock.
#
# The paper warns that eq. 3.15 needs a precise *error function*, $\operatorname{erf}$, which is the
# normal distribution function on another scale. For $\tau < 0$ and a large stock, double precision
# is not enough: a huge exponential multiplies $1 - \operatorname{erf}$, which rounds to zero. The
# library works in logarithms. Here both versions give the chance that a stock ends no higher than
# it began.

# %%
level, volatility, rho_r, tau_r = np.array([1, 5, 20]), 1.1, -0.1, -0.0786
scale, tilt = np.sqrt(2 * (volatility - tau_r)), tau_r * level - volatility * rho_r
growth = np.exp(-2 * level * tilt / volatility**2)
far = special.erf((2 * volatility * level - tau_r * level - tilt) / (volatility * scale))
printed = (1 - growth - special.erf(rho_r / scale) + growth * far) / 2
in_logs = laws.queue_cdf(level, level, rho_r, volatility - tau_r, volatility)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate both versions.
versions = pd.DataFrame({"as printed": printed, "in logarithms": in_logs}, pd.Index(level))
study.table(versions.rename_axis("stock"), "equation_3_15", digits=4)

# %% [markdown]
# ## What to conclude
#
# - Drift and volatility do not fix a queue's behaviour. With both held still, a persistent net
#   input ($\tau < 0$) tends to give higher peaks and longer busy periods than a reversing one.
# - The paper's laws $F$, $G$ and $H$ are consistent with each other and with simulation.
# - Eq. 3.15 is right in exact arithmetic, but should not be typed into a computer as printed.

# %% [markdown]
# ## Try this
#
# - Set `tau = 0.25`, near the most that the model allows. The reversing queue now hugs the floor,
#   and its median peak is under half that of the persistent one.
# - Set `rho = 0.1`. Supply outruns demand, so all three stocks climb away from the floor and seldom
#   lose any.
# - Set `memory = 9`. The same τ now acts on nine periods, and pulls the reversing queue much lower.

# %% [markdown]
# ## How this was checked
#
# The manual explains [the verdicts and the tests behind them](../../docs/reproducing.md#verdicts).

# %% [markdown]
# ### Figures 1-3
#
# One set of three paths need not rank as the medians do, so we count the repeats in which the
# paper's ranking holds. But three paths with one and the same $\tau$ rank that way now and then.
# The paper puts the ranking down to $\tau$, so we also test that it is a tendency, by a rank test
# at the 0.1% level on five times as many paths.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the ranking, and its tendency.
def score_ranking(taus, label):
    many = study.replicate(lambda rng: three_paths(rng, taus), 5 * repeats, label)
    ranks = many[:repeats].argsort(axis=1, kind="stable").argsort(axis=1)
    for i, (key, rank) in enumerate({"largest": 2, "between": 1, "smallest": 0}.items()):
        ours = "medians {:.0f} and {:.0f}".format(*np.median(many[:repeats, i], axis=0))
        study.score(key, ours, holds=(ranks[:, i] == rank).all(axis=1))
    for key, rising in {"persistence": [1, 0], "no memory": [2, 1, 0], "reversal": [2, 1]}.items():
        peaks, busy_periods = many[:, rising].T
        ours = "median peaks " + ", ".join(f"{peak:.0f}" for peak in np.median(peaks, axis=1))
        study.score(key, ours, holds=tends_to_rise(*peaks) and tends_to_rise(*busy_periods))


score_ranking(taus, "extremes")
study.show("largest", "persistence", "between", "no memory", "smallest", "reversal")

# %% [markdown]
# ### The laws of one period
#
# The simulated stocks should follow $F(q)$, and the redrawn net inputs should follow $H$ again (eq.
# 3.20). A Kolmogorov-Smirnov test takes the largest gap between each sample's distribution function
# and its law's, and fails it at $p < 0.001$. The same test of a law whose mean is off by 0.03 shows
# whether a near miss would be caught. Acceptance-rejection must agree with the closed form.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the three laws.
means = np.array([[mean], [mean + 0.03]])
transformed = {
    "closing law": laws.queue_cdf(q, start, means, variance, theta),
    "either order": stats.norm.cdf(z_again, means, np.sqrt(variance)),
}
for key, samples in transformed.items():
    right, near = (stats.kstest(sample, "uniform").pvalue for sample in samples)
    study.score(key, f"p = {right:.2f}; near miss p = {near:.4f}", holds=right > 0.001)


def score_sampler(accepted):
    agree = np.abs(accepted / accepted[-1] - exact).max() < 0.001
    study.score("rejection", "within 0.001" if agree else "off by over 0.001", holds=agree)


score_sampler(accepted)
study.show(*transformed, "rejection")

# %% [markdown]
# ### Could these checks have failed?
#
# A check is worth something only if a wrong model fails it. So we break the model on purpose, and
# run the same checks again.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the checks on the broken models.
if study.judged:
    with study.broken("τ ignored"):
        score_ranking([0.0, 0.0, 0.0], "no τ")
    with study.broken("every proposal accepted"):
        score_sampler(proposal)
study.show_broken()

# %% [markdown]
# ### All the verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the verdicts, and list those that differ.
study.finish()
