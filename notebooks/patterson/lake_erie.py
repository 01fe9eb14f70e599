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
# Cut the season into six intervals, at the days $t_0, \dots, t_6$ (the *knots*). Let larvae hatch
# at the rate $\lambda_j$ in interval $j$, and let each stay for an exponential time with mean $m$.
# The concentration $n_i$ measured on day $d_i$ is then
#
# $$n_i = \sum_j \lambda_j\,x_{ij} + \text{error}, \qquad
#   x_{ij} = \int_{\min(d_i,\,t_{j-1})}^{\min(d_i,\,t_j)} e^{-(d_i - s)/m}\,ds.$$
#
# Here $x_{ij}$ is how many are left on that day of those who hatched in interval $j$ at rate 1. The
# matrix of them, the *design*, is known, so finding the rates is a linear regression.

# %% tags=["parameters"]
seed = 0  # seed of every random draw
knots: list[float] = [126, 141, 157, 163, 176, 187, 189]  # the 7 days that bound the six rates
short_stay = 10.0  # mean residence time of runs 1-3, in days
long_stay = 50.0  # mean residence time of runs 4-6, in days
decimals = 2  # decimals kept in the design matrix that is scored against Table 4
repeats = 400  # simulated surveys behind the check of bias and spread
output_dir = None  # type: str|None folder for tables and figures; None writes nothing

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import linprog

from queuelib.papers.patterson.design import design_matrix, exponential
from queuelib.papers.patterson.least_absolute import (
    goal_programme,
    is_degenerate,
    met_exactly,
    optimal_ranges,
)
from queuelib.papers.patterson.least_squares import least_squares, regress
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
days, seen = used.index.to_numpy(float), used.concentration.to_numpy()
study.table(survey, "table_02", digits=5)

# %% tags=["hide-input"]
study.score("measurements", len(used))
study.score("shortest gap", np.diff(days).min())
study.score("longest gap", np.diff(days).max())
study.show("measurements", "shortest gap", "longest gap")

# %% [markdown]
# ## The method
#
# A *residual* is a measurement less its fitted value. The paper fits the rates by two criteria:
# the least sum of squared residuals (L2), and the least sum of absolute residuals (L1).
#
# The second is a linear programme, the *goal programme* of eq. 10. Give each measurement an excess
# $u_i \ge 0$ and a shortfall $v_i \ge 0$, require $\sum_j \lambda_j x_{ij} - u_i + v_i = n_i$, and
# minimise $\sum_i (u_i + v_i)$. Holding the rates at zero or more then costs nothing extra.

# %%
since_knot = np.maximum(days[:, None] - knots, 0)
left = short_stay * np.exp(-since_knot / short_stay)
x = left[:, 1:] - left[:, :-1]  # the integral: a row a day, a column an interval

each_day = np.eye(len(days))
costs = np.r_[np.zeros(6), np.ones(2 * len(days))]  # of the rates, then of u and v
solution = linprog(costs, A_eq=np.c_[x, -each_day, each_day], b_eq=seen, bounds=(0, None))
print("Hatching rates, in larvae per 100 m³ a day:", solution.x[:6].round(2) + 0)

# %% [markdown]
# The library does the same, and we use it from here on.


# %%
def design(stay, on=days):
    return design_matrix(on, np.array(knots, float), exponential(stay))


def solve(matrix, method, nonnegative):
    if method == "l2":
        return least_squares(matrix, seen)
    return goal_programme(matrix, seen, nonnegative)


assert np.allclose(solve(design(short_stay), "l1", nonnegative=6), solution.x[:6])

# %% [markdown]
# ## Table 3: the six runs
#
# The paper tries two mean stays (its *residence times*), and fits each in three ways, which makes
# six *runs*. `nonnegative` says how many of the rates, counting from the first, are held at zero or
# more.

# %%
criteria = [("l1", 6), ("l1", 3), ("l2", 0)]
runs = pd.DataFrame(
    [(stay, *criterion) for stay in (short_stay, long_stay) for criterion in criteria],
    pd.RangeIndex(1, 7, name="run"),
    ["stay", "method", "nonnegative"],
)
study.table(runs, "table_03")

# %%
printed = study.printed("Table 4")
exact = np.array([solve(design(stay), *criterion) for stay, *criterion in runs.to_numpy()])
residuals = {run: seen - design(stay) @ exact[run - 1] for run, stay in runs.stay.items()}
study.table(pd.DataFrame(exact, *printed.axes).round(2), "rates_exact_design", digits=5)

# %% tags=["hide-input"]
fig, axes = plt.subplots(2, 2, sharex=True, sharey="row", figsize=(8, 6), height_ratios=[3, 2])
fine = np.linspace(survey.index[0], survey.index[-1], 400)
for (top, bottom), stay, three in zip(axes.T, runs.stay[::3], [(1, 2, 3), (4, 5, 6)], strict=True):
    top.errorbar(survey.index, *survey.to_numpy().T, fmt="k.", lw=0.8, label="measured ± 1 s.e.")
    for run, style, marker in zip(three, ["-", "--", ":"], "ox+", strict=True):
        name = f"run {run}, {runs.method[run].upper()}"
        top.plot(fine, design(stay, on=fine) @ exact[run - 1], style, label=name)
        bottom.plot(days, residuals[run], marker, fillstyle="none")
    bottom.axhline(0, color="k", lw=0.8)
    top.set(title=f"Mean residence {stay:g} days")
    top.legend(loc="upper left")
    bottom.set(xlabel="day of 1977")
axes[0, 0].set(ylabel="larvae per 100 m³")
axes[1, 0].set(ylabel="residual (larvae per 100 m³)")
study.figure(fig, "lake_erie_fits", "The six fitted curves over the data, and their residuals.")

# %% [markdown]
# Table 3 only lists settings. We can check that each printed row of rates belongs to its setting,
# and to none of the other five.

# %% tags=["hide-input"]
distances = np.linalg.norm(printed.to_numpy()[:, None] - exact, axis=2)
nearest = runs.index[distances.argmin(axis=1)].tolist()
study.score("settings", f"runs {nearest}", holds=nearest == runs.index.tolist())
study.show("settings")

# %% [markdown]
# ## Table 4: published beside reproduced
#
# The rates above are close to the printed ones for runs 1-5, but miss most of their last digits.
# The paper does not say how many digits of the design went into its programs, so we try rounding
# it.


# %%
def rounded(digits):
    return np.array([solve(design(stay).round(digits), *rest) for stay, *rest in runs.to_numpy()])


tables = {f"to {10.0**-digits:g}": rounded(digits) for digits in (1, 2, 3)} | {"exact": exact}
matched = {name: ((printed - ours).abs() <= 0.005).sum(axis=1) for name, ours in tables.items()}
study.table(pd.DataFrame(matched).rename_axis(columns="cells matched, of 6"), "cells_matched")

# %% [markdown]
# Rounding to two decimals gives all six printed rates of run 1, so we infer that the paper worked
# to two. Each entry of its design can then be off by 0.005, and a difference that this can cause is
# no finding.
#
# So each printed rate is held against a *worst-case bound*. We nudge each entry in turn to see
# which way it moves that rate. Then we move all entries by 0.005 in the way that lowers it, and
# again in the way that raises it. The printed rates play no part in this. A pass is *weak* if the
# printed rate is zero, or the bound would also hold zero or twice that rate.


# %%
def rounding_range(matrix, *criterion):
    error, rates = 0.5 * 10.0**-decimals, solve(matrix, *criterion)
    raises = np.zeros((6, *matrix.shape))
    for i, j in np.argwhere(matrix > 0):
        nudged = matrix.copy()
        nudged[i, j] += error
        raises[:, i, j] = np.sign(np.round(solve(nudged, *criterion) - rates, 9))
    lowest = [solve(matrix - error * raises[j], *criterion)[j] for j in range(6)]
    highest = [solve(matrix + error * raises[j], *criterion)[j] for j in range(6)]
    return lowest, highest


ranges = np.array([rounding_range(design(stay), *rest) for stay, *rest in runs.to_numpy()])

# %% tags=["hide-input"]
study.score_table("Table 4", rounded(decimals), low=ranges[:, 0], high=ranges[:, 1])

# %% tags=["hide-input"]
study.plot_ranges("Table 4")

# %% [markdown]
# ## Why run 6 differs: one wrong entry
#
# The printed run 6 is not the least-squares solution: its sum of squares is larger than ours.

# %%
long_design, run_6 = design(long_stay), printed.loc["Run 6"].to_numpy()
for name, rates in ("printed", run_6), ("ours", exact[5]):
    print(f"{name}: {np.sum((seen - long_design @ rates) ** 2):,.0f}")

# %% [markdown]
# Could one mistyped entry of the two-decimal design explain it? We try each entry in turn, at every
# value up to 100 in steps of 0.01, and keep the value whose least-squares rates come nearest to
# the printed ones. One free number must match six, so a chance fit is most unlikely.


# %%
def best_change(matrix, i, j):
    """Return the value of entry (i, j) that best gives run 6, and its largest miss of a rate."""
    values = np.arange(1, 10_001) / 100
    others, rows = np.delete(matrix, i, axis=0), np.tile(matrix[i], (len(values), 1))
    rows[:, j] = values
    # The normal equations of least squares, for every value at once.
    gram = others.T @ others + rows[:, :, None] * rows[:, None, :]
    moment = others.T @ np.delete(seen, i) + rows * seen[i]
    rates = np.linalg.solve(gram, moment[..., None])[..., 0]
    misses = np.abs(rates - run_6).max(axis=1)
    return values[misses.argmin()], misses.min()


typed = long_design.round(2)
search = pd.DataFrame(
    [(days[i], j + 1, typed[i, j], *best_change(typed, i, j)) for i, j in np.ndindex(typed.shape)],
    columns=["day", "interval", "right entry", "best value", "largest miss"],
).sort_values("largest miss", ignore_index=True)
study.table(search.head(5).round(3), "single_entry_search", digits=4)

# %% [markdown]
# One entry stands out: changed, it gives all six rates to the printed digit. Its value is no
# accident. An entry is the difference of two terms, and the value found is the term that should
# have been subtracted.

# %%
day, interval, _, value, _ = search.iloc[0]
row, column = np.flatnonzero(days == day).item(), int(interval) - 1
terms = long_stay * np.exp(-np.maximum(day - np.array(knots), 0) / long_stay)
earlier, later = terms[column : column + 2]
print(f"Right entry: {later:.2f} - {earlier:.2f} = {later - earlier:.2f}. Found: {value:.2f}")
typed[row, column] = value

# %% [markdown]
# Runs 4 and 5 use the same design, and took no part in the search. The wrong entry gives them their
# printed first rate too, which rounding alone cannot.

# %% tags=["hide-input"]
slip = pd.DataFrame([solve(typed, *criterion) for criterion in criteria], *printed[3:].axes)
if study.judged:
    assert value == round(earlier, 2)
    assert np.array_equal(slip.round(2).loc["Run 6"], run_6)
    assert np.array_equal(slip.round(2).iloc[:, 0], printed.iloc[3:, 0])
    assert not is_degenerate(typed, seen, slip.loc["Run 4"].to_numpy(), 6)
both = pd.concat({"published": printed[3:], "with the wrong entry": slip.round(3)})
study.table(both.swaplevel().sort_index(), "one_wrong_entry", digits=5)

# %% [markdown]
# ## Are the L1 solutions unique?
#
# A linear programme can have many optimal solutions. We find each rate's least and greatest value
# over all of them: if they are equal, the rates are unique. A solution is *primal degenerate* if
# more residuals and rates are zero than it takes to fix it, which makes the usual sensitivity
# analysis unreliable.
#
# For run 2 the paper reports other optimal solutions, but allows that they may all have the same
# rates. We find that the rates are unique, which agrees with that, so the remark is not scored. (A
# solver may write a rate of either sign as the difference of two positive variables. Raising both
# then gives another optimum with the same rates.)

# %% tags=["hide-input"]
checks = {}
for run, stay, _, nonnegative in runs[runs.method == "l1"].itertuples():
    widest = np.ptp(optimal_ranges(design(stay), seen, nonnegative), axis=1).max()
    degenerate = is_degenerate(design(stay), seen, exact[run - 1], nonnegative)
    checks[run] = {"rates unique": widest < 1e-4, "primal degenerate": degenerate}
study.table(pd.DataFrame(checks).T.rename_axis("run"), "optimal_solutions")

# %% tags=["hide-input"]
for run in 1, 4:
    unique = checks[run]["rates unique"]
    study.score(f"optima {run}", "one optimum" if unique else "several optima", holds=unique)
for run, stated in (1, True), (2, True), (4, False):
    degenerate = checks[run]["primal degenerate"]
    found = "degenerate" if degenerate else "not degenerate"
    study.score(f"degenerate {run}", found, holds=degenerate == stated)
zeros = np.abs([exact[0, 0], residuals[1][2]]).max() < 1e-9
study.score("zeros", f"both zero: {zeros}", holds=zeros)
feasible = runs.index[exact.min(axis=1) >= 0].tolist()
study.score("feasible", f"runs {feasible}", holds=feasible == [1, 4])
study.show("optima 1", "optima 4", *(f"degenerate {run}" for run in (1, 2, 4)), "zeros", "feasible")

# %% [markdown]
# ## Sensitivity to the measurements
#
# An L1 fit passes through a few measurements and, for small changes, ignores the rest. Its positive
# rates solve the equations of just those days, so they move in proportion when one of those
# measurements does. Here is how far run 1's rates move for each unit of measurement.

# %%
short_design, run_1 = design(short_stay), exact[0]
met, positive = met_exactly(short_design, seen, run_1) & (seen > 0), run_1 > 0
slopes = np.linalg.pinv(short_design[met][:, positive]).T
slopes = pd.DataFrame(slopes, used.index[met], printed.columns[positive])
study.table(slopes.round(3) + 0, "sensitivity")

# %% [markdown]
# The paper calls the solution a piecewise constant function of the measurements. By the above it is
# piecewise linear. To see that, we sweep the measurement whose standard error moves the rates most,
# and refit.

# %% tags=["hide-input"]
day = (slopes.abs().sum(axis=1) * used.standard_error).idxmax()
values = used.concentration[day] + used.standard_error[day] * np.linspace(-3, 3, 61)
swept = np.array([goal_programme(short_design, np.where(days == day, v, seen), 6) for v in values])
fig, ax = plt.subplots()
ax.plot(values, swept[:, 1:4], label=printed.columns[1:4])
ax.axvline(used.concentration[day], color="k", ls=":", label="as measured")
ax.set(title=f"Run 1 as the measurement of day {day} varies by 3 standard errors")
ax.set(xlabel="measurement (larvae per 100 m³)", ylabel="rate (larvae per 100 m³ a day)")
ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
study.figure(
    fig, "lake_erie_sensitivity", "The L1 rates follow a measurement along straight lines."
)
slope = slopes.loc[day].abs().max()
study.score("piecewise constant", f"slope {slope:.3f} on day {day}", holds=slope < 1e-9)
study.show("piecewise constant")

# %% [markdown]
# ## Is the L1 fit unbiased, and steadier than least squares?
#
# From earlier studies of L1 fits, the paper infers that its rates are unbiased, and likely to vary
# no more than those of least squares. We take run 1 as the truth and add errors of the kind that
# suits L1 best: independent Laplace (two-sided exponential) ones, as large on average as run 1's
# residuals. The *bias* is the mean error of a rate over many such surveys, and its standard
# deviation (s.d.) measures how much it varies.


# %%
def refit(rng):
    noisy = short_design @ run_1 + rng.laplace(0, np.abs(residuals[1]).mean(), len(days))
    return goal_programme(short_design, noisy, 6), least_squares(short_design, noisy)


errors = study.replicate(refit, repeats, "refits") - run_1
(bias, _), (spread, l2_spread) = errors.mean(axis=0), errors.std(axis=0, ddof=1)
rows = {"true rate": run_1, "L1 bias": bias, "L1 s.d.": spread, "L2 s.d.": l2_spread}
study.table(pd.DataFrame(rows, printed.columns).T.round(1), "bias_and_spread", digits=4)

# %% [markdown]
# A rate that may not be negative can only err upwards when its true value is zero. The results that
# the paper cites are for rates of either sign.

# %% tags=["hide-input"]
largest, steadier = np.abs(bias / spread).max() * repeats**0.5, np.sum(spread <= l2_spread)
study.score("unbiased", round(largest, 1), holds=largest < 3.5)
study.score("likely steadier", f"{steadier} of 6 rates", holds=steadier > 3)
study.show("unbiased", "likely steadier")

# %% [markdown]
# ## The comparisons in the text
#
# The paper compares runs by their *objective*: the sum that each has minimised. For run 3 it also
# gives $R^2$, the share of variation explained, and the $P$ value of the fit, but defines neither.
# They match if $R^2$ is measured about the mean of the data, while $P$ is that of the F test
# against rates that are all zero.

# %% tags=["hide-input"]
objective = {run: np.abs(residuals[run]).sum() for run in (1, 2, 4)}
study.score("longer stay", 100 * (objective[4] / objective[1] - 1))
study.score("relaxed", 100 * (1 - objective[2] / objective[1]))
same = np.allclose(exact[0, :3], exact[1, :3])
study.score("unchanged", f"equal: {same}", holds=same)

run_3 = regress(short_design, seen)
ratio = regress(long_design, seen).objective / run_3.objective
study.score("run 6 worse", f"{ratio:.3f} times the sum of squares", holds=ratio > 1)
study.score("r squared", run_3.r_squared)
study.score("p value", run_3.p_value)
significant = (1 + np.flatnonzero(run_3.rate_p_values < 0.05)).tolist()
evidence = ", ".join(f"rate {j}: P = {run_3.rate_p_values[j - 1]:.3f}" for j in significant)
study.score("significant", evidence, holds=significant == [2, 3])
study.show(
    "longer stay", "relaxed", "unchanged", "run 6 worse", "r squared", "p value", "significant"
)

# %% tags=["hide-input"]
study.finish()

# %% [markdown]
# ## What to conclude
#
# - The case study reproduces in substance: hatching is concentrated in days 141-163, and of the two
#   mean stays the shorter fits better once rates may not be negative.
# - Table 4 holds to within the rounding of its design, but for one wrong entry in the 50-day runs.
#   That spoils run 6, and barely touches runs 4 and 5. Run 1, which the paper prefers, is not
#   affected.
# - The L1 rates are not unbiased: holding them at zero or more pushes the small ones up.
# - Run 1 rests on three measurements and comes with no interval. `beyond/input_curve` gives one for
#   total production, and shows how much hangs on the mean stay.
