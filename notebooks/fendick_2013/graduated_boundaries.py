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
# # Losing demand before the shelf is empty
#
# Reproduces section 6 of Fendick (2013): graduated boundaries, Table 9 and Figures 9-13. A chain of
# petrol stations loses sales long before its total stock is zero, because some stations run dry
# first. How can a model allow for that, and can the data tell how early the losses begin?
#
# ## The model
#
# The stock obeys $q_n = q_{n-1} + z_n + l_n$, with the same autoregressive net input $z_n$ as in
# the notebook `simulation`. One new parameter, $\omega \ge 1$, enters the law of the closing stock:
#
# $$F(q \mid z) = 1 - e^{-2q(q - z)/(\omega\theta)} \quad \text{for } q \ge \max(0,\ q_{n-1} + z).$$
#
# With $\omega = 1$ the boundary is *sharp*: demand $l_n$ is lost only at zero. A larger $\omega$
# *graduates* it, so that demand is lost at higher levels too.

# %% tags=["parameters"]
seed = 0  # seed of every random draw
repeats = 200  # repeats of the paper's experiment behind each sampling range
periods = 8000  # length of the long series
rho = -0.1  # mean net input a period
theta = 1.1  # volatility of the net input
tau = 0.1  # tendency of the net input to reverse
memory = 3  # periods that the net input remembers (M)
jobs = None  # type: int|None worker processes; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from queuelib.papers.fendick_2013 import laws
from queuelib.papers.fendick_2013.dm import r_squared, run_dm
from queuelib.papers.fendick_2013.net_input import NetInput
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study import Study
from queuelib.study.mirror import mirror

study = Study("fendick_2013/graduated_boundaries", globals())

# %%
model = NetInput.single(rho=rho, theta=theta, tau=tau, memory=memory)
omegas = [1, 5, 10]


def simulate(length, omega, rng, model=model):
    return simulate_queue(model, length, start=0.1, omega=omega, rng=rng)


# %% [markdown]
# ## Figures 9 and 10: the stock settles higher
#
# Each figure shows a graduated queue over the sharp one that has the same net input.

# %%
sharp, *graduated = (simulate(2000, omega, study.rng("Figure 9")).stock for omega in omegas)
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
# The paper does not give the length of these short runs. We take 200 periods.

# %%
paths = [simulate(200, omega, study.rng("Figure 11")) for omega in omegas]
limits = -1.05 * max(p.stock.max() for p in paths), 1.2 * max(p.censored.max() for p in paths)
for number, omega, path in zip((11, 12, 13), omegas, paths, strict=True):
    fig, ax = plt.subplots(figsize=(8, 3.2))
    mirror(ax, range(201), {"censored demand": path.censored, "stock": path.stock})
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
# The paper's remarks on these figures each rest on one path. We average over many.
# Where the paper judges by eye, the threshold in a claim's brackets is ours and was not fixed in
# advance, so read the number beside the verdict.


# %%
def describe(omega, rng):
    path = simulate(periods, omega, rng)
    early = path.stock[:2001]
    low_end = np.minimum(path.stock[1:], path.stock[:-1])
    return {
        "% of periods under 0.5": 100 * np.mean(early < 0.5),
        "mean stock": early.mean(),
        "peak stock": early.max(),
        "stock where demand is lost": np.average(low_end, weights=path.censored[1:]),
        "mean loss": path.censored.mean(),
        "mean loss in 200 periods": path.censored[:201].mean(),
    }


# %%
described = study.replicate(lambda rng: [describe(w, rng) for w in omegas], repeats, "paths")
frames = {w: pd.DataFrame(list(rows)) for w, rows in zip(omegas, described.T, strict=True)}
means = pd.DataFrame({f"ω = {omega}": frame.mean() for omega, frame in frames.items()})
study.table(means, "graduated_paths")

# %%
rare, level, peak, where, loss, _ = means.to_numpy()
scatter = np.array([frame["mean loss in 200 periods"].std(ddof=0) for frame in frames.values()])
statements = {
    "near zero": (rare, all(np.diff(rare) < 0)),
    "higher": (level, all(np.diff(level) > 0)),
    "peaks": (peak, peak.max() < 1.5 * peak.min()),
    "sharp": (where[:1], where[0] < np.sqrt(theta)),
    "farther": (where[:2], where[1] > where[0]),
    "farther still": (where[1:], where[2] > where[1]),
    "same total": (loss, np.allclose(loss, -rho, rtol=0.05)),
    "short runs": (scatter, all(scatter > abs(rho) / 4)),
}
for key, (values, holds) in statements.items():
    study.score(key, ", ".join(f"{value:.3g}" for value in values), holds=holds)
study.show(*statements)

# %% [markdown]
# ## The formulas
#
# We check the section's law of the closing stock against single simulated periods. Eq. 6.3 gives
# the chance that a period starting at $v$ loses nothing as $1 - e^{-2v(v - z)/(\omega\theta)}$.
# Putting $q = v + z$ into $F(q \mid z)$ gives $v + z$ in place of $v - z$; simulation decides.

# %%
rng, start, spread, draws = study.rng("one period"), 2.0, 5 * theta, 100_000
close = np.vectorize(laws.end_of_period)
ends = close(start, rng.normal(rho, 1, draws), spread, rng.standard_exponential(draws))
test = stats.kstest(ends, lambda q: laws.queue_cdf(q, start, rho, 1, spread))
study.score("closing law", f"p = {test.pvalue:.2f}", holds=test.pvalue > 0.001)

z = -1.0
simulated = np.mean(close(start, z, spread, rng.standard_exponential(draws)) == start + z)
printed, corrected = 1 - np.exp(-2 * start * np.array([start - z, start + z]) / spread)
evidence = f"simulated {simulated:.3f}, printed {printed:.3f}, corrected {corrected:.3f}"
study.score("threshold", evidence, holds=abs(simulated - printed) < 0.01)
study.show("closing law", "threshold")

# %% [markdown]
# ## Table 9: can the data reveal $\omega$?
#
# A queue with $\omega = 5$ is fitted from its stock alone, by the algorithm of the notebook
# `dm_algorithm`, under four guesses at $\omega$. Each fit is scored by $R^2$, the share of the
# stock's variance that it predicts a period ahead, and by "STD % Error": simulate the fitted model,
# and compare the standard deviation of that stock with the observed one.
#
# Every printed number is one random draw, so we ask whether it lies in the central 99% of our
# repeats. The line "reproduced" is our first repeat.

# %%
guesses = np.array([1, 3, 5, 7])


def fit(stock, omega, rng):
    run = run_dm(stock, memory=memory, omega=omega, steps=50, predict=True, rng=rng)
    error = simulate(periods, omega, rng, run.model).stock.std() / stock.std() - 1
    return [*run.model.params, r_squared(stock, run.predicted, memory), 100 * abs(error)]


def four_guesses(rng):
    stock = simulate(periods, 5, rng).stock
    return [fit(stock, omega, rng) for omega in guesses]


# %%
table_9 = study.replicate(four_guesses, repeats, "Table 9")
study.score_table("Table 9", table_9[0], draws=table_9)

# %%
near = np.isclose(table_9[:, :, :3].mean(axis=0), [rho, theta, tau], rtol=0.15).all(axis=1)
study.score("only at 5", f"ω = {guesses[near].tolist()}", holds=guesses[near].tolist() == [5])
spread_of_fit = np.median(np.ptp(table_9[:, :, 3], axis=1))
study.score("flat fit", spread_of_fit, holds=spread_of_fit < 0.01)
wins = np.bincount(table_9[:, :, 4].argmin(axis=1), minlength=4) / repeats
study.score("least error", f"in {wins[2]:.0%} of repeats", holds=wins.argmax() == 2)
study.show("only at 5", "flat fit", "least error")

# %%
study.finish()

# %% [markdown]
# ## What to conclude
#
# - In a simulation, $\omega$ moves the level at which demand is lost but not the long-run total,
#   which is $-\rho$ a period.
# - In estimation it matters greatly: the fitted drift, and so the total loss, grows with the guess.
# - $R^2$ is blind to $\omega$. The standard deviation of a simulated stock points the right way but
#   is noisy, as the share of repeats above shows. `fit_censored_demand(omega="auto")` uses the
#   likelihood instead.
