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
# # Losing demand before the shelf is empty
#
# A chain of petrol stations loses sales long before its total stock is zero, because some stations
# run dry first. How can a model allow for that, and can the data tell how early the losses begin?
#
# **The paper:** Kerry Fendick, *Queues with Censored Demand and Autoregressive Net Input*, 2013.
# Our copy names no publisher or address. It is the sequel to
# [arXiv:1104.4741](https://arxiv.org/abs/1104.4741).
#
# This notebook reproduces section 6: graduated boundaries, Table 9 and Figures 9-13. It takes about
# 20 seconds on two cores; for a quicker run, set `repeats = 5` and `periods = 2000`. To change
# something, edit the cell below and choose *Run All Cells*.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
repeats: int = 200  # repeats of the paper's experiment behind each sampling range
periods: int = 8000  # length of the long series
rho: float = -0.1  # mean net input a period
theta: float = 1.1  # volatility of the net input
tau: float = 0.1  # tendency of the net input to reverse; it must be under theta / (memory + 1)
memory: int = 3  # periods that the net input remembers (M)
true_omega: float = 5.0  # ω of the queue that Table 9 fits; 1 is a sharp boundary
jobs = None  # type: int|None worker processes; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from queuelib.papers.fendick_2013 import laws
from queuelib.papers.fendick_2013.dm import r_squared, try_dm
from queuelib.papers.fendick_2013.net_input import NetInput
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study import Study
from queuelib.study.mirror import mirror
from queuelib.study.tendency import tends_to_rise


def limits():
    yield "repeats", repeats >= 1, "1 or more"
    yield "theta", theta > 0, "more than 0"
    yield "memory", 1 <= memory < 200, "1 to 199, since Figures 11-13 have 200 periods"
    most = theta / (memory + 1)
    yield "tau", tau < most, f"less than theta / (memory + 1), which is {most:.3g}"
    yield "periods", periods > 200 + memory, f"more than {200 + memory}"
    yield "true_omega", true_omega >= 1, "1 or more"


study = Study("fendick_2013/graduated_boundaries", globals(), limits)


# %% [markdown]
# ## The model
#
# The stock obeys $q_n = q_{n-1} + z_n + l_n$, where $l_n \ge 0$ is the demand lost in period $n$
# and $z_n$ is the *net input*, supply less demand. As in [an earlier notebook](simulation.ipynb),
# the net input is normal, with a mean, or *drift*, $\rho$, a volatility $\theta$ and a tendency
# $\tau$ to reverse what it did in the last $M$ periods.
#
# One new parameter, $\omega \ge 1$, enters the chance that a period which opens at $v$, with net
# input $z$, closes at $q$ or below (eq. 6.2):
#
# $$F(q \mid z) = 1 - e^{-2q(q - z)/(\omega\theta)} \quad \text{for } q \ge \max(0,\ v + z).$$
#
# With $\omega = 1$ the boundary is *sharp*: demand is lost only when the stock touches zero. A
# larger $\omega$ *graduates* it, so that demand is lost at higher levels too.

# %% [markdown]
# ## The method: one period
#
# To draw a closing stock, set $2q(q - z)/(\omega\theta)$ equal to a random number that is
# exponential with mean 1, and solve for $q$ (eq. 6.3). If the root falls below $v + z$, nothing is
# lost and the stock closes at $v + z$.


# %%
def close(start, z, omega, noise):
    """Return the closing stock, given the net input and an exponential random number."""
    root = (z + np.sqrt(z**2 + 2 * omega * theta * noise)) / 2
    return np.maximum(start + z, root)


# %% [markdown]
# Take a period that opens at 2 and has a net input of -1. With a sharp boundary it seldom loses
# demand. A graduated one often does, though the stock is far from empty.

# %%
start, z, omegas = 2.0, -1.0, [1, 5, 10]
noise = study.rng("one period").standard_exponential(100_000)
for omega in omegas:
    ends = close(start, z, omega, noise)
    assert np.allclose(ends, np.vectorize(laws.end_of_period)(start, z, omega * theta, noise))
    print(f"With ω = {omega}, it loses demand {np.mean(ends > start + z):.0%} of the time.")

# %% [markdown]
# ## Figures 9 and 10: the stock settles higher
#
# A path repeats that draw, period after period. Each figure shows a graduated queue over the sharp
# one that has the same net input. The graduated one keeps off the floor, and the more so for a
# larger $\omega$.

# %%
model = NetInput.single(rho=rho, theta=theta, tau=tau, memory=memory)


def simulate(length, omega, rng, model=model):
    """Simulate a path: its stock, its net input and its lost demand."""
    return simulate_queue(model, length, start=0.1, omega=omega, rng=rng)


sharp, *graduated = (simulate(2000, omega, study.rng("Figure 9")).stock for omega in omegas)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figures 9 and 10.
for number, omega, stock in zip((9, 10), omegas[1:], graduated, strict=True):
    fig, ax = plt.subplots(figsize=(8, 3))
    ax.plot(sharp, color="0.7", linewidth=0.8, label="sharp, ω = 1")
    ax.plot(stock, linewidth=0.8, label=f"graduated, ω = {omega}")
    ax.set(
        xlabel="period", ylabel="stock (units)", xlim=(0, 2000), ylim=(0, 1.05 * np.max(graduated))
    )
    ax.set_title(f"A queue with a graduated boundary, ω = {omega}")
    fig.legend(loc="outside lower center", ncols=2)
    caption = f"With ω = {omega} the mean stock is {stock.mean():.1f}, against {sharp.mean():.1f}."
    study.figure(fig, f"figure_{number:02}", caption)

# %% [markdown]
# ## Figures 11-13: where the demand is lost
#
# With a sharp boundary, demand is lost (upwards) only where the stock (downwards) is all but gone.
# With a graduated one it is lost while plenty remains. The paper does not give the length of these
# short runs. We take 200 periods.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figures 11-13.
paths = [simulate(200, omega, study.rng("Figure 11")) for omega in omegas]
limits = -1.05 * max(p.stock.max() for p in paths), 1.2 * max(p.censored.max() for p in paths)
for number, omega, path in zip((11, 12, 13), omegas, paths, strict=True):
    fig, ax = plt.subplots(figsize=(8, 3.2))
    mirror(ax, range(201), {"lost demand": path.censored, "stock": path.stock})
    ax.set(
        title=f"Lost demand and stock, ω = {omega}", xlabel="period", ylabel="units", ylim=limits
    )
    fig.legend(loc="outside lower center", ncols=2)
    highest = path.stock[path.censored > 0].max(initial=0)
    caption = (
        f"With ω = {omega}, periods that lose demand close with a stock of up to {highest:.1f}."
    )
    study.figure(fig, f"figure_{number}", caption)


# %% [markdown]
# One path can mislead, so we measure the same things on many, over as many periods as the figure
# shows. The stock "at a loss" says how low the stock is when demand is lost: we take the lower of
# each period's two ends, and average it with the period's loss as its weight. It rises with
# $\omega$, while the loss in a long run stays the same.


# %%
def describe(omega, rng):
    """Measure one new path."""
    path = simulate(periods, omega, rng)
    stock, loss = path.stock[:2001], path.censored[1:201]
    low_end = np.minimum(stock[1:], stock[:-1])[:200]
    return {
        "% of periods under 0.5": 100 * np.mean(stock < 0.5),
        "mean stock": stock.mean(),
        "peak stock": stock.max(),
        "stock at a loss": np.average(low_end, weights=loss) if loss.any() else np.nan,
        "mean loss in 200 periods": loss.mean(),
        "mean loss in a long run": path.censored.mean(),
    }


described = study.replicate(lambda rng: [describe(w, rng) for w in omegas], repeats, "paths")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate the means over the paths.
frames = {f"ω = {w}": pd.DataFrame(list(rows)) for w, rows in zip(omegas, described.T, strict=True)}
study.table(pd.DataFrame({name: frame.mean() for name, frame in frames.items()}), "graduated_paths")

# %% [markdown]
# ## Table 9: can the data reveal $\omega$?
#
# [The last notebook](dm_algorithm.ipynb) fits a queue from its stock alone. Its algorithm, DM,
# draws each period's loss by Bayes' rule and re-estimates $\rho$, $\theta$ and $\tau$, step after
# step. Here it needs one change: $\omega\theta$ in place of $\theta$ in $F$. But $\omega$ must be
# guessed.
#
# A queue with $\omega$ = `true_omega` is fitted under four guesses, and each fit gets two scores:
#
# - $R^2$, the share of the stock's variance that it predicts a period ahead.
# - "STD % Error": simulate the fitted model, and compare the standard deviation of that stock with
#   the observed one.

# %%
guesses = np.array([1, 3, 5, 7])


def fit(stock, omega, rng):
    """Return a row of the table, and that row with the parameters of the first five steps."""
    run = try_dm(stock, memory=memory, omega=omega, steps=50, predict=True, rng=rng)
    if run.failed:
        return np.full((2, 5), np.nan)
    error = simulate(periods, omega, rng, run.model).stock.std() / stock.std() - 1
    scores = [r_squared(stock, run.predicted, memory), 100 * abs(error)]
    return [[*run.model.params, *scores], [*run.trace[1:6].mean(axis=0), *scores]]


def four_guesses(rng):
    """Fit one new queue under each guess at ω."""
    stock = simulate(periods, true_omega, rng).stock
    return [fit(stock, omega, rng) for omega in guesses]


table_9, five_steps = np.moveaxis(study.replicate(four_guesses, repeats, "Table 9"), 2, 0)

# %% [markdown]
# The fitted drift grows with the guess, and only the true $\omega$ gets it right. $R^2$ is the same
# in every row. The printed numbers came from one random simulation, and ours come from another, so
# their digits differ. Under each is the range that holds 99% of our repeats.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare with Table 9.
study.score_table("Table 9", table_9[0], draws=table_9)

# %% [markdown]
# ## What to conclude
#
# At the paper's setting:
#
# - In a simulation, $\omega$ moves the level at which demand is lost but not the long-run total,
#   which is $-\rho$ a period.
# - In estimation it matters greatly: the fitted drift, and so the total loss, grows with the guess.
# - As the paper found, $R^2$ is blind to $\omega$. The standard deviation of a simulated stock
#   points the right way but is noisy, and picks the wrong guess in a fair share of our repeats.
#   [Our own fit](../beyond/censored_demand.ipynb) uses the likelihood instead.

# %% [markdown]
# ## Try this
#
# These show as well with `repeats = 10`, which takes seconds.
#
# - Set `true_omega = 1`. The first row of Table 9 now has the right drift, and the others invent
#   losses that never happened.
# - Set `rho = -0.3`. The loss in a long run triples under every $\omega$: the boundary decides
#   where demand is lost, and the drift how much.

# %% [markdown]
# ## How this was checked
#
# The manual explains [the verdicts and the tests behind them](../../docs/reproducing.md#verdicts).

# %% [markdown]
# ### The laws of one period
#
# The chance of losing nothing is $F(v + z \mid z) = 1 - e^{-2v(v + z)/(\omega\theta)}$. In our copy
# of the paper, eq. 6.3 has $v - z$ in place of $v + z$. We hold both against the draws at
# $\omega = 5$.
#
# The section also gives the law of the closing stock when the net input is unknown. A
# Kolmogorov-Smirnov test compares it with simulated periods, and fails it at $p < 0.001$. The same
# test of the law for $\omega = 5.25$ shows whether a near miss would be caught.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the two laws.
simulated = np.mean(close(start, z, 5, noise) == start + z)
printed, corrected = 1 - np.exp(-2 * start * np.array([start - z, start + z]) / (5 * theta))
assert abs(simulated - corrected) < 0.01
evidence = f"simulated {simulated:.3f}, printed {printed:.3f}, corrected {corrected:.3f}"
study.score("threshold", evidence, holds=abs(simulated - printed) < 0.01)

ends = close(start, study.rng("net input").normal(rho, 1, len(noise)), 5, noise)
right, near = (
    stats.kstest(laws.queue_cdf(ends, start, rho, 1, omega * theta), "uniform").pvalue
    for omega in (5, 5.25)
)
study.score("closing law", f"p = {right:.2f}; near miss p = {near:.4f}", holds=right > 0.001)
study.show("threshold", "closing law")

# %% [markdown]
# ### Figures 9-13
#
# The paper's remarks on these figures each rest on one path for each $\omega$, so we count the
# repeats in which they hold. But paths with one and the same $\omega$ would pass that count too.
# The paper says that such things *typically* happen, so we also test each tendency, by a rank test
# at the 0.1% level.
#
# The values shown are for rising $\omega$. They are means over the repeats, except in the last
# line, where they are standard deviations.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on the figures.
def score_figures(described):
    measures = [[list(path.values()) for path in paths] for paths in described]
    rare, level, peak, where, short_loss, long_loss = np.moveaxis(measures, 2, 0)
    scatter = short_loss.std(axis=0, keepdims=True)
    statements = {
        "rarely near zero": (rare, (np.diff(rare) < 0).all(axis=1)),
        "higher at 5": (level[:, :2], level[:, 1] > level[:, 0]),
        "typically higher at 5": (level[:, :2], tends_to_rise(*level[:, :2].T)),
        "higher at 10": (level[:, 1:], level[:, 2] > level[:, 1]),
        "typically higher at 10": (level[:, 1:], tends_to_rise(*level[:, 1:].T)),
        "like peaks": (peak, peak.max(axis=1) < 1.5 * peak.min(axis=1)),
        "only near zero": (where[:, :1], where[:, 0] < np.sqrt(theta)),
        "always near zero": (where[:, :1], np.mean(where[:, 0] >= np.sqrt(theta)) < 0.05),
        "farther at 5": (where[:, :2], where[:, 1] > where[:, 0]),
        "typically farther at 5": (where[:, :2], tends_to_rise(*where[:, :2].T)),
        "farther at 10": (where[:, 1:], where[:, 2] > where[:, 1]),
        "typically farther at 10": (where[:, 1:], tends_to_rise(*where[:, 1:].T)),
        "same total": (long_loss, np.allclose(long_loss.mean(axis=0), -rho, rtol=0.05)),
        "short runs": (scatter, np.all(scatter > abs(rho) / 4)),
    }
    for key, (values, holds) in statements.items():
        means = ", ".join(f"{mean:.3g}" for mean in pd.DataFrame(values).mean())
        study.score(key, means, holds=holds)
    return list(statements)


study.show(*score_figures(described))

# %% [markdown]
# ### Table 9
#
# The joint test is run against two wrong models. One stops DM after five steps, as Table 7 does,
# and not fifty. The other ignores the guess, and has the estimates for $\omega = 1$ in every row.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the ranges, and test the table whole.
study.plot_ranges("Table 9")
all_sharp = table_9.copy()
all_sharp[:, :, :3] = table_9[:, :1, :3]
wrong = {"DM stopped after five steps": five_steps, "DM that ignores ω": all_sharp}
study.score_jointly("Table 9", table_9, wrong=wrong)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Table 9.
near = np.isclose(table_9[:, :, :3].mean(axis=0), [rho, theta, tau], rtol=0.15).all(axis=1)
study.score("only at 5", f"ω = {guesses[near].tolist()}", holds=guesses[near].tolist() == [5])
explained = table_9[:, :, 3]
spread = f"median range {np.median(np.ptp(explained, axis=1)):.3f}"
study.score("same R²", spread, holds=np.ptp(explained.round(2), axis=1) == 0)
best = guesses[table_9[:, :, 4].argmin(axis=1)]
wins = ", ".join(f"ω = {guess}: {np.mean(best == guess):.0%}" for guess in guesses)
study.score("least at 5", wins, holds=best == 5)
study.show("only at 5", "same R²", "least at 5")

# %% [markdown]
# ### Could these checks have failed?
#
# A check is worth something only if a wrong model fails it. So we break the model on purpose, and
# run the same checks again. Table 9's broken models are the wrong ones of its joint test, above.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the checks on the broken models.
def described_with(omega):
    return study.replicate(lambda rng: [describe(omega, rng) for _ in omegas], repeats, "broken")


if study.judged:
    with study.broken("ω ignored"):
        score_figures(described_with(1))
    with study.broken("ω = 5 in place of a sharp boundary"):
        score_figures(described_with(5))
study.show_broken()

# %% [markdown]
# ### All the verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the verdicts, and list those that differ.
study.finish()
