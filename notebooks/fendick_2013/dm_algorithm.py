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
# # Recovering lost demand from stock levels alone
#
# Reproduces section 5 of Fendick (2013): the DM algorithm, Tables 6-8 and Figures 4-8. A stock
# $q_n = q_{n-1} + z_n + l_n$ is observed, but neither its net input $z_n$ nor the demand $l_n$
# lost while it was empty. Can we tell how much was lost, and when?
#
# ## The algorithm
#
# The net input is a normal autoregression with drift $\rho$, volatility $\theta$, a tendency to
# reverse $\tau$ and a memory of $M$ periods (see the notebook `simulation`). *Distribution
# minimisation*, or DM, starts by assuming that nothing was lost, $z_n = q_n - q_{n-1}$, and
# repeats:
#
# 1. Estimate $\rho$, $\theta$ and $\tau$ from the current $z_n$ by least squares.
# 2. In time order, redraw each $z_n$ given the last $M$ and the stock at both ends of the period:
#
# $$dH(z \mid q) \propto dF(q \mid z)\, dH(z).$$
#
# That is Bayes' rule, with $H$ the law of the net input and $F$ that of the closing stock.
# The results are the averages over the steps of the parameters and of $l_n = q_n - q_{n-1} - z_n$.

# %% tags=["parameters"]
seed = 0  # seed of every random draw
repeats = 200  # repeats of the paper's experiment behind each sampling range
bias_repeats = 40  # repeats of each setting in the study of bias
periods = 8000  # length of the long series in Tables 6-8
rho = -0.1  # mean net input a period
theta = 1.1  # volatility of the net input
memory = 3  # periods that the simulated net input remembers (M)
jobs = None  # type: int|None worker processes; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from queuelib.papers.fendick_2013.dm import r_squared, run_dm
from queuelib.papers.fendick_2013.net_input import NetInput, fit_net_input
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study import Study
from queuelib.study.mirror import mirror

study = Study("fendick_2013/dm_algorithm", globals())


# %%
def simulate(length, rng, tau=0.1, rho=rho):
    model = NetInput.single(rho=rho, theta=theta, tau=tau, memory=memory)
    return simulate_queue(model, length, start=0.1, rng=rng)


truth = np.array([rho, theta, 0.1])

# %% [markdown]
# ## Table 6: the first six steps
#
# Every printed number is one random draw, so we repeat the experiment and ask whether the printed
# value lies in the central 99% of the repeats. The line "reproduced" is our first repeat.


# %%
def six_steps(rng):
    run = run_dm(simulate(periods, rng).stock, memory=memory, steps=6, rng=rng)
    return [*run.trace, run.model.params]


table_6 = study.replicate(six_steps, repeats, "Table 6")
study.score_table("Table 6", table_6[0], draws=table_6)

# %% [markdown]
# Step 0 sees no drift, since a stable stock ends about where it began. We also check the printed
# bottom line against the printed rows, allowing one unit in the last place for rounding.
#
# Where the paper judges by eye, the threshold in a claim's brackets is ours and was not fixed in
# advance, so read the number beside the verdict.

# %%
first_drift = np.abs(table_6[:, 0, 0]).mean()
study.score("step 0", first_drift, holds=first_drift < abs(rho) / 10)
worst = 100 * np.abs(table_6[:, -1] / truth - 1).max(axis=1)
study.score("six steps", worst[0], draws=worst)
printed = study.printed("Table 6").to_numpy()
of_six, of_five = printed[1:7].mean(axis=0), printed[2:7].mean(axis=0)
close = all(np.abs(of_six - printed[-1]) <= [0.001, 0.01, 0.001])
study.score("mean of 1-6", "{:.4f}, {:.3f}, {:.4f}".format(*of_six), holds=close)
print("The printed steps 2-6 average {:.4f}, {:.3f}, {:.4f}.".format(*of_five))
study.show("step 0", "six steps", "mean of 1-6")

# %% [markdown]
# ## Table 7: other lengths, other $\tau$
#
# Rows with the same design share one set of repeats. Beside each DM fit we fit the true net input,
# which DM never sees. The ratio of their root-mean-square errors (RMSE) is the cost of hiding it.


# %%
def seen_and_hidden(steps, length, tau, rng):
    path = simulate(length, rng, tau)
    hidden = run_dm(path.stock, memory=memory, steps=steps, rng=rng).model
    return [hidden.params, fit_net_input(path.net_input[1:], memory=memory).params]


rows = [(5, periods, -0.1)] * 4 + [(100, 149, -0.1), (5, periods, 0.0)]
rows += [(5, periods, 0.1)] * 4 + [(100, 149, 0.1)]
fits = {
    row: study.replicate(partial(seen_and_hidden, *row), repeats, f"Table 7 {row}")
    for row in dict.fromkeys(rows)
}

# %%
ours = [fits[row][rows[:i].count(row) % repeats, 0] for i, row in enumerate(rows)]
study.score_table("Table 7", ours, draws=np.stack([fits[row][:, 0] for row in rows], axis=1))

# %%
rmse = np.array(
    [np.mean((fit - [rho, theta, row[2]]) ** 2, axis=0) ** 0.5 for row, fit in fits.items()]
)
cost = rmse[:, 0] / rmse[:, 1]
study.score("same accuracy", np.median(cost), holds=np.median(cost) < 1.5)
designs = [f"N = {length}, τ = {tau:g}" for _, length, tau in fits]
columns = [f"RMSE of {symbol}: DM / seen" for symbol in "ρθτ"]
study.table(pd.DataFrame(cost, designs, columns), "cost_of_hiding")

# %% [markdown]
# ## Figures 4 and 5: when was demand lost?
#
# The simulation knows the censored demand, so we can set the estimate against it.


# %%
def true_and_estimated(length, steps, rng, guesses=(memory,)):
    path = simulate(length, rng)
    runs = [run_dm(path.stock, memory=guess, steps=steps, rng=rng) for guess in guesses]
    return np.array([path.censored] + [run.censored for run in runs])


def compare(series, title):
    fig, ax = plt.subplots()
    mirror(ax, range(2001), series)
    top = 1.1 * np.max(list(series.values()))
    ax.set(title=title, xlabel="period", ylabel="censored demand (units)", ylim=(-top, top))
    fig.legend(loc="outside lower center", ncols=2)
    return fig


# %%
wrong = [1, 10, 50]
experiment = partial(true_and_estimated, 2000, 100, guesses=[memory, *wrong])
long = study.replicate(experiment, repeats, "Figure 4")
true, estimated = long[0, :2]
fig = compare({"simulated": true, "estimated by DM": estimated}, "Lost demand and its estimate")
caption = (
    f"Censored demand averages {true.mean():.3f} a period, and its estimate {estimated.mean():.3f}."
)
study.figure(fig, "figure_04", caption)

# %% [markdown]
# Figure 5 does the same for four short series. Its caption in the paper gives their length as
# 2000 and the text as 149; we follow the text.


# %%
def four_short_series(rng):
    return [true_and_estimated(149, 2000, rng) for _ in range(4)]


short = study.replicate(four_short_series, repeats, "Figure 5")
fig, axes = plt.subplots(2, 2, figsize=(8, 5), sharex=True, sharey=True)
for ax, (true, estimated) in zip(axes.flat, short[0], strict=True):
    mirror(ax, range(150), {"simulated": true, "estimated by DM": estimated})
    ax.set(title=f"Total {true.sum():.1f}, estimated {estimated.sum():.1f}", xlabel="period")
    ax.set(ylabel="censored demand (units)", ylim=np.array([-1.1, 1.1]) * short[0].max())
    ax.label_outer()
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
study.figure(fig, "figure_05", "Censored demand and its estimate in four series of 149 periods.")

# %% [markdown]
# The text says how far apart the averages were. A short series may lose no demand at all, so we
# take each gap as a percentage of the larger average.


# %%
def gap(series):
    means = series[..., :2, :].mean(axis=-1)
    return 100 * (1 - means.min(axis=-1) / means.max(axis=-1))


gaps = np.sort(gap(short), axis=1)
statistics = {"long gap": gap(long), "second gap": gaps[:, 1], "last gap": gaps[:, 3]}
for key, draws in statistics.items():
    study.score(key, draws[0], draws=draws)
above = np.mean(short[:, :, 1].mean(axis=-1) > short[:, :, 0].mean(axis=-1))
study.score("above", f"in {above:.0%} of series", holds=above > 0.1)
study.show(*statistics, "above")

# %%
sizes = {"smoother": long[:, :2].std(-1), "short smoother": short.std(-1), "peaks": short.max(-1)}
for key, size in sizes.items():
    share = np.mean(size[..., 1] < size[..., 0])
    study.score(key, f"in {share:.0%} of series", holds=share > 0.5)
timing = np.corrcoef(short[:, :, 0].ravel(), short[:, :, 1].ravel())[0, 1]
study.score("short timing", timing, holds=timing > 0.5)
study.show(*sizes, "short timing")

# %% [markdown]
# ## Table 8: can $R^2$ find the memory?
#
# At each step DM also predicts each $q_n$ from $q_{n-1}$. The paper scores the mean prediction by
# $R^2$, the share of the stock's variance that it explains, hoping that this will reveal $M$.

# %%
guesses = np.array([1, 2, 3, 4, 10, 50])


def six_guesses(rng):
    stock = simulate(periods, rng).stock
    runs = [run_dm(stock, memory=guess, steps=50, predict=True, rng=rng) for guess in guesses]
    return [[*run.model.params, r_squared(stock, run.predicted, run.model.memory)] for run in runs]


table_8 = study.replicate(six_guesses, repeats, "Table 8")
study.score_table("Table 8", table_8[0], draws=table_8)

# %%
spread = np.median(np.ptp(table_8[:, :, 3], axis=1))
study.score("flat fit", spread, holds=spread < 0.01)
means = table_8[:, :, :3].mean(axis=0)
agreeing = guesses[np.isclose(means, means[2], rtol=0.15).all(axis=1)].tolist()
study.score("rule of thumb", f"M = {agreeing}", holds=agreeing == [1, 2, 3])
study.show("flat fit", "rule of thumb")

# %% [markdown]
# ## Figures 6-8: what a wrong memory does to the estimate

# %%
for i, guess in enumerate(wrong):
    right, other = long[0, 1], long[0, 2 + i]
    series = {f"true memory, M = {memory}": right, f"M = {guess}": other}
    fig = compare(series, f"Estimated lost demand, assuming M = {memory} or M = {guess}")
    caption = (
        f"Assuming M = {guess} multiplies the estimated total by {other.sum() / right.sum():.2f}."
    )
    study.figure(fig, f"figure_{6 + i:02}", caption)

# %%
ratios = np.median(long[:, 2:].sum(axis=-1) / long[:, 1:2].sum(axis=-1), axis=0)
change = np.abs(ratios - 1)
study.score("M = 1", ratios[0], holds=change[0] < 0.1)
study.score("M = 10", ratios[1], holds=change[1] > 0.1)
study.score("M = 50", ratios[2], holds=change[2] > change[1])
least = np.median([np.corrcoef(series[1:])[0].min() for series in long])
study.score("same timing", least, holds=least > 0.9)
study.show("M = 1", "M = 10", "M = 50", "same timing")

# %% [markdown]
# ## Is DM biased?
#
# The paper does not ask. DM draws each $z_n$ from the past alone, although later stock levels also
# say something about it, and that should weaken the correlation that $\tau$ measures. We lower the
# drift to censor more, and keep only the second half of the steps, so that the start is not to
# blame.


# %%
def tau_errors(drift, tau, rng):
    path = simulate(2000, rng, tau, drift)
    late = run_dm(path.stock, memory=memory, steps=100, rng=rng).trace[51:, 2].mean()
    seen = fit_net_input(path.net_input[1:], memory=memory).params[2]
    return [100 * np.mean(path.censored > 0), seen, late, late - seen]


settings = [(-0.1, -0.1), (-0.1, 0.1), (-0.5, -0.1), (-0.5, 0.1), (-1.0, 0.1)]
errors = np.array(
    [study.replicate(partial(tau_errors, *s), bias_repeats, str(s)) for s in settings]
)
columns = ["% of periods censored", "τ, net input seen", "τ by DM", "difference"]
bias = pd.DataFrame(errors.mean(axis=1), [f"ρ = {r}, τ = {t}" for r, t in settings], columns)
bias["its standard error"] = errors[:, :, 3].std(axis=1) / bias_repeats**0.5
study.table(bias, "bias_in_tau", digits=2)

# %% [markdown]
# With heavy censoring and a persistent net input, worse happens: the estimates can grow without
# end, presumably because larger imputed losses raise $\theta$, which invites larger losses still.
# `run_dm` stops with an error once that is plain, and flags a run that is still climbing.


# %%
def runs_away(rng):
    stock = simulate(500, rng, tau=-0.1, rho=-1.0).stock
    try:
        return not run_dm(stock, memory=memory, steps=500, rng=rng).settled
    except ValueError:
        return True


away = study.replicate(runs_away, bias_repeats, "runaway").sum()
print(f"With ρ = -1 and τ = -0.1, {away} of {bias_repeats} runs of 500 steps run away.")

# %%
study.finish()

# %% [markdown]
# ## What to conclude
#
# - Stock levels alone reveal the drift that the floor hides, and with it the timing and the rough
#   size of lost demand. A few steps are enough when censoring is light.
# - $R^2$ cannot choose the memory, and the choice matters: too long a memory understates the loss.
# - DM pulls $\tau$ towards zero, slightly at the paper's setting and strongly under heavy
#   censoring, where it can also run away. It gives no standard errors. For your own data, prefer
#   the likelihood fit, `fit_censored_demand(method="ml")`.
