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
# # Time spent, from entries and exits that cannot be paired
#
# A counter at each end of a road records when cars enter and when they leave, but not which car is
# which. Can we still learn how long a car takes?
#
# **The paper:** Blanghaps, Nov and Weiss, *Sojourn time estimation in an M/G/∞ queue with partial
# information*, Journal of Applied Probability 50, 1044-1056, 2013,
# [doi:10.1239/jap/1389370098](https://doi.org/10.1239/jap/1389370098). We call it Nelgabatz, after
# the work of 2012 that it builds on.
#
# This notebook reproduces sections 1 and 2: Figures 1-3 and the comparisons made in the text. It
# takes about a minute on two cores; for a quicker run, set `replications = 10`. To change
# something, edit the cell below and choose *Run All Cells*.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
replications: int = 1000  # simulated samples behind each point
n: int = 5000  # departures in a sample
max_r: int = 10  # the ranks tried are 1 to this
loads: list[float] = [0.5, 1, 2, 3, 4, 5, 6, 8, 10, 12]  # mean numbers inside, rising
jobs = None  # type: int|None worker processes; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression
from scipy.stats import ks_2samp, poisson

from queuelib.papers.nelgabatz.errors import error_at_gaps, sup_error
from queuelib.papers.nelgabatz.gate_log import GateLog
from queuelib.papers.nelgabatz.monotone import isotonic, supremum
from queuelib.papers.nelgabatz.simulation import LAWS, exponential, simulate
from queuelib.study import Study
from queuelib.study.tendency import tends_to_rise


def limits():
    yield "replications", replications >= 1, "1 or more"
    yield "n", n >= 100, "100 or more"
    yield "max_r", 1 <= max_r <= n // 4, f"1 to {n // 4}, a quarter of n"
    yield "loads", len(loads) >= 1 and all(np.diff([0, *loads]) > 0), "numbers above 0, rising"


study = Study("nelgabatz/fixed_r", globals(), limits)
ranks = np.arange(1, max_r + 1)

# %% [markdown]
# ## The model
#
# Items arrive at random, as a Poisson stream at rate $\lambda$, and none waits for another. Each
# stays for an independent *sojourn time* $W$, whose distribution function $G$ we want. This is the
# M/G/∞ queue. Its *load* $\rho = \lambda E(W)$ is the mean number inside. We simulate with
# $\lambda = 1$, starting empty, and open the record after a *warm-up* of 100 arrivals.
#
# $W$ is hidden. But from each departure we can measure the *gap* $Z^{(r)}$ back to the $r$-th
# latest arrival, for any *rank* $r$. One of those gaps is the item's own stay.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figure 2.
entries, leaves, own = np.array([0.0, 1.6, 3.1]), 4.5, 1
sketch = GateLog(np.append(entries, 5.4), np.array([leaves]))
spans = {f"gap $Z^{{({r})}}$": sketch.gaps(r)[0] for r in (1, 2, 3)}
spans["$W$ (hidden)"] = leaves - entries[own]

fig, ax = plt.subplots(figsize=(8, 2.6))
ax.barh(range(1, 5), [-z for z in spans.values()], 0.3, leaves, color=["C0"] * 3 + ["C1"])
ax.plot(sketch.arrivals, np.zeros(4), "kx", markersize=8, label="arrival")
ax.plot([0.9, 2.4, leaves], np.zeros(3), "ko", label="departure")
ax.vlines([*entries, leaves], 0, [3, 4, 1, 4], "0.5", ":")
ax.set_yticks(range(5), ["the record", *spans])
ax.set(xlim=(-0.3, 5.7), ylim=(-0.5, 4.5), xlabel="time (arbitrary units)")
ax.set_title("Looking back from one departure")
ax.legend(loc="upper right")
study.figure(fig, "figure_02", "The gaps of an item during whose stay one other arrived.")


# %% [markdown]
# Look back a time $z$ from a departure. That window holds $j$ arrivals of other items with the
# Poisson probability $p_j = e^{-\lambda z} (\lambda z)^j / j!$, and it holds the item's own arrival
# if $W \le z$. The gap is longer than $z$ if the window holds fewer than $r$ arrivals in all:
# either at most $r - 2$ others, or exactly $r - 1$ others and not its own. So the gap's
# distribution function $H$ obeys
#
# $$1 - H(z) = (p_0 + \dots + p_{r-2}) + p_{r-1} \, (1 - G(z)).$$
#
# That is the paper's Proposition 2, and its Proposition 1 is the case of a known $W$.

# %% [markdown]
# ## The method
#
# Solve that equation for $G$, which gives the paper's eq. 5. Then put in the observed arrival rate
# for $\lambda$, and for $H(z)$ the share $H_n(z)$ of the $n$ observed gaps that are at most $z$.
# The result is the *raw estimate*
#
# $$V(z) = 1 - \frac{1 - H_n(z) - (p_0 + \dots + p_{r-2})}{p_{r-1}}.$$


# %%
def raw_estimate(arrivals, departures, r):
    """Return the gaps Z in rising order, and V at each."""
    rate = 1 / np.diff(arrivals).mean()
    departures = departures[(departures > arrivals[r - 1]) & (departures <= arrivals[-1])]
    arrived_before = np.searchsorted(arrivals, departures)
    z = np.sort(departures - arrivals[arrived_before - r])
    h = np.arange(1, len(z) + 1) / len(z)
    return z, 1 - (1 - h - poisson.cdf(r - 2, rate * z)) / poisson.pmf(r - 1, rate * z)


# %% [markdown]
# A distribution function lies in $[0, 1]$ and never falls, but $V$ need do neither. The paper
# discards the values outside $[0, 1]$. The rest can be made to rise in two ways: by their running
# maximum, the *supremum* form (eq. 6), or by the rising function that is closest to them in least
# squares, the *isotonic* form (eq. 7-8). Here are both, for 500 departures and $r = 2$.

# %%
truth = exponential(2)
arrivals, departures = simulate(truth.draw, 500, rng=study.rng("example"))
z, v = raw_estimate(arrivals, departures, r=2)
kept = (v >= 0) & (v <= 1)
forms = {"supremum": np.maximum.accumulate(v[kept]), "isotonic": isotonic_regression(v[kept]).x}

# %% [markdown]
# That is the whole estimator. The studies below use the library's compiled version, `GateLog`,
# which gives the same answer.

# %%
exact = GateLog(arrivals, departures, tie=0)  # by default, nearly equal gaps count as tied
for form, fitted in forms.items():
    assert np.allclose(exact.estimate([2], form).at(z[kept]), fitted)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the raw estimate and both forms.
fig, ax = plt.subplots()
ax.plot(z[kept], v[kept], ".", color="0.6", markersize=3, label="raw estimate $V$")
ax.plot(z[~kept], v[~kept].clip(-0.05, 1.05), "x", color="C3", label="discarded (at the edge)")
for form, fitted in forms.items():
    ax.step(z[kept], fitted, where="post", label=f"{form} form")
ax.plot(z, truth.cdf(z), "k--", label="true $G$")
ax.set(title="From raw values to a distribution function", xlabel="time", ylabel="share gone")
fig.legend(loc="outside right center")
caption = "Where the raw estimate falls back, the supremum form stays up and the isotonic averages."
study.figure(fig, "one_estimate", caption)


# %% [markdown]
# ## Figure 1: Brown's estimator
#
# The paper builds on Brown (1970), who took $r = 1$ and the supremum form. But the gaps tell of $G$
# only at their own lengths. At $r = 1$ they are about $1 / \lambda$ long, and under load most stays
# are far longer. So in the right-hand panels the estimate jumps to 1 too soon, and misses the long
# stays, even with many departures.


# %%
def brown(load, size, rng):
    """Return Brown's estimate from one simulated sample of exponential stays."""
    sample = simulate(exponential(load).draw, size, rng=rng)
    return GateLog(*sample).estimate([1], "supremum")


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figure 1.
panels = [(load, size) for size in (100, n) for load in (1, 4)]
rng, x = study.rng("figure 1"), np.linspace(0, 5, 1001)
fig, axes = plt.subplots(2, 2, figsize=(8, 5), sharex=True, sharey=True)
for ax, (load, size) in zip(axes.flat, panels, strict=True):
    ax.plot(x, 1 - np.exp(-x), "k--", label="true $G$")
    ax.step(x, brown(load, size, rng).at(x * load), where="post", label="Brown's estimate")
    ax.set(title=f"load {load}, n = {size}", xlabel="time (mean stays)", ylabel="share gone")
    ax.label_outer()
axes[0, 0].legend(loc="lower right")
study.figure(fig, "figure_01", "Brown's estimate of an exponential law, from one sample a panel.")


# %% [markdown]
# ## Figure 3: looking further back
#
# The paper's remedy is a larger $r$, whose gaps are about $r / \lambda$ long, and the isotonic
# form. It judges an estimate $\hat G$ by its *sup error*, $\sup_x |\hat G(x) - G(x)|$. We take that
# over the whole line: both sides of every jump, and the tail after the last.
#
# One *round* of the study draws a sample at each load, for three laws of the stay: the exponential,
# the uniform from zero, and a heavy-tailed Pareto with $G(x) = 1 - (1 + x / 2\rho)^{-3}$. It tries
# every rank and both forms on each sample.


# %%
def errors_by_rank(law, rng):
    """Return the sup error on one sample: a row a rank, isotonic and then supremum."""
    log = GateLog(*simulate(law.draw, n, rng=rng))
    raw = (log.raw_estimate(r) for r in ranks)
    return [[sup_error(form(z, v), law.cdf) for form in (isotonic, supremum)] for z, v in raw]


def one_round(rng):
    """Return those errors for every law and load."""
    return [[errors_by_rank(law(load), rng) for load in loads] for law in LAWS.values()]


rounds = study.replicate(one_round, replications, "figure 3")  # round, law, load, r, form
errors, supremum_errors = np.moveaxis(rounds.mean(axis=0), -1, 0)
print(f"Largest Monte Carlo standard error: {rounds.std(axis=0).max() / replications**0.5:.3f}")

# %% [markdown]
# Each curve is one rank. Follow the lowest: it passes from one rank to the next as the load grows,
# and it climbs all the same. The table names the best rank at each load.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figure 3.
fig, axes = plt.subplots(1, 3, sharey=True)
for ax, name, curves in zip(axes, LAWS, errors, strict=True):
    ax.set_prop_cycle(color=plt.cm.viridis(np.linspace(0, 0.92, max_r)))
    ax.plot(loads, curves, marker=".", label=[f"r = {r}" for r in ranks])
    ax.set(title=name, xlabel="load (mean number inside)", xlim=0, ylim=(0, 1))
axes[0].set_ylabel("mean sup error")
fig.legend(*ax.get_legend_handles_labels(), loc="outside right center")
study.figure(fig, "figure_03", f"The mean error of each rank r by load, with n = {n}.")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate the best rank, and Brown's error.
by_load = {"index": pd.Index(loads, float, name="load"), "columns": list(LAWS)}
best_r = pd.DataFrame(errors.argmin(axis=2).T + 1, **by_load)
best = pd.DataFrame(errors.min(axis=2).T, **by_load)
browns = pd.DataFrame(supremum_errors[..., 0].T, **by_load)
parts = {"best r": best_r, "its error": best, "Brown's error": browns}
study.table(pd.concat(parts, axis=1), "best_r", digits=2)

# %% [markdown]
# ## Which form is better?
#
# The paper reports, without figures, that the isotonic form beats the supremum form. The supremum
# form can never come down from one wild early value of $V$, and such values come with a larger $r$,
# whose gaps are seldom short. So the isotonic form wins at large $r$. At small $r$ and light loads
# it does not.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw what the isotonic form gains.
gain = supremum_errors - errors  # law, load, r
at_best = supremum_errors.min(axis=2) - errors.min(axis=2)
fig, (left, right) = plt.subplots(1, 2, sharey=True)
left.plot(ranks, gain.mean(axis=1).T, "o-", label=list(LAWS))
left.set(title="At the same r, averaged over loads", xlabel="r")
left.set_ylabel("mean sup error, supremum less isotonic")
left.legend()
right.plot(loads, at_best.T, "o-")
right.set(title="Each form at its own best r", xlabel="load (mean number inside)")
for ax in (left, right):
    ax.axhline(0, color="k", linewidth=0.8)
caption = "Above zero, the isotonic form is better."
study.figure(fig, "forms", caption)
columns = {"isotonic": errors.mean(axis=(0, 1)), "supremum": supremum_errors.mean(axis=(0, 1))}
study.table(pd.DataFrame(columns, pd.Index(ranks, name="r")).T, "forms_by_r", digits=2)


# %% [markdown]
# ## What to conclude
#
# Unpaired entries and exits do reveal how long items stay. Brown's estimator sees only short stays
# once several items are inside at a time. Looking back $r$ arrivals repairs much of that, provided
# that the isotonic form is used; discarding, clipping and the warm-up matter little. The price is
# that $r$ must suit the load, which is itself hidden: [the next notebook](cutoffs.ipynb) chooses it
# from the data. Even at the best $r$ the error climbs with the load, so for a busy system use [our
# spectral fit](../beyond/sojourn.ipynb).

# %% [markdown]
# ## Try this
#
# These show as well with `replications = 50`, which takes seconds.
#
# - Set `loads = [1, 6, 20, 40]`. At the last two loads even the best of the ten ranks errs by more
#   than 0.3: a busy system needs another method.
# - Set `n = 500`. With a tenth of the data, the best error is larger at every load.
# - Set `max_r = 1`. That leaves Brown's rank alone, and at a load of 12 its error is over 0.4.

# %% [markdown]
# ## How this was checked
#
# The manual explains [the verdicts and the tests behind them](../../docs/reproducing.md#verdicts).

# %% [markdown]
# ### Propositions 1 and 2
#
# We hold the law of the gaps against 200,000 departures at a load of 2, for $r$ from 1 to 4.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the two propositions.
def misfit(draw, cdf, label):
    log = GateLog(*simulate(draw, 200_000, rng=study.rng(label)))
    z = np.linspace(0.05, 9.95, 100)
    seen = [np.searchsorted(gaps, z) / len(gaps) for gaps in map(log.gaps, range(1, 5))]
    formula = [poisson.sf(r - 2, z) - poisson.pmf(r - 1, z) * (1 - cdf(z)) for r in range(1, 5)]
    return np.abs(np.subtract(seen, formula)).max()


def score_gap_laws(constant_cdf, exponential_cdf):
    known = misfit(lambda rng, size: np.full(size, 2.0), constant_cdf, "proposition 1")
    mixed = misfit(exponential(2).draw, exponential_cdf, "proposition 2")
    study.score("conditional law", known, holds=known < 0.01)
    study.score("gap law", mixed, holds=mixed < 0.01)


score_gap_laws(lambda z: z >= 2, exponential(2).cdf)
study.show("conditional law", "gap law")


# %% [markdown]
# ### Proposition 3
#
# The proposition says that the gaps, in the order of their departures, are *stationary* and
# *ergodic*. Stationary means that every gap has the same distribution. So over many records, the
# 50th and the 4,000th gap should pass a Kolmogorov-Smirnov test of sameness at the 0.1% level.
# Ergodic means that one long record shows that distribution. So the mean of a record's gaps should
# vary far less between records when it has 4,000 gaps than when it has 100. We take $r = 2$ and a
# load of 2.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the sequence of gaps.
def score_sequence(clock):
    """`clock` turns the times of a simulated record into those that are observed."""

    def one_record(rng):
        arrivals, departures = clock(simulate(exponential(2).draw, 4100, rng=rng), rng)
        later = departures[50:4050]
        z = later - arrivals[np.searchsorted(arrivals, later) - 2]
        return z[0], z[-1], z[:100].mean(), z.mean()

    early, late, short_mean, long_mean = study.replicate(one_record, replications, "sequence").T
    p_value = ks_2samp(early, late, method="asymp" if replications > 1 else "exact").pvalue
    study.score("stationary", f"p = {p_value:.2f}", holds=p_value > 0.001)
    with np.errstate(invalid="ignore"):  # a single record has no spread
        shrinking = long_mean.std() / short_mean.std()
    study.score("ergodic", shrinking, holds=shrinking < 1 / 3)


score_sequence(lambda record, rng: record)
study.show("stationary", "ergodic")


# %% [markdown]
# ### Figure 1
#
# One sample can mislead, so we draw the figure many times. The table gives the mean absolute error
# at a short stay and at a long one.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Repeat Figure 1.
def brown_errors(rng, x=(0.25, 2)):
    fits = [brown(load, size, rng).at(np.multiply(x, load)) for load, size in panels]
    return np.abs(fits - exponential(1).cdf(np.array(x)))


drawn = study.replicate(brown_errors, replications, "brown")  # figure, panel, stay
short, long = drawn.mean(axis=0).T
names = [f"load {load}, n = {size}" for load, size in panels]
study.table(pd.DataFrame({"at 0.25 mean stays": short, "at 2": long}, names), "brown", digits=2)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Figure 1.
def score_figure_1(drawn):
    short, long = drawn.mean(axis=0).T
    light, heavy = drawn[:, ::2, 1], drawn[:, 1::2, 1]
    worse = "{:.1f} and {:.1f} times".format(*long[1::2] / long[::2])
    study.score("brown looks worse", worse, holds=(heavy > light).all(axis=1))
    study.score("brown is worse", worse, holds=all(map(tends_to_rise, light.T, heavy.T)))
    ends = f"{short[3]:.3f}, then {long[3]:.3f}"
    study.score("brown at long stays", ends, holds=short[3] < long[3])


score_figure_1(drawn)
study.show("brown looks worse", "brown is worse", "brown at long stays")


# %% [markdown]
# ### Figure 3
#
# The paper's statements rest on one study of this size, and where two mean errors nearly tie,
# another study could rank them the other way. The *bootstrap* shows how often. It draws our rounds
# again, with replacement, to see how far a study's means stray by chance. Our study has such an
# error, and so has the paper's. So to imitate the paper's study we start from our means, take away
# one bootstrap error, and add another.
#
# Rankings are judged on many such imitations.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Figure 3.
def other_studies(rounds, label, studies=1000):
    """Imitate the mean errors that other studies of this size would find."""
    size = len(rounds)
    weights = study.rng(label).multinomial(size, [1 / size] * size, (2, studies)) / size
    ours, theirs = np.tensordot(weights, rounds, axes=1)
    return rounds.mean(axis=0) - ours + theirs


def score_figure_3(errors, others):
    swing = (errors.max(axis=1) / errors.min(axis=1)).min()
    study.score("load matters", swing, holds=swing > 2)

    rise = np.diff(errors.argmin(axis=2))
    other_rises = np.diff(others[..., 0].argmin(axis=3))
    grows = (other_rises >= 0).all(axis=(1, 2)) & other_rises.any(axis=2).all(axis=1)
    study.score("best r grows", f"{(rise > 0).sum()} rises, {(rise < 0).sum()} falls", holds=grows)

    against_brown = (errors.min(axis=2).T / browns).loc[4:].max(axis=None)
    study.score("beats brown", against_brown, holds=against_brown < 1)


others = other_studies(rounds, "other figures 3")  # study, law, load, r, form
score_figure_3(errors, others)
worst_to_six, least_at_top = best.loc[:6].max(axis=None), best.iloc[-1].min()
study.score("usable to six", worst_to_six, holds=worst_to_six < 0.2)
study.score("unusable beyond", least_at_top, holds=least_at_top > 0.2)
study.show("load matters", "best r grows", "beats brown", "usable to six", "unusable beyond")


# %% [markdown]
# ### Three choices that the paper makes in passing
#
# The paper prefers the isotonic form, finds discarding values outside $[0, 1]$ slightly better than
# clipping them to 0 or 1, and says that the warm-up does not matter. It does not say that a choice
# wins in every case, so we judge the two rankings on average.
#
# For clipping and the warm-up we draw fresh samples at every third load, and use the best $r$
# there. The paper does not say how it computed the sup error. An easy way is to look only at the
# gaps that were kept, which leaves out the tail, so we record that reading too.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Try clipping, and no warm-up.
def variant_errors(name, load, rng):
    """Return the errors of the paper's choices, of clipping and of no warm-up."""
    law, r = LAWS[name](load), best_r.loc[load, name]
    warm = GateLog(*simulate(law.draw, n, rng=rng))
    cold = GateLog(*simulate(law.draw, n, rng=rng, warm_up=0))
    fits = [warm.estimate([r]), warm.estimate([r], outside="clip"), cold.estimate([r])]
    return [[error(fit, law.cdf) for fit in fits] for error in (sup_error, error_at_gaps)]


cases = pd.MultiIndex.from_product([LAWS, loads[::3]], names=["law", "load"])
trials = study.replicate(
    lambda rng: [variant_errors(name, load, rng) for name, load in cases], replications, "variants"
)

extra = trials[..., 1:] - trials[..., :1]  # round, case, reading, variant
clipped, clipped_at_gaps, cold = extra[:, :, 0, 0], extra[:, :, 1, 0], extra[:, :, 0, 1]
columns = {("the paper's choices", "error"): trials[:, :, 0, 0].mean(axis=0)}
changes = {"clipped": clipped, "clipped, read at the gaps": clipped_at_gaps, "no warm-up": cold}
for variant, change in changes.items():
    columns[variant, "extra error"] = change.mean(axis=0)
    columns[variant, "s.e."] = change.std(axis=0) / replications**0.5
study.table(pd.DataFrame(columns, cases).round(4), "variants")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the three choices.
other_gains = (others[..., 1] - others[..., 0]).mean(axis=(1, 2, 3))
better, worse = (gain.round(3) > 0).sum(), (gain.round(3) < 0).sum()
summary = f"{gain.mean():.3f}; better in {better} of {gain.size} cases, worse in {worse}"
study.score("isotonic on average", summary, holds=other_gains > 0)
other_costs = other_studies(clipped, "other clippings").mean(axis=1)
study.score("discarding on average", f"{clipped.mean():.4f}", holds=other_costs > 0)
other_changes = np.abs(other_studies(cold, "other warm-ups")).max(axis=1)
study.score("no warm-up", np.abs(cold.mean(axis=0)).max(), holds=other_changes < 0.01)
study.show("isotonic on average", "discarding on average", "no warm-up")


# %% [markdown]
# ### The remaining statements
#
# The paper proves that the supremum form converges to $G$ (Theorem 1), and believes that the
# isotonic form does. So their errors should fall as the sample grows (here at a load of 2, with
# $r = 2$). An estimator that converges to the wrong curve also has falling errors, so we ask that
# the last 25-fold growth at least halves the error. And if only one point $G(x)$ matters, a longer
# $x$ should call for a larger $r$ (here at a load of 4). Stays are exponential.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the convergence, and the best rank for one point.
def growing_samples(rng, misjudged=1.0):
    law = exponential(2)
    logs = [GateLog(*simulate(law.draw, size, rng=rng)) for size in (n // 25, n // 5, 5 * n)]
    for log in logs:
        log.rate *= misjudged
    raw = [log.raw_estimate(2) for log in logs]
    return [[sup_error(form(z, v), law.cdf) for z, v in raw] for form in (supremum, isotonic)]


def squared_errors(rng):
    law, x = exponential(4), np.array([1.0, 4.0, 8.0])
    log = GateLog(*simulate(law.draw, n, rng=rng))
    return [(log.estimate([r]).at(x) - law.cdf(x)) ** 2 for r in ranks]


def score_convergence(by_size):
    for key, falling in zip(["consistent", "isotonic consistent"], by_size, strict=True):
        study.score(key, ", ".join(f"{e:.3f}" for e in falling), holds=all(np.diff(falling) < 0))
    left = by_size[0, 2] / by_size[0, 1]
    study.score("keeps falling", left, holds=left < 0.5)


score_convergence(study.replicate(growing_samples, replications, "consistency").mean(axis=0))

squares = study.replicate(squared_errors, replications, "points")  # round, r, x
pointwise = ranks[squares.mean(axis=0).argmin(axis=0)]
rising = (np.diff(other_studies(squares, "other points").argmin(axis=1)) > 0).all(axis=1)
study.score("pointwise r", ", ".join(map(str, pointwise)), holds=rising)
study.show("consistent", "keeps falling", "isotonic consistent", "pointwise r")

# %% [markdown]
# The paper also remarks that $V$ can leave $[0, 1]$ only when $r \ge 2$. That is true of the upper
# end. At $r = 1$, $V(z) = 1 - (1 - H_n(z)) e^{\lambda z}$, which cannot exceed 1, but is negative
# whenever $H_n(z) < 1 - e^{-\lambda z}$. Here is such a record, with two departures that each come
# just before an arrival. Such values are discarded, so nothing else depends on the remark.

# %%
_, values = raw_estimate(np.array([0.0, 1, 2]), np.array([0.8, 1.9]), r=1)
assert values[0] < 0
print(f"V = {values[0]:.2f} at the shorter gap")


# %% [markdown]
# Last, the paper notes how little a rival method would have to go on. That method uses *busy
# periods*, the stretches during which the system is never empty. A busy period serves $e^\rho$
# items on average, so at a load of 6 a whole sample holds only a few.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the last remarks.
def strays(rng):
    log = GateLog(*simulate(exponential(4).draw, n, rng=rng))
    kept_gaps, _ = log.raw_estimate(1)
    return len(kept_gaps) < len(log.gaps(1))


straying = study.replicate(strays, replications, "strays").mean()
study.score("inside at r = 1", f"outside in {straying:.0%} of samples", holds=straying == 0)
study.score("busy period", np.exp(6))
study.score("busy periods", 5000 / np.exp(6))
study.show("inside at r = 1", "busy period", "busy periods")

# %% [markdown]
# ### Could these checks have failed?
#
# A check is worth something only if a wrong model fails it. So we break the model on purpose, and
# run the same checks again. Leaving out the item's own arrival is the same as taking $G$ to be zero
# in the law of the gaps.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the checks on the broken models.
def at_own_rate(record, rng):
    rate = rng.uniform(0.8, 1.2)
    return [times / rate for times in record]


def speeding_up(record, rng):
    return [8000 * np.log1p(times / 8000) for times in record]


if study.judged:
    with study.broken("the item's own arrival left out"):
        score_gap_laws(np.zeros_like, np.zeros_like)
    with study.broken("an arrival rate that differs between records"):
        score_sequence(at_own_rate)
    with study.broken("an arrival rate that rises within a record"):
        score_sequence(speeding_up)
    with study.broken("an arrival rate that is misjudged by 10%"):
        too_high = study.replicate(lambda rng: growing_samples(rng, 1.1), 200, "misjudged")
        score_convergence(too_high.mean(axis=0))
    with study.broken("a load of 1 in every panel"):
        all_light = drawn.copy()
        all_light[:, 1::2] = np.roll(drawn[:, ::2], 1, axis=0)
        score_figure_1(all_light)
    with study.broken("r ignored"):
        score_figure_3(errors[..., :1], others[..., :1, :])
study.show_broken()

# %% [markdown]
# ### All the verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the verdicts, and list those that differ.
study.finish()
