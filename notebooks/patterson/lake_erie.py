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
# # Larval production in Lake Erie
#
# Reproduces Patterson's case study: Tables 2-4 and the findings in its text. In 1977, nets measured
# the concentration of gizzard shad larvae in western Lake Erie. Nobody saw them hatch. How many
# hatched, and when?
#
# Let larvae hatch at rate $\lambda_j$ between the knots $t_{j-1}$ and $t_j$, and let each stay for
# an exponential time with mean $m$. The concentration measured on day $t_i$ is then
#
# $$n_i = \sum_j \lambda_j\,x_{ij} + \text{error}, \qquad
#   x_{ij} = \int_{\min(t_i,\,t_{j-1})}^{\min(t_i,\,t_j)} e^{-(t_i - s)/m}\,ds.$$
#
# The paper fits the rates by least squares (L2), and by least absolute deviations (L1). The second
# is a linear programme, the *goal programme*, which can easily hold rates at zero or more.

# %% tags=["parameters"]
seed = 0  # seed of every random draw
knots: list[float] = [126, 141, 157, 163, 176, 187, 189]  # the 7 days that bound the six rates
short_stay = 10.0  # mean residence time of runs 1-3, in days
long_stay = 50.0  # mean residence time of runs 4-6, in days
decimals = 2  # decimals kept in the design matrix that is scored against Table 4
repeats = 400  # simulated surveys behind the check of bias and spread
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import sparse, stats

from queuelib import fit_arrivals
from queuelib.estimators.arrivals.least_absolute import least_absolute
from queuelib.estimators.arrivals.model import design_matrix
from queuelib.estimators.arrivals.service import from_law
from queuelib.study import Study, datasets

study = Study("patterson/lake_erie", globals())

# %% [markdown]
# ## Table 2: the measurements
#
# Concentrations are larvae per 100 m³, and days count from 1 January. We fit the rows after the
# first knot, which are as many as the paper says it used.

# %%
survey = datasets.lake_erie().set_index("day")
used = survey[survey.index > knots[0]]
days, seen = used.index.to_numpy(float), used.concentration
study.table(survey, "table_02", digits=5)

# %%
study.score("measurements", len(used))
study.score("shortest gap", np.diff(days).min())
study.score("longest gap", np.diff(days).max())
study.show("measurements", "shortest gap", "longest gap")

# %% [markdown]
# ## Table 3: the six runs
#
# Each residence time is fitted three ways. `nonnegative` is the number of leading rates that are
# held at zero or more.

# %%
criteria = [("l1", 6), ("l1", 3), ("l2", 0)]
runs = pd.DataFrame(
    [(stay, *criterion) for stay in (short_stay, long_stay) for criterion in criteria],
    pd.RangeIndex(1, 7, name="run"),
    ["stay", "method", "nonnegative"],
)
study.table(runs, "table_03")


# %%
def fit(stay, method, nonnegative):
    service, signs = stats.expon(scale=stay), np.arange(6) < nonnegative
    return fit_arrivals(days, seen, service=service, knots=knots, method=method, nonnegative=signs)


fits = {run: fit(*setting) for run, *setting in runs.itertuples()}
printed = study.printed("Table 4")
exact = pd.DataFrame([each.params.to_numpy() for each in fits.values()], *printed.axes)
study.table(exact.round(2), "rates_exact_design", digits=5)

# %% [markdown]
# Those are the hatching rates, in larvae per 100 m³ a day, with $x_{ij}$ at full precision.

# %%
fig, axes = plt.subplots(2, 2, sharex=True, sharey="row", figsize=(8, 6), height_ratios=[3, 2])
fine = np.linspace(survey.index[0], survey.index[-1], 400)
for (top, bottom), stay, three in zip(axes.T, runs.stay[::3], [(1, 2, 3), (4, 5, 6)], strict=True):
    top.errorbar(survey.index, *survey.to_numpy().T, fmt="k.", lw=0.8, label="measured ± 1 s.e.")
    for run, style, marker in zip(three, ["-", "--", ":"], "ox+", strict=True):
        name = f"run {run}, {runs.method[run].upper()}"
        top.plot(fine, fits[run].predict(fine), style, label=name)
        bottom.plot(days, fits[run].resid, marker, fillstyle="none")
    bottom.axhline(0, color="k", lw=0.8)
    top.set(title=f"Mean residence {stay:g} days")
    top.legend(loc="upper left")
    bottom.set(xlabel="day of 1977")
axes[0, 0].set(ylabel="larvae per 100 m³")
axes[1, 0].set(ylabel="residual (larvae per 100 m³)")
study.figure(fig, "lake_erie_fits", "The six fitted curves over the data, and their residuals.")

# %% [markdown]
# ## Table 4: published beside reproduced
#
# The rates above are close to the printed ones for runs 1-5, but miss most of their last digits.
# The paper does not say how many digits of $x_{ij}$ (the *design*) went into its programs, so we
# try rounding them.


# %%
def design(stay):
    service = from_law(stats.expon(scale=stay), days[-1] - knots[0])
    return design_matrix(days, np.array(knots, float), service).toarray()


def solve(matrix, method, nonnegative):
    if method == "l2":
        return sm.OLS(seen.to_numpy(), matrix).fit().params
    return least_absolute(sparse.csr_array(matrix), seen.to_numpy(), np.arange(6) < nonnegative)


def rounded(digits):
    return np.array([solve(design(stay).round(digits), *rest) for stay, *rest in runs.to_numpy()])


tables = {f"{digits} decimals": rounded(digits) for digits in (1, 2, 3)} | {"exact": exact}
matched = {name: ((printed - ours).abs() <= 0.005).sum(axis=1) for name, ours in tables.items()}
study.table(pd.DataFrame(matched).rename_axis(columns="cells matched, of 6"), "cells_matched")

# %% [markdown]
# **We score the two-decimal design**, cell by cell and with no tolerance beyond the printed
# rounding. That precision is our inference from the match, not something that the paper states. We
# score it because it gives all of run 1 to the last digit, so what still differs is of interest.
# The claims outside Table 4 use the exact design, as `fit_arrivals` always does.

# %%
study.score_table("Table 4", rounded(decimals))

# %% [markdown]
# ## Why runs 4-6 differ: a conjecture
#
# The printed run 6 is not the least-squares solution: its sum of squares is larger than ours.

# %%
long_design = design(long_stay)
for name, rates in ("printed", printed.iloc[5]), ("ours", exact.iloc[5]):
    print(f"{name}: {np.sum((seen - long_design @ rates.to_numpy()) ** 2):,.0f}")

# %% [markdown]
# Suppose that one entry of the 50-day design, for day 174 and the first rate, was keyed in with a
# stray leading 1. That moves run 6 most of the way to the printed row. It also accounts for the
# small first rate of runs 4 and 5, which is separate evidence. It is a conjecture, formed after
# seeing the difference, and changes no verdict.

# %%
mistyped = long_design.round(decimals)
mistyped[days == 174, 0] += 10
print(f"{long_design[days == 174, 0].item():.2f} becomes {mistyped[days == 174, 0].item():.2f}")
slip = pd.DataFrame([solve(mistyped, *each) for each in criteria], *printed[3:].axes)
both = pd.concat({"published": printed[3:], "with the slip": slip.round(3)})
print(f"Run 6 then misses by at most {(slip - printed[3:]).iloc[2].abs().max():.2f}")
study.table(both.swaplevel().sort_index(), "conjecture", digits=5)

# %% [markdown]
# ## Is the L1 solution unique?
#
# A linear programme can have many optima. For each rate we find the least and greatest value over
# all of them. A solution is *degenerate* if it meets more constraints exactly than it needs to.
#
# The paper infers several optima for run 2 from its solver's output. A solver that writes an
# unrestricted rate as the difference of two positive ones always has several, all with the same
# rates. We conjecture that this is what it saw.

# %%
checks = {run: fits[run].diagnostics() for run in runs.index[runs.method == "l1"]}
ranges = pd.concat({f"run {run}": check["optimal_range"] for run, check in checks.items()}, axis=1)
study.table(ranges.round(2), "optimal_ranges", digits=5)

# %%
for run, unique, degenerate in (1, True, True), (2, False, True), (4, True, False):
    check = checks[run]
    found = "one optimum" if check["unique"] else "several optima"
    study.score(f"optima {run}", found, holds=check["unique"] == unique)
    found = "degenerate" if check["degenerate"] else "not degenerate"
    study.score(f"degenerate {run}", found, holds=check["degenerate"] == degenerate)
zeros = np.abs([fits[1].params.iloc[0], fits[1].resid.iloc[2]]).max() < 1e-9
study.score("zeros", f"both zero: {zeros}", holds=zeros)
feasible = [run for run, each in fits.items() if each.params.min() >= 0]
study.score("feasible", f"runs {feasible}", holds=feasible == [1, 4])
study.show(*(f"{key} {run}" for run in (1, 2, 4) for key in ("optima", "degenerate")), "zeros")

# %% [markdown]
# ## Sensitivity to the measurements
#
# How far does each rate of run 1 move when one measurement rises by its standard error, at the
# fit's present slope? An L1 fit passes through a few measurements and, locally, ignores the rest.

# %%
moves = fits[1].sensitivity().mul(used.standard_error.fillna(0), axis=0).round(2)
study.table(moves[moves.any(axis=1)], "sensitivity")

# %% [markdown]
# The paper calls the L1 solution a piecewise constant function of the measurements. We sweep the
# most influential measurement and refit.

# %%
day = moves.abs().sum(axis=1).idxmax()
values = seen[day] + used.standard_error[day] * np.linspace(-3, 3, 61)
short_design, signs = sparse.csr_array(design(short_stay)), np.full(6, True)
swept = np.array(
    [least_absolute(short_design, np.where(days == day, v, seen), signs) for v in values]
)
fig, ax = plt.subplots()
ax.plot(values, swept[:, 1:4], label=printed.columns[1:4])
ax.axvline(seen[day], color="k", ls=":", label="as measured")
ax.set(title=f"Run 1 as the measurement of day {day} varies by 3 standard errors")
ax.set(xlabel="measurement (larvae per 100 m³)", ylabel="rate (larvae per 100 m³ a day)")
ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
study.figure(
    fig, "lake_erie_sensitivity", "The L1 rates follow a measurement along straight lines."
)
slope = fits[1].sensitivity().loc[day].abs().max()
study.score("piecewise constant", f"slope {slope:.3f} on day {day}", holds=slope < 1e-9)
study.show("piecewise constant")

# %% [markdown]
# ## Is the L1 fit unbiased, and steadier than least squares?
#
# The paper expects both, from studies of long-tailed errors. We take run 1 as the truth and add
# errors of the kind that suits L1 best: independent Laplace ones, as large as run 1's residuals.


# %%
def refit(rng):
    noisy = short_design @ truth + rng.laplace(0, fits[1].resid.abs().mean(), len(days))
    l2 = np.linalg.lstsq(short_design.toarray(), noisy)[0]
    return np.array([least_absolute(short_design, noisy, signs), l2]) - truth


truth = exact.iloc[0].to_numpy()
errors = study.replicate(refit, repeats, "refits")
(bias, _), (spread, l2_spread) = errors.mean(axis=0), errors.std(axis=0, ddof=1)
rows = {"true rate": truth, "L1 bias": bias, "L1 s.d.": spread, "L2 s.d.": l2_spread}
study.table(pd.DataFrame(rows, printed.columns).T.round(1), "bias_and_spread", digits=4)

# %%
largest = np.abs(bias / spread).max() * repeats**0.5
study.score("unbiased", round(largest, 1), holds=largest < 3.5)
study.score("less variable", (spread / l2_spread).max().round(2), holds=all(spread <= l2_spread))
study.show("unbiased", "less variable")

# %% [markdown]
# ## The comparisons in the text
#
# The paper does not define its $R^2$ or its $P$. They match if $R^2$ is measured about the mean of
# the data, while $P$ is that of the F test against a mean of zero.

# %%
objective = {run: each.objective for run, each in fits.items()}
study.score("longer stay", 100 * (objective[4] / objective[1] - 1))
study.score("relaxed", 100 * (1 - objective[2] / objective[1]))
same = np.allclose(exact.iloc[0, :3], exact.iloc[1, :3])
study.score("unchanged", f"equal: {same}", holds=same)
ratio = objective[6] / objective[3]
study.score("run 6 worse", f"{ratio:.3f} times the sum of squares", holds=ratio > 1)
study.show("longer stay", "relaxed", "unchanged", "run 6 worse", "feasible")

# %%
regression = sm.OLS(seen.to_numpy(), design(short_stay)).fit()
study.score("r squared", 1 - objective[3] / np.sum((seen - seen.mean()) ** 2))
study.score("p value", regression.f_pvalue)
significant = (1 + np.flatnonzero(regression.pvalues < 0.05)).tolist()
evidence = ", ".join(f"rate {j}: P = {regression.pvalues[j - 1]:.3f}" for j in significant)
study.score("significant", evidence, holds=significant == [2, 3])
study.show("r squared", "p value", "significant")

# %%
study.finish()

# %% [markdown]
# ## What to conclude
#
# - The case study reproduces in substance: hatching is concentrated in days 141-163, and of the two
#   residence times the shorter fits better once rates may not be negative.
# - Run 1 reproduces to the last digit with a two-decimal design. Run 6 does not reproduce, and one
#   mistyped coefficient would explain most of that and the small differences in runs 4 and 5.
# - The last rate of runs 2 and 3, and a few final digits, differ for no reason that we found. Only
#   two small measurements bear on that rate. Several optima are not the cause: run 2 has just one.
# - The L1 rates are not unbiased: holding them at zero or more pushes the small ones up.
# - Run 1 rests on three measurements and comes with no interval. `beyond/input_curve` gives one for
#   total production, and shows how much hangs on the residence time.
