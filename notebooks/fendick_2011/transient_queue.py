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
# # Forecasting a queue whose input has a memory
#
# Reproduces section 5 of Fendick (2011): Theorems 3 and 4, Corollaries 3-8, and the forecast of a
# shared inventory that motivates them. A stock $Q$ changes with its net input $Z$, supply less
# demand, but cannot fall below zero. The demand $L$ that finds it empty is lost:
#
# $$Q(t) = Q(0) + Z(t) + L(t).$$
#
# $Z$ is a [GMSI process](processes.ipynb) with drift $\rho$, short-term variance $\theta$ and
# memory $\tau$ (negative if trends persist, positive if they revert). Where will the stock be later
# on?

# %% tags=["parameters"]
seed = 0  # seed of every random draw
paths = 50_000  # simulated paths behind each check
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import integrate, special, stats

from queuelib import transient_queue
from queuelib.papers.fendick_2011.gmsi import GMSI, superpose
from queuelib.papers.fendick_2011.reflection import low_points, reflect
from queuelib.papers.fendick_2011.transient import pinned_end_cdf, pinned_end_mean
from queuelib.study import Study

study = Study("fendick_2011/transient_queue", globals())

# %% [markdown]
# ## Simulating the queue
#
# The lost demand is the depth by which $Q(0) + Z$ has ever been below zero. A path seen on a grid
# hides its dips between the points, so we also draw each step's lowest point. Then the simulation
# is exact, however coarse the grid.


# %%
def simulate(process, start, times, rng, count=paths):
    net = process.sample(times, count, rng=rng)
    return net, *reflect(start, net, low_points(net, times, process.theta, rng=rng))


def law(process, start, horizon):
    rho, theta, tau = process.rho, process.theta, process.tau
    return transient_queue(start=start, horizon=horizon, rho=rho, theta=theta, tau=tau)


# %%
persistent, reverting = GMSI(1.1, -0.6, rho=-0.3), GMSI(1.1, 0.4, rho=-0.3)
rng, means = study.rng("grid"), {}
for steps in (1, 4, 16, 64, 256):
    times = np.linspace(0, 2, steps + 1)[1:]
    net, queue, _ = simulate(reverting, 0.5, times, rng, paths // 5)
    means[steps] = reflect(0.5, net, net)[0][:, -1].mean(), queue[:, -1].mean()
means = pd.DataFrame(means, ["grid points only", "with low points"]).T.rename_axis("steps")
means["standard error"] = stats.sem(queue[:, -1])
means["Theorem 3"] = law(reverting, 0.5, 2).mean()
study.table(means, "mean_length_by_grid")

# %% [markdown]
# The table gives the mean length at time 2. The plain grid creeps up to the paper's value from
# below.
#
# The proof's eq. 5.7 gives the length of a queue that has been empty as $v + Z - \inf Z$, for a
# start $v$. Stepping the queue forward by $Q \leftarrow \max(Q + \Delta Z, 0)$ shows the $v$ to be
# a slip.

# %%
stepped = np.full(len(net), 0.5)
for change in np.diff(net, prepend=0).T:
    stepped = np.maximum(stepped + change, 0)
emptied = net.min(axis=1) <= -0.5
excess = (0.5 + net[:, -1] - net.min(axis=1) - stepped)[emptied]
study.score("eq. 5.7", f"too long by {excess.mean():.3f} at v = 0.5", holds=np.allclose(excess, 0))
print("Right without the v:", np.allclose(excess - 0.5, 0))

# %% [markdown]
# ## Theorem 3: the law of the length
#
# A time $h$ after a start at $v$, with $s^2 = h(\theta - \tau h)$ and $a = (q - v - \rho h)/s$,
#
# $$P(Q \le q) = \Phi(a) - e^{-2q(\tau q - \theta\rho)/\theta^2}\;
#   \Phi\!\left(a - \frac{2qs}{\theta h}\right).$$
#
# For $\tau < 0$ and a long queue the exponential overflows while its partner underflows, so
# `transient_queue` multiplies them in logarithms.

# %%
fig, axes = plt.subplots(1, 2, figsize=(8, 3.2), sharey=True)
times, lengths = np.array([0.1, 0.5, 1.0, 1.5, 2.0]), np.linspace(0, 4, 81)
for ax, process in zip(axes, (persistent, reverting), strict=True):
    _, queue, _ = simulate(process, 1.5, times, study.rng("densities"))
    for colour, step in zip(("C0", "C1", "C2"), (0, 1, 4), strict=True):
        density = np.histogram(queue[:, step], lengths)[0] / paths / lengths[1]
        ax.stairs(density, lengths, fill=True, color=colour, alpha=0.25)
        exact = law(process, 1.5, times[step]).pdf(lengths)
        ax.plot(lengths, exact, color=colour, label=f"h = {times[step]:g}")
    ax.set(title=f"τ = {process.tau:g}, from v = 1.5", xlabel="queue length q")
axes[0].set_ylabel("density")
axes[1].legend()
study.figure(fig, "transient_density", "Theorem 3 (lines) over simulated queues (shaded).")

# %% [markdown]
# The theorem says more: given the stock and each source's total so far, the same formula holds with
# the updated $\rho_u$ and $\tau_u$ of [Proposition 2](processes.ipynb). We test that on the paper's
# example.
#
# ## An inventory shared by three product lines
#
# A maker of computers keeps one stock of memory chips. Each line's net input is the machines that
# were planned, and had chips ordered, less the machines demanded. The values are ours: weeks, and
# thousands of machines or chips.

# %%
lines = {
    "laptops": GMSI(theta=9.0, tau=-0.9, rho=0.3),  # a hit or a flop stays one
    "desktops": GMSI(theta=4.0, tau=0.08, rho=-0.1),  # buyers spend a fixed budget
    "servers": GMSI(theta=0.25, tau=0.0, rho=0.0),  # no memory
}
chips = [1, 2, 4]  # chips in one machine
weeks, now, opening_stock = np.arange(1.0, 47), 26, 60.0

rng = study.rng("inventory")
flows = [line.sample(weeks, paths, rng=rng) for line in lines.values()]
net, together = np.tensordot(chips, flows, axes=1), superpose(list(lines.values()), chips)
stock, _ = reflect(opening_stock, net, low_points(net, weeks, together.theta, rng=rng))


def outlook(rows):
    seen = zip(lines.values(), flows, strict=True)
    return superpose([line.after(now, flow[rows, now - 1]) for line, flow in seen], chips)


# %% [markdown]
# Take the first simulated history up to week 26, and forecast the next 20 weeks.

# %%
ahead = weeks[now:] - now
forecast = law(outlook(0), stock[0, now - 1], ahead)
fan = pd.DataFrame(
    {f"{p:.0%}": forecast.ppf(p) for p in (0.05, 0.25, 0.5, 0.75, 0.95)}, weeks[now:]
)
fig, (left, right) = plt.subplots(1, 2, width_ratios=(2, 3))
for name, k, flow in zip(lines, chips, flows, strict=True):
    left.plot(np.r_[0, weeks[:now]], np.r_[0, k * flow[0, :now]], label=name)
left.set(title="Each line's net input so far", xlabel="week", ylabel="thousand chips")
right.fill_between(fan.index, fan["5%"], fan["95%"], color="C4", alpha=0.2, lw=0, label="90%")
right.fill_between(fan.index, fan["25%"], fan["75%"], color="C4", alpha=0.45, lw=0, label="50%")
right.plot(fan["50%"], color="C4", label="median")
right.plot(np.r_[0, weeks[:now]], np.r_[opening_stock, stock[0, :now]], "k", label="observed")
right.plot(weeks[now - 1 :], stock[0, now - 1 :], "k:", label="what followed")
right.set(title="The shared stock", xlabel="week", ylabel="thousand chips", ylim=(0, None))
left.legend()
right.legend()
study.figure(fig, "inventory_forecast", "A fan chart of the stock, given each line's history.")
study.table(fan.assign(mean=forecast.mean()).rename(int).rename_axis("week")[4::5], "forecast")

# %% [markdown]
# One path proves nothing. But if the theorem is right, then over all the histories the rank of the
# outcome within its own forecast is uniform. `check` applies the Kolmogorov-Smirnov test to such
# ranks; a true result fails it in one run in a thousand.


# %%
def check(key, *samples_of_ranks):
    distance = max(stats.kstest(ranks, "uniform").statistic for ranks in samples_of_ranks)
    limit = stats.kstwobign.isf(0.001 / len(samples_of_ranks)) / np.sqrt(len(samples_of_ranks[0]))
    study.score(key, f"largest gap {distance:.4f}, limit {limit:.4f}", holds=distance < limit)


current, everyone = stock[:, now - 1], outlook(slice(None))
ranks = [law(everyone, current, h).cdf(stock[:, now - 1 + h]) for h in (1, 5, 20)]
for process in (persistent, reverting):  # and from time 0, close to the floor
    _, queue, _ = simulate(process, 0.5, times, rng)
    ranks.append(law(process, 0.5, times[-1]).cdf(queue[:, -1]))
check("transient law", *ranks)

# %% [markdown]
# What is each line's history worth? Compare forecasts for week 46 that know less.

# %%
some, scores = slice(paths // 5), {}
views = {
    "each line's history": outlook(some),
    "the total's history": together.after(now, net[some, now - 1]),
    "no memory (τ = 0)": GMSI(together.theta, 0.0, together.rho),
}
for name, view in views.items():
    low, median, high = law(view, current[some], ahead[-1]).ppf([[0.05], [0.5], [0.95]])
    outcome = stock[some, -1]
    error, inside = np.abs(median - outcome), (low <= outcome) & (outcome <= high)
    scores[name] = error.mean(), stats.sem(error), np.mean(high - low), 100 * inside.mean()
columns = ["mean error of the median", "its standard error", "width of 90% band", "% inside it"]
scores = pd.DataFrame(scores, columns).T
each, pooled, _ = scores[columns[0]]
study.score("more information", f"mean error {each:.1f} against {pooled:.1f}", holds=each < pooled)
study.table(scores, "value_of_history")

# %%
study.show("transient law", "more information", "eq. 5.7")

# %% [markdown]
# ## Corollaries 3-5: three limits
#
# **A bridge's end** (Corollary 3). With $\tau > 0$ the noise is tied to zero at time $\theta/\tau$,
# like a bridge at its far bank. As $t$ nears that time the paper finds
# $P(Q \le q) = 1 - e^{-2q(\tau q - \theta\rho)/\theta^2}$, whatever the start. That is right for
# Hajek's queue, which starts empty and has $K$ periodic sources that each bring $1/M$ of work. But
# by then the net input is exactly $\rho\theta/\tau$, so the queue cannot be shorter than
# $v + \rho\theta/\tau$. The formula holds from there on, and the rest is an *atom*: a positive
# chance of that exact length.

# %%
K, M, rng, times = 8, 10, study.rng("limits"), np.linspace(0, 1, 17)[1:]
q = simulate(GMSI(K / M**2, K / M**2, rho=-(M - K) / M), 0, times, rng)[1][:, -1]
check("Hajek", 1 - np.exp(-2 * q * M * (M + M * q - K) / K))

bridge = GMSI(1.1, 1.1, rho=-0.2)
bridge_end = simulate(bridge, 0.8, times, rng)[1][:, -1]


def printed_limit(q):
    return 1 - np.exp(-2 * q * (bridge.tau * q - bridge.theta * bridge.rho) / bridge.theta**2)


check("any start", printed_limit(bridge_end))
seen = stats.ecdf(bridge_end).cdf.evaluate
lengths = np.linspace(0, 2.5, 400)
corrected = np.where(lengths >= 0.8 + bridge.rho * bridge.lifetime, printed_limit(lengths), 0)
print(f"Largest gap with the condition added: {np.abs(seen(lengths) - corrected).max():.4f}")

# %%
fig, ax = plt.subplots(figsize=(8, 3.2))
ax.plot(lengths, seen(lengths), color="0.8", linewidth=5, label="simulated")
ax.plot(lengths, corrected, label="with the condition q ≥ v + ρθ/τ")
ax.plot(lengths, printed_limit(lengths), "--", color="C3", label="Corollary 3 as printed")
ax.set(title="A bridge's end, from v = 0.8", xlabel="queue length q", ylabel="P(Q ≤ q)")
ax.legend()
study.figure(fig, "bridge_end", "Corollary 3 misses the floor that the starting length sets.")

# %% [markdown]
# **No memory** (Corollary 4). As $\tau \to 0$ the law becomes that of reflected Brownian motion,
# which we simulate from independent steps. **A long queue** (Corollary 5) never meets zero, so its
# change is normal with mean $\rho h$ and variance $h(\theta - \tau h)$.

# %%
walk = rng.normal(-0.3 / 16, np.sqrt(1.1 / 16), (paths, 16)).cumsum(axis=1)
q = reflect(0.5, walk, low_points(walk, times, 1.1, rng=rng))[0][:, -1]
root, factor = np.sqrt(2 * 1.1), np.exp(2 * -0.3 * q / 1.1)
eq_5_15 = (special.erfc((0.2 - q) / root) - factor * special.erfc((0.2 + q) / root)) / 2
check("Brownian", eq_5_15, *(law(GMSI(1.1, tau, -0.3), 0.5, 1).cdf(q) for tau in (-1e-6, 1e-6)))

ranks = []
for process in (persistent, reverting):
    q = simulate(process, 1000, 2 * times, rng)[1][:, -1]
    normal = stats.norm(1000 + 2 * process.rho, np.sqrt(2 * (process.theta - 2 * process.tau)))
    ranks += [normal.cdf(q), law(process, 1000, 2).cdf(q)]
check("long queue", *ranks)
study.show("Hajek", "any start", "Brownian", "long queue")

# %% [markdown]
# ## Theorem 4 and Corollary 6: when the net input is known
#
# Given that the net input over the next $w$ is $z$, Theorem 3 holds with $\rho = z/w$ and
# $\tau = \theta/w$, and the history drops out. We rank each inventory's stock in mid-interval,
# given its own $z$. For a long queue the law is normal, and closes on $v + z$ as $h \to w$.

# %%
known = together.pinned(ahead[-1], net[:, -1] - net[:, now - 1])
check("pinned law", *(law(known, current, h).cdf(stock[:, now - 1 + h]) for h in (1, 10, 19)))

late = np.array([0.5, 1.0, 1.99, 1.9999, 2.0])
moved, queue, _ = simulate(persistent, 1000, late, rng)
h, z = late[:-1], moved[:, -1:]
normal = stats.norm(1000 + z * h / 2, np.sqrt(h * 1.1 * (1 - h / 2)))
check("point mass", *normal.cdf(queue[:, :-1]).T)
spread = pd.Series((queue[:, :-1] - normal.mean()).std(axis=0), pd.Index(h, name="h (w = 2)"))
study.table(spread.rename("standard deviation of Q about v + zh/w"), "point_mass")

# %% [markdown]
# ## Corollary 7: the end of the interval
#
# At $h = w$, $P(Q \le q) = 1 - e^{-2q(q-z)/(w\theta)}$ for $q \ge a = \max(0, v + z)$. Our low
# points rest on the same fact about bridges, so this check does without them. It uses a fine plain
# grid, with each low point put $0.5826\sqrt{\theta\,\Delta t}$ under the path (Siegmund's
# correction).

# %%
v, z, theta, fine = 0.5, -0.2, 1.1, np.linspace(0, 1, 501)[1:]
walk = rng.normal(0, np.sqrt(theta * fine[0]), (paths // 5, fine.size)).cumsum(axis=1)
walk += fine * (z - walk[:, -1:])
q = reflect(v, walk, walk - 0.5826 * np.sqrt(theta * fine[0]))[0][:, -1]

distance = np.abs(stats.ecdf(q).cdf.evaluate(lengths) - pinned_end_cdf(lengths, v, z, theta)).max()
limit = stats.kstwobign.isf(0.001) / np.sqrt(q.size)
study.score("end law", f"largest gap {distance:.4f}, limit {limit:.4f}", holds=distance < limit)

# %% [markdown]
# The mean that the paper prints beside it is
#
# $$v + z - \frac{\sqrt{2\pi\theta}}{4}\; e^{z/(2\theta)}
#   \operatorname{erfc}\frac{2v + z}{\sqrt{2\theta}},$$
#
# which is less than $v + z$, the least that the queue can be. Integrating the law gives instead
#
# $$E\,Q = a + \frac{\sqrt{2\pi w\theta}}{4}\; e^{z^2/(2w\theta)}
#   \operatorname{erfc}\frac{2a - z}{\sqrt{2w\theta}}.$$

# %%
tail = special.erfc((2 * v + z) / np.sqrt(2 * theta))
above, _ = integrate.quad(lambda x: 1 - pinned_end_cdf(x, v, z, theta), v + z, 9)
means = {
    "as printed": v + z - np.sqrt(2 * np.pi * theta) / 4 * np.exp(z / (2 * theta)) * tail,
    "corrected": pinned_end_mean(v, z, theta),
    "by quadrature": v + z + above,
    "simulated": q.mean(),
    "its standard error": stats.sem(q),
}
agrees = abs(means["as printed"] - q.mean()) < stats.norm.isf(0.0005) * stats.sem(q)
evidence = "formula {as printed:.4f}, corrected {corrected:.4f}, simulated {simulated:.3f}"
study.score("end mean", evidence.format(**means), holds=agrees)
study.table(
    pd.Series(means, name="mean at v = 0.5, z = -0.2, θ = 1.1, w = 1"), "end_mean", digits=4
)

# %% [markdown]
# ## Corollary 8: what was the net input, given both lengths?
#
# By Bayes' theorem its density is Corollary 7's density of $q$ given $z$, times the normal density
# of $z$, over Theorem 3's density of $q$. We keep the simulated queues that go from $v = 0.5$ to
# within 0.03 of $q = 0.6$ in one unit of time, and look at their lost demand $L = q - v - z$.

# %%
end, prior = 0.6, stats.norm(persistent.rho, np.sqrt(persistent.theta - persistent.tau))
_, queue, lost = simulate(persistent, v, [0.25, 0.5, 0.75, 1.0], rng, 8 * paths)
lost = lost[np.abs(queue[:, -1] - end) < 0.03, -1]

amounts = np.linspace(0, 8, 1601)
z = end - v - amounts
given_z = 2 * (2 * end - z) / theta * np.exp(-2 * end * (end - z) / theta)
density = given_z * prior.pdf(z) / law(persistent, v, 1).pdf(end)
covered = integrate.cumulative_simpson(density, x=amounts, initial=0)

distance = np.abs(stats.ecdf(lost).cdf.evaluate(amounts) - np.mean(lost == 0) - covered).max()
limit = stats.kstwobign.isf(0.001) / np.sqrt(lost.size)
study.score("Bayes", f"largest gap {distance:.4f}, limit {limit:.4f}", holds=distance < limit)
study.score("total mass", covered[-1], holds=abs(covered[-1] - 1) < 1e-3)

# %% [markdown]
# The density is right but incomplete. The queue may never have been empty, and then $z = q - v$
# exactly. That atom comes from the jump in Corollary 7's law, of height $1 - e^{-2qv/(w\theta)}$.

# %%
atom = -np.expm1(-2 * end * v / theta) * prior.pdf(end - v) / law(persistent, v, 1).pdf(end)
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3.2), width_ratios=(1, 3))
left.bar(["simulated", "formula"], [np.mean(lost == 0), atom], color=["0.8", "C0"])
left.set(title="Nothing lost", ylabel="probability")
edges = np.linspace(0, 4, 33)
heights = np.histogram(lost[lost > 0], edges)[0] / lost.size / edges[1]
right.stairs(heights, edges, fill=True, color="0.8", label="simulated")
right.plot(amounts, density, label="Corollary 8")
right.set(title="Something lost", xlabel="lost demand q − v − z", ylabel="density", xlim=(0, 4))
right.legend()
study.figure(fig, "lost_demand", "Given both lengths, lost demand has an atom and a density.")
print(f"Density {covered[-1]:.4f} + atom {atom:.4f} = {covered[-1] + atom:.4f}")
print(f"Share of the {lost.size:,} simulated queues that lost nothing: {np.mean(lost == 0):.3f}")

# %%
study.show("pinned law", "point mass", "end law", "end mean", "Bayes", "total mass")

# %%
study.finish()

# %% [markdown]
# ## What to conclude
#
# - Theorems 3 and 4 give the queue's exact law at any horizon. `transient_queue` evaluates it,
#   for long queues too.
# - History pays. In our example, knowing each line's past narrows the forecast, and ignoring the
#   memory gives bands that miss too often. All of this takes the parameters as known.
# - Three corollaries need mending before use: Corollary 3 lacks a condition, Corollary 7's mean is
#   wrong, and Corollary 8's law has an atom beside its density. That atom is the chance that no
#   demand was lost, on which the estimators of Fendick (2013) depend.
