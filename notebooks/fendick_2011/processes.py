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
# # Brownian motion with a memory
#
# Brownian motion is the usual model of the net flow into a queue or an inventory. But its
# *increments*, its changes over separate stretches of time, are independent: one says nothing of
# the next. Can a model be as simple, and yet have a memory?
#
# **The paper:** Kerry Fendick, *Gaussian Fluid Queue with Autocorrelated Input*, 2011,
# [arXiv:1104.4741](https://arxiv.org/abs/1104.4741).
#
# This notebook reproduces sections 2-4: Theorems 1 and 2, Corollaries 1 and 2, and Propositions
# 1-3. It takes about 5 seconds; for a quicker run, set `paths = 5000`. To change something, edit
# the cell below and choose *Run All Cells*.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
paths: int = 100000  # simulated paths behind each check
tau_persistent: float = -1.0  # τ of the process that carries on as it began
tau_reverting: float = 0.5  # τ of the process that is drawn back to zero
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import newton

from queuelib.papers.fendick_2011.gmsi import GMSI, superpose
from queuelib.study import Study


def limits():
    yield "paths", paths >= 300, "300 or more"
    yield "tau_persistent", tau_persistent <= 0, "0 or less"
    yield "tau_reverting", 0 <= tau_reverting < 0.6, "0 or more, and under θ / 2, which is 0.6"


study = Study("fendick_2011/processes", globals(), limits)

# %% [markdown]
# ## The model
#
# The paper keeps three properties of Brownian motion. The process is *Gaussian* (its values are
# jointly normal) and *Markov* (given the present value, earlier ones add nothing to a forecast),
# and it has *stationary increments* (their law depends on the length of the stretch, not on its
# start). **Theorem 1** says that such a "GMSI" process has just one more parameter than Brownian
# motion, $\tau$:
#
# $$\operatorname{Cov}\bigl(X(s), X(t)\bigr) = s\,(\theta - \tau t), \qquad s \le t.$$
#
# Here $X(t)$ is the total flow up to time $t$, and $\theta$ is its variance per unit of time, over
# short times. A steady *drift* $\rho t$ may be added to it. In the code, the sum is
# `GMSI(theta, tau, rho)`.
#
# ## Corollary 1: two ways to build one
#
# Run standard Brownian motion $B$ on another clock. Or add up small random steps $dB$, each with a
# pull that is towards zero if $\tau > 0$ and away from it if $\tau < 0$ (a *diffusion*):
#
# $$X(t) = (\theta - \tau t)\, B\!\left(\frac{t}{\theta - \tau t}\right), \qquad
#   dX = -\frac{\tau X}{\theta - \tau t}\,dt + \sqrt{\theta}\,dB.$$
#
# The first is exact at any spacing. It takes three lines, and gives the same paths as the library.

# %%
times = np.array([0.5, 1.0, 1.5, 2.0])


def time_change(theta, tau, count, rng):
    """Draw `count` paths at `times`, by running Brownian motion on another clock."""
    scale = theta - tau * times
    waits = np.diff(times / scale, prepend=0)
    return scale * rng.normal(0, np.sqrt(waits), (count, len(times))).cumsum(axis=1)


plain_paths = time_change(1.2, 0.5, 10, study.rng("plain"))
assert np.allclose(plain_paths, GMSI(1.2, 0.5).sample(times, 10, rng=study.rng("plain")))

# %% [markdown]
# ## What $\tau$ does
#
# With $\tau < 0$ a path tends to carry on as it began, so the paths fan out. With $\tau > 0$ it is
# drawn back, and time must stop by $\theta / \tau$, when every path is at zero again.

# %%
kinds = {
    "persistent": GMSI(1.2, tau_persistent),
    "Brownian": GMSI(1.2, 0.0),
    "reverting": GMSI(1.2, tau_reverting),
}

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw five paths of each kind.
fine = np.linspace(0, min(2.4, kinds["reverting"].lifetime), 400)
fig, axes = plt.subplots(1, 3, figsize=(8, 3), sharey=True)
for ax, (name, process) in zip(axes, kinds.items(), strict=True):
    reach = 1.96 * np.sqrt(np.abs(process.covariance(fine, fine)))
    ax.fill_between(fine, -reach, reach, color="0.88", label="95% of paths")
    ax.plot(fine, process.sample(fine, 5, rng=study.rng("paths")).T, linewidth=0.8)
    ax.set(title=f"{name}: τ = {process.tau:g}", xlabel="time t")
axes[0].set_ylabel("X(t)")
axes[1].legend(loc="upper left")
study.figure(fig, "gmsi_paths", "The same random numbers under three values of τ, with θ = 1.2.")


# %% [markdown]
# ## Corollary 2: correlation at every distance
#
# Two increments of length $s$ that do not overlap have the correlation
# $c = -s\tau / (\theta - s\tau)$, *however far apart they are*. Their squares have correlation
# $c^2$, so large moves follow large moves. We measure all six pairs among four increments with
# $s = 0.5$. In the figure, each dot is six dots on top of each other.


# %%
def correlations(x):
    """Return the correlation of each pair of columns."""
    return np.corrcoef(x.T)[np.triu_indices(x.shape[1], 1)]


taus, stream = np.linspace(-4, 0.5, 10), study.rng("corollary 2")
increments = [np.diff(GMSI(1.2, tau).sample(times, paths, rng=stream), prepend=0) for tau in taus]

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the correlations against the formula.
plain, squared = (np.array([correlations(x**power) for x in increments]) for power in (1, 2))
line = np.linspace(-4, 0.6, 200)
curve = -0.5 * line / (1.2 - 0.5 * line)
fig, ax = plt.subplots()
ax.plot(line, curve, label="increments: c")
ax.plot(line, curve**2, "--", label="their squares: c²")
dots = ax.plot(taus, np.c_[plain, squared], "k.", markersize=4)
dots[0].set_label("simulated, six pairs each")
ax.set(title="Correlation of two increments (s = 0.5, θ = 1.2)", xlabel="τ", ylabel="correlation")
ax.legend()
study.figure(fig, "increment_correlation", "Near and distant pairs share one correlation.")

# %% [markdown]
# ## Theorem 2: a reverting process is a bridge plus a Brownian motion
#
# A *bridge* is a Brownian motion tied to zero at both ends. Let $B^0$ be one on $[0, \Delta]$, with
# covariance $(s/\Delta)(1 - t/\Delta)$. For positive $\alpha$, $\beta$ and a share $\chi$, the mix
# $(1-\chi)\sqrt{\alpha}\,B^0 + \chi\sqrt{\beta}\,B$ is GMSI with $\tau = \alpha(1-\chi)^2/\Delta^2$
# and $\theta = \tau\Delta + \beta\chi^2$. Conversely, the weights $\sqrt{\tau\Delta^2}$ and
# $\sqrt{\theta - \tau\Delta}$ give any process with $\tau \ge 0$.

# %% [markdown]
# ## Propositions 1-3: adding and conditioning stay in the family
#
# 1. A drift $\rho$ plus independent parts with weights $k_i$, $Z = \rho t + \sum_i k_i X_i$, has
#    $\theta = \sum k_i^2 \theta_i$ and $\tau = \sum k_i^2 \tau_i$.
# 2. Given each part's value $x_i$ at time $u$, what follows has the same $\theta$, and
#    $$\tau_u = \sum_i \frac{k_i^2 \theta_i \tau_i}{\theta_i - \tau_i u}, \qquad
#      \rho_u = \rho - \sum_i \frac{k_i \tau_i x_i}{\theta_i - \tau_i u}.$$
# 3. Given also that it moves by $z$ in the next $w$, it is a $(\theta, \theta/w)$ bridge with drift
#    $z/w$: the history and $\rho$ no longer matter.

# %% [markdown]
# Proposition 2 is what makes a forecast possible. Say that each of our three processes has reached
# 1 at time 1. The persistent one is now expected to go on rising, and the reverting one to fall
# back. Brownian motion has learnt nothing.

# %%
for name, process in kinds.items():
    later = process.after(time=1, value=1)
    print(f"{name}: the drift is now {later.rho:+.2f}, and τ is {later.tau:+.2f}")

# %% [markdown]
# ## What to conclude
#
# - Three numbers, $\rho$, $\theta$ and $\tau$, describe the whole family, and it is closed under
#   addition and under conditioning on the past. That is what makes the queue of the [next
#   notebook](transient_queue.ipynb) solvable.
# - The memory is of a special kind: it never fades. For $\tau < 0$ the process is a Brownian motion
#   with an unknown but constant drift, which its history slowly reveals. For $\tau > 0$ it cannot
#   be continued past $\theta / \tau$. Fendick (2013) lifts both limits by looking back over a fixed
#   number of periods only.

# %% [markdown]
# ## Try this
#
# - Set `tau_persistent = -20`. The persistent paths become nearly straight lines: each picks a
#   slope at the start, and keeps it.
# - Set `tau_reverting = 0.59`. Time now ends at 2.03, and a process that is at 1 at time 1 is
#   expected to fall by almost 1 in the next unit of time.
# - Set `paths = 1000`, and look at the near misses at the end. With so few paths, the check no
#   longer notices that θ is wrong by 5%.

# %% [markdown]
# ## How this was checked
#
# The manual explains [the verdicts and the tests behind them](../../docs/reproducing.md#verdicts).
# The paper has no tables or figures, so we test each result on simulated paths that were made
# without it.
#
# `gap` is the largest distance between simulated statistics and their stated values, in standard
# errors (found from 100 batches of paths). A check fails at a gap of 4.5, which a true result
# reaches about once in a thousand checks, or less. A Gaussian process is fixed by its means and
# covariances, so `law_gap` tests its whole law at the chosen times. We keep each result's gaps in
# `gaps`.

# %%
LIMIT = 4.5
gaps = {}


def gap(statistic, data, expected):
    """Return the largest distance of a statistic from its expected value, in standard errors."""
    batches = [statistic(batch) for batch in np.array_split(data, 100)]
    error = np.std(batches, axis=0, ddof=1) / 10
    return np.max(np.abs(statistic(data) - expected) / error)


def law_gap(x, process, at=times):
    """Return the `gap` between paths and the means and covariances of `process`."""
    covariance = process.covariance(at[:, None], at)
    means = gap(lambda part: part.mean(axis=0), x, process.rho * at)
    return max(means, gap(lambda part: np.cov(part.T), x, covariance))


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Turn gaps into verdicts.
def score_gaps(key, found):
    largest = np.max(found)
    study.score(key, f"within {largest:.1f} standard errors", holds=largest < LIMIT)


def judge(*keys):
    for key in keys:
        if key in gaps:
            score_gaps(key, gaps[key])
    return study.show(*keys)


# %% [markdown]
# ### Theorem 1: this covariance, and no other
#
# *If.* Draw Gaussian vectors with this covariance. Their increments should have one variance
# wherever they start, and earlier values should add nothing to a regression on the latest one.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Test paths that were drawn from the covariance alone.
def drawn_from_covariance(process, label, at=times):
    """Draw paths from the covariance alone, with none of the paper's constructions."""
    covariance = process.covariance(at[:, None], at)
    return study.rng(label).multivariate_normal(0 * at, covariance, paths, method="cholesky")


def departures_from_gmsi(x):
    """Return statistics that are zero if increments are stationary and paths Markov."""
    variances = np.diff(x, prepend=0).var(axis=0)
    slopes = np.linalg.lstsq(x[:, :-1], x[:, -1], rcond=None)[0]
    return np.r_[variances[1:] - variances[0], slopes[:-1]]


samples = {name: drawn_from_covariance(process, name) for name, process in kinds.items()}
gaps["sufficient"] = [gap(departures_from_gmsi, x, 0) for x in samples.values()]


# %% [markdown]
# *Only if.* Stationary increments make the covariance $r(s,t) = (V(s) + V(t) - V(t-s)) / 2$, where
# $V$ is the variance. The Markov property demands $r(1,n)\,r(n-1,n-1) = r(1,n-1)\,r(n-1,n)$. So any
# $V(1)$ and $V(2)$ force every later $V(n)$. We take $V(1) = 1$ and twenty random values of $V(2)$,
# solve for the rest one by one, and see whether they lie on a parabola $n(\theta - \tau n)$.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Solve for the variances that the two properties force.
def markov_defect(newest, known):
    """Return how far a next variance is from what the Markov property demands."""
    v, n = [*known, newest], len(known)

    def r(s, t):
        return (v[s] + v[t] - v[t - s]) / 2

    return r(1, n) * r(n - 1, n - 1) - r(1, n - 1) * r(n - 1, n)


misfits, n = [], np.arange(1, 13)
for second in study.rng("only if").uniform(1.9, 3.9, 20):
    variances = [0, 1, second]
    while len(variances) <= n[-1]:
        variances.append(newton(markov_defect, variances[-1], args=(variances,)))
    misfits.append(np.abs(np.diff(variances[1:] / n, 2)).max())  # V(n) / n should be a line
on_parabola = max(misfits) < 1e-8

# %% [markdown]
# *The bound.* A process that lasts until time $\Delta$ needs $\tau \le \theta / \Delta$. Just past
# that, the formula stops being a covariance, since its matrix has a negative eigenvalue.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Test the bound, and score Theorem 1.
grid = np.linspace(0.01, 1.99, 199)
inside, outside = (
    np.linalg.eigvalsh(GMSI(1.2, share * 1.2 / 2).covariance(grid[:, None], grid))[0]
    for share in (1, 1.01)
)
study.score("necessary", f"parabola to 1e-8 in all 20 trials: {on_parabola}", holds=on_parabola)
evidence = f"least eigenvalue {inside:.3f} at the bound, {outside:.3f} at 1% past it"
study.score("bound", evidence, holds=inside > 0 > outside)
judge("sufficient", "necessary", "bound")


# %% [markdown]
# ### Corollary 1
#
# We take the diffusion in small steps (Euler's method), on a tenth as many paths.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Test both constructions.
def diffusion(process, rng, steps=1000):
    """Draw paths by adding up small random steps, each with its pull."""
    x, dt, kept = np.zeros(max(paths // 10, 300)), times[-1] / steps, []
    for step in range(steps):
        pull = process.tau / (process.theta - process.tau * step * dt)
        x = x - pull * x * dt + rng.normal(0, np.sqrt(process.theta * dt), x.size)
        if (step + 1) % (steps // len(times)) == 0:
            kept.append(x)
    return np.transpose(kept)


rng = study.rng("corollary 1")
gaps["time change"] = [law_gap(p.sample(times, paths, rng=rng), p) for p in kinds.values()]
gaps["diffusion"] = [law_gap(diffusion(p, rng), p) for p in kinds.values()]
judge("time change", "diffusion")

# %% [markdown]
# ### Corollary 2
#
# Eq. 2.14 puts the squares' correlation between $c^2$ and $|c|$; the lower end is in fact attained.
# The correlation tends to $1$ as $\tau \to -\infty$, and to $-1$ for the two halves of a bridge,
# $\tau = \theta / \Delta$ and $s = \Delta / 2$.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the correlations, their signs and their limits.
pairs = list(zip(increments, -0.5 * taus / (1.2 - 0.5 * taus), strict=True))
gaps["correlation"] = [gap(correlations, x, c) for x, c in pairs]
gaps["squares"] = [gap(correlations, x**2, c**2) for x, c in pairs]

memory = taus != 0
c, c_of_squares = plain[memory].mean(axis=1), squared[memory].mean(axis=1)
below = max(gap(lambda x: correlations(x**2) - correlations(x) ** 2, x, 0) for x in increments)
evidence = f"c² within {below:.1f} standard errors; under |c| by {min(abs(c) - c_of_squares):.2f}"
study.score("between", evidence, holds=below < LIMIT and all(c_of_squares < abs(c)))
opposite = np.sign(c) == -np.sign(taus[memory])
study.score("sign", f"at {opposite.sum()} of {opposite.size} values of τ", holds=opposite.all())
study.score("clustering", f"least correlation {min(c_of_squares):.3f}", holds=all(c_of_squares > 0))

for key, tau, limit in [("upper limit", -1e4, 1), ("lower limit", 1.2 / 2, -1)]:
    halves = np.diff(GMSI(1.2, tau).sample([0.9999, 1.9998], paths, rng=study.rng(key)), prepend=0)
    (reached,) = correlations(halves)
    study.score(key, reached, holds=abs(reached - limit) < 0.005)
judge("correlation", "squares", "between", "upper limit", "lower limit", "sign", "clustering")

# %% [markdown]
# ### Theorem 2
#
# The bridge and the Brownian motion are both made from sums of independent steps, and then mixed.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Test the mixture and its converse.
span, alpha, beta, chi = 2.5, 9.0, 2.0, 0.4
walks = study.rng("theorem 2").normal(0, np.sqrt(0.5), (2, paths, 5)).cumsum(axis=2)
motion = walks[0, :, :4]
bridge = (walks[1, :, :4] - walks[1, :, 4:] * times / span) / np.sqrt(span)
gaps["examples"] = [law_gap(motion, GMSI(1, 0)), law_gap(bridge, GMSI(1 / span, 1 / span**2))]

tau = alpha * (1 - chi) ** 2 / span**2
mixture = (1 - chi) * np.sqrt(alpha) * bridge + chi * np.sqrt(beta) * motion
gaps["mixture"] = law_gap(mixture, GMSI(tau * span + beta * chi**2, tau))

rebuilt = np.sqrt(0.3 * span**2) * bridge + np.sqrt(1.2 - 0.3 * span) * motion
gaps["converse"] = law_gap(rebuilt, GMSI(1.2, 0.3))
judge("examples", "mixture", "converse")


# %% [markdown]
# ### Propositions 1-3
#
# To test a conditional law without assuming it, take unconditioned paths and subtract from each the
# drift stated for its own history. What is left must have the stated covariance, and be
# uncorrelated with everything that was given.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Add two processes, and condition the sum.
def conditional_gap(moves, at, stated, given):
    """Return the `gap` between the moves and their stated law, given the history."""
    left = moves - np.outer(stated.rho, at)
    unrelated = gap(lambda x: np.cov(x.T)[: len(at), len(at) :], np.column_stack([left, *given]), 0)
    return max(unrelated, law_gap(left, GMSI(stated.theta, stated.tau), at))


parts, weights = [GMSI(1.0, -1.5, rho=0.4), GMSI(0.6, 0.25, rho=0.3)], [1.0, -2.0]
values = [p.rho * times + drawn_from_covariance(p, f"part {i}") for i, p in enumerate(parts)]
total = np.tensordot(weights, values, axes=1)
gaps["superposition"] = law_gap(total, superpose(parts, weights))

now, ahead = times[0], times[1:] - times[0]
history, moves = [value[:, 0] for value in values], total[:, 1:] - total[:, :1]
future = superpose([p.after(now, x) for p, x in zip(parts, history, strict=True)], weights)
gaps["given history"] = conditional_gap(moves, ahead, future, history)
pinned = future.pinned(ahead[-1], moves[:, -1])
gaps["given both"] = conditional_gap(moves[:, :-1], ahead[:-1], pinned, [*history, moves[:, -1]])

away, back = (np.polyfit(x[:, 0], x[:, -1] - x[:, 0], 1)[0] for x in values)
evidence = f"slope of the next move on the value: {back:.2f} for τ > 0, {away:.2f} for τ < 0"
study.score("reversion", evidence, holds=back < 0 < away)
judge("superposition", "given history", "given both", "reversion")

# %% [markdown]
# How near a miss would be caught? Here is the test of Proposition 2 on three wrong laws.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Test three wrong laws.
theta, rho = future.theta, future.rho
near_misses = {
    "θ too large by 5%": GMSI(1.05 * theta, future.tau, rho),
    "τ not updated": GMSI(theta, superpose(parts, weights).tau, rho),
    "given the sum alone": superpose(parts, weights).after(now, total[:, 0]),
}
missed = {name: conditional_gap(moves, ahead, law, history) for name, law in near_misses.items()}
study.table(pd.Series(missed, name=f"standard errors (limit {LIMIT})"), "near_misses", digits=2)

# %% [markdown]
# ### Could these checks have failed?
#
# A check is worth something only if a wrong model fails it. So we break the model on purpose, and
# run the same checks again. Most of the broken models below are a stated formula with one term
# dropped.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the checks on the broken models.
def fractional(s, t):
    return (s**1.2 + t**1.2 - abs(t - s) ** 1.2) / 2


def ornstein_uhlenbeck(s, t):
    return np.exp(-0.3 * abs(t - s)) - np.exp(-0.3 * (t + s))


def broken_gaps(rng):
    """Yield each broken model with a check, and the gaps that the check finds."""
    for model, covariance in [
        ("fractional Brownian motion, which is not Markov", fractional),
        ("an Ornstein-Uhlenbeck process, whose increments are not stationary", ornstein_uhlenbeck),
    ]:
        matrix = covariance(times[:, None], times)
        x = rng.multivariate_normal(0 * times, matrix, paths, method="cholesky")
        yield model, "sufficient", gap(departures_from_gmsi, x, 0)

    model = "τ dropped from both constructions"
    yield model, "time change", law_gap(time_change(1.2, 0, paths, rng), kinds["reverting"])
    yield model, "diffusion", law_gap(diffusion(kinds["Brownian"], rng), kinds["reverting"])

    simpler = zip(increments, -0.5 * taus / 1.2, strict=True)
    yield "a correlation of −sτ/θ", "correlation", [gap(correlations, x, c) for x, c in simpler]

    model = "weights that are not squared"
    unsquared = alpha * (1 - chi) / span**2
    yield model, "mixture", law_gap(mixture, GMSI(unsquared * span + beta * chi, unsquared))
    summed = np.abs(weights) @ [[part.theta, part.tau] for part in parts]
    yield model, "superposition", law_gap(total, GMSI(*summed, superpose(parts, weights).rho))

    for model, distance in missed.items():
        yield model, "given history", distance
    stale = GMSI(pinned.theta, future.tau, pinned.rho)
    given = [*history, moves[:, -1]]
    yield "τ not updated", "given both", conditional_gap(moves[:, :-1], ahead[:-1], stale, given)


if study.judged:
    for model, check, found in broken_gaps(study.rng("broken")):
        with study.broken(model):
            score_gaps(check, found)
study.show_broken()

# %% [markdown]
# ### All the verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the verdicts, and list those that differ.
study.finish()
