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
# # What is lost by only counting heads?
#
# Suppose we want to know what drives arrivals at a ward, and the length of stay. A record of every
# admission and discharge (*spells*) is costly, and a nightly census (*counts*) is cheap. How much
# precision does the census give up?
#
# **The paper:** James E. Prieger, *Estimation of a Simple Queuing System With Units-in-Service and
# Complete Data*, Working Paper 05-35, University of California, Davis, Department of Economics,
# 2005, [hdl:10419/31357](https://hdl.handle.net/10419/31357).
#
# This notebook reproduces section 5: Tables 1-3, which compare estimates from head-counts with
# estimates from complete spells. It takes about 40 seconds on two cores; for a quicker run, set
# `rounds = 60`, `covariate_draws = 10`, `pilot_rounds = 5` and `whole_studies = [2, 1]`. To change
# something, edit the cell below and choose *Run All Cells*.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
rounds: int = 1000  # simulated paths in each of the four simulations
periods: list[int] = [100, 1000]  # lengths of the short and the long series
alpha: list[float] = [0.0, 1.0]  # constant and slope of the arrival rate
beta: list[float] = [0.0, 1.0]  # constant and slope of the service rate
covariate_means: list[float] = [1.193, -0.193]  # of x and z at low intensity; swapped at high
covariate_draws: int = 200  # fresh draws of the covariates behind each sampling range
pilot_rounds: int = 20  # paths fitted on each fresh draw (five times as many are summarised)
whole_studies: list[int] = [20, 4]  # full reruns of each short and long simulation, as a check
jobs = None  # type: int|None worker processes; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn
from IPython.display import display

from queuelib.papers.prieger import counts, spells
from queuelib.papers.prieger.appendix import simulate_by_period
from queuelib.papers.prieger.experiment import Experiment
from queuelib.papers.prieger.model import with_constant
from queuelib.papers.prieger.simulation import simulate
from queuelib.study import Study
from queuelib.study.claims import Claim
from queuelib.study.stand_ins import mix_designs, resample_studies, shrink_means
from queuelib.study.verdicts import joint_p_value, sampling_range


def limits():
    yield "rounds", rounds >= 4, "4 or more"
    yield "periods", len(periods) == 2 and min(periods) >= 20, "two lengths, each 20 or more"
    pairs = {"alpha": alpha, "beta": beta, "covariate_means": covariate_means}
    for name, pair in pairs.items():
        yield name, len(pair) == 2 and max(map(abs, pair)) <= 5, "two numbers from -5 to 5"
    yield "covariate_draws", covariate_draws >= 2, "2 or more"
    yield "pilot_rounds", pilot_rounds >= 1, "1 or more"
    yield "whole_studies", len(whole_studies) == 2 and min(whole_studies) >= 1, "two counts above 0"


study = Study("prieger/monte_carlo", globals(), limits)
study.symbols = {"alpha 1": "α₁", "alpha 2": "α₂", "beta 1": "β₁", "beta 2": "β₂"}
study.symbols |= {"counts": "counts (NIS)", "spells": "spells (IST)"}

# %% [markdown]
# ## The model
#
# In period $t$ units arrive at random at the rate $\lambda_t$, and each leaves at the rate $\mu_t$.
# The rates depend on two known series, the *covariates* $x_t$ and $z_t$:
#
# $$\lambda_t = e^{-(\alpha_1 + \alpha_2 x_t)}, \qquad \mu_t = e^{-(\beta_1 + \beta_2 z_t)}.$$
#
# The four coefficients are to be estimated. [The last notebook](likelihoods.ipynb) shows how, from
# either kind of data. Here both estimators are run on the same simulated paths. (The paper calls
# spells IST, for interarrival and service times, and counts NIS, for number in service.)

# %% [markdown]
# ## The four simulations
#
# Each covariate is normal with variance 1. At *low intensity* (simulations 1 and 2) arrivals are
# slow and service is fast; at *high intensity* (3 and 4) the two means swap. Each is run on a short
# and a long series. A simulation draws its covariates once, and keeps them for all of its rounds.

# %%
low, high = covariate_means, covariate_means[::-1]
settings = [(means, length) for means in (low, high) for length in periods]
names = [f"Simulation {number}" for number in (1, 2, 3, 4)]


def draw_experiment(setting, rng):
    """Draw the covariates of one simulation, given their means and the series' length."""
    (x_mean, z_mean), length = setting
    return Experiment(rng.normal(x_mean, 1, length), rng.normal(z_mean, 1, length), alpha + beta)


experiments = {
    name: draw_experiment(setting, study.rng(f"covariates of {name}"))
    for name, setting in zip(names, settings, strict=True)
}


# %% [markdown]
# ## One round
#
# A *round* simulates one path from an empty start, and estimates the coefficients twice: from the
# count at the end of each period, and from the waits between arrivals and the stays. An *error* is
# an estimate less the truth. Over many rounds, the errors' mean is the *bias*, and their
# *variance* measures the noise.


# %%
def one_round(experiment, rng):
    """Return the errors of one path's estimates: a row a coefficient, from counts and spells."""
    path = simulate(experiment.arrival, experiment.service, rng=rng)
    x, z = with_constant(experiment.x), with_constant(experiment.z)
    from_counts = counts.fit(experiment.truth, path.counts, x, z).x
    waits = spells.split_spells(*spells.waits(path.starts), experiment.periods)
    stays = spells.split_spells(path.starts, path.ends, experiment.periods)
    from_spells = np.r_[spells.fit(waits, x), spells.fit(stays, z)]
    return np.c_[from_counts, from_spells] - experiment.truth[:, None]


# %% [markdown]
# That finds the likelihoods' peaks by the paper's search method, BFGS. The study below uses a
# compiled version of Newton's method, which finds the same maxima far sooner. Here are the errors
# of one round of simulation 3, by both.

# %%
estimators, coefficients = ["counts", "spells"], ["alpha 1", "alpha 2", "beta 1", "beta 2"]
plain = one_round(experiments["Simulation 3"], study.rng("one round"))
compiled, _ = experiments["Simulation 3"].fit_both(study.rng("one round"))
if study.judged:  # elsewhere, a likelihood may have no peak for the two to agree on
    assert np.allclose(plain, compiled, atol=1e-3)
study.table(pd.DataFrame(plain, coefficients, estimators), "one_round", digits=2)


# %% [markdown]
# ## Table 1: what the data look like
#
# Each entry is a statistic of one path, averaged over the rounds. Times are in periods. At low
# intensity most counts are zero, and at high intensity several are present at once.
#
# The paper's covariates were random and are not published, so our numbers cannot match its digits.
# Under each is the range that 99% of such studies fall in. Some printed entries lie outside it, and
# contradict each other: the last part of this notebook shows how.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the four simulations, and the pilots behind the ranges.
def on_fresh_covariates(setting, task, count, rng):
    """Draw new covariates, and do `task` on `count` paths."""
    experiment = draw_experiment(setting, rng)
    return np.array([task(experiment, rng) for _ in range(count)])


def run(task, count):
    """Return every round of our own four simulations, and the pilots on fresh covariates."""
    own, pilots = [], []
    for name, setting in zip(names, settings, strict=True):
        label = f"{task.__name__}, {name}"
        own.append(study.replicate(partial(task, experiments[name]), rounds, label))
        fresh = partial(on_fresh_covariates, setting, task, count)
        pilots.append(study.replicate(fresh, covariate_draws, f"pilots of {label}"))
    return np.array(own), pilots


described, pilots_1 = run(Experiment.describe, 5 * pilot_rounds)
table_1 = np.nanmean(described, axis=1).reshape(16, 4)
table_1_draws = np.hstack([shrink_means(draws, rounds) for draws in pilots_1]).clip(min=0)
study.score_table("Table 1", table_1, draws=table_1_draws)


# %% [markdown]
# ## Tables 2 and 3: bias and variance
#
# Now every path is fitted. A fit fails when the likelihood has no finite maximum, as when a short,
# sparse series of counts is best explained by instant service. Failures are counted here and left
# out of the averages.


# %%
def moments(errors):
    """Return the bias and the variance, over the axis of rounds."""
    return np.nanmean(errors, axis=-3), np.nanvar(errors, axis=-3, ddof=1)


fitted, pilots = run(Experiment.fit_both, pilot_rounds)  # the pilots are for the ranges
errors = fitted[:, :, 0]  # simulation, round, coefficient, estimator
bias, variance = moments(errors)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Count the fits that failed.
failures = {
    f"of {rounds} rounds": np.isnan(errors[:, :, 0]).sum(axis=1),
    f"of {covariate_draws * pilot_rounds} pilots": np.isnan(pilots)[..., 0, 0, :].sum(axis=(1, 2)),
}
failures = {title: pd.DataFrame(failed, names, estimators) for title, failed in failures.items()}
study.table(pd.concat(failures, axis="columns"), "failed_fits")

# %% [markdown]
# The figure is the paper's main finding at a glance. Both estimators centre on the truth, and the
# boxes from counts are the longer ones.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the spread of the errors.
symbols = [r"$\alpha_1$", r"$\alpha_2$", r"$\beta_1$", r"$\beta_2$"]
kinds = pd.MultiIndex.from_product([symbols, estimators], names=["coefficient", "from"])
fig, axes = plt.subplots(2, 2, figsize=(8, 5.4), sharex=True, sharey="col")
for ax, name, (means, length), sample in zip(axes.flat, names, settings, errors, strict=True):
    by_round = pd.DataFrame(sample.reshape(len(sample), -1), columns=kinds).melt()
    style = {"k_depth": 4, "showfliers": False, "gap": 0.15, "legend": ax is axes[1, 0]}
    seaborn.boxenplot(by_round, x="coefficient", y="value", hue="from", ax=ax, **style)
    ax.axhline(0, color="0.5", linewidth=0.8, zorder=0)
    ax.set_title(f"{name}: {'low' if means is low else 'high'} intensity, {length:,} periods")
    ax.set_ylabel("")
fig.supylabel("estimate less true coefficient", fontsize=10)
study.figure(
    fig,
    "estimator_spread",
    "Errors from counts and from spells. The widest box holds the middle half of the rounds, and "
    "the narrower ones 75%, 88% and 94%. Each column shares a scale.",
)

# %% [markdown]
# ### Low intensity
#
# Compare each pair of columns in the rows of variances: counts pay a few times the variance of
# spells. The biases are tiny, and mostly noise.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Work out the ranges, and compare with Table 2.
rng = study.rng("resampling")
stand_ins = np.stack([resample_studies(draws, rounds, rng=rng) for draws in pilots], axis=1)
bias_draws, variance_draws = moments(stand_ins)  # draw, simulation, coefficient, estimator


def as_table(bias, variance, first):
    """Lay out simulations `first` and `first + 1` as the paper does."""
    pair = np.stack([bias, variance], axis=-2)[..., first : first + 2, :, :, :]
    return np.moveaxis(pair, -4, -2).reshape(*bias.shape[:-3], 8, 4)


def score_cells(item, first):
    draws = as_table(bias_draws, variance_draws, first)
    return study.score_table(item, as_table(bias, variance, first), draws=draws)


score_cells("Table 2", first=0)

# %% [markdown]
# ### High intensity
#
# With more arrivals, most variances are smaller. Counts still pay more than spells.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare with Table 3.
score_cells("Table 3", first=2)


# %% [markdown]
# ## What "28% less bias" is worth
#
# The paper says that spells give 17% less bias than counts at low intensity, and 28% less at high.
# Those *savings* are true of its own tables, but another study would give quite different ones. The
# saving divides by the bias from counts, and most of the printed biases cannot be told from zero,
# going by the paper's own variances and its 1,000 rounds. One divisor that lands near zero sends
# the saving far below zero.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Find the savings in the printed tables, and in other studies.
def summarise(bias, variance):
    size, ratio, found = np.abs(bias), variance[..., 0] / variance[..., 1], {}
    for key, short, long in (("low", 0, 1), ("high", 2, 3)):
        shares = size[[short, long], :, 1] / size[[short, long], :, 0]
        found[f"{key} wins"], found[f"{key} saving"] = (shares < 1).sum(), 100 - 100 * shares.mean()
        found[f"{key} least ratio"] = ratio[[short, long]].min()
        found[f"{key} greatest ratio"] = ratio[[short, long]].max()
        found[f"{key} bias fall"] = np.log10(size[short].sum() / size[long].sum())
        found[f"{key} variance fall"] = np.log10(variance[short] / variance[long]).mean()
    found["bias exceptions"] = (size[2:] > size[:2]).sum()
    found["variance exceptions"] = (variance[2:] > variance[:2]).sum()
    return found


printed = np.hstack([study.printed("Table 2"), study.printed("Table 3")])
printed_bias, printed_variance = printed.reshape(4, 2, 4, 2).transpose(1, 2, 0, 3)
for key, value in summarise(printed_bias, printed_variance).items():
    assert round(value) == study.printed(key), key

spread = pd.DataFrame(map(summarise, bias_draws, variance_draws))
noise = np.abs(printed_bias) < 2 * np.sqrt(printed_variance / 1000)
assert noise.mean() > 0.5
worth = {
    f"printed biases, of {noise.size}, within two standard errors of zero": int(noise.sum()),
    "% of repeats in which the saving is negative, low": 100 * (spread["low saving"] < 0).mean(),
    "% of repeats in which the saving is negative, high": 100 * (spread["high saving"] < 0).mean(),
}
study.table(pd.Series(worth, name="value"), "worth_of_the_bias_claims")

# %% [markdown]
# ## What to conclude
#
# At the paper's setting:
#
# - Head-counts alone recover both rates and both slopes, even when most counts are zero.
# - The price is variance: counts need a few times as many periods as spells for the same precision.
#   That is the paper's main finding, and it holds.
# - A study of this size cannot say that spells give "17%" or "28%" less bias, or that the saving
#   grows with intensity. A rerun often reverses the sign.
# - Some entries of Table 1, which only describes the data, contradict each other, so no simulation
#   can reproduce them all.

# %% [markdown]
# ## Try this
#
# - Set `beta = [-2.0, 1.0]`. Stays are now a seventh as long, so most begin and end between two
#   counts. Counts pay far more for $\beta_1$ than they did, and at low intensity some of their fits
#   fail.
# - Set `periods = [400, 1000]`. The variances of simulations 1 and 3 fall to about a quarter, or
#   less: a longer census buys back what counting loses.

# %% [markdown]
# ## How this was checked
#
# The manual explains [the verdicts and the tests behind them](../../docs/reproducing.md#verdicts).

# %% [markdown]
# ### Where the ranges come from
#
# A rerun of the paper's study would differ from it for two reasons: other paths, and other
# covariates. So a printed number is held against many repeats of the whole study, each with its own
# covariates.
#
# That many full studies would be slow. Instead we run a few *pilot* rounds on each fresh draw of
# the covariates, and use them to imitate the full study on that draw. We call the imitation a
# *stand-in*.
#
# For Table 1, a stand-in starts as the average of one draw's pilot rounds. A few rounds are noisier
# than a full study, and the spread among the rounds of one draw says by how much. We remove that
# extra noise by pulling the averages towards their overall mean, all of a simulation's cells
# together, which keeps their correlations.
#
# For Tables 2 and 3 we need a thousand errors for each draw, and have twenty. The covariates mainly
# set how large the errors are, and hardly their shape. So we put all the pilots' errors on one
# scale, and pool them. For each draw we then pick a thousand rounds from the pool at random, and
# scale them back to the size that its own pilots showed (a *bootstrap*).
#
# ### Table 1
#
# The wrong model for the joint test is a likely misreading of the design: covariates drawn anew in
# every round.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the ranges, and test the table whole.
study.plot_ranges("Table 1")
rng, redrawn = study.rng("redrawn"), "covariates redrawn in every round"
mixed = np.hstack([np.nanmean(mix_designs(draws, rounds, rng=rng), axis=1) for draws in pilots_1])
study.score_jointly("Table 1", table_1_draws, wrong={redrawn: mixed})


# %% [markdown]
# The printed table fits neither model. To see that the test is not just too harsh, we put our own
# table through it. That should pass under the paper's design, and fail under the misreading.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Test our own table.
def p_value(table, repeats):
    """Test a table of ours as if it had been printed, to three digits."""
    cells = [Claim("", "", "", "", f"{value:.2e}", "sampling") for value in table.ravel()]
    return joint_p_value(cells, repeats.reshape(len(repeats), -1))


ours = {"the paper's design": p_value(table_1, table_1_draws), redrawn: p_value(table_1, mixed)}
study.table(pd.Series(ours, name="p-value of our Table 1"), "table_01_control", digits=2)

# %% [markdown]
# ### The paper's own generator
#
# Our simulator stretches time so that the rates become constant, and draws a whole path at once.
# The paper's appendix A.3 goes period by period instead: it cuts each wait and each stay at the
# period's end, and draws it anew. Both should give the same paths in distribution. We run the
# paper's generator on the two short simulations, and compare the means of all 32 of their
# statistics in Table 1. The check fails at 4.5 standard errors.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the generator of appendix A.3 beside ours.
def by_appendix(experiment, rng):
    return experiment.summarise(simulate_by_period(experiment.arrival, experiment.service, rng=rng))


short_ones = [partial(by_appendix, experiments[name]) for name in names[::2]]
from_appendix = np.array([study.replicate(each, rounds, "appendix") for each in short_ones])
apart = np.nanmean(from_appendix, axis=1) - np.nanmean(described[::2], axis=1)
noise_of_both = np.nanvar([from_appendix, described[::2]], axis=2).sum(axis=0) / rounds
furthest = np.max(np.abs(apart) / np.sqrt(np.maximum(noise_of_both, 1e-12)))
study.score("generator", f"within {furthest:.1f} standard errors", holds=furthest < 4.5)
study.show("generator")


# %% [markdown]
# ### Why Table 1 differs
#
# Some printed entries cannot come from any draw. Simulation 3's least stay is printed as larger
# than its median. An exponent was probably lost, perhaps only in our copy of the text.
#
# Others contradict each other. The gaps between arrivals add up to at most the length of the
# series, so the mean gap times the arrivals a period can barely exceed 1. Likewise the arrivals a
# period times the mean stay is about the mean count (*Little's law*). So both columns below should
# be about 1, or a little less.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Work out both products.
def identities(table):
    """Return two products of Table 1's means that should each be about 1."""
    gap, arrivals, stay, count = np.asarray(table)[:, 1].reshape(4, 4).T
    columns = {"gap × arrivals": gap * arrivals, "stay × arrivals / count": stay * arrivals / count}
    return pd.DataFrame(columns, names)


both = {"published": identities(study.printed("Table 1")), "reproduced": identities(table_1)}
study.table(pd.concat(both, axis="columns"), "table_01_identities")


# %% [markdown]
# Which of simulation 1's entries is wrong, its 0.58 arrivals a period or its mean gap of 2.69?
# Table 2 decides. From $N$ waits, the variance of the estimate of $\alpha_1$ is at least $1 / N$,
# so its printed variance gives a least number of arrivals.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Count simulation 1's arrivals in three ways.
gap_1, arrivals_1 = study.printed("Table 1").iloc[:2, 1]
implied = {
    "by the arrivals a period": 100 * arrivals_1,
    "by the mean gap": 100 / gap_1,
    "by Table 2's variance, at least": 1 / study.printed("Table 2").iloc[1, 1],
}
study.table(pd.Series(implied, name="arrivals in 100 periods"), "simulation_1_arrivals", digits=2)

# %% [markdown]
# So the counts are right, and the durations are too long. We do not know why. We tried four
# explanations, and none fits:
#
# - *One factor stretched all durations.* But the products above differ between the simulations, and
#   simulation 3's gaps are too short.
# - *The paper's covariates were unusual.* But the products hold for any covariates.
# - *The paper's generator differs from ours.* But it gives the same statistics, as shown above.
# - *The pieces of the stays were joined wrongly.* That changes their shape, as shown next, but not
#   their mean.
#
# The printed stays are also more skewed than ours: in the high-intensity simulations their median
# is lower and their maximum higher. The fit cuts stays into pieces at the ends of periods, and the
# table describes whole stays. If the pieces were joined again in order of period, and not unit by
# unit, they would be *misjoined*. That moves both numbers the right way, but does not match them.
# It is a conjecture, formed after seeing the difference.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare the stays, joined rightly and wrongly.
def misjoined(experiment, rng):
    """Return the mean, the median and the longest stay, if pieces are joined in order of period."""
    starts, ends, _ = simulate(experiment.arrival, experiment.service, rng=rng)
    pieces = spells.split_spells(starts, ends, experiment.periods)
    order = np.lexsort((pieces.spell, pieces.period))
    stays = np.diff(pieces.duration[order].cumsum()[~pieces.censored[order]], prepend=0)
    return stays.mean(), np.median(stays), stays.max()


rng = study.rng("misjoined")
statistics = ["mean", "median", "maximum"]
stays = {
    "published": study.printed("Table 1").to_numpy()[2::4, 1:],
    "joined rightly": table_1[2::4, 1:],
    "misjoined": [np.mean([misjoined(e, rng) for _ in range(50)], 0) for e in experiments.values()],
}
stays = {how: pd.DataFrame(value, names, statistics) for how, value in stays.items()}
study.table(pd.concat(stays, axis="columns"), "table_01_stays")


# %% [markdown]
# What the text says of the data does not depend on those entries. The rates are lognormal, so their
# means follow from the design. So does the mean of the *traffic intensity* $\lambda/\mu$, the
# number who would be present if the rates stayed as they are.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on the design and the data.
def mean_rate(coefficients, mean, power=1):
    return np.exp(-power * (coefficients[0] + coefficients[1] * mean) + coefficients[1] ** 2 / 2)


study.score("mean slow rate", mean_rate(alpha, low[0]))
study.score("mean fast rate", mean_rate(beta, low[1]))
light, heavy = (mean_rate(alpha, x) * mean_rate(beta, z, power=-1) for x, z in (low, high))
study.score("low load", light)
study.score("high load", heavy, holds=float(f"{heavy:.1g}") == 10)

typical = table_1_draws.mean(axis=0).reshape(4, 4, 4)  # simulation, quantity, statistic
slow, busy = typical[:2, 1:3, 1].max(), typical[2:, 1:3, 1].min()
study.score("intensities", f"at most {slow:.2f}; at least {busy:.2f}", holds=slow < 1 < busy)
study.score("half an arrival", table_1[5, 1], draws=table_1_draws[:, 5, 1])
quiet, rng = experiments[names[1]], study.rng("zeros")
zeros = np.mean([simulate(quiet.arrival, quiet.service, rng=rng).counts == 0 for _ in range(100)])
study.score("mostly zeros", zeros, holds=zeros > 0.5)
slow, busy = typical[:2, 3, 2].max(), typical[2:, 3, 2].min()
study.score("medians", f"{slow:.2f} against {busy:.2f}", holds=slow < 0.5 and busy > 2)
design = "mean slow rate", "mean fast rate", "low load", "high load"
study.show(*design, "intensities", "half an arrival", "mostly zeros", "medians")


# %% [markdown]
# ### Tables 2 and 3
#
# Each joint test is also run against two wrong models. One redraws the covariates in every round.
# In the other, counts lose half as much: the part of their error that spells do not share has half
# its true variance.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Table 2's ranges, and test it whole.
def score_whole(item, first):
    study.plot_ranges(item)
    others = {model: as_table(*repeats, first) for model, repeats in wrong.items()}
    return study.score_jointly(item, as_table(bias_draws, variance_draws, first), wrong=others)


rng = study.rng("mixing")
mixed_errors = np.stack([mix_designs(draws[:, :, 0], rounds, rng=rng) for draws in pilots], axis=1)
shared = stand_ins[..., 1:]
wrong = {
    redrawn: moments(mixed_errors),
    "counts that lose half as much": moments(shared + (stand_ins - shared) * np.sqrt(0.5)),
}
score_whole("Table 2", first=0)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Table 3's ranges, and test it whole.
score_whole("Table 3", first=2)

# %% [markdown]
# Table 1 suggests that the paper's draw for simulation 2 was a rare one: so many arrivals in the
# busiest period need a covariate far out in the tail, and one such point pins down the slope
# $\alpha_2$. We plant one in a fresh draw. It is set to give the printed "most arrivals", so only
# the other four rows are evidence. They all come close to print, so we take the cause as
# established: the draw was rare, and nobody made an error. This is about the printed numbers, so it
# runs only at the paper's setting.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Plant an extreme point.
if study.judged:
    rng, printed_1 = study.rng("planted"), study.printed("Table 1").to_numpy()
    x, z = (rng.normal(mean, 1, periods[1]) for mean in low)
    x[len(x) // 2] = -np.log(printed_1[5, 3])
    print(f"The planted point lies {low[0] - x[len(x) // 2]:.1f} standard deviations out")
    planted = Experiment(x, z, alpha + beta)
    shape = np.nanmean([planted.describe(rng) for _ in range(rounds // 2)], axis=0)
    slope = np.nanvar([planted.fit_both(rng)[0, 1] for _ in range(rounds // 2)], axis=0, ddof=1)

    cells = ["least gap", "most arrivals", "highest count"]
    cells += [f"alpha 2 variance, {estimator}" for estimator in estimators]
    at = [0, 1, 3], [0, 3, 3]
    comparison = {
        "published": [*printed_1[4:8][at], *study.printed("Table 2").iloc[3, 2:]],
        "our draw": [*table_1[4:8][at], *variance[1, 1]],
        "with an extreme point": [*shape[at], *slope],
    }
    display(study.table(pd.DataFrame(comparison, cells), "simulation_2_extreme_point"))

# %% [markdown]
# The paper gives no Monte Carlo standard errors (s.e.), which say how far a figure would move with
# other paths. Here are ours, for our own covariates.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate the Monte Carlo errors.
usable = np.isfinite(errors).sum(axis=1)
figures = {
    "bias": bias,
    "bias s.e.": np.sqrt(variance / usable),
    "variance": variance,
    "variance s.e.": np.nanstd((errors - bias[:, None]) ** 2, axis=1) / np.sqrt(usable),
}
rows = pd.MultiIndex.from_product([names, coefficients, estimators])
table = pd.DataFrame({title: values.ravel() for title, values in figures.items()}, rows)
study.table(table, "monte_carlo_errors")


# %% [markdown]
# ### How good are the stand-ins?
#
# We run some real studies in full, each on fresh covariates, and judge each as if it had been
# printed. With perfect stand-ins 1% of cells would miss their range, the joint test would reject 1%
# of studies, and its median p-value would be 0.5. A lower median means that the test is too harsh,
# and a higher one that it is too lenient. So few studies can show only a gross fault.
#
# A larger run, with a greater `whole_studies`, is in [the
# manual](../../docs/reproducing.md#verdicts). It finds the test somewhat
# harsh on the short series, and the ranges of the low-intensity biases a little narrow. So a narrow
# failure should be doubted. Table 1's stand-ins are checked only by our own table, above.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Judge real studies as if they were printed.
def calibration(number, repeats):
    in_full = partial(on_fresh_covariates, settings[number], Experiment.fit_both, rounds)
    real = study.replicate(in_full, repeats, f"whole studies of {names[number]}")
    tables = np.stack(moments(real[:, :, 0]), axis=1)
    draws = np.stack([bias_draws[:, number], variance_draws[:, number]], axis=1)
    least, most = np.apply_along_axis(sampling_range, 0, draws)
    missed = (tables < least) | (tables > most)
    p_values = np.array([p_value(table, draws) for table in tables])
    return {
        "real studies": repeats,
        "% of biases outside": 100 * missed[:, 0].mean(),
        "% of variances outside": 100 * missed[:, 1].mean(),
        "% of studies rejected": 100 * np.mean(p_values < 0.01),
        "median p-value": np.median(p_values),
    }


checks = [calibration(number, repeats) for number, repeats in enumerate(2 * whole_studies)]
study.table(pd.DataFrame(checks, names), "calibration", digits=2)

# %% [markdown]
# ### What the text makes of the tables
#
# The paper sums up its tables in a few statistics. It does not define its average *saving* in bias.
# The mean over coefficients of $1 - |\text{bias from spells}| / |\text{bias from counts}|$ gives
# back both printed percentages from the printed tables, so we use that. The savings' ranges are so
# wide that falling inside them confirms nothing.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the paper's summaries.
summaries = summarise(bias, variance)
for key, value in summaries.items():
    study.score(key, value, draws=spread[key])
study.show(*summaries)

# %% [markdown]
# Its other remarks describe how one study came out.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks.
small = np.abs(bias_draws[:, :2]).max(axis=(1, 2, 3)) < 0.1
study.score("second decimal", f"at most {np.abs(bias[:2]).max():.3f}", holds=small)
evidence = f"{summaries['high saving']:.0f}% against {summaries['low saving']:.0f}%"
study.score("saving by intensity", evidence, holds=spread["high saving"] > spread["low saving"])
ratio, ratios = (each[..., 0] / each[..., 1] for each in (variance, variance_draws))
dominate = ratios.min(axis=(1, 2)) > 1
study.score("spells dominate", f"ratios from {ratio.min():.2f}", holds=dominate)
gain_is_greater = ratios[:, :2].mean(axis=(1, 2)) > ratios[:, 2:].mean(axis=(1, 2))
evidence = f"{ratio[:2].mean():.2f} against {ratio[2:].mean():.2f}"
study.score("ratio by intensity", evidence, holds=gain_is_greater)
study.show("second decimal", "saving by intensity", "spells dominate", "ratio by intensity")

# %% [markdown]
# ### Could these checks have failed?
#
# A check is worth something only if a wrong model fails it. So we break the model on purpose, and
# run the same checks again. Here the broken models are the wrong ones of the joint tests, above.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the checks on the broken models.
study.show_broken()

# %% [markdown]
# ### All the verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the verdicts, and list those that differ.
study.finish()
