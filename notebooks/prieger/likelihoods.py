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
# # Two likelihoods for one queue
#
# Reproduces sections 3 and 4 of Prieger (2005): Figure 1, and the likelihoods of complete spells
# and of head-counts. Strikes, hospital stays and spells of unemployment all begin at random and
# last a while, and none has to wait for another to end. How do we estimate what drives their
# arrival and their length, from a full record or from a periodic census?
#
# Units arrive as a Poisson process of rate $\lambda_t$, and each unit present leaves at the rate
# $\mu_t$. Both rates are constant within a period and depend on covariates:
#
# $$\lambda_t = e^{-x_t'\alpha}, \qquad \mu_t = e^{-z_t'\beta}.$$
#
# Mind the sign: a positive coefficient means a *longer* wait between arrivals, or a longer stay.

# %% tags=["parameters"]
seed = 0  # seed of every random draw
periods = 300  # length of the simulated series
repeats = 1000  # simulated paths behind each check by simulation
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import linalg, optimize, special, stats

from queuelib.estimators.rates import fit_rates_from_counts, fit_rates_from_spells
from queuelib.estimators.rates.counts import counts_likelihood
from queuelib.estimators.rates.newton import maximise
from queuelib.estimators.rates.spells import split_spells
from queuelib.papers.prieger.experiment import Experiment
from queuelib.papers.prieger.simulation import simulate
from queuelib.papers.prieger.transition import transition
from queuelib.study import Study

study = Study("prieger/likelihoods", globals())

# %%
fig, ax = plt.subplots(figsize=(8, 3))
box = {"ha": "center", "va": "center", "bbox": {"boxstyle": "round,pad=0.6", "fc": "w", "ec": "C0"}}
arrow = {"arrowstyle": "-|>", "color": "0.3", "shrinkA": 0, "shrinkB": 0}
ax.text(0.9, 0, "Inexhaustible\nsource", **box)
ax.text(9.3, 0, "Exit", **box)
for height, name in zip((1.5, 0.5, -0.5, -1.5), ("1", "2", "3", "…"), strict=True):
    ax.text(5.7, height, f"Server {name}", **box)
    ax.annotate("", (5.1, height), (3.9, 0), arrowprops=arrow)
    ax.annotate("", (8.9, height / 8), (6.3, height), arrowprops=arrow)
ax.annotate("", (3.9, 0), (1.75, 0), arrowprops=arrow | {"arrowstyle": "-"})
ax.text(2.8, 0.15, "Poisson arrivals\nat the rate $\\lambda(t)$", ha="center", va="bottom")
ax.text(8.3, 1.2, "Each unit leaves\nat the rate $\\mu(t)$", ha="center")
ax.text(5.7, -2.3, "As many servers as needed: $N(t)$ are busy, and nobody waits", ha="center")
ax.set(xlim=(0, 10), ylim=(-2.5, 2), title=r"The $M(t)/M(t)/\infty$ queue")
ax.set_axis_off()
study.figure(fig, "figure_01", "Every arrival goes straight to a free server, so there is no line.")

# %% [markdown]
# ## One path, two kinds of data
#
# We simulate the paper's high-intensity design. The *spells* are when each unit came and left
# (the paper's interarrival and service times, IST). The *counts* $n_t$ are how many were present at
# the end of each period (its number in service, NIS).

# %%
rng, truth = study.rng("path"), np.array([0.0, 1.0, 0.0, 1.0])
x, z = rng.normal(-0.193, 1, periods), rng.normal(1.193, 1, periods)
model = Experiment(x, z, truth)
starts, ends, counts = simulate(model.arrival, model.service, rng=rng)
print(f"{len(starts)} spells, of which {np.isinf(ends).sum()} are still open at the end")

# %%
fig, (upper, lower) = plt.subplots(2, figsize=(8, 4.4), sharex=True)
early, clock = starts < 20, np.linspace(0, 20, 2001)[:, None]
upper.hlines(np.arange(early.sum()) + 1, starts[early], np.minimum(ends[early], 20), "C1")
upper.set(title="Spells: every arrival and exit", ylabel="Unit, by arrival")
lower.plot(clock, ((starts <= clock) & (clock < ends)).sum(axis=1), "0.7", label="Never seen")
lower.plot(counts[:21], "o", label="Counted", clip_on=False)
lower.set(title="Counts: one number a period", xlabel="Time (periods)", ylabel="Units present")
lower.set(xlim=(0, 20), xticks=range(0, 21, 2))
lower.legend()
study.figure(fig, "two_kinds_of_data", "The first 20 periods of one path, as spells and as counts.")

# %% [markdown]
# ## The likelihood of spells
#
# An exponential stay has no memory. So a spell that straddles periods can be cut at their edges
# into pieces, each with a constant rate (eq. 8). All but the last are *censored*: they end without
# an exit. With durations $s_i$, and $d_i = 1$ for a censored piece, the log-likelihood (eq. 10) is
#
# $$\ell(\beta) = \sum_i (1 - d_i) \log \mu_i - s_i \mu_i,$$
#
# and likewise for the waits between arrivals. Here are the pieces of the first straddling spell.

# %%
pieces = split_spells(starts, ends, periods)
straddler = pieces.loc[pieces["censored"], "spell"].iloc[0]
study.table(pieces[pieces["spell"] == straddler].head(8), "pieces_of_one_spell")

# %% [markdown]
# The pieces must give the same likelihood as the whole spells, with $\mu$ integrated (eq. 4).

# %%
rate = model.service[pieces["period"]]
from_pieces = np.sum(~pieces["censored"] * np.log(rate) - pieces["duration"] * rate)
integral = np.arange(periods + 1), np.r_[0, np.cumsum(model.service)]
whole = np.log(model.service[ends[ends < np.inf].astype(int)]).sum()
whole -= np.sum(np.interp(ends, *integral) - np.interp(starts, *integral))
study.score("splitting", f"{from_pieces:.3f} and {whole:.3f}", holds=np.isclose(from_pieces, whole))

# %% [markdown]
# That is the likelihood of a Poisson regression of events on time at risk, so statsmodels can check
# our fit, one rate at a time. Its coefficients have the opposite sign.

# %%
from_spells = fit_rates_from_spells(starts, ends, x, z)
poisson, arrivals = sm.families.Poisson(), np.bincount(starts.astype(int), minlength=periods)
exits, regressors = 1 - pieces["censored"], sm.add_constant(z[pieces["period"]])
glms = [
    sm.GLM(arrivals, sm.add_constant(x), poisson).fit(tol=1e-12),
    sm.GLM(exits, regressors, poisson, exposure=pieces["duration"]).fit(tol=1e-12),
]
theirs = -np.concatenate([glm.params for glm in glms])
agree = np.allclose(from_spells.params, theirs, atol=1e-6)
study.score("separate fits", f"within 1e-6 of statsmodels: {agree}", holds=agree)
from_spells

# %% [markdown]
# Its standard errors are the paper's eq. 14, the inverse of $\sum_i (1 - e^{-\mu_i b_i}) z_i z_i'$,
# where $b_i$ is the time from the start of piece $i$ to the end of its period. We hold them
# against the spread of the estimates over many paths.

# %%
fits = study.replicate(model.fit_both, repeats, "variance")
stated, actual = np.nanmean(fits[:, 1, :, 1] ** 2, axis=0), np.nanvar(fits[:, 0, :, 1], axis=0)
ratio, allowed = actual / stated, 4 * np.sqrt(2 / repeats)  # four Monte Carlo standard errors
evidence = f"actual over stated: {ratio.min():.2f} to {ratio.max():.2f}"
study.score("variance formula", evidence, holds=np.abs(ratio - 1).max() < allowed)


# %%
def spells_llf(beta):
    log_rate = -regressors @ beta
    return np.sum(exits * log_rate - pieces["duration"] * np.exp(log_rate))


chords = study.rng("chords").normal(size=(100, 2, 2))
bulges = np.array([2 * spells_llf((a + b) / 2) - spells_llf(a) - spells_llf(b) for a, b in chords])
evidence = f"above {np.sum(bulges > 0)} of {len(chords)} random chords"
study.score("spells concave", evidence, holds=bulges.min() > 0)
study.show("splitting", "separate fits", "variance formula", "spells concave")

# %% [markdown]
# ## The likelihood of counts
#
# Each of the $n_{t-1}$ units stays through period $t$ with probability $e^{-\mu_t}$, and the
# newcomers who are still there at its end are Poisson. The paper's eq. 38 is their convolution:
#
# $$n_t = \text{Binomial}(n_{t-1}, e^{-\mu_t})
#       + \text{Poisson}\left(\frac{\lambda_t}{\mu_t}(1 - e^{-\mu_t})\right).$$
#
# The paper reaches it from the forward equation (eq. 21),
# $P_n' = \lambda P_{n-1} + (n + 1) \mu P_{n+1} - (\lambda + n \mu) P_n$. We solve that numerically,
# and also simulate the queue of Figure 1.

# %%
arrival, service, start, states = 4.0, 0.6, 12, np.arange(60)
newcomers = arrival / service * -np.expm1(-service)
law = np.exp([transition(float(start), float(n), service, newcomers)[0] for n in states])
jumps = np.diag(np.full(59, arrival), 1) + np.diag(service * states[1:], -1)
generator = jumps - np.diag(jumps.sum(axis=1))
forward = linalg.expm(generator)[start]
close = np.abs(law - forward).max() < 1e-10
study.score("forward equation", f"error below 1e-10: {close}", holds=close)
limit = linalg.expm(100 * generator)[start] @ states
evidence = f"{limit:.4f} and {arrival / service:.4f}"
study.score("stationary mean", evidence, holds=np.isclose(limit, arrival / service))

# %%
rng, rates = study.rng("one period"), (np.array([arrival]), np.array([service]))
simulated = np.array(
    [simulate(*rates, rng=rng, start=start).counts[1] for _ in range(10 * repeats)]
)
shares = np.bincount(simulated.astype(int), minlength=len(states)) / len(simulated)
distance = np.abs(np.cumsum(shares - forward)).max()
bound = stats.kstwo.isf(0.001, len(simulated))
study.score("no waiting", f"largest gap between the CDFs {distance:.4f}", holds=distance < bound)

# %%
fig, ax = plt.subplots()
ax.bar(states, shares, color="0.8", label="Simulated queue")
ax.plot(states, forward, label="Forward equation, solved numerically")
ax.plot(states, law, "o", markersize=4, label="Eq. 38")
ax.set(xlim=(0, 24), xlabel="Units present one period later", ylabel="Probability")
ax.set_title(rf"From {start} units, with $\lambda$ = {arrival:g} and $\mu$ = {service:g}")
ax.legend()
study.figure(fig, "transition_law", "The closed form agrees with the equation and the simulation.")

# %% [markdown]
# The counts are a Markov chain, so their log-likelihood is the sum of the logs of these
# probabilities (eq. 40). Below, its gradient is typed in from eq. 41-43 and compared with a
# numerical derivative.

# %%
before, after, m = counts[:-1, None], counts[1:, None], np.arange(counts.max() + 1)
lam, mu = model.arrival[:, None], model.service[:, None]
weight = stats.binom.logpmf(m, before, np.exp(-mu))
weight = special.softmax(weight + stats.poisson.logpmf(after - m, -lam / mu * np.expm1(-mu)), 1)
by_lam = np.expm1(-mu) / mu + (after - m) / lam
by_mu = lam / mu**2 * (1 - (1 + mu) * np.exp(-mu))
by_mu = by_mu + (after + before - 2 * m) / np.expm1(mu) - m - (after - m) / mu
printed = np.r_[
    -(weight * by_lam * lam).sum(axis=1) @ sm.add_constant(x),
    -(weight * by_mu * mu).sum(axis=1) @ sm.add_constant(z),
]


# %%
def evaluate(coefficients):
    """The counts likelihood, in the rescaled coordinates in which the fit searches."""
    scores = np.empty((periods, 4))
    return counts_likelihood(coefficients, counts, np.arange(periods + 1), model.design, scores)


rescale = np.linalg.inv(model.design.restore)
numerical = optimize.approx_fprime(truth, lambda params: evaluate(rescale @ params).llf, 1e-7)
agree = np.allclose(printed, numerical, atol=1e-3)
study.score("gradient", f"within 0.001 of the numerical one: {agree}", holds=agree)

# %% [markdown]
# The paper found that its search usually succeeded from anywhere, unless the factorials overflowed.
# We sum in logs, outwards from the largest term, so nothing overflows. Each coefficient below
# starts up to 3 away from the truth.

# %%
from_counts = fit_rates_from_counts(counts, x, z)
guesses = truth + study.rng("starts").uniform(-3, 3, (100, 4))
peaks = np.array([maximise(evaluate, rescale @ guess, model.design).llf for guess in guesses])
found = np.mean(np.abs(peaks - from_counts.llf) < 1e-4)
study.score("any start", f"{found:.0%} of starts reach one maximum", holds=found > 0.5)
study.show("no waiting", "forward equation", "stationary mean", "gradient", "any start")

# %% [markdown]
# ## Both fits on the same path
#
# The paper suggests BHHH standard errors for counts (from the outer product of the gradients).
# The exact Hessian gives nearly the same.

# %%
columns = {
    "truth": truth,
    "from spells": from_spells.params,
    "s.e., eq. 14": from_spells.bse,
    "from counts": from_counts.params,
    "s.e., Hessian": from_counts.bse,
    "s.e., BHHH": from_counts.standard_errors["bhhh"],
}
study.table(pd.DataFrame(columns), "both_fits")

# %%
study.finish()

# %% [markdown]
# ## What to conclude
#
# - With complete spells the model is two Poisson regressions, which any statistics package fits.
# - With counts alone the likelihood is still exact: survivors are binomial and newcomers Poisson.
#   How strongly one count depends on the last reveals the length of stay.
# - The paper's likelihoods, gradient and variance hold as printed. Counts give wider standard
#   errors than spells, and `prieger/monte_carlo` measures by how much.
