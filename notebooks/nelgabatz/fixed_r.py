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
# # Time spent, from entries and exits that cannot be paired
#
# Reproduces sections 1 and 2 of Nelgabatz (Blanghaps, Nov and Weiss 2013): Figures 1-3 and the
# comparisons made in the text. A counter at each end of a road records when cars enter and when
# they leave, but not which car is which. Can we still learn how long a car takes?

# %% tags=["parameters"]
seed = 0  # seed of every random draw
replications = 1000  # simulated samples behind each point
n = 5000  # departures in a sample
max_r = 10  # the ranks tried are 1 to this
loads: list[float] = [0.5, 1, 2, 3, 4, 5, 6, 8, 10, 12]  # mean numbers inside, rising
jobs = None  # type: int|None worker processes; None uses every core
scheduler = None  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import poisson

from queuelib.papers.nelgabatz.errors import error_at_gaps, sup_error
from queuelib.papers.nelgabatz.gate_log import GateLog
from queuelib.papers.nelgabatz.simulation import LAWS, exponential, simulate
from queuelib.study import Study

study = Study("nelgabatz/fixed_r", globals())
ranks = np.arange(1, max_r + 1)

# %% [markdown]
# ## What can be seen
#
# The model is the M/G/∞ queue. Arrivals are Poisson at rate $\lambda$, and each stays for an
# independent *sojourn time* $W$ with distribution function $G$. The *load* $\rho = \lambda E(W)$
# is the mean number inside. We simulate with $\lambda = 1$, starting empty and letting 100
# arrivals pass before the record opens.
#
# $W$ is hidden, but for each departure we can measure the gap $Z^{(r)}$ back to the $r$-th latest
# arrival. One of those arrivals is the departing item's own.

# %%
entries, leaves, own = np.array([0.0, 1.6, 3.1]), 4.5, 1
sketch = GateLog(np.append(entries, 5.4), np.array([leaves]))
spans = {f"$Z^{{({r})}}$": sketch.gaps(r)[0] for r in (1, 2, 3)}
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
# A window of length $z$ before a departure holds a Poisson number of strangers, $j$ with
# probability $p_j = e^{-\lambda z} (\lambda z)^j / j!$, and holds the item's own arrival if
# $W \le z$. So the gap has the distribution function
#
# $$H^{(r)}(z) = 1 - (p_0 + \dots + p_{r-2}) - p_{r-1} \, (1 - G(z)).$$
#
# That is the paper's Proposition 2, and its Proposition 1 is the case of a known $W$. We check
# both on 200,000 departures at a load of 2, for $r$ from 1 to 4.


# %%
def misfit(draw, cdf, label):
    log = GateLog(*simulate(draw, 200_000, rng=study.rng(label)))
    z = np.linspace(0.05, 9.95, 100)
    seen = [np.searchsorted(log.gaps(r), z) / len(log.gaps(r)) for r in range(1, 5)]
    formula = [poisson.sf(r - 2, z) - poisson.pmf(r - 1, z) * (1 - cdf(z)) for r in range(1, 5)]
    return np.abs(np.subtract(seen, formula)).max()


known = misfit(lambda rng, size: np.full(size, 2.0), lambda z: z >= 2, "proposition 1")
mixed = misfit(*exponential(2), "proposition 2")
study.score("conditional law", known, holds=known < 0.01)
study.score("gap law", mixed, holds=mixed < 0.01)
study.show("conditional law", "gap law")

# %% [markdown]
# ## Brown's estimator
#
# Solve for $G$, and put in the observed arrival rate and the empirical distribution $H_n$ of the
# gaps:
#
# $$V(z) = 1 - \frac{1 - H_n(z) - (p_0 + \dots + p_{r-2})}{p_{r-1}}.$$
#
# $V$ need not rise. Brown (1970) took $r = 1$ and the running maximum of $V$, the *supremum* form.
# But at $r = 1$ the gaps are about $1 / \lambda$ long, and under load most stays are far longer.


# %%
def brown(load, size, rng):
    return GateLog(*simulate(exponential(load).draw, size, rng=rng)).estimate([1], "supremum")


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
# One sample can mislead, so here is the mean absolute error at a short and a long stay.


# %%
def brown_errors(rng, x=(0.25, 2)):
    fits = [brown(load, size, rng).at(np.multiply(x, load)) for load, size in panels]
    return np.abs(fits - exponential(1).cdf(np.array(x)))


short, long = study.replicate(brown_errors, replications, "brown").mean(axis=0).T
worse = long[1::2] / long[::2]
study.score("brown under load", f"{worse[0]:.1f} and {worse[1]:.1f} times", holds=all(worse > 1))
study.score("brown at long stays", f"{short[3]:.3f}, then {long[3]:.3f}", holds=short[3] < long[3])
names = [f"load {load}, n = {size}" for load, size in panels]
study.table(pd.DataFrame({"at 0.25 mean stays": short, "at 2": long}, names), "brown", digits=2)

# %%
study.show("brown under load", "brown at long stays")

# %% [markdown]
# ## Looking further back
#
# The paper's remedy is a larger $r$, whose gaps are about $r / \lambda$ long. It discards values of
# $V$ outside $[0, 1]$ and fits the closest rising function to the rest, the *isotonic* form.
#
# The error of an estimate is $\sup_x |\hat G(x) - G(x)|$, which we take over the whole line: both
# sides of every jump, and the tail after the last. The three laws are the exponential, the uniform
# from zero, and a Pareto with $G(x) = 1 - (1 + x / 2\rho)^{-3}$. All ranks share each sample.


# %%
def errors_by_rank(law, rng):
    log = GateLog(*simulate(law.draw, n, rng=rng))
    fits = [log.estimate([1], "supremum")] + [log.estimate([r]) for r in ranks]
    return [sup_error(fit, law.cdf) for fit in fits]


def one_round(rng):
    return [[errors_by_rank(law(load), rng) for load in loads] for law in LAWS.values()]


rounds = study.replicate(one_round, replications, "figure 3")
browns, errors = rounds.mean(axis=0)[..., 0], rounds.mean(axis=0)[..., 1:]  # law, load, r
print(f"Largest Monte Carlo standard error: {rounds.std(axis=0).max() / replications**0.5:.3f}")

# %%
fig, axes = plt.subplots(1, 3, sharey=True)
for ax, name, curves in zip(axes, LAWS, errors, strict=True):
    ax.set_prop_cycle(color=plt.cm.viridis(np.linspace(0, 0.92, max_r)))
    ax.plot(loads, curves, label=[f"r = {r}" for r in ranks])
    ax.set(title=name, xlabel="load (mean number inside)", xlim=0, ylim=(0, 1))
axes[0].set_ylabel("mean sup error")
fig.legend(*ax.get_legend_handles_labels(), loc="outside right center")
study.figure(fig, "figure_03", "Each r suits a range of loads, and heavier loads need a larger r.")

# %%
best = pd.DataFrame(errors.min(axis=2).T, pd.Index(loads, float, name="load"), list(LAWS))
best_r = pd.DataFrame(errors.argmin(axis=2).T + 1, best.index, best.columns)
parts = {"best r": best_r, "its error": best, "Brown's error": best * 0 + browns.T}
study.table(pd.concat(parts, axis=1), "best_r", digits=2)

# %%
swing = (errors.max(axis=1) / errors.min(axis=1)).min()
study.score("load matters", swing, holds=swing > 2)
rise = np.diff(best_r, axis=0)
falls = f"{(rise > 0).sum()} rises, {(rise < 0).sum()} falls"
study.score("best r grows", falls, holds=(rise >= 0).all() and (rise.sum(axis=0) > 0).all())
against_brown = (best / browns.T).loc[4:].max(axis=None)
study.score("beats brown", against_brown, holds=against_brown < 1)
worst_to_six, least_at_top = best.loc[:6].max(axis=None), best.iloc[-1].min()
study.score("usable to six", worst_to_six, holds=worst_to_six < 0.2)
study.score("unusable beyond", least_at_top, holds=least_at_top > 0.2)
study.show("load matters", "best r grows", "beats brown", "usable to six", "unusable beyond")

# %% [markdown]
# ## Three choices that the paper makes in passing
#
# It prefers the isotonic form to the supremum, prefers discarding to clipping into $[0, 1]$, and
# says that the warm-up does not matter, all without figures. We change one choice at a time, and
# let each variant use its own best $r$ from 1 to 8. The paper does not say how it computed the
# error, so we also record the largest error at the fitted gaps alone, which leaves out the tail.


# %%
def variant_errors(law, rng):
    warm, cold = (GateLog(*simulate(law.draw, n, rng=rng, warm_up=k)) for k in (100, 0))
    ways = [(warm,), (warm, "supremum"), (warm, "isotonic", "clip"), (cold,)]
    fits = [[log.estimate([r], *how) for r in range(1, 9)] for log, *how in ways]
    return [[[e(f, law.cdf) for f in row] for row in fits] for e in (sup_error, error_at_gaps)]


cases = pd.MultiIndex.from_product([LAWS, [1, 3, 6]], names=["law", "load"])
trials = study.replicate(
    lambda rng: [variant_errors(LAWS[name](load), rng) for name, load in cases],
    replications,
    "variants",
)

# %%
names = ["the paper's", "supremum", "clipped", "no warm-up"]
whole_line, at_gaps = trials.mean(axis=0).swapaxes(0, 1)  # case, variant, r
variants = pd.DataFrame(whole_line.min(axis=2), cases, names)
spread = np.take_along_axis(trials[:, :, 0].std(axis=0), whole_line.argmin(axis=2)[..., None], 2)
largest = {"largest standard error": spread.max(axis=(1, 2)) / replications**0.5}
study.table(variants.assign(**largest).round(4), "variants")

# %%
extra = variants.sub(variants["the paper's"], axis=0)
wins = (extra > 0).sum()
study.score("isotonic", f"in {wins.supremum} of {len(cases)}", holds=wins.supremum == len(cases))
study.score("discarding", extra.clipped.mean(), holds=extra.clipped.mean() > 0)
warm_up_effect = extra["no warm-up"].abs().max()
study.score("warm-up", warm_up_effect, holds=warm_up_effect < 0.01)
study.show("isotonic", "discarding", "warm-up")

# %% [markdown]
# Those comparisons hide two things. At a given $r$, the supremum form is locked in by any wild
# early value of $V$, and such values come with larger $r$. And what clipping costs depends on how
# the error is read.

# %%
fig, (left, right) = plt.subplots(1, 2)
left.plot(range(1, 9), whole_line[:, :2].mean(axis=0).T, "o-", label=["isotonic", "supremum"])
left.set(title="The two forms, over all nine cases", xlabel="r", ylabel="mean sup error", ylim=0)
left.legend()
readings = {"whole line": whole_line.min(axis=2), "at the gaps": at_gaps.min(axis=2)}
clipping = pd.DataFrame({name: e[:, 2] - e[:, 0] for name, e in readings.items()}, cases)
clipping.set_axis([f"{law}, load {load}" for law, load in cases]).plot.barh(ax=right)
right.set(title="Clipping, at the best r", xlabel="extra mean error")
right.locator_params(axis="x", nbins=4)
right.invert_yaxis()
study.figure(fig, "form_and_clipping", "The form matters from r = 3 on; clipping matters little.")
by_rank = pd.DataFrame(whole_line[:, :2].mean(axis=0), ["isotonic", "supremum"], range(1, 9))
study.table(by_rank.rename_axis(columns="r"), "forms_by_r")

# %%
study.table(clipping.round(4), "cost_of_clipping")

# %% [markdown]
# ## The remaining statements
#
# The supremum form is proved consistent and the isotonic form believed to be, so their errors
# should fall as the sample grows (here at a load of 2, with $r = 2$). And if only one point $G(x)$
# matters, a longer $x$ should call for a larger $r$ (here at a load of 4). Stays are exponential.


# %%
def growing_samples(rng):
    law = exponential(2)
    logs = [GateLog(*simulate(law.draw, size, rng=rng)) for size in (n // 25, n // 5, 5 * n)]
    return [[sup_error(log.estimate([2], form), law.cdf) for log in logs] for form in forms]


forms = {"supremum": "consistent", "isotonic": "isotonic consistent"}
by_size = study.replicate(growing_samples, replications, "consistency").mean(axis=0)
for key, falling in zip(forms.values(), by_size, strict=True):
    study.score(key, ", ".join(f"{e:.3f}" for e in falling), holds=all(np.diff(falling) < 0))


# %%
def squared_errors(rng):
    law, x = exponential(4), np.array([1.0, 4.0, 8.0])
    log = GateLog(*simulate(law.draw, n, rng=rng))
    return [(log.estimate([r]).at(x) - law.cdf(x)) ** 2 for r in ranks]


pointwise = study.replicate(squared_errors, replications, "points").mean(axis=0).argmin(axis=0) + 1
study.score("pointwise r", ", ".join(map(str, pointwise)), holds=all(np.diff(pointwise) > 0))

# %% [markdown]
# The paper also says that $V$ can leave $[0, 1]$ only when $r \ge 2$. And it notes how little a
# method based on busy periods would have to go on: one serves $e^\rho$ items on average.


# %%
def strays(rng):
    log = GateLog(*simulate(exponential(4).draw, n, rng=rng))
    return len(log.raw_estimate(1)[0]) < len(log.gaps(1))


straying = study.replicate(strays, replications, "strays").mean()
study.score("inside at r = 1", f"outside in {straying:.0%} of samples", holds=straying == 0)
study.score("busy period", np.exp(6))
study.score("busy periods", 5000 / np.exp(6))
study.show(*forms.values(), "pointwise r", "inside at r = 1", "busy period", "busy periods")

# %%
study.finish()

# %% [markdown]
# ## What to conclude
#
# Unpaired entries and exits do reveal how long items stay. Brown's estimator sees only short stays
# once several items are inside at a time, and looking back $r$ arrivals repairs much of that,
# provided that the isotonic form is used; discarding, clipping and the warm-up matter little. The
# price is that $r$ must suit the load, which is itself hidden: `nelgabatz/cutoffs` chooses it from
# the data. Even at the best $r$ the error climbs with the load, so for a busy system use
# `fit_sojourn(..., method="spectral")`.
