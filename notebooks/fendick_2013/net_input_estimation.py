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
# # Estimating the net input when it is observed
#
# If a stock's *net input*, its supply less its demand, is recorded in every period, can we recover
# the law that it follows? This is the easy case, and the building block for the hard one, where
# only the stock is seen.
#
# **The paper:** Kerry Fendick, *Queues with Censored Demand and Autoregressive Net Input*, 2013.
# Our copy names no publisher or address. It is the sequel to
# [arXiv:1104.4741](https://arxiv.org/abs/1104.4741).
#
# This notebook reproduces section 4: Tables 2-5, Propositions 1 and 3, and Corollary 1. It takes
# about 8 seconds; for a quicker run, set `repeats = 10`. To change something, edit the cell below
# and choose *Run All Cells*.

# %% tags=["parameters"]
seed: int = 0  # seed of every random draw
repeats: int = 200  # repeats of the paper's experiment behind each sampling range
rho: float = -0.1  # mean net input a period
theta: float = 1.1  # volatility of the net input
tau: float = 0.1  # size of the tendency to reverse; it must be under theta / (memory + 1)
memory: int = 3  # periods that the simulated net input remembers (M)
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up, and check the parameters.
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn
from scipy import signal, stats

from queuelib.papers.fendick_2013.net_input import (
    NetInput,
    components_from_moments,
    fit_net_input,
    least_squares,
    window_sums,
)
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study import Study
from queuelib.study.claims import load_claims
from queuelib.study.verdicts import joint_p_value


def limits():
    yield "repeats", repeats >= 1, "1 or more"
    yield "theta", theta > 0, "more than 0"
    yield "memory", 1 <= memory <= 140, "1 to 140, since the short series have 149 periods"
    most = theta / (memory + 1)
    yield "tau", 0 < tau < most, f"more than 0, and under theta / (memory + 1), which is {most:.3g}"


study = Study("fendick_2013/net_input_estimation", globals(), limits)


# %% [markdown]
# ## The model
#
# The net input $z_n$ is normal. It has a long-run mean, or *drift*, $\rho$, a *volatility* $\theta$
# (the variance that it has if $\tau = 0$), a tendency to reverse $\tau$ and a memory of $M$
# periods. With $w$ the sum of the last $M$ net inputs (eq. 3.12),
#
# $$z_n \sim \mathcal N\big(\rho - c\,(w - M\rho),\ \theta\,(1 - c)\big), \qquad
# \text{where the pull is } c = \frac{\tau}{\theta - M\tau}.$$
#
# The sum $w$ itself has the variance $\gamma = M(\theta - M\tau)$.

# %% [markdown]
# ## The method
#
# Regress $w + z_n$ on $w$. By the model, the slope is $\xi = 1 - c$ and the intercept is
# $a = \rho\,(1 + Mc)$. With $\gamma$ that makes three equations in three parameters, whose solution
# is the estimator (eqs. 4.12, 4.13 and 4.21):
#
# $$\hat\rho = \frac{a}{M + 1 - M\xi}, \qquad
# \hat\theta = \gamma\left(1 + \frac1M - \xi\right), \qquad
# \hat\tau = \frac{\gamma\,(1 - \xi)}{M}.$$


# %%
def estimate(z):
    """Return ρ, θ and τ from a series of net inputs."""
    recent = np.convolve(z, np.ones(memory), "valid")[:-1]
    slope, intercept = np.polyfit(recent, recent + z[memory:], 1)
    rho = intercept / (memory + 1 - memory * slope)
    return rho, recent.var() * (1 + 1 / memory - slope), recent.var() * (1 - slope) / memory


# %% [markdown]
# We try it on a simulated series. The library's compiled `fit_net_input`, which does the rest of
# the work here, gives the same answer.


# %%
def net_input(periods, tau, rng, rho=rho, theta=theta, memory=memory):
    """Simulate a series of net inputs."""
    model = NetInput.single(rho=rho, theta=theta, tau=tau, memory=memory)
    return simulate_queue(model, periods, start=0.1, rng=rng).net_input[1:]


sample = net_input(2000, tau, study.rng("sample"))
assert np.allclose(estimate(sample), fit_net_input(sample, memory=memory).params)
print("Estimated: ρ = {:.3f}, θ = {:.2f}, τ = {:.3f}".format(*estimate(sample)))
print(f"True:      ρ = {rho:.3f}, θ = {theta:.2f}, τ = {tau:.3f}")

# %% [markdown]
# ## Tables 2-4: seven series for each $\tau$
#
# Each table fits two long series and five short ones, and averages them by their lengths $N$. The
# true $\tau$ is `-tau` in Table 2, 0 in Table 3 and `tau` in Table 4.

# %%
lengths = [16000, 4000, 149, 149, 149, 149, 149]
taus = {"Table 2": -tau, "Table 3": 0.0, "Table 4": tau}


def seven_series(tau, rng):
    """Return one table: the fits to seven new series, and their weighted average."""
    fits = [fit_net_input(net_input(n, tau, rng), memory=memory).params for n in lengths]
    return [*fits, np.average(fits, axis=0, weights=lengths)]


tables = {name: study.replicate(partial(seven_series, taus[name]), repeats, name) for name in taus}

# %% [markdown]
# The printed numbers came from one random simulation, and ours come from another, so their digits
# differ. Under each is the range that holds 99% of our repeats.
#
# In Table 2 the net input is persistent. The long series come close to the truth, and the short
# ones can even get the sign of the drift wrong.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare with Table 2.
study.score_table("Table 2", tables["Table 2"][0], draws=tables["Table 2"])

# %% [markdown]
# In Table 3 the net input has no memory, and the fits find none: $\tau$ comes out near zero.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare with Table 3.
study.score_table("Table 3", tables["Table 3"][0], draws=tables["Table 3"])

# %% [markdown]
# In Table 4 the net input reverses. Its errors then partly cancel, so the drift's ranges are the
# narrowest of the three.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare with Table 4.
study.score_table("Table 4", tables["Table 4"][0], draws=tables["Table 4"])

# %% [markdown]
# The short series are about as long as the paper's data on job openings. They scatter widely.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the estimates from the short series.
fig, axes = plt.subplots(1, 3, figsize=(8, 3.4))
for column, (ax, symbol) in enumerate(zip(axes, "ρθτ", strict=True)):
    repeated = [tables[name][:, 2:7, column].ravel() for name in taus]
    theirs = [study.printed(name).iloc[2:7, column].to_numpy(float) for name in taus]
    true_values = [[rho, theta, true_tau][column] for true_tau in taus.values()]
    seaborn.violinplot(repeated, color="C0", alpha=0.4, inner=None, cut=0, linewidth=0, ax=ax)
    seaborn.swarmplot(theirs, color="C1", size=4, ax=ax)
    true = ax.hlines(true_values, np.arange(3) - 0.35, np.arange(3) + 0.35, "black")
    ax.set_xticks(range(3), taus.values())
    ax.set(xlabel="true τ", ylabel=f"estimate of {symbol}")
labels = ["our repeats", "published, at the paper's setting", "true value"]
fig.legend(
    [ax.collections[0], ax.collections[3], true], labels, loc="outside lower center", ncols=3
)
fig.suptitle("Estimates from 149 periods")
study.figure(fig, "short_series", "The short series of Tables 2-4 among our repeats of them.")

# %% [markdown]
# The root-mean-square error (RMSE) of the bottom line shows which parameters gain from a larger
# $\tau$: the drift and $\tau$ itself, but not $\theta$.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate the errors of the bottom lines.
errors = {name: tables[name] - [rho, theta, taus[name]] for name in taus}
each = {f"τ = {taus[name]:g}": np.mean(errors[name][:, -1] ** 2, axis=0) ** 0.5 for name in taus}
study.table(pd.DataFrame(each, [f"RMSE of {symbol}" for symbol in "ρθτ"]), "accuracy", digits=2)

# %% [markdown]
# ## Table 5: the wrong memory
#
# One long series is fitted with six guesses at $M$. Up to the true memory the guesses agree. Beyond
# it, $\tau$ fades towards zero.

# %%
guesses = np.array([1, 2, 3, 4, 10, 50])


def six_guesses(true_memory, rng):
    """Return the fits to one long series, under each guess at its memory."""
    z = net_input(16000, tau, rng, memory=true_memory)
    return [fit_net_input(z, memory=guess).params for guess in guesses]


table_5 = study.replicate(partial(six_guesses, memory), repeats, "Table 5")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare with Table 5.
study.score_table("Table 5", table_5[0], draws=table_5)

# %% [markdown]
# ## With covariates
#
# Other observed series, or *covariates*, may help to predict the net input. The paper then takes it
# to be a weighted sum of $K$ independent *components*, each with its own weight $k_i$, $\theta_i$
# and $\tau_i$. The first is hidden, and the others are the covariates. The regression gains a term
# for each covariate's sum over the last $M$ periods.
#
# Real covariates are correlated, so the estimator first takes out of each what the earlier ones
# explain (Gram-Schmidt, eq. 4.17). Here the second covariate is contaminated with the first, and
# the fit should still find every parameter: compare the first two columns. The weight $k_1$ is 1 by
# definition.

# %%
weights, thetas = np.array([1.0, 0.8, -0.5]), np.array([1.1, 0.6, 2.0])
own_taus = np.array([0.3, -0.15, 0.6]) / memory
truth = np.array([weights, thetas, own_taus])


def three_components(rng):
    """Simulate three components, and return their weighted sum and two covariates."""
    parts = np.array([net_input(16000, t, rng, rho=0, theta=v) for v, t in truth[1:].T])
    covariates = np.column_stack([parts[1], parts[2] + 0.7 * parts[1]])
    return rho + weights @ parts, covariates


def fit_three(rng):
    """Return the estimates of all components from one simulation."""
    return fit_net_input(*three_components(rng), memory=memory).components


fits = study.replicate(fit_three, repeats, "covariates")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Tabulate the estimates beside the truth.
found = {
    "true": truth,
    "mean": fits.mean(axis=0),
    "standard error": fits.std(axis=0) / repeats**0.5,
}
names = [f"{symbol}{i}" for symbol in "kθτ" for i in "₁₂₃"]
recovered = pd.DataFrame({key: x.ravel() for key, x in found.items()}, names).drop("k₁")
study.table(recovered.round(4), "three_components")

# %% [markdown]
# ## What to conclude
#
# At the paper's setting:
#
# - With the net input in hand, one regression recovers the model, covariates included.
# - About 150 periods, the length of the paper's jobs data, leave the drift very uncertain.
# - Guessing too short a memory is harmless for these three parameters. Guessing too long a one
#   pulls $\tau$ towards zero and, with this positive $\tau$, lowers $\theta$.
# - Proposition 1 needs one more condition, that the regression slopes are not negative.

# %% [markdown]
# ## Try this
#
# - Set `tau = 0.25`. The reversing net input of Table 4 now cancels most of its own noise, and its
#   drift is found more than twice as precisely as that of Table 3.
# - Set `memory = 10` and `tau = 0.05`. In Table 5, the guess of 10 now finds $\tau$, and only that
#   of 50 loses it.

# %% [markdown]
# ## How this was checked
#
# The manual explains [the verdicts and the tests behind them](../../docs/reproducing.md#verdicts).

# %% [markdown]
# ### Tables 2-4
#
# The wrong model for each joint test is the neighbouring $\tau$.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Table 2's ranges, and test it whole.
independent = {"a net input with no memory (τ = 0)": tables["Table 3"]}
study.plot_ranges("Table 2")
study.score_jointly("Table 2", tables["Table 2"], wrong=independent)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Table 3's ranges, and test it whole.
correlated = {f"τ = {taus[name]:g}": tables[name] for name in ("Table 2", "Table 4")}
study.plot_ranges("Table 3")
study.score_jointly("Table 3", tables["Table 3"], wrong=correlated)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Table 4's ranges, and test it whole.
study.plot_ranges("Table 4")
study.score_jointly("Table 4", tables["Table 4"], wrong=independent)

# %% [markdown]
# The text gives the largest relative error in each bottom line (we leave out a true value of zero).
# We also check each printed bottom line against the printed rows above it, allowing one unit in the
# last place for rounding.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on the bottom lines.
worst = {}
for name in taus:
    sizes = np.abs([rho, theta, taus[name]])
    worst[name] = 100 * np.max(np.abs(errors[name][:, -1, sizes > 0]) / sizes[sizes > 0], axis=1)
study.score("Table 2 error", worst["Table 2"][0], draws=worst["Table 2"])
for name in ("Table 3", "Table 4"):
    median = f"median {np.median(worst[name]):.0f}%"
    study.score(f"{name} within 10%", median, holds=worst[name] <= 10)

for name in taus:
    printed = study.printed(name).to_numpy()
    average = np.average(printed[:-1], axis=0, weights=lengths)
    close = all(np.abs(average - printed[-1]) <= [0.001, 0.01, 0.001])
    study.score(f"{name} average", "{:.4f}, {:.3f}, {:.4f}".format(*average), holds=close)
averages = [f"{name} average" for name in taus]
study.show("Table 2 error", "Table 3 within 10%", "Table 4 within 10%", *averages)

# %% [markdown]
# Table 4's bottom line does not fit its own rows, and the joint test notices that. We repeat the
# test on the seven rows alone.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Test Table 4 without its bottom line.
def score_rows(repeated):
    claims = load_claims("fendick_2013/net_input_estimation")
    cells = [claim for claim in claims if claim.item == "Table 4" and claim.row.startswith("N =")]
    p_value = joint_p_value(cells, repeated[:, :-1].reshape(repeats, -1))
    study.score("Table 4 rows", f"p = {p_value:.3f}", holds=p_value >= 0.01)


score_rows(tables["Table 4"])
study.show("Table 4 rows")

# %% [markdown]
# The remaining remarks give no figure. The author also reports never having seen inequality 4.6
# fail. It says that $\xi < 1 + 1/M$, which makes $\hat\theta$ positive. A report of experience
# cannot be scored, so we only count our own failures.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remaining remarks.
largest = [each.mean() for each in worst.values()]
study.score("larger tau", ", ".join(f"{x:.1f}" for x in largest), holds=all(np.diff(largest) < 0))
scatter = min(error[:, 2:7, 0].std() for error in errors.values())
study.score("short series", scatter, holds=scatter > abs(rho) / 4)
broken = sum(np.sum(table[:, :7, 1] <= 0) for table in tables.values())
print(f"Inequality 4.6 fails in {broken} of {21 * repeats} fits.")
study.show("larger tau", "short series")

# %% [markdown]
# ### Table 5
#
# The wrong model is a series that remembers one period more than the paper says. The joint test
# barely tells it from the right one, so we also check at which guess $\theta$ first goes wrong.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw Table 5's ranges, and test it whole.
study.plot_ranges("Table 5")
wrong = {}
if study.judged:  # elsewhere, tau may be too large for a longer memory
    longer = study.replicate(partial(six_guesses, memory + 1), repeats, "Table 5, longer")
    wrong["a memory one period longer"] = longer
study.score_jointly("Table 5", table_5, wrong)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the remarks on Table 5.
def score_accurate_guesses(repeated):
    ours = np.isclose(np.mean(repeated, axis=0)[:, 1], theta, rtol=0.05)
    printed = np.isclose(study.printed("Table 5")["θ"], theta, rtol=0.05)
    study.score("same guesses", f"M = {guesses[ours].tolist()}", holds=all(ours == printed))


score_accurate_guesses(table_5)
means = table_5.mean(axis=0)
accurate = np.isclose(means, [rho, theta, tau], rtol=0.05).all(axis=1)
study.score("short memory", f"M = {guesses[accurate].tolist()}", holds=all(accurate[:3]))
fading = np.all(np.diff(np.abs(table_5[:, 2:, 2])) < 0, axis=1)
study.score("tau fades", "means " + ", ".join(f"{x:.3f}" for x in means[2:, 2]), holds=fading)
study.show("short memory", "same guesses", "tau fades")

# %% [markdown]
# ### Propositions 1 and 3
#
# Proposition 1 says that all the parameters follow from the slopes of that regression and the
# covariances $\Gamma$ of its terms. We check it by a round trip. A component's sums over its first
# $s$ and first $t \ge s$ periods have the covariance $s(\theta_i - \tau_i t)$, which gives $\Gamma$
# and the slopes, and the proposition should turn those back into the parameters.
#
# The proposition also asserts that $\tau \le \theta / (M + 1)$, which a valid model needs, whenever
# $\xi < 1 + 1/M$. But the estimator's formulas give
#
# $$\frac{\theta}{M + 1} - \tau = \frac{\gamma\,\xi}{M(M + 1)},$$
#
# so the bound holds only if $\xi \ge 0$. The model's own slope is never negative, so the omission
# matters only for data that do not follow it. We try $\xi = -0.2$. Last, the fit with covariates
# must find the truth to within its standard errors.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score the two propositions.
mixing = np.vstack([weights, np.eye(3)[1:]])  # the sum, then the two observed components
gamma = mixing @ np.diag(memory * (thetas - own_taus * memory)) @ mixing.T
with_next = mixing @ (weights * memory * (thetas - own_taus * (memory + 1)))
slopes = np.linalg.solve(gamma, with_next)
back = components_from_moments(slopes, gamma[0], gamma.diagonal(), memory)

slope = np.array([-0.2])
_, (one_theta,), (one_tau,) = components_from_moments(slope, np.ones(1), np.ones(1), memory)
limit = one_theta / (memory + 1)
assert np.allclose(limit - one_tau, slope / (memory * (memory + 1)))

study.score("bound on tau", f"τ = {one_tau:.3f}, bound {limit:.3f}", holds=one_tau <= limit)


def score_round_trip(back):
    same = np.allclose(back, truth, rtol=1e-10, atol=0)
    study.score("two parameterisations", "equal to 1e-10" if same else "unequal", holds=same)


def score_means(key, errors):
    """Test that each column of errors has a mean of zero, at 0.1% over them all (Bonferroni)."""
    with np.errstate(all="ignore"):  # a single repeat has no standard error
        largest = np.max(np.abs(errors.mean(axis=0)) / errors.std(axis=0)) * repeats**0.5
    allowed = stats.norm.isf(0.0005 / errors.shape[1])
    ours = f"at most {largest:.1f} standard errors off, of {allowed:.1f} allowed"
    study.score(key, ours, holds=largest < allowed)


def score_components(fits):
    score_means("three components", (fits - truth).reshape(repeats, -1)[:, 1:])


score_round_trip(back)
score_components(fits)
study.show("two parameterisations", "bound on tau", "three components")

# %% [markdown]
# ### Corollary 1
#
# The corollary says that the fitted model has the data's own best linear predictor, whether or not
# the data follow the model. So we fit a series that does not follow it, in which each value keeps
# half of the last one. We simulate the fitted model, and regress again. The slope $\xi$ should come
# back.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Regress on data from another process, and then on the model that was fitted to them.
def slope_of(z):
    recent = np.convolve(z, np.ones(memory), "valid")[:-1]
    return np.polyfit(recent, recent + z[memory:], 1)[0]


def score_predictor(share_of_tau):
    other = signal.lfilter([1], [1, -0.5], study.rng("other process").standard_normal(16000))
    fitted_rho, fitted_theta, fitted_tau = fit_net_input(other, memory=memory).params

    def slope_again(rng):
        return [
            slope_of(net_input(16000, share_of_tau * fitted_tau, rng, fitted_rho, fitted_theta))
        ]

    score_means("best predictor", study.replicate(slope_again, repeats, "slopes") - slope_of(other))


score_predictor(share_of_tau=1)
study.show("best predictor")

# %% [markdown]
# ### Could these checks have failed?
#
# A check is worth something only if a wrong model fails it. So we break the model on purpose, and
# run the same checks again. The tables' broken models are the wrong ones of their joint tests,
# above.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Run the checks on the broken models.
def fit_three_as_given(rng):
    z, covariates = three_components(rng)
    return least_squares(z, window_sums(covariates, len(z), memory), memory)[1]


if study.judged:
    with study.broken("a net input with no memory (τ = 0)"):
        score_rows(tables["Table 3"])
    with study.broken("a memory one period longer"):
        score_accurate_guesses(longer)
    with study.broken("the covariates' slopes ignored"):
        only_own = slopes * [1, 0, 0]
        score_round_trip(components_from_moments(only_own, gamma[0], gamma.diagonal(), memory))
    with study.broken("covariates that are not made uncorrelated"):
        score_components(study.replicate(fit_three_as_given, repeats, "covariates"))
    with study.broken("a fitted model with half its τ"):
        score_predictor(share_of_tau=0.5)
study.show_broken()

# %% [markdown]
# ### All the verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Save the verdicts, and list those that differ.
study.finish()
