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
# # Estimating the net input when it is observed
#
# Reproduces section 4 of Fendick (2013): Tables 2-5, with Propositions 1 and 3. If supply less
# demand is recorded in every period, can its drift $\rho$, its volatility $\theta$ and its
# tendency to reverse $\tau$ be recovered? This is the easy case, and the building block for the
# hard one, where only the stock is seen.
#
# ## The estimator
#
# Let $w$ be the sum of $M$ successive net inputs, and $y$ the sum of those and the next. Regress
# $y$ on $w$, with slope $\xi$ and intercept $c$, and let $\gamma$ be the variance of $w$. Then
#
# $$\hat\rho = \frac{c}{M + 1 - M\xi}, \qquad
# \hat\theta = \gamma\left(1 + \frac1M - \xi\right), \qquad
# \hat\tau = \frac{\gamma\,(1 - \xi)}{M}.$$

# %% tags=["parameters"]
seed = 0  # seed of every random draw
repeats = 200  # repeats of the paper's experiment behind each sampling range
rho = -0.1  # mean net input a period
theta = 1.1  # volatility of the net input
memory = 3  # periods that the simulated net input remembers (M)
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from queuelib.papers.fendick_2013.net_input import NetInput, components_from_moments, fit_net_input
from queuelib.papers.fendick_2013.simulation import simulate_queue
from queuelib.study import Study

study = Study("fendick_2013/net_input_estimation", globals())

# %% [markdown]
# ## Tables 2-4: seven series for each $\tau$
#
# Each table fits two long series and five short ones, and averages them by length. Every printed
# number is one random draw, so we repeat the whole table and ask whether the printed value lies
# in the central 99% of the repeats. The line "reproduced" is our first repeat.

# %%
lengths = [16000, 4000, 149, 149, 149, 149, 149]
taus = {"Table 2": -0.1, "Table 3": 0.0, "Table 4": 0.1}


def net_input(periods, tau, rng, rho=rho, theta=theta):
    model = NetInput.single(rho=rho, theta=theta, tau=tau, memory=memory)
    return simulate_queue(model, periods, start=0.1, rng=rng).net_input[1:]


def seven_series(tau, rng):
    fits = [fit_net_input(net_input(n, tau, rng), memory=memory).params for n in lengths]
    return [*fits, np.average(fits, axis=0, weights=lengths)]


# %%
tables = {name: study.replicate(partial(seven_series, taus[name]), repeats, name) for name in taus}
study.score_table("Table 2", tables["Table 2"][0], draws=tables["Table 2"])

# %%
study.score_table("Table 3", tables["Table 3"][0], draws=tables["Table 3"])

# %%
study.score_table("Table 4", tables["Table 4"][0], draws=tables["Table 4"])

# %%
fig, axes = plt.subplots(1, 3, figsize=(8, 3.4))
for column, (ax, symbol) in enumerate(zip(axes, "ρθτ", strict=True)):
    for place, (name, tau) in enumerate(taus.items()):
        ours = ax.violinplot(tables[name][:, 2:7, column].ravel(), [place], showextrema=False)
        ours["bodies"][0].set(facecolor="C0", alpha=0.4)
        true = ax.hlines([rho, theta, tau][column], place - 0.35, place + 0.35, "black")
        (theirs,) = ax.plot([place] * 5, study.printed(name).iloc[2:7, column], "C1o", ms=4)
    ax.set(
        xticks=range(3), xticklabels=taus.values(), xlabel="true τ", ylabel=f"estimate of {symbol}"
    )
labels = ["our repeats", "published", "true value"]
fig.legend([ours["bodies"][0], theirs, true], labels, loc="outside lower center", ncols=3)
fig.suptitle("Estimates from 149 periods")
study.figure(fig, "short_series", "The short series of Tables 2-4 among our repeats of them.")

# %% [markdown]
# The text quotes the largest relative error in each bottom line (leaving out a true value of
# zero). We also check each printed bottom line against the printed rows above it, allowing one
# unit in the last place for rounding.

# %%
errors = {name: tables[name] - [rho, theta, tau] for name, tau in taus.items()}
largest = []
for name, tau in taus.items():
    sizes = np.abs([rho, theta, tau])
    worst = 100 * np.max(np.abs(errors[name][:, -1, sizes > 0]) / sizes[sizes > 0], axis=1)
    study.score(f"{name} error", worst[0], draws=worst)
    largest.append(worst.mean())
    printed = study.printed(name).to_numpy()
    average = np.average(printed[:-1], axis=0, weights=lengths)
    close = all(np.abs(average - printed[-1]) <= [0.001, 0.01, 0.001])
    study.score(f"{name} average", "{:.4f}, {:.3f}, {:.4f}".format(*average), holds=close)
study.show(*[f"{name} {what}" for what in ("error", "average") for name in taus])

# %% [markdown]
# Where the paper judges by eye, the threshold in a claim's brackets is ours and was not fixed in
# advance, so read the number beside the verdict.

# %%
study.score("larger tau", ", ".join(f"{x:.1f}" for x in largest), holds=all(np.diff(largest) < 0))
scatter = min(error[:, 2:7, 0].std() for error in errors.values())
study.score("short series", scatter, holds=scatter > abs(rho) / 4)
broken = sum(np.sum(table[:, :7, 1] <= 0) for table in tables.values())
study.score("inequality 4.6", f"{broken} of {21 * repeats} fits break it", holds=broken == 0)
study.show("larger tau", "short series", "inequality 4.6")

# %% [markdown]
# The root-mean-square error (RMSE) of the bottom line shows which parameters gain from a larger
# $\tau$: the drift and $\tau$ itself, but not $\theta$.

# %%
each = {f"τ = {taus[name]:g}": np.mean(errors[name][:, -1] ** 2, axis=0) ** 0.5 for name in taus}
study.table(pd.DataFrame(each, [f"RMSE of {symbol}" for symbol in "ρθτ"]), "accuracy", digits=2)

# %% [markdown]
# ## Table 5: the wrong memory
#
# One long series with $\tau = 0.1$ is fitted with six guesses at $M$.

# %%
guesses = np.array([1, 2, 3, 4, 10, 50])


def six_guesses(rng):
    z = net_input(16000, 0.1, rng)
    return [fit_net_input(z, memory=guess).params for guess in guesses]


table_5 = study.replicate(six_guesses, repeats, "Table 5")
study.score_table("Table 5", table_5[0], draws=table_5)

# %%
means = table_5.mean(axis=0)
accurate = np.isclose(means, [rho, theta, 0.1], rtol=0.05).all(axis=1)
study.score("short memory", f"M = {guesses[accurate].tolist()}", holds=all(accurate[:3]))
fading = np.abs(means[2:, 2])
study.score("long memory", ", ".join(f"{x:.3f}" for x in fading), holds=all(np.diff(fading) < 0))
study.show("short memory", "long memory")

# %% [markdown]
# ## With covariates
#
# In general the net input is a weighted sum of $K$ independent components, each with its own
# weight $k_i$, $\theta_i$ and $\tau_i$. All but the first are observed. Proposition 1 says that
# these parameters follow from the coefficients and covariances of the regression. We build those
# from a component's covariance, $s(\theta_i - \tau_i t)$ for $s \le t$, and convert them back.

# %%
truth = np.array([[1.0, 0.8, -0.5], [1.1, 0.6, 2.0], [0.1, -0.05, 0.2]]) / [[1], [1], [memory / 3]]
weights, thetas, own_taus = truth
mixing = np.vstack([weights, np.eye(3)[1:]])  # the sum, then the two observed components
gamma = mixing @ np.diag(memory * (thetas - own_taus * memory)) @ mixing.T
beta = mixing @ (weights * memory * (thetas - own_taus * (memory + 1)))
back = components_from_moments(np.linalg.solve(gamma, beta), gamma[0], gamma.diagonal(), memory)
same = np.allclose(back, truth, rtol=1e-10, atol=0)
study.score("two parameterisations", "equal to 1e-10" if same else "unequal", holds=same)

# %% [markdown]
# The proposition also asserts that $\tau \le \theta / (M + 1)$, which a valid model needs,
# whenever $\xi < 1 + 1/M$. A negative slope puts that to the test.

# %%
_, (one_theta,), (one_tau,) = components_from_moments(np.array([-0.2]), *np.ones((2, 1)), memory)
limit = one_theta / (memory + 1)
study.score("bound on tau", f"τ = {one_tau:.3f}, bound {limit:.3f}", holds=one_tau <= limit)
study.show("two parameterisations", "bound on tau")

# %% [markdown]
# Real covariates are correlated, so the estimator first orthogonalises them (eq. 4.17). Here the
# second covariate is contaminated with the first, and the fit should still find all nine values.


# %%
def three_components(rng):
    parts = np.array([net_input(16000, t, rng, rho=0, theta=v) for v, t in truth[1:].T])
    covariates = np.column_stack([parts[1], parts[2] + 0.7 * parts[1]])
    return fit_net_input(rho + weights @ parts, covariates, memory=memory).components


fits = study.replicate(three_components, repeats, "covariates")
worst = np.abs(fits.mean(axis=0) / truth - 1).max()
study.score("consistent", f"{worst:.1%} at most", holds=worst < 0.05)
found = {
    "true": truth,
    "mean": fits.mean(axis=0),
    "standard error": fits.std(axis=0) / repeats**0.5,
}
names = [f"{symbol}{i}" for symbol in "kθτ" for i in "₁₂₃"]
recovered = pd.DataFrame({key: x.ravel().round(4) for key, x in found.items()}, names)
study.table(recovered, "three_components")

# %%
study.finish()

# %% [markdown]
# ## What to conclude
#
# - With the net input in hand, one regression recovers the model, covariates included.
# - About 150 periods, the length of the paper's jobs data, leave the drift very uncertain.
# - Guessing too short a memory is harmless for these three parameters. Guessing too long a one
#   pulls $\tau$ towards zero and $\theta$ with it.
# - Proposition 1 needs one more condition, that the regression slopes are not negative.
