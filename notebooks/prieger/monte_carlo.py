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
# # What is lost by only counting heads?
#
# Reproduces section 5 of Prieger (2005): Tables 1-3, which compare estimates from head-counts
# with estimates from complete spells. Suppose we want to know what drives arrivals at a ward and
# the length of stay. A record of every admission and discharge (*spells*) is costly, and a nightly
# census (*counts*) is cheap. How much precision does the census give up? (The paper calls them IST,
# for interarrival and service times, and NIS, for number in service.)
#
# In period $t$ units arrive at the rate $\lambda_t$ and each leaves at the rate $\mu_t$:
#
# $$\lambda_t = e^{-(\alpha_1 + \alpha_2 x_t)}, \qquad \mu_t = e^{-(\beta_1 + \beta_2 z_t)}.$$
#
# The notebook `prieger/likelihoods` derives both maximum-likelihood estimators. Here both are run
# on the same simulated paths.

# %% tags=["parameters"]
seed = 0  # seed of every random draw
rounds = 1000  # simulated paths in each of the four simulations
periods: list[int] = [100, 1000]  # lengths of the short and the long series
alpha: list[float] = [0.0, 1.0]  # constant and slope of the arrival rate
beta: list[float] = [0.0, 1.0]  # constant and slope of the service rate
covariate_means: list[float] = [1.193, -0.193]  # of x and z at low intensity; swapped at high
covariate_draws = 200  # fresh draws of the covariates behind each sampling range
pilot_rounds = 20  # paths fitted on each fresh draw (five times as many are summarised)
jobs = None  # type: int|None worker processes; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from queuelib.estimators.rates.spells import split_spells
from queuelib.papers.prieger.experiment import Experiment, resample_studies, shrink_means
from queuelib.papers.prieger.simulation import simulate
from queuelib.study import Study

study = Study("prieger/monte_carlo", globals())

# %% [markdown]
# ## The four simulations
#
# Each covariate is normal with variance 1. At *low intensity* arrivals are slow and service is
# fast; at *high intensity* the two means swap. Each is run on a short and a long series. The
# covariates are drawn once and kept for every round, and every path starts empty.

# %%
low, high = covariate_means, covariate_means[::-1]
settings = [(means, length) for means in (low, high) for length in periods]
names = [f"Simulation {number}" for number in (1, 2, 3, 4)]


def draw_experiment(setting, rng):
    (x_mean, z_mean), length = setting
    return Experiment(rng.normal(x_mean, 1, length), rng.normal(z_mean, 1, length), alpha + beta)


experiments = {
    name: draw_experiment(setting, study.rng(f"covariates of {name}"))
    for name, setting in zip(names, settings, strict=True)
}

# %% [markdown]
# The rates are lognormal, so their means, and that of the traffic intensity $\lambda/\mu$, follow
# from the design.


# %%
def mean_rate(coefficients, mean, power=1):
    return np.exp(-power * (coefficients[0] + coefficients[1] * mean) + coefficients[1] ** 2 / 2)


study.score("mean slow rate", mean_rate(alpha, low[0]))
study.score("mean fast rate", mean_rate(beta, low[1]))
light, heavy = (mean_rate(alpha, x) * mean_rate(beta, z, power=-1) for x, z in (low, high))
study.score("low load", light)
study.score("high load", heavy, holds=float(f"{heavy:.1g}") == 10)
study.show("mean slow rate", "mean fast rate", "low load", "high load")

# %% [markdown]
# The paper's covariates were not published, and its results depend on them. So a printed number
# is held against the range that it takes over *fresh draws of the covariates*, with a few pilot
# rounds on each, rescaled to the Monte Carlo error of a full study.


# %%
def pilot(setting, task, count, rng):
    experiment = draw_experiment(setting, rng)
    return np.array([task(experiment, rng) for _ in range(count)])


def run(task, count):
    """Return every round of our own four simulations, and the pilots on fresh covariates."""
    own, pilots = [], []
    for name, setting in zip(names, settings, strict=True):
        label = f"{task.__name__}, {name}"
        own.append(study.replicate(partial(task, experiments[name]), rounds, label))
        fresh = partial(pilot, setting, task, count)
        pilots.append(study.replicate(fresh, covariate_draws, f"pilots of {label}"))
    return np.array(own), pilots


# %% [markdown]
# ## What the data look like (Table 1)
#
# Each entry is a statistic of one path, averaged over the rounds. Times are in periods.

# %%
described, pilots = run(Experiment.describe, 5 * pilot_rounds)
table_1 = np.nanmean(described, axis=1).reshape(16, 4)
table_1_draws = np.hstack([shrink_means(draws, rounds) for draws in pilots])
study.score_table("Table 1", table_1, draws=table_1_draws)

# %% [markdown]
# Some printed entries cannot come from any draw. The gaps between arrivals add up to at most the
# length of the series, so the mean gap times the arrivals a period is about 1. Likewise, by
# Little's law, arrivals times the mean stay is about the mean count.


# %%
def identities(table):
    gap, arrivals, stay, count = np.asarray(table)[:, 1].reshape(4, 4).T
    columns = {"gap × arrivals": gap * arrivals, "stay × arrivals / count": stay * arrivals / count}
    return pd.DataFrame(columns, names)


both = {"published": identities(study.printed("Table 1")), "reproduced": identities(table_1)}
study.table(pd.concat(both, axis="columns"), "table_01_identities")

# %% [markdown]
# The printed stays are also more skewed than ours. One slip would do that: cutting stays at the
# period edges, as the fit does, and then rejoining the pieces in order of period instead of unit
# by unit. This is a conjecture, formed after seeing the difference. Below, the printed stays are
# first *deflated*: divided by the first column above.


# %%
def misjoined(experiment, rng):
    starts, ends, _ = simulate(experiment.arrival, experiment.service, rng=rng)
    pieces = split_spells(starts, ends, experiment.periods).sort_values(["period", "spell"])
    stays = np.diff(pieces["duration"].cumsum()[~pieces["censored"]], prepend=0)
    return np.median(stays), stays.max()


rng, inflation = study.rng("misjoined"), both["published"]["gap × arrivals"].to_numpy()
stays = {
    "published, deflated": study.printed("Table 1").to_numpy()[2::4, 2:] / inflation[:, None],
    "joined rightly": table_1[2::4, 2:],
    "misjoined": [np.mean([misjoined(e, rng) for _ in range(50)], 0) for e in experiments.values()],
}
stays = {how: pd.DataFrame(value, names, ["median", "maximum"]) for how, value in stays.items()}
study.table(pd.concat(stays, axis="columns"), "table_01_stays")

# %% [markdown]
# What the text says of the data does not depend on those entries.

# %%
typical = table_1_draws.mean(axis=0).reshape(4, 4, 4)  # simulation, quantity, statistic
slow, busy = typical[:2, 1:3, 1].max(), typical[2:, 1:3, 1].min()
study.score("intensities", f"at most {slow:.2f}; at least {busy:.2f}", holds=slow < 1 < busy)
study.score("half an arrival", table_1[5, 1], draws=table_1_draws[:, 5, 1])
quiet, rng = experiments[names[1]], study.rng("zeros")
zeros = np.mean([simulate(quiet.arrival, quiet.service, rng=rng).counts == 0 for _ in range(100)])
study.score("mostly zeros", zeros, holds=zeros > 0.5)
slow, busy = typical[:2, 3, 2].max(), typical[2:, 3, 2].min()
study.score("medians", f"{slow:.2f} against {busy:.2f}", holds=slow < 0.5 and busy > 2)
study.show("intensities", "half an arrival", "mostly zeros", "medians")

# %% [markdown]
# ## Bias and variance (Tables 2 and 3)
#
# Every path is fitted twice. A fit fails when the likelihood has no finite maximum, as when a
# short, sparse series of counts is best explained by instant service. Failures are counted here
# and left out of the averages.

# %%
fitted, pilots = run(Experiment.fit_both, pilot_rounds)
errors = fitted[:, :, 0]  # simulation, round, coefficient, estimator
estimators, coefficients = ["counts", "spells"], ["alpha 1", "alpha 2", "beta 1", "beta 2"]
failures = {
    f"of {rounds} rounds": np.isnan(errors[:, :, 0]).sum(axis=1),
    f"of {covariate_draws * pilot_rounds} pilots": np.isnan(pilots)[..., 0, 0, :].sum(axis=(1, 2)),
}
failures = {title: pd.DataFrame(counts, names, estimators) for title, counts in failures.items()}
study.table(pd.concat(failures, axis="columns"), "failed_fits")


# %%
def moments(errors):
    return np.nanmean(errors, axis=-3), np.nanvar(errors, axis=-3, ddof=1)


def as_table(bias, variance, first):
    """Lay out simulations `first` and `first + 1` as the paper does."""
    pair = np.stack([bias, variance], axis=-2)[..., first : first + 2, :, :, :]
    return np.moveaxis(pair, -4, -2).reshape(*bias.shape[:-3], 8, 4)


bias, variance = moments(errors)
rng = study.rng("resampling")
repeats = [moments(resample_studies(draws, rounds, rng=rng)) for draws in pilots]
bias_draws, variance_draws = np.moveaxis(repeats, 0, 2)  # draw, simulation, coefficient, estimator

# %% [markdown]
# Low intensity:

# %%
draws = as_table(bias_draws, variance_draws, 0)
study.score_table("Table 2", as_table(bias, variance, 0), draws=draws)

# %% [markdown]
# Table 1 suggests that the paper's draw for simulation 2 was a freak: so many arrivals in the
# busiest period need a covariate far out in the tail, and one such point pins down the slope
# $\alpha_2$. We plant one in a fresh draw. It is set to give the printed "most arrivals", so only
# the other four rows are evidence.

# %%
rng, printed_1 = study.rng("planted"), study.printed("Table 1").to_numpy()
x, z = (rng.normal(mean, 1, periods[1]) for mean in low)
x[len(x) // 2] = -np.log(printed_1[5, 3])
print(f"The planted point lies {low[0] - x[len(x) // 2]:.1f} standard deviations out")
planted = Experiment(x, z, alpha + beta)
shape = np.nanmean([planted.describe(rng) for _ in range(rounds // 2)], axis=0)
slope = np.nanvar([planted.fit_both(rng)[0, 1] for _ in range(rounds // 2)], axis=0, ddof=1)

# %%
cells = ["least gap", "most arrivals", "highest count", *(f"variance, {e}" for e in estimators)]
at = [0, 1, 3], [0, 3, 3]
comparison = {
    "published": [*printed_1[4:8][at], *study.printed("Table 2").iloc[3, 2:]],
    "our draw": [*table_1[4:8][at], *variance[1, 1]],
    "with an extreme point": [*shape[at], *slope],
}
study.table(pd.DataFrame(comparison, cells), "simulation_2_extreme_point")

# %% [markdown]
# High intensity:

# %%
draws = as_table(bias_draws, variance_draws, 2)
study.score_table("Table 3", as_table(bias, variance, 2), draws=draws)

# %% [markdown]
# The paper gives no Monte Carlo standard errors. Here are ours, for our own covariates.

# %%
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

# %%
fig, axes = plt.subplots(2, 2, figsize=(8, 5.4), sharex=True, sharey="col")
for ax, name, (means, length), sample in zip(axes.flat, names, settings, errors, strict=True):
    for column, estimator in enumerate(estimators):
        outer_low, inner_low, median, inner_high, outer_high = np.nanpercentile(
            sample[..., column], [2.5, 25, 50, 75, 97.5], axis=0
        )
        at, colour = np.arange(4) + 0.3 * column - 0.15, f"C{column}"
        ax.vlines(at, outer_low, outer_high, colour)
        ax.vlines(at, inner_low, inner_high, colour, linewidth=9, label=f"from {estimator}")
        ax.plot(at, median, "_", color="white")
    ax.axhline(0, color="0.5", linewidth=0.8, zorder=0)
    ax.set_title(f"{name}: {'low' if means is low else 'high'} intensity, {length:,} periods")
    ax.set_xticks(range(4), [r"$\alpha_1$", r"$\alpha_2$", r"$\beta_1$", r"$\beta_2$"])
fig.supylabel("Estimate minus true coefficient")
fig.supxlabel("Coefficient")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)
study.figure(
    fig,
    "estimator_spread",
    "Counts give wider errors than spells in all four simulations (bars hold the middle 50% of "
    "rounds and lines 95%; each column shares a scale).",
)

# %% [markdown]
# ## What the text makes of the tables
#
# The paper sums up its tables in a few statistics. It does not define its average saving in bias;
# the mean over coefficients of $1 - |\text{bias from spells}| / |\text{bias from counts}|$ gives
# back both printed percentages from the printed tables, as asserted below.


# %%
def verdicts(bias, variance):
    size, ratio, found = np.abs(bias), variance[..., 0] / variance[..., 1], {}
    for key, short, long in (("low", 0, 1), ("high", 2, 3)):
        shares = size[[short, long], :, 1] / size[[short, long], :, 0]
        found[f"{key} wins"], found[f"{key} saving"] = (shares < 1).sum(), 100 - 100 * shares.mean()
        found[f"{key} least ratio"] = ratio[[short, long]].min()
        found[f"{key} greatest ratio"] = ratio[[short, long]].max()
        found[f"{key} bias fall"] = np.log10(size[short].sum() / size[long].sum())
        found[f"{key} variance fall"] = np.log10(variance[short] / variance[long]).mean()
    found["small bias"] = size[:2].max()
    found["bias exceptions"] = (size[2:] > size[:2]).sum()
    found["variance exceptions"] = (variance[2:] > variance[:2]).sum()
    return found | {"saving gap": found["high saving"] - found["low saving"]}


# %%
printed = np.hstack([study.printed("Table 2"), study.printed("Table 3")])
printed_bias, printed_variance = printed.reshape(4, 2, 4, 2).transpose(1, 2, 0, 3)
as_printed = verdicts(printed_bias, printed_variance)
for key, value in as_printed.items():
    assert round(value, 2 if key == "small bias" else 0) == study.printed(key), key

ours = verdicts(bias, variance)
spread = pd.DataFrame(map(verdicts, bias_draws, variance_draws))
for key, value in ours.items():
    study.score(key, value, draws=spread[key])
study.show(*ours)

# %%
ratio = variance[..., 0] / variance[..., 1]
study.score("spells dominate", f"ratios from {ratio.min():.2f}", holds=ratio.min() > 1)
gain = np.median(variance_draws[..., 0] / variance_draws[..., 1], axis=0).reshape(2, 8).mean(axis=1)
study.score("ratio by intensity", f"{gain[0]:.2f} against {gain[1]:.2f}", holds=gain[0] > gain[1])
study.show("spells dominate", "ratio by intensity")

# %% [markdown]
# The ranges for the saving in bias are enormous, because it divides by biases that are mostly
# Monte Carlo noise. The paper's own variances show how much noise its 1,000 rounds leave:

# %%
noise = np.abs(printed_bias) < 2 * np.sqrt(printed_variance / 1000)
worth = {
    f"printed biases, of {noise.size}, within two standard errors of zero": int(noise.sum()),
    "% of repeats in which the saving is negative, low": 100 * (spread["low saving"] < 0).mean(),
    "% of repeats in which the saving is negative, high": 100 * (spread["high saving"] < 0).mean(),
    "% of repeats with a low-intensity bias over 0.1": 100 * (spread["small bias"] > 0.1).mean(),
}
study.table(pd.Series(worth, name="value"), "worth_of_the_bias_claims")

# %%
study.finish()

# %% [markdown]
# ## What to conclude
#
# - Head-counts alone recover both rates and both slopes, even when most counts are zero.
# - The price is variance: counts need a few times as many periods as spells for the same
#   precision. That is the paper's main finding, and it holds.
# - The claims about bias ("17% less", "28% less", and that the saving grows with intensity) lie
#   within their ranges only because those ranges are so wide. A rerun often reverses their sign,
#   so they are no reason to prefer either kind of data.
# - Table 1 breaks identities that every path obeys, so some of its entries cannot be reproduced.
