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
# # Letting the data choose how far to look back
#
# The law of the time spent in a system can be estimated from unpaired entries and exits. But the
# estimator has a setting, $r$, whose best value depends on how busy the system is, and that is
# hidden too. How should a user choose it?
#
# **The paper:** Blanghaps, Nov and Weiss, *Sojourn time estimation in an M/G/∞ queue with partial
# information*, Journal of Applied Probability 50, 1044-1056, 2013,
# [doi:10.1239/jap/1389370098](https://doi.org/10.1239/jap/1389370098). We call it Nelgabatz, after
# the work of 2012 that it builds on.
#
# This notebook reproduces section 3: Table 1 and Figures 4-6. It takes about a minute on two cores;
# for a quicker run, set `replications = 10` and `resamples = 200`. To change something, edit the
# cell below and choose *Run All Cells*.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
replications: int = 1000  # simulated samples behind each point
resamples: int = 2000  # bootstrap resamples behind each cutoff's range
n: int = 5000  # departures in a sample
small_n: int = 1000  # departures in a sample of Figure 6
loads: list[float] = [0.5, 1, 2, 3, 4, 5, 6, 8, 10, 12]  # loads of Figures 5 and 6, rising
jobs = None  # type: int|None worker processes; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from queuelib.papers.nelgabatz.errors import crossings, error_at_gaps, sup_error
from queuelib.papers.nelgabatz.gate_log import GateLog, union
from queuelib.papers.nelgabatz.latest_arrival import neighbours, raw_estimate
from queuelib.papers.nelgabatz.load import Rule, visible_queue
from queuelib.papers.nelgabatz.monotone import isotonic
from queuelib.papers.nelgabatz.simulation import LAWS, exponential, simulate
from queuelib.study import Study
from queuelib.study.claims import load_claims
from queuelib.study.tendency import tends_to_rise
from queuelib.study.verdicts import joint_p_value


def limits():
    yield "replications", replications >= 1, "1 or more"
    yield "resamples", resamples >= 1, "1 or more"
    yield "n", n >= 100, "100 or more"
    yield "small_n", small_n >= 100, "100 or more"
    yield "loads", len(loads) >= 1 and all(np.diff([0, *loads]) > 0), "numbers above 0, rising"


study = Study("nelgabatz/cutoffs", globals(), limits)
study.symbols = {f"c{r}": f"c{low}" for r, low in enumerate("₁₂₃₄₅₆₇₈₉", start=1)}

# %% [markdown]
# ## The model
#
# Items arrive at random at rate 1, and each stays for an independent time with distribution
# function $G$. The *load* $\rho$ is the mean number inside, which at this rate is the mean stay.
#
# The estimator, derived in [the last notebook](fixed_r.ipynb), measures the *gap* from each exit
# back to the $r$-th latest entry; $r$ is its *rank*. A formula turns each gap $Z$ into a noisy *raw
# estimate* $V$ of $G(Z)$. The estimate $\hat G$ is the rising function that is closest to the pairs
# $(Z, V)$, their *isotonic regression*. Its *sup error* is $\sup_x |\hat G(x) - G(x)|$.
#
# The paper chooses $r$ in two steps: estimate the load, and then look up the best $r$ for that
# load. Both steps are prepared once, by simulating exponential stays on a grid of loads.

# %%
ranks = range(1, 11)
grid = np.array([0.5, 1, 1.5, 2, 2.5, *range(3, 15)])


# %% [markdown]
# ## Step 1: the part of the load that can be seen
#
# Entries less exits, $L_t$, is the number inside, apart from the unknown number that were there
# when the record opened. Lift its lowest point to zero and average it over the record's length
# $T$. We call the result the *visible queue* (eq. 10):
#
# $$\hat m_K = \frac1T \int_0^T \big(L_t - \min_s L_s\big)\,dt.$$


# %%
def plain_visible_queue(arrivals, departures):
    """Return the mean of entries less exits, with its lowest point lifted to zero."""
    times = np.concatenate([arrivals, departures])
    changes = np.concatenate([np.ones(len(arrivals)), -np.ones(len(departures))])
    order = np.argsort(times)
    times, level = times[order], np.cumsum(changes[order])
    both_recorded = (times >= arrivals[0]) & (times <= arrivals[-1])
    times, level = times[both_recorded], level[both_recorded]
    lowest = min(level.min(), level[0] - 1)  # the level just before the first entry counts too
    return np.average(level[:-1] - lowest, weights=np.diff(times))


example = simulate(exponential(10).draw, small_n, rng=study.rng("example"))
assert np.isclose(plain_visible_queue(*example), visible_queue(*example))
print(f"One sample at a load of 10 has a visible queue of {visible_queue(*example):.1f}")


# %% [markdown]
# If the system ever empties, $\hat m_K$ is the true average number inside; otherwise it is too low.
# Write $h(\rho)$ for its mean at load $\rho$. The load is then estimated by $h^{-1}(\hat m_K)$. A
# longer record is more likely to see the system empty, so each sample size has its own $h$. In
# Figure 4, $h$ follows the load until the system stops emptying, and then falls behind.


# %%
def visible(size, rng):
    """Return the visible queue of one sample at each load of the grid."""
    return [visible_queue(*simulate(exponential(load).draw, size, rng=rng)) for load in grid]


seen = {k: study.replicate(partial(visible, k), replications, f"h {k}") for k in (n, small_n)}
h = {size: draws.mean(axis=0) for size, draws in seen.items()}

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figure 4.
fig, ax = plt.subplots()
ax.plot([0, grid[-1]], [0, grid[-1]], "k", label=r"mean number inside, $\rho$")
for size, style in zip(h, ["--", ":"], strict=False):
    ax.plot(grid, h[size], style, label=rf"visible queue $h(\rho)$, from {size} departures")
ax.set(title="A busy system hides part of its load", xlabel="load (mean number inside)")
ax.set_ylabel("number inside")
ax.legend()
study.figure(fig, "figure_04", "The visible queue falls short once the system stops emptying.")


# %% [markdown]
# ## Step 2: the cutoffs of Table 1
#
# The *cutoff* $c_r$ is the load at which rank $r + 1$ overtakes rank $r$ in mean sup error. So $r$
# is the best rank between $c_{r-1}$ and $c_r$, with $c_0 = 0$. One *round* of the study draws a
# sample at each load of the grid and tries every rank on it. We join the mean errors by straight
# lines and see where they cross.
#
# We take the sup error over the *whole line*, that is at every length of stay $x$, as the paper
# defines it. A program could more easily take it only *at the gaps* that were observed, which
# leaves out the longest stays, so we record that too.


# %%
def errors_by_rank(load, rng):
    """Return each rank's error on one sample: over the whole line, then at the gaps."""
    law = exponential(load)
    log = GateLog(*simulate(law.draw, n, rng=rng))
    fits = [log.estimate([r]) for r in ranks]
    return [[error(fit, law.cdf) for fit in fits] for error in (sup_error, error_at_gaps)]


rounds = study.replicate(lambda rng: [errors_by_rank(x, rng) for x in grid], replications, "table")
whole_line, at_gaps = rounds[:, :, 0], rounds[:, :, 1]  # round, load, r
cutoffs = crossings(grid, whole_line.mean(axis=0))


# %% [markdown]
# The printed cutoffs come from a random study like ours, so under each is the range that 99% of
# such studies fall in. At the paper's setting the middle ones are higher than ours and the last
# ones lower, by more than chance, and the last part of this notebook offers a guess at why. (Our
# copy has lost the table's decimal points, which we restored.)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Work out the ranges, and compare with Table 1.
def other_studies(rounds, label, result=lambda means: means):
    """Imitate the `result` that other studies of this size would get from their mean errors."""
    size = len(rounds)
    weights = study.rng(label).multinomial(size, [1 / size] * size, (2, resamples)) / size
    resampled = np.tensordot(weights, rounds, axes=1)
    ours, theirs = (np.array([result(means) for means in half]) for half in resampled)
    return result(rounds.mean(axis=0)) - ours + theirs


other_cutoffs = other_studies(whole_line, "whole line", partial(crossings, grid))
study.score_table("Table 1", [cutoffs], draws=other_cutoffs[:, None])

# %% [markdown]
# ## The adaptive and pooled estimators
#
# The *adaptive* estimator joins the two steps: it takes the $r$ whose interval of loads holds
# $h^{-1}(\hat m_K)$. The *pooled* one goes further, and fits one rising function to the raw
# estimates of that $r$ and its two neighbours. Here it is on the sample from above.

# %%
load = np.interp(plain_visible_queue(*example), np.sort(h[small_n]), grid)  # the inverse of h
r = 1 + np.sum(cutoffs < load)
z, v = np.hstack([raw_estimate(*example, k) for k in (r - 1, r, r + 1) if k >= 1])
order = np.argsort(z)
pooled = isotonic_regression(v[order]).x
print(f"Estimated load {load:.1f}, so r = {r}")


# %% [markdown]
# The library's compiled version, which the studies use, gives the same.


# %%
def adaptive_rank(visible, size, cutoffs):
    """Return the rank that `cutoffs` choose for a sample with this visible queue."""
    rule = Rule(grid, h[size], cutoffs)
    return min(rule.rank(rule.load(visible)), ranks[-1])


if load < cutoffs[-1]:  # past the last cutoff, the library extends the table
    assert adaptive_rank(visible_queue(*example), small_n, cutoffs) == r
assert np.allclose(GateLog(*example, tie=0).estimate(neighbours(r)).at(z[order]), pooled)

# %% [markdown]
# ## Figure 5: how well do they do?
#
# The rule comes from exponential stays. We try it on fresh samples, from uniform and heavy-tailed
# Pareto stays as well. The yardstick is the best fixed $r$, which only someone who knew $G$ could
# pick. Most ranks are far from best at any one load, so a pilot study of a tenth of the size first
# picks the three best for each law and load.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Pick the three best ranks by a pilot study.
cases = pd.MultiIndex.from_product([LAWS, loads], names=["law", "load"])
laws = [LAWS[name](load) for name, load in cases]


def pilot_errors(law, size, rng):
    """Return each rank's error on one sample."""
    log = GateLog(*simulate(law.draw, size, rng=rng))
    return [sup_error(log.estimate([r]), law.cdf) for r in ranks]


def pilot_study(size):
    """Return each rank's mean error, for each law and load."""

    def one_round(rng):
        return [pilot_errors(law, size, rng) for law in laws]

    pilot = study.replicate(one_round, max(replications // 10, 10), f"pilot {size}")
    return pilot.mean(axis=0)


pilots = {size: pilot_study(size) for size in (n, small_n)}


# %% [markdown]
# Each sample then gets the adaptive $r$, the pooled fit, the $r$ that the published cutoffs would
# choose, and those three fixed ranks.

# %%
printed = study.printed("Table 1").to_numpy()[0]


def compare(law, size, fixed, rng):
    """Return one sample's errors: adaptive, pooled, by the printed cutoffs, and fixed ranks."""
    sample = simulate(law.draw, size, rng=rng)
    log, visible = GateLog(*sample), visible_queue(*sample)
    r, printed_r = (adaptive_rank(visible, size, each) for each in (cutoffs, printed))
    raw = {k: log.raw_estimate(k) for k in {*neighbours(r), printed_r, *fixed}}
    error = {k: sup_error(isotonic(*raw[k]), law.cdf) for k in {r, printed_r, *fixed}}
    pooled = isotonic(*union([raw[k] for k in neighbours(r)]))
    return [error[r], sup_error(pooled, law.cdf), error[printed_r], *(error[k] for k in fixed)]


def comparison(size):
    """Repeat `compare` for every law and load."""
    contenders = 1 + pilots[size].argsort(axis=1, kind="stable")[:, :3]

    def one_round(rng):
        return [compare(law, size, fixed, rng) for law, fixed in zip(laws, contenders, strict=True)]

    return study.replicate(one_round, replications, f"compare {size}")  # round, case, estimator


large_rounds = comparison(n)


# %% [markdown]
# The dashed line keeps close to the solid one, so choosing $r$ from the data costs little. The
# dotted line, for pooling, is lower still once the system is busy.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figure 5.
def mean_errors(rounds):
    means = rounds.mean(axis=0)
    frame = pd.DataFrame(means[:, :3], cases, ["adaptive", "pooled", "published cutoffs"])
    frame.insert(0, "best fixed r", means[:, 3:].min(axis=1))
    frame["standard error"] = rounds[..., :3].std(axis=0).max(axis=1) / replications**0.5
    return frame


def draw(frame, styles, size):
    fig, axes = plt.subplots(1, 3, sharey=True)
    for ax, name in zip(axes, LAWS, strict=True):
        for column, style in styles.items():
            ax.plot(loads, frame.loc[name, column], style, marker=".", label=column)
        ax.set(title=f"{name}, n = {size}", xlabel="load (mean number inside)", xlim=0)
    axes[0].set(ylabel="mean sup error", ylim=(0, max(0.4, 1.05 * frame.max(axis=None))))
    axes[0].legend(loc="upper left")
    return fig


large = mean_errors(large_rounds)
fig = draw(large, {"best fixed r": "-", "adaptive": "--", "pooled": ":"}, n)
caption = f"The best fixed rank, the adaptive rank and pooling, with n = {n}."
study.figure(fig, "figure_05", caption)

# %% [markdown]
# What does it cost to use the published cutoffs rather than ours? The change in mean error, over
# the loads:

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate the cost of the published cutoffs.
cost = (large["published cutoffs"] - large.adaptive).groupby("law", sort=False)
study.table(cost.agg(["min", "mean", "max"]).round(4), "cost_of_published_cutoffs")

# %% [markdown]
# ## Figure 6: a smaller sample
#
# In principle each sample size needs its own cutoffs. Here the smaller sample has its own $h$, but
# keeps the cutoffs found above. The errors are larger, but the two lines still keep together.

# %%
small_rounds = comparison(small_n)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figure 6.
small = mean_errors(small_rounds)
fig = draw(small, {"best fixed r": "-", "adaptive": "--"}, small_n)
study.figure(fig, "figure_06", f"Cutoffs found with n = {n}, used with n = {small_n}.")

# %% [markdown]
# ## What to conclude
#
# A user need not know the load: a rule worked out once, for exponential stays, picks an $r$ nearly
# as good as the best, for other laws and a smaller sample too. Pooling neighbouring ranks does a
# little better, except at the lightest loads.
#
# The printed cutoffs differ from ours by more than chance, and we have only a conjecture as to why.
# But the error curves cross at a shallow angle, so it matters little which set is used.
# `fit_sojourn(..., method="adaptive")` and `method="pooled"` apply this rule from a stored
# simulation.

# %% [markdown]
# ## Try this
#
# These show as well with `replications = 50`, which takes seconds.
#
# - Set `small_n = 200`. In Figure 4 the short record hides more of the load, since it is less
#   likely to see the system empty.
# - Set `loads = [2, 12, 30]`. At a load of 30, beyond the grid that the rule was made on, the
#   adaptive and pooled errors are both over 0.3.

# %% [markdown]
# ## How this was checked
#
# The manual explains [the verdicts and the tests behind them](../../docs/reproducing.md#verdicts).

# %% [markdown]
# ### Figure 4


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Figure 4.
def score_figure_4(visible):
    hidden = pd.DataFrame(grid - visible, columns=grid)
    excess = (-hidden.mean() / (visible.std(axis=0) / replications**0.5)).max()
    study.score("h is below", excess, holds=excess < 3.5)
    widening = hidden[[8, 10, 12, 14]]
    means = ", ".join(f"{gap:.2f}" for gap in widening.mean())
    study.score("gap grows", means, holds=all(np.diff(widening.mean()) > 0))
    study.score("gap tends to grow", means, holds=tends_to_rise(*widening.to_numpy().T))
    rise = np.diff(visible.mean(axis=0)).min()
    study.score("h rises", rise, holds=rise > 0)


score_figure_4(seen[n])
study.show("h is below", "gap grows", "gap tends to grow", "h rises")

# %% [markdown]
# ### Table 1
#
# The *bootstrap* shows how far apart two studies may lie. It draws our rounds again, with
# replacement, and the change in the result imitates one study's chance error.
#
# Both studies have such an error. So to imitate the paper's result we start from ours, take away
# one bootstrap error, and add another. The central 99% of many such imitations is a cutoff's range,
# a *bootstrap prediction interval*. The wrong model for the joint test reads the error at the gaps
# alone.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the ranges, and test the table whole.
study.plot_ranges("Table 1")
gap_cutoffs = crossings(grid, at_gaps.mean(axis=0))
other_gap_cutoffs = other_studies(at_gaps, "at the gaps", partial(crossings, grid))
wrong = {"an error read at the gaps alone": other_gap_cutoffs[:, None]}
study.score_jointly("Table 1", other_cutoffs[:, None], wrong=wrong)

# %% [markdown]
# ### Why might the cutoffs differ?
#
# Our cutoffs are about evenly spaced, while the printed ones crowd together just where $h$ bends
# away from the load. That suggests a conjecture: the table gives $h(c_r)$, the cutoffs on the scale
# of the visible queue, and the error was read at the gaps. The paper says neither. We formed the
# conjecture after seeing the difference, so even a good fit is no proof, and it changes no verdict.
# The last column puts each reading to the joint test. The manual has [many more
# readings](../../docs/differences.md#nelgabatz-blanghaps-nov-and-weiss-2013).

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Test each reading of the table.
table = study.printed("Table 1")
conjecture = np.interp(gap_cutoffs, grid, h[n])
readings = {
    "over the whole line": (cutoffs, other_cutoffs),
    "at the gaps": (gap_cutoffs, other_gap_cutoffs),
    "at the gaps, as visible queue": (conjecture, np.interp(other_gap_cutoffs, grid, h[n])),
}
cells = [claim for claim in load_claims("nelgabatz/cutoffs") if claim.column]
rows = {"published": [*printed, ""]}
for reading, (values, imitations) in readings.items():
    rows[reading] = [*values.round(2), f"{joint_p_value(cells, imitations):.3f}"]
study.table(pd.DataFrame(rows, [*table.columns, "joint p"]).T, "cutoffs", digits=4)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the crossings.
fig, (left, right) = plt.subplots(1, 2)
left.set_prop_cycle(color=plt.cm.viridis(np.linspace(0, 0.92, 9)))
gains = -np.diff(whole_line.mean(axis=0))
left.plot(grid[1:], gains[1:], label=[f"r = {r}" for r in ranks[:-1]])
left.axhline(0, color="k", linewidth=0.8)
left.set(title="What r + 1 gains over r", xlabel="load (mean number inside)", ylim=(-0.03, 0.03))
left.set_ylabel("fall in mean sup error")
fig.legend(*left.get_legend_handles_labels(), loc="outside left center")
meanings = {
    "-": "ours",
    "--": "if errors count only at gaps",
    ":": "and if the load is the visible one",
}
for (values, _), (style, meaning) in zip(readings.values(), meanings.items(), strict=True):
    right.plot(ranks[:-1], values, style, label=meaning)
right.fill_between(ranks[:-1], *np.quantile(other_cutoffs, [0.005, 0.995], axis=0), alpha=0.2)
right.plot(ranks[:-1], printed, "ko", markersize=4, label="published")
right.set(title="Where the gain is zero", xlabel="r", ylabel="cutoff $c_r$ (load)")
right.legend(loc="upper left")
right.set_ylim(top=1.3 * right.get_ylim()[1])  # room for the legend
caption = "A shallow crossing (left) is easily moved. The band (right) is our 99% range."
study.figure(fig, "cutoff_crossings", caption)

# %% [markdown]
# ### Figures 5 and 6
#
# The paper says of each panel that pooling improves on the adaptive $r$, but not that it does so at
# every load. So we judge each law on average, and count the exceptions.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Figures 5 and 6.
def score_adaptive(large, small):
    regret = (large.adaptive - large["best fixed r"]).groupby("law").max()
    study.score("adaptive", regret.exponential, holds=regret.exponential < 0.02)
    elsewhere = regret.drop("exponential").max()
    study.score("other laws", elsewhere, holds=elsewhere < 0.05)
    small_regret = (small.adaptive - small["best fixed r"]).max()
    study.score("smaller sample", small_regret, holds=small_regret < 0.05)


def score_pooling(rounds):
    means = mean_errors(rounds)
    others = other_studies(rounds, "other figures 5")  # study, case, estimator
    gain = means.adaptive - means.pooled
    other_gains = (others[..., 0] - others[..., 1]).reshape(resamples, len(LAWS), -1).mean(axis=2)
    least = gain.groupby("law").mean().min()
    summary = f"{least:.3f}; better in {(gain > 0).sum()} of {len(cases)} cases"
    study.score("pooling", summary, holds=(other_gains > 0).all(axis=1))

    wins = (means.pooled < means["best fixed r"]).sum()
    other_wins = (others[..., 1] < others[..., 3:].min(axis=2)).sum(axis=1)
    often = other_wins >= len(cases) / 3
    study.score("pooling beats best", f"at {wins} of {len(cases)}", holds=often)


score_adaptive(large, small)
score_pooling(large_rounds)
study.show("adaptive", "other laws", "pooling", "pooling beats best", "smaller sample")

# %% [markdown]
# Here are the numbers behind the two figures.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate Figure 5.
study.table(large.round(3), "adaptive_errors")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate Figure 6.
study.table(small.round(3), "small_sample_errors")

# %% [markdown]
# ### Could these checks have failed?
#
# A check is worth something only if a wrong model fails it. So we break the model on purpose, and
# run the same checks again. Table 1's broken model is the wrong one of its joint test, above.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the checks on the broken models.
if study.judged:
    with study.broken("a queue that is seen whole"):
        # By Little's law, the true mean number inside is the mean of the stays.
        score_figure_4(study.rng("whole").gamma(n, grid / n, (replications, len(grid))))
    with study.broken("r = 3 at every load"):
        fixed = large.assign(adaptive=pilots[n][:, 2]), small.assign(adaptive=pilots[small_n][:, 2])
        score_adaptive(*fixed)
    with study.broken("no pooling"):
        unpooled = large_rounds.copy()
        unpooled[..., 1] = large_rounds[..., 0]
        score_pooling(unpooled)
study.show_broken()

# %% [markdown]
# ### All the verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the verdicts, and list those that differ.
study.finish()
