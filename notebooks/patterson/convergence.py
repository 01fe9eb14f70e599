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
# # A step function is enough
#
# We can count how many are in a system, but not how many came in. The paper's idea is to replace
# the unknown arrival rate by a step function, which makes the counts a linear regression on the
# steps' heights. How much does that replacement cost?
#
# **The paper:** Richard L. Patterson (School of Natural Resources, University of Michigan),
# *Regression Estimates of Inputs to an M(t)/G/∞ Service System*. Our copy gives no year, journal or
# address.
#
# This notebook reproduces its theory: the design matrix of Table 1 and the convergence of eq. 8. It
# takes about 4 seconds; for a quicker run, set `doublings = 4` and `paths = 500`. To change
# something, edit the cell below and choose *Run All Cells*.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
horizon: float = 60.0  # length of the season, in days
mean_stay: float = 10.0  # mean time in the system, in days
doublings: int = 8  # the number of steps doubles this many times, from 4
paths: int = 5000  # simulated queues behind the check of the Poisson law
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import integrate, stats

from queuelib.papers.patterson.design import design_matrix, exponential
from queuelib.papers.patterson.simulation import simulate_counts
from queuelib.study import Study


def limits():
    yield "horizon", horizon > 0, "more than 0"
    yield "mean_stay", mean_stay > 0, "more than 0"
    yield "doublings", 1 <= doublings <= 18, "1 to 18"
    yield "paths", paths >= 1, "1 or more"


study = Study("patterson/convergence", globals(), limits)


# %% [markdown]
# ## The model
#
# Arrivals are random (Poisson) with rate $\lambda(t)$ from time 0, and nobody waits, since the
# servers are unlimited. That is what M(t)/G/∞ means, with G for stays of any law. Each arrival
# stays for an independent time, which is at most $u$ with probability $B(u)$. So one who came at
# $x$ is still there at $t$ with probability $1 - B(t - x)$, and the number present, $N(t)$, is
# Poisson with mean
#
# $$E\,N(t) = \int_0^t \lambda(x)\,[1 - B(t - x)]\,dx.$$
#
# Now let the rate have $k$ steps: it is $\lambda_j$ between the times $t_{j-1}$ and $t_j$, the
# *knots*. The mean, now called $g^k$, is linear in the steps' heights (eq. 5 and 6):
#
# $$g^k(t) = \sum_{j=1}^k \lambda_j\,x_j(t), \qquad
#   x_j(t) = \int_{\min(t,\,t_{j-1})}^{\min(t,\,t_j)} [1 - B(t - x)]\,dx.$$

# %% [markdown]
# ## Table 1: the design matrix
#
# Row $i$ and column $j$ of the *design matrix* hold $x_j$ on the day of the $i$-th measurement: how
# many of those who arrive in interval $j$, at rate 1, are present then. Table 1 gives the entries
# as integrals. Our copy garbles some of their limits, so we take them from eq. 5, which the table
# lays out, and integrate numerically. (`law.sf` is $1 - B$.)


# %%
def table_1_entry(law, day, start, end):
    """Return how many who came from `start` to `end`, at rate 1, are present on `day`."""
    if day <= start:  # the interval has not begun
        return 0.0
    if day <= end:  # the day lies in the interval
        return integrate.quad(law.sf, 0, day - start)[0]
    return integrate.quad(lambda x: law.sf(day - start - x), 0, end - start)[0]


def table_1(law, days, knots):
    """Return the design matrix: a row a day, a column an interval."""
    intervals = list(zip(knots[:-1], knots[1:], strict=True))
    return np.array([[table_1_entry(law, day, *each) for each in intervals] for day in days])


# %% [markdown]
# The library takes a short cut: each entry is a difference of two values of $\int_0^u (1 - B)$, the
# mean of a stay that is capped at $u$. We take three laws of stay with one mean: exponential,
# bounded (uniform) and heavy-tailed (Pareto).

# %%
half = mean_stay / 2
laws = {
    "exponential": stats.expon(scale=mean_stay),
    "uniform": stats.uniform(half, mean_stay),
    "Pareto": stats.lomax(1.5, scale=half),
}
capped_means = {
    "exponential": exponential(mean_stay),
    "uniform": lambda u: np.minimum(u, 3 * half) - np.clip(u - half, 0, 2 * half) ** 2 / (4 * half),
    "Pareto": lambda u: mean_stay * (1 - (1 + u / half) ** -0.5),
}

# %% [markdown]
# Here is the matrix for exponential stays. Each column rises while its interval lasts, and then
# fades as those who came in it leave.

# %%
knots, days = np.linspace(0, horizon, 5), np.linspace(0, horizon, 9)[1:]
designs = {name: design_matrix(days, knots, capped_means[name]) for name in laws}
agree = all(np.allclose(table_1(laws[name], days, knots), designs[name], 0, 1e-6) for name in laws)
print(f"The short cut agrees with the integrals to six decimals: {agree}")
intervals = pd.IntervalIndex.from_breaks(knots, name="exponential stays, arriving in")
study.table(pd.DataFrame(designs["exponential"], pd.Index(days, name="day"), intervals), "table_01")


# %% [markdown]
# ## The steps' mean approaches the true mean
#
# The paper names no example, so we use a smooth season of our own. Each step takes the true rate
# at some point of its interval; the paper lets that point be anywhere.


# %%
def rate(t):
    """Return the true arrival rate: a trickle, with a peak near mid-season."""
    return 0.2 + 2 * np.exp(-(((t / horizon - 0.45) / 0.18) ** 2))


def steps(count, where=0.5):
    """Return the knots and heights of `count` steps, each read `where` along its interval."""
    knots = np.linspace(0, horizon, count + 1)
    return knots, rate(knots[:-1] + where * np.diff(knots))


def step_mean(name, times, count, where=0.5):
    """Return the mean number present at `times`, if the rate is those steps."""
    knots, heights = steps(count, where)
    return design_matrix(times, knots, capped_means[name]) @ heights


# %% [markdown]
# The exact mean is the first integral above, done numerically. In the figure, see how rough a rate
# can be (left) and still give nearly the right counts (right).


# %%
def exact_mean(law, day):
    """Return the mean number present on `day`, under the true rate."""
    kinks = np.unique(np.clip([0, *(day - np.array(law.support())), day], 0, day))
    pieces = zip(kinks[:-1], kinks[1:], strict=True)
    smooth = [integrate.fixed_quad(lambda x: rate(x) * law.sf(day - x), *p, n=100) for p in pieces]
    return sum(value for value, _ in smooth)


times = np.linspace(0, horizon, 38)
exact = {name: np.array([exact_mean(law, day) for day in times]) for name, law in laws.items()}

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw three step rates, and their mean counts.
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

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the error against the number of steps.
fig, axes = plt.subplots(1, 2, sharey=True)
for ax, point in zip(axes, points, strict=True):
    for name, marker in zip(laws, "os^", strict=True):
        ax.loglog(counts, errors[point, name], marker=marker, label=f"{name} stay")
    ax.set(title=f"Rate taken {point}", xlabel="number of steps")
    ax.set_xticks(counts, counts)
    ax.minorticks_off()
axes[0].set(ylabel="largest error of the mean (individuals)")
axes[1].legend()
study.figure(fig, "convergence", "The error of the mean count, as the steps get finer.")

# %% [markdown]
# ## What to conclude
#
# - The step approximation converges for light-tailed, bounded and heavy-tailed stays alike, and its
#   counts are Poisson, as the paper says.
# - A step's height is best read as the rate at its midpoint: the error is then of second order,
#   against first order elsewhere. A count sums the arrivals of many days, which smooths the steps,
#   so a few of them go a long way.
# - The mean count is linear in the rates, which is all that the regression needs. It is not linear
#   in time between knots.
#
# [The next notebook](lake_erie.ipynb) runs the regression on real measurements.

# %% [markdown]
# ## Try this
#
# - Set `mean_stay = 1`. A count then remembers only the last day or so of arrivals, so the steps
#   show through: against the size of the counts, the error of a few steps is far larger.
# - Set `doublings = 11`, for eight times as many steps. The error falls about eightfold with rates
#   taken early in the step, and over fortyfold with rates taken at mid-step.

# %% [markdown]
# ## How this was checked
#
# The manual explains [the verdicts and the tests behind them](../../docs/reproducing.md#verdicts).

# %% [markdown]
# ### The design matrix
#
# A check that uses no formula: let a great many customers arrive in one interval only, and count
# those present on each day. Each count is Poisson, so its mean gives its standard error.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score Table 1.
def score_design(designs):
    rng = study.rng("one interval")
    crowd = 200 * paths / horizon
    misses = []
    for name, law in laws.items():
        counted = [simulate_counts(days, knots, crowd * alone, law, rng=rng) for alone in np.eye(4)]
        expected = crowd * designs[name]
        misses.append(np.abs(np.transpose(counted) - expected) / np.sqrt(np.maximum(expected, 1)))
    largest = np.max(misses)
    allowed = stats.norm.isf(0.001 / 2 / np.size(misses))  # 0.1% in all
    evidence = f"largest miss {largest:.1f} standard errors, allowed {allowed:.1f}"
    study.score("design simulated", evidence, holds=largest < allowed)


study.score("design", f"every entry within 1e-6: {agree}", holds=agree)
score_design(designs)
study.qualify("Table 1", "it prints formulas and no numbers, and our checks confirm them")
study.show("design", "design simulated")

# %% [markdown]
# ### The whole law converges too
#
# Equal means give equal laws only if the counts are Poisson. We simulate the step queue customer by
# customer, and hold its count at mid-season against the Poisson law with mean $g^k$. The largest
# gap between the two distribution functions must be one that chance gives 1% of the time or more.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the Poisson law, and the convergence.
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
# The paper also calls $g^k(t)$ piecewise linear. It is linear in the rates, and the mean number who
# have *arrived* is piecewise linear in time (eq. 4). But the mean number *present* curves: with
# exponential stays of mean $m$, the first step gives $\lambda_1 m (1 - e^{-t/m})$. Halfway along
# that step, it lies well above the straight line, or *chord*, between the step's ends. That is a
# matter of wording, so it is not scored.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Measure the bow.
start, halfway, end = step_mean("exponential", np.array([0, 0.5, 1]) * horizon / 4, 4)
bow = halfway / ((start + end) / 2) - 1
print(f"The mean count lies {bow:.0%} above the chord.")

# %% [markdown]
# ### Could these checks have failed?
#
# A check is worth something only if a wrong model fails it. So we break the model on purpose, and
# run the same checks again. Each broken design below is held against the simulated customers.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the checks on the broken models.
if study.judged:
    with study.broken("nobody leaves"):
        score_design(dict.fromkeys(laws, design_matrix(days, knots, lambda cap: cap)))
    with study.broken("every stay taken as exponential"):
        score_design(dict.fromkeys(laws, designs["exponential"]))
study.show_broken()

# %% [markdown]
# ### All the verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the verdicts, and list those that differ.
study.finish()
