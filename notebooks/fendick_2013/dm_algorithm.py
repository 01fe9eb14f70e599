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
# Reproduces section 5 of Fendick (2013): the DM algorithm, Tables 6-8 and Figures 4-8. A stock is
# counted once a period, but nobody records the demand that was lost, or *censored*, while it was
# empty. Can the counts alone tell how much was lost, and when?
#
# ## The model
#
# In period $n$ the stock $q_n$ changes by the *net input* $z_n$, which is supply less demand.
# Lost demand $l_n \ge 0$ takes nothing from the stock, so it is added back:
#
# $$q_n = q_{n-1} + z_n + l_n .$$
#
# Only the $q_n$ are seen. Two laws make up the model, and the notebook `simulation` explores both.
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

# %% tags=["hide-input"]
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from queuelib.papers.fendick_2013 import laws
from queuelib.papers.fendick_2013.dm import RunawayError, r_squared, run_dm
from queuelib.papers.fendick_2013.net_input import NetInput, fit_net_input
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study import Study
from queuelib.study.claims import load_claims
from queuelib.study.mirror import mirror
from queuelib.study.verdicts import joint_p_value

study = Study("fendick_2013/dm_algorithm", globals())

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

# %% tags=["hide-input"]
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
# net inputs on the sum of its first $M$. The notebook `net_input_estimation` explains why.


# %%
def estimate(z):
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
# answers as the library's compiled `run_dm`, which does the rest of the work here.


# %%
def simulate(length, rng, tau=0.1, rho=rho):
    model = NetInput.single(rho=rho, theta=theta, tau=tau, memory=memory)
    return simulate_queue(model, length, start=0.1, rng=rng)


sample = simulate(500, study.rng("sample"))
params, mean_loss = plain_dm(sample.stock, 20, study.rng("steps"))
fast = run_dm(sample.stock, memory=memory, steps=20, rng=study.rng("steps"))
assert np.allclose(params, fast.model.params)
assert np.allclose(mean_loss, fast.censored)

# %% tags=["hide-input"]
truth = np.array([rho, theta, 0.1])
rows = {
    "true": [*truth, sample.censored.sum()],
    "step 0": [*fast.trace[0], 0],
    "mean of 20 steps": [*params, mean_loss.sum()],
}
study.table(pd.DataFrame(rows, [*"ρθτ", "total loss"]).T, "small_sample", digits=2)

# %% [markdown]
# Step 0 sees almost no drift, since a stable stock ends about where it began. The later steps find
# the downward drift that the floor was hiding.
#
# ## Table 6: the first six steps
#
# Each printed number came from one random simulation, so ours cannot match it digit for digit. We
# repeat the paper's experiment many times, and ask whether the printed value lies in the central
# 99% of the results (a *Monte Carlo range*). The line "reproduced" is our first repeat. A pass is
# *weak* if the range would also hold zero, or twice the printed value.


# %%
def six_steps(rng):
    run = run_dm(simulate(periods, rng).stock, memory=memory, steps=6, rng=rng)
    return [*run.trace, run.model.params]


table_6 = study.replicate(six_steps, repeats, "Table 6")

# %% tags=["hide-input"]
study.score_table("Table 6", table_6[0], draws=table_6)

# %% tags=["hide-input"]
study.plot_ranges("Table 6")

# %% [markdown]
# One cell says little, so we also test each table whole. A *Monte Carlo test* measures how far the
# printed table lies from the mean of our repeats, allowing for cells that move together (the
# Mahalanobis distance). Its $p$ is the share of tables that lie as far out, and below 0.01 it
# fails. To show that it can fail, we run it against a wrong model too.
#
# Here the wrong model draws each net input from $H$ alone, without a look at the stock. (The
# paper's step names $H(z \mid q)$, as we use it, but cites the equation of $H$. So this also
# settles which was meant.)


# %%
def six_blind_steps(rng):
    models = [fit_net_input(np.diff(simulate(periods, rng).stock), memory=memory)]
    for _ in range(6):
        z = simulate_queue(models[-1], periods, start=0.1, rng=rng).net_input[1:]
        models.append(fit_net_input(z, memory=memory))
    trace = [model.params for model in models]
    return [*trace, np.mean(trace[1:], axis=0)]


blind = study.replicate(six_blind_steps, repeats, "Table 6, blind")

# %% tags=["hide-input"]
study.score_jointly("Table 6", table_6, wrong={"draws that ignore the stock": blind})

# %% [markdown]
# The printed bottom line is labelled as the mean of steps 1-6, but it is the mean of steps 2-6.
# Rounding can move a mean by one unit in the last place.

# %% tags=["hide-input"]
printed, last_place = study.printed("Table 6").to_numpy(), [0.001, 0.01, 0.001]
of_six, of_five = printed[1:7].mean(axis=0), printed[2:7].mean(axis=0)
assert all(np.abs(of_five - printed[-1]) <= last_place)
lines = {"bottom line": printed[-1], "mean of steps 1-6": of_six, "mean of steps 2-6": of_five}
study.table(pd.DataFrame(lines, list("ρθτ")).T, "bottom_line", digits=4)

# %% [markdown]
# The joint test notices a line that does not fit its own rows. We repeat the test with our bottom
# lines made in the paper's way.


# %% tags=["hide-input"]
def cells_of(item):
    claims = load_claims("fendick_2013/dm_algorithm")
    return [claim for claim in claims if claim.item == item and claim.column]


as_printed = table_6.copy()
as_printed[:, -1] = table_6[:, 2:7].mean(axis=1)
p_value = joint_p_value(cells_of("Table 6"), as_printed.reshape(repeats, -1))
print(f"With the mean of steps 2-6 as the bottom line, p = {p_value:.3f}.")

# %% [markdown]
# The text's remarks come next. One that describes a single simulation passes if it holds in at
# least 1% of our repeats, and is *weak* if its opposite would pass too. Where the paper gives no
# figure, our own threshold is in brackets, and the pass is weak as well.

# %% tags=["hide-input"]
first_drift = np.abs(table_6[:, 0, 0]).mean()
study.score("step 0", first_drift, holds=first_drift < abs(rho) / 10)
worst = np.abs(table_6[:, -1] / truth - 1).max(axis=1)
study.score("within 10%", f"median {np.median(worst):.0%}", holds=worst <= 0.1)
close = all(np.abs(of_six - printed[-1]) <= last_place)
study.score("mean of 1-6", "{:.4f}, {:.3f}, {:.4f}".format(*of_six), holds=close)
study.show("step 0", "within 10%", "mean of 1-6")

# %% [markdown]
# ## Table 7: other lengths, other $\tau$
#
# Each row is a new series of $N$ periods. Beside DM's answer we keep two others: that of its first
# step alone, as the wrong model for the joint test, and a fit to the true net input, which DM never
# sees.

# %%
designs = [(5, periods, -0.1)] * 4 + [(100, 149, -0.1), (5, periods, 0.0)]
designs += [(5, periods, 0.1)] * 4 + [(100, 149, 0.1)]


def three_fits(steps, length, tau, rng):
    path = simulate(length, rng, tau)
    run = run_dm(path.stock, memory=memory, steps=steps, rng=rng)
    return [run.model.params, run.trace[1], fit_net_input(path.net_input[1:], memory=memory).params]


fits = study.replicate(lambda rng: [three_fits(*row, rng) for row in designs], repeats, "Table 7")
table_7, one_step, seen = np.moveaxis(fits, 2, 0)

# %% tags=["hide-input"]
study.score_table("Table 7", table_7[0], draws=table_7)

# %% tags=["hide-input"]
study.plot_ranges("Table 7")
study.score_jointly("Table 7", table_7, wrong={"DM stopped after one step": one_step})

# %% [markdown]
# The plot shows a pattern that the joint test misses: the printed drifts of the long series are
# more negative than most of ours. We noticed it only afterwards, so we measure it but do not score
# it. We do not know its cause.

# %% tags=["hide-input"]
is_long = [length == periods for _, length, _ in designs]
drifts = table_7[:, is_long, 0].mean(axis=1)
print(f"The printed drifts average {study.printed('Table 7')['ρ'][is_long].mean():.3f}.")
print(f"Over our repeats, that average runs from {drifts.min():.3f} to {drifts.max():.3f}.")

# %% [markdown]
# What does it cost to see only the stock? We divide DM's root-mean-square error (RMSE) by that of
# the fit to the true net input. A ratio of 1 would mean no cost.

# %% tags=["hide-input"]
true_values = [[rho, theta, tau] for _, _, tau in designs]
labels = [f"N = {length}, τ = {tau:g}" for _, length, tau in designs]


def rmse(estimates):
    squares = pd.DataFrame(np.mean((estimates - true_values) ** 2, axis=0), labels, list("ρθτ"))
    return squares.groupby(level=0, sort=False).mean() ** 0.5


cost = rmse(table_7) / rmse(seen)
study.table(cost.rename(columns="RMSE of {}: DM / seen".format), "cost_of_hiding")

# %% tags=["hide-input"]
study.score("same accuracy", np.median(cost), holds=np.median(cost) < 1.5)
study.show("same accuracy")

# %% [markdown]
# ## Figures 4 and 5: when was demand lost?
#
# The simulation knows each period's loss, so we can set the estimate against it. Figure 4 has one
# long series, which we also fit with three wrong memories for Figures 6-8.


# %%
def true_and_estimated(length, steps, rng, guesses=(memory,)):
    path = simulate(length, rng)
    runs = [run_dm(path.stock, memory=guess, steps=steps, rng=rng) for guess in guesses]
    return np.array([path.censored] + [run.censored for run in runs])


wrong_memories = [1, 10, 50]
experiment = partial(true_and_estimated, 2000, 100, guesses=[memory, *wrong_memories])
long = study.replicate(experiment, repeats, "Figure 4")


# %% tags=["hide-input"]
def compare(series, title):
    fig, ax = plt.subplots()
    mirror(ax, range(2001), series)
    top = 1.1 * np.max(list(series.values()))
    ax.set(title=title, xlabel="period", ylabel="lost demand (units)", ylim=(-top, top))
    fig.legend(loc="outside lower center", ncols=2)
    return fig


true, estimated = long[0, :2]
fig = compare({"simulated": true, "estimated by DM": estimated}, "Lost demand and its estimate")
caption = (
    f"Lost demand averages {true.mean():.3f} a period, and its estimate {estimated.mean():.3f}."
)
study.figure(fig, "figure_04", caption)

# %% [markdown]
# Figure 5 does the same for four short series. Its caption in the paper gives their length as
# 2000 and the text as 149; we follow the text.


# %%
def four_short_series(rng):
    return [true_and_estimated(149, 2000, rng) for _ in range(4)]


short = study.replicate(four_short_series, repeats, "Figure 5")

# %% tags=["hide-input"]
fig, axes = plt.subplots(2, 2, figsize=(8, 5), sharex=True, sharey=True)
for ax, (true, estimated) in zip(axes.flat, short[0], strict=True):
    mirror(ax, range(150), {"simulated": true, "estimated by DM": estimated})
    ax.set(title=f"Total {true.sum():.1f}, estimated {estimated.sum():.1f}", xlabel="period")
    ax.set(ylabel="lost demand (units)", ylim=np.array([-1.1, 1.1]) * short[0].max())
    ax.label_outer()
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
study.figure(fig, "figure_05", "Lost demand and its estimate in four series of 149 periods.")

# %% [markdown]
# The estimate is an average over many possible losses, so it is smoother than the one that
# happened. The text says so, and says how far apart the totals were.

# %% tags=["hide-input"]
true, estimated = long[:, 0], long[:, 1]
ratio = estimated.std(axis=1) / true.std(axis=1)
study.score("long is smoother", f"median ratio {np.median(ratio):.2f}", holds=ratio < 1)
gap = np.abs(estimated.sum(axis=1) / true.sum(axis=1) - 1)
study.score("within 15%", f"median {np.median(gap):.0%}", holds=gap <= 0.15)
study.show("long is smoother", "within 15%")

# %% tags=["hide-input"]
true, estimated = short[:, :, 0], short[:, :, 1]
for key, size in {"four are smoother": np.std, "four lower peaks": np.max}.items():
    smaller = size(estimated, axis=2) < size(true, axis=2)
    study.score(key, f"{smaller.mean():.0%} of single series", holds=smaller.all(axis=1))
total, excess = true.sum(axis=2), estimated.sum(axis=2) - true.sum(axis=2)
above = excess > 0
study.score("one above", f"{above.mean():.0%} of single series", holds=above.sum(axis=1) == 1)
near, fair = np.abs(excess) <= 0.06 * total, np.abs(excess) <= 0.45 * total
shares = f"{near.mean():.0%} and {fair.mean():.0%} of single series"
study.score("four gaps", shares, holds=(near.sum(axis=1) == 2) & fair.all(axis=1))
timing = np.corrcoef(true.ravel(), estimated.ravel())[0, 1]
study.score("short timing", timing, holds=timing > 0.5)
study.show("four are smoother", "four lower peaks", "one above", "four gaps", "short timing")

# %% [markdown]
# ## Table 8: can $R^2$ find the memory?
#
# So far DM was told the true $M$. To judge a guess at it, each step also simulates every period
# once from its observed opening stock, by $H$ and then $F$. The mean over the steps is a prediction
# $\bar q_n$, and $R^2$ is the share of the stock's variance that it explains (eq. 5.1):
#
# $$R^2 = 1 - \frac{\text{mean of } (q_n - \bar q_n)^2}{\text{variance of } q_n}.$$
#
# One series is fitted with six guesses. For its joint test, the wrong model takes the parameters
# from the true net input and not from the stock, as Table 5 does.

# %%
guesses = np.array([1, 2, 3, 4, 10, 50])


def hidden_and_seen(path, guess, rng):
    run = run_dm(path.stock, memory=guess, steps=50, predict=True, rng=rng)
    fit = r_squared(path.stock, run.predicted, guess)
    direct = fit_net_input(path.net_input[1:], memory=guess)
    return [[*run.model.params, fit], [*direct.params, fit]]


def six_guesses(rng):
    path = simulate(periods, rng)
    return [hidden_and_seen(path, guess, rng) for guess in guesses]


table_8, as_table_5 = np.moveaxis(study.replicate(six_guesses, repeats, "Table 8"), 2, 0)

# %% tags=["hide-input"]
study.score_table("Table 8", table_8[0], draws=table_8)

# %% tags=["hide-input"]
study.plot_ranges("Table 8")
study.score_jointly("Table 8", table_8, wrong={"fits to the true net input": as_table_5})

# %% [markdown]
# The rows share one series, so they move together, and a cell can lie inside its own range and
# still be out of line with the rest. We repeat the joint test without each cell in turn.

# %% tags=["hide-input"]
cells, flat = cells_of("Table 8"), table_8.reshape(repeats, -1)
p_values = {
    cell.text: joint_p_value(cells[:i] + cells[i + 1 :], np.delete(flat, i, axis=1))
    for i, cell in enumerate(cells)
}
first, second = sorted(p_values, key=p_values.get, reverse=True)[:2]
print(f"Without the cell {first!r}, p = {p_values[first]:.3f}.")
print(f"Without any other one, p is at most {p_values[second]:.3f}.")

# %% tags=["hide-input"]
fit = table_8[:, :, 3]
spread = f"median range {np.median(np.ptp(fit, axis=1)):.3f}"
study.score("same R²", spread, holds=np.ptp(fit.round(2), axis=1) == 0)
means = table_8[:, :, :3].mean(axis=0)
agreeing = guesses[np.isclose(means, means[2], rtol=0.15).all(axis=1)].tolist()
study.score("rule of thumb", f"M = {agreeing}", holds=agreeing == [1, 2, 3])
study.show("same R²", "rule of thumb")

# %% [markdown]
# ## Figures 6-8: what a wrong memory does to the estimate
#
# $R^2$ hardly tells the guesses apart. That would not matter if they all gave the same losses.

# %% tags=["hide-input"]
for i, guess in enumerate(wrong_memories):
    right, other = long[0, 1], long[0, 2 + i]
    series = {f"true memory, M = {memory}": right, f"M = {guess}": other}
    fig = compare(series, f"Estimated lost demand, assuming M = {memory} or M = {guess}")
    caption = (
        f"Assuming M = {guess} multiplies the estimated total by {other.sum() / right.sum():.2f}."
    )
    study.figure(fig, f"figure_{6 + i:02}", caption)

# %% tags=["hide-input"]
ratios = long[:, 2:].sum(axis=2) / long[:, 1:2].sum(axis=2)
at_1, at_10, at_50 = np.median(ratios, axis=0)
study.score("M = 1", at_1, holds=abs(at_1 - 1) < 0.1)
study.score("M = 10", at_10, holds=abs(at_10 - 1) > 0.1)
change = np.abs(ratios - 1)
study.score("more at 50", f"median ratio {at_50:.2f}", holds=change[:, 2] > change[:, 1])
least = np.median([np.corrcoef(series[1:])[0].min() for series in long])
study.score("same timing", least, holds=least > 0.9)
study.show("M = 1", "M = 10", "more at 50", "same timing")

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
    direct = fit_net_input(path.net_input[1:], memory=memory).params[2]
    return [100 * np.mean(path.censored > 0), direct, late, late - direct]


settings = [(-0.1, -0.1), (-0.1, 0.1), (-0.5, -0.1), (-0.5, 0.1), (-1.0, 0.1)]
errors = np.array(
    [study.replicate(partial(tau_errors, *s), bias_repeats, str(s)) for s in settings]
)

# %% tags=["hide-input"]
columns = ["% of periods censored", "τ, net input seen", "τ by DM", "difference"]
bias = pd.DataFrame(errors.mean(axis=1), [f"ρ = {r}, τ = {t}" for r, t in settings], columns)
bias["its standard error"] = errors[:, :, 3].std(axis=1) / bias_repeats**0.5
study.table(bias, "bias_in_tau", digits=2)

# %% [markdown]
# With heavy censoring and a persistent net input, worse happens: the estimates can grow without
# end, presumably because larger drawn losses raise $\theta$, which invites larger losses still.
# `run_dm` stops with an error once that is plain, and flags a run that is still climbing.


# %%
def runs_away(rng):
    stock = simulate(500, rng, tau=-0.1, rho=-1.0).stock
    try:
        return not run_dm(stock, memory=memory, steps=500, rng=rng).settled
    except RunawayError:
        return True


away = study.replicate(runs_away, bias_repeats, "runaway").sum()
print(f"With ρ = -1 and τ = -0.1, {away} of {bias_repeats} runs of 500 steps run away.")

# %% tags=["hide-input"]
study.finish()

# %% [markdown]
# ## What to conclude
#
# - Stock levels alone reveal the drift that the floor hides, and with it the timing and the rough
#   size of lost demand. A few steps are enough when censoring is light.
# - As the paper found, $R^2$ cannot choose the memory, and the choice matters: too long a memory
#   understates the loss.
# - DM pulls $\tau$ towards zero, slightly at the paper's setting and strongly under heavy
#   censoring, where it can also run away. It gives no standard errors. For your own data, prefer
#   the likelihood fit, `fit_censored_demand(method="ml")`.
