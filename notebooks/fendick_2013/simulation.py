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
# # A queue whose input remembers its past
#
# Reproduces section 3 of Fendick (2013): the M-GMSI queue, Table 1 and Figures 1-3. A stock of
# goods or of job openings rises with supply and falls with demand, but it cannot fall below
# zero: demand that finds it empty is lost, or *censored*. How does such a stock behave when
# supply less demand, the *net input*, is correlated from one period to the next?
#
# ## The model
#
# The stock $q_n$, the net input $z_n$ and the censored demand $l_n \ge 0$ of period $n$ obey
#
# $$q_n = q_{n-1} + z_n + l_n .$$
#
# The net input has drift $\rho$, volatility $\theta$ and a memory of $M$ periods. If $w$ is the
# sum of its last $M$ values less $M\rho$, its next value has the normal law
#
# $$H: \quad z_n \sim \mathcal N(\rho_r,\ \theta - \tau_r), \qquad
# \rho_r = \rho - \frac{\tau w}{\theta - M\tau}, \qquad
# \tau_r = \frac{\theta\tau}{\theta - M\tau}.$$
#
# So a negative $\tau$ makes runs persist, and a positive $\tau$ makes them reverse. Within the
# period the net input wanders as a Brownian motion tied to its total $z$ (a *bridge*), and may
# empty the stock on the way. The chance of closing at $q$ or below is
#
# $$F(q \mid z) = 1 - e^{-2q(q - z)/\theta} \quad \text{for } q \ge \max(0,\ q_{n-1} + z).$$
#
# GMSI stands for Gaussian, Markov, with stationary increments. The subscript $r$ marks a value that
# has been updated for the recent past.

# %% tags=["parameters"]
seed = 0  # seed of every random draw
repeats = 200  # paths behind each comparison of the three queues
periods = 2000  # length of a path
draws = 100000  # single periods drawn to check the laws
rho = -0.1  # mean net input a period
theta = 1.1  # volatility of the net input
memory = 3  # periods that the net input remembers (M)
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import special, stats

from queuelib.papers.fendick_2013 import laws
from queuelib.papers.fendick_2013.net_input import NetInput
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study import Study

study = Study("fendick_2013/simulation", globals())

# %% [markdown]
# ## Three queues that differ only in $\tau$
#
# Table 1 holds the values that all the paper's simulations share. They are inputs, so they are
# not scored. The first $M$ net inputs equal $\rho$, and the stock starts almost empty.

# %%
study.table(study.printed("Table 1"), "table_01")

# %%
taus = [-0.1, 0.0, 0.1]


def simulate(tau, rng):
    model = NetInput.single(rho=rho, theta=theta, tau=tau, memory=memory)
    return simulate_queue(model, periods, start=0.1, rng=rng)


# %% [markdown]
# The three figures use the same random numbers and the same scale, so only $\tau$ differs.

# %%
paths = [simulate(tau, study.rng("figures 1-3")) for tau in taus]
top = 1.05 * max(path.stock.max() for path in paths)
for number, (tau, path) in enumerate(zip(taus, paths, strict=True), start=1):
    fig, ax = plt.subplots(figsize=(8, 2.6))
    ax.plot(path.stock, linewidth=0.8)
    ax.set(xlabel="period", ylabel="stock (units)", xlim=(0, periods), ylim=(0, top))
    ax.set_title(rf"M-GMSI queue with $\tau$ = {tau:g}")
    caption = f"A simulated queue with τ = {tau:g}: it peaks at {path.stock.max():.1f}."
    study.figure(fig, f"figure_{number:02}", caption)

# %% [markdown]
# The paper reads an ordering off one path each. We take medians over many. A *busy period* is a
# run of periods in which the stock never empties, so that no demand is censored.


# %%
def extremes(rng):
    paths = [simulate(tau, rng) for tau in taus]
    emptied = [np.r_[0, np.flatnonzero(path.censored), periods] for path in paths]
    return [[path.stock.max() for path in paths], [np.diff(times).max() for times in emptied]]


peak, busy = np.median(study.replicate(extremes, repeats, "extremes"), axis=0)
for key, medians in {"peaks": peak, "busy periods": busy}.items():
    study.score(key, ", ".join(f"{x:.0f}" for x in medians), holds=all(np.diff(medians) < 0))
study.show("peaks", "busy periods")

# %% [markdown]
# ## The laws of one period
#
# Estimation runs the period backwards, so it needs two more laws: $F(q)$, the closing stock when
# the net input is unknown (eq. 3.15), and $H(z \mid q)$, the net input once the closing stock is
# known (eq. 3.7). We check both on one period with a strongly persistent input.

# %%
start, drift, variance = 0.5, -0.3, 1.3 * theta
period = (start, drift, variance, theta)
rng = study.rng("one period")
z = rng.normal(drift, np.sqrt(variance), draws)
q = np.vectorize(laws.end_of_period)(start, z, theta, rng.standard_exponential(draws))
z_again = q - start - np.vectorize(laws.censored_isf)(1 - rng.random(draws), q, *period)

# %% [markdown]
# The simulated stocks should follow $F(q)$. And if $H(z \mid q)$ is right, net inputs redrawn
# from it follow $H$ again (eq. 3.20). A Kolmogorov-Smirnov test compares each sample with its law,
# and fails it at $p < 0.001$.

# %%
tests = {
    "closing law": stats.kstest(q, lambda x: laws.queue_cdf(x, *period)),
    "either order": stats.kstest(z_again, stats.norm(drift, np.sqrt(variance)).cdf),
}
for key, test in tests.items():
    study.score(key, f"p = {test.pvalue:.2f}", holds=test.pvalue > 0.001)
study.show(*tests)

# %% [markdown]
# The paper draws from $H(z \mid q)$ by proposing from a law $G(z \mid q)$ and accepting with
# probability $e^{-(z - \rho_r)^2 / 2(\theta - \tau_r)}$ (Proposition 2). Weighting $G$ by that
# probability on a fine grid must give the closed form that we use instead.

# %%
end = 0.4
grid = np.linspace(-30, end - start, 60001)
proposal = laws.proposal_cdf(grid, end, start, theta)
accepted = np.cumsum(np.diff(proposal, prepend=0) * np.exp(-((grid - drift) ** 2) / (2 * variance)))
exact = np.r_[np.vectorize(laws.censored_sf)(end - start - grid[:-1], end, *period), 1]
agree = np.abs(accepted / accepted[-1] - exact).max() < 0.001
study.score("rejection", "within 0.001" if agree else "off by over 0.001", holds=agree)
study.show("rejection")

# %%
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
# The acceptance rate above has no lower bound, and $G$ divides by $q$. We invert $H(z \mid q)$
# directly, which takes bounded time and allows an empty stock. And for $\tau < 0$ the printed
# eq. 3.15 multiplies a huge exponential by $1 - \operatorname{erf}$, which rounds to zero, so we
# work in logarithms. Here both versions give the chance that a stock ends no higher than it began.

# %%
level, rho_r, tau_r = np.array([1, 5, 20]), -0.1, -0.0786
scale, tilt = np.sqrt(2 * (theta - tau_r)), tau_r * level - theta * rho_r
growth = np.exp(-2 * level * tilt / theta**2)
far = special.erf((2 * theta * level - tau_r * level - tilt) / (theta * scale))
printed = (1 - growth - special.erf(rho_r / scale) + growth * far) / 2
in_logs = laws.queue_cdf(level, level, rho_r, theta - tau_r, theta)
versions = pd.DataFrame({"as printed": printed, "in logarithms": in_logs}, pd.Index(level))
study.table(versions.rename_axis("stock"), "equation_3_15", digits=4)

# %%
study.finish()

# %% [markdown]
# ## What to conclude
#
# - Drift and volatility do not fix a queue's behaviour. With both held still, a persistent net
#   input ($\tau < 0$) gives higher peaks and longer busy periods than a reversing one.
# - The paper's laws $F$, $G$ and $H$ are consistent with each other and with simulation.
# - Eq. 3.15 is right in exact arithmetic, but should not be typed into a computer as printed.
