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
# # Two likelihoods for one queue
#
# Strikes, hospital stays and spells of unemployment all begin at random and last a while, and none
# has to wait for another to end. How do we estimate what drives their arrival and their length,
# from a full record or from a periodic census?
#
# **The paper:** James E. Prieger, *Estimation of a Simple Queuing System With Units-in-Service and
# Complete Data*, Working Paper 05-35, University of California, Davis, Department of Economics,
# 2005, [hdl:10419/31357](https://hdl.handle.net/10419/31357).
#
# This notebook reproduces sections 3 and 4: Figure 1, and the likelihoods of complete spells and of
# head-counts. It takes about 10 seconds; for a quicker run, set `periods = 100` and `repeats = 50`.
# To change something, edit the cell below and choose *Run All Cells*.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
periods: int = 300  # length of the simulated series
repeats: int = 1000  # simulated paths behind each check by simulation
z_mean: float = 1.193  # mean of the covariate z; a larger one gives longer stays
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import linalg, optimize, stats
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

from queuelib.papers.prieger import counts, spells
from queuelib.papers.prieger.experiment import Experiment
from queuelib.papers.prieger.model import with_constant
from queuelib.papers.prieger.simulation import simulate
from queuelib.study import Study


def limits():
    yield "periods", periods >= 10, "10 or more"
    yield "repeats", repeats >= 2, "2 or more"
    yield "z_mean", -1 <= z_mean <= 3, "-1 to 3"


study = Study("prieger/likelihoods", globals(), limits)

# %% [markdown]
# ## The model
#
# Units arrive at random (as a Poisson process) at the rate $\lambda_t$, and each unit present
# leaves at the rate $\mu_t$. Both rates are constant within period $t$. They depend on known
# *covariates* $x_t$ and $z_t$, through the coefficients $\alpha$ and $\beta$ that we want:
#
# $$\lambda_t = e^{-(\alpha_1 + \alpha_2 x_t)}, \qquad \mu_t = e^{-(\beta_1 + \beta_2 z_t)}.$$
#
# Mind the sign: a positive coefficient means a *longer* wait between arrivals, or a longer stay.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Figure 1.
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
# At the paper's setting we simulate its *high-intensity* design, in which arrivals are frequent and
# stays are long. The *spells* are when each unit came and left (the paper's interarrival and
# service times, IST). The *counts* $n_t$ are how many were present at the end of each period (its
# number in service, NIS).

# %%
rng, truth = study.rng("path"), np.array([0.0, 1.0, 0.0, 1.0])  # alpha, then beta
model = Experiment(rng.normal(-0.193, 1, periods), rng.normal(z_mean, 1, periods), truth)
x, z = with_constant(model.x), with_constant(model.z)  # a row a period: 1, and the covariate
starts, ends, n = simulate(model.arrival, model.service, rng=rng)
print(f"{len(starts)} spells, of which {np.isinf(ends).sum()} are still open at the end")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the start of the path, as spells and as counts.
fig, (upper, lower) = plt.subplots(2, figsize=(8, 4.4), sharex=True)
shown = min(20, periods)
early, clock = starts < shown, np.linspace(0, shown, 2001)[:, None]
upper.hlines(np.arange(early.sum()) + 1, starts[early], np.minimum(ends[early], shown), "C1")
upper.set(title="Spells: every arrival and exit", ylabel="Unit, by arrival")
lower.plot(clock, ((starts <= clock) & (clock < ends)).sum(axis=1), "0.7", label="Never seen")
lower.plot(n[: shown + 1], "o", label="Counted", clip_on=False)
lower.set(title="Counts: one number a period", xlabel="Time (periods)", ylabel="Units present")
lower.set(xlim=(0, shown), xticks=range(0, shown + 1, 2))
lower.legend()
study.figure(fig, "two_kinds_of_data", f"The first {shown} periods, as spells and as counts.")

# %% [markdown]
# ## The likelihood of spells
#
# An exponential stay has no memory. So a stay that straddles periods can be cut at their edges
# into pieces, each with a constant rate (eq. 8). All but the last are *censored*: they end without
# an exit. Here are the pieces of the first stay that straddles an edge.

# %%
stays = spells.split_spells(starts, ends, periods)
pieces = pd.DataFrame(
    {"period": stays.period, "duration": stays.duration, "censored": stays.censored}
)
straddler = stays.spell[stays.censored.argmax()]
study.table(pieces[stays.spell == straddler].head(8), "pieces_of_one_spell")


# %% [markdown]
# A piece of duration $s_i$ lasts that long with probability $e^{-s_i \mu_i}$, and an exit at its
# end adds the factor $\mu_i$. With $d_i = 1$ for a censored piece, the log-likelihood (eq. 10) is
#
# $$\ell(\beta) = \sum_i (1 - d_i) \log \mu_i - s_i \mu_i.$$
#
# The waits between arrivals are cut in the same way, and give $\alpha$. The estimates are the
# coefficients that make each likelihood greatest.


# %%
def spells_likelihood(coefficients, pieces, covariates):
    """Return the log-likelihood of the pieces of spells (eq. 10)."""
    rate = np.exp(-covariates[pieces.period] @ coefficients)
    return np.sum(~pieces.censored * np.log(rate) - pieces.duration * rate)


def maximise(likelihood, start, *data):
    """Return the coefficients at which a likelihood peaks, searching from `start`."""
    return optimize.minimize(lambda guess: -likelihood(guess, *data), start, method="BFGS").x


waits = spells.split_spells(*spells.waits(starts), periods)
alpha = maximise(spells_likelihood, [0, 0], waits, x)
beta = maximise(spells_likelihood, [0, 0], stays, z)
from_spells = np.r_[spells.fit(waits, x), spells.fit(stays, z)]  # the library's
assert np.allclose(np.r_[alpha, beta], from_spells, atol=1e-3)
print("alpha:", alpha.round(2), " beta:", beta.round(2))


# %% [markdown]
# ## The likelihood of counts
#
# Each of the $n_{t-1}$ units stays through period $t$ with probability $e^{-\mu_t}$, and the
# newcomers who are still there at its end are Poisson:
#
# $$n_t = \text{Binomial}(n_{t-1}, e^{-\mu_t})
#       + \text{Poisson}\left(\frac{\lambda_t}{\mu_t}(1 - e^{-\mu_t})\right).$$
#
# We do not see how many stayed, so the probability of $n_t$ sums over every possible number $m$
# (eq. 38). Each count depends on the past only through the last one, so the log-likelihood is the
# sum of the logs of these probabilities (eq. 40).


# %%
def probability(before, after, arrival, service):
    """Return the chance that a count of `before` is followed by one of `after` (eq. 38)."""
    m = np.arange(np.max(before) + 1)[:, None]
    stayed = stats.binom.pmf(m, before, np.exp(-service))
    came = stats.poisson.pmf(after - m, arrival / service * (1 - np.exp(-service)))
    return np.sum(stayed * came, axis=0)


def counts_likelihood(params):
    """Return the log-likelihood of the counts (eq. 40), given alpha and then beta."""
    arrival, service = np.exp(-x @ params[:2]), np.exp(-z @ params[2:])
    return np.log(probability(n[:-1], n[1:], arrival, service)).sum()


from_counts = counts.fit(truth, n, x, z).x  # the library's, from eq. 39 and 40 as printed
assert np.isclose(counts_likelihood(truth), counts.log_likelihood(truth, n, x, z))
print("alpha:", from_counts[:2].round(2), " beta:", from_counts[2:].round(2))

# %% [markdown]
# The figure shows that law for one period. A count of 12 is likely to fall, since more leave than
# arrive. Eq. 38 agrees with a simulation, and with the differential equation from which the paper
# derives it.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Find the law of the next count in three ways, and draw it.
arrival, service, start, states = 4.0, 0.6, 12, np.arange(60)
terms = counts.log_terms(start, states, arrival, service)
law = np.exp(arrival / service * np.expm1(-service) + terms).sum(axis=0)
jumps = np.diag(np.full(59, arrival), 1) + np.diag(service * states[1:], -1)
generator = jumps - np.diag(jumps.sum(axis=1))
forward = linalg.expm(generator)[start]

rng, rates = study.rng("one period"), (np.array([arrival]), np.array([service]))
simulated = np.array(
    [simulate(*rates, rng=rng, start=start).counts[1] for _ in range(10 * repeats)]
)
shares = np.bincount(simulated.astype(int), minlength=len(states)) / len(simulated)

fig, ax = plt.subplots()
ax.bar(states, shares, color="0.8", label="Simulated queue")
ax.plot(states, forward, label="Forward equation, solved numerically")
ax.plot(states, law, "o", markersize=4, label="Eq. 38")
ax.set(xlim=(0, 24), xlabel="Units present one period later", ylabel="Probability")
ax.set_title(rf"From {start} units, with $\lambda$ = {arrival:g} and $\mu$ = {service:g}")
ax.legend()
study.figure(fig, "transition_law", "The closed form agrees with the equation and the simulation.")


# %% [markdown]
# ## Both fits on the same path
#
# Both fits should land near the truth, and that from counts less surely. The standard errors (s.e.)
# for counts are those that the paper suggests, known as BHHH: they come from how much the gradient
# varies from period to period.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate both fits, with their standard errors.
def equation_14(params, starts, ends):
    """Return the variances of the four estimates from spells."""
    of_alpha = spells.covariance(params[:2], spells.split_spells(*spells.waits(starts), periods), x)
    of_beta = spells.covariance(params[2:], spells.split_spells(starts, ends, periods), z)
    return np.r_[np.diag(of_alpha), np.diag(of_beta)]


columns = {
    "truth": truth,
    "from spells": from_spells,
    "s.e., eq. 14": np.sqrt(equation_14(from_spells, starts, ends)),
    "from counts": from_counts,
    "s.e., BHHH": np.sqrt(np.diag(counts.covariance(from_counts, n, x, z))),
}
study.table(pd.DataFrame(columns, ["alpha 1", "alpha 2", "beta 1", "beta 2"]), "both_fits")

# %% [markdown]
# ## Does the search find the peak?
#
# The paper could not prove that the counts likelihood is concave. Of its low-intensity data (slow
# arrivals, short stays) it reports that the search generally converged from widely different
# starts, and that the likelihood was concave along the few lines, or *cross-sections*, that were
# inspected.
#
# It searched by BFGS, which climbs by the gradient and learns the curvature as it goes. So do we,
# with SciPy's version, on a low-intensity path. Each coefficient starts up to 3 from the truth. We
# sum in logs, which spares us the overflows that the paper warns of.

# %%
stream = study.rng("quiet path")
quiet = Experiment(stream.normal(1.193, 1, periods), stream.normal(-0.193, 1, periods), truth)
quiet_counts = simulate(quiet.arrival, quiet.service, rng=stream).counts
data = quiet_counts, with_constant(quiet.x), with_constant(quiet.z)
peak = counts.fit(truth, *data)
guesses = truth + study.rng("starts").uniform(-3, 3, (100, 4))
reached = np.array([abs(counts.fit(guess, *data).fun - peak.fun) < 1e-3 for guess in guesses])
print(f"{reached.sum()} of {len(guesses)} starts reach the same peak")

# %% [markdown]
# Both remarks report the author's experience, so they are not scored. We cut through the peak along
# each coefficient, and then along both constants at once, which speeds up or slows down arrivals
# and exits alike. A section is concave if its slope never rises.

# %%
labels = [r"$\alpha_1$", r"$\alpha_2$", r"$\beta_1$", r"$\beta_2$", r"$\alpha_1$ and $\beta_1$"]
directions, shifts = np.vstack([np.eye(4), [1, 0, 1, 0]]), np.linspace(-4, 4, 41)
sections = np.array(
    [[counts.log_likelihood(peak.x + shift * d, *data) for shift in shifts] for d in directions]
)
bends_up = np.diff(sections, 2) > 1e-6
print(f"{np.sum(~bends_up.any(axis=1))} of {len(sections)} sections are concave throughout")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the cross-sections.
fig, axes = plt.subplots(1, 5, figsize=(9, 3.2), sharey=True)
for ax, label, section, convex in zip(axes, labels, sections + peak.fun, bends_up, strict=True):
    ax.plot(shifts, section)
    ax.plot(shifts[1:-1][convex], section[1:-1][convex], ".", color="C3")
    ax.set_title(f"{label}\n{'not concave' if convex.any() else 'concave'}", fontsize=10)
axes[0].set(ylim=(-400, 20), ylabel="Log-likelihood, less its peak")
fig.supxlabel("Shift from the estimate", fontsize=10)
caption = "Cross-sections of the counts log-likelihood. Dots mark where it curves upwards."
study.figure(fig, "cross_sections", caption)

# %% [markdown]
# ## What to conclude
#
# - With complete spells the model is two Poisson regressions, which any statistics package fits.
# - With counts alone the likelihood is still exact: survivors are binomial and newcomers Poisson.
#   How strongly one count depends on the last reveals the length of stay.
# - That likelihood is not concave everywhere, and the paper does not claim that it is. It levels
#   off where stays are far shorter than a period, since the counts then show only the ratio of the
#   rates. BFGS finds the peak from most distant starts but not from all, so try more than one.
# - The paper's likelihoods, gradient and variance hold as printed. Counts give wider standard
#   errors than spells, and [the next notebook](monte_carlo.ipynb) measures by how much.

# %% [markdown]
# ## Try this
#
# - Set `periods = 1200`. Four times the data roughly halve every standard error in the table of
#   both fits.
# - Set `z_mean = -1`. Most stays are now over within a period, so the counts miss them. The
#   standard error of $\beta_1$ from counts more than doubles, and grows faster than that from
#   spells.

# %% [markdown]
# ## How this was checked
#
# The manual explains [the verdicts and the tests behind them](../../docs/reproducing.md#verdicts).

# %% [markdown]
# ### The likelihood of spells
#
# The paper says four things of this likelihood, and we check each.
#
# - Cutting changes nothing: the whole stays, with $\mu$ integrated over them (eq. 4), give the same
#   value.
# - Standard software can fit it, one rate at a time. It is a Poisson regression of events on time
#   at risk, so we ask statsmodels.
# - The estimates' variance is the inverse of $\sum_i (1 - e^{-\mu_i b_i}) z_i z_i'$ (eq. 14), where
#   $z_i$ is piece $i$'s row of covariates and $b_i$ the time from its start to the end of its
#   period. We hold that against the spread of the estimates over many paths.
# - It is *concave*: it lies above every straight line (or *chord*) between two of its points, and
#   so has one peak.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the four remarks.
from_pieces = spells.log_likelihood(truth[2:], stays, z)
integral = np.arange(periods + 1), np.r_[0, np.cumsum(model.service)]
whole = np.log(model.service[ends[ends < np.inf].astype(int)]).sum()
whole -= np.sum(np.interp(ends, *integral) - np.interp(starts, *integral))
study.score("splitting", f"{from_pieces:.3f} and {whole:.3f}", holds=np.isclose(from_pieces, whole))

regressions = [
    GLM(1 - each.censored, rows[each.period], Poisson(), exposure=each.duration).fit(tol=1e-12)
    for each, rows in ((waits, x), (stays, z))
]
agree = np.allclose(from_spells, -np.concatenate([fit.params for fit in regressions]), atol=1e-5)
study.score("separate fits", f"within 1e-5 of statsmodels: {agree}", holds=agree)

rng = study.rng("stated variance")
paths = [simulate(model.arrival, model.service, rng=rng) for _ in range(50)]
stated = np.mean([equation_14(truth, path.starts, path.ends) for path in paths], axis=0)
actual = np.nanvar(study.replicate(model.fit_both, repeats, "variance")[:, 0, :, 1], axis=0)
ratio, allowed = actual / stated, 4 * np.sqrt(2 / repeats)  # four Monte Carlo standard errors
evidence = f"actual over stated: {ratio.min():.2f} to {ratio.max():.2f}"
study.score("variance formula", evidence, holds=np.abs(ratio - 1).max() < allowed)

chords = study.rng("chords").normal(size=(100, 2, 2))
heights = [[spells_likelihood(at, stays, z) for at in (a, (a + b) / 2, b)] for a, b in chords]
over = np.diff(heights, 2) < 0
evidence = f"above {over.sum()} of {len(chords)} random chords"
study.score("spells concave", evidence, holds=over.all())
study.show("splitting", "separate fits", "variance formula", "spells concave")

# %% [markdown]
# ### The likelihood of counts
#
# The paper reaches eq. 38 another way. The probability $P_n$ that $n$ units are present changes
# through arrivals and exits by the *forward equation* (eq. 21), $P_n' = \lambda P_{n-1} + (n + 1)
# \mu P_{n+1} - (\lambda + n \mu) P_n$. For the figure above we solved that numerically, and also
# simulated the queue of Figure 1. Last, we hold the paper's gradient (eq. 41-43) against a
# numerical derivative of the function above.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the law of a count, the gradient and the search.
close = np.abs(law - forward).max() < 1e-10
study.score("forward equation", f"error below 1e-10: {close}", holds=close)
limit = linalg.expm(100 * generator)[start] @ states
evidence = f"{limit:.4f} and {arrival / service:.4f}"
study.score("stationary mean", evidence, holds=np.isclose(limit, arrival / service))

distance = np.abs(np.cumsum(shares - forward)).max()
bound = stats.kstwo.isf(0.01, len(simulated))
study.score("no waiting", f"largest gap between the CDFs {distance:.4f}", holds=distance < bound)

printed = counts.scores(truth, n, x, z).sum(axis=0)
agree = np.allclose(printed, optimize.approx_fprime(truth, counts_likelihood, 1e-7), atol=1e-3)
study.score("gradient", f"within 0.001 of the numerical one: {agree}", holds=agree)

study.show("no waiting", "forward equation", "stationary mean", "gradient")

# %% [markdown]
# ### All the verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the verdicts, and list those that differ.
study.finish()
