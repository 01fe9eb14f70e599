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
# # Letting the data choose how far to look back
#
# Reproduces section 3 of Nelgabatz (Blanghaps, Nov and Weiss 2013): Table 1 and Figures 4-6. The
# law $G$ of the time spent in a system can be estimated from unpaired entries and exits, through
# the gap between each exit and the $r$-th latest entry before it (see `nelgabatz/fixed_r`). The
# best $r$ depends on the *load* $\rho$, the mean number inside, which is hidden too. How should a
# user choose $r$?

# %% tags=["parameters"]
seed = 0  # seed of every random draw
replications = 1000  # simulated samples behind each point
resamples = 2000  # bootstrap resamples behind each cutoff's range
n = 5000  # departures in a sample
small_n = 1000  # departures in a sample of Figure 6
loads: list[float] = [0.5, 1, 2, 3, 4, 5, 6, 8, 10, 12]  # loads of Figures 5 and 6, rising
jobs = None  # type: int|None worker processes; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from queuelib.estimators.sojourn.calibration import calibrated_rule
from queuelib.papers.nelgabatz.errors import crossings, error_at_gaps, sup_error
from queuelib.papers.nelgabatz.gate_log import GateLog
from queuelib.papers.nelgabatz.latest_arrival import neighbours
from queuelib.papers.nelgabatz.load import Rule, visible_queue
from queuelib.papers.nelgabatz.simulation import LAWS, exponential, simulate
from queuelib.study import Study

study = Study("nelgabatz/cutoffs", globals())
ranks = range(1, 11)
grid = np.array([0.5, 1, 1.5, 2, 2.5, *range(3, 15)])

# %% [markdown]
# ## The part of the load that can be seen
#
# Entries less exits, $L_t$, is the number inside up to an unknown constant. Lifting its lowest
# point to zero gives the *visible queue*, whose mean depends on the load:
#
# $$\hat m_K = \frac1T \int_0^T \big(L_t - \min_s L_s\big)\,dt, \qquad h(\rho) = E(\hat m_K).$$
#
# If the system ever empties, $\hat m_K$ is the true average number inside; otherwise it is too
# low. So the load is estimated by $h^{-1}(\hat m_K)$. We find $h$ by simulating exponential stays
# on a grid of loads, with arrivals at rate 1, and do so for both sample sizes.


# %%
def visible(size, rng):
    return [visible_queue(*simulate(exponential(load).draw, size, rng=rng)) for load in grid]


seen = {k: study.replicate(partial(visible, k), replications, f"h {k}") for k in (n, small_n)}
h = {size: draws.mean(axis=0) for size, draws in seen.items()}

fig, ax = plt.subplots()
ax.plot([0, grid[-1]], [0, grid[-1]], "k", label=r"mean number inside, $\rho$")
for size, style in zip(h, ["--", ":"], strict=False):
    ax.plot(grid, h[size], style, label=rf"$h(\rho)$, n = {size}")
ax.set(title="A busy system hides part of its load", xlabel="load (mean number inside)")
ax.set_ylabel("items")
ax.legend()
study.figure(fig, "figure_04", "The visible queue falls short once the system stops emptying.")

# %%
hidden = pd.Series(grid - h[n], grid)
excess = (-hidden / (seen[n].std(axis=0) / replications**0.5)).max()
study.score("h is below", excess, holds=excess < 3.5)
widening = hidden[[8, 10, 12, 14]]
study.score("gap grows", ", ".join(f"{g:.2f}" for g in widening), holds=all(np.diff(widening) > 0))
study.score("h rises", np.diff(h[n]).min(), holds=all(np.diff(h[n]) > 0))
study.show("h is below", "gap grows", "h rises")

# %% [markdown]
# ## The cutoffs
#
# The cutoff $c_r$ is the load at which $r + 1$ overtakes $r$, by the mean of the error
# $\sup_x |\hat G(x) - G(x)|$ for exponential stays. We take that supremum over the whole line. The
# paper does not say how it computed it, so we also record the largest error at the gaps alone.


# %%
def errors_by_rank(load, rng):
    law = exponential(load)
    log = GateLog(*simulate(law.draw, n, rng=rng))
    fits = [log.estimate([r]) for r in ranks]
    return [[error(fit, law.cdf) for fit in fits] for error in (sup_error, error_at_gaps)]


rounds = study.replicate(lambda rng: [errors_by_rank(x, rng) for x in grid], replications, "table")
whole_line, at_gaps = rounds[:, :, 0], rounds[:, :, 1]  # round, load, r
cutoffs = crossings(grid, whole_line.mean(axis=0))

# %% [markdown]
# Resampling the rounds shows how far a study of this size strays. The printed cutoffs come from
# such a study too, so the range that they are held against adds the difference of two resamples to
# our value. ($c_0 = 0$ by definition. The copy that we read has lost the table's decimal points,
# which we restored.)


# %%
def resampled(errors, label):
    counts = study.rng(label).multinomial(len(errors), [1 / len(errors)] * len(errors), resamples)
    return np.array([crossings(grid, mean) for mean in np.tensordot(counts, errors, 1)])


ours, theirs = resampled(whole_line, "ours"), resampled(whole_line, "theirs")
printed = study.printed("Table 1").to_numpy()[0]
study.score_table("Table 1", [cutoffs], draws=(cutoffs + theirs - ours)[:, None])

# %% [markdown]
# How firm are these numbers? Below they stand beside the separate simulation that `fit_sojourn`
# ships with, and beside those from the other reading of the error.

# %%
other, others = crossings(grid, at_gaps.mean(axis=0)), resampled(at_gaps, "at the gaps")
labels = study.printed("Table 1").columns
columns = {
    ("published", ""): printed,
    ("shipped", ""): calibrated_rule(n).cutoffs[: len(cutoffs)],
    ("whole line", "cutoff"): cutoffs,
    ("whole line", "standard error"): ours.std(axis=0),
    ("at the gaps", "cutoff"): other,
    ("at the gaps", "standard error"): others.std(axis=0),
}
study.table(pd.DataFrame(columns, labels).round(2), "cutoffs")

# %% [markdown]
# Our cutoffs are about evenly spaced, while the published ones crowd together just where $h$ bends
# away from the load. That suggests a conjecture: the table gives $h(c_r)$, the cutoffs on the scale
# of the visible queue, with the error read at the gaps. We formed it after seeing the difference,
# so it changes no verdict.

# %%
conjecture = np.interp(other, grid, h[n])
second_study = np.interp(other + resampled(at_gaps, "theirs") - others, grid, h[n])
low, high = np.quantile(second_study, [0.005, 0.995], axis=0)
meets = (low - 0.05 <= printed) & (printed <= high + 0.05)
print(f"{meets.sum()} of {len(meets)} published cutoffs, give or take rounding, meet the 99% range")
rows = {"published": printed, "h(cutoff at the gaps)": conjecture, "low": low, "high": high}
study.table(pd.DataFrame(rows, labels).T.round(2), "conjecture")

# %%
fig, (left, right) = plt.subplots(1, 2)
left.set_prop_cycle(color=plt.cm.viridis(np.linspace(0, 0.92, 9)))
gains = -np.diff(whole_line.mean(axis=0))
left.plot(grid[1:], gains[1:], label=[f"r = {r}" for r in ranks[:-1]])
left.axhline(0, color="k", linewidth=0.8)
left.set(title="What r + 1 gains over r", xlabel="load (mean number inside)", ylim=(-0.03, 0.03))
left.set_ylabel("fall in mean sup error")
fig.legend(*left.get_legend_handles_labels(), loc="outside left center")
right.errorbar(ranks[:-1], cutoffs, 2 * ours.std(axis=0), label="whole line, ± 2 s.e.")
right.plot(ranks[:-1], other, "--", label="at the gaps")
right.plot(ranks[:-1], conjecture, ":", label="$h$ of those at the gaps")
right.plot(ranks[:-1], printed, "ko", markersize=4, label="published")
right.set(title="Where the gain is zero", xlabel="r", ylabel="cutoff $c_r$ (load)")
right.legend()
study.figure(fig, "cutoff_crossings", "The later crossings are shallow, and so easily moved.")

# %% [markdown]
# ## The adaptive and pooled estimators
#
# The *adaptive* estimator takes the $r$ whose interval of loads holds $h^{-1}(\hat m_K)$, up to
# $r = 10$. The *pooled* one fits a single rising function to the raw estimates of that $r$ and its
# two neighbours. The yardstick is the best fixed $r$, which only someone who knew $G$ could pick.
#
# The rule comes from exponential stays. We try it on fresh samples, from uniform and Pareto stays
# as well, and also with the published cutoffs in place of ours.


# %%
def compare(law, size, rng):
    sample = simulate(law.draw, size, rng=rng)
    log, rules = GateLog(*sample), [Rule(grid, h[size], c) for c in (cutoffs, printed)]
    load = rules[0].load(visible_queue(*sample))
    r, printed_r = (min(rule.rank(load), ranks[-1]) for rule in rules)
    fixed = [sup_error(log.estimate([k]), law.cdf) for k in ranks]
    pooled = sup_error(log.estimate(neighbours(r)), law.cdf)
    return [fixed[r - 1], pooled, fixed[printed_r - 1], *fixed]


def one_round(size, rng):
    return [compare(law(load), size, rng) for law in LAWS.values() for load in loads]


# %%
def mean_errors(size):
    draws = study.replicate(partial(one_round, size), replications, f"compare {size}")
    means, index = draws.mean(axis=0), pd.MultiIndex.from_product([LAWS, loads])
    frame = pd.DataFrame(means[:, :3], index, ["adaptive", "pooled", "published cutoffs"])
    frame.insert(0, "best fixed r", means[:, 3:].min(axis=1))
    frame["standard error"] = draws[..., :3].std(axis=0).max(axis=1) / replications**0.5
    return frame.rename_axis(["law", "load"])


def draw(frame, styles, size):
    fig, axes = plt.subplots(1, 3, sharey=True)
    for ax, name in zip(axes, LAWS, strict=True):
        for column, style in styles.items():
            ax.plot(loads, frame.loc[name, column], style, label=column)
        ax.set(title=f"{name}, n = {size}", xlabel="load (mean number inside)", xlim=0)
    axes[0].set(ylabel="mean sup error", ylim=(0, max(0.4, frame.max(axis=None))))
    axes[0].legend(loc="upper left")
    return fig


# %%
large = mean_errors(n)
fig = draw(large, {"best fixed r": "-", "adaptive": "--", "pooled": ":"}, n)
study.figure(
    fig, "figure_05", "Choosing r from the data costs little, and pooling helps under load."
)
study.table(large.round(3), "adaptive_errors")

# %%
regret = (large.adaptive - large["best fixed r"]).groupby("law").max()
study.score("adaptive", regret.exponential, holds=regret.exponential < 0.02)
elsewhere = regret.drop("exponential").max()
study.score("other laws", elsewhere, holds=elsewhere < 0.05)
gain = (large.adaptive - large.pooled).groupby("law").mean().min()
study.score("pooling", gain, holds=gain > 0)
wins = (large.pooled < large["best fixed r"]).sum()
study.score("pooling beats best", f"at {wins} of {len(large)}", holds=wins >= len(large) / 3)
study.show("adaptive", "other laws", "pooling", "pooling beats best")

# %% [markdown]
# What does it cost to use the published cutoffs rather than ours? The change in mean error, over
# the loads:

# %%
cost = (large["published cutoffs"] - large.adaptive).groupby("law", sort=False)
study.table(cost.agg(["min", "mean", "max"]).round(4), "cost_of_published_cutoffs")

# %% [markdown]
# ## A smaller sample
#
# In principle each sample size needs its own cutoffs. Here the smaller sample has its own $h$, but
# keeps the cutoffs found above.

# %%
small = mean_errors(small_n)
fig = draw(small, {"best fixed r": "-", "adaptive": "--"}, small_n)
study.figure(fig, "figure_06", "Cutoffs found at one sample size still serve at a smaller one.")
study.table(small.round(3), "small_sample_errors")

# %%
small_regret = (small.adaptive - small["best fixed r"]).max()
study.score("smaller sample", small_regret, holds=small_regret < 0.05)
study.show("smaller sample")

# %%
study.finish()

# %% [markdown]
# ## What to conclude
#
# A user need not know the load: a rule worked out once, for exponential stays, picks an $r$ nearly
# as good as the best, for other laws and a smaller sample too. Pooling neighbouring ranks
# does a little better, except at the lightest loads. The later cutoffs are soft numbers, since the
# error curves cross at a shallow angle; for the same reason, it matters little which set is used.
# `fit_sojourn(..., method="adaptive")` and `method="pooled"` apply this rule from a stored
# simulation.
