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
# # Recovering lost demand from stock levels alone
#
# A stock is counted once a period, but nobody records the demand that was lost, or *censored*,
# while it was empty. Can the counts alone tell how much was lost, and when?
#
# **The paper:** Kerry Fendick, *Queues with Censored Demand and Autoregressive Net Input*, 2013.
# Our copy names no publisher or address. It is the sequel to
# [arXiv:1104.4741](https://arxiv.org/abs/1104.4741).
#
# This notebook reproduces section 5: the DM algorithm, Tables 6-8 and Figures 4-8. It takes about a
# minute on two cores; for a quicker run, set `repeats = 3`, `bias_repeats = 2` and
# `periods = 1000`. To change something, edit the cell below and choose *Run All Cells*.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
repeats: int = 200  # repeats of the paper's experiment behind each sampling range
bias_repeats: int = 40  # repeats of each setting in the study of bias
periods: int = 8000  # length of the long series in Tables 6-8
rho: float = -0.1  # mean net input a period
theta: float = 1.1  # volatility of the net input
tau: float = 0.1  # size of the tendency to reverse; it must be under theta / (memory + 1)
memory: int = 3  # periods that the simulated net input remembers (M)
jobs = None  # type: int|None worker processes; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from queuelib.papers.fendick_2013 import laws
from queuelib.papers.fendick_2013.dm import r_squared, try_dm
from queuelib.papers.fendick_2013.net_input import NetInput, fit_net_input
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study import Study
from queuelib.study.claims import load_claims
from queuelib.study.mirror import mirror
from queuelib.study.tendency import tends_to_rise
from queuelib.study.verdicts import joint_p_value


def limits():
    yield "repeats", repeats >= 1, "1 or more"
    yield "bias_repeats", bias_repeats >= 1, "1 or more"
    yield "theta", theta > 0, "more than 0"
    yield "memory", 1 <= memory <= 140, "1 to 140, since the short series have 149 periods"
    most = theta / (memory + 1)
    yield "tau", 0 < tau < most, f"more than 0, and under theta / (memory + 1), which is {most:.3g}"
    yield "periods", periods >= max(memory, 50) + 5, f"{max(memory, 50) + 5} or more"


study = Study("fendick_2013/dm_algorithm", globals(), limits)

# %% [markdown]
# ## The model
#
# In period $n$ the stock $q_n$ changes by the *net input* $z_n$, which is supply less demand. Lost
# demand $l_n \ge 0$ takes nothing from the stock, so it is added back:
#
# $$q_n = q_{n-1} + z_n + l_n .$$
#
# Only the $q_n$ are seen. Two laws make up the model, and [an earlier notebook](simulation.ipynb)
# explores both.
#
# **The law of the net input**, $H$ (eq. 3.12), is normal. It has a long-run mean, or *drift*,
# $\rho$, a *volatility* $\theta$ (the variance that it has if $\tau = 0$), a tendency to reverse
# $\tau$ and a memory of $M$ periods. With $w$ the sum of the last $M$ net inputs,
#
# $$z_n \sim \mathcal N\big(\rho - c\,(w - M\rho),\ \theta\,(1 - c)\big), \qquad
# \text{where the pull is } c = \frac{\tau}{\theta - M\tau}.$$
#
# **The law of the closing stock**, $F$ (eq. 3.13), allows for the stock running out partway through
# a period and then recovering. Given the opening stock $v$ and the net input $z$, the chance of
# closing at $q$ or below is
#
# $$F(q \mid z) = 1 - e^{-2q(q - z)/\theta} \quad \text{for } q \ge \max(0,\ v + z).$$
#
# It jumps from zero at $q = v + z$, and that jump is the chance that nothing is lost.

# %% [markdown]
# ## The method
#
# If we knew the parameters we could guess the losses, and if we knew the losses we could estimate
# the parameters. The paper's algorithm, *distribution minimisation* or DM, does the two in turn.
#
# ### Guessing one period's loss
#
# Suppose that a period opened at $v$ and closed at $q$. A loss of $l$ means a net input of
# $z = q - v - l$. By Bayes' rule (eq. 3.7), its weight is the density $h(z)$ of that net input
# under $H$, times the likelihood of closing at $q$ under $F$. That is the jump of $F$ if $l = 0$,
# and otherwise its slope in $q$:
#
# $$l = 0: \quad h(z)\,\big(1 - e^{-2qv/\theta}\big), \qquad\qquad
# l > 0: \quad h(z)\,\frac{2(2q - z)}{\theta}\,e^{-2q(q - z)/\theta}.$$
#
# The paper calls the result $H(z \mid q)$. Here it is on a fine grid of losses.

# %%
width = 0.001
losses = np.arange(width / 2, 10, width)


def law_of_loss(end, start, mean, variance, theta):
    """Return the chance that nothing was lost, and the density of each of `losses`."""
    h = stats.norm(mean, np.sqrt(variance)).pdf
    nothing = h(end - start) * (1 - np.exp(-2 * end * start / theta))
    z = end - start - losses
    density = h(z) * 2 * (2 * end - z) / theta * np.exp(-2 * end * (end - z) / theta)
    total = nothing + width * density.sum()
    return nothing / total, density / total


# %% [markdown]
# Take periods that open and close at the same level, so that the counts show no change. The nearer
# that level is to zero, the likelier it is that demand was lost in between. The library has the
# same law in closed form, and `laws.draw_censored` draws from it.

# %%
examples = {level: (level, level, -0.1, 1.0, 1.1) for level in (0.1, 0.5, 1.0)}
for level, period in examples.items():
    nothing, _ = law_of_loss(*period)
    assert abs(1 - nothing - laws.censored_sf(0.0, *period)) < 1e-5
    print(f"From {level} to {level}: demand was lost with probability {1 - nothing:.2f}.")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the law of one period's loss.
fig, axes = plt.subplots(1, 3, figsize=(8, 2.8), sharey=True)
rng, size, bins = study.rng("one period"), 10_000, np.linspace(0, 3, 31)
for ax, (level, period) in zip(axes, examples.items(), strict=True):
    drawn = np.array([laws.draw_censored(*period, rng) for _ in range(size)])
    heights = np.histogram(drawn[drawn > 0], bins)[0] / (size * bins[1])
    ax.stairs(heights, bins, fill=True, color="0.8", label="the library's draws")
    ax.plot(losses, law_of_loss(*period)[1], label="Bayes' rule")
    ax.set(title=f"Stock from {level} to {level}", xlabel="lost demand (units)", xlim=(0, 3))
axes[0].set_ylabel("density")
axes[-1].legend()
caption = "The law of one period's loss. The area under each curve is the chance of any loss."
study.figure(fig, "law_of_loss", caption)


# %% [markdown]
# ### Estimating the parameters
#
# Given net inputs, one regression yields $\rho$, $\theta$ and $\tau$: that of each sum of $M + 1$
# net inputs on the sum of its first $M$. [The last notebook](net_input_estimation.ipynb) explains
# why.


# %%
def estimate(z):
    """Return ρ, θ and τ from a series of net inputs."""
    recent = np.convolve(z, np.ones(memory), "valid")[:-1]
    slope, intercept = np.polyfit(recent, recent + z[memory:], 1)
    rho = intercept / (memory + 1 - memory * slope)
    return rho, recent.var() * (1 + 1 / memory - slope), recent.var() * (1 - slope) / memory


# %% [markdown]
# ### The algorithm
#
# Step 0 supposes that nothing was lost, and estimates the parameters. Each later step goes through
# the periods in order, draws a new loss for each, and estimates again. The answers are the averages
# over those steps.


# %%
def plain_dm(q, steps, rng):
    """Return the estimates of ρ, θ and τ, and each period's mean loss."""
    z = np.diff(q)  # z[n] takes the stock from q[n] to q[n + 1]
    fits, mean_loss = [estimate(z)], np.zeros(len(q))
    for _ in range(steps):
        rho, theta, tau = fits[-1]
        pull = tau / (theta - memory * tau)
        for n in range(memory, len(z)):
            mean = rho - pull * (z[n - memory : n].sum() - memory * rho)
            loss = laws.draw_censored(q[n + 1], q[n], mean, theta * (1 - pull), theta, rng)
            z[n] = q[n + 1] - q[n] - loss
            mean_loss[n + 1] += loss / steps
        fits.append(estimate(z))
    return np.mean(fits[1:], axis=0), mean_loss


# %% [markdown]
# We try it on a simulated queue, whose losses we know. On the same random numbers it gives the same
# answers as the library's compiled version, `try_dm`, which does the rest of the work here. Under
# heavy censoring DM can break down. Such a run is shown as *failed*, and the notebook goes on.


# %%
def simulate(length, rng, tau=tau, rho=rho):
    """Simulate a path: its stock, its net input and its lost demand."""
    model = NetInput.single(rho=rho, theta=theta, tau=tau, memory=memory)
    return simulate_queue(model, length, start=0.1, rng=rng)


sample = simulate(500, study.rng("sample"))
fast = try_dm(sample.stock, memory=memory, steps=20, rng=study.rng("steps"))
if not fast.failed:
    params, mean_loss = plain_dm(sample.stock, 20, study.rng("steps"))
    assert np.allclose(params, fast.model.params)
    assert np.allclose(mean_loss, fast.censored)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate the estimates beside the truth.
truth = np.array([rho, theta, tau])
rows = {
    "true": [*truth, sample.censored.sum()],
    "step 0": [*fast.trace[0], 0],
    "mean of 20 steps": [*fast.model.params, fast.censored.sum()],
}
study.table(
    pd.DataFrame(rows, [*"ρθτ", "total loss"]).T, "small_sample", digits=2, missing="failed"
)


# %% [markdown]
# Step 0 sees almost no drift, since a stable stock ends about where it began. The later steps find
# the downward drift that the floor was hiding.
#
# ## Table 6: the first six steps
#
# Read down the column of $\rho$: most of the drift is found in the first two or three steps. The
# printed numbers came from one random simulation, and ours come from another, so their digits
# differ. Under each is the range that holds 99% of our repeats.


# %%
def six_steps(rng):
    """Return the estimates after steps 0 to 6 on a new series, and the mean of steps 1-6."""
    run = try_dm(simulate(periods, rng).stock, memory=memory, steps=6, rng=rng)
    return [*run.trace, run.model.params]


table_6 = study.replicate(six_steps, repeats, "Table 6")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare with Table 6.
study.score_table("Table 6", table_6[0], draws=table_6)

# %% [markdown]
# ## Table 7: other lengths, other $\tau$
#
# Each row is a new series of $N$ periods. Five steps are enough for a long series. A short one
# stays uncertain after a hundred: see how much wider its ranges are. Beside DM's answer we keep
# those of some of its steps alone, and a fit to the true net input, which DM never sees.

# %%
designs = [(5, periods, -tau)] * 4 + [(100, 149, -tau), (5, periods, 0.0)]
designs += [(5, periods, tau)] * 4 + [(100, 149, tau)]


def fits_to_one_series(steps, length, tau, rng):
    """Return DM's estimates on a new series, those of some of its steps, and a direct fit."""
    path = simulate(length, rng, tau)
    run = try_dm(path.stock, memory=memory, steps=steps, rng=rng)
    direct = fit_net_input(path.net_input[1:], memory=memory).params
    return [run.model.params, run.trace[1], run.trace[2:].mean(axis=0), run.trace[-1], direct]


def whole_table_7(rng):
    """Fit a new series for each row."""
    return [fits_to_one_series(*row, rng) for row in designs]


fits = study.replicate(whole_table_7, repeats, "Table 7")
table_7, one_step, later_steps, last_step, seen = np.moveaxis(fits, 2, 0)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare with Table 7.
labels = [f"N = {length}, τ = {true_tau:g}" for _, length, true_tau in designs]
study.score_table("Table 7", table_7[0], labels=labels, draws=table_7)

# %% [markdown]
# What does it cost to see only the stock? We divide DM's root-mean-square error (RMSE) by that of
# the fit to the true net input. A ratio of 1 would mean no cost.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate the cost of not seeing the net input.
true_values = [[rho, theta, true_tau] for _, _, true_tau in designs]


def rmse(estimates):
    squares = pd.DataFrame(np.mean((estimates - true_values) ** 2, axis=0), labels, list("ρθτ"))
    return squares.groupby(level=0, sort=False).mean(skipna=False) ** 0.5


cost = rmse(table_7) / rmse(seen)
study.table(cost.rename(columns="RMSE of {}: DM / seen".format), "cost_of_hiding", missing="failed")


# %% [markdown]
# ## Figures 4 and 5: when was demand lost?
#
# The simulation knows each period's loss, so we can set the estimate against it. Figure 4 has one
# long series, which we also fit with three wrong memories for Figures 6-8. The true losses point up
# and the estimates down: they come in the same bursts.


# %%
def true_and_estimated(length, steps, rng, guesses=(memory,)):
    """Return a new series' losses, and their estimates under each guess at the memory."""
    path = simulate(length, rng)
    runs = [try_dm(path.stock, memory=guess, steps=steps, rng=rng) for guess in guesses]
    return np.array([path.censored] + [run.censored for run in runs])


wrong_memories = [1, 10, 50]
experiment = partial(true_and_estimated, 2000, 100, guesses=[memory, *wrong_memories])
long = study.replicate(experiment, repeats, "Figure 4")


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figure 4.
def or_failed(value, decimals):
    return "failed" if np.isnan(value) else f"{value:.{decimals}f}"


def compare(series, title):
    fig, ax = plt.subplots()
    mirror(ax, range(2001), series)
    top = 1.1 * np.nan_to_num(list(series.values())).max() or 1
    ax.set(title=title, xlabel="period", ylabel="lost demand (units)", ylim=(-top, top))
    fig.legend(loc="outside lower center", ncols=2)
    return fig


true, estimated = long[0, :2]
fig = compare({"simulated": true, "estimated by DM": estimated}, "Lost demand and its estimate")
caption = f"Mean loss a period: {true.mean():.3f}. Estimated: {or_failed(estimated.mean(), 3)}."
study.figure(fig, "figure_04", caption)


# %% [markdown]
# Figure 5 does the same for four short series. Its caption in the paper gives their length as 2000
# and the text as 149; we follow the text. The timing is still right, but a total can be well off.
# The estimate is an average over many possible losses, so it is smoother than the one that
# happened.


# %%
def four_short_series(rng):
    """Return the true and the estimated losses of four series of 149 periods."""
    return [true_and_estimated(149, 2000, rng) for _ in range(4)]


short = study.replicate(four_short_series, repeats, "Figure 5")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figure 5.
fig, axes = plt.subplots(2, 2, figsize=(8, 5), sharex=True, sharey=True)
top = 1.1 * np.nanmax(short[0]) or 1
for ax, (true, estimated) in zip(axes.flat, short[0], strict=True):
    mirror(ax, range(150), {"simulated": true, "estimated by DM": estimated})
    ax.set_title(f"Total {true.sum():.1f}, estimate {or_failed(estimated.sum(), 1)}")
    ax.set(xlabel="period", ylabel="lost demand (units)", ylim=(-top, top))
    ax.label_outer()
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
study.figure(fig, "figure_05", "Lost demand and its estimate in four series of 149 periods.")

# %% [markdown]
# ## Table 8: can $R^2$ find the memory?
#
# So far DM was told the true $M$. To judge a guess at it, each step also simulates every period
# once from its observed opening stock, by $H$ and then $F$. The mean over the steps is a prediction
# $\bar q_n$, and $R^2$ is the share of the stock's variance that it explains (eq. 5.1):
#
# $$R^2 = 1 - \frac{\text{mean of } (q_n - \bar q_n)^2}{\text{variance of } q_n}.$$
#
# One series is fitted with six guesses. The estimates change with the guess, and $R^2$ hardly does.
# At the paper's setting the printed cells look usual one by one, but together they fail the test of
# the whole table, under "How this was checked".

# %%
guesses = np.array([1, 2, 3, 4, 10, 50])


def hidden_and_seen(path, guess, rng):
    """Return a row of the table, and that row from a fit to the true net input."""
    run = try_dm(path.stock, memory=guess, steps=50, predict=True, rng=rng)
    fit = r_squared(path.stock, run.predicted, guess)
    direct = fit_net_input(path.net_input[1:], memory=guess)
    return [[*run.model.params, fit], [*direct.params, fit]]


def six_guesses(rng):
    """Fit one new series under each guess at its memory."""
    path = simulate(periods, rng)
    return [hidden_and_seen(path, guess, rng) for guess in guesses]


table_8, as_table_5 = np.moveaxis(study.replicate(six_guesses, repeats, "Table 8"), 2, 0)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare with Table 8.
study.score_table("Table 8", table_8[0], draws=table_8)

# %% [markdown]
# ## Figures 6-8: what a wrong memory does to the estimate
#
# $R^2$ hardly tells the guesses apart. That would not matter if they all gave the same losses. They
# agree on when, but a memory that is far too long understates how much.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figures 6-8.
for i, guess in enumerate(wrong_memories):
    right, other = long[0, 1], long[0, 2 + i]
    series = {f"true memory, M = {memory}": right, f"M = {guess}": other}
    fig = compare(series, f"Estimated lost demand, assuming M = {memory} or M = {guess}")
    totals = f"{or_failed(other.sum(), 1)} against {or_failed(right.sum(), 1)}"
    caption = f"The estimated total loss with M = {guess} and with the true memory: {totals}."
    study.figure(fig, f"figure_{6 + i:02}", caption)


# %% [markdown]
# ## Is DM biased?
#
# The paper does not ask. DM draws each $z_n$ from the past alone, although later stock levels also
# say something about it, and that should weaken the correlation that $\tau$ measures. We lower the
# drift to censor more, and keep only the second half of the steps, so that the start is not to
# blame.


# %%
def tau_errors(drift, tau, rng):
    """Return the share of periods that lose demand, and τ by a direct fit and by DM."""
    path = simulate(2000, rng, tau, drift)
    late = try_dm(path.stock, memory=memory, steps=100, rng=rng).trace[51:, 2].mean()
    direct = fit_net_input(path.net_input[1:], memory=memory).params[2]
    return [100 * np.mean(path.censored > 0), direct, late, late - direct]


settings = [(-0.1, -tau), (-0.1, tau), (-0.5, -tau), (-0.5, tau), (-1.0, tau)]
errors = np.array(
    [study.replicate(partial(tau_errors, *s), bias_repeats, str(s)) for s in settings]
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate the bias.
columns = ["% of periods censored", "τ, net input seen", "τ by DM", "difference"]
bias = pd.DataFrame(errors.mean(axis=1), [f"ρ = {r}, τ = {t}" for r, t in settings], columns)
bias["its standard error"] = errors[:, :, 3].std(axis=1) / bias_repeats**0.5
study.table(bias, "bias_in_tau", digits=2, missing="failed")


# %% [markdown]
# With heavy censoring and a persistent net input, worse happens: the estimates can grow without
# end, presumably because larger drawn losses raise $\theta$, which invites larger losses still. The
# library gives up once that is plain, and flags a run that is still climbing.


# %%
def runs_away(rng):
    """Tell whether DM runs away on a new, heavily censored series."""
    stock = simulate(500, rng, tau=-tau, rho=-1.0).stock
    return not try_dm(stock, memory=memory, steps=500, rng=rng).settled


away = study.replicate(runs_away, bias_repeats, "runaway").sum()
print(f"With ρ = -1 and τ = {-tau:g}, {away} of {bias_repeats} runs of 500 steps run away.")


# %% [markdown]
# ## What to conclude
#
# At the paper's setting:
#
# - Stock levels alone reveal the drift that the floor hides, and with it the timing and the rough
#   size of lost demand. A few steps are enough when censoring is light.
# - As the paper found, $R^2$ cannot choose the memory, and the choice matters: too long a memory
#   understates the loss.
# - DM pulls $\tau$ towards zero, slightly at the paper's setting and strongly under heavy
#   censoring, where it can also run away. It gives no standard errors. For your own data, prefer
#   [our likelihood fit](../beyond/censored_demand.ipynb).

# %% [markdown]
# ## Try this
#
# These show as well with `repeats = 10` and `bias_repeats = 2`, which take seconds.
#
# - Set `rho = -0.5`. Demand is lost far more often, and DM needs longer: in Table 6 the drift is
#   still moving at step 6. Some fits to short series may fail.
# - Set `rho = 0.1`. The stock climbs away from the floor, so nothing is hidden, and step 0 already
#   has the drift right.
# - Set `periods = 500`. The ranges of Table 6 are about four times as wide, and the drift is barely
#   told from zero.

# %% [markdown]
# ## How this was checked
#
# The manual explains [the verdicts and the tests behind them](../../docs/reproducing.md#verdicts).

# %% [markdown]
# ### Table 6
#
# The wrong model for the joint test draws each net input from $H$ alone, without a look at the
# stock. (The paper's step names $H(z \mid q)$, as we use it, but cites the equation of $H$. So this
# also settles which was meant.)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the ranges, and test the table whole.
def six_blind_steps(rng):
    models = [fit_net_input(np.diff(simulate(periods, rng).stock), memory=memory)]
    for _ in range(6):
        z = simulate_queue(models[-1], periods, start=0.1, rng=rng).net_input[1:]
        models.append(fit_net_input(z, memory=memory))
    trace = [model.params for model in models]
    return [*trace, np.mean(trace[1:], axis=0)]


wrong = {}
if study.judged:
    blind = study.replicate(six_blind_steps, repeats, "Table 6, blind")
    wrong["draws that ignore the stock"] = blind
study.plot_ranges("Table 6")
study.score_jointly("Table 6", table_6, wrong)

# %% [markdown]
# The printed bottom line is labelled as the mean of steps 1-6, but it is the mean of steps 2-6.
# Rounding can move a mean by one unit in the last place.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Average the printed rows.
printed, last_place = study.printed("Table 6").to_numpy(), [0.001, 0.01, 0.001]
of_six, of_five = printed[1:7].mean(axis=0), printed[2:7].mean(axis=0)
assert all(np.abs(of_five - printed[-1]) <= last_place)
lines = {"bottom line": printed[-1], "mean of steps 1-6": of_six, "mean of steps 2-6": of_five}
study.table(pd.DataFrame(lines, list("ρθτ")).T, "bottom_line", digits=4)


# %% [markdown]
# The joint test notices a line that does not fit its own rows. We repeat the test with our bottom
# lines made in the paper's way.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Repeat the test with the paper's bottom line.
def cells_of(item):
    claims = load_claims("fendick_2013/dm_algorithm")
    return [claim for claim in claims if claim.item == item and claim.column]


if study.judged:
    as_printed = table_6.copy()
    as_printed[:, -1] = table_6[:, 2:7].mean(axis=1)
    p_value = joint_p_value(cells_of("Table 6"), as_printed.reshape(repeats, -1))
    print(f"With the mean of steps 2-6 as the bottom line, p = {p_value:.3f}.")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Table 6.
first_drift = np.abs(table_6[:, 0, 0]).mean()
study.score("step 0", first_drift, holds=first_drift < abs(rho) / 10)
worst = np.abs(table_6[:, -1, truth != 0] / truth[truth != 0] - 1).max(axis=1)
study.score("within 10%", f"median {np.median(worst):.0%}", holds=worst <= 0.1)
close = all(np.abs(of_six - printed[-1]) <= last_place)
study.score("mean of 1-6", "{:.4f}, {:.3f}, {:.4f}".format(*of_six), holds=close)
study.show("step 0", "within 10%", "mean of 1-6")

# %% [markdown]
# ### Table 7
#
# The wrong model stops DM after its first step.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the ranges, and test the table whole.
study.plot_ranges("Table 7")
study.score_jointly("Table 7", table_7, wrong={"DM stopped after one step": one_step})

# %% [markdown]
# The plot shows a pattern that the joint test misses: the printed drifts of the nine long series
# are more negative than most of ours. We test their mean at the 1% level. We chose that test after
# seeing the table.
#
# Table 6's bottom line leaves out step 1, whose drift is still too near zero. If Table 7 did the
# same, its drifts would be more negative too. So we try that reading, and the last step alone. Each
# row says how many standard deviations of our repeats lie between their mean and the printed one.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Hold the long series' mean drift against three readings of the average.
is_long = [steps == 5 for steps, _, _ in designs]
printed_drift = study.printed("Table 7")["ρ"][is_long].mean()
readings = {"steps 1-5, as described": table_7, "steps 2-5": later_steps, "step 5": last_step}
drifts = pd.DataFrame({name: fit[:, is_long, 0].mean(axis=1) for name, fit in readings.items()})
distance = (printed_drift - drifts.mean()) / drifts.std()
by_reading = {"our mean drift": drifts.mean(), "printed": printed_drift, "distance": distance}
study.table(pd.DataFrame(by_reading), "table_07_drifts")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the mean drift, and the remark on accuracy.
found = f"{drifts.iloc[:, 0].mean():.3f}, {abs(distance.iloc[0]):.1f} standard deviations away"
study.score("mean drift", found, holds=abs(distance.iloc[0]) < stats.norm.isf(0.005))
study.score("same accuracy", np.median(cost), holds=np.median(cost) < 1.5)
study.show("mean drift", "same accuracy")

# %% [markdown]
# ### Figures 4 and 5
#
# The text says that the estimates are smoother, and how far apart the totals were. A constant would
# pass both. But the figures are there to show when demand was lost, so we also check that the
# estimate follows the truth from period to period.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Figure 4.
def correlation(first, second):
    """Return the correlation of two arrays, which is zero if either is constant."""
    if not (np.ptp(first) > 0 and np.ptp(second) > 0):
        return 0.0
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def score_figure_4(true, estimated):
    with np.errstate(all="ignore"):  # a stock that never empties has no losses to compare
        ratio = estimated.std(axis=1) / true.std(axis=1)
        gap = np.abs(estimated.sum(axis=1) / true.sum(axis=1) - 1)
    study.score("long is smoother", f"median ratio {np.median(ratio):.2f}", holds=ratio < 1)
    study.score("within 15%", f"median {np.median(gap):.0%}", holds=gap <= 0.15)
    timing = correlation(true, estimated)
    study.score("long timing", timing, holds=timing > 0.5)


score_figure_4(long[:, 0], long[:, 1])
study.show("long is smoother", "within 15%", "long timing")


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Figure 5.
def score_figure_5(true, estimated):
    for key, size in {"four are smoother": np.std, "four lower peaks": np.max}.items():
        smaller = size(estimated, axis=2) < size(true, axis=2)
        study.score(key, f"{smaller.mean():.0%} of single series", holds=smaller.all(axis=1))
    total = true.sum(axis=2)
    excess = estimated.sum(axis=2) - total
    above = excess > 0
    study.score("one above", f"{above.mean():.0%} of single series", holds=above.sum(axis=1) == 1)
    near = np.abs(excess) <= 0.06 * total
    fair = np.abs(excess) <= 0.45 * total
    shares = f"{near.mean():.0%} and {fair.mean():.0%} of single series"
    study.score("four gaps", shares, holds=(near.sum(axis=1) == 2) & fair.all(axis=1))
    timing = correlation(true, estimated)
    study.score("short timing", timing, holds=timing > 0.5)


score_figure_5(short[:, :, 0], short[:, :, 1])
study.show("four are smoother", "four lower peaks", "one above", "four gaps", "short timing")

# %% [markdown]
# ### Table 8 and Figures 6-8
#
# One wrong model ignores the guess, and has the fit with the true memory in every row. The other
# takes the parameters from the true net input and not from the stock, as Table 5 does.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the ranges, and test the table whole.
study.plot_ranges("Table 8")
wrong_tables = {
    "DM that ignores the guess at M": table_8[:, [2] * len(guesses)],
    "fits to the true net input": as_table_5,
}
study.score_jointly("Table 8", table_8, wrong_tables)

# %% [markdown]
# The rows share one series, so they move together, and a cell can lie inside its own range and
# still be out of line with the rest. We repeat the joint test without each cell in turn.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Leave out each cell in turn.
if study.judged:
    cells, flat = cells_of("Table 8"), table_8.reshape(repeats, -1)
    p_values = {
        cell.text: joint_p_value(cells[:i] + cells[i + 1 :], np.delete(flat, i, axis=1))
        for i, cell in enumerate(cells)
    }
    first, second = sorted(p_values, key=p_values.get, reverse=True)[:2]
    print(f"Without the cell {first!r}, p = {p_values[first]:.3f}.")
    print(f"Without any other one, p is at most {p_values[second]:.3f}.")

# %% [markdown]
# The paper's own numbers show the same. A sum of three net inputs is a sum of two, plus one more.
# Adding up their variances and their covariance, as the rows for $M = 1$ and $M = 2$ give them,
# fixes $\theta$ in the row for $M = 3$:
#
# $$\theta_3 = \frac{2(\theta_2 - 2\tau_2) - 4\tau_2 + (\theta_1 - \tau_1)}{3} + 3\tau_3 .$$
#
# That is exact for one series of net inputs. DM draws them anew for each row, so a small residual
# remains, and our repeats show how small. The printed residual is tested at the 0.1% level,
# allowing for the table's rounding. Table 6, at the same setting, prints 1.12 for its last step.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Hold the printed θ at M = 3 against the other printed cells.
def implied_theta(table):
    """Return the θ at M = 3 that the first three rows imply."""
    theta_1, theta_2, _ = np.moveaxis(table[..., :3, 1], -1, 0)
    tau_1, tau_2, tau_3 = np.moveaxis(table[..., :3, 2], -1, 0)
    return (2 * (theta_2 - 2 * tau_2) - 4 * tau_2 + theta_1 - tau_1) / 3 + 3 * tau_3


printed_8 = study.printed("Table 8").to_numpy()
rounded_8 = np.stack([table_8[..., i].round(places) for i, places in enumerate([3, 2, 3])], axis=-1)
residuals = rounded_8[:, 2, 1] - implied_theta(rounded_8)
residual = printed_8[2, 1] - implied_theta(printed_8)
print(f"The printed rows imply θ = {implied_theta(printed_8):.3f}, a residual of {residual:.3f}.")
print(f"In our repeats the residual is {residuals.mean():.3f} ± {residuals.std():.3f}.")
usual = abs(residual - residuals.mean()) < stats.norm.isf(0.0005) * residuals.std()
study.score("rows agree", f"{implied_theta(printed_8):.3f}", holds=usual)
study.show("rows agree")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Table 8.
fit = table_8[:, :, 3]
spread = f"median range {np.median(np.ptp(fit, axis=1)):.3f}"
study.score("same R²", spread, holds=np.ptp(fit.round(2), axis=1) == 0)
means = table_8[:, :, :3].mean(axis=0)
agreeing = guesses[np.isclose(means, means[2], rtol=0.15).all(axis=1)].tolist()
study.score("rule of thumb", f"M = {agreeing}", holds=agreeing == [1, 2, 3])
study.show("same R²", "rule of thumb")


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Figures 6-8.
def score_figures_6_to_8(right, others):
    """Take the estimates with the true memory, and with each of the three wrong ones."""
    with np.errstate(all="ignore"):  # a stock that never empties has no losses to compare
        ratios = others.sum(axis=2) / right.sum(axis=1, keepdims=True)
    at_1, at_10, at_50 = np.median(ratios, axis=0)
    pairs = zip(right, others, strict=True)
    timing = np.array([[correlation(own, other) for other in rest] for own, rest in pairs])
    study.score("M = 1", at_1, holds=abs(at_1 - 1) < 0.1)
    study.score("timing at 1", np.median(timing[:, 0]), holds=np.median(timing[:, 0]) > 0.9)
    study.score("M = 10", at_10, holds=abs(at_10 - 1) > 0.1)
    change = np.abs(ratios - 1)
    study.score("more at 50", f"median ratio {at_50:.2f}", holds=change[:, 2] > change[:, 1])
    changes = "median changes {:.0%} and {:.0%}".format(*np.median(change[:, 1:], axis=0))
    study.score("tends to more", changes, holds=tends_to_rise(*change[:, 1:].T))
    least = np.median(timing.min(axis=1))
    study.score("same timing", least, holds=least > 0.9)


score_figures_6_to_8(long[:, 1], long[:, 2:])
study.show("M = 1", "timing at 1", "M = 10", "more at 50", "tends to more", "same timing")

# %% [markdown]
# ### Could these checks have failed?
#
# A check is worth something only if a wrong model fails it. So we break the model on purpose, and
# run the same checks again. The tables' broken models are the wrong ones of their joint tests,
# above. For the figures we spoil the estimate in three ways, or rerun DM with the true memory
# whatever the guess.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the checks on the broken models.
def score_spoilt(spoil):
    score_figure_4(long[:, 0], spoil(long[:, 1]))
    score_figure_5(short[:, :, 0], spoil(short[:, :, 1]))
    score_figures_6_to_8(long[:, 1], spoil(long[:, 2:]))


spoilers = {
    "an estimate that is the constant 0.1": lambda lost: np.full_like(lost, 0.1),
    "an estimate that is one period late": lambda lost: np.roll(lost, 1, axis=-1),
    "an estimate that is a quarter too small": lambda lost: 0.75 * lost,
}
if study.judged:
    for model, spoil in spoilers.items():
        with study.broken(model):
            score_spoilt(spoil)
    with study.broken("DM that ignores the guess at M"):
        rerun = partial(true_and_estimated, 2000, 100, guesses=[memory] * 3)
        reruns = study.replicate(rerun, repeats, "Figure 4")
        score_figures_6_to_8(reruns[:, 1], reruns[:, [2, 2, 3]])
study.show_broken()

# %% [markdown]
# ### All the verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the verdicts, and list those that differ.
study.finish()
