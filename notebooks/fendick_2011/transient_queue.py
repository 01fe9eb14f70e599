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
# # Forecasting a queue whose input has a memory
#
# A stock rises with supply and falls with demand, but cannot fall below zero. Its recent past says
# something of what comes next: trends may persist, or revert. Where will the stock be later on?
#
# **The paper:** Kerry Fendick, *Gaussian Fluid Queue with Autocorrelated Input*, 2011,
# [arXiv:1104.4741](https://arxiv.org/abs/1104.4741).
#
# This notebook reproduces section 5: Theorems 3 and 4, Corollaries 3-8, and the forecast of a
# shared inventory that motivates them. It takes about 6 seconds; for a quicker run, set
# `paths = 5000`. To change something, edit the cell below and choose *Run All Cells*.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
paths: int = 50000  # simulated paths behind each check
start: float = 1.5  # length of the queue at time 0, in the first figure
drift: float = -0.3  # mean net input in a unit of time, in the first figure
now: int = 26  # week from which the shared inventory is forecast
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import integrate, special, stats

from queuelib.papers.fendick_2011.gmsi import GMSI, superpose
from queuelib.papers.fendick_2011.reflection import low_points, reflect
from queuelib.papers.fendick_2011.transient import (
    pinned_end_cdf,
    pinned_end_mean,
    transient_cdf,
    transient_density,
)
from queuelib.study import Study


def limits():
    yield "paths", paths >= 100, "100 or more"
    yield "start", 0 <= start <= 1000, "0 to 1,000"
    yield "drift", abs(drift) <= 10, "-10 to 10"
    yield "now", 1 <= now <= 29, "1 to 29, since the desktops' process ends in week 50"


study = Study("fendick_2011/transient_queue", globals(), limits)


def score_gap(key, gap, count, tests=1):
    limit = stats.kstwobign.isf(0.001 / tests) / np.sqrt(count)
    study.score(key, f"largest gap {gap:.4f}, limit {limit:.4f}", holds=gap < limit)


def score_ranks(key, samples):
    gap = max(stats.ks_1samp(x, stats.uniform.cdf, method="asymp").statistic for x in samples)
    score_gap(key, gap, min(len(x) for x in samples), len(samples))


def halves(samples, by):
    """Split each sample of ranks in two: the paths with a low `by`, and those with a high one."""
    return [sample[half] for sample in samples for half in np.array_split(np.argsort(by), 2)]


# %% [markdown]
# ## The model
#
# A stock $Q$ changes with its *net input* $Z$, supply less demand. The demand $L$ that finds it
# empty is lost:
#
# $$Q(t) = Q(0) + Z(t) + L(t).$$
#
# $Z$ is a [GMSI process](processes.ipynb) with drift $\rho$, short-term variance $\theta$ and
# memory $\tau$ (negative if trends persist, positive if they revert).
#
# The lost demand is the depth by which $Q(0) + Z$ has ever been below zero. A path seen on a grid
# hides its dips between the points, so we also draw each step's lowest point, whose law is known.
# Then the simulation is exact, however coarse the grid.


# %%
def simulate(process, start, times, rng, count=paths):
    """Return the lengths, the net input and the lost demand: a row a path, a column a time."""
    net = process.sample(times, count, rng=rng)
    lows = low_points(net, times, process.theta, rng=rng)
    lost = np.maximum(0, -start - np.minimum.accumulate(lows, axis=1))
    return start + net + lost, net, lost


persistent, reverting = GMSI(theta=1.1, tau=-0.6, rho=-0.3), GMSI(theta=1.1, tau=0.4, rho=-0.3)


# %% [markdown]
# ## Theorem 3: the law of the length
#
# Start at the length $v$. Over a time $h$ the net input has variance $s^2 = h(\theta - \tau h)$.
# With $\Phi$ the normal distribution function and $a = (q - v - \rho h)/s$,
#
# $$P(Q \le q) = \Phi(a) - e^{-2q(\tau q - \theta\rho)/\theta^2}\;
#   \Phi\!\left(a - \frac{2qs}{\theta h}\right).$$
#
# The first term is the law without a floor, and the second corrects for the floor. The library
# works in logarithms, since for $\tau < 0$ and a long queue the exponential overflows.


# %%
def theorem_3(q, v, h, rho, theta, tau):
    """Return the chance that a queue of length v is at most q long, a time h later."""
    s = np.sqrt(h * (theta - tau * h))
    a = (q - v - rho * h) / s
    factor = np.exp(-2 * q * (tau * q - theta * rho) / theta**2)
    return stats.norm.cdf(a) - factor * stats.norm.cdf(a - 2 * q * s / (theta * h))


some = np.linspace(0, 4, 81)
plain = theorem_3(some, v=1.5, h=2, rho=-0.3, theta=1.1, tau=0.4)
assert np.allclose(plain, transient_cdf(some, 1.5, 2, reverting))

# %% [markdown]
# The figure lays the theorem over simulated queues, at three horizons. Soon after the start the law
# is a narrow bell. Later it spreads, and piles up against the floor if the drift is downwards.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the law over simulated queues.
fig, axes = plt.subplots(1, 2, figsize=(8, 3.2), sharey=True)
horizons = [0.1, 0.5, 2.0]
lengths = np.linspace(max(start + min(2 * drift, 0) - 4, 0), start + max(2 * drift, 0) + 2.5, 81)
for ax, tau in zip(axes, (persistent.tau, reverting.tau), strict=True):
    process = GMSI(theta=1.1, tau=tau, rho=drift)
    queue, _, _ = simulate(process, start, horizons, study.rng("densities"))
    for colour, h, ends in zip(("C0", "C1", "C2"), horizons, queue.T, strict=True):
        heights = np.histogram(ends, lengths)[0] / paths / np.diff(lengths)
        ax.stairs(heights, lengths, fill=True, color=colour, alpha=0.25)
        exact = transient_density(lengths, start, h, process)
        ax.plot(lengths, exact, color=colour, label=f"after h = {h:g}")
    ax.set(title=f"τ = {process.tau:g}, from v = {start:g}", xlabel="queue length q")
axes[0].set_ylabel("density")
axes[1].legend()
study.figure(fig, "transient_density", "Theorem 3 (lines) over simulated queues (shaded).")

# %% [markdown]
# ## An inventory shared by three product lines
#
# The theorem also holds later on, once [Proposition 2](processes.ipynb) has updated $\rho$ and
# $\tau$ with each source's total so far. In the paper's example a maker of computers keeps one
# stock of memory chips. Each line's net input is the machines planned less the machines demanded.
# The values are ours, in weeks and thousands. We watch the stock until week `now`, and forecast the
# next 20 weeks.

# %%
lines = {
    "laptops": GMSI(theta=9.0, tau=-0.9, rho=0.3),  # a hit or a flop stays one
    "desktops": GMSI(theta=4.0, tau=0.08, rho=-0.1),  # buyers spend a fixed budget
    "servers": GMSI(theta=0.25, tau=0.0, rho=0.0),  # no memory
}
chips = [1, 2, 4]  # in one machine
weeks, opening_stock = np.arange(1.0, now + 21), 60.0

rng = study.rng("inventory")
flows = [line.sample(weeks, paths, rng=rng) for line in lines.values()]
net, together = np.tensordot(chips, flows, axes=1), superpose(list(lines.values()), chips)
stock, _ = reflect(opening_stock, net, low_points(net, weeks, together.theta, rng=rng))
current = stock[:, now - 1]


def outlook(rows):
    """Return the net input to come on those paths, given each line's total so far."""
    seen = zip(lines.values(), flows, strict=True)
    return superpose([line.after(now, flow[rows, now - 1]) for line, flow in seen], chips)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw one history and its forecast.
levels, chances = np.linspace(0, 800, 8001), [0.05, 0.25, 0.5, 0.75, 0.95]
laws = [transient_cdf(levels, current[0], week - now, outlook(0)) for week in weeks[now:]]
fan = pd.DataFrame([np.interp(chances, law, levels) for law in laws], weeks[now:], chances)
fig, ax = plt.subplots(figsize=(8, 3.2))
ax.fill_between(fan.index, fan[0.05], fan[0.95], color="C4", alpha=0.2, lw=0, label="90%")
ax.fill_between(fan.index, fan[0.25], fan[0.75], color="C4", alpha=0.45, lw=0, label="50%")
ax.plot(fan[0.5], color="C4", label="median")
ax.plot(np.r_[0, weeks[:now]], np.r_[opening_stock, stock[0, :now]], "k", label="observed")
ax.plot(weeks[now - 1 :], stock[0, now - 1 :], "k:", label="what followed")
ax.set(title="The shared stock", xlabel="week", ylabel="thousand chips", ylim=(0, None))
ax.legend()
study.figure(fig, "inventory_forecast", f"One simulated history, forecast from week {now}.")

# %% [markdown]
# What is each line's history worth? We forecast the last week in three ways, on every simulated
# history, and ask how often the 90% band holds the outcome. We also give the mean log of the
# density that the forecast puts on the outcome, which is higher for a better forecast.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare three forecasts.
everyone = outlook(slice(None))
views = {
    "each line's history": everyone,
    "the total's history": together.after(now, net[:, now - 1]),
    "no memory (τ = 0)": GMSI(together.theta, 0.0, together.rho),
}
worth = pd.DataFrame(columns=["% inside the 90% band", "mean log density"])
for name, view in views.items():
    inside = np.abs(transient_cdf(stock[:, -1], current, 20, view) - 0.5) < 0.45
    likelihood = transient_density(stock[:, -1], current, 20, view)
    worth.loc[name] = 100 * inside.mean(), np.log(likelihood).mean()
study.table(worth, "value_of_history")

# %% [markdown]
# ## Corollaries 3-5: three limits
#
# **A bridge's end** (Corollary 3). With $\tau > 0$ the random part of the net input returns to zero
# at time $\theta/\tau$. A process that is tied down at both ends is called a *bridge*. At its end
# the paper finds $P(Q \le q) = 1 - e^{-2q(\tau q - \theta\rho)/\theta^2}$. That is right for the
# paper's example, a queue of Hajek's that starts empty, serves at rate 1, and has $K$ sources that
# each bring $1/M$ of work once in every unit of time.
#
# Other starts need a condition. The net input is then exactly $\rho\theta/\tau$, so the queue
# cannot be shorter than $v + \rho\theta/\tau$. The limit of the paper's own Theorem 3 has that
# condition, as the code below checks.

# %%
times = [0.25, 0.5, 0.75, 1.0]
bridge = GMSI(theta=1.1, tau=1.1, rho=-0.2)
bridge_end = simulate(bridge, 0.8, times, study.rng("bridge"))[0][:, -1]


def corollary_3(q):
    """Return the chance that the queue is at most q long at the bridge's end, as printed."""
    return 1 - np.exp(-2 * q * (bridge.tau * q - bridge.theta * bridge.rho) / bridge.theta**2)


q_grid = np.linspace(0, 2.5, 400)
with_condition = np.where(q_grid >= 0.8 + bridge.rho * bridge.lifetime, corollary_3(q_grid), 0)
assert np.allclose(with_condition, transient_cdf(q_grid, 0.8, bridge.lifetime - 1e-9, bridge))

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the law at a bridge's end, with and without the condition.
fig, ax = plt.subplots(figsize=(8, 3))
simulated = stats.ecdf(bridge_end).cdf.evaluate(q_grid)
ax.plot(q_grid, simulated, color="0.8", linewidth=5, label="simulated")
ax.plot(q_grid, with_condition, label="with the condition q ≥ v + ρθ/τ")
ax.plot(q_grid, corollary_3(q_grid), "--", color="C3", label="Corollary 3 as printed")
ax.set(title="A bridge's end, from v = 0.8", xlabel="queue length q", ylabel="P(Q ≤ q)")
ax.legend()
study.figure(fig, "bridge_end", "Corollary 3 holds from the least possible length upwards.")

# %% [markdown]
# **No memory** (Corollary 4). As $\tau \to 0$ the law becomes eq. 5.15, that of Brownian motion
# with a floor. **A long queue** (Corollary 5) never meets zero, so its change is normal, with mean
# $\rho h$ and variance $s^2$.

# %% [markdown]
# ## Theorem 4, Corollaries 6 and 7: when the net input is known
#
# Given that the net input over the next time $w$ is $z$, Theorem 3 holds with $\rho = z/w$ and
# $\tau = \theta/w$, and the history drops out (Theorem 4). A long queue's law is then normal, and
# closes on $v + z$ as $h$ nears $w$ (Corollary 6). At $h = w$ any queue has the law (Corollary 7)
#
# $$P(Q \le q) = 1 - e^{-2q(q-z)/(w\theta)} \quad\text{for } q \ge b = \max(0, v + z).$$
#
# With $\operatorname{erfc}$ the complementary error function, the mean of that law is
#
# $$E\,Q = b + \frac{\sqrt{2\pi w\theta}}{4}\; e^{z^2/(2w\theta)}
#   \operatorname{erfc}\frac{2b - z}{\sqrt{2w\theta}}.$$
#
# In our copy of the paper, the formula has the form that this takes for $w = 1$ and $b = v + z$,
# but with a minus sign after $b$, and with $z$ for $z^2$. That puts the mean below the least that
# the queue can be.

# %%
v, change, theta = 0.5, -0.2, 1.1
tail = np.sqrt(2 * np.pi * theta) / 4 * special.erfc((2 * v + change) / np.sqrt(2 * theta))
printed = v + change - np.exp(change / (2 * theta)) * tail
corrected = pinned_end_mean(v, change, theta)
above, _ = integrate.quad(lambda q: 1 - pinned_end_cdf(q, v, change, theta), v + change, 9)
assert printed < v + change
assert np.isclose(corrected, v + change + above)
print(f"The queue is at least {v + change:.1f} long.")
print(f"Its mean is {corrected:.4f}, and as printed {printed:.4f}.")

# %% [markdown]
# ## Corollary 8: what was the net input, given both lengths?
#
# Bayes' theorem multiplies Corollary 7's law of $q$ given $z$ by the normal density of $z$, and
# divides by Theorem 3's density of $q$. Corollary 7's law jumps at $q = v + z$ and is smooth above,
# so the answer has two parts: the chance that no demand was lost, and a density for the loss
# $q - v - z$. We compare both with simulated queues that go from $v = 0.5$ to about $q = 0.6$.

# %%
end, amounts = 0.6, np.linspace(0, 8, 1601)
z = end - v - amounts
prior = stats.norm(persistent.rho, np.sqrt(persistent.theta - persistent.tau))
weight = prior.pdf(z) / transient_density(end, v, 1, persistent)
nothing_lost = (1 - np.exp(-2 * end * v / theta)) * weight[0]
density = 2 * (2 * end - z) / theta * np.exp(-2 * end * (end - z) / theta) * weight

queue, _, lost = simulate(persistent, v, times, study.rng("corollary 8"), 8 * paths)
lost = lost[np.abs(queue[:, -1] - end) < 0.03, -1]

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the law of the loss.
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3), width_ratios=(1, 3))
share = np.mean(lost == 0)
left.bar(["simulated", "formula"], [share, nothing_lost], color=["0.8", "C0"])
left.set(title="Nothing lost", ylabel="probability")
edges = np.linspace(0, 4, 33)
heights = np.histogram(lost[lost > 0], edges)[0] / lost.size / edges[1]
right.stairs(heights, edges, fill=True, color="0.8", label="simulated")
right.plot(amounts, density, label="Corollary 8")
right.set(title="Something lost", xlabel="lost demand q − v − z", ylabel="density", xlim=(0, 4))
right.legend()
study.figure(fig, "lost_demand", "Given both lengths, Corollary 8 gives the whole law of the loss.")

# %% [markdown]
# ## What to conclude
#
# - Theorems 3 and 4 give the queue's exact law at any horizon. `queuelib.transient_queue` offers it
#   with quantiles and moments.
# - History pays. In our example, knowing each line's past sharpens the forecast, and ignoring the
#   memory gives bands that miss too often. All of this takes the parameters as known.
# - Corollary 3 needs a condition on the start. Corollary 7's mean is wrong in our copy of the
#   paper, which may have lost a sign and an exponent.
# - Corollary 8 turns two observed lengths into a law for the demand lost between them. The
#   estimators of Fendick (2013) are built on it.

# %% [markdown]
# ## Try this
#
# - Set `start = 20`. The queue never nears the floor, so each law in the first figure is a plain
#   bell: that is Corollary 5.
# - Set `drift = -2`. By the last horizon the queue has forgotten its start, and most of it lies
#   below 0.5.
# - Set `now = 2`. With two weeks of history there is little to learn from the separate lines, so
#   the first two rows of the table of forecasts draw together.

# %% [markdown]
# ## How this was checked
#
# The manual explains [the verdicts and the tests behind them](../../docs/reproducing.md#verdicts).
# The paper has no tables or figures, so we test each law on simulated queues. Put each outcome into
# its own forecast's $P(Q \le q)$: if the law is right, these *ranks* are uniform between 0 and 1.
# We judge every law so, by the largest gap from uniform (the Kolmogorov-Smirnov test), with a limit
# that a true law exceeds once in a thousand.
#
# ### Theorem 3
#
# The proof has a slip that does not reach the theorem. Its eq. 5.7 adds the start $v$ to a queue
# that has since been empty, whose length is just the rise of the net input from its lowest point.
# Stepping a queue forward shows it.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score Theorem 3, and the slip in its proof.
stream = study.rng("theorem 3")
ranks = [transient_cdf(stock[:, now - 1 + h], current, h, everyone) for h in (1, 5, 20)]
for process in (persistent, reverting):  # and from time 0, close to the floor
    queue, _, _ = simulate(process, 0.5, [1.0, 2.0], stream)
    ranks.append(transient_cdf(queue[:, -1], 0.5, 2, process))

walk = reverting.sample(np.linspace(0, 2, 21), 1000, rng=stream)
stepped = np.full(len(walk), 0.5)
for move in np.diff(walk).T:
    stepped = np.maximum(stepped + move, 0)
emptied, rise = walk.min(axis=1) <= -0.5, walk[:, -1] - walk.min(axis=1)
assert np.allclose(stepped[emptied], rise[emptied])

score_ranks("transient law", ranks)
each, pooled, _ = worth["mean log density"]
study.score("more information", f"{each:.2f} against {pooled:.2f}", holds=each > pooled)
excess = (0.5 + rise - stepped)[emptied]
study.score("eq. 5.7", f"too long by {excess.mean():.3f} at v = 0.5", holds=np.allclose(excess, 0))
study.show("transient law", "more information", "eq. 5.7")

# %% [markdown]
# ### Corollaries 3-5

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the three limits.
K, M, stream = 8, 10, study.rng("limits")
hajek = simulate(GMSI(K / M**2, K / M**2, rho=-(M - K) / M), 0, times, stream)[0][:, -1]
score_ranks("Hajek", [1 - np.exp(-2 * hajek * M * (M + M * hajek - K) / K)])
score_ranks("any start", [corollary_3(bridge_end)])

q = simulate(GMSI(1.1, 0.0, rho=-0.3), 0.5, times, stream)[0][:, -1]
root, factor = np.sqrt(2 * 1.1), np.exp(2 * -0.3 * q / 1.1)
eq_5_15 = (special.erfc((0.2 - q) / root) - factor * special.erfc((0.2 + q) / root)) / 2
nearly = [transient_cdf(q, 0.5, 1, GMSI(1.1, tau, rho=-0.3)) for tau in (-1e-6, 1e-6)]
score_ranks("Brownian", [eq_5_15, *nearly])

brownian_end = q
ranks = []
long_ends = []
for process in (persistent, reverting):
    q = simulate(process, 1000, [1.0, 2.0], stream)[0][:, -1]
    long_ends.append(q)
    normal = stats.norm(1000 + 2 * process.rho, np.sqrt(2 * (process.theta - 2 * process.tau)))
    ranks += [normal.cdf(q), transient_cdf(q, 1000, 2, process)]
score_ranks("long queue", ranks)
study.show("Hajek", "any start", "Brownian", "long queue")

# %% [markdown]
# ### Theorem 4, Corollaries 6 and 7
#
# Our exact simulation draws its lowest points by the law of Corollary 7, so it cannot be the check.
# Instead we simulate on a fine grid of step $\Delta t$, and allow for the dips between points by
# lowering the path's minimum by $0.5826\sqrt{\theta\,\Delta t}$ (Siegmund's correction).
#
# A law that ignores $z$ also has uniform ranks over all the paths together. So for Theorem 4 and
# Corollary 6 we test the paths with a low $z$ apart from those with a high one.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the laws given the net input.
stream, fine = study.rng("pinned"), np.linspace(0, 1, 501)[1:]
walk = stream.normal(0, np.sqrt(theta * fine[0]), (paths // 5, fine.size)).cumsum(axis=1)
walk += fine * (change - walk[:, -1:])
pinned_ends = reflect(v, walk, walk - 0.5826 * np.sqrt(theta * fine[0]))[0][:, -1]

coming = net[:, -1] - net[:, now - 1]
known = together.pinned(20, coming)
ranks = [transient_cdf(stock[:, now - 1 + h], current, h, known) for h in (1, 10, 19)]
score_ranks("pinned law", halves(ranks, coming))

h = np.array([0.5, 1.0, 1.99, 1.9999])
queue, moved, _ = simulate(persistent, 1000, [*h, 2.0], stream)
normal = stats.norm(1000 + moved[:, -1:] * h / 2, np.sqrt(h * theta * (1 - h / 2)))
score_ranks("point mass", halves(normal.cdf(queue[:, :-1]).T, moved[:, -1]))
halfway = queue[:, 1]

gaps = stats.ecdf(pinned_ends).cdf.evaluate(q_grid) - pinned_end_cdf(q_grid, v, change, theta)
score_gap("end law", np.abs(gaps).max(), pinned_ends.size)
agrees = abs(printed - pinned_ends.mean()) < stats.norm.isf(0.0005) * stats.sem(pinned_ends)
evidence = f"printed {printed:.4f}, corrected {corrected:.4f}, simulated {pinned_ends.mean():.3f}"
study.score("end mean", evidence, holds=agrees)
study.show("pinned law", "point mass", "end law", "end mean")

# %% [markdown]
# ### Corollary 8

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the law of the loss.
covered = integrate.cumulative_simpson(density, x=amounts, initial=0)
gaps = stats.ecdf(lost).cdf.evaluate(amounts) - nothing_lost - covered
score_gap("Bayes", np.abs(gaps).max(), lost.size)
total, error = nothing_lost + covered[-1], np.sqrt(share * (1 - share) / lost.size)
agrees = abs(share - nothing_lost) < stats.norm.isf(0.0005) * error and np.isclose(total, 1)
evidence = f"{nothing_lost:.3f} (simulated {share:.3f}) + {covered[-1]:.3f} = {total:.3f}"
study.score("jump", evidence, holds=agrees)
study.show("Bayes", "jump")

# %% [markdown]
# ### Could these checks have failed?
#
# A check is worth something only if a wrong model fails it. So we break the model on purpose, and
# run the same checks again. Each broken model below is a stated law with one of its ingredients
# left out.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the checks on the broken models.
def score_broken_laws():
    with study.broken("τ ignored"):
        forgetful = views["no memory (τ = 0)"]
        score_ranks("transient law", [transient_cdf(stock[:, -1], current, 20, forgetful)])
        score_ranks("long queue", stats.norm.cdf(long_ends, 1000 - 0.3 * 2, np.sqrt(1.1 * 2)))
    with study.broken("the drift ignored"):
        score_ranks("Hajek", [1 - np.exp(-2 * hajek**2 * M**2 / K)])
    with study.broken("no floor at zero"):
        score_ranks("Brownian", [stats.norm.cdf(brownian_end, 0.5 - 0.3, np.sqrt(1.1))])
    with study.broken("the net input z not known"):
        unpinned = transient_cdf(stock[:, now + 9], current, 10, everyone)
        score_ranks("pinned law", halves([unpinned], coming))
        unpinned = transient_cdf(halfway, 1000, 1, persistent)
        score_ranks("point mass", halves([unpinned], moved[:, -1]))
    with study.broken("θ halved"):
        halved = pinned_end_cdf(q_grid, v, change, theta / 2)
        distance = np.abs(stats.ecdf(pinned_ends).cdf.evaluate(q_grid) - halved).max()
        score_gap("end law", distance, pinned_ends.size)
    with study.broken("Bayes' rule without the law of the net input"):
        flat = nothing_lost / weight[0]
        flat += integrate.cumulative_simpson(density / weight, x=amounts, initial=0)
        distance = np.abs(stats.ecdf(lost).cdf.evaluate(amounts) - flat / flat[-1]).max()
        score_gap("Bayes", distance, lost.size)


if study.judged:
    score_broken_laws()
study.show_broken()

# %% [markdown]
# ### All the verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the verdicts, and list those that differ.
study.finish()
